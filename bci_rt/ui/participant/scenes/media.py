"""Media: the participant's own video, or a disc of light for music. Both fade without reward."""

from PyQt6.QtCore import QSizeF, Qt
from PyQt6.QtGui import QImage

from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, WHITE, Canvas, around, faded
from bci_rt.ui.participant.scenes.motion import REWARD, Motion

#: Enough stays to follow the story by.
_DIMMEST = 0.15


def draw(canvas: Canvas, motion: Motion) -> None:
    canvas.clear(DARK)
    canvas.glow(0, -20, 360, GOLD, 0.6 * motion.presence)
    canvas.disc(0, -20, _radius(motion.level), faded(SKY, 0.25 + 0.6 * motion.presence))
    canvas.arc(around(0, -20, 2 * _radius(REWARD), 2 * _radius(REWARD)), 1, WHITE, 4)


def _radius(level: float) -> float:
    return 60 + 240 * level


def draw_video(canvas: Canvas, motion: Motion, picture: QImage) -> None:
    canvas.clear("#000000")
    size = QSizeF(picture.size()).scaled(canvas.view.size(), Qt.AspectRatioMode.KeepAspectRatio)
    canvas.painter.setOpacity(_DIMMEST + (1 - _DIMMEST) * motion.presence)
    canvas.picture(around(0, 0, size.width(), size.height()), picture)
    canvas.painter.setOpacity(1)
