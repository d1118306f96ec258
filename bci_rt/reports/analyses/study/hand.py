"""The hand courses: ERD and coherence at each assessment, and ERD across the therapy."""

import pandas as pd

from bci_rt.analysis.stats.table import Design
from bci_rt.core.messages import show, tr
from bci_rt.reports.analyses import drawing, erd_group, labels, networks
from bci_rt.reports.analyses.erd_maps import POWER
from bci_rt.reports.analyses.erd_sessions import central_sites, show_lines
from bci_rt.reports.analyses.findings import Question, ask, say
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.layout import NORMAL, Bar, Stack, grid, legend_above, wrapped
from bci_rt.reports.analyses.people import COURSE_KEY, courses, grand_average, widely_held
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import first_to_last, levels_of, trends
from bci_rt.results import slopes
from bci_rt.results.output import RESULTS

_BY = ["band", "site"]
_ACROSS = 4


def erd(page: Sheet, batch: Batch, *, as_published: bool = False) -> list[Question]:
    rows = batch.rows(RESULTS)
    repeated = rows["visit"] != rows["stage"]
    questions = first_to_last("erd", "ERD", rows[~repeated], _BY)
    say(page, questions)
    later = erd_group.show_group(page, batch)
    for name, own in rows[repeated].groupby("stage", sort=False):
        page.heading(tr("Across sessions"), 3)
        words = tr("ERD across the sessions, by Friedman's test.")
        sessions = levels_of(own, "visit")
        design = Design("visit", sessions, within=["arm"], by=_BY, test="friedman")
        differ = ask(f"erd_{name}_sessions", words, own, design) if len(sessions) > 2 else []
        say(page, differ)
        _session_maps(page, f"erd-session-maps_{name}", own, differ, as_published)
        say(page, sloped := trends(f"erd_{name}", "ERD", own, _BY))
        _sessions(page, f"erd-sessions_{name}", own)
        questions += differ + sloped
    therapy = batch.only(set(rows["recording"][repeated]))
    timed = slopes.timed_values(therapy.tables[RESULTS], slopes.session_times(therapy.origins))
    if len(lines := slopes.erd_slopes(timed)):
        batch.tables["slopes.csv"] = lines
        page.heading(tr("Each patient"), 3)
        page.paragraph(
            tr("A negative slope is a deepening ERD. Every channel's line is in erd-slopes.csv.")
        )
        show_lines(page, timed, lines)
    return questions + later


def coherence(page: Sheet, batch: Batch) -> list[Question]:
    questions = first_to_last("coherence", tr("Coherence"), batch.rows(RESULTS), _BY)
    say(page, questions)
    networks.average_coherence(page, batch)
    return questions


def _session_maps(
    page: Sheet, name: str, rows: pd.DataFrame, differ: list[Question], as_published: bool
) -> None:
    """A figure for each arm and band, with a map for each session, all on one scale."""
    sessions, rows = levels_of(rows, "visit"), rows[rows["site"].isin(widely_held(rows, "site"))]
    means = grand_average(rows, ["arm", "band", "low_hz", "high_hz", "visit", "site"])
    means = means.assign(percent=100 * means["value"], significant=False)
    caption = tr("The mean over patients in each session.")
    if differ and not differ[0].hopeless:
        tests, keys = differ[0].tests, ["arm", *_BY]
        sure = tests[tests["p"] <= differ[0].design.alpha if as_published else tests["significant"]]
        means["significant"] = means.set_index(keys).index.isin(sure.set_index(keys).index)
        caption += " " + (
            tr(
                "White dots mark the channels that differ across sessions by Friedman's test, "
                "unadjusted."
            )
            if as_published
            else tr(
                "White dots mark the channels that differ across sessions by Friedman's test, "
                "after adjustment."
            )
        )
    if rows["site"].str.endswith("_aff").any():
        caption += " " + tr("The lesion is on the left.")
    scale = drawing.signed_scale(means["percent"].clip(upper=100), 10)
    for (arm, band), own in means.groupby(["arm", "band"], sort=False):
        stack = Stack(across := min(_ACROSS, len(sessions)), most=1.6)
        stack.heading(", ".join(filter(None, [labels.band(own), labels.word(arm)])))
        for first in range(0, len(sessions), across):
            some = sessions[first : first + across]
            stack.titles(
                [tr("Session {number}", number=visit.rpartition("-")[2]) for visit in some]
            )
            for panel, visit in zip(stack.row(len(some)), some, strict=True):
                head = own[own["visit"] == visit]
                places = head["site"].map(labels.site_on_map)
                marked = list(places[head["significant"]])
                drawing.scalp_map(panel, list(places), head["percent"].to_numpy(), scale, marked)
        stack.bars([Bar(scale, POWER, across)])
        file = "_".join(filter(None, [name, band, arm]))
        page.plot(file, stack.finish(), own.drop(columns="value"), caption)


def _sessions(page: Sheet, name: str, rows: pd.DataFrame) -> None:
    sites, bands = central_sites(rows), list(rows["band"].unique())
    rows = rows[rows["site"].isin(sites)].eval("percent = 100 * value")
    figure, axes = grid(len(bands), len(sites), 0.5 + 1.8 * len(bands), sharey=True, sharex=True)
    for (band, site), own in rows.groupby(["band", "site"]):
        panel = axes[bands.index(band), sites.index(site)]
        panel.axhline(0, color="0.6", linewidth=0.8)
        courses(panel, own, "visit", "arm", value="percent")
        panel.set_title(wrapped(f"{labels.word(band)}, {labels.site(site)}", 2.2), fontsize=NORMAL)
    figure.supxlabel(tr("Session"), fontsize=NORMAL)
    figure.supylabel(show(POWER), fontsize=NORMAL)
    legend_above(figure, axes[0, 0])
    numbers = rows[["participant", "arm", "visit", "band", "site", "percent"]]
    page.plot(name, figure, numbers, show(COURSE_KEY))
