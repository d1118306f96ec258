"""The results and the report of the electrode search."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis.electrodes import WALKS_FROM, ElectrodeSearch
from bci_rt.core.messages import _, tr
from bci_rt.core.remedies import Command, Option
from bci_rt.core.shell import shell_word
from bci_rt.core.terms import term
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.layout import grid, legend_above
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal
from bci_rt.results.output import REPORT, RESULTS, write_results

COURSE = "attention.csv"
_CLASS_COLOURS = {"imagery": COLOURS[2], "count": COLOURS[4]}
_MOST_COURSES = 12


def advice(search: ElectrodeSearch) -> str:
    """Which channels to train on."""
    if search.advised is None:
        return tr(
            "No combination both does better than all the electrodes and brings attention to "
            "{walks_from} during imagery. Keep them all.",
            walks_from=WALKS_FROM,
        )
    best = search.table[search.table["groups"] == search.advised].iloc[0]
    return _(
        "Of the combinations that bring attention to {walks_from} during imagery, {groups} does "
        "best, with an index of {index:.2f}. To train on it, add: {set_option} channels={channels}",
        walks_from=WALKS_FROM,
        groups=best["groups"],
        index=best["index"],
        channels=shell_word(best["channels"]),
        set_option=Option("set"),
    )


def write_electrodes(search: ElectrodeSearch, folder: Path) -> None:
    write_results(search.table, folder / RESULTS)
    page = Sheet(tr("Electrodes for the attention index"))
    page.paragraph(advice(search))
    page.plot(
        "electrodes",
        _bars(search),
        search.table[["groups", "index"]],
        tr(
            "The index adds up the gain in attention during imagery, and its fall during rest and "
            "counting, each relative to all electrodes. 0 is as good as all of them."
        ),
    )
    page.warning(
        tr(
            "The best of many combinations is partly luck, and holds for this person only. Check "
            "it on a new recording with {command}.",
            command=Command("evaluate"),
        )
    )
    page.facts(
        {tr("Cross-validation"): search.cross_validation}
        | {
            tr("Attention in {name}, all electrodes", name=term(name)): mean
            for name, mean in search.with_all.items()
        }
    )
    page.table(search.table.drop(columns="channels"))
    for name, course in list(search.course.groupby("recording", sort=False))[:_MOST_COURSES]:
        draw_course(page, course, search.shown, name)
    if search.notes:
        page.heading(tr("Notes"))
        page.bullets(search.notes)
    page.write(folder / REPORT)


def draw_course(page: Sheet, course: pd.DataFrame, groups: str, whose: str) -> None:
    """One recording's part of `ElectrodeSearch.course`."""
    figure, ((panel,),) = grid(1, 1, 2.2)
    for name, colour in _CLASS_COLOURS.items():
        look = {"color": colour, "alpha": 0.2, "linewidth": 0, "label": labels.word(name)}
        panel.fill_between(course["seconds"], 0, 1, where=course["class"] == name, **look)
    panel.plot(course["seconds"], course["all"], color="0.45", lw=0.8, label=tr("All electrodes"))
    panel.plot(course["seconds"], course["chosen"], color=COLOURS[0], lw=1.2, label=groups)
    panel.axhline(WALKS_FROM, color="0.2", linestyle=":", linewidth=0.8)
    panel.set(xlabel=tr("Time (s)"), ylabel=tr("Attention index (0–1)"), xmargin=0)
    panel.set_title(literal(whose), fontsize=9)
    legend_above(figure, panel, 4 if len(groups) < 8 else 2)
    caption = tr("The attention index on held-out trials. It should be high in imagery alone.")
    page.plot(f"attention_{whose}", figure, course[["seconds", "class", "chosen", "all"]], caption)


def _bars(search: ElectrodeSearch) -> Figure:
    table = search.table.dropna(subset="index")
    figure, ((axes,),) = grid(1, 1, 0.8 + 0.16 * len(table))
    colours = [COLOURS[0] if index > 0 else COLOURS[-1] for index in table["index"]]
    axes.barh(table["groups"], table["index"], color=colours)
    axes.axvline(0, color="0.2", linewidth=0.8)
    axes.set(xlabel=tr("Gain over all electrodes (index)"), ylim=(len(table), -1))
    return figure
