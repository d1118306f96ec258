"""Rise: a balloon whose height is the feedback. Above the dotted line it is rewarded.

It travels on while it is rewarded, past stars to collect and from place to place. Where it is
depends only on the points, so the journey goes on from block to block and session to session.
"""

import math
from functools import partial

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainterPath

from bci_rt.ui.participant.canvas import GOLD, WHITE, Canvas, around, downwards, faded, mixed
from bci_rt.ui.participant.scenes import places
from bci_rt.ui.participant.scenes.landscape import cloud, passing, ridge, scatter, star
from bci_rt.ui.participant.scenes.motion import REWARD, Motion

_LOWEST, _HIGHEST = 170, -230
_PANELS = ((1.0, "#d55e00"), (0.76, "#fff1d6"), (0.48, "#e69f00"), (0.17, "#fff1d6"))
#: Each leg has the next of these skies. There are five, so each round finds a place in new light.
_SKIES = (
    ("#14305c", "#2f6aa6", "#8fb4d4", "#f7d2a4"),
    ("#1d5a9e", "#3f86c6", "#7db7e0", "#cfe8f5"),
    ("#27477d", "#5378ad", "#b0a9b8", "#f5cf8e"),
    ("#23204f", "#57407e", "#a8648c", "#f2a98a"),
    ("#0a1230", "#16265a", "#2c4480", "#6679ad"),
)
#: The points over which one sky gives way to the next.
_SKY_CHANGE = 3
#: How far each layer moves for one point. The next place comes into view at half the way.
_LAND_SPEED, _NEAR_SPEED, _STAR_SPEED = 13, 40, 40
_LAND_Y, _NEAR_Y = 338, 408
#: A star leaves its place for the balloon from this far away.
_STAR_REACH = 200


def draw(canvas: Canvas, motion: Motion) -> None:
    _sky(canvas, motion.points)
    for number, x in passing(canvas, 6 * motion.time_s + 22 * motion.points, 520):
        size = 34 + 26 * scatter(number + 50)
        cloud(canvas, x, -300 + 400 * scatter(number), size, faded(WHITE, 0.2))
    _land(canvas, motion.points)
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
    _stars(canvas, motion, y)


def _height(level: float) -> float:
    return _LOWEST + (_HIGHEST - _LOWEST) * level


def _sky(canvas: Canvas, points: float) -> None:
    leg, since = places.reached(points), points % places.POINTS_TO_A_PLACE
    changing = leg > 0 and since < _SKY_CHANGE
    for number, opacity in [(leg - 1, 1), (leg, since / _SKY_CHANGE)] if changing else [(leg, 1)]:
        sky = number % len(_SKIES)
        canvas.painter.setOpacity(opacity)
        canvas.backdrop(f"rise-{sky}", partial(_distance, sky))
    canvas.painter.setOpacity(1)


def _distance(sky: int, canvas: Canvas) -> None:
    colours = _SKIES[sky]
    canvas.clear(downwards(-450, 330, *colours))
    x, y = ((470, 215), (560, -170), (-520, -120), (-470, 215), (-540, -170))[sky]
    canvas.glow(x, y, 300, "#fff0cf", 0.5)
    canvas.disc(x, y, 52, "#fff6e0")
    ridge(canvas, 270, 34, 190, 0.6 + sky, mixed(colours[2], colours[1], 0.45))


def _land(canvas: Canvas, points: float) -> None:
    leg, share = places.reached(points), points / places.POINTS_TO_A_PLACE % 1
    # Each place keeps its own colour for the quarter of a leg on either side of it.
    change = min(max(2 * share - 0.5, 0), 1)
    ground = mixed(places.place(leg).ground, places.place(leg + 1).ground, change)
    _hills(canvas, _LAND_Y - 14, _LAND_SPEED * points, _NEAR_Y + 20, ground)
    for number, x in passing(canvas, _LAND_SPEED * points, _LAND_SPEED * places.POINTS_TO_A_PLACE):
        if canvas.view.left() - 180 < x < canvas.view.right() + 180:
            places.draw_landmark(canvas, number, x, _LAND_Y + 10, 1)
    near = mixed(ground, "#101923", 0.45)
    _hills(canvas, _NEAR_Y, _NEAR_SPEED * points, canvas.view.bottom() + 4, near)


def _hills(canvas: Canvas, y: float, shift: float, bottom: float, colour: str) -> None:
    view = canvas.view
    top = [
        (x, y - 10 * math.sin(0.2 * number) - 5 * math.sin(0.46 * number + 1))
        for number, x in passing(canvas, shift, 32)
    ]
    canvas.under(top, y + 20, colour)
    canvas.block(QRectF(view.left() - 4, y + 16, view.width() + 8, bottom - y - 16), colour)


def _stars(canvas: Canvas, motion: Motion, balloon_y: float) -> None:
    spacing = _STAR_SPEED * places.POINTS_TO_A_STAR
    for number, x in passing(canvas, _STAR_SPEED * motion.points, spacing):
        if number > 0 and x > 0:
            y = _height(0.62 + 0.3 * scatter(number))
            pull = max(1 - x / _STAR_REACH, 0) ** 2
            star(canvas, x, y + pull * (balloon_y - y), 30, GOLD)
        elif number > 0 and (burst := -x / 50) < 1:
            colour = faded(GOLD, (1 - burst) * motion.reward)
            for turn in (math.pi * i / 4 for i in range(8)):
                reach = 100 + 90 * burst
                star(canvas, reach * math.sin(turn), balloon_y + reach * math.cos(turn), 16, colour)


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
