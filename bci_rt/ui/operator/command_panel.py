"""A command at work: how far it is, what it has said, and the button that cancels it."""

from collections.abc import Sequence

from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QPlainTextEdit, QProgressBar, QWidget

from bci_rt.ui.child import Child
from bci_rt.ui.language import tr
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import button, column, holding, row, timer

_LOOK_MS = 100


class CommandPanel(QWidget):
    #: The command, which has ended.
    ended = Signal(Child)

    def __init__(self) -> None:
        super().__init__()
        self.child: Child | None = None
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self.cancel_button = button(tr("Cancel"), self.cancel)
        self._running = holding(row((self._bar, 1), self.cancel_button))
        self.output = terminal_text(tr("Output of the command"))
        self.output.setMinimumHeight(110)
        self.setLayout(column(self._running, (self.output, 1)))
        self._running.hide()
        self.output.hide()
        self._timer = timer(self, self._look)

    @property
    def busy(self) -> bool:
        return self._timer.isActive()

    def run(self, arguments: Sequence[str]) -> None:
        self.child = Child(arguments)
        self.cancel_button.setEnabled(True)
        self._running.show()
        self._timer.start(_LOOK_MS)
        self._look()

    def cancel(self) -> None:
        if self.child and self.busy:
            self.child.cancel()
            self.cancel_button.setEnabled(False)

    def _look(self) -> None:
        assert self.child
        child, ended = self.child, self.child.status is not None
        self._bar.setRange(0, child.total if child.done < child.total else 0)
        self._bar.setValue(child.done)
        text = "" if child.cancelled else child.text
        if text != self.output.toPlainText():
            self.output.setPlainText(text)
        self.output.setVisible(bool(text))
        if ended:
            self._timer.stop()
            self._running.hide()
            self.ended.emit(child)


def terminal_text(name: str) -> QPlainTextEdit:
    """Text to read and copy, with its columns kept."""
    view = QPlainTextEdit()
    view.setReadOnly(True)
    view.setTabChangesFocus(True)
    view.setAccessibleName(name)
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setPixelSize(12)
    view.setFont(font)
    return view
