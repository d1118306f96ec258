"""Judging a stream by when its samples arrive, which needs no trust in their timestamps."""

import math

from bci_rt.sources.lsl.timing.rate_meter import RateMeter

_BLOCK_S = 0.5
_STEADY_S = 0.05
#: No amplifier's clock runs faster than ours by more than this share.
_DRIFT = 0.02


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
        #: The lag of a sender that had kept to real time; one that ran ahead has a lower floor.
        self._real_time = math.inf
        self._block_start = 0.0
        self._best: tuple[float, int, float] | None = None
        self._lag_before = math.inf

    def stale_at(self, count: int) -> float:
        """When the newest of the first ``count`` samples becomes stale, in seconds."""
        return self._floor + count * self._period_s + self._stale_after

    def skip(self, hole_s: float, received: int, now: float) -> None:
        """Allow for ``hole_s`` seconds of lost samples. ``received`` counts the backlog too."""
        skipped = max(0.0, min(hole_s, now - received * self._period_s - self._floor))
        self._floor += skipped
        self._real_time += skipped
        self._best, self._lag_before = None, math.inf

    def observe(self, count: int, now: float) -> bool:
        """Note that ``count`` samples had come by ``now``, in seconds, and none were waiting.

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
        if self._floor == math.inf:
            self._real_time = lag
        self._floor = min(self._floor, lag)
        return hole

    def _close_block(self, lag: float, count: int, now: float) -> bool:
        self.meter.add(count, now)
        steady, self._lag_before = abs(lag - self._lag_before) < _STEADY_S, lag
        slow, slack = self._period_s < 0.9 * self.meter.period_s, 0.75 * self._stale_after
        drifted = slow or lag - self._floor <= slack
        if not (drifted or steady):
            return False
        # A sender that is ahead of real time may pause as it likes.
        hole = not drifted and lag - self._real_time > slack
        self._floor, self._real_time = lag, max(lag, self._real_time - _DRIFT * _BLOCK_S)
        return hole
