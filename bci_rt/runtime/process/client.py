"""A screen's handle on the loop, which runs in a process of its own."""

import contextlib
import queue
import subprocess
import threading
from collections import deque
from pathlib import Path
from typing import Any, Self

from bci_rt.core.messages import _, joined
from bci_rt.engine.messages import Command
from bci_rt.runtime.outputs.snapshot import Ended, Message, Snapshot, Started
from bci_rt.runtime.process import wire
from bci_rt.runtime.process.pipes import start_module
from bci_rt.runtime.request import SessionRequest

_MOST_SNAPSHOTS = 128
_CLOSE_WAIT_S = 20.0


class LoopProcess:
    """If this process dies, the loop sees its pipe close, stops the device and ends the session."""

    def __init__(self, job: dict[str, Any]) -> None:
        self._process = start_module("bci_rt.runtime.process.worker")
        self.pid = self._process.pid
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._outgoing.put(wire.line(job))
        self._lock = threading.Lock()
        self._started: Started | None = None
        self._snapshots: deque[Snapshot] = deque(maxlen=_MOST_SNAPSHOTS)
        self._ended: Ended | None = None
        self._threads = [
            threading.Thread(target=work, name="loop-pipe", daemon=True)
            for work in (self._write, self._read)
        ]
        for thread in self._threads:
            thread.start()

    @classmethod
    def start(cls, request: SessionRequest) -> Self:
        return cls({"run": request.model_dump(mode="json")})

    @classmethod
    def replay(cls, folder: Path, speed: float = 1.0) -> Self:
        """Show a session again. ``pause``, ``resume``, ``skip`` and ``stop`` act on the showing."""
        return cls({"replay": str(folder), "speed": speed})

    def send(self, command: Command) -> None:
        self._outgoing.put(wire.line([command.name, command.args]))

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
        try:
            self._process.wait(_CLOSE_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        for thread in self._threads:
            thread.join()

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (data := self._outgoing.get()) is not None:
                pipe.write(data)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        recorded = ended = False
        with self._process.stdout as pipe:
            while message := wire.read_message(pipe):
                with self._lock:
                    if isinstance(message, Snapshot):
                        self._snapshots.append(message)
                    elif isinstance(message, Started):
                        self._started, recorded = message, True
                    else:
                        self._ended, ended = message, True
        self._outgoing.put(None)
        status = self._process.wait()
        if not ended:
            remedy = (
                _("Repair the session to keep what it recorded.") if recorded else _("Start again.")
            )
            cause = joined(
                [
                    _(
                        "The loop's process ended unexpectedly, with status {status}.",
                        status=status,
                    ),
                    remedy,
                ]
            )
            with self._lock:
                self._ended = Ended("fault", cause, 1, recorded)
