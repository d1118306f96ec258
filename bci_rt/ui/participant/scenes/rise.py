"""Rise: a balloon whose height is the feedback. Above the dotted line it is rewarded."""

import math

from PyQt6.QtGui import QPainterPath

from bci_rt.ui.participant.canvas import GOLD, WHITE, Canvas, around, downwards, faded
from bci_rt.ui.participant.scenes.landscape import cloud, passing, ridge, scatter
from bci_rt.ui.participant.scenes.motion import REWARD, Motion

_LOWEST, _HIGHEST = 170, -230
_PANELS = ((1.0, "#d55e00"), (0.76, "#fff1d6"), (0.48, "#e69f00"), (0.17, "#fff1d6"))


def draw(canvas: Canvas, motion: Motion) -> None:
    canvas.backdrop("rise", _dawn)
    for number, x in passing(canvas, 14 * motion.time_s + 26 * motion.travel, 520):
        size = 34 + 26 * scatter(number + 50)
        cloud(canvas, x, -300 + 400 * scatter(number), size, faded(WHITE, 0.2))
    goal = _height(REWARD)
    for x in range(-600, 601, 30):
        canvas.disc(x, goal, 4, faded(WHITE, 0.9 - abs(x) / 750))
    y = _height(motion.level)
    canvas.glow(0, y, 230, "#fff3c4", motion.reward)
    canvas.painter.save()
    canvas.painter.translate(0, y)
    canvas.painter.rotate(1.5 * math.sin(0.9 * motion.time_s))
    _balloon(canvas, motion)
    canvas.painter.restore()


def _height(level: float) -> float:
    return _LOWEST + (_HIGHEST - _LOWEST) * level


def _dawn(canvas: Canvas) -> None:
    canvas.clear(downwards(-450, 330, "#14305c", "#2f6aa6", "#8fb4d4", "#f7d2a4"))
    canvas.glow(470, 260, 380, "#fff0cf", 0.8)
    canvas.disc(470, 250, 58, "#fff6e0")
    ridge(canvas, 290, 38, 190, 0.6, "#7f94b8")
    ridge(canvas, 345, 30, 240, 2.9, "#4d6a96")
    ridge(canvas, 400, 22, 300, 5.0, "#263f66")


def _balloon(canvas: Canvas, motion: Motion) -> None:
    for side in (-1, 1):
        canvas.line((20 * side, 104), (15 * side, 140), "#3b2a1e", 2.5)
    flame = 22 * motion.reward * (1 + 0.12 * math.sin(9 * motion.time_s))
    canvas.polygon([(-8, 134), (0, 128 - flame), (8, 134)], GOLD)
    for width, colour in _PANELS:
        canvas.shape(_envelope(width), colour)
    canvas.box(around(0, 103, 46, 10), "#8c3d00", 3)
    canvas.box(around(0, 152, 38, 28), "#8a5a33", 6)
    canvas.box(around(0, 140, 44, 8), "#5f3c20", 4)


def _envelope(width: float) -> QPainterPath:
    path = QPainterPath()
    path.moveTo(-22 * width, 100)
    path.cubicTo(-40 * width, 66, -92 * width, 40, -92 * width, -14)
    path.cubicTo(-92 * width, -68, -50 * width, -100, 0, -100)
    path.cubicTo(50 * width, -100, 92 * width, -68, 92 * width, -14)
    path.cubicTo(92 * width, 40, 40 * width, 66, 22 * width, 100)
    return path
