"""Judging a stream by when its samples arrive, which needs no trust in their timestamps."""

import math

from bci_rt.sources.rate_meter import RateMeter

_BLOCK_S = 0.5
_STEADY_S = 0.05


class Punctuality:
    """Tracks the *lag*: the time of arrival minus the time that the sample count stands for.

    Its floor is the stream at its most prompt. Whatever lags far behind that is old, whether it
    waited in the sender, on the network or for this program.
    """

    def __init__(self, rate_hz: float, stale_after: float) -> None:
        self.meter = RateMeter(1 / rate_hz, least_points=6)
        self._period_s = 1 / rate_hz
        self._stale_after = stale_after
        self._floor = math.inf
        self._block_start = 0.0
        self._best: tuple[float, int, float] | None = None
        self._lag_before = math.inf

    def late_at(self, count: int) -> float:
        """When the newest of the first ``count`` samples becomes old."""
        return self._floor + count * self._period_s + self._stale_after

    def skip(self, hole_s: float, received: int, now: float) -> None:
        """Allow for samples that never came. ``received`` counts the backlog too."""
        self._floor += max(0.0, min(hole_s, now - received * self._period_s - self._floor))
        self._best, self._lag_before = None, math.inf

    def observe(self, count: int, now: float) -> bool:
        """Note that ``count`` samples had come by ``now``, and none were waiting.

        True means that samples went missing, though the timestamps showed nothing.
        """
        hole = False
        if self._best and now - self._block_start >= _BLOCK_S:
            hole = self._close_block(*self._best)
            self._best = None
        lag = now - count * self._period_s
        if self._best is None:
            self._block_start = now
        if self._best is None or lag < self._best[0]:
            self._best = (lag, count, now)
        self._floor = min(self._floor, lag)
        return hole

    def _close_block(self, lag: float, count: int, now: float) -> bool:
        self.meter.add(count, now)
        steady, self._lag_before = abs(lag - self._lag_before) < _STEADY_S, lag
        speed = self._period_s / self.meter.period_s
        drifted = lag - self._floor <= 0.75 * self._stale_after or speed < 0.9
        if drifted or steady:
            self._floor = lag
        # A sender that runs ahead of real time may pause as it likes.
        return steady and not drifted and speed < 1.1
