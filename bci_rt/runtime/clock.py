"""Going between the local clock and seconds of signal, which count samples."""

import math
import time
from collections.abc import Callable


class SignalClock:
    """Measures from the newest sample, so that a rate a little off its name adds up to nothing."""

    def __init__(self, rate_hz: float, local_clock: Callable[[], float]) -> None:
        self.now = local_clock
        #: The newest sample's time on the local clock.
        self.newest = local_clock()
        self._rate_hz = rate_hz
        self._newest_s = 0.0
        self._last_gap_s = -math.inf

    def advance(self, samples: int, newest: float) -> None:
        """There have been ``samples`` in all, the last at ``newest``."""
        newest_s = (samples - 1) / self._rate_hz
        known = math.isfinite(newest)
        self.newest = newest if known else self.newest + newest_s - self._newest_s
        self._newest_s = newest_s

    def mark_gap(self, at_s: float) -> None:
        self._last_gap_s = at_s

    def stamp(self, at_s: float) -> float:
        return self.newest + at_s - self._newest_s

    def seconds(self, stamp: float) -> float:
        """What fell within a gap is placed where the gap is."""
        return round(max(self._newest_s + stamp - self.newest, self._last_gap_s), 6)

    def seconds_of_counter(self, reading: float) -> float:
        """The same for a `time.perf_counter` reading, which all of a computer's processes share."""
        return self.seconds(self.stamp_of_counter(reading))

    def stamp_of_counter(self, reading: float) -> float:
        return self.now() - (time.perf_counter() - reading)
