"""Grand averages of pairs, drawn as networks on the scalp or as matrices."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.cm import ScalarMappable

from bci_rt.analysis.eeg.sides import mirrored
from bci_rt.analysis.stats.design import sort_pairs
from bci_rt.analysis.stats.table import Design
from bci_rt.core.messages import tr
from bci_rt.reports.analyses import drawing, labels
from bci_rt.reports.analyses.findings import Question, ask, say
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.layout import Bar, Stack
from bci_rt.reports.analyses.people import HEAD, grand_average, heads_of
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.output import RESULTS

MOST_LINES = 20
PAIR = ["band", "source", "target"]
#: Each panel's title, and its rows with the columns source, target and value.
Panels = Sequence[tuple[str, pd.DataFrame]]


def lesions_on_the_left(page: Sheet, batch: Batch, ends: list[str]) -> tuple[pd.DataFrame, str]:
    """The results, mirrored where the lesion is on the right, and a caption's note if any is."""
    rows = batch.rows(RESULTS)
    sides = {name: str(batch.arrays[name]["affected"]) for name in batch.origins}
    if not any(sides.values()):
        return rows, ""
    if unknown := [name for name, side in sides.items() if not side]:
        page.warning(
            tr(
                "Left out of the averages, since the side of the lesion is unknown: {names}.",
                names=", ".join(unknown),
            )
        )
    side = rows["recording"].map(sides)
    for end in ends:
        opposite = rows[end].map({label: mirrored(label) for label in rows[end].unique()})
        rows[end] = opposite.where(side == "right", rows[end])
    note = tr(
        "Patients with a lesion on the right are mirrored, so that it is on the left for all."
    )
    return rows[side != ""], note


def average_coherence(page: Sheet, batch: Batch) -> None:
    rows, note = lesions_on_the_left(page, batch, ["source", "target"])
    _strongest(page, "grand-coherence", sort_pairs(rows), tr("Coherence"), note)


def average_pli(page: Sheet, batch: Batch) -> list[Question]:
    """Networks of a lasting condition's PLI, and matrices of its change around brief events.

    The largest of many changes are mostly chance, so none is picked out unless it is significant.
    """
    rows = batch.rows(RESULTS)
    order, rows = list(dict.fromkeys([*rows["source"], *rows["target"]])), sort_pairs(rows)
    locked = rows["change"].notna()
    _strongest(page, "grand-pli", rows[~locked], "PLI", "")
    rows = rows[locked].assign(value=rows["change"], visit=rows["stage"])
    if rows.empty or not batch.knows_people:
        return []
    keys = ["condition", "arm", "visit", *PAIR]
    words = tr("Each pair's change in PLI against zero, by Wilcoxon's test.")
    design = Design(None, within=["arm"], by=["condition", "visit", *PAIR], against=0)
    say(page, asked := ask("pli_zero", words, rows, design))
    if not asked or asked[0].hopeless:
        return asked
    means = grand_average(rows, keys).assign(stage=lambda table: table["visit"])
    sure = asked[0].significant.set_index(keys).index
    means["significant"] = means.set_index(keys).index.isin(sure)
    caption = tr(
        "Response minus baseline, as the mean over people. A dot marks a significant pair."
    )
    scale = drawing.signed_scale(means["value"])
    for (condition, arm), panels in _figures(means).items():
        name = "_".join(filter(None, ["grand-pli", condition, arm]))
        draw_matrices(page, name, order, panels, Bar(scale, tr("Change in PLI"), 2), caption)
    return asked


def draw_networks(
    page: Sheet, name: str, names: list[str], panels: Panels, bar: Bar, caption: str
) -> None:
    """A head for each panel, two to a row."""
    stack = Stack(across := min(2, len(panels)))
    for first in range(0, len(panels), across):
        some = panels[first : first + across]
        stack.titles([title for title, __ in some])
        for axes, (__, links) in zip(stack.row(len(some)), some, strict=True):
            links = links.sort_values("value", key=abs)[["source", "target", "value"]]
            drawing.network(axes, names, links, bar.scale)
    stack.bars([bar._replace(columns=across)])
    page.plot(name, stack.finish(), pd.concat(rows for __, rows in panels), caption)


def draw_matrices(
    page: Sheet, name: str, names: list[str], panels: Panels, bar: Bar, caption: str
) -> None:
    """A matrix for each panel, two to a row, with a dot on any "significant" pair."""
    stack = Stack(across := min(2, len(panels)), left=0.45, gap=0.45, most=2.8)
    for first in range(0, len(panels), across):
        some = panels[first : first + across]
        stack.titles([title for title, __ in some])
        for axes, (__, rows) in zip(stack.row(len(some), below=0.42), some, strict=True):
            matrix = drawing.pair_matrix(rows, names, "value", False)
            marked = (
                drawing.pair_matrix(rows, names, "significant", False)
                if "significant" in rows
                else None
            )
            drawing.draw_matrix(axes, names, matrix, bar.scale, marked)
    stack.bars([bar._replace(columns=across)])
    page.plot(name, stack.finish(), pd.concat(rows for __, rows in panels), caption)


def _strongest(page: Sheet, name: str, rows: pd.DataFrame, what: str, note: str) -> None:
    means = grand_average(rows, [*HEAD, *PAIR])
    if means.empty:
        return
    names = sorted({*means["source"], *means["target"]})
    # A pair that few people have would pass for the strongest by chance.
    means = means[2 * means["people"] >= means.groupby(HEAD)["people"].transform("max")]
    place = means.groupby([*HEAD, "band"])["value"].rank(ascending=False, method="first")
    caption = tr(
        "The mean over people, in the {count} pairs where it is largest.",
        count=min(MOST_LINES, int(place.max())),
    )
    means = means[place <= MOST_LINES]
    scale: ScalarMappable = drawing.colour_scale(
        means["value"].min(), means["value"].max(), "viridis_r"
    )
    for (condition, arm), panels in _figures(means).items():
        file = "_".join(filter(None, [name, condition, arm]))
        draw_networks(page, file, names, panels, Bar(scale, what, 2), f"{caption} {note}".strip())


def _figures(means: pd.DataFrame) -> dict[tuple[str, str], Panels]:
    """For each condition and arm: a panel for each band and visit."""
    figures: dict[tuple[str, str], list[tuple[str, pd.DataFrame]]] = {}
    for band in means["band"].unique():
        for (condition, arm, __), title, own in heads_of(means):
            if len(
                rows := own[own["band"] == band].drop(columns="stage" if "visit" in own else [])
            ):
                figures.setdefault((condition, arm), []).append(
                    (f"{labels.word(band)}\n{title}", rows)
                )
    return dict(figures)
