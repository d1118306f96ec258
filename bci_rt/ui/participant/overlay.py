"""Having another process draw the scenes, so that the operator's plots cannot slow them.

That process lays a window over the participant's, and takes no key or click. Sounds, answers and
the stop stay with the window below, which draws the scene itself whenever it is not covered.
"""

import json
import tempfile
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import IO

from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.core.child import ChildProcess
from bci_rt.protocol.scenes import SCENES
from bci_rt.runtime.process import wire
from bci_rt.runtime.process.snapshot_socket import new_address

#: A video is decoded where it is heard, and the tone has nothing to draw.
OVERLAID_SCENES = tuple(name for name, scene in SCENES.items() if scene.draw and not scene.heard)
#: Elsewhere, a program may not lay a window over another's.
_PLATFORMS = ("windows", "xcb", "offscreen")
#: After this long with no frame the window below takes over, and after the second it is ended.
_QUIET_S, _HUNG_S = 0.2, 2.0
_TELL_S = 0.05

Place = tuple[int, int, int, int]


def overlay_place(window: QWidget) -> Place | None:
    """Where ``window`` is, if it fills a monitor of its own while the operator's is open."""
    if not (window.isFullScreen() and window.isVisible()) or window.isMinimized():
        return None
    at = window.geometry()
    others = [w for w in QApplication.topLevelWidgets() if w is not window and w.isVisible()]
    alone = others and not any(other.geometry().intersects(at) for other in others)
    possible = alone and QApplication.platformName() in _PLATFORMS
    return (at.x(), at.y(), at.width(), at.height()) if possible else None


def place_badge(badge: QWidget, height: int) -> None:
    """Put a badge in the lower left corner, above ``height``, where no screen has its words."""
    badge.adjustSize()
    badge.move(8, height - badge.height() - 8)


class SceneOverlay:
    """Nothing here waits for the other process. That has its snapshots straight from the loop."""

    def __init__(self, language: str, connect: Callable[[str], None], *, practice: bool) -> None:
        """``connect`` asks the loop to send them to an address. It is called in another thread."""
        self._folder = tempfile.TemporaryDirectory(prefix="bci-rt-", ignore_cleanup_errors=True)
        address = new_address(Path(self._folder.name))
        self._connect = lambda: connect(address)
        self._place: Place | None = None
        #: Whether its window is on the screen.
        self.shown = False
        #: For each of the newest frames, its tick's time and a `time.perf_counter` reading.
        self.frames: deque[tuple[float, float]] = deque(maxlen=100_000)
        self._told_at = 0.0
        module = "bci_rt.ui.participant.overlay_worker"
        command = [module, address, language, "1" if practice else ""]
        self._child = ChildProcess(command, self._listen)
        self.pid = self._child.pid

    def follow(self, place: Place | None) -> bool:
        """Say where to draw, if anywhere. Returns whether frames are being drawn there."""
        # The place is repeated, since the other process hides when the app falls silent.
        if place != self._place or time.perf_counter() - self._told_at >= _TELL_S:
            self._place, self._told_at = place, time.perf_counter()
            self._child.send(wire.line(place))
        quiet_s = time.perf_counter() - self.frames[-1][1] if self.shown else _QUIET_S
        if quiet_s > _HUNG_S:
            # A frozen window on top would go on showing a reward.
            self._child.kill()
        return place is not None and quiet_s < _QUIET_S

    def close(self) -> None:
        self._child.kill()
        self._child.wait(_HUNG_S)
        self._folder.cleanup()

    def _listen(self, pipe: IO[bytes]) -> None:
        if pipe.readline():
            self._connect()
        while (line := pipe.readline()).endswith(b"\n"):
            if frame := json.loads(line):
                self.frames.append(tuple(frame))
            self.shown = bool(frame)
        self.shown = False
