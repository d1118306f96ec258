"""95% intervals for differences and for standardised effects."""

import functools
import math

import numpy as np

from bci_rt.core.arrays import FloatArray

TAIL = 0.025
#: Up to this many people in a group, the rank statistics' distributions are counted exactly.
_MOST_EXACT = 50

#: An estimate, and the two ends of its interval; those are NaN if there are too few people.
Interval = tuple[float, float, float]


def paired_shift(changes: FloatArray, found: float = 0) -> Interval:
    """The Hodges-Lehmann estimate of a change: the median of the means of two people's changes.

    Parameters
    ----------
    changes : (n_people,)
        With none missing.
    found
        The sign of the change if the test rejects 0, and otherwise 0.

    Returns
    -------
    The estimate, and the interval that inverts the signed-rank test, in the unit of ``changes``.
    """
    first, second = np.triu_indices(changes.size)
    return _ranked((changes[first] + changes[second]) / 2, _signed_rank_cut(changes.size), found)


def unpaired_shift(first: FloatArray, second: FloatArray, found: float = 0) -> Interval:
    """The Hodges-Lehmann estimate of second minus first: the median of all differences.

    Parameters
    ----------
    first, second : (n_first,), (n_second,)
        With none missing.
    found
        The sign of the difference if the test rejects 0, and otherwise 0.

    Returns
    -------
    The estimate, and the interval that inverts the Mann-Whitney test, in the values' unit.
    """
    return _ranked((second[:, None] - first).ravel(), _rank_sum_cut(first.size, second.size), found)


def cohen(d: float, size: float, freedom: int) -> Interval:
    """The interval of an effect whose t is ``d`` × √``size``, from the noncentral t."""
    from scipy.special import nctdtrinc

    if not (math.isfinite(d) and freedom > 0 and abs(d) < 1e3):
        return d, math.nan, math.nan
    low, high = nctdtrinc(freedom, [1 - TAIL, TAIL], d * math.sqrt(size)) / math.sqrt(size)
    return d, float(low), float(high)


def _ranked(values: FloatArray, cut: int, found: float) -> Interval:
    """``cut`` is the largest statistic that is significant where nothing ties, or -1.

    With ties, as in whole-number scores, the ends that it gives are too far out, and one can lie on
    0 although the test rejects 0. So the test itself says on which side of 0 each end lies.
    """
    if found < 0:
        estimate, low, high = _ranked(-values, cut, 1)
        return 0 - estimate, 0 - high, 0 - low
    values = np.sort(values)
    estimate = float(np.median(values))
    # If most values tie and the test still rejects, no one shift describes what happened.
    if cut < 0 or (found and estimate <= 0):
        return estimate, math.nan, math.nan
    low, high = float(values[cut]), float(values[-1 - cut])
    if not found:
        return estimate, min(low, 0.0), max(high, 0.0)
    return estimate, max(low, min(float(values[values > 0][0]), estimate)), high


@functools.cache
def _signed_rank_cut(n: int) -> int:
    if n > _MOST_EXACT:
        return _normal_cut(n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24)
    ways = np.ones(1)
    for rank in range(1, n + 1):
        ways = np.pad(ways, (0, rank)) + np.pad(ways, (rank, 0))
    return int((np.cumsum(ways) <= TAIL * ways.sum()).sum()) - 1


@functools.cache
def _rank_sum_cut(m: int, n: int) -> int:
    if max(m, n) > _MOST_EXACT:
        return _normal_cut(m * n / 2, m * n * (m + n + 1) / 12)
    # The coefficients of the Gaussian binomial, in whole numbers since its terms cancel.
    ways = [1] + [0] * (m * n)
    for i in range(1, m + 1):
        for u in range(m * n, n + i - 1, -1):
            ways[u] -= ways[u - n - i]
        for u in range(i, m * n + 1):
            ways[u] += ways[u - i]
    return int((np.cumsum(np.array(ways, dtype=float)) <= TAIL * math.comb(m + n, m)).sum()) - 1


def _normal_cut(mean: float, variance: float) -> int:
    return math.floor(mean - 1.959964 * math.sqrt(variance) - 0.5)
