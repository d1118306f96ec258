"""Pieces that several scenes share."""

import math
from collections.abc import Iterator

from PyQt6.QtGui import QPainterPath

from bci_rt.ui.participant.canvas import Canvas, Fill, around


def ridge(canvas: Canvas, y: float, height: float, length: float, phase: float, fill: Fill) -> None:
    """Rolling hills from about ``y`` to the bottom of the screen."""
    view = canvas.view
    top = []
    for x in range(int(view.left()) - 10, int(view.right()) + 20, 10):
        turn = x / length + phase
        top.append((float(x), y - height * (math.sin(turn) + 0.45 * math.sin(2.3 * turn + 1))))
    bottom = view.bottom() + 10
    canvas.polygon([*top, (top[-1][0], bottom), (top[0][0], bottom)], fill)


def cloud(canvas: Canvas, x: float, y: float, size: float, fill: Fill) -> None:
    parts = QPainterPath()
    parts.addRoundedRect(around(x, y, 3.4 * size, 0.8 * size), 0.4 * size, 0.4 * size)
    for across, up, width in ((-0.6, 0.35, 1.2), (0.35, 0.5, 1.6)):
        parts.addEllipse(around(x + across * size, y - up * size, width * size, width * size))
    parts.setFillRule(parts.fillRule().WindingFill)
    canvas.shape(parts, fill)


def star(canvas: Canvas, x: float, y: float, radius: float, fill: Fill) -> None:
    corners = ((math.pi * i / 5, radius * (0.48 if i % 2 else 1)) for i in range(10))
    canvas.polygon([(x + r * math.sin(turn), y - r * math.cos(turn)) for turn, r in corners], fill)


def passing(canvas: Canvas, shift: float, spacing: float) -> Iterator[tuple[int, float]]:
    """The number and x of each thing in an endless row that has moved left by ``shift``."""
    first = math.floor((canvas.view.left() + shift) / spacing) - 1
    for number in range(first, first + math.ceil(canvas.view.width() / spacing) + 3):
        yield number, number * spacing - shift


def scatter(number: int) -> float:
    """A fixed, irregular value from 0 to 1 for each number."""
    return math.sin(number * 12.9898) * 43758.5453 % 1
