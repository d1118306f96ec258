"""Tests of two levels, or of several at once. Effects are second minus first."""

import math
import warnings

import numpy as np

from bci_rt.analysis.stats import intervals
from bci_rt.analysis.stats.intervals import Interval
from bci_rt.core.arrays import FloatArray

Row = dict[str, float | str]
_PAIRED_MEASURES = (
    "median_first", "median_second", "median_change", "statistic", "p", "rank_biserial", "cohen_dz"
)  # fmt: skip


def paired(first: FloatArray, second: FloatArray, parametric: bool) -> Row:
    """Test the same people at two levels.

    Parameters
    ----------
    first, second : (n_people,)
        People who have NaN in either are left out.
    parametric
        Student's paired t-test, in place of Wilcoxon's signed-rank test.

    Returns
    -------
    The test's columns of results.csv. Wilcoxon's statistic is the smaller of the two rank sums, and
    ``rank_biserial`` runs from -1, if everyone fell, to 1, if everyone rose.
    """
    from scipy.stats import rankdata, ttest_1samp, wilcoxon

    both = np.isfinite(first) & np.isfinite(second)
    first, second, n = first[both], second[both], int(both.sum())
    row: Row = {"n": n, **dict.fromkeys(_PAIRED_MEASURES, math.nan)}
    row["test"] = "paired t" if parametric else "wilcoxon"
    shift = effect = (math.nan,) * 3
    if not n:
        return row | _effects(shift, effect)
    changes = second - first
    rounded = _round_for_ties(changes, np.append(first, second))
    moved = rounded[rounded != 0]
    if varies := np.ptp(rounded):
        effect = intervals.cohen(rounded.mean() / rounded.std(ddof=1), n, n - 1)
    if not parametric:
        row["statistic"], row["p"] = wilcoxon(moved) if moved.size else (0.0, 1.0)
        shift = intervals.paired_shift(changes)
    elif varies:
        row["statistic"], row["p"] = test = ttest_1samp(changes, 0)
        shift = (changes.mean(), *test.confidence_interval())
    elif n > 1:
        shift = (changes.mean(),) * 3
    ranks = rankdata(np.abs(moved))
    row["rank_biserial"] = ranks @ np.sign(moved) / ranks.sum() if moved.size else 0.0
    row |= {"median_first": float(np.median(first)), "median_second": float(np.median(second))}
    row |= {"median_change": float(np.median(rounded)), "cohen_dz": effect[0]}
    return row | _effects(shift, effect)


def unpaired(first: FloatArray, second: FloatArray, parametric: bool) -> Row:
    """Test two groups of different people.

    Parameters
    ----------
    first, second : (n_first,), (n_second,)
        NaN is left out.
    parametric
        Welch's t-test, in place of the Mann-Whitney test.

    Returns
    -------
    The test's columns of results.csv.
    """
    from scipy.stats import mannwhitneyu, ttest_ind

    first, second = first[np.isfinite(first)], second[np.isfinite(second)]
    m, n = first.size, second.size
    measures = ("median_first", "median_second", "statistic", "p", "rank_biserial", "cohen_d")
    row: Row = {"n": m + n, "n_first": m, "n_second": n, **dict.fromkeys(measures, math.nan)}
    row["test"] = "welch t" if parametric else "mann-whitney"
    shift = effect = (math.nan,) * 3
    if not (m and n):
        return row | _effects(shift, effect)
    first, second = np.split(_round_for_ties(np.concatenate([first, second])), [m])
    gap, squares = second.mean() - first.mean(), m * first.var() + n * second.var()
    varies = bool(np.ptp(first) or np.ptp(second))
    if varies:
        d = gap / math.sqrt(squares / (m + n - 2))
        effect = intervals.cohen(d, m * n / (m + n), m + n - 2)
    if not parametric:
        statistic, p = (
            mannwhitneyu(second, first) if varies or first[0] != second[0] else (m * n / 2, 1)
        )
        row |= {"statistic": float(statistic), "p": float(p)}
        shift = intervals.unpaired_shift(first, second)
    elif varies and min(m, n) > 1:
        # SciPy warns if one group is constant, as at a scale's ceiling, but the test is sound.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            test = ttest_ind(second, first, equal_var=False)
        row |= {"statistic": test.statistic, "p": test.pvalue}
        shift = (gap, *test.confidence_interval())
    row |= {"median_first": float(np.median(first)), "median_second": float(np.median(second))}
    row |= {"rank_biserial": np.sign(second[:, None] - first).mean(), "cohen_d": effect[0]}
    return row | _effects(shift, effect)


def friedman(values: FloatArray) -> Row:
    """Friedman's test of (n_people, n_levels), among the people who have every level."""
    from scipy.stats import friedmanchisquare

    values = values[np.isfinite(values).all(axis=1)]
    (n, k), (statistic, p) = values.shape, (math.nan, math.nan)
    if n > 1:
        statistic, p = friedmanchisquare(*values.T) if np.ptp(values, axis=1).any() else (0.0, 1.0)
    w = statistic / (max(n, 1) * (k - 1))
    return {"n": n, "statistic": statistic, "p": p, "kendall_w": w, "test": "friedman"}


def kruskal(values: FloatArray) -> Row:
    """The Kruskal-Wallis test of (n_people, n_levels), where each person has one level."""
    from scipy import stats

    groups = [own for column in values.T if (own := column[np.isfinite(column)]).size]
    n, (statistic, p) = sum(map(len, groups)), (math.nan, math.nan)
    if len(groups) > 1:
        statistic, p = stats.kruskal(*groups) if np.ptp(np.concatenate(groups)) else (0.0, 1.0)
    size = statistic / max(n - 1, 1)
    return {
        "n": n,
        "statistic": statistic,
        "p": p,
        "epsilon_squared": size,
        "test": "kruskal-wallis",
    }


def _round_for_ties(values: FloatArray, among: FloatArray | None = None) -> FloatArray:
    """Rounded so that 0.3 - 0.2 ties with 0.2 - 0.1. ``among`` are the numbers they came from."""
    scale = 10 ** np.ceil(np.log10(np.abs(values if among is None else among).max() or 1.0))
    return np.round(values / scale, 12) * scale


def _effects(shift: Interval, effect: Interval) -> Row:
    names = ("difference", "difference_low", "difference_high", "cohen_low", "cohen_high")
    return dict(zip(names, (*shift, *effect[1:]), strict=True))
