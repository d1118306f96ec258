"""Deciding periods against a threshold that the day's own rest and catch periods set."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.special import logit, stdtrit

from bci_rt.core.arrays import FloatArray

#: The periods that the threshold comes from: about eight minutes, so that it follows the day.
_MEMORY = 40
_LEAST_PERIODS = 2
#: Nearer to 0 or 1 than this, a score's log odds would be mostly rounding.
_EDGE = 1e-7
#: A period is not decided early on fewer trusted windows, so no single window moves the hand.
LEAST_WINDOWS = 2


def evidence(scores: Sequence[float] | FloatArray) -> float:
    """What a period's windows say together: their mean log odds of imagery."""
    return float(logit(np.clip(scores, _EDGE, 1 - _EDGE)).mean())


def peak_evidence(scores: Sequence[float] | FloatArray) -> float:
    """The highest that `evidence` gets as the windows come in, which an early decision goes by."""
    counts = range(min(LEAST_WINDOWS, len(scores)), len(scores) + 1)
    return max(evidence(scores[:count]) for count in counts)


class Trigger:
    """Keeps the threshold that a share ``false_rate`` of periods without imagery exceed."""

    def __init__(self, false_rate: float) -> None:
        self._false_rate = false_rate
        self._periods: deque[tuple[float, bool]] = deque(maxlen=_MEMORY)
        #: In log odds. Until there are periods to set it from, nothing exceeds it.
        self.threshold = math.inf

    def add(self, value: float, *, catch: bool) -> None:
        """Take a whole period without imagery, after it has been decided.

        ``value`` is its `evidence`, or its `peak_evidence` if periods are decided early. The false
        rate then holds for all the looks at a period together.
        """
        self._periods.append((value, catch))
        if len(self._periods) < _LEAST_PERIODS:
            return
        values, cued = (np.array(column) for column in zip(*self._periods, strict=True))
        n, n_catch = len(values), int(cued.sum())
        self.threshold = self._bound(values, 1 / n)
        if not 0 < n_catch < n:
            return
        if n_catch >= _LEAST_PERIODS:
            # Catch trials may vary more than rest does.
            self.threshold = max(self.threshold, self._bound(values[cued], 1 / n_catch))
        # If the cue alone raises the score, rest is too easy a measure. So the rate must also hold
        # with rest lifted to the catch trials' level, as far as that lift is beyond luck.
        lift = float(values[cued].mean() - values[~cued].mean())
        luck = float((values + lift * ~cued).var(ddof=1)) * (1 / n_catch + 1 / (n - n_catch))
        if lift > 0:
            belief = lift / math.sqrt(lift**2 + luck)
            lifted = self._bound(values + belief * lift * ~cued, max(1 / n, belief / n_catch))
            self.threshold = max(self.threshold, lifted)

    def _bound(self, values: FloatArray, doubt: float) -> float:
        """Student's prediction bound. ``doubt`` is the mean's variance, as a share of a value's."""
        spread = max(float(values.std(ddof=1)), _EDGE) * math.sqrt(1 + doubt)
        return float(values.mean() + stdtrit(len(values) - 1, 1 - self._false_rate) * spread)
