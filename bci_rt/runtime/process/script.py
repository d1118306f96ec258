"""A script's handle on a live session, which `bci_rt.start` gives."""

import atexit
import math
import queue
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Self

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _, show
from bci_rt.engine.messages import Command
from bci_rt.runtime.outputs.snapshot import Ended, Message, Result, Snapshot, Started
from bci_rt.runtime.process.client import LoopProcess
from bci_rt.runtime.request import SessionRequest
from bci_rt.sources.lsl.markers import marker_text
from bci_rt.storage.tables import TICK_COLUMNS, signal_columns, tick_cells

#: On Windows, Ctrl+C interrupts only a wait that has a limit.
_WAIT_S = 0.2


class LiveTick(SimpleNamespace):
    """A row of ticks.csv, with an attribute for each column. An empty number is None."""

    time: float
    phase: str
    status: str
    value: float | None
    feedback: float
    score: float | None
    attention: float | None
    command: str
    threshold: float | None
    reason: str
    block: int | None
    trial: int | None
    #: The `time.perf_counter` reading at which the loop had this result.
    ready_at: float


class LiveSession:
    """A session that runs in a process of its own. Iterate over it for its ticks, as
    docs/scripting.md shows.

    Ticks wait here until they are taken, so a slow script gets every one, late.
    """

    #: The session's folder.
    path: Path
    #: None while the session runs, and then how it ended, as ``ended`` in session.json.
    ended: str | None

    def __init__(self, request: SessionRequest, write_report: Callable[[Path], object]) -> None:
        self.path, self.ended = request.out.absolute(), None
        self._write_report = write_report
        self._columns = (*TICK_COLUMNS, *signal_columns(request.protocol))
        self._ticks: queue.SimpleQueue[LiveTick | None] = queue.SimpleQueue()
        self._end: Ended | None = None
        self._started = self._told_end = False
        self._warning = ""
        self._loop = LoopProcess.for_script(request, self._receive)
        # If the script is killed instead, the loop sees its pipe close and ends by itself.
        atexit.register(self.stop)
        try:
            while not (self._started or self._end):
                time.sleep(0.005)
            if not self._started:
                self._tell_end()
        except BaseException:
            self.stop()
            raise

    def __fspath__(self) -> str:
        """It can be given wherever its folder can."""
        return str(self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *__: object) -> None:
        self.stop()
        if kind is None:
            self._tell_end()
            if self._end and self._end.recorded:
                self._write_report(self.path)

    def __iter__(self) -> Iterator[LiveTick]:
        return self

    def __next__(self) -> LiveTick:
        """Wait for the next tick. After the last, raises `Fault` if the session failed."""
        while not (self._end and self._ticks.empty()):
            with suppress(queue.Empty):
                if tick := self._ticks.get(timeout=_WAIT_S):
                    return tick
        self._tell_end()
        raise StopIteration

    def poll(self) -> list[LiveTick]:
        """The ticks that have not been taken yet, oldest first. This never waits."""
        waiting = (self._ticks.get() for __ in range(self._ticks.qsize()))
        return [tick for tick in waiting if tick]

    def mark(self, text: str, duration_s: float = 0.0) -> None:
        """Record an event named ``text``, which begins now.

        The event lasts for ``duration_s``.
        """
        stamp, name = time.perf_counter(), marker_text(str(text).encode(errors="replace"))
        if not (name and 0 <= duration_s < math.inf):
            raise InputError(
                _("A marker needs a text, and a duration of 0 s or more."),
                _('Write it as mark("imagery", 4).'),
            )
        self._loop.send(
            Command("mark", {"text": name, "stamp": stamp, "duration": float(duration_s)})
        )

    def pause(self) -> None:
        """Hold the protocol. The recording and the ticks go on, in the phase "paused"."""
        self._loop.send(Command("remote", {"name": "pause"}))

    def resume(self) -> None:
        """End a pause that `pause` made."""
        self._loop.send(Command("remote", {"name": "resume"}))

    def stop(self) -> None:
        """End the session, and wait until its files are closed. Unread ticks can still be read."""
        atexit.unregister(self.stop)
        self._loop.close()

    def _receive(self, message: Message) -> None:
        """Called in the thread that reads the loop's pipe."""
        if isinstance(message, Result):
            cells = dict(zip(self._columns, tick_cells(message.tick), strict=True))
            self._ticks.put(LiveTick(**cells, ready_at=message.ready_at))
        elif isinstance(message, Started):
            self._started = True
        elif isinstance(message, Snapshot):
            if message.warning != self._warning:
                self._warning = message.warning
                _say(message.warning)
        else:
            self.ended, self._end = message.how, message
            self._ticks.put(None)

    def _tell_end(self) -> None:
        if self._end and not self._told_end:
            self._told_end = True
            if self._end.exit_status:
                raise (InputError if self._end.how == "bad-input" else Fault)(self._end.message)
            _say(self._end.message)


def _say(text: str) -> None:
    # A script's stderr may be closed, or unable to spell the text. Ticks must still be read.
    with suppress(OSError, ValueError):
        if text:
            print(show(text), file=sys.stderr)
