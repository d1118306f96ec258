"""What feedback follows: each signal's value, less what the brain may not have given it."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.measures import Measure
from bci_rt.quality import limits
from bci_rt.quality.eye_power import eye_gauges, likely_patterns
from bci_rt.quality.eyes import EyeModel


class _Reward(NamedTuple):
    #: Its place among the drives.
    drive: int
    measure: Measure
    #: The sites' rows and the column, in the table of powers, of the power that earns it.
    rows: Sequence[int] = ()
    column: int = 0
    #: For each gauge of the eyes, its row and the power above which it counts, in µV².
    gauges: Sequence[tuple[int, float]] = ()
    usual_uv2: float = math.inf


class Drives:
    """Takes the values of a tick to what each reward and inhibit is judged by.

    A reward loses an upper bound of the eyes' share of its power, and one of its stray
    share. During a corrected blink it cannot improve, since the brain answers a blink with
    slow waves that no spatial filter takes out.

    Parameters
    ----------
    followed
        The index of the measure that each reward and inhibit follows.
    columns
        The source's column in each row of a block, but for a last one with the common average.
    spared : (n_patterns, n_rows)
        From `rhythm_patterns`.
    """

    def __init__(
        self, setup: Setup, followed: Sequence[int], columns: Sequence[int], spared: FloatArray
    ) -> None:
        plan = setup.plan
        self._followed, self._spared = followed, spared
        self._placed = np.zeros(spared.shape[1], dtype=bool)
        self._placed[: len(columns)] = [i in plan.context for i in columns]
        patterns = likely_patterns([plan.places.get(i) for i in columns])
        self._patterns = np.tile(patterns.mean(axis=1, keepdims=True), len(self._placed))
        self._patterns[:, : len(columns)] = patterns
        if setup.reference_index is not None:
            self._patterns -= likely_patterns([plan.places.get(setup.reference_index)])
        self._at_sites = likely_patterns([plan.places.get(s[0][0]) for s in plan.sites.values()])
        self._rewards: list[_Reward] = []
        self._longest_hold = limits.BLINK_HOLD_S / setup.protocol.tick
        #: The weights of the gauges, (n_gauges, n_rows), for the last rows of the table of powers.
        self.gauges = np.empty((0, len(self._placed)))
        # The drives before the present blink, and its ticks so far. `keep` keeps the second pair.
        self._held: tuple[list[float], int] = [], 0
        self._next_held = self._held

    def fitted(
        self,
        measures: Sequence[Measure],
        calm: dict[int, FloatArray],
        sites: FloatArray,
        eyes: EyeModel | None,
        used: BoolArray,
        first_row: int,
    ) -> Self:
        """A copy with gauges over the ``used`` channels, from ``first_row`` of the table on.

        ``calm`` has the terms of the baseline's clean windows, (n_windows, n_rows, n_terms), for
        each column that earns a reward. ``sites`` has the spatial filters, (n_sites, n_rows).
        There are no gauges without ``eyes``, as when the cap cannot tell front from back.
        """
        fitted, gauges = copy.copy(self), [self.gauges[:0]]
        fitted._rewards = []
        for drive, measure in enumerate(measures[i] for i in self._followed):
            if measure.signal.role != "reward":
                continue
            reward = _Reward(drive, measure)
            if eyes and (lever := measure.lever):
                terms = calm[lever.column]
                own, seen = sites[lever.rows], eyes.patterns[:1]
                least = limits.EYE_LEAST_GAIN * self._at_sites[:, lever.rows].mean(axis=1)
                patterns, least = np.vstack([self._patterns, *seen]), np.pad(least, (0, len(seen)))
                found = eye_gauges(terms, own, patterns, least, self._spared, used & self._placed)
                usual = float(_usual(own @ terms).mean())
                floors = limits.EYE_USUAL_FACTOR * _usual(found @ terms)
                floors = np.maximum(floors, limits.STRAY_SLIGHT_SHARE * usual)
                rows = enumerate(floors.tolist(), first_row + sum(map(len, gauges)))
                reward = _Reward(drive, measure, lever.rows, lever.column, list(rows), usual)
                gauges.append(found)
            fitted._rewards.append(reward)
        fitted.gauges = np.vstack(gauges)
        return fitted

    def of(
        self, values: list[float], powers: list[list[float]], stray: float, *, blinking: bool
    ) -> tuple[list[float], bool]:
        """The drives, and whether the eyes give a reward far more power than the brain does.

        ``powers`` is the table that ``values`` came from, and ``stray`` is `StrayWatch.share`.
        Nothing is kept until `keep`.
        """
        drives, swamped = [values[i] for i in self._followed], False
        before, ticks = self._held
        holds = blinking and before and ticks < self._longest_hold
        for drive, measure, rows, column, gauges, usual_uv2 in self._rewards:
            share = max(1 - stray, 0)
            if gauges and not holds:
                excess_uv2 = max([powers[row][column] - floor for row, floor in gauges])
                if excess_uv2 > 0:
                    power_uv2 = sum(powers[row][column] for row in rows) / len(rows) + 1e-12
                    share *= max(1 - limits.EYE_ROOM * excess_uv2 / power_uv2, 0)
                    swamped |= excess_uv2 > limits.EYE_REFUSED_FACTOR * usual_uv2
            if share < 1:
                drives[drive] = measure.discounted(drives[drive], max(share, limits.LEAST_SHARE))
            if holds:
                worse = min if measure.signal.direction == "up" else max
                drives[drive] = worse(drives[drive], before[drive])
        self._next_held = (before, ticks + 1) if blinking else (drives, 0)
        return drives, swamped

    def keep(self) -> None:
        """Say that the tick of the last call to `of` has gone out."""
        self._held = self._next_held

    def forget(self) -> None:
        """Say that the last call to `of` was for no tick."""
        self._next_held = self._held


def _usual(terms: FloatArray) -> FloatArray:
    return np.median(np.vecdot(terms, terms), axis=0)
