"""A sampling period measured from noisy times, undisturbed by a few holes."""

import itertools
import statistics
from collections import deque

_POINTS = 21
#: A minute, at five points a second.
_LONG_POINTS = 300


class RateMeter:
    """Fits the period to recent (sample index, time) points, each the most punctual of a block."""

    def __init__(self, period_s: float, least_points: int) -> None:
        #: The declared period, until `known`.
        self.period_s = period_s
        #: How far a point typically lies from where the one before it predicts.
        self.wander_s = 0.0
        self._least_points = least_points
        self._points: deque[tuple[int, float]] = deque(maxlen=_POINTS)

    @property
    def known(self) -> bool:
        """Whether `period_s` has been measured."""
        return len(self._points) >= self._least_points

    @property
    def settled(self) -> bool:
        """Whether the estimate is as good as it gets."""
        return len(self._points) == _POINTS

    def add(self, index: int, time_s: float) -> None:
        """Note that sample number ``index`` fell at ``time_s``, and fit the period again."""
        self._points.append((index, time_s))
        if not self.known:
            return
        steps = [(j - i, b - a) for (i, a), (j, b) in itertools.pairwise(self._points)]
        typical = statistics.median_low(seconds / n for n, seconds in steps)
        misses = [abs(seconds - n * typical) for n, seconds in steps]
        self.wander_s = statistics.median(misses)
        # Summed, the errors of neighbouring steps cancel; a step that holds a hole is left out.
        limit = 6 * self.wander_s + typical / 2
        kept = [step for step, miss in zip(steps, misses, strict=True) if miss <= abs(limit)]
        self.period_s = sum(s for _, s in kept) / sum(n for n, _ in kept) if kept else typical


class LongTermRate:
    """The rate over up to a minute, between the most punctual arrivals of its two halves.

    A sender that falls behind and makes it up slowly is fast for seconds on end, but not for this.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        #: Each time of arrival, and its lag behind the count.
        self._points: deque[tuple[float, float]] = deque(maxlen=_LONG_POINTS)

    @property
    def seconds(self) -> float:
        """How long the span is so far."""
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    @property
    def gain_s(self) -> float:
        """How far the stream is ahead of its best in the first half of the span."""
        return min(self._halves()[0], key=_lag)[1] - self._points[-1][1] if self.seconds else 0.0

    @property
    def rate_hz(self) -> float:
        """The measured rate; the declared one until there are four points."""
        if len(self._points) < 4:
            return self._rate_hz
        (early, before), (late, after) = (min(half, key=_lag) for half in self._halves())
        # Two points that happen to lie close together must not make much of their jitter.
        drift = (after - before) / max(late - early, self.seconds / 3)
        return self._rate_hz * max(1 - drift, 1e-6)

    def add(self, count: int, now: float) -> None:
        """Note that ``count`` samples, lost ones included, had come by ``now``, in seconds."""
        if not self._points or now > self._points[-1][0]:
            self._points.append((now, now - count / self._rate_hz))

    def restart(self) -> None:
        """Forget the span so far."""
        self._points.clear()

    def _halves(self) -> tuple[list[tuple[float, float]], list[tuple[float, float]]]:
        points = list(self._points)
        return points[: len(points) // 2], points[len(points) // 2 :]


def _lag(point: tuple[float, float]) -> float:
    return point[1]
