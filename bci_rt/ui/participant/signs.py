"""Signs that say without words what to do and how it went, for people with aphasia."""

from PyQt6.QtGui import QPainterPath

from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SLATE, SOFT, WHITE, Canvas, around


def cross(canvas: Canvas, x: float = 0, y: float = 0, size: float = 150) -> None:
    canvas.box(around(x, y, size, 14), WHITE, 3)
    canvas.box(around(x, y, 14, size), WHITE, 3)


def rest(canvas: Canvas, x: float, y: float, radius: float) -> None:
    """The pause sign of a music player."""
    canvas.disc(x, y, radius, SKY)
    for way in (-1, 1):
        canvas.box(around(x + way * 0.28 * radius, y, 0.3 * radius, radius), DARK, 0.07 * radius)


def success(canvas: Canvas, x: float, y: float, radius: float) -> None:
    """A tick."""
    canvas.disc(x, y, radius, GOLD)
    corner = x - 0.12 * radius, y + 0.36 * radius
    for across, down in ((-0.46, 0.02), (0.48, -0.34)):
        canvas.line(corner, (x + across * radius, y + down * radius), DARK, 0.2 * radius)


def miss(canvas: Canvas, x: float, y: float, radius: float) -> None:
    """A dash on the grey that a run's row of dots has for a miss. A cross would mean "look"."""
    canvas.disc(x, y, radius, SLATE)
    canvas.line((x - 0.42 * radius, y), (x + 0.42 * radius, y), WHITE, 0.2 * radius)


def unclear(canvas: Canvas, x: float, y: float, radius: float) -> None:
    canvas.disc(x, y, radius, SLATE)
    canvas.text(around(x, y, 2 * radius, 2 * radius), "?", round(1.3 * radius), bold=True)


def eye(canvas: Canvas, x: float, y: float) -> None:
    lids = QPainterPath()
    lids.moveTo(x - 70, y)
    lids.quadTo(x, y - 76, x + 70, y)
    lids.quadTo(x, y + 76, x - 70, y)
    canvas.shape(lids, WHITE)
    canvas.disc(x, y, 30, SKY)
    canvas.disc(x, y, 14, DARK)


def look_at_cross(canvas: Canvas, y: float) -> None:
    eye(canvas, -140, y)
    for x in range(-44, 70, 26):
        canvas.disc(x, y, 5, SOFT)
    cross(canvas, 140, y, 100)
