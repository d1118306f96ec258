"""Noticing, during a session, that the decoder has stopped telling imagery from rest."""

import math
from collections import deque

from bci_rt.core.messages import _

#: The newest periods that are looked at, about forty trials' worth.
_MEMORY = 80
#: With fewer of either class, a fair decoder would too often look like none.
_LEAST_PERIODS = 10
#: In standard errors. Chance is reported under the first (p > 0.1), and the report is taken back
#: over the second (p < 0.01), so that it does not come and go with each trial.
_DOUBTFUL, _CLEAR = 1.28, 2.33
_TRUST_MEMORY = 10
AT_CHANCE = _(
    "The decoder is running at chance: it does not tell imagery from rest. Check the cap and go "
    "over the instructions; if it stays so, calibrate again."
)
_UNTRUSTED = _(
    "Half or more of the last trials had too little clean signal to be judged. Check the "
    "electrodes, and ask the participant to keep still."
)


class ChanceMonitor:
    """Takes each decided period's evidence, which was scored before anything learnt from it.

    In a ``blinded`` session it goes by the movements alone, which the operator sees in any case.
    A warning about the decoder, beside a hand that moves often, would give the sham arm away.
    """

    def __init__(self, false_rate: float, *, blinded: bool) -> None:
        self._false_rate, self._blinded = false_rate, blinded
        self._periods: deque[tuple[str, float]] = deque(maxlen=_MEMORY)
        self._moved: deque[bool] = deque(maxlen=_MEMORY // 2)
        self._trusted: deque[bool] = deque(maxlen=_TRUST_MEMORY)
        self.at_chance = False

    @property
    def warning(self) -> str:
        """What the operator should know now, or ""."""
        if 2 * self._trusted.count(False) >= _TRUST_MEMORY:
            return _UNTRUSTED
        return AT_CHANCE if self.at_chance else ""

    def add(self, period: str, value: float | None, *, moved: bool) -> None:
        """``value`` is None for a period that could not be trusted."""
        if period != "rest":
            self._trusted.append(value is not None)
        if value is None:
            return
        self._periods.append((period, value))
        if period == "imagery":
            self._moved.append(moved)
        lead = self._lead_of_movements() if self._blinded else self._lead_of_scores()
        if lead is not None:
            self.at_chance = lead < (_CLEAR if self.at_chance else _DOUBTFUL)

    def _lead_of_scores(self) -> float | None:
        """Over all periods without imagery and, once there are enough, over catch trials alone."""
        imagery, catch, rest = (
            [value for name, value in self._periods if name == period]
            for period in ("imagery", "catch", "rest")
        )
        others = [values for values in (catch + rest, catch) if len(values) >= _LEAST_PERIODS]
        if not others or len(imagery) < _LEAST_PERIODS:
            return None
        return min(rank_z(imagery, values) for values in others)

    def _lead_of_movements(self) -> float | None:
        n, rate = len(self._moved), self._false_rate
        if n < _LEAST_PERIODS:
            return None
        return (sum(self._moved) - 0.5 - n * rate) / math.sqrt(n * rate * (1 - rate))


def rank_z(higher: list[float], lower: list[float]) -> float:
    """How many standard errors the first values rank above the second (Mann and Whitney)."""
    pairs = len(higher) * len(lower)
    lead = sum((a > b) - (a < b) for a in higher for b in lower) / 2
    return lead / math.sqrt(pairs * (len(higher) + len(lower) + 1) / 12)
