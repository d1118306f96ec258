"""Looking whether the participant can see their window, and telling the loop."""

from collections.abc import Callable

from PyQt6.QtCore import QObject, QPoint, QRect, Qt
from PyQt6.QtGui import QScreen
from PyQt6.QtWidgets import QApplication, QDialog, QWidget

from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import timer

_LOOK_MS = 100
#: A click in the operator's window, or a change to full screen, covers it for a moment. Only a
#: cause that is still there at this look in a row is reported.
_LOOKS = 3
_AT_ONCE = ("minimised", "question", "list", "unplugged")
#: The points that must be in sight, as shares of the window's width and height.
_ACROSS, _DOWN = (0.2, 0.5, 0.8), (0.25, 0.5, 0.75)
#: The platforms on which Qt can say which window is on top at a point.
_KNOW_STACKING = ("xcb", "windows", "cocoa")


def may_overlap(window: QWidget, other: QWidget, place: QRect | None = None) -> bool:
    """Whether ``window``, or its part ``place`` on the desktop, may share room with ``other``.

    Wayland tells no program where its windows are, so there any two may.
    """
    if QApplication.platformName().startswith("wayland"):
        return True
    theirs = QRect(other.mapToGlobal(QPoint()), other.size())
    return (place or window.frameGeometry()).intersects(theirs)


class Sight(QObject):
    """Reports ten times a second, since the loop takes silence for a frozen window."""

    #: Another window lies over it at this look.
    covered = Signal()

    def __init__(self, window: QWidget, report: Callable[[str], None]) -> None:
        """``report`` takes a key of `bci_rt.runtime.sight.WHY_HIDDEN`, or "" if it is in sight."""
        QObject.__init__(self, window)
        self._window, self._report = window, report
        #: The questions that are asked inside a window of ours.
        self.questions: list[QWidget] = []
        #: Its monitor went. The desktop moves the window to another, which only the operator sees.
        self.unplugged = False
        #: The monitor that it was on at the last look.
        self.monitor: QScreen | None = None
        self._reported, self._looks_hidden = "closed", 0
        self._found_on_top = False
        self._timer = timer(self, self._look)

    def start(self) -> None:
        self._timer.start(_LOOK_MS)

    def stop(self) -> None:
        self._timer.stop()

    def _look(self) -> None:
        why, self.monitor = self._why_hidden(), self._window.screen()
        waits = bool(why) and why not in _AT_ONCE
        self._looks_hidden = self._looks_hidden + 1 if waits else 0
        if not waits or self._looks_hidden >= _LOOKS:
            self._reported = why
        self._report(self._reported)
        if why == "covered":
            self.covered.emit()

    def _why_hidden(self) -> str:
        window, handle = self._window, self._window.windowHandle()
        if self.unplugged:
            return "unplugged"
        if window.isMinimized():
            return "minimised"
        if not (window.isVisible() and handle and handle.isExposed()):
            return "closed"
        points = [
            window.mapToGlobal(QPoint(round(x * window.width()), round(y * window.height())))
            for x in _ACROSS
            for y in _DOWN
        ]
        middle = QRect(points[0], points[-1])
        if any(self._lies_over(question, middle) for question in self.questions):
            return "question"
        popup = QApplication.activePopupWidget()
        if popup and any(
            self._lies_over(w, middle) for w in (popup, popup.parentWidget() or popup)
        ):
            return "list"
        if QApplication.platformName() in _KNOW_STACKING:
            return self._why_not_on_top(points)
        dialogs = (w for w in QApplication.topLevelWidgets() if isinstance(w, QDialog))
        return "covered" if any(self._lies_over(dialog, middle) for dialog in dialogs) else ""

    def _lies_over(self, other: QWidget, middle: QRect) -> bool:
        window, its_window = self._window, other.window()
        if not (other.isVisible() and its_window and its_window.screen() is window.screen()):
            return False
        # The window that a question or a list belongs to is brought forward whole.
        return may_overlap(window, other if its_window is window else its_window, middle)

    def _why_not_on_top(self, points: list[QPoint]) -> str:
        if not all(map(QApplication.screenAt, points)):
            return "off-screen"
        # Qt gives None where another program's window is on top.
        on_top = [QApplication.topLevelAt(point) for point in points]
        self._found_on_top |= self._window in on_top
        # A desktop that has never once found the window, though it has the focus, cannot tell.
        if not (self._found_on_top or any(on_top)) and self._window.isActiveWindow():
            return ""
        ours = (
            w is self._window or (w and w.windowType() == Qt.WindowType.ToolTip) for w in on_top
        )
        return "" if all(ours) else "covered"
