"""A sampling period measured from noisy times, undisturbed by a few holes."""

import itertools
import statistics
from collections import deque

_POINTS = 21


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
        return len(self._points) >= self._least_points

    @property
    def settled(self) -> bool:
        """Whether the estimate is as good as it gets."""
        return len(self._points) == _POINTS

    def add(self, index: int, time_s: float) -> None:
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
