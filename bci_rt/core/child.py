"""The one way in which bci-rt runs Python in a process of its own, from both ends."""

import atexit
import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import IO, Any, TextIO, TypeVar

from bci_rt.core.errors import BciError, Fault, explain
from bci_rt.core.messages import _
from bci_rt.core.priority import lower_priority
from bci_rt.core.windows import log_without_console

T = TypeVar("T")
#: -P keeps the current folder, with a user's own scripts, off the import path.
_PYTHON = (sys.executable, "-P")
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
#: On Windows an environment's python.exe starts the real one, which inherits only this.
_BELOW_NORMAL = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)


class ChildProcess:
    """A module run with ``python -m``. Only this object's own threads ever wait on its pipes.

    Parameters
    ----------
    command
        The module's name, and its arguments.
    read
        Called in a thread with the child's stdout, to read until it ends.
    ended
        Called in that thread with the exit status.
    background
        Give it a lower priority, so that it never slows a session.
    hears_ctrl_c
        Let a terminal's Ctrl+C reach it. Otherwise the parent decides what that means.
    environment
        Variables to add to this process's own.
    stderr
        As for `subprocess.Popen`. By default it goes where this process's does.
    """

    def __init__(
        self,
        command: Sequence[str],
        read: Callable[[IO[bytes]], None],
        ended: Callable[[int], None] = lambda status: None,
        *,
        background: bool = False,
        hears_ctrl_c: bool = False,
        environment: Mapping[str, str] | None = None,
        stderr: int | None = None,
    ) -> None:
        self._process = subprocess.Popen(
            [*_PYTHON, "-m", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=_own_stderr() if stderr is None else stderr,
            env={**os.environ, **(environment or {})},
            process_group=None if hears_ctrl_c else 0,
            creationflags=_NO_WINDOW | (_BELOW_NORMAL if background else 0),
        )
        self.pid = self._process.pid
        if background:
            lower_priority(self.pid)
        #: The exit status, once it has ended and all that it wrote has been read.
        self.status: int | None = None
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, args=(read, ended), daemon=True)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        self._reader.start()

    def send(self, data: bytes) -> None:
        """Queue ``data`` for its stdin. A child that has ended ignores it."""
        if self.status is None:
            self._outgoing.put(data)

    def close_input(self) -> None:
        """Close its stdin, as the end of this process would."""
        self._outgoing.put(None)

    def kill(self) -> None:
        """End it at once, without waiting."""
        self._process.kill()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait until it has ended and been read to the end. False if the time ran out."""
        self._reader.join(timeout_s)
        return self.status is not None

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (data := self._outgoing.get()) is not None:
                pipe.write(data)
                pipe.flush()

    def _read(self, read: Callable[[IO[bytes]], None], ended: Callable[[int], None]) -> None:
        assert self._process.stdout
        try:
            with self._process.stdout as pipe:
                read(pipe)
        finally:
            self.close_input()
            status = self._process.wait()
            self._writer.join()
            ended(status)
            self.status = status


def _own_stderr() -> TextIO | int | None:
    """With no console, Windows would give a child a pipe that nobody reads. It gets the log."""
    return None if sys.__stderr__ else sys.stderr or subprocess.DEVNULL


class ChildCall(ChildProcess):
    """A function that is called in the background, in a process of its own.

    ``work`` and its result must pickle. With ``progress``, ``work`` is given a function to call
    with the steps done and their total, and ``progress`` is called with those in a thread.
    """

    def __init__(
        self, work: Callable[..., Any], progress: Callable[[int, int], object] | None = None
    ) -> None:
        call = pickle.dumps((work, progress is not None))
        self._progress = progress
        self._answer: tuple[str, Any] = ("progress", None)
        super().__init__([__name__], self._follow, background=True)
        self.send(call)

    def result(self) -> Any:
        """Wait for what the function returns. If it raised or was killed, this raises `Fault`."""
        self.wait()
        kind, value = self._answer
        if kind == "progress":
            raise Fault(_("The work ended before it was finished."), _("Try again."))
        if kind == "failed":
            raise Fault(value)
        return value

    def _follow(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while self._answer[0] == "progress":
                kind, value = self._answer = pickle.load(pipe)
                if kind == "progress" and self._progress:
                    self._progress(*value)


def probe(code: str, *arguments: str, timeout_s: float) -> subprocess.CompletedProcess[str] | None:
    """Run Python ``code`` that may abort or hang, and give its output. None if it hangs."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        return subprocess.run(
            [*_PYTHON, "-c", code, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout_s,
            check=False,
            creationflags=_NO_WINDOW,
        )
    return None


def pipes_to_parent() -> tuple[IO[bytes], Callable[[bytes], None]]:
    """In a child: what the parent sends, and a function that sends to the parent.

    The pipes leave stdin and stdout, where a library's print could reach them. On Windows, a
    thread that waited on stdin itself would also block the loading of libraries.
    """
    log_without_console()
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)

    def send(data: bytes) -> None:
        outgoing.write(data)
        outgoing.flush()

    return incoming, send


def take_until_gone(items: Iterable[T], take: Callable[[T], object]) -> None:
    """In a child: pass ``items`` to ``take`` in a thread, and exit when their sender has gone."""

    def pass_on() -> None:
        try:
            for item in items:
                take(item)
        finally:
            os._exit(0)

    threading.Thread(target=pass_on, daemon=True).start()


def reported(error: Exception) -> str:
    """``error`` in words for the user. A bug's traceback also goes to the log."""
    if not isinstance(error, BciError | OSError):
        # A log that cannot be written must not keep a session from closing.
        with contextlib.suppress(OSError):
            traceback.print_exception(error)
    return explain(error)


def exit_without_collecting() -> None:
    """Spare this process the last garbage collection, which walks every imported library."""
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)


def _answer_call() -> None:
    exit_without_collecting()
    incoming, send = pipes_to_parent()
    try:
        work, with_progress = pickle.load(incoming)
        report = [lambda *count: send(pickle.dumps(("progress", count)))] if with_progress else []
        send(pickle.dumps(("done", work(*report))))
    except Exception as error:
        send(pickle.dumps(("failed", reported(error))))


if __name__ == "__main__":
    _answer_call()
