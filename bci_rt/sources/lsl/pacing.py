"""Sending samples at the pace of an amplifier."""

import time
from collections.abc import Callable, Iterator

from bci_rt.sources.lsl.library import load_pylsl

_CHUNK_S = 1 / 64
_MOST_CHUNKS = 64


class Pacer:
    """Says which samples are due. Waking late delays them, but never shifts the ones after."""

    def __init__(self, rate_hz: float, speed: float = 1.0) -> None:
        self._clock = load_pylsl().local_clock
        self._per_second = rate_hz * speed
        self._chunk = max(1, round(self._per_second * _CHUNK_S))
        self._rate_hz = rate_hz
        self._started = self._clock()

    def stamp(self, index: float) -> float:
        """The timestamp of a sample: from the count, so that a hole in the count is one in time."""
        return self._started + (index + 1) / self._rate_hz

    def chunks(
        self, start: int, stop: int | None, stopped: Callable[[], bool]
    ) -> Iterator[tuple[int, int]]:
        """Yield (start, stop) ranges, each when its last sample would have been measured."""
        while (stop is None or start < stop) and not stopped():
            end = start + self._chunk if stop is None else min(start + self._chunk, stop)
            due = int((self._clock() - self._started) * self._per_second)
            if due < end:
                time.sleep(min((end - due) / self._per_second, 0.1))
                continue
            end = min(due, start + _MOST_CHUNKS * self._chunk, due if stop is None else stop)
            yield start, end
            start = end
