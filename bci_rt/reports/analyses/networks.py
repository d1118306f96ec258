"""Grand averages of pairs, drawn as networks on the scalp."""

import numpy as np
import pandas as pd

from bci_rt.analysis.stats.design import sort_pairs
from bci_rt.analysis.stats.visits import in_order
from bci_rt.core.messages import show, tr
from bci_rt.core.montage import mirror
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import colour_scale, grid, largest, network
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.people import grand_average, stage
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal
from bci_rt.results.output import RESULTS

MOST_LINES = 20
PAIR = ["band", "source", "target"]
_MOST_ROWS = 8


def lesions_on_the_left(page: Sheet, batch: Batch, ends: list[str]) -> tuple[pd.DataFrame, bool]:
    """The results, mirrored where the lesion is on the right, and whether lesions are known."""
    rows = batch.rows(RESULTS)
    sides = {name: str(batch.arrays[name]["affected"]) for name in batch.origins}
    if not any(sides.values()):
        return rows, False
    page.paragraph(
        tr("Patients with a lesion on the right are mirrored, so that it is on the left for all.")
    )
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
    return rows[side != ""], True


def mirrored(label: str) -> str:
    """The electrode or cortical region at the same place on the other side."""
    other = {"-lh": "-rh", "-rh": "-lh"}.get(label[-3:])
    return label[:-3] + other if other else mirror(label)


def average_coherence(page: Sheet, batch: Batch) -> None:
    rows = sort_pairs(lesions_on_the_left(page, batch, ["source", "target"])[0])
    for condition, own in rows.groupby("condition", sort=False):
        _average(page, f"grand-coherence_{condition}", own, "value", tr("Coherence"))


def average_pli(page: Sheet, batch: Batch) -> None:
    for condition, own in sort_pairs(batch.rows(RESULTS)).groupby("condition", sort=False):
        locked = own["change"].notna().any()
        column, what = ("change", tr("Change in PLI")) if locked else ("value", "PLI")
        _average(page, f"grand-pli_{condition}", own, column, what)


def _average(page: Sheet, name: str, rows: pd.DataFrame, column: str, what: str) -> None:
    rows = rows.assign(visit=rows["visit"].map(stage))
    means = grand_average(rows, ["arm", "visit", *PAIR], column)
    caption = tr(
        '"{condition}": the mean over people, in the {count} pairs where it is largest.',
        condition=term(rows["condition"].iloc[0]),
        count=MOST_LINES,
    )
    draw_networks(page, name, means, what, caption, signed=column == "change")


def draw_networks(
    page: Sheet, name: str, means: pd.DataFrame, what: str, caption: str, *, signed: bool
) -> None:
    """A head for each band, arm and visit of `grand_average`. "significant" links are thick."""
    if means.empty:
        return
    labels = sorted({*means["source"], *means["target"]})
    bands = list(means["band"].unique())
    heads = [
        (arm, visit, own)
        for arm in in_order(list(means["arm"].unique()))
        for visit in in_order(list(means["visit"].unique()))
        if len(own := means[(means["arm"] == arm) & (means["visit"] == visit)])
    ]
    limit, side = largest(means["value"]), min(3.0, 7.6 / len(bands))
    scale = (
        colour_scale(-limit, limit, "coolwarm") if signed else colour_scale(0, limit, "viridis_r")
    )
    for first in range(0, len(heads), _MOST_ROWS):
        some = heads[first : first + _MOST_ROWS]
        figure, axes = grid(len(some), len(bands), 0.3 + side * len(some), 1.4 + side * len(bands))
        # Round panels move after the layout is settled, and would push their names off the edge.
        figure.set_layout_engine("constrained", rect=(0.04, 0, 0.96, 1))
        for row, (arm, visit, own) in zip(axes, some, strict=True):
            for panel, band in zip(row, bands, strict=True):
                links = own[own["band"] == band]
                sure = links.get("significant", pd.Series(False, links.index))
                shown = sure | (
                    links["value"].abs().rank(ascending=False, method="first") <= MOST_LINES
                )
                links = links.assign(width=np.where(sure, 3.2, 1.3))[shown].sort_values(
                    "value", key=abs
                )
                network(
                    panel, labels, links[["source", "target", "value", "width"]], scale, side / 3.6
                )
            who = " ".join(show(term(word)) for word in (arm, visit) if word)
            row[0].set_ylabel(literal(f"{who} (n = {own['people'].max()})".strip()), fontsize=9)
        for panel, band in zip(axes[0], bands, strict=True):
            panel.set_title(literal(term(band)), fontsize=10)
        figure.colorbar(scale, ax=axes, label=what, shrink=min(0.8, 1.4 / len(some)))
        page.plot(name, figure, pd.concat(own for *__, own in some), caption)
