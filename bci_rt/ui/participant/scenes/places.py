"""The places of the balloon's journey, and where on it so many points are."""

from collections.abc import Callable
from typing import NamedTuple

from PyQt6.QtCore import QRectF

from bci_rt.core.messages import later
from bci_rt.ui.participant.canvas import GOLD, WHITE, Canvas, around

#: At the usual reward rate, that is a place in each block, and a star every twenty seconds.
POINTS_TO_A_PLACE, POINTS_TO_A_STAR = 120, 10
_WALL, _ROOF, _STONE, _WOOD, _SHADE = "#f3e6cf", "#b5523b", "#b9c0cc", "#6b4a2e", "#34425a"
_PINE, _LEAF, _WATER = "#1f6652", "#3f9160", "#5fb0de"


class Place(NamedTuple):
    #: Marked with `later`.
    name: str
    #: The colour of the land around it.
    ground: str
    #: Draws it standing on (0, 0), within 170 to either side and 240 upward.
    landmark: Callable[[Canvas], None]


def place(number: int) -> Place:
    """The journey starts at place 0, and goes round again after the last."""
    return PLACES[number % len(PLACES)]


def reached(points: float) -> int:
    return int(points // POINTS_TO_A_PLACE)


def stars(points: float) -> int:
    return int(points // POINTS_TO_A_STAR)


def draw_landmark(canvas: Canvas, number: int, x: float, y: float, scale: float) -> None:
    canvas.painter.save()
    canvas.painter.translate(x, y)
    canvas.painter.scale(scale, scale)
    place(number).landmark(canvas)
    canvas.painter.restore()


def _wall(
    canvas: Canvas, x: float, width: float, height: float, fill: str, base: float = 0
) -> None:
    canvas.box(QRectF(x - width / 2, -base - height, width, height), fill)


def _peak(
    canvas: Canvas, x: float, width: float, height: float, fill: str, base: float = 0
) -> None:
    canvas.polygon([(x - width / 2, -base), (x, -base - height), (x + width / 2, -base)], fill)


def _tower(canvas: Canvas, foot: float, top: float, low: float, high: float, fill: str) -> None:
    canvas.polygon([(-foot, -low), (-top, -high), (top, -high), (foot, -low)], fill)


def _village(canvas: Canvas) -> None:
    for x, width, height in ((-10, 52, 150), (-105, 96, 66), (85, 120, 78)):
        _wall(canvas, x, width, height, _WALL)
        _peak(canvas, x, width + 22, 56, _ROOF, height)
        _wall(canvas, x, 20, 26, _SHADE, height - 42)


def _windmill(canvas: Canvas) -> None:
    _tower(canvas, 50, 30, 0, 140, _WALL)
    _peak(canvas, 0, 76, 44, _ROOF, 140)
    _wall(canvas, 0, 24, 40, _WOOD)
    for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        canvas.line((0, -146), (80 * x, -146 + 80 * y), _WOOD, 6)
        sail = (
            (22, 22),
            (80, 80),
            (80 + 18 * x * y, 80 - 18 * x * y),
            (22 + 18 * x * y, 22 - 18 * x * y),
        )
        canvas.polygon([(x * a, -146 + y * b) for a, b in sail], WHITE)


def _forest(canvas: Canvas) -> None:
    for x, size, fill in (
        (-50, 1.0, _PINE),
        (115, 0.75, _PINE),
        (-120, 0.65, _LEAF),
        (40, 0.85, _LEAF),
    ):
        _wall(canvas, x, 14, 40, _WOOD)
        for width, base in ((120, 30), (96, 85), (70, 135)):
            _peak(canvas, x, width * size, 95 * size, fill, base * size)


def _bridge(canvas: Canvas) -> None:
    canvas.box(around(0, -6, 330, 30), _WATER, 15)
    for x in (-80, 80):
        _wall(canvas, x, 16, 190, _ROOF)
        for reach in (-80, -42, 42, 80):
            canvas.line((x, -180), (x + reach, -66), _WALL, 3)
    _wall(canvas, 0, 340, 14, _ROOF, 54)


def _castle(canvas: Canvas) -> None:
    _wall(canvas, 0, 220, 90, "#98a1b3")
    for x, width, height in ((-115, 56, 130), (115, 56, 130), (0, 76, 170)):
        _wall(canvas, x, width, height, _STONE)
        _peak(canvas, x, width + 18, 62, "#3d5f9e", height)
        _wall(canvas, x, 12, 26, _SHADE, height - 48)
    canvas.box(around(0, -28, 40, 56), _WOOD, 12)


def _lighthouse(canvas: Canvas) -> None:
    for way in (-1, 1):
        canvas.polygon([(0, -184), (way * 160, -214), (way * 160, -154)], "#80fff3c4")
    for i, fill in enumerate((WHITE, _ROOF, WHITE, _ROOF)):
        _tower(canvas, 42 - 5 * i, 37 - 5 * i, 42 * i, 42 * (i + 1), fill)
    _wall(canvas, 0, 32, 30, GOLD, 168)
    _peak(canvas, 0, 56, 30, _SHADE, 198)


def _island(canvas: Canvas) -> None:
    canvas.box(around(0, -12, 280, 44), "#f0d9a0", 22)
    for foot, x, y in ((-20, -60, -190), (30, 78, -140)):
        canvas.line((foot, -20), (x, y), _WOOD, 13)
        for across, down in ((-82, 34), (-64, -24), (6, -50), (66, -22), (80, 36)):
            middle = x + across / 2, y + down / 2 - 24
            canvas.polygon([(x, y + 6), middle, (x + across, y + down)], _LEAF)


def _pyramids(canvas: Canvas) -> None:
    for x, width, height in ((90, 160, 115), (-40, 260, 190)):
        _peak(canvas, x, width, height, "#f2d08a")
        canvas.polygon([(x + width / 8, 0), (x, -height), (x + width / 2, 0)], "#c99a52")


def _volcano(canvas: Canvas) -> None:
    for x, y, radius in ((4, -178, 20), (26, -204, 26), (62, -214, 22)):
        canvas.disc(x, y, radius, "#cfd3dc")
    _tower(canvas, 170, 34, 0, 156, "#5a4a52")
    lava = [(-34, -156), (34, -156), (56, -126), (24, -134), (6, -84), (-14, -132), (-50, -134)]
    canvas.polygon(lava, "#ff8a5c")


def _mountains(canvas: Canvas) -> None:
    for x, width, height, fill in ((70, 200, 170, "#6c7fa3"), (-40, 260, 235, "#8496b8")):
        _peak(canvas, x, width, height, fill)
        _peak(canvas, x, 0.36 * width, 0.36 * height, WHITE, 0.64 * height)


def _city(canvas: Canvas) -> None:
    for x, height, fill in (
        (-120, 110, _STONE),
        (-42, 225, _SHADE),
        (36, 150, "#7d8dab"),
        (114, 185, _SHADE),
    ):
        _wall(canvas, x, 72, height, fill)
        for floor in range(24, height - 20, 40):
            _wall(canvas, x, 46, 12, "#fff3c4", floor)


def _observatory(canvas: Canvas) -> None:
    canvas.line((10, -130), (96, -206), _SHADE, 28)
    canvas.disc(0, -88, 84, WHITE)
    _wall(canvas, 0, 190, 88, _STONE)
    _wall(canvas, 0, 204, 12, _SHADE, 82)
    _wall(canvas, 0, 30, 50, _SHADE)


PLACES = (
    Place(later("The village"), "#5c9a63", _village),
    Place(later("The windmill"), "#b3a64e", _windmill),
    Place(later("The forest"), "#2f7557", _forest),
    Place(later("The bridge"), "#4f9484", _bridge),
    Place(later("The castle"), "#6f9455", _castle),
    Place(later("The lighthouse"), "#3f7f9e", _lighthouse),
    Place(later("The island"), "#2b8fbd", _island),
    Place(later("The pyramids"), "#cfa863", _pyramids),
    Place(later("The volcano"), "#7a5c58", _volcano),
    Place(later("The mountains"), "#b9cbe0", _mountains),
    Place(later("The city"), "#5b6b88", _city),
    Place(later("The observatory"), "#5f6f9e", _observatory),
)
