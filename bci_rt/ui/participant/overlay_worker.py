"""The process that draws scenes for `bci_rt.ui.participant.overlay.SceneOverlay`."""

import json
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Listener

from PyQt6.QtCore import QRect, QSizeF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.core.child import pipes_to_parent, take_until_gone
from bci_rt.core.priority import raised_priority
from bci_rt.protocol.fields import Language
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.process import wire
from bci_rt.runtime.process.snapshot_socket import snapshots_from
from bci_rt.ui.application import application
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant.canvas import Canvas
from bci_rt.ui.participant.overlay import OVERLAID_SCENES, place_badge
from bci_rt.ui.participant.stage import FRAME_MS, Stage
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import label, timer

_ON_TOP = (
    Qt.WindowType.Tool
    | Qt.WindowType.FramelessWindowHint
    | Qt.WindowType.WindowStaysOnTopHint
    | Qt.WindowType.X11BypassWindowManagerHint
    | Qt.WindowType.WindowDoesNotAcceptFocus
    | Qt.WindowType.WindowTransparentForInput
)
#: With no word from it for this long the app has frozen, and must not be left under a window.
_ORPHANED_S = 2.0


class OverlayWindow(QWidget):
    """It reports each frame as a line, and ``null`` when it is ready and when it hides."""

    heard = Signal(Snapshot)
    placed = Signal(list)

    def __init__(self, language: Language, practice: bool, send: Callable[[bytes], None]) -> None:
        super().__init__()
        self.setWindowFlags(_ON_TOP)
        self._stage, self._send = Stage(language), send
        self._place: QRect | None = None
        self._heard_at = 0.0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._practice = label(tr_in(language, "Practice"), "practice")
        QWidget.setParent(self._practice, self)
        self._practice.setVisible(practice)
        self._frames = timer(self, self._next_frame, precise=True)
        self._frames.start(FRAME_MS)
        self.heard.connect(self._take)
        self.placed.connect(self._move)

    def _move(self, place: list[int]) -> None:
        self._place, self._heard_at = QRect(*place) if place else None, time.perf_counter()

    def _take(self, snapshot: Snapshot) -> None:
        before = self._stage.snapshot
        self._stage.update(snapshot)
        if before is None or (before.tick, before.step) != (snapshot.tick, snapshot.step):
            # The next frame is due at once, but after any snapshots that are waiting.
            self._frames.start(0)

    def _next_frame(self) -> None:
        if not self._frames.interval():
            self._frames.start(FRAME_MS)
        stage, place = self._stage, self._place
        stage.advance()
        attended = time.perf_counter() - self._heard_at < _ORPHANED_S
        if not (place and attended and stage.scene in OVERLAID_SCENES):
            if self.isVisible():
                self.hide()
                self.reply(None)
            return
        if self.isHidden() or self.geometry() != place:
            self.setGeometry(place)
            place_badge(self._practice, place.height())
            self.show()
            self.raise_()
        self.repaint()
        tick = stage.snapshot.tick if stage.snapshot else None
        self.reply([tick.time if tick else 0.0, time.perf_counter()])

    def reply(self, frame: list[float] | None) -> None:
        self._send(wire.line(frame))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self._stage.paint(Canvas(painter, QSizeF(self.size()), self.devicePixelRatioF()))


def main() -> None:
    address, language, practice = sys.argv[1:]
    requests, send = pipes_to_parent()
    app = application()
    app.setQuitOnLastWindowClosed(False)
    window, listener = OverlayWindow(language, bool(practice), send), Listener(address)
    window.reply(None)
    places = (json.loads(line) or [] for line in requests)
    # When either the app or the loop has gone, so does this process.
    take_until_gone(places, window.placed.emit)
    take_until_gone(snapshots_from(listener), window.heard.emit)
    # On a busy computer, the participant's frames go before the operator's.
    with raised_priority():
        app.exec()


if __name__ == "__main__":
    main()
