"""A screen's handle on the loop, which runs in a process of its own."""

import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Self

from bci_rt.core.child import ChildProcess
from bci_rt.core.messages import _, joined
from bci_rt.engine.messages import Command
from bci_rt.runtime.outputs.snapshot import Ended, Message, Snapshot, Started
from bci_rt.runtime.process import wire
from bci_rt.runtime.request import SessionRequest

_MOST_SNAPSHOTS = 128
_CLOSE_WAIT_S = 20.0


class LoopProcess:
    """If this process dies, the loop sees its pipe close, stops the device and ends the session."""

    def __init__(
        self, job: dict[str, Any], receive: Callable[[Message], None] | None = None
    ) -> None:
        """``receive`` gets each message at once, in another thread, in place of `poll`."""
        self._receive = receive or self._keep
        self._lock = threading.Lock()
        self._started: Started | None = None
        self._snapshots: deque[Snapshot] = deque(maxlen=_MOST_SNAPSHOTS)
        self._ended: Ended | None = None
        self._recorded = self._said_ended = False
        self._child = ChildProcess(
            ["bci_rt.runtime.process.worker"], self._read, self._exited, hears_ctrl_c=True
        )
        self._child.send(wire.line(job))
        self.pid = self._child.pid

    @classmethod
    def start(cls, request: SessionRequest) -> Self:
        """Run the session that ``request`` describes."""
        return cls({"run": request.model_dump(mode="json")})

    @classmethod
    def for_script(cls, request: SessionRequest, receive: Callable[[Message], None]) -> Self:
        """The same, and ``receive`` gets every tick."""
        return cls({"run": request.model_dump(mode="json") | {"script": True}}, receive)

    @classmethod
    def replay(cls, folder: Path, speed: float = 1.0) -> Self:
        """Show a session again. ``pause``, ``resume``, ``skip`` and ``stop`` act on the showing."""
        return cls({"replay": str(folder), "speed": speed})

    def send(self, command: Command) -> None:
        """Pass ``command`` to the loop. This never waits."""
        self._child.send(wire.line([command.name, command.args]))

    def poll(self) -> list[Message]:
        """The messages since the last call, in order. `Ended` always comes, and comes last."""
        with self._lock:
            messages = [self._started, *self._snapshots, self._ended]
            self._started = self._ended = None
            self._snapshots.clear()
        return [message for message in messages if message]

    def close(self) -> None:
        """Stop the session if it is running, and wait for the process to end."""
        self.send(Command("stop"))
        if not self._child.wait(_CLOSE_WAIT_S):
            self._child.kill()
            self._child.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        while message := wire.read_message(pipe):
            self._recorded |= isinstance(message, Started)
            self._said_ended |= isinstance(message, Ended)
            self._receive(message)

    def _keep(self, message: Message) -> None:
        with self._lock:
            if isinstance(message, Snapshot):
                self._snapshots.append(message)
            elif isinstance(message, Started):
                self._started = message
            elif isinstance(message, Ended):
                self._ended = message

    def _exited(self, status: int) -> None:
        if self._said_ended:
            return
        cause = _("The loop's process ended unexpectedly, with status {status}.", status=status)
        repair = _("Repair the session to keep what it recorded.")
        message = joined([cause, repair if self._recorded else _("Start again.")])
        self._receive(Ended("fault", message, 1, self._recorded))
