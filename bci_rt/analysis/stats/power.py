"""A test's power for an effect as large as the one seen, and the people that more power takes."""

import math
from collections.abc import Callable

import numpy as np

from bci_rt.core.arrays import FloatArray

WANTED = 0.8
#: For normal values, a rank test is worth a t-test of this share of the people (Pitman).
RANK_EFFICIENCY = 3 / math.pi
_MOST_PEOPLE = 2**17
#: The power is 1 long before this noncentrality, beyond which SciPy's sums fail.
_MOST_SHIFT = 25.0


def t_power(d: FloatArray, n: FloatArray, others: FloatArray | None, alpha: float) -> FloatArray:
    """The power of a two-sided t-test, from the noncentral t.

    Parameters
    ----------
    d : (n_tests,)
        Cohen's dz or, for two groups, d.
    n, others : (n_tests,)
        The people in one group, and in the second if there is one.

    Returns
    -------
    (n_tests,), from ``alpha`` to 1.
    """
    from scipy.stats import nct, t

    size, freedom = (n, n - 1) if others is None else (n * others / (n + others), n + others - 2)
    shift, edge = np.minimum(np.abs(d) * np.sqrt(size), _MOST_SHIFT), t.isf(alpha / 2, freedom)
    return nct.sf(edge, freedom, shift) + nct.sf(edge, freedom, -shift)


def chi_square_power(each: FloatArray, n: FloatArray, levels: int, alpha: float) -> FloatArray:
    """The power of a χ² test of ``levels``, where each of ``n`` people adds ``each`` to χ²."""
    from scipy.stats import chi2, ncx2

    shift = np.clip(each * n, 1e-9, _MOST_SHIFT**2)
    return ncx2.sf(chi2.isf(alpha, levels - 1), levels - 1, shift)


def people_needed(
    power_with: Callable[[FloatArray], FloatArray], count: int, wanted: float, fewest: int
) -> FloatArray:
    """For each of ``count`` tests, the fewest people that give the power; NaN if none would."""
    low, high = np.full(count, fewest - 1.0), np.full(count, float(_MOST_PEOPLE))
    possible = power_with(high) >= wanted
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = power_with(middle) >= wanted
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(possible, high, np.nan)


def fewest_people(paired: bool, alpha: float) -> int:
    """How many people, or how many in each group, a rank test needs to reach ``alpha`` at all."""
    n = 2
    while 2 / (2**n if paired else math.comb(2 * n, n)) > alpha:
        n += 1
    return n
