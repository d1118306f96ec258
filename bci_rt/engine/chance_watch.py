"""Noticing, during a session, that the decoder has stopped telling imagery from rest."""

import math
from collections import deque

from bci_rt.core.messages import _

#: The newest periods that are looked at, about forty trials' worth.
_MEMORY = 80
#: With fewer of either class, a fair decoder would too often look like none.
_LEAST_PERIODS = 10
#: Mann-Whitney z scores. Chance is reported under the first (p > 0.1), and the report is taken
#: back over the second (p < 0.01), so that it does not come and go with each trial.
_DOUBTFUL, _CLEAR = 1.28, 2.33
_TRUST_MEMORY = 10


class ChanceWatch:
    """Takes each decided period's evidence, which was scored before anything learnt from it."""

    def __init__(self) -> None:
        self._periods: deque[tuple[str, float]] = deque(maxlen=_MEMORY)
        self._trusted: deque[bool] = deque(maxlen=_TRUST_MEMORY)
        self.at_chance = False

    @property
    def warning(self) -> str:
        """What the operator should know now, or ""."""
        if 2 * self._trusted.count(False) >= _TRUST_MEMORY:
            return _(
                "Half or more of the last trials had too little clean signal to be judged. "
                "Check the electrodes, and ask the participant to keep still."
            )
        if self.at_chance:
            return _(
                "The decoder is running at chance: imagery scores no higher than rest does. "
                "Check the cap and go over the instructions; if it stays so, calibrate again."
            )
        return ""

    def add(self, period: str, value: float | None) -> None:
        """``value`` is None for a period that could not be trusted."""
        if period != "rest":
            self._trusted.append(value is not None)
        if value is None:
            return
        self._periods.append((period, value))
        imagery, catch = self._values("imagery"), self._values("catch")
        others = [v for v in (catch + self._values("rest"), catch) if len(v) >= _LEAST_PERIODS]
        if others and len(imagery) >= _LEAST_PERIODS:
            z = min(rank_z(imagery, values) for values in others)
            self.at_chance = z < (_CLEAR if self.at_chance else _DOUBTFUL)

    def _values(self, period: str) -> list[float]:
        return [value for name, value in self._periods if name == period]


def rank_z(higher: list[float], lower: list[float]) -> float:
    """How many standard errors the first values rank above the second."""
    pairs = len(higher) * len(lower)
    lead = sum((a > b) - (a < b) for a in higher for b in lower) / 2
    return lead / math.sqrt(pairs * (len(higher) + len(lower) + 1) / 12)
