"""The participant's forearms and hands, as they see their own: from above, thumbs inward.

The pictures are of a right hand, and are mirrored for the left. ``tools/draw_hands.py`` makes them.
"""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QColor, QImage, QLinearGradient, QPainter, QTransform

from bci_rt.ui.participant.canvas import GOLD, Canvas, around

FOLDER = Path(__file__).with_name("hands")
#: The pictures from an open hand to one that is closed on the ball.
POSES = 24
#: The sign of x on each side of the screen.
WAYS = {"left": -1, "right": 1}
_WIDTH, _HEIGHT, _MIDDLE_X, _MIDDLE_Y = 500, 660, 470, 120
#: The share of a picture's height down to the wrist.
_TO_THE_WRIST = 0.66
_SHADOW = QColor(14, 30, 50, 200)


def draw(canvas: Canvas, meant: tuple[str, ...], closed: float | None = None) -> None:
    """Both arms. Those that are ``meant`` are lit, and the others lie in shadow.

    ``closed`` says how far a meant hand has closed on the ball, from 0 to 1. With None it lies
    flat and empty.
    """
    for side, way in WAYS.items():
        lit = side in meant
        pose = _pose(closed) if lit and closed is not None else "resting"
        place = around(way * _MIDDLE_X, _MIDDLE_Y, _WIDTH, _HEIGHT)
        if lit and closed is not None:
            canvas.glow(way * (_MIDDLE_X - 30), 20, 290, GOLD, 0.4)
        canvas.stamp(f"{side}-{pose}-{lit}", place, partial(_arm, side, pose, lit))


def draw_hand(canvas: Canvas, side: str, closed: float, x: float, y: float, height: float) -> None:
    """One hand without its forearm, ``height`` high when it is open."""
    pose, width = _pose(closed), height * _WIDTH / (_HEIGHT * _TO_THE_WRIST)
    place = around(x + WAYS[side] * 0.07 * width, y, width, height)
    canvas.stamp(f"{side}-{pose}-hand", place, partial(_hand, side, pose))


def _pose(closed: float) -> str:
    return f"grasp-{round(closed * (POSES - 1)):02}"


def _arm(side: str, pose: str, lit: bool) -> QImage:
    picture = QImage(str(FOLDER / f"{pose}.webp"))
    picture.convertTo(QImage.Format.Format_ARGB32_Premultiplied)
    if not lit:
        with QPainter(picture) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceAtop)
            painter.fillRect(picture.rect(), _SHADOW)
    return picture.transformed(QTransform.fromScale(WAYS[side], 1))


def _hand(side: str, pose: str) -> QImage:
    arm = _arm(side, pose, lit=True)
    hand = arm.copy(QRect(0, 0, arm.width(), round(_TO_THE_WRIST * arm.height())))
    fade = QLinearGradient(0, 0.86 * hand.height(), 0, hand.height())
    fade.setColorAt(0, Qt.GlobalColor.black)
    fade.setColorAt(1, Qt.GlobalColor.transparent)
    with QPainter(hand) as painter:
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationIn)
        painter.fillRect(hand.rect(), fade)
    return hand
