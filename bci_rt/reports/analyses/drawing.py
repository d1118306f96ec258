"""Scalp maps, arrows and matrices. Heads are seen from above, with the nose up."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import position
from bci_rt.reports.page import COLOURS, literal

#: The middle of the standard head in metres, and the radius it is drawn with.
_CENTRE = np.array([0.0, -0.016, 0.0])
_HEAD = 1.15
_FEWEST_FOR_MAP = 5
#: A map is left blank farther than this from every electrode.
_REACH = 0.65


def grid(
    rows: int, columns: int, height: float, width: float = 9, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) axes; sizes are in inches."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for panel in axes.flat:
        panel.tick_params(labelsize=8)
    return figure, axes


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
    image = axes.imshow(scale.to_rgba(field), extent=(-_HEAD, _HEAD) * 2, origin="lower")
    image.set_clip_path(Circle((0, 0), _HEAD, transform=axes.transData))
    axes.plot(*xy[known].T, ".", color="0.1", markersize=1.5)


def arrows(axes: Axes, labels: Sequence[str], links: pd.DataFrame, scale: ScalarMappable) -> None:
    """An arrow for each row of (source, target, strength): on the head, or else around a ring."""
    xy = places(labels)
    if np.isfinite(xy).all():
        _draw_head(axes)
    else:
        angles = np.pi / 2 - 2 * np.pi * np.arange(len(labels)) / len(labels)
        xy = np.column_stack([np.cos(angles), np.sin(angles)])
        _frame(axes)
    where = dict(zip(labels, map(tuple, xy), strict=True))
    style: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12"}
    for source, target, strength in links.itertuples(index=False):
        look: dict[str, Any] = {"color": scale.to_rgba(strength), "mutation_scale": 11, "lw": 1.2}
        axes.add_patch(
            FancyArrowPatch(where[source], where[target], shrinkA=7, shrinkB=8, **style, **look)
        )
    if _is_region(labels[0]):
        axes.plot(*xy.T, ".", color=COLOURS[-1])
        return
    size = 6 if len(labels) > 24 else 9
    for label, (x, y) in where.items():
        axes.text(x, y, literal(label), fontsize=size, ha="center", va="center")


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

    steps = np.linspace(-_HEAD, _HEAD, 64)
    points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    # The linear kernel does not overshoot between electrodes as splines do.
    field = RBFInterpolator(xy, values, kernel="linear", smoothing=1e-6)(points)
    field[np.linalg.norm(points[:, None] - xy, axis=2).min(axis=1) > _REACH] = np.nan
    return field.reshape(steps.size, -1)


def _draw_head(axes: Axes) -> None:
    axes.add_patch(Circle((0, 0), _HEAD, fill=False, color="0.3", linewidth=0.8))
    axes.plot([-0.13, 0, 0.13], [_HEAD - 0.01, _HEAD + 0.13, _HEAD - 0.01], color="0.3", lw=0.8)
    _frame(axes)


def _frame(axes: Axes) -> None:
    axes.set(xlim=(-1.32, 1.32), ylim=(-1.32, 1.32), aspect="equal", xticks=[], yticks=[])
    axes.set_frame_on(False)
