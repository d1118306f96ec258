"""Keeping blinks out of the feedback, and the trained rhythm out of the blink filters.

A blink's ``size`` here is the square of its height, as a multiple of the detector's threshold.
"""

import math
from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.measures import Measure, level, value_at
from bci_rt.protocol.named_signal import LOGARITHMIC
from bci_rt.quality import limits

#: The size from which a blink is allowed for: half the threshold's height.
SLIGHT_BLINK = 0.25


def remnant(measure: Measure, sizes: FloatArray, values: FloatArray) -> float:
    """How far a whole blink still moves a measure's level, once the eyes are filtered out.

    The brain answers a blink with slow waves of its own, which no spatial filter takes out. A rise
    in power counts, and so does any change that would earn a reward. ``sizes`` and ``values`` have
    one entry for each tick of the baseline.
    """
    signal, known = measure.signal, ~np.isnan(values)
    if not known.any():
        return 0.0
    share = np.array([_share(size) for size in sizes[known].tolist()])
    share -= share.mean()
    levels = [level(signal, value) for value in values[known].tolist()]
    slope = float(share @ levels) / (float(share @ share) + 1)
    earns = (slope > 0) == (signal.direction == "up") and signal.role == "reward"
    return slope if earns or (slope > 0 and signal.measure in LOGARITHMIC) else 0.0


def without_remnants(
    measures: Sequence[Measure], values: list[float], remnants: Sequence[float], size: float
) -> list[float]:
    """Each measure's value, less its `remnant` of a blink of this ``size``."""
    share = _share(size)
    return [
        measure.bounded(value_at(measure.signal, level(measure.signal, value) - left * share))
        for measure, value, left in zip(measures, values, remnants, strict=True)
    ]


def _share(size: float) -> float:
    """From 0 to 1 as the blink's height goes from half its threshold to one and a half times."""
    return min(max(math.sqrt(size) - 0.5, 0.0), 1.0)


def rhythm_patterns(setup: Setup, columns: list[int], n_rows: int) -> FloatArray:
    """How a trained rhythm may look, (n_patterns, n_rows): at one electrode, or around it."""
    plan, trained = setup.plan, setup.trained_columns

    def strength(column: int, centre: int) -> list[float]:
        here, there = plan.places.get(column), plan.places.get(centre)
        distance = math.dist(here, there) if here and there else math.inf
        return [column == centre, math.exp(-0.5 * (distance / limits.RHYTHM_REACH_M) ** 2)]

    def strengths(column: int) -> list[float]:
        return [figure for centre in trained for figure in strength(column, centre)]

    patterns = np.array([strengths(column) for column in columns], dtype=float)
    if setup.reference_index is not None:
        patterns -= strengths(setup.reference_index)
    return np.pad(patterns.T, ((0, 0), (0, n_rows - len(columns))))
