"""Figures for a journal's column.

A figure is drawn `WIDTH` inches wide, with text of 8 to 10 points. In a column of 89 mm, that text
is 5.6 to 7 points.
"""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from bci_rt.reports.page import literal

WIDTH = 5.0
#: The size of ticks and notes, and of titles and the axes' labels, in points.
SMALL, NORMAL = 8.5, 9.5
_LINE, _LETTER = 0.16, 0.074


def grid(
    rows: int, columns: int, height: float, width: float = WIDTH, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) axes for curves and points; sizes are in inches."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for panel in axes.flat:
        panel.tick_params(labelsize=SMALL)
        panel.spines[["top", "right"]].set_visible(False)
        for label in (panel.xaxis.label, panel.yaxis.label):
            label.set_fontsize(NORMAL)
    return figure, axes


def panels(count: int, across: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """``count`` panels in rows of ``across``; ``height`` is each row's."""
    across = min(across, count)
    down = -(-count // across)
    figure, axes = grid(down, across, height * down, **sharing)
    for unused in axes.flat[count:]:
        unused.remove()
    return figure, list(axes.flat[:count])


def wrapped(text: str, inches: float) -> str:
    """A title or a user's text, in lines that fit."""
    letters = max(8, int(inches / _LETTER))
    return "\n".join(textwrap.fill(line, letters) for line in literal(text).split("\n"))


def legend_above(figure: Figure, source: Axes, across: int = 3) -> None:
    """The key of one panel's curves, where it covers none of them."""
    handles, labels = source.get_legend_handles_labels()
    if handles:
        look: dict[str, Any] = {"frameon": False, "fontsize": SMALL, "columnspacing": 1.2}
        figure.legend(handles, labels, loc="outside upper center", ncols=across, **look)


class Bar(NamedTuple):
    """A colour bar under ``columns`` columns of a `Stack`."""

    scale: ScalarMappable
    label: str
    columns: int
    extend: Any = "neither"


class Stack:
    """A figure of equal columns, built from the top down, for heads and other images.

    Its places are fixed, since a layout engine takes seconds for many panels, and moves round ones
    away from their titles. Sizes are in inches.
    """

    def __init__(
        self, across: int, left: float = 0.05, gap: float = 0.06, most: float = 2.3
    ) -> None:
        room = WIDTH - left - 0.05
        self.cell = min(most, (room - gap * (across - 1)) / across)
        self._left = left + (room - across * self.cell - gap * (across - 1)) / 2
        self._across, self._gap, self._down = across, gap, 0.05
        self._figure = Figure((WIDTH, 1))
        self._axes: list[tuple[Axes, float, float, float, float]] = []
        self._texts: list[tuple[Text, float, float]] = []

    def heading(self, text: str, weight: str = "bold") -> None:
        """A line over or under all the columns."""
        self._write([(self._x(0) + self._span(self._across) / 2, wrapped(text, 4.1))], weight)

    def titles(self, texts: Sequence[str]) -> None:
        """A title for each column."""
        lines = [wrapped(text, self.cell + self._gap) for text in texts]
        self._write([(self._x(n) + self.cell / 2, line) for n, line in enumerate(lines)], "normal")

    def row(self, count: int, height: float | None = None, below: float = 0.04) -> list[Axes]:
        """``count`` panels, square unless ``height`` is given, with room ``below`` for ticks."""
        height = height or self.cell
        found = [self._add(self._x(n), self.cell, height) for n in range(count)]
        self._down += height + below
        return found

    def bars(self, bars: Sequence[Bar]) -> None:
        """Colour bars side by side, from the first column on."""
        first, lines = 0, 0
        self._down += 0.05
        for scale, label, columns, extend in bars:
            room = self._span(columns)
            width = min(2.6, 0.8 * room)
            axes = self._add(self._x(first) + (room - width) / 2, width, 0.09)
            bar = self._figure.colorbar(scale, axes, orientation="horizontal", extend=extend)
            bar.locator = MaxNLocator(4 if width > 1.7 else 2, steps=[1, 2, 2.5, 4, 5, 10])
            bar.formatter = StrMethodFormatter("{x:g}")
            if label:
                bar.set_label(label := wrapped(label, room), fontsize=NORMAL, labelpad=2)
                lines = max(lines, label.count("\n") + 1)
            first += columns
        self._down += 0.36 + _LINE * lines

    def finish(self) -> Figure:
        height = self._down + 0.02
        self._figure.set_figheight(height)
        for axes, x, top, width, tall in self._axes:
            axes.set_position((x / WIDTH, 1 - (top + tall) / height, width / WIDTH, tall / height))
        for text, x, bottom in self._texts:
            text.set_position((x / WIDTH, 1 - bottom / height))
        return self._figure

    def _x(self, column: int) -> float:
        return self._left + column * (self.cell + self._gap)

    def _span(self, columns: int) -> float:
        return columns * (self.cell + self._gap) - self._gap

    def _add(self, x: float, width: float, height: float) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1))
        axes.tick_params(labelsize=SMALL, length=2.5, pad=2)
        self._axes.append((axes, x, self._down, width, height))
        return axes

    def _write(self, texts: Sequence[tuple[float, str]], weight: str) -> None:
        if not any(text for __, text in texts):
            return
        self._down += 0.03 + _LINE * max(text.count("\n") + 1 for __, text in texts)
        look: dict[str, Any] = {"ha": "center", "va": "bottom", "size": NORMAL, "weight": weight}
        self._texts += [(self._figure.text(0, 0, text, **look), x, self._down) for x, text in texts]
        self._down += 0.03
