"""ERD over time and frequency and on the scalp. Figures that belong together share one scale."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from bci_rt.analysis.eeg.sides import Side, hemisphere
from bci_rt.analysis.erd import STEP_S, within
from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray
from bci_rt.core.messages import _, show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.drawing import scalp_map, signed_scale
from bci_rt.reports.analyses.kind import Arrays
from bci_rt.reports.analyses.layout import NORMAL, SMALL, Bar, Stack, wrapped
from bci_rt.reports.analyses.sheet import Sheet

_STUDY_LAYOUT = (("F3", "Fz", "F4"), ("C3", "Cz", "C4"), ("T7", "", "T8"), ("P3", "Pz", "P4"))
_KEY = _(
    "Blue is less power than in the baseline (ERD), and red is more (ERS). The black bar is the "
    "baseline, and the dashed lines bound the window."
)
POWER = _("Change in power (%)")
#: A few extreme points may lie beyond a time-frequency scale, so that they do not hide the effect.
_SCALED_PERCENTILE, _LEAST_PERCENT = 99, 10
#: An electrode is marked on a band's map if clusters cover this share of the band and the window.
MARKED_SHARE = 0.1
SMOOTH_S = 0.55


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

    def within(self, span: int) -> BoolArray:
        """Which times lie in the baseline (0) or in the window (1)."""
        return within(self.times_s, self.spans_s[span])

    def title(self, label: str) -> str:
        """With a known lesion, the side is named too."""
        side = hemisphere(label, self.affected) if self.affected else ""
        return label if side in ("", "midline") else f"{label}, {show(term(side))}"


class Erd(NamedTuple):
    """One condition's ERD, of a recording or of a group, as fractions."""

    title: str
    #: (n_channels, n_frequencies, n_times)
    change: AnyArray
    #: Each channel's value in each band: band, low_hz, high_hz, channel, value.
    rows: pd.DataFrame
    #: Like ``change``: the points of the significant clusters, if a test was made.
    sure: BoolArray | None = None


def smoothed(change: AnyArray) -> AnyArray:
    """A moving mean over `SMOOTH_S` along the last axis, for figures and for the cluster test.

    A wavelet at 30 Hz is a few hundredths of a second long, far shorter than any ERD.
    """
    from scipy.ndimage import convolve1d

    steps = round(SMOOTH_S / STEP_S) | 1
    return convolve1d(change, np.full(steps, 1 / steps), axis=-1)


def fitted_scale(grid: Grid, changes: Sequence[AnyArray]) -> ScalarMappable:
    """In percent, for what happens in the window."""
    sizes = np.abs(np.concatenate([change[..., grid.within(1)].ravel() for change in changes]))
    sizes = sizes[np.isfinite(sizes)]
    usual = np.percentile(sizes, _SCALED_PERCENTILE) if sizes.size else 0
    # Power cannot fall by over 100%, so a longer scale would only pale the ERD.
    return signed_scale(min(100, 100 * usual), _LEAST_PERCENT)


def time_frequency(
    page: Sheet, name: str, grid: Grid, erd: Erd, scale: ScalarMappable, note: str = ""
) -> None:
    """A panel for each of up to eleven electrodes."""
    layout, stack, shown = _layout(grid.labels, erd.rows), Stack(3, left=0.45, gap=0.1), {}
    stack.heading(erd.title)
    for number, names in enumerate(layout, 1):
        stack.titles([label and grid.title(label) for label in names])
        row = stack.row(3, 0.85, 0.2 if number == len(layout) else 0.02)
        for column, (panel, label) in enumerate(zip(row, names, strict=True)):
            panel.set_visible(bool(label))
            if label:
                shown[label] = _panel(panel, grid, erd, label, scale)
                _ticks(panel, left=not any(names[:column]), bottom=number == len(layout))
    stack.heading(tr("Time from the event (s)"), "normal")
    stack.bars([Bar(scale, POWER, 3, "both")])
    page.plot(name, stack.finish(), _numbers(shown, ["channel"]), f"{show(_KEY)} {note}".strip())


def band_maps(
    page: Sheet, name: str, grid: Grid, heads: Sequence[Erd], scale: ScalarMappable, note: str = ""
) -> None:
    """A map for each band and each head, such as a condition or a visit."""
    bands, numbers = list(heads[0].rows["band"].unique()), []
    cells = [(erd, band) for band in bands for erd in heads]
    across = min(4, len(heads) if len(heads) > 1 else len(bands))
    stack = Stack(across, most=1.9)
    for group in [cells] if len(heads) == 1 else [[c for c in cells if c[1] == b] for b in bands]:
        own = [erd.rows[erd.rows["band"] == band] for erd, band in group]
        titles = [labels.band(rows) for rows in own if len(rows)]
        stack.heading(heads[0].title if len(heads) == 1 else titles[0])
        titles = titles if len(heads) == 1 else [erd.title for erd in heads]
        for first in range(0, len(group), across):
            some = slice(first, first + across)
            stack.titles(titles[some])
            row = stack.row(len(group[some]))
            for panel, (erd, __), rows in zip(row, group[some], own[some], strict=True):
                numbers.append(_map(panel, grid, erd, rows, scale))
    stack.bars([Bar(scale, POWER, across, "both")])
    caption = tr("The mean over the window, on one scale.")
    page.plot(name, stack.finish(), pd.concat(numbers), f"{caption} {note}".strip())


def band_scale(heads: Sequence[Erd]) -> ScalarMappable:
    largest = np.nanmax([0, *(100 * erd.rows["value"].abs().max() for erd in heads)])
    return signed_scale(min(100, largest), _LEAST_PERCENT)


def contrast(
    page: Sheet,
    name: str,
    grid: Grid,
    pair: Sequence[Erd],
    sure: BoolArray | None,
    note: str,
    result: str = "",
) -> None:
    """Two conditions or visits and their difference: at two electrodes, and on the scalp."""
    first, second = (erd._replace(sure=None) for erd in pair)
    keys = ["band", "low_hz", "high_hz", "channel"]
    rows = second.rows.merge(first.rows, on=keys, suffixes=("", "_first"))
    rows = rows.assign(value=rows["value"] - rows["value_first"])
    title = f"{second.title} − {first.title}"
    columns = [first, second, Erd(title, second.change - first.change, rows, sure)]
    chosen = _telling_channels(grid, columns[2])
    at = [grid.labels.index(label) for label in chosen]
    # On a scale of its own, a difference that is only noise would look as strong as the ERD.
    scale = fitted_scale(grid, [erd.change[at] for erd in columns[:2]])
    stack, shown = Stack(3, left=0.62, gap=0.1), {}
    stack.heading(result)
    stack.titles([erd.title for erd in columns])
    for label in chosen:
        row = stack.row(3, 0.95, 0.2 if label == chosen[-1] else 0.1)
        for panel, erd in zip(row, columns, strict=True):
            shown[erd.title, label] = _panel(panel, grid, erd, label, scale)
            _ticks(panel, left=erd is first, bottom=label == chosen[-1])
        row[0].set_ylabel(wrapped(f"{grid.title(label)}\nHz", 1.1), fontsize=NORMAL, labelpad=1)
    stack.heading(tr("Time from the event (s)"), "normal")
    stack.bars([Bar(scale, POWER, 3, "both")])
    scale, maps = band_scale(columns), []
    for band in rows["band"].unique():
        row = stack.row(3)
        for panel, erd in zip(row, columns, strict=True):
            maps.append(_map(panel, grid, erd, erd.rows[erd.rows["band"] == band], scale))
        words = labels.band(rows[rows["band"] == band]).replace(" (", "\n(")
        row[0].text(
            -0.18,
            0.5,
            words,
            transform=row[0].transAxes,
            rotation=90,
            ha="center",
            va="center",
            size=NORMAL,
        )
    stack.bars([Bar(scale, POWER, 3)])
    numbers = pd.concat([*maps, _numbers(shown, ["head", "channel"])], ignore_index=True)
    caption = tr("Above: {key} Below: the mean over the window.", key=_KEY)
    page.plot(name, stack.finish(), numbers, f"{caption} {note}".strip())


def _panel(axes: Axes, grid: Grid, erd: Erd, label: str, scale: ScalarMappable) -> pd.DataFrame:
    """Draw one electrode over time and frequency, and give its numbers."""
    row, times_s, hz = grid.labels.index(label), grid.times_s, grid.frequencies_hz
    percent = 100 * erd.change[row].astype(float)
    axes.pcolormesh(times_s, hz, percent, cmap=scale.cmap, clim=scale.get_clim(), rasterized=True)
    limits = axes.get_xlim(), axes.get_ylim()
    if erd.sure is not None and erd.sure[row].any():
        # A margin of nothing closes the outline of a cluster that reaches an edge.
        x, y = (np.pad(axis, 1, "edge") for axis in (times_s, hz))
        axes.contour(x, y, np.pad(erd.sure[row], 1), [0.5], colors="black", linewidths=0.9)
    for edge in grid.spans_s[1]:
        axes.axvline(edge, color="0.25", linestyle="--", linewidth=0.7)
    below = axes.get_xaxis_transform()
    axes.plot(grid.spans_s[0], [0, 0], color="0.1", lw=5, solid_capstyle="butt", transform=below)
    axes.set(xlim=limits[0], ylim=limits[1])
    return pd.DataFrame(percent.round(1), hz, [f"{t:g}_s" for t in times_s])


def _ticks(axes: Axes, *, left: bool, bottom: bool) -> None:
    axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
    axes.tick_params(labelleft=left, labelbottom=bottom, labelsize=SMALL)
    if left:
        axes.set_ylabel("Hz", fontsize=NORMAL, labelpad=1)


def _map(
    axes: Axes, grid: Grid, erd: Erd, rows: pd.DataFrame, scale: ScalarMappable
) -> pd.DataFrame:
    marked: Collection[str] = ()
    if erd.sure is not None and len(rows):
        low_hz, high_hz = rows[["low_hz", "high_hz"]].iloc[0]
        inside = (grid.frequencies_hz >= low_hz) & (grid.frequencies_hz <= high_hz)
        shares = erd.sure[:, inside][..., grid.within(1)].mean(axis=(1, 2))
        marked = np.array(grid.labels)[shares >= MARKED_SHARE].tolist()
    scalp_map(axes, list(rows["channel"]), 100 * rows["value"].to_numpy(), scale, marked)
    numbers = {"percent": 100 * rows["value"], "in_cluster": rows["channel"].isin(marked)}
    return rows.assign(head=erd.title)[["head", "band", "channel"]].assign(**numbers)


def _numbers(
    panels: Mapping[str, pd.DataFrame] | Mapping[tuple[str, str], pd.DataFrame], keys: list[str]
) -> pd.DataFrame:
    return pd.concat(panels, names=[*keys, "hz"]).reset_index() if panels else pd.DataFrame()


def _telling_channels(grid: Grid, difference: Erd) -> list[str]:
    """C3 and C4, unless the cap lacks them or the significant clusters lie elsewhere."""
    during = np.nan_to_num(difference.change[..., grid.within(1)])
    weights = pd.Series(np.abs(during.mean(axis=2)).max(axis=1), grid.labels)
    central = {"C3", "C4"} <= set(grid.labels)
    if difference.sure is not None and difference.sure.any():
        weights = pd.Series(difference.sure.sum(axis=(1, 2)), grid.labels)
        central = central and weights[["C3", "C4"]].max() >= weights.max() / 3
    return ["C3", "C4"] if central else list(weights.nlargest(2).index)


def _layout(names: list[str], rows: pd.DataFrame) -> list[list[str]]:
    """The study's electrodes where they lie or, without those, the nine with the deepest ERD."""
    study = [[label if label in names else "" for label in row] for row in _STUDY_LAYOUT]
    if sum(bool(label) for row in study for label in row) >= 6:
        return [row for row in study if any(row)]
    change = rows.groupby("channel")["value"].min()
    chosen = [label for label in names if label in change.nsmallest(9).index]
    return [[*chosen[i : i + 3], "", ""][:3] for i in range(0, max(1, len(chosen)), 3)]
