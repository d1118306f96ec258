"""The process that draws for `bci_rt.ui.participant.lab_scene.LabScene`."""

import json
import mmap
import queue
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from pydantic import TypeAdapter
from PyQt6.QtCore import QSize, QSizeF
from PyQt6.QtGui import QGuiApplication, QPainter

from bci_rt.core.child import pipes_to_parent, take_until_gone
from bci_rt.protocol.fields import Text
from bci_rt.protocol.scenes import lab_scene
from bci_rt.ui.participant.canvas import DARK, Canvas
from bci_rt.ui.participant.lab_scene import frame_in, line
from bci_rt.ui.participant.scenes.motion import Motion


def serve(
    name: str, frames: mmap.mmap, take: Callable[[], bytes], send: Callable[[bytes], None]
) -> None:
    entry, _package = lab_scene(name)
    draw = entry.load()
    instruction = getattr(sys.modules[entry.module], "INSTRUCTION", {})
    send(line({"instruction": TypeAdapter(Text).validate_python(instruction)}))
    while True:
        half, width, height, motion = json.loads(take())
        picture = frame_in(frames, half, QSize(width, height))
        with QPainter(picture) as painter:
            canvas = Canvas(painter, QSizeF(width, height))
            canvas.clear(DARK)
            draw(canvas, Motion(**motion))
        send(line({}))


def main() -> None:
    name, path = sys.argv[1:]
    requests, send = pipes_to_parent()
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    # A scene that hangs must not outlive the app.
    take_until_gone(requests, waiting.put)
    # Text cannot be painted without it.
    _app = QGuiApplication([])
    with Path(path).open("r+b") as file:
        frames = mmap.mmap(file.fileno(), 0)
    try:
        serve(name, frames, waiting.get, send)
    except Exception as error:
        traceback.print_exception(error)
        send(line({"error": f"{type(error).__name__}: {error}"}))


if __name__ == "__main__":
    main()
