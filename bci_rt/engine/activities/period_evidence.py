"""What the windows of one period say about imagery, as they come in."""

import math

from bci_rt.decoding.trigger import LEAST_WINDOWS, evidence
from bci_rt.engine.signal.reading import Reading
from bci_rt.quality.habits import HABITS, VETOES


class PeriodEvidence:
    """Takes each window that lies wholly within the period. All values are in log odds."""

    def __init__(self, *, early: bool) -> None:
        self._early = early
        self._scores: list[float] = []
        self._vetoed = False
        self._highest = -math.inf
        self.windows = 0
        #: Whether the participant tensed, glanced or trembled.
        self.habit = False
        #: The evidence so far, if the period may be decided on its newest window.
        self.now: float | None = None

    def add(self, reading: Reading) -> None:
        verdict = reading.verdict
        self.windows += 1
        self.habit |= verdict.cause in HABITS
        self._vetoed |= verdict.cause in VETOES or verdict.status == "electrode"
        self.now = None
        if verdict.status == "ok" and reading.score is not None:
            self._scores.append(reading.score)
            if self._early and len(self._scores) >= LEAST_WINDOWS:
                self.now = self.mean
        if self.now is not None:
            self._highest = max(self._highest, self.now)

    @property
    def mean(self) -> float | None:
        """Of the trusted windows, if they are most, and no habit or faulty electrode showed."""
        if self._vetoed or 2 * len(self._scores) <= self.windows:
            return None
        return evidence(self._scores)

    @property
    def peak(self) -> float:
        """The highest value that the period could have been decided on, or minus infinity."""
        return self._highest if self.mean is None else max(self._highest, self.mean)
