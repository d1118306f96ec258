"""A lab's own scene. It is drawn in a process of its own, which is given nothing but `Motion`.

That process paints into one half of a shared file while the other half is shown. So a scene that
raises, hangs or crashes costs only its own frames.
"""

import json
import mmap
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from PyQt6 import sip
from PyQt6.QtCore import QSize, QSizeF, Qt
from PyQt6.QtGui import QImage

from bci_rt.core.child import ChildProcess
from bci_rt.core.messages import tr
from bci_rt.protocol.fields import Text
from bci_rt.ui.participant.canvas import DARK, Canvas, around
from bci_rt.ui.participant.scenes.motion import Motion

#: A larger screen shows the scene magnified.
LARGEST = QSize(2560, 1600)
FRAME_BYTES = 4 * LARGEST.width() * LARGEST.height()
#: A frame that takes longer than this would leave a reward on the screen after its time.
HUNG_S = 2.0
_LOADING_S = 30.0


class LabScene:
    """Nothing here waits for the other process, but for `close`."""

    def __init__(self, name: str) -> None:
        self.name = name
        #: Why it has ended, or "" while it runs.
        self.failure = ""
        #: What the scene's module tells the participant to aim for; None until it has loaded.
        self.instruction: Text | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="bci-rt-", ignore_cleanup_errors=True)
        path = Path(self._folder.name) / "frames"
        with path.open("w+b") as file:
            file.truncate(2 * FRAME_BYTES)
            self._frames = mmap.mmap(file.fileno(), 0)
        #: The newest frame, its half of the file, and the size of the largest view of it.
        self._picture: QImage | None = None
        self._half = 0
        self._wanted = QSize()
        self._asked: QSize | None = None
        #: When the answer that is owed is overdue; None while none is owed.
        self._due_at: float | None = time.perf_counter() + _LOADING_S
        module = "bci_rt.ui.participant.lab_scene_worker"
        self._child = ChildProcess([module, name, str(path)], self._listen)

    def follow(self, motion: Motion | None) -> None:
        """Take the frame that is ready, and ask for the next. With None, it is not in view."""
        if (due_at := self._due_at) is not None:
            if time.perf_counter() > due_at and not self.failure:
                self.failure = tr("it stopped answering")
                self._child.kill()
            return
        if size := self._asked:
            self._half, self._asked = 1 - self._half, None
            self._picture = frame_in(self._frames, self._half, size)
        if motion is None:
            self._picture = None
        elif not self._wanted.isEmpty():
            self._asked, self._wanted = self._wanted, QSize()
            self._due_at = time.perf_counter() + HUNG_S
            place = [1 - self._half, self._asked.width(), self._asked.height()]
            self._child.send(line([*place, asdict(motion)]))

    def draw(self, canvas: Canvas) -> None:
        pixels = canvas.pixels
        if pixels.width() > self._wanted.width():
            keep = Qt.AspectRatioMode.KeepAspectRatio
            self._wanted = pixels.scaled(pixels.boundedTo(LARGEST), keep).boundedTo(LARGEST)
        if self._picture is None:
            canvas.clear(DARK)
            return
        fill = Qt.AspectRatioMode.KeepAspectRatioByExpanding
        size = QSizeF(self._picture.size()).scaled(canvas.view.size(), fill)
        canvas.picture(around(0, 0, size.width(), size.height()), self._picture)

    def close(self) -> None:
        self._child.kill()
        self._child.wait(HUNG_S)
        self._picture = None
        self._frames.close()
        self._folder.cleanup()

    def _listen(self, pipe: IO[bytes]) -> None:
        while (text := pipe.readline()).endswith(b"\n"):
            answer = json.loads(text)
            self.instruction = answer.get("instruction", self.instruction)
            self.failure = self.failure or answer.get("error", "")
            self._due_at = None
        self.failure = self.failure or tr("its process ended")


def line(value: object) -> bytes:
    """``value`` as a line of JSON. The loop's own module for that would load the whole engine."""
    return json.dumps(value).encode() + b"\n"


def frame_in(frames: mmap.mmap, half: int, size: QSize) -> QImage:
    """An image that lies in one half of ``frames``, and is no copy of it."""
    # PyQt copies bytes, but paints in place at an address. Its stubs know only of the former.
    start: Any = sip.voidptr(int(sip.voidptr(frames)) + half * FRAME_BYTES)
    return QImage(start, size.width(), size.height(), QImage.Format.Format_RGB32)
