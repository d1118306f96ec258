"""The emergency stop, which one click must reach whatever else is open."""

from collections.abc import Callable

from PyQt6 import sip
from PyQt6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QApplication, QDialog, QPushButton

from bci_rt.ui.application import application
from bci_rt.ui.widgets import restyle

_PRESSES = (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick)
_CLEARANCE_PIXELS = 24


class StopButton(QPushButton):
    def __init__(self, text: str, stop: Callable[[], None]) -> None:
        super().__init__(text)
        self._stop = stop
        self.setProperty("role", "stop-idle")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # On the press, not the release: a hurried click may slide off the button.
        self.pressed.connect(stop)

    @property
    def place(self) -> QRect:
        """Where it is on the desktop."""
        return QRect(self.mapToGlobal(QPoint()), self.size())

    def set_live(self, live: bool) -> None:
        """While it is live, no list, menu or dialog can take its click or lie over it."""
        restyle(self, "role", "stop" if live else "stop-idle")
        QObject.removeEventFilter(application(), self)
        if live:
            QObject.installEventFilter(application(), self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        kind = event.type() if event else None
        if kind in _PRESSES and isinstance(event, QMouseEvent):
            return self._take_from_popup(event.globalPosition().toPoint())
        if kind == QEvent.Type.Show and isinstance(watched, QDialog):
            # Qt drops every click on a window that a modal dialog blocks, before any filter.
            watched.setWindowModality(Qt.WindowModality.NonModal)
            QTimer.singleShot(0, lambda: self._keep_clear(watched))
        return False

    def _take_from_popup(self, point: QPoint) -> bool:
        """An open list or menu holds the mouse, and would spend the click on closing itself."""
        popup = QApplication.activePopupWidget()
        if not (popup and self.isVisible() and self.place.contains(point)):
            return False
        self._stop()
        while popup and popup.close():
            popup = QApplication.activePopupWidget()
        return True

    def _keep_clear(self, dialog: QDialog) -> None:
        if sip.isdeleted(self) or sip.isdeleted(dialog) or not self.isVisible():
            return
        frame, place = dialog.frameGeometry(), self.place
        if frame.intersects(place):
            room = screen.availableGeometry() if (screen := self.screen()) else frame
            if place.center().x() < room.center().x():
                dialog.move(place.right() + _CLEARANCE_PIXELS, frame.top())
            else:
                dialog.move(place.left() - _CLEARANCE_PIXELS - frame.width(), frame.top())
