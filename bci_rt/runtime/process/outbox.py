"""Delivering messages to a screen or terminal that may be slow, frozen or gone."""

import threading
from collections import deque
from collections.abc import Callable

from bci_rt.runtime.outputs.snapshot import Message, Snapshot

_MOST_WAITING = 16


class Outbox:
    """`put` never waits. When the reader falls behind, only old snapshots are dropped."""

    def __init__(self, deliver: Callable[[Message], None]) -> None:
        self._deliver = deliver
        # Each message has its number, by which the two queues are read in order.
        self._count = 0
        self._snapshots: deque[tuple[int, Message | None]] = deque(maxlen=_MOST_WAITING)
        self._kept: deque[tuple[int, Message | None]] = deque()
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="outbox", daemon=True)
        self._thread.start()

    def put(self, message: Message | None) -> None:
        with self._changed:
            self._count += 1
            waiting = self._snapshots if isinstance(message, Snapshot) else self._kept
            waiting.append((self._count, message))
            self._changed.notify()

    def close(self, wait_s: float | None) -> None:
        """Give what is waiting up to ``wait_s`` to go out."""
        self.put(None)
        self._thread.join(wait_s)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._snapshots or self._kept)
                queues = filter(None, (self._snapshots, self._kept))
                __, message = min(queues, key=lambda waiting: waiting[0][0]).popleft()
            if message is None:
                return
            try:
                self._deliver(message)
            except OSError:
                return
