"""Fitting and testing the device in set-up, before any clock runs."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QApplication, QDialog, QWidget

from bci_rt.devices.driver import load_driver
from bci_rt.devices.ports import VIRTUAL
from bci_rt.engine.messages import Command
from bci_rt.runtime.device_commands import pass_on
from bci_rt.runtime.device_fitting import TURN_S, Fitting
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.keys import SessionKeys
from bci_rt.ui.language import tr
from bci_rt.ui.operator.running.device_control import DeviceControl
from bci_rt.ui.participant.sight import may_overlap
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Notice, button, column, timer


class _Connection:
    """A port that one thread opens and any may close, whichever comes first."""

    def __init__(self, driver: str, port: str) -> None:
        self._driver, self._port = driver, port
        self._lock, self._held, self._closed = threading.Lock(), ExitStack(), False

    def open(self) -> Fitting | None:
        with self._lock:
            if self._closed:
                return None
            return self._held.enter_context(closing(Fitting(load_driver(self._driver), self._port)))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._held.close()


class FittingPanel(QWidget):
    #: Whether a port is open, so that the stop must be live.
    active_changed = Signal(bool)

    def __init__(self, chosen: Callable[[], tuple[str | None, str | None]]) -> None:
        """``chosen`` gives the driver and the port."""
        super().__init__()
        self._chosen, self._jobs = chosen, Jobs(self)
        self._connection: _Connection | None = None
        self._fitting: Fitting | None = None
        self._keys: SessionKeys | None = None
        self.begin_button = button(tr("Fit and test the device"), self._begin)
        self.end_button = button(tr("Finish testing"), self.end)
        self.control = DeviceControl(self._send, self._arm)
        self.notice = Notice()
        self.setLayout(column(self.begin_button, self.control, self.notice, self.end_button))
        self.end_button.hide()
        self._turns = timer(self, self._turn, precise=True)

    def emergency_stop(self) -> None:
        self._send("emergency_stop")

    def end(self) -> None:
        """Stop and disarm at once. The port is released in the background."""
        if self.end_button.isHidden():
            return
        self._send("disarm")
        self._turns.stop()
        self._fitting = None
        self._jobs.forget("open")
        self._jobs.run(self.release, lambda _: None, lambda _: None)
        if self._keys:
            self._keys.release()
        self.notice.say("")
        self.control.hide()
        self._set_active(False)

    @property
    def release(self) -> Callable[[], None]:
        """A function for a worker thread, which returns once the last port used is free."""
        return self._connection.close if self._connection else lambda: None

    def hideEvent(self, event: QHideEvent | None) -> None:
        # With its state out of sight, the device must not stay armed.
        self.end()

    def _begin(self) -> None:
        driver, port = self._chosen()
        if not (driver and port):
            self.notice.say(tr("Choose the device's port."), "bad")
            return
        release, connection = self.release, _Connection(driver, port)

        def connect() -> Fitting | None:
            release()
            return connection.open()

        self._connection, self.control.virtual = connection, port == VIRTUAL
        self._keys = SessionKeys(self.emergency_stop, lambda *_: False)
        self.notice.say(tr("Connecting…"))
        self._set_active(True)
        self._jobs.run(connect, self._connected, self._failed, "open")

    def _connected(self, fitting: Fitting | None) -> None:
        self._fitting = fitting
        self.notice.say("")
        self._turns.start(round(1000 * TURN_S))
        self._turn()

    def _failed(self, message: str) -> None:
        self.end()
        self.notice.fail(message)

    def _set_active(self, active: bool) -> None:
        self.begin_button.setVisible(not active)
        self.end_button.setVisible(active)
        self.active_changed.emit(active)

    def _send(self, name: str, **args: Any) -> None:
        if self._fitting:
            pass_on(self._fitting.device, Command(name, args))

    def _arm(self) -> None:
        self.notice.say("")
        self._send("arm")

    def _is_covered(self) -> bool:
        """A dialog stays above its parent. One without, like the manual, is above while in use."""
        return any(
            isinstance(window, QDialog)
            and window.isVisible()
            and (window.parentWidget() or window.isActiveWindow())
            and may_overlap(window, self.control.state)
            for window in QApplication.topLevelWidgets()
        )

    def _turn(self) -> None:
        if self._fitting:
            if self._fitting.device.state in ("armed", "moving") and self._is_covered():
                self._send("disarm")
                why = tr("The device was disarmed, because another window covered its state.")
                self.notice.say(why, "warn")
            self._fitting.turn()
            self.control.show_state(self._fitting.device.state, self._fitting.device.reason)
