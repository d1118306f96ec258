"""Commands on their way from other threads, and from signals, to the loop."""

import queue
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bci_rt.core.windows import stopping_with_console
from bci_rt.engine.messages import Command

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Inbox:
    """The commands that wait for the loop. Any thread may submit one."""

    def __init__(self) -> None:
        #: Whether a stop has been asked for.
        self.stopping = False
        self._queue: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._early: list[Command] = []
        self._at_once: Callable[[Command], None] = self._early.append

    def submit(self, command: Command) -> None:
        """Queue ``command``; its effect on a device does not wait for the loop."""
        with self._lock:
            self._at_once(command)
            self._put(command)

    def act_if_idle(self, command: Command) -> bool:
        """Give ``command`` its effect on a device, unless another waits. It is not queued."""
        with self._lock:
            if idle := self._queue.empty():
                self._at_once(command)
        return idle

    def act_at_once(self, action: Callable[[Command], None]) -> None:
        """Call ``action`` with each command submitted so far, and with each later one."""
        with self._lock:
            for command in self._early:
                action(command)
            self._at_once = action

    def take(self) -> Iterator[Command]:
        while not self._queue.empty():
            yield self._queue.get()

    @contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        """Turn Ctrl+C, a termination request and a closed terminal into a stop."""
        numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]

        def stop(*__: object) -> None:
            # A handler may interrupt code that holds a lock, so it only queues.
            self._put(Command("stop", {"why": "signal"}))

        before = {number: signal.signal(number, stop) for number in numbers}
        try:
            with stopping_with_console(stop):
                yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _put(self, command: Command) -> None:
        self._queue.put(command)
        self.stopping |= command.name == "stop"
