"""Race: feedback is the orange car's speed. The grey car keeps the threshold's pace."""

import math

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainterPath

from bci_rt.ui.participant.canvas import GOLD, WHITE, Canvas, around, downwards, faded
from bci_rt.ui.participant.scenes.landscape import cloud, passing, ridge, scatter
from bci_rt.ui.participant.scenes.motion import Motion

_SPEED = 620
_ROAD_TOP, _ROAD_BOTTOM = 50, 310


def draw(canvas: Canvas, motion: Motion) -> None:
    canvas.backdrop("race", _country)
    distance = _SPEED * motion.travel
    for number, x in passing(canvas, 6 * motion.time_s + 0.03 * distance, 600):
        cloud(canvas, x, -320 + 130 * scatter(number), 32 + 20 * scatter(number + 9), WHITE)
    for number, x in passing(canvas, 0.45 * distance, 260):
        _tree(canvas, x + 150 * scatter(number), 0.7 + 0.5 * scatter(number + 70))
    for _, x in passing(canvas, distance, 260):
        canvas.box(around(x, 178, 120, 9), "#c9d3dc", 4)
    _car(canvas, -420 * motion.lead, 112, 0.85, "#aab6c2", distance)
    x = 110 * motion.lead + 90 * (motion.level - 0.5)
    canvas.glow(x - 150, 222, 130, GOLD, 0.8 * motion.reward)
    for y, length in ((196, 120), (220, 190), (244, 140)):
        tail = x - 175 - length * motion.level
        canvas.line((x - 175, y), (tail, y), faded(GOLD, motion.reward), 7)
    _car(canvas, x, 238, 1.1, "#f28c00", distance)


def _country(canvas: Canvas) -> None:
    view = canvas.view
    canvas.clear(downwards(-450, 0, "#4aa3df", "#a5d6f2", "#e8f5fb"))
    ridge(canvas, -110, 46, 170, 1.2, "#a3c4dc")
    ridge(canvas, -50, 28, 230, 4.0, "#7fb8ad")
    ridge(canvas, 5, 12, 310, 2.0, "#5aa38b")
    left, width = view.left() - 9, view.width() + 18
    canvas.box(QRectF(left, _ROAD_BOTTOM, width, view.bottom()), "#3f8a73")
    canvas.box(QRectF(left, _ROAD_TOP, width, _ROAD_BOTTOM - _ROAD_TOP), "#2f3b49")
    for y in (_ROAD_TOP, _ROAD_BOTTOM):
        canvas.box(QRectF(left, y - 4, width, 8), "#e6ecf1")


def _tree(canvas: Canvas, x: float, size: float) -> None:
    canvas.box(QRectF(x - 5, 0, 10, 38), "#5f4630")
    for y, width in ((14, 44), (-26, 34)):
        base = 14 + (y - 14) * size
        points = [(x - width * size, base), (x, base - 84 * size), (x + width * size, base)]
        canvas.polygon(points, "#256b5a")


def _car(canvas: Canvas, x: float, y: float, size: float, colour: str, distance: float) -> None:
    canvas.painter.save()
    canvas.painter.translate(x, y)
    canvas.painter.scale(size, size)
    canvas.box(around(0, 43, 280, 14), faded("#000000", 0.3), 7)
    body = QPainterPath()
    body.moveTo(-140, 20)
    body.cubicTo(-146, -10, -138, -30, -112, -34)
    body.cubicTo(-84, -84, 10, -92, 56, -36)
    body.cubicTo(120, -30, 146, -16, 142, 20)
    canvas.shape(body, colour)
    glass = QPainterPath()
    glass.moveTo(-90, -36)
    glass.cubicTo(-66, -72, 2, -76, 36, -36)
    canvas.shape(glass, "#1b2f45")
    canvas.line((-28, -66), (-28, -34), colour, 7)
    canvas.box(around(128, -8, 18, 10), "#fff6e0", 5)
    for axle in (-84, 84):
        canvas.disc(axle, 18, 28, "#10161d")
        canvas.disc(axle, 18, 15, "#dfe6ec")
        across, down = 11 * math.cos(distance / 60), 11 * math.sin(distance / 60)
        canvas.line((axle - across, 18 - down), (axle + across, 18 + down), "#6b7a89", 4)
    canvas.painter.restore()
