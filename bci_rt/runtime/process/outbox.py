"""Delivering messages to a screen or terminal that may be slow, frozen or gone."""

import threading
from collections import deque
from collections.abc import Callable

from bci_rt.runtime.outputs.snapshot import Message, Snapshot

_MOST_WAITING = 16


class Outbox:
    """`put` never waits. When the reader falls behind, the oldest snapshots are dropped."""

    def __init__(self, deliver: Callable[[Message], None]) -> None:
        self._deliver = deliver
        self._waiting: deque[Message | None] = deque()
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="outbox", daemon=True)
        self._thread.start()

    def put(self, message: Message | None) -> None:
        with self._changed:
            if len(self._waiting) >= _MOST_WAITING:
                self._waiting.remove(next(m for m in self._waiting if isinstance(m, Snapshot)))
            self._waiting.append(message)
            self._changed.notify()

    def close(self, wait_s: float) -> None:
        """Give what is waiting up to ``wait_s`` to go out."""
        self.put(None)
        self._thread.join(wait_s)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                message = self._waiting.popleft()
            if message is None:
                return
            try:
                self._deliver(message)
            except OSError:
                return
