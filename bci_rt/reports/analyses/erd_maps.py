"""ERD over time and frequency and on the scalp, for one recording or as a grand average."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg.sides import Side, hemisphere
from bci_rt.analysis.stats.visits import in_order
from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.messages import _, show, tr
from bci_rt.core.terms import quoted, term
from bci_rt.reports.analyses.drawing import colour_scale, grid, largest, scalp_map
from bci_rt.reports.analyses.kind import Arrays, Batch
from bci_rt.reports.analyses.networks import lesions_on_the_left, mirrored
from bci_rt.reports.analyses.people import grand_average, stage
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal

_STUDY_LAYOUT = (("F3", "Fz", "F4"), ("C3", "Cz", "C4"), ("T7", "", "T8"), ("P3", "Pz", "P4"))
_KEY = _("Blue is less power than in the baseline (ERD), red is more (ERS).")


class Grid(NamedTuple):
    """What the axes of an array (n_channels, n_frequencies, n_times) stand for."""

    labels: list[str]
    frequencies_hz: FloatArray
    times_s: FloatArray
    #: The baseline and the window.
    spans_s: FloatArray
    affected: Side | None

    def arrays(self, maps: dict[str, AnyArray]) -> Arrays:
        own = {
            name: np.array("" if axis is None else axis) for name, axis in self._asdict().items()
        }
        return own | {f"map {condition}": power for condition, power in maps.items()}


def time_frequency(
    page: Sheet, name: str, what: str, axes_of: Grid, change: AnyArray, rows: pd.DataFrame
) -> None:
    """``rows`` has each channel's value in each band."""
    layout = _layout(axes_of.labels, rows)
    figure, axes = grid(len(layout), 3, 0.7 + 1.6 * len(layout), sharey=True)
    scale, numbers = colour_scale(-100, 100, "RdBu_r"), {}
    times_s, frequencies_hz = axes_of.times_s, axes_of.frequencies_hz
    baseline_s, window_s = axes_of.spans_s
    for panel, label in zip(axes.flat, np.ravel(layout), strict=True):
        if not label:
            panel.set_visible(False)
            continue
        percent = 100 * change[axes_of.labels.index(label)].astype(float)
        numbers[label] = pd.DataFrame(
            percent.round(1), frequencies_hz, [f"{t:g}_s" for t in times_s]
        )
        panel.pcolormesh(
            times_s, frequencies_hz, percent, cmap=scale.cmap, norm=scale.norm, rasterized=True
        )
        for edge in window_s:
            panel.axvline(edge, color="0.2", linestyle="--", linewidth=0.8)
        panel.plot(
            baseline_s, [0, 0], color="0.1", linewidth=5, transform=panel.get_xaxis_transform()
        )
        side = hemisphere(label, axes_of.affected) if axes_of.affected else ""
        panel.set_title(literal(f"{label}, {show(term(side))}" if side else label), fontsize=9)
    figure.supxlabel(tr("Seconds from the event"), fontsize=9)
    figure.supylabel(tr("Frequency (Hz)"), fontsize=9)
    figure.colorbar(scale, ax=axes, label=tr("Change in power (%)"), shrink=0.8, aspect=30)
    caption = tr(
        "{what} over time and frequency. {key} The bar below each panel is the baseline; the "
        "dashed lines bound the window.",
        what=what,
        key=_KEY,
    )
    table = pd.concat(numbers, names=["channel", "hz"]).reset_index() if numbers else pd.DataFrame()
    page.plot(name, figure, table, caption)


def band_maps(page: Sheet, name: str, what: str, rows: pd.DataFrame) -> None:
    """A map for each band and each "head", such as a visit, on one scale."""
    heads, bands = list(rows["head"].unique()), list(rows["band"].unique())
    alone = len(heads) == 1
    down, across = (1, len(bands)) if alone else (len(bands), len(heads))
    side = min(2.7, 7.8 / across)
    figure, axes = grid(down, across, 0.5 + side * down, 1.2 + side * across)
    limit = max(10, min(100, 100 * largest(rows["value"])))
    scale = colour_scale(-limit, limit, "RdBu_r")
    for (head, band), own in rows.groupby(["head", "band"], sort=False):
        panel = axes[0, bands.index(band)] if alone else axes[bands.index(band), heads.index(head)]
        scalp_map(panel, list(own["channel"]), 100 * own["value"].to_numpy(), scale)
        panel.set_title(literal(f"{show(term(band))}\n{head}".strip()), fontsize=9)
    figure.colorbar(scale, ax=axes, label=tr("Change in power (%)"), shrink=0.8)
    numbers = rows[["head", "band", "channel"]].assign(percent=100 * rows["value"])
    page.plot(name, figure, numbers, tr("{what}: the mean over the window.", what=what))


def grand_averages(page: Sheet, batch: Batch) -> None:
    """The mean over people of each person's mean, for each condition, arm and visit."""
    rows, sided = lesions_on_the_left(page, batch, ["channel"])
    rows = rows.assign(visit=rows["visit"].map(stage))
    for condition, of_condition in rows.groupby("condition", sort=False):
        means = []
        for arm in in_order(list(of_condition["arm"].unique())):
            of_arm = of_condition[of_condition["arm"] == arm]
            for visit in in_order(list(of_arm["visit"].unique())):
                own = of_arm[of_arm["visit"] == visit]
                who = " ".join(show(term(word)) for word in (arm, visit) if word)
                head = f"{who} (n = {own['participant'].nunique()})".strip()
                means.append(grand_average(own, ["band", "channel"]).assign(head=head))
                axes_of, change = _mean_map(batch, own, f"map {condition}", sided)
                name = "_".join(filter(None, ["grand-erd", condition, arm, visit]))
                what = f"{show(quoted(term(condition)))}, {head},"
                time_frequency(page, name, what, axes_of, change, means[-1])
        band_maps(page, f"grand-erd-maps_{condition}", quoted(term(condition)), pd.concat(means))


def _mean_map(batch: Batch, rows: pd.DataFrame, key: str, sided: bool) -> tuple[Grid, FloatArray]:
    """Over the times and frequencies that all have; each channel among those who have it."""
    all_arrays = [batch.arrays[name] for name in rows["recording"].unique()]
    hz, times_s = (
        reduce(np.intersect1d, (a[axis] for a in all_arrays))
        for axis in ("frequencies_hz", "times_s")
    )
    people: dict[str, dict[str, list[AnyArray]]] = {}
    for name, person in rows[["recording", "participant"]].drop_duplicates().to_numpy():
        arrays = batch.arrays[name]
        shared = np.ix_(np.isin(arrays["frequencies_hz"], hz), np.isin(arrays["times_s"], times_s))
        for label, change in zip(arrays["labels"].tolist(), arrays[key], strict=True):
            label = mirrored(label) if arrays["affected"] == "right" else label
            people.setdefault(label, {}).setdefault(person, []).append(change[shared])
    mean = [
        np.mean([np.mean(own, axis=0) for own in each.values()], axis=0) for each in people.values()
    ]
    spans_s = all_arrays[0]["spans_s"]
    return Grid(list(people), hz, times_s, spans_s, "left" if sided else None), np.array(mean)


def _layout(labels: list[str], rows: pd.DataFrame) -> list[list[str]]:
    """The study's electrodes where they lie or, without those, the nine with the deepest ERD."""
    study = [[label if label in labels else "" for label in row] for row in _STUDY_LAYOUT]
    if sum(bool(label) for row in study for label in row) >= 6:
        return [row for row in study if any(row)]
    change = rows.groupby("channel")["value"].min()
    chosen = [label for label in labels if label in change.nsmallest(9).index]
    return [[*chosen[i : i + 3], "", ""][:3] for i in range(0, max(1, len(chosen)), 3)]
