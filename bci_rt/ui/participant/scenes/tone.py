"""Tone: the eyes are closed, so the screen is dark and steady. The window plays the feedback."""

from bci_rt.ui.participant.canvas import SLATE, Canvas
from bci_rt.ui.participant.scenes.motion import Motion


def draw(canvas: Canvas, motion: Motion) -> None:
    canvas.clear("#000000")
    for x, height in ((-60, 40), (-30, 100), (0, 150), (30, 100), (60, 40)):
        canvas.line((x, -height / 2), (x, height / 2), SLATE, 14)
