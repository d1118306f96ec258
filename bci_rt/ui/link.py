"""The windows' one connection to the loop's process."""

import time
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QObject

from bci_rt.engine.messages import Command
from bci_rt.runtime.outputs.snapshot import Ended, Snapshot, Started
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import timer

if TYPE_CHECKING:
    from bci_rt.runtime.process.client import LoopProcess

_POLL_MS = 2


class SessionLink(QObject):
    """Turns the loop's messages into signals, and sends it commands. Nothing here blocks."""

    started = Signal(Started)
    #: The snapshots since the last time, oldest first: more than one after the window was busy.
    advanced = Signal(list)
    ended = Signal(Ended)

    def __init__(self, loop: "LoopProcess", *, replay: bool = False) -> None:
        super().__init__()
        self.loop = loop
        self.replay = replay
        self.latest: Snapshot | None = None
        #: From an emergency stop until the next arming, whatever the snapshots say so far.
        self.stopped_by_operator = False
        self.end: Ended | None = None
        self._heard_at = 0.0
        self._timer = timer(self, self._poll, precise=True)
        self._timer.start(_POLL_MS)

    @property
    def silent_s(self) -> float:
        """Seconds since the last snapshot; 0 before the first."""
        return time.perf_counter() - self._heard_at if self.latest else 0.0

    @property
    def paused_by_operator(self) -> bool:
        now = self.latest
        return bool(now and now.paused and not (now.awaits_arming or now.hidden))

    def send(self, name: str, **args: Any) -> None:
        if name in ("emergency_stop", "arm"):
            self.stopped_by_operator = name == "emergency_stop"
        if self.end is None:
            self.loop.send(Command(name, args))

    def toggle_pause(self) -> None:
        self.send("resume" if self.paused_by_operator else "pause")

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
            elif isinstance(message, Ended):
                self.end = message
        if snapshots:
            self.latest, self._heard_at = snapshots[-1], time.perf_counter()
            self.advanced.emit(snapshots)
        if self.end:
            self._timer.stop()
            self.ended.emit(self.end)
