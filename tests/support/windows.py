"""Using windows as a person does, and an amplifier that sends only when it is told to."""

import os
import time

import numpy as np
import pylsl
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QLabel,
    QLineEdit,
    QTableWidget,
    QWidget,
)

from bci_rt.ui.jobs import Jobs
from bci_rt.ui.widgets import Notice
from tools.rigs.streams import outlet

DEADLINE_S = 120
_LONGEST_NAP_S = 0.1


def until(condition):
    """Keep the windows running until ``condition`` gives something true, and return that."""
    began = time.monotonic()
    while not (result := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < DEADLINE_S, f"It did not happen in time. In view: {_notices()}"
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete.value)
        # Each round repaints whatever moves, so a long wait makes fewer of them.
        time.sleep(min(0.002 + waited_s / 5, _LONGEST_NAP_S))
    return result


def _notices():
    shown = (widget for widget in QApplication.allWidgets() if isinstance(widget, Notice))
    return [notice.text() for notice in shown if notice.isVisible()]


def click(button):
    until(lambda: button.isVisible() and button.isEnabled())
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def choose(choice, value):
    until(lambda: value in choice.values)
    assert choice.isVisible() and choice.isEnabled()
    choice.select(value)
    choice.activated.emit(choice.currentIndex())


def type_into(field, text):
    field.setFocus()
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)


def dialog_of(window):
    return until(lambda: [d for d in window.findChildren(QDialog) if d.isVisible()])[0]


def field_named(parent, name):
    (field,) = [w for w in parent.findChildren(QWidget) if w.accessibleName() == name]
    return field


def submit(dialog):
    """Press a dialog's main button. Gives its complaint, or "" if it closed."""
    closed = []
    dialog.finished.connect(lambda: closed.append(True))
    click(dialog.ok)
    until(lambda: closed or dialog.ok.isEnabled())
    return "" if closed else dialog.problem.text()


def arm(flow):
    """Resume, and arm. A starved machine can miss a heartbeat, so it may take several tries."""
    link, button = flow.link, flow.run.device.arm_button

    def armed():
        if link.latest.device_state in ("armed", "moving"):
            return True
        QTest.mouseClick(button, Qt.MouseButton.LeftButton)
        time.sleep(0.1)
        return False

    if link.paused_by_operator:
        click(flow.run.pause_button)
    return until(lambda: armed() and not link.latest.paused)


def shortcut(window, key):
    """Press Ctrl and ``key``. Another test's window may have taken the focus."""
    until(lambda: window.isActiveWindow() or window.activateWindow())
    QTest.keyClick(window, key, Qt.KeyboardModifier.ControlModifier)


def texts_of(window):
    """Every text that can be read in ``window`` now, with tool tips and drop-down lists."""
    texts = [window.windowTitle()]
    for widget in window.findChildren(QWidget):
        if not widget.isVisible():
            continue
        texts.append(widget.toolTip())
        if isinstance(widget, QLabel | QAbstractButton | QLineEdit):
            texts.append(widget.text())
        elif isinstance(widget, QComboBox):
            texts += map(widget.itemText, range(widget.count()))
        elif isinstance(widget, QTableWidget):
            shown = [c for c in range(widget.columnCount()) if not widget.isColumnHidden(c)]
            texts += [widget.item(r, c).text() for r in range(widget.rowCount()) for c in shown]
    return [text for text in texts if text]


def look(window, name):
    """No control may stick out of the window. BCI_RT_SCREENSHOTS names a folder for pictures."""
    for _ in range(3):
        QApplication.processEvents()
    if folder := os.environ.get("BCI_RT_SCREENSHOTS"):
        assert window.grab().save(f"{folder}/{name}.png")
    for control in window.findChildren(QAbstractButton):
        if control.isVisible() and control.window() is window:
            right = control.mapTo(window, control.rect().topRight()).x()
            assert right < window.width(), f"{name}: {control.text()} is cut off"


def choose_named(choice, text):
    """Choose the entry whose text holds ``text``."""
    place = until(lambda: choice.findText(text, Qt.MatchFlag.MatchContains) + 1) - 1
    choice.setCurrentIndex(place)
    choice.activated.emit(place)


def shut(window):
    """Close the operator's window, and leave no process or thread behind."""
    window.leave()
    until(window.isHidden)
    for jobs in window.findChildren(Jobs):
        jobs.end_processes()
    until(lambda: not any(jobs.busy for jobs in window.findChildren(Jobs)))
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete.value)


class HandCrank:
    """A real LSL stream that stands still between pushes, so a busy machine misses no step."""

    def __init__(self, name, labels, rate, generate=None):
        self._outlet, self._rate = outlet(name, labels, rate), rate
        noise = np.random.default_rng(0)
        self._generate = generate or (lambda n: noise.normal(0, 10, (len(labels), n)))
        self._first = None
        self._sent = 0

    def advance(self, link, seconds):
        """Send ``seconds`` of signal, and wait until the window has seen their end."""
        n, reached_s = round(seconds * self._rate), link.latest.time_s + seconds
        self._first = self._first or pylsl.local_clock()
        stamps = self._first + np.arange(self._sent, self._sent + n) / self._rate
        self._outlet.push_chunk(np.ascontiguousarray(self._generate(n).T, np.float32), list(stamps))
        self._sent += n
        until(lambda: link.end or link.latest.time_s > reached_s - 0.5 / self._rate)

    def close(self):
        self._outlet = None
