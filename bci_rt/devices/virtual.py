"""A device in software, with faults to inject. It has no clock or port of its own."""

import math
import random
from dataclasses import dataclass

from bci_rt.devices import frames
from bci_rt.devices.driver import Driver

WATCHDOG_S = 0.5
BOOT_NOISE = b"\x00\xff\xfe\x80bootloader\r\nready"


@dataclass
class Faults:
    """What goes wrong with a virtual device. It may be changed while the device runs."""

    #: The share of requests that never arrive, and of replies that are lost or damaged.
    lost_requests: float = 0.0
    lost_replies: float = 0.0
    corrupt_replies: float = 0.0
    #: It acknowledges STOP, and moves on.
    ignores_stop: bool = False


class VirtualDevice:
    """Follows the serial frames as the reference firmware does, with an instant safe action."""

    def __init__(self, driver: Driver, seed: int = 0) -> None:
        self.faults = Faults()
        self.state = "disarmed"
        #: The movements that it has begun.
        self.movements: list[str] = []
        self._driver = driver
        self._random = random.Random(seed)
        self._reader = frames.FrameReader()
        self._last = frames.Frame(-1, "")
        self._now = self._heard_at = self._deaf_until = 0.0
        self._ends_at = math.inf
        self._button = False
        self._noise = b""

    def exchange(self, now: float, data: bytes) -> bytes:
        """Let time pass until ``now``, take ``data`` from the host, and give what it answers."""
        self._now = now
        if self._button:
            self.state = "fault"
        elif self.state in ("idle", "moving") and now - self._heard_at >= WATCHDOG_S:
            self.state = "disarmed"
        elif self.state == "moving" and now >= self._ends_at:
            self.state = "idle"
        noise, self._noise = self._noise, b""
        if now < self._deaf_until:
            return noise
        return noise + b"".join(map(self._answer, self._reader.feed(data)))

    def reboot(self, deaf_s: float = 2.0) -> None:
        """Restart as a board does: disarmed, printing noise, and deaf for a while."""
        self.state, self._last = "disarmed", frames.Frame(-1, "")
        self._deaf_until, self._noise = self._now + deaf_s, BOOT_NOISE

    def press_stop_button(self, pressed: bool = True) -> None:
        self._button = pressed

    def _answer(self, request: frames.Frame) -> bytes:
        if self._random.random() < self.faults.lost_requests:
            return b""
        self._heard_at = self._now
        if request.seq != self._last.seq or request.words in ("STOP", "HELLO"):
            self._last = frames.Frame(request.seq, self._act(request.words))
        reply = bytearray(frames.encode(*self._last))
        if self._random.random() < self.faults.corrupt_replies:
            reply[self._random.randrange(len(reply))] ^= 1 << self._random.randrange(8)
        return b"" if self._random.random() < self.faults.lost_replies else bytes(reply)

    def _act(self, words: str) -> str:
        match words.split(" "):
            case ["HELLO"]:
                self.state = "disarmed"
                return f"OK disarmed {self._driver.kind} 1"
            case ["DISARM"]:
                self.state = "fault" if self.state == "fault" else "disarmed"
                return "OK disarmed"
            case ["ARM"] if self._button or self.state == "fault":
                return "ERR fault"
            case ["ARM"] if self.state == "moving":
                return "ERR moving"
            case ["ARM"]:
                self.state = "idle"
            case ["STOP"] if self.state == "moving" and not self.faults.ignores_stop:
                self.state = "idle"
            case ["STOP"] | ["PING"]:
                pass
            case ["MOVE", name] if name in self._driver.movements:
                if self.state != "idle":
                    return f"ERR {self.state}"
                self.state = "moving"
                self._ends_at = self._now + (self._driver.movements[name].seconds or math.inf)
                self.movements.append(name)
            case _:
                return "ERR unknown"
        return f"OK {self.state}"
