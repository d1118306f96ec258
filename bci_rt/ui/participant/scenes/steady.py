"""Hold steady: a boat at night. Feedback calms the sea, and a reward lights the sails."""

import math

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainterPath

from bci_rt.ui.participant.canvas import GOLD, WHITE, Canvas, around, downwards, faded
from bci_rt.ui.participant.scenes.landscape import scatter
from bci_rt.ui.participant.scenes.motion import Motion

#: Each wave's height on the screen, its size, its length, its speed and its colour.
_WAVES = (
    (70, 0.45, 80, 0.8, "#24598a"),
    (130, 1.0, 130, 1.3, "#1b4a78"),
    (225, 0.9, 165, -1.0, "#143b64"),
    (330, 0.8, 210, 1.1, "#0e2c4e"),
)
_BOAT_WAVE = 1
_STORM, _CALM = 44, 2.5


def draw(canvas: Canvas, motion: Motion) -> None:
    canvas.backdrop("steady", _night)
    swell = _CALM + (_STORM - _CALM) * (1 - motion.level) ** 1.4
    canvas.glow(0, -20, 250, GOLD, 0.5 * motion.reward)
    for wave in range(len(_WAVES)):
        if wave == _BOAT_WAVE:
            left, right = (_surface(wave, x, motion.time_s, swell) for x in (-60, 60))
            canvas.painter.save()
            canvas.painter.translate(0, (left + right) / 2 - 14)
            canvas.painter.rotate(math.degrees(math.atan2(right - left, 120)))
            _boat(canvas, motion.reward)
            canvas.painter.restore()
        _water(canvas, wave, motion.time_s, swell)


def _surface(wave: int, x: float, time_s: float, swell: float) -> float:
    y, size, length, speed, _ = _WAVES[wave]
    turn = x / length + speed * time_s + 2 * wave
    return y + swell * size * (0.8 * math.sin(turn) + 0.2 * math.sin(2.1 * turn - time_s))


def _water(canvas: Canvas, wave: int, time_s: float, swell: float) -> None:
    view, (y, size, _, _, colour) = canvas.view, _WAVES[wave]
    across = range(int(view.left()) - 24, int(view.right()) + 48, 24)
    top = [(float(x), _surface(wave, x, time_s, swell)) for x in across]
    # A rectangle fills faster than a shape, and what the next wave hides needs no paint.
    trough = y + swell * size + 4
    canvas.under(top, trough + 4, colour)
    hidden = _WAVES[wave + 1][0] + _STORM + 4 if wave + 1 < len(_WAVES) else view.bottom() + 4
    canvas.block(QRectF(view.left() - 4, trough, view.width() + 8, hidden - trough), colour)


def _night(canvas: Canvas) -> None:
    view = canvas.view
    canvas.clear(downwards(-450, 110, "#0a1230", "#1c2c5e", "#4f5f9a"))
    for star in range(140):
        x = view.left() + view.width() * scatter(star)
        y = view.top() * scatter(star + 500)
        canvas.disc(x, y, 1 + 1.6 * scatter(star + 900) ** 3, faded(WHITE, 0.25 - y / 700))
    canvas.glow(-480, -230, 230, "#cfdcff", 0.4)
    canvas.disc(-480, -230, 54, "#f2f1e4")
    for x, y, radius in ((-496, -244, 11), (-462, -216, 8), (-490, -206, 5)):
        canvas.disc(x, y, radius, "#dcdccd")


def _boat(canvas: Canvas, reward: float) -> None:
    sails = QPainterPath()
    sails.moveTo(-10, -262)
    sails.quadTo(-70, -150, -128, -52)
    sails.lineTo(-10, -52)
    sails.moveTo(8, -236)
    sails.quadTo(92, -150, 116, -52)
    sails.quadTo(60, -64, 8, -52)
    canvas.shape(sails, "#93a5c4")
    canvas.shape(sails, faded("#fff3cf", reward))
    canvas.line((0, -276), (0, -30), "#e4d5bd", 6)
    canvas.polygon([(2, -278), (44, -266), (2, -254)], "#e69f00")
    hull = QPainterPath()
    hull.moveTo(-140, -34)
    hull.lineTo(156, -34)
    hull.quadTo(126, 30, 76, 44)
    hull.lineTo(-96, 44)
    hull.quadTo(-132, 16, -140, -34)
    canvas.shape(hull, "#d55e00")
    canvas.box(around(8, -34, 304, 10), "#fff1d6", 5)
    for x in (-50, 0, 50):
        canvas.disc(x, -10, 8, "#5a2a05")
        canvas.disc(x, -10, 8, faded(GOLD, reward))
