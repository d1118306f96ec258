"""The theta course: PLI in the N-back task before and after it, and during its sessions."""

import pandas as pd

from bci_rt.analysis.graph import WHOLE_GRAPH
from bci_rt.analysis.stats.design import sort_pairs
from bci_rt.analysis.stats.table import Design, by_person, cannot_be_significant
from bci_rt.core.messages import show, tr
from bci_rt.reports.analyses import labels, networks
from bci_rt.reports.analyses.drawing import signed_scale
from bci_rt.reports.analyses.findings import Question, ask, say
from bci_rt.reports.analyses.kind import GLOBAL, GRAPH, Batch
from bci_rt.reports.analyses.layout import NORMAL, Bar, grid, legend_above, panels, wrapped
from bci_rt.reports.analyses.networks import PAIR
from bci_rt.reports.analyses.people import COURSE_KEY, bracket, courses, headroom, violins
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import first_to_last, levels_of, trends
from bci_rt.reports.page import COLOURS
from bci_rt.reports.wording import p_text
from bci_rt.results.output import RESULTS

_GRAPH_MEASURES = ("clustering", "efficiency", "path_length")


def task(page: Sheet, batch: Batch) -> list[Question]:
    """The change in PLI from before each correctly answered target to after it."""
    rows = batch.rows(GLOBAL).eval("value = change")
    questions = first_to_last("pli_global", tr("The global change in PLI"), rows, ["band"])
    say(page, questions)
    _by_visit(page, "pli-global", rows, tr("Change in global PLI"), questions)
    page.heading(tr("Each pair"), 3)
    questions += _course_networks(page, batch) + networks.average_pli(page, batch)
    page.heading(tr("Graphs"), 3)
    rows = batch.rows(GRAPH).eval("value = change")
    rows = rows[(rows["channel"] == WHOLE_GRAPH) & rows["measure"].isin(_GRAPH_MEASURES)]
    graphs = first_to_last("pli_graph", tr("The graphs' measures"), rows, ["band", "measure"])
    say(page, graphs)
    for measure, own in rows.groupby("measure", sort=False):
        what = tr("{name}, response − baseline", name=labels.measure(measure))
        _by_visit(page, f"pli-graphs_{measure}", own, what, graphs)
    return questions + graphs


def training(page: Sheet, batch: Batch) -> list[Question]:
    """The PLI during feedback."""
    rows = batch.rows(GLOBAL)
    questions = trends("pli_sessions", tr("Global PLI"), rows, ["band"])
    say(page, questions)
    bands = rows.groupby("band", sort=False)
    figure, axes = panels(len(bands), 3, 2.6, sharey=True)
    for panel, (band, own) in zip(axes, bands, strict=True):
        courses(panel, own, "visit", "arm")
        panel.set_title(labels.word(band), fontsize=NORMAL)
    axes[0].set_ylabel(tr("Global PLI"))
    figure.supxlabel(tr("Session"), fontsize=NORMAL)
    legend_above(figure, axes[0])
    numbers = rows[["participant", "arm", "visit", "band", "value"]]
    page.plot("pli-sessions", figure, numbers, show(COURSE_KEY))
    return questions


def _course_networks(page: Sheet, batch: Batch) -> list[Question]:
    """Only significant pairs are drawn, since the largest of so many changes are mostly chance."""
    rows = sort_pairs(batch.rows(RESULTS)).eval("value = change")
    if len(visits := levels_of(rows, "visit")) < 2:
        return []
    words = tr("Each pair's change in PLI, from the first visit to the last, by Wilcoxon's test.")
    design = Design("visit", [visits[0], visits[-1]], within=["arm"], by=PAIR)
    say(page, questions := ask("pli_pairs", words, rows, design))
    if questions and len(sure := questions[0].significant.eval("value = difference")):
        heads = [
            (labels.words(*key), own) for key, own in sure.groupby(["band", "arm"], sort=False)
        ]
        names = sorted({*rows["source"], *rows["target"]})
        bar = Bar(
            signed_scale(sure["value"], colours="coolwarm"),
            tr("Change in PLI, last visit − first"),
            2,
        )
        caption = tr("The pairs whose change is significant, after adjustment within each arm.")
        networks.draw_networks(page, "pli-networks", names, heads, bar, caption)
    return questions


def _by_visit(
    page: Sheet, name: str, rows: pd.DataFrame, what: str, questions: list[Question]
) -> None:
    """Violins of the visits, in a row for each arm and a column for each band, on one scale."""
    bands, arms = list(rows["band"].unique()), levels_of(rows, "arm") or [""]
    visits = levels_of(rows, "visit")
    figure, axes = grid(len(arms), len(bands), 0.3 + 1.9 * len(arms), sharey=True)
    for (arm, band), own in rows[rows["arm"].isin(arms)].groupby(["arm", "band"], sort=False):
        panel = axes[arms.index(arm), bands.index(band)]
        people = by_person(own, ["participant"], "visit", "value").reindex(columns=visits)
        panel.axhline(0, color="0.6", linewidth=0.8)
        violins(
            panel, people.rename(columns=labels.word), [COLOURS[arms.index(arm) % len(COLOURS)]], 16
        )
        panel.set_title(wrapped(labels.words(band, arm), 1.4), fontsize=NORMAL)
        for question in (question for question in questions[:1] if "arm" in question.tests):
            keys = question.design.keys
            tests = question.tests.merge(own[keys].drop_duplicates())
            for test in tests[~cannot_be_significant(tests, question.design.alpha)].itertuples():
                bracket(
                    panel,
                    0,
                    len(visits) - 1,
                    p_text(test.p_adjusted) if test.significant else tr("n.s."),
                )
    headroom(axes[0, 0])
    figure.supylabel(wrapped(what, 1.9 * len(arms)), fontsize=NORMAL)
    numbers = rows.filter(["participant", "arm", "visit", "band", "measure", "value"])
    caption = tr("Response minus baseline. Each point is one person, and each bar a median.")
    if questions and "arm" in questions[0].tests:
        caption += " " + tr("p is adjusted, and n.s. is not significant.")
    page.plot(name, figure, numbers, caption)
