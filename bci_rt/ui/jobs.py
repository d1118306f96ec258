"""Slow work, kept off the thread that draws. Results come back on that thread."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PyQt6.QtCore import QObject, QTimer

from bci_rt.core.child import ChildCall, reported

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
        self._processes: dict[ChildCall, str] = {}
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
                answer = partial(failed, reported(error))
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
        calls = self._calls
        child = ChildCall(work, progress and (lambda *count: calls.put(partial(progress, *count))))
        self._processes = {p: t for p, t in self._processes.items() if p.status is None}
        self._processes[child] = topic
        self.run(child.result, done, failed, topic)

    def forget(self, topic: str) -> None:
        """Drop the answer to whatever is running on ``topic``."""
        self._newest.pop(topic, None)

    def end_processes(self, topic: str | None = None) -> None:
        """End them all or, with no answer to come, those on ``topic``."""
        if topic:
            self.forget(topic)
        for process in [p for p, own in self._processes.items() if topic in (None, own)]:
            process.kill()
            process.wait()
            del self._processes[process]

    def _collect(self) -> None:
        while not self._calls.empty():
            self._calls.get()()
        if not self.busy:
            self._timer.stop()
