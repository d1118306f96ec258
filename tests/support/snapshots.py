"""Snapshots for drawing each kind of screen without a session."""

from dataclasses import replace

import numpy as np
from PyQt6.QtCore import QSizeF
from PyQt6.QtGui import QImage, QPainter

from bci_rt.engine.messages import Tick
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.screen import Screen
from bci_rt.quality.verdict import Verdict
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.participant.canvas import Canvas

_TEXT = {"en": "Think of your family.", "es": "Piense en su familia."}
SEEN_SCENES = [name for name, scene in SCENES.items() if scene.draw and not scene.eyes_closed]
SCREENS = [
    *(Screen("feedback", {"scene": name, "sound": False}) for name in SEEN_SCENES),
    Screen("demonstration", {"scene": "race"}),
    Screen("instructions", {"demonstration": "imagine", "side": "left"}, _TEXT),
    *(Screen("instructions", {"scene": name}, _TEXT) for name in ("steady", "tone")),
    *map(Screen, ("cross", "black", "grey", "blue", "relax", "imagine", "paused", "done")),
    Screen("message", {"eyes": "closed"}, _TEXT),
    Screen("instructions", text=_TEXT),
    Screen("instructions", {"task": "corsi", "direction": "backward"}),
    Screen("arrow", {"side": "left"}),
    Screen("task", {"side": "left", "catch": False}),
    Screen("task", {"side": "left", "catch": True}),
    Screen("hand", {"side": "right", "outcome": "miss"}),
    Screen("break", {"block": 2, "blocks": 3, "hits": 12, "tries": 18}),
    Screen("target", {"target": "feet", "classes": ("left", "right", "feet")}),
    Screen("cursor", {"target": "left", "classes": ("left", "right"), "outcome": "near"}),
    Screen("count", {"start": 742, "minus": 7}),
    Screen("count", {"start": 60, "minus": 1}),
    *map(Screen, ("walk-warning", "walking")),
    Screen("instructions", {"demonstration": "walking"}, _TEXT),
    Screen("break", {"block": 2, "blocks": 6, "walked": True}),
    Screen("break", {"block": 2, "blocks": 6}),
    Screen("grid", {"position": 2}),
    Screen("digit", {"digit": 7}),
    Screen("corsi", {"block": 3}),
    Screen("digit-entry", {"direction": "backward", "entered": [4, 1, 9]}),
    Screen("corsi-entry", {"direction": "forward", "entered": [5, 0]}),
]


def snapshot_of(screen, feedback=0.0, status="ok", reason="", **changes):
    phase = changes.pop("phase", "feedback" if screen.kind == "feedback" else "task")
    plain = Snapshot(
        time_s=10.0,
        phase=phase,
        step=1,
        screen=screen,
        step_left_s=20.0,
        step_total_s=30.0,
        left_s=50.0,
        total_s=60.0,
        paused=False,
        block=1,
        blocks=2,
        trial=None,
        trials=None,
        tick=Tick(10.0, phase, Verdict.from_columns(status, reason), 5.0, feedback),
        points=42.0,
        reward_rate=0.5,
        signal="ok",
        data_age_s=0.01,
        measured_rate_hz=256.0,
        device_state=None,
        device_reason="",
        warning="",
        eeg_uv=np.zeros((2, 0), np.float32),
    )
    return replace(plain, **changes)


def painted(stage, width=640, height=360):
    image = QImage(width, height, QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        stage.paint(Canvas(painter, QSizeF(width, height)))
    return image


def pixels(image):
    """(height, width, 3) as red, green, blue."""
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)
