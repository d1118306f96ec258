"""Scalp maps, arrows and matrices. Heads are seen from above, with the nose up."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import position
from bci_rt.reports.page import literal

#: The middle of the standard head in metres, and the radius it is drawn with.
_CENTRE = np.array([0.0, -0.016, 0.0])
_HEAD, _FRAME = 1.15, 1.36
_FEWEST_FOR_MAP = 5
#: A map reaches this far beyond the outermost electrodes, and this far into a hole among them.
_MARGIN, _REACH = 0.1, 0.45


def grid(
    rows: int, columns: int, height: float, width: float = 9, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) axes; sizes are in inches."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for panel in axes.flat:
        panel.tick_params(labelsize=8)
    return figure, axes


def panels(count: int, across: int, height: float, width: float) -> tuple[Figure, list[Axes]]:
    """``count`` panels in rows of ``across``; the sizes are each one's."""
    across = min(across, count)
    down = -(-count // across)
    figure, axes = grid(down, across, height * down, min(9, width * across))
    for unused in axes.flat[count:]:
        unused.remove()
    return figure, list(axes.flat[:count])


def colour_scale(low: float, high: float, colours: str = "viridis") -> ScalarMappable:
    """Colours for values from ``low`` to ``high``, even if those are equal or missing."""
    return ScalarMappable(Normalize(low, high) if high - low > 1e-9 else Normalize(0, 1), colours)


def largest(values: Any) -> float:
    """The largest finite magnitude, or 0."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return float(sizes[np.isfinite(sizes)].max(initial=0))


def places(labels: Sequence[str]) -> FloatArray:
    """(n, 2): where each electrode or cortical region is drawn; NaN for other names."""
    return np.array([_place(label) for label in labels])


def scalp_map(axes: Axes, labels: Sequence[str], values: FloatArray, scale: ScalarMappable) -> None:
    """Values over the head; as bars, if too few of the channels have a known place."""
    xy = places(labels)
    known = np.isfinite(xy[:, 0]) & np.isfinite(values)
    if known.sum() < max(_FEWEST_FOR_MAP, len(labels) / 2):
        shown = np.where(np.isfinite(values), values, 0)
        axes.bar(range(len(labels)), shown, color=scale.to_rgba(shown), edgecolor="0.4", lw=0.5)
        named = range(0, len(labels), len(labels) // 12 + 1)
        axes.set_xticks(named, [literal(labels[i]) for i in named], rotation=90, fontsize=7)
        return
    _draw_head(axes)
    if _is_region(labels[0]):
        x, y = xy[known].T
        axes.scatter(x, y, c=scale.to_rgba(values[known]), s=36, edgecolors="0.3", lw=0.3)
        return
    field = _interpolated(xy[known], values[known])
    image = axes.imshow(scale.to_rgba(field), extent=(-_FRAME, _FRAME) * 2, origin="lower")
    _frame(axes)
    image.set_clip_path(Polygon(_outline(xy[known]), transform=axes.transData))
    axes.plot(*xy[known].T, ".", color="0.1", markersize=1.5)


def arrows(
    axes: Axes, labels: Sequence[str], links: pd.DataFrame, scale: ScalarMappable, size: float = 1
) -> None:
    """An arrow for each row of (source, target, strength). ``size`` scales the names."""
    starts, ends = _nodes(axes, labels, links, size)
    if not len(links):
        return
    along = (ends - starts) / np.maximum(np.linalg.norm(ends - starts, axis=1), 1e-9)[:, None]
    # Opposite arrows pass on either side, and both stop short of the names.
    gap = np.minimum(0.09, np.linalg.norm(ends - starts, axis=1) / 4)[:, None] * along
    starts, spans = starts + gap + 0.015 * along[:, ::-1] * (1, -1), ends - starts - 2 * gap
    look: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "headwidth": 5}
    axes.quiver(
        *starts.T, *spans.T, color=scale.to_rgba(links.iloc[:, 2].to_numpy()), width=0.006, **look
    )


def network(
    axes: Axes, labels: Sequence[str], links: pd.DataFrame, scale: ScalarMappable, size: float = 1
) -> None:
    """A line for each row of (source, target, strength, width)."""
    lines = list(np.stack(_nodes(axes, labels, links, size), axis=1))
    colours = scale.to_rgba(links.iloc[:, 2].to_numpy(float))
    axes.add_collection(
        LineCollection(lines, colors=colours, linewidths=links.iloc[:, 3], zorder=1)
    )


def _nodes(
    axes: Axes, labels: Sequence[str], links: pd.DataFrame, size: float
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
    points = size * (6 if len(labels) > 24 else 9)
    # Where there is no room for every name, only linked channels get theirs.
    named = set() if _is_region(labels[0]) else {*range(len(labels))}
    if points < 5:
        named, points = named & {*sources, *targets}, 5
    axes.plot(*np.delete(xy, list(named), axis=0).T, ".", color="0.6", markersize=2)
    backing = {"facecolor": "white", "alpha": 0.7, "pad": 0.4, "linewidth": 0}
    look: dict[str, Any] = {"fontsize": points, "ha": "center", "va": "center", "bbox": backing}
    for i in sorted(named):
        axes.text(xy[i, 0], xy[i, 1], literal(labels[i]), in_layout=False, **look)
    return xy[sources], xy[targets]


def pair_matrix(
    table: pd.DataFrame, labels: Sequence[str], column: str, directed: bool
) -> FloatArray:
    """``column`` as [source, target]; NaN for pairs that the table lacks."""
    index = {label: i for i, label in enumerate(labels)}
    sources, targets = (table[end].map(index).to_numpy() for end in ("source", "target"))
    matrix = np.full((len(labels), len(labels)), np.nan)
    matrix[sources, targets] = table[column]
    if not directed:
        matrix[targets, sources] = table[column]
    return matrix


def draw_matrix(
    axes: Axes, labels: Sequence[str], matrix: FloatArray, scale: ScalarMappable
) -> None:
    """A square of pairs, with as many names as fit."""
    axes.imshow(scale.to_rgba(matrix), interpolation="nearest")
    named = range(0, len(labels), (len(labels) - 1) // 34 + 1)
    names = [literal(labels[i]) for i in named]
    size = 4.5 if len(names) > 22 else 6 if len(names) > 12 else 8
    axes.set_xticks(named, names, rotation=90, fontsize=size)
    axes.set_yticks(named, names, fontsize=size)


def _is_region(label: str) -> bool:
    return label.endswith(("-lh", "-rh")) and label in _region_places()


def _place(label: str) -> FloatArray:
    if _is_region(label):
        return _region_places()[label]
    if (xyz := position(label)) is None:
        return np.full(2, np.nan)
    x, y, z = xyz - _CENTRE
    radius = min(np.arctan2(np.hypot(x, y), z) / (np.pi / 2), _HEAD + 0.1)
    return np.array([x, y]) / np.hypot(x, y) * radius


@functools.cache
def _region_places() -> dict[str, FloatArray]:
    from bci_rt.analysis.regions.anatomy import template_cortex

    cortex = template_cortex()
    flat = (cortex.centres_mm()[:, :2] - _CENTRE[:2] * 1000) / (66, 80)
    return dict(zip(cortex.names, flat, strict=True))


def _interpolated(xy: FloatArray, values: FloatArray) -> FloatArray:
    from scipy.interpolate import RBFInterpolator

    steps = np.linspace(-_FRAME, _FRAME, 73)
    points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    # The linear kernel does not overshoot between electrodes as splines do.
    field = RBFInterpolator(xy, values, kernel="linear", smoothing=1e-6)(points)
    field[np.linalg.norm(points[:, None] - xy, axis=2).min(axis=1) > _REACH] = np.nan
    return field.reshape(steps.size, -1)


def _outline(xy: FloatArray) -> FloatArray:
    """The corners of the smallest convex shape that holds each electrode with its margin."""
    from scipy.spatial import ConvexHull

    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    around = (xy[:, None] + _MARGIN * np.column_stack([np.cos(angles), np.sin(angles)])).reshape(
        -1, 2
    )
    return around[ConvexHull(around).vertices]


def _draw_head(axes: Axes) -> None:
    axes.add_patch(Circle((0, 0), _HEAD, fill=False, color="0.3", linewidth=0.8))
    axes.plot([-0.13, 0, 0.13], [_HEAD - 0.01, _HEAD + 0.13, _HEAD - 0.01], color="0.3", lw=0.8)
    _frame(axes)


def _frame(axes: Axes) -> None:
    axes.set(xlim=(-_FRAME, _FRAME), ylim=(-_FRAME, _FRAME), aspect="equal", xticks=[], yticks=[])
    axes.set_frame_on(False)
