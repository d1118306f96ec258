"""The theta course: PLI in the N-back task before and after it, and during its sessions."""

import pandas as pd

from bci_rt.analysis.graph import WHOLE_GRAPH
from bci_rt.analysis.stats.design import sort_pairs
from bci_rt.analysis.stats.table import Design, by_person, changes, run_tests
from bci_rt.core.messages import show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses import networks
from bci_rt.reports.analyses.drawing import grid, panels
from bci_rt.reports.analyses.kind import GLOBAL, GRAPH, Batch
from bci_rt.reports.analyses.networks import PAIR
from bci_rt.reports.analyses.people import courses, grand_average, violins
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import Tests, first_to_last, levels_of, trends
from bci_rt.reports.page import COLOURS, literal
from bci_rt.results.output import RESULTS

_GRAPH_MEASURES = ("clustering", "efficiency", "path_length")


def task(page: Sheet, batch: Batch) -> Tests:
    """The change in PLI from before each correctly answered target to after it."""
    networks.average_pli(page, batch)
    tests = _course_networks(page, batch)
    page.heading(tr("Global PLI"), 3)
    rows = batch.rows(GLOBAL).eval("value = change").assign(measure="")
    _by_visit(page, "pli-global", rows, tr("Change in PLI"))
    tests += first_to_last(page, "pli_global", rows, ["band"])
    page.heading(tr("Graphs"), 3)
    rows = batch.rows(GRAPH).eval("value = change")
    rows = rows[(rows["channel"] == WHOLE_GRAPH) & rows["measure"].isin(_GRAPH_MEASURES)]
    _by_visit(page, "pli-graphs", rows, "")
    return tests + first_to_last(page, "pli_graph", rows, ["band", "measure"])


def training(page: Sheet, batch: Batch) -> Tests:
    """The PLI during feedback."""
    rows = batch.rows(GLOBAL)
    bands = rows.groupby("band", sort=False)
    figure, axes = panels(len(bands), 3, 3, 3)
    for panel, (band, own) in zip(axes, bands, strict=True):
        courses(panel, own, "visit", "arm")
        panel.set(title=literal(term(str(band))), xlabel=tr("Session"))
    axes[0].set_ylabel(tr("Global PLI"))
    caption = tr("Each thin line is one person; thick ones are means with their standard errors.")
    page.plot(
        "pli-sessions", figure, rows[["participant", "arm", "visit", "band", "value"]], caption
    )
    return trends(page, "pli_sessions", rows, ["band"])


def _course_networks(page: Sheet, batch: Batch) -> Tests:
    rows = sort_pairs(batch.rows(RESULTS)).eval("value = change")
    visits, keys = levels_of(rows, "visit"), ["arm", *PAIR]
    if len(visits) < 2:
        return []
    ends = [visits[0], visits[-1]]
    tests = run_tests(rows, Design("visit", ends, within=["arm"], by=PAIR))
    means = grand_average(changes(rows, ["participant", *keys], "visit", ends, "value"), keys)
    means = means.merge(tests[[*keys, "p", "p_adjusted", "significant"]], on=keys)
    caption = tr(
        "How that change differs at the last visit from the first, in the {count} pairs where it "
        "does most. Only thick lines are significant, by Wilcoxon's test adjusted within each arm.",
        count=networks.MOST_LINES,
    )
    what, means = tr("Last visit minus first"), means.assign(visit="")
    networks.draw_networks(page, "pli-networks", means, f"ΔPLI: {what}", caption, signed=True)
    return [tests.dropna(subset="p").assign(analysis="pli_pairs")]


def _by_visit(page: Sheet, name: str, rows: pd.DataFrame, what: str) -> None:
    """Violins of each arm at each visit, in a row for each measure and a column for each band."""
    bands, measures = list(rows["band"].unique()), list(rows["measure"].unique())
    arms, visits = levels_of(rows, "arm") or [""], levels_of(rows, "visit")
    cells = [f"{show(term(arm))}\n{visit}".strip() for arm in arms for visit in visits]
    colours = [COLOURS[n % len(COLOURS)] for n in range(len(arms)) for visit in visits]
    rows = rows.assign(
        cell=[f"{show(term(a))}\n{v}".strip() for a, v in rows[["arm", "visit"]].to_numpy()]
    )
    figure, axes = grid(len(measures), len(bands), 0.4 + 2.3 * len(measures), sharey="row")
    for (measure, band), own in rows.groupby(["measure", "band"], sort=False):
        panel = axes[measures.index(measure), bands.index(band)]
        people = by_person(own, ["participant"], "cell", "value").reindex(columns=cells)
        violins(panel, people, colours)
        panel.axhline(0, color="0.6", linewidth=0.8)
        panel.set_title(literal(term(band)), fontsize=10)
    for panel, measure in zip(axes[:, 0], measures, strict=True):
        panel.set_ylabel(literal(f"Δ {show(term(measure))}" if measure else what))
    numbers = rows[["participant", "arm", "visit", "band", "measure", "value"]]
    caption = tr("Response minus baseline. Each point is one person, and each bar a median.")
    page.plot(name, figure, numbers, caption)
