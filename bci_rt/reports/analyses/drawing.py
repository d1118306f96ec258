"""Scalp maps, arrows and matrices. Heads are seen from above, with the nose up."""

import functools
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Circle

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import HEAD_CENTRE_M, flat_position
from bci_rt.reports.analyses.layout import SMALL
from bci_rt.reports.page import literal

#: The radius that the head is drawn with, and half the side of its panel.
_HEAD, _FRAME = 1.15, 1.36
#: Electrodes below the ring from Fpz to Oz are drawn nearer to it, so that all lie in the head.
_RADII = (0, 1, 1.7), (0, 0.97, 1.13)
_FEWEST_FOR_MAP = 5
_MOST_MATRIX_NAMES = 16
#: The look of an electrode or a pair at which a test is significant.
MARK: dict[str, Any] = {"marker": "o", "mfc": "white", "mec": "black", "mew": 0.9, "ls": ""}
SMALL_MARK: dict[str, Any] = MARK | {"mew": 0.4}


def colour_scale(low: float, high: float, colours: str = "viridis") -> ScalarMappable:
    """Colours for values from ``low`` to ``high``, even if those are equal or missing."""
    varies = high - low > 1e-9 * max(abs(low), abs(high))
    return ScalarMappable(Normalize(low, high) if varies else Normalize(0, 1), colours)


def signed_scale(values: Any, least: float = 0, colours: str = "RdBu_r") -> ScalarMappable:
    """Blue to red around 0, up to a round number that holds the values and ``least``."""
    limit = max(largest(values), least) or 1.0
    unit = 10.0 ** math.floor(math.log10(limit))
    limit = unit * next(
        step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if step * unit >= limit * (1 - 1e-9)
    )
    return colour_scale(-limit, limit, colours)


def largest(values: Any) -> float:
    """The largest finite magnitude, or 0."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return float(sizes[np.isfinite(sizes)].max(initial=0))


def places(labels: Sequence[str]) -> FloatArray:
    """(n, 2): where each electrode or cortical region is drawn; NaN for other names."""
    return np.array([_place(label) for label in labels]).reshape(-1, 2)


def can_map(labels: Sequence[str]) -> bool:
    """Whether enough of the channels have a known place."""
    return bool(np.isfinite(places(labels)[:, 0]).sum() >= max(_FEWEST_FOR_MAP, len(labels) / 2))


def is_region(label: str) -> bool:
    return label.endswith(("-lh", "-rh")) and label in _region_places()


def scalp_map(
    axes: Axes,
    labels: Sequence[str],
    values: FloatArray,
    scale: ScalarMappable,
    marked: Collection[str] = (),
    mark_size: float = 4.5,
) -> None:
    """Values inside the head; as bars, if too few of the channels have a known place.

    Parameters
    ----------
    values : (n_channels,)
    marked
        The channels at which a test is significant.
    """
    from mne.viz import plot_topomap

    xy = places(labels)
    known = np.isfinite(xy[:, 0]) & np.isfinite(values)
    if not can_map(labels) or known.sum() < _FEWEST_FOR_MAP:
        _bars(axes, labels, values, scale, marked)
        return
    if is_region(labels[0]):
        _draw_head(axes)
        x, y = xy[known].T
        axes.scatter(x, y, c=scale.to_rgba(values[known]), s=14, edgecolors="0.3", lw=0.2)
    else:
        look = {"cmap": scale.cmap, "cnorm": scale.norm, "contours": 0, "sensors": False, "res": 48}
        # Beyond the electrodes, a change fades to none rather than being carried to the rim.
        look["border"] = "mean" if sum(scale.get_clim()) else 0
        with _no_window():
            plot_topomap(
                values[known],
                xy[known],
                axes=axes,
                sphere=_HEAD,
                extrapolate="head",
                # A cubic surface overshoots, and draws foci where there is no electrode.
                image_interp="linear",
                show=False,
                **look,
            )
        for outline in axes.lines:
            outline.set_linewidth(0.7)
        axes.plot(*xy[known].T, ".", color="0.1", markersize=2 if len(labels) < 40 else 1, zorder=5)
        _frame(axes)
    sure = known & np.isin(labels, list(marked))
    size = mark_size * (1 if len(labels) < 40 else 0.6)
    axes.plot(*xy[sure].T, markersize=size, zorder=6, **MARK if size > 3 else SMALL_MARK)


def arrows(
    axes: Axes,
    labels: Sequence[str],
    links: pd.DataFrame,
    scale: ScalarMappable,
    every_name: bool = True,
) -> None:
    """An arrow for each row of (source, target, strength)."""
    starts, ends = _nodes(axes, labels, links, every_name)
    if not len(links):
        return
    along = (ends - starts) / np.maximum(np.linalg.norm(ends - starts, axis=1), 1e-9)[:, None]
    # Opposite arrows pass on either side, and both stop short of the names.
    gap = np.minimum(0.11, np.linalg.norm(ends - starts, axis=1) / 4)[:, None] * along
    starts, spans = starts + gap + 0.015 * along[:, ::-1] * (1, -1), ends - starts - 2 * gap
    look: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 4.5}
    colours = scale.to_rgba(links.iloc[:, 2].to_numpy())
    axes.quiver(*starts.T, *spans.T, color=colours, width=0.009, zorder=4, **look)


def network(
    axes: Axes,
    labels: Sequence[str],
    links: pd.DataFrame,
    scale: ScalarMappable,
    every_name: bool = True,
) -> None:
    """A line for each row of (source, target, strength). Lines bend, so that none hides another."""
    starts, ends = _nodes(axes, labels, links, every_name)
    spans = ends - starts
    sideways = spans[:, ::-1] * (1, -1)
    inward = np.where((sideways * (starts + ends)).sum(axis=1, keepdims=True) > 0, -1, 1)
    along = np.linspace(0, 1, 12)[:, None, None]
    curves = starts + along * spans + 0.55 * along * (1 - along) * inward * sideways
    colours = scale.to_rgba(links.iloc[:, 2].to_numpy(float))
    lines = LineCollection(list(curves.swapaxes(0, 1)), colors=colours, linewidths=1.8, zorder=1)
    axes.add_collection(lines)


def pair_matrix(
    table: pd.DataFrame, labels: Sequence[str], column: str, directed: bool
) -> FloatArray:
    """``column`` as [source, target]; NaN for pairs that the table lacks."""
    index = {label: i for i, label in enumerate(labels)}
    sources, targets = (table[end].map(index).to_numpy(int) for end in ("source", "target"))
    matrix = np.full((len(labels), len(labels)), np.nan)
    matrix[sources, targets] = table[column]
    if not directed:
        matrix[targets, sources] = table[column]
    return matrix


def draw_matrix(
    axes: Axes,
    labels: Sequence[str],
    matrix: FloatArray,
    scale: ScalarMappable,
    marked: FloatArray | None = None,
) -> None:
    """A square of pairs, with as many names as fit, and a mark where ``marked`` is 1."""
    axes.imshow(scale.to_rgba(matrix), interpolation="nearest")
    named = range(0, len(labels), (len(labels) - 1) // _MOST_MATRIX_NAMES + 1)
    names = [literal(_short(labels[i])) for i in named]
    axes.set_xticks(named, names, rotation=90, fontsize=8)
    axes.set_yticks(named, names, fontsize=8)
    if marked is not None:
        sources, targets = np.nonzero(marked == 1)
        axes.plot(targets, sources, markersize=min(5, 60 / len(labels)), **SMALL_MARK)


@contextmanager
def _no_window() -> Iterator[None]:
    """MNE asks matplotlib for its backend even if nothing is shown, and that would load Qt."""
    settings: Any = matplotlib.rcParams
    chosen = settings._get("backend")
    settings._set("backend", "agg")
    try:
        yield
    finally:
        settings._set("backend", chosen)


def _bars(
    axes: Axes,
    labels: Sequence[str],
    values: FloatArray,
    scale: ScalarMappable,
    marked: Collection[str],
) -> None:
    axes.set_axis_off()
    inner, shown = axes.inset_axes((0.27, 0.3, 0.7, 0.66)), np.where(np.isfinite(values), values, 0)
    inner.bar(range(len(labels)), shown, color=scale.to_rgba(shown), edgecolor="0.4", lw=0.5)
    sure = np.flatnonzero(np.isin(labels, list(marked)))
    inner.plot(sure, shown[sure], markersize=4, **MARK)
    named = range(0, len(labels), len(labels) // 8 + 1)
    inner.set_xticks(named, [literal(_short(labels[i])) for i in named], rotation=90)
    inner.set_ylim(scale.get_clim())
    inner.tick_params(labelsize=8, length=2, pad=1)
    inner.spines[["top", "right"]].set_visible(False)


def _short(label: str) -> str:
    return label if len(label) <= 6 else f"{label[:3]}…{label[-2:]}"


def _nodes(
    axes: Axes, labels: Sequence[str], links: pd.DataFrame, every_name: bool
) -> tuple[FloatArray, FloatArray]:
    """Draw the channels, on the head or else around a ring, and give the links' two ends."""
    xy = places(labels)
    if np.isfinite(xy).all():
        _draw_head(axes)
    else:
        angles = np.pi / 2 - 2 * np.pi * np.arange(len(labels)) / len(labels)
        xy = np.column_stack([np.cos(angles), np.sin(angles)])
        _frame(axes)
    index = {label: i for i, label in enumerate(labels)}
    sources, targets = (links.iloc[:, end].map(index).to_numpy(int) for end in (0, 1))
    # Where there is no room for every name, only linked channels get theirs.
    named = {*range(len(labels))} if every_name and len(labels) <= 21 else {*sources, *targets}
    named = set() if is_region(labels[0]) else named
    axes.plot(*np.delete(xy, list(named), axis=0).T, ".", color="0.5", markersize=2.5)
    backing = {"facecolor": "white", "alpha": 0.8, "pad": 0.3, "linewidth": 0}
    look: dict[str, Any] = {"ha": "center", "va": "center", "bbox": backing, "in_layout": False}
    for i in sorted(named):
        axes.text(xy[i, 0], xy[i, 1], literal(labels[i]), fontsize=SMALL - 0.5, **look)
    return xy[sources], xy[targets]


def _place(label: str) -> FloatArray:
    if is_region(label):
        return _region_places()[label]
    if (xy := flat_position(label)) is None:
        return np.full(2, np.nan)
    radius = np.hypot(*xy)
    return xy / radius * np.interp(radius, *_RADII)


@functools.cache
def _region_places() -> dict[str, FloatArray]:
    from bci_rt.analysis.regions.anatomy import template_cortex

    cortex = template_cortex()
    flat = (cortex.centres_mm()[:, :2] - HEAD_CENTRE_M[:2] * 1000) / (66, 80)
    return dict(zip(cortex.names, flat, strict=True))


def _draw_head(axes: Axes) -> None:
    axes.add_patch(Circle((0, 0), _HEAD, fill=False, color="0.2", linewidth=0.7))
    axes.plot([-0.2, 0, 0.2], [_HEAD - 0.02, _HEAD + 0.17, _HEAD - 0.02], color="0.2", lw=0.7)
    _frame(axes)


def _frame(axes: Axes) -> None:
    axes.set(xlim=(-_FRAME, _FRAME), ylim=(-_FRAME, _FRAME), aspect="equal", xticks=[], yticks=[])
    axes.set_frame_on(False)
