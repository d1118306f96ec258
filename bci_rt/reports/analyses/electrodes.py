"""The results and the report of the electrode search."""

from pathlib import Path

from matplotlib.figure import Figure

from bci_rt.analysis.electrodes import ElectrodeSearch
from bci_rt.analysis.results import REPORT, RESULTS, write_results
from bci_rt.core.messages import _, tr
from bci_rt.core.remedies import Command, Option
from bci_rt.core.terms import term
from bci_rt.reports.page import COLOURS, Page

#: The attention index from which walking may start, unless a protocol says otherwise.
_WALKS_FROM = 0.5


def advice(search: ElectrodeSearch) -> str:
    """Which channels to train on."""
    # The index also rewards a subset that hardly ever finds attention, which nobody could walk on.
    table = search.table
    usable = table[(table["index"] > 0) & (table["attention_imagery"] >= _WALKS_FROM)]
    if usable.empty:
        return tr(
            "No combination both does better than all the electrodes and brings attention to "
            "{walks_from} during imagery. Keep them all.",
            walks_from=_WALKS_FROM,
        )
    best = usable.iloc[0]
    return _(
        "Of the combinations that bring attention to {walks_from} during imagery, {groups} does "
        "best, with an index of {index:.2f}. To train on it, add: {set_option} channels={channels}",
        walks_from=_WALKS_FROM,
        groups=best["groups"],
        index=best["index"],
        channels=best["channels"],
        set_option=Option("set"),
    )


def write_electrodes(search: ElectrodeSearch, folder: Path) -> None:
    write_results(search.table, folder / RESULTS)
    page = Page(tr("Electrodes for the attention index"))
    page.paragraph(advice(search))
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
    page.figure(
        _bars(search),
        tr(
            "The index adds up the gain in attention during imagery, and its fall during rest and "
            "counting, each relative to all electrodes. 0 is as good as all of them."
        ),
    )
    page.table(search.table.drop(columns="channels"))
    if search.notes:
        page.heading(tr("Notes"))
        page.bullets(search.notes)
    page.write(folder / REPORT)


def _bars(search: ElectrodeSearch) -> Figure:
    table = search.table.dropna(subset="index")
    figure = Figure(figsize=(9, 1 + 0.2 * len(table)), layout="constrained")
    axes = figure.subplots()
    colours = [COLOURS[0] if index > 0 else COLOURS[-1] for index in table["index"]]
    axes.barh(table["groups"], table["index"], color=colours)
    axes.axvline(0, color="0.2", linewidth=0.8)
    axes.set(xlabel=tr("Index"), ylim=(len(table), -1))
    axes.tick_params(labelsize=8)
    return figure
