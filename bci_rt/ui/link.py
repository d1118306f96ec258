"""The windows' one connection to the loop's process."""

from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from bci_rt.engine.messages import Command
from bci_rt.runtime.snapshot import Ended, Snapshot, Started

if TYPE_CHECKING:
    from bci_rt.runtime.client import LoopProcess

_POLL_MS = 2


class SessionLink(QObject):
    """Turns the loop's messages into signals, and sends it commands. Nothing here blocks."""

    started = pyqtSignal(Started)
    #: The snapshots since the last time, oldest first: more than one after the window was busy.
    advanced = pyqtSignal(list)
    ended = pyqtSignal(Ended)

    def __init__(self, loop: "LoopProcess", *, replay: bool = False) -> None:
        super().__init__()
        self.loop = loop
        self.replay = replay
        self.latest: Snapshot | None = None
        self.end: Ended | None = None
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MS)

    @property
    def has_device(self) -> bool:
        return self.latest is not None and self.latest.device_state is not None

    def send(self, name: str, **args: Any) -> None:
        if self.end is None:
            self.loop.send(Command(name, args))

    def toggle_pause(self) -> None:
        self.send("resume" if self.latest and self.latest.paused else "pause")

    def emergency_stop(self) -> None:
        """Stop and disarm the device, and pause, so that no trial goes by while people react."""
        self.send("emergency_stop")
        self.send("pause")

    def stop(self) -> None:
        self.send("stop")

    def _poll(self) -> None:
        snapshots: list[Snapshot] = []
        for message in self.loop.poll():
            if isinstance(message, Snapshot):
                snapshots.append(message)
            elif isinstance(message, Started):
                self.started.emit(message)
            else:
                self.end = message
        if snapshots:
            self.latest = snapshots[-1]
            self.advanced.emit(snapshots)
        if self.end:
            self._timer.stop()
            self.ended.emit(self.end)
