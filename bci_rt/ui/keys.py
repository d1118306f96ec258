"""Keys that must work whichever window, field or dialog has the focus."""

import math
import time
from collections.abc import Callable

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent, QWindow
from PyQt6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit

from bci_rt.ui.application import application

STOP_KEY = Qt.Key.Key_Escape
#: A space this soon after a letter is taken to be between two words.
_BETWEEN_WORDS_S = 3.0
_ANSWERS: dict[int, str] = {
    Qt.Key.Key_Space: "space",
    Qt.Key.Key_Return: "enter",
    Qt.Key.Key_Enter: "enter",
    Qt.Key.Key_Backspace: "backspace",
    **{Qt.Key.Key_0 + digit: str(digit) for digit in range(10)},
}


class SessionKeys(QObject):
    """Sees each key before any widget does, from now until `release`.

    Two windows share one keyboard, so the participant's answers count even after the operator
    has clicked in theirs, unless a text field is being typed in.
    """

    def __init__(self, stop: Callable[[], None], answer: Callable[[str, float], bool]) -> None:
        """``answer(key, stamp)`` says whether the participant's screen took the key."""
        super().__init__()
        self._stop = stop
        self._answer = answer
        self._letter_at = -math.inf
        QObject.installEventFilter(application(), self)

    def release(self) -> None:
        QObject.removeEventFilter(application(), self)

    def is_typing(self, stamp: float) -> bool:
        """Whether someone is writing words, perhaps in the belief that a field has the focus."""
        return stamp - self._letter_at < _BETWEEN_WORDS_S

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        stamp = time.perf_counter()
        if event.key() == STOP_KEY:
            self._stop()
            return True
        if event.text().isalpha():
            self._letter_at = stamp
        # A window passes its keys on to a widget, where they are seen again.
        if isinstance(watched, QWindow) or (key := _ANSWERS.get(event.key())) is None:
            return False
        if isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
            return False
        return event.isAutoRepeat() or self._answer(key, stamp)
