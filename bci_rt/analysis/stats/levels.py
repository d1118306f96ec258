"""Tests of two levels, or of several at once. Effects are second minus first."""

import math
import warnings
from dataclasses import asdict

import numpy as np

from bci_rt.analysis.stats import intervals
from bci_rt.analysis.stats.groups import paired_test, tied_as_on_paper
from bci_rt.analysis.stats.intervals import Interval
from bci_rt.core.arrays import FloatArray

Row = dict[str, float | str]


def paired(first: FloatArray, second: FloatArray, parametric: bool) -> Row:
    """Wilcoxon's signed-rank test or Student's paired t. People who lack a value are left out."""
    from scipy.stats import ttest_1samp

    ranks = paired_test(first, second)
    row: Row = asdict(ranks) | {"test": "paired t" if parametric else "wilcoxon"}
    changes = (second - first)[np.isfinite(first) & np.isfinite(second)]
    shift = (math.nan,) * 3
    if parametric:
        row |= {"statistic": math.nan, "p": math.nan}
        if math.isfinite(ranks.cohen_dz):
            test = ttest_1samp(changes, 0)
            row |= {"statistic": test.statistic, "p": test.pvalue}
            shift = (changes.mean(), *test.confidence_interval())
        elif ranks.n > 1:
            shift = (changes.mean(),) * 3
    elif ranks.n:
        shift = intervals.paired_shift(changes)
    return row | _effects(shift, intervals.cohen(ranks.cohen_dz, ranks.n, ranks.n - 1))


def unpaired(first: FloatArray, second: FloatArray, parametric: bool) -> Row:
    """The Mann-Whitney test or Welch's t, of two groups of different people."""
    from scipy.stats import mannwhitneyu, ttest_ind

    first, second = first[np.isfinite(first)], second[np.isfinite(second)]
    m, n = first.size, second.size
    measures = ("median_first", "median_second", "statistic", "p", "rank_biserial", "cohen_d")
    row: Row = {"n": m + n, "n_first": m, "n_second": n, **dict.fromkeys(measures, math.nan)}
    row["test"] = "welch t" if parametric else "mann-whitney"
    shift = effect = (math.nan,) * 3
    if not (m and n):
        return row | _effects(shift, effect)
    first, second = np.split(tied_as_on_paper(np.concatenate([first, second])), [m])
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


def _effects(shift: Interval, effect: Interval) -> Row:
    names = ("difference", "difference_low", "difference_high", "cohen_low", "cohen_high")
    return dict(zip(names, (*shift, *effect[1:]), strict=True))
