"""Slow work, kept off the thread that draws. Results come back on that thread."""

import multiprocessing
import queue
import signal
import threading
import traceback
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from PyQt6.QtCore import QObject, QTimer

from bci_rt.core.errors import BciError, Fault, explain
from bci_rt.core.messages import _
from bci_rt.core.priority import lower_priority
from bci_rt.core.windows import log_without_console

T = TypeVar("T")
Progress = Callable[[int, int], None]
Failed = Callable[[str], object]
_COLLECT_MS = 10
_THREAD_NAME = "bci-rt-job"


def in_background(work: Callable[[], object]) -> None:
    threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()


def wait_for_background() -> None:
    """Call before exiting: a thread that outlives the interpreter ends in a traceback."""
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME:
            thread.join()


class Jobs(QObject):
    """Runs work for its parent. Results that come after the parent is gone are dropped."""

    def __init__(self, parent: QObject) -> None:
        QObject.__init__(self, parent)
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._processes: dict[BaseProcess, str] = {}
        self._newest: dict[str, object] = {}
        self._running = 0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._collect)

    @property
    def busy(self) -> bool:
        return self._running > 0

    def run(
        self, work: Callable[[], T], done: Callable[[T], object], failed: Failed, topic: str = ""
    ) -> None:
        """Run ``work`` in a thread. Of jobs with one ``topic``, only the newest is answered."""
        ticket = self._newest[topic] = object()

        def finish(answer: Callable[[], object]) -> None:
            self._running -= 1
            if not topic or self._newest.get(topic) is ticket:
                answer()

        def attempt() -> None:
            try:
                answer = partial(done, work())
            except Exception as error:
                answer = partial(failed, _reported(error))
            self._calls.put(partial(finish, answer))

        self._running += 1
        self._timer.start(_COLLECT_MS)
        in_background(attempt)

    def run_apart(
        self,
        work: Callable[..., T],
        done: Callable[[T], object],
        failed: Failed,
        progress: Progress | None = None,
        topic: str = "",
    ) -> None:
        """Run ``work``, which must pickle, in a process: a busy thread would make scenes stutter.

        With ``progress``, ``work`` is called with a function that reports (done, total).
        """
        context = multiprocessing.get_context("spawn")
        answers, outlet = context.Pipe(duplex=False)
        process = context.Process(target=_work_apart, args=(work, outlet, progress is not None))
        process.start()
        # From here, so that its imports, which are much of its work, are lowered too.
        assert process.pid
        lower_priority(process.pid)
        outlet.close()
        self._processes = {p: t for p, t in self._processes.items() if p.is_alive()}
        self._processes[process] = topic

        def follow() -> T:
            with answers:
                try:
                    while (answer := _next_answer(answers, process))[0] == "progress" and progress:
                        self._calls.put(partial(progress, *answer[1]))
                except (EOFError, OSError):
                    raise Fault(
                        _("The work ended before it was finished."), _("Try again.")
                    ) from None
            if answer[0] == "failed":
                raise Fault(answer[1])
            return answer[1]

        self.run(follow, done, failed, topic)

    def forget(self, topic: str) -> None:
        """Drop the answer to whatever is running on ``topic``."""
        self._newest.pop(topic, None)

    def end_processes(self, topic: str | None = None) -> None:
        """End them all or, with no answer to come, those on ``topic``."""
        if topic:
            self.forget(topic)
        for process in [p for p, own in self._processes.items() if topic in (None, own)]:
            process.kill()
            process.join()
            del self._processes[process]

    def _collect(self) -> None:
        while not self._calls.empty():
            self._calls.get()()
        if not self.busy:
            self._timer.stop()


def _next_answer(answers: Any, process: BaseProcess) -> Any:
    """On Windows, the pipe of a process that was killed while starting never closes."""
    if answers not in wait([answers, process.sentinel]) and not answers.poll():
        raise EOFError
    return answers.recv()


def _work_apart(work: Callable[..., Any], outlet: Any, reports_progress: bool) -> None:
    # Ctrl+C in a terminal reaches every process; the app decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    log_without_console()
    arguments = [lambda *count: outlet.send(("progress", count))] if reports_progress else []
    try:
        answer = ("done", work(*arguments))
    except Exception as error:
        answer = ("failed", _reported(error))
    with outlet:
        outlet.send(answer)


def _reported(error: Exception) -> str:
    if not isinstance(error, BciError | OSError):
        traceback.print_exception(error)
    return explain(error)
