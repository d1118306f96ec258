"""Turns the supervisor's orders into bytes, and bytes into replies. It has no clock or port."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from bci_rt.devices import frames
from bci_rt.devices.driver import Driver, Plain

#: Just under 100 ms, since the sender looks only every few milliseconds.
PING_EVERY_S = 0.097
RETRY_AFTER_S, ATTEMPTS = 0.08, 5
#: A board resets when its port is opened, and its bootloader waits up to 1.4 s for an upload. A
#: Mega's waits another 5 s after each byte that it hears, so nothing is sent in this time.
BOOT_S = 2.0
HELLO_RETRY_AFTER_S, HELLO_ATTEMPTS = 0.25, 21


class Sent(NamedTuple):
    seq: int | None
    words: str
    attempt: int
    data: bytes


class Reply(NamedTuple):
    #: None when no device answered, and the reply is only assumed.
    seq: int | None
    request: str
    words: str


@dataclass
class _Request:
    seq: int
    words: str
    attempts: int = 0
    due_at: float = 0.0


class _Orders:
    """Orders go out one at a time and in turn, except that STOP cancels all before it."""

    def __init__(self) -> None:
        self._queue: deque[str] = deque()
        self._request: _Request | None = None
        #: Until then, the board may be in its bootloader.
        self.boots_until = 0.0

    def submit(self, words: str) -> None:
        if words == "STOP":
            self.clear()
        self._queue.append(words)

    def clear(self) -> None:
        self._queue.clear()
        self._request = None

    @property
    def busy(self) -> bool:
        """Whether an order is still to be sent or answered."""
        return bool(self._queue) or (self._request is not None and self._request.words != "PING")


class FrameLink(_Orders):
    """Checksummed frames, acknowledged one by one.

    A device need remember only the last ``seq``. So a frame is repeated only while it is the last
    one sent, and a MOVE whose reply was lost can never act twice.
    """

    def __init__(self) -> None:
        super().__init__()
        self._reader = frames.FrameReader()
        self._seq = -1
        self._ping_at = 0.0

    def transmit(self, now: float, heartbeat: bool) -> Sent | None:
        """The frame to write now, if any."""
        if self._request and self._request.words == "PING" and not heartbeat:
            self._request = None
        if not self._request and (self._queue or (heartbeat and now >= self._ping_at)):
            self._seq = (self._seq + 1) % 256
            self._request = _Request(self._seq, self._queue.popleft() if self._queue else "PING")
        request = self._request
        if not request or now < request.due_at:
            return None
        if request.words == "HELLO" and now < self.boots_until:
            return None
        request.attempts += 1
        request.due_at = now + (HELLO_RETRY_AFTER_S if request.words == "HELLO" else RETRY_AFTER_S)
        self._ping_at = now + PING_EVERY_S
        data = frames.encode(request.seq, request.words)
        return Sent(request.seq, request.words, request.attempts, data)

    def receive(self, now: float, data: bytes) -> Reply | None:
        """The reply that ``data`` completes. Noise, echoes and old replies are dropped."""
        for seq, words in self._reader.feed(data):
            request = self._request
            if request and request.seq == seq and words.startswith(("OK", "ERR")):
                self._request = None
                return Reply(seq, request.words, words.strip())
        return None

    def give_up(self, now: float) -> str | None:
        """The request whose last attempt has gone unanswered. Orders behind it are dropped."""
        request = self._request
        if not request or now < request.due_at:
            return None
        if request.attempts < (HELLO_ATTEMPTS if request.words == "HELLO" else ATTEMPTS):
            return None
        self.clear()
        return request.words


class PlainLink(_Orders):
    """Bare bytes, for a rig that never answers. Its replies are what a sound device would say."""

    def __init__(self, driver: Driver, plain: Plain) -> None:
        super().__init__()
        self._driver = driver
        self._plain = plain
        self._armed = False
        self._moving_until = 0.0

    def transmit(self, now: float, heartbeat: bool) -> Sent | None:
        """The bytes to write now, if any."""
        if self._request or not (self._queue or heartbeat):
            return None
        words = self._queue.popleft() if self._queue else "PING"
        self._request = _Request(
            0, words, due_at=now + (self._plain.boot if words == "HELLO" else 0)
        )
        if words.startswith("MOVE "):
            movement = self._driver.movements[words.removeprefix("MOVE ")]
            self._moving_until = now + (movement.seconds or float("inf"))
            return Sent(None, words, 1, bytes(movement.send or ()))
        if words in ("STOP", "HELLO"):
            self._moving_until = 0.0
            return Sent(None, words, 1, bytes(self._plain.stop))
        return None

    def receive(self, now: float, data: bytes) -> Reply | None:
        """The reply that is assumed by now. What the rig prints is dropped."""
        request = self._request
        if not request or now < request.due_at:
            return None
        self._request = None
        if request.words in ("ARM", "DISARM", "HELLO"):
            self._armed = request.words == "ARM"
        state = "moving" if now < self._moving_until else "idle" if self._armed else "disarmed"
        identity = f" {self._driver.kind} 1" if request.words == "HELLO" else ""
        return Reply(None, request.words, f"OK {state}{identity}")

    def give_up(self, now: float) -> None:
        """Never: this link cannot tell that a device is gone."""
