"""Tests of two levels, or of several at once. Effects are second minus first."""

import math
import warnings

import numpy as np

from bci_rt.analysis.stats import exact, intervals
from bci_rt.analysis.stats.intervals import Interval
from bci_rt.core.arrays import FloatArray

Row = dict[str, float | str]
_PAIRED_MEASURES = (
    "median_first", "median_second", "median_change", "statistic", "p", "rank_biserial", "cohen_dz"
)  # fmt: skip


def paired(
    first: FloatArray, second: FloatArray, parametric: bool, approximate: bool = False
) -> Row:
    """Test the same people at two levels.

    Parameters
    ----------
    first, second : (n_people,)
        People who have NaN in either are left out.
    parametric
        Student's paired t-test, in place of Wilcoxon's signed-rank test.
    approximate
        SciPy's default for Wilcoxon's test, in place of the exact one. It leaves out those who did
        not change, and so does the difference with its interval.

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
    rounded = round_for_ties(changes, np.append(first, second))
    moved = rounded[rounded != 0]
    if varies := np.ptp(rounded):
        effect = intervals.cohen(rounded.mean() / rounded.std(ddof=1), n, n - 1)
    if not parametric:
        ranked = moved if approximate and moved.size else rounded
        statistic, p = wilcoxon(moved) if ranked is moved else exact.signed_rank(ranked)
        ranks = rankdata(np.abs(ranked))
        row |= {"statistic": statistic, "p": p, "smallest_p": min(1, 2.0 ** (1 - n))}
        shift = intervals.paired_shift(ranked, np.sign(ranks @ np.sign(ranked)) * _rejects(p))
    elif varies:
        row["statistic"], row["p"] = test = ttest_1samp(changes, 0)
        shift = (changes.mean(), *test.confidence_interval())
    elif n > 1:
        shift = (changes.mean(),) * 3
    ranks = rankdata(np.abs(moved)) if approximate else rankdata(np.abs(rounded))[rounded != 0]
    row["rank_biserial"] = ranks @ np.sign(moved) / ranks.sum() if moved.size else 0.0
    row["unchanged"] = n - moved.size
    row |= {"median_first": float(np.median(first)), "median_second": float(np.median(second))}
    row |= {"median_change": float(np.median(rounded)), "cohen_dz": effect[0]}
    return row | _effects(shift, effect)


def unpaired(
    first: FloatArray, second: FloatArray, parametric: bool, approximate: bool = False
) -> Row:
    """Test two groups of different people.

    Parameters
    ----------
    first, second : (n_first,), (n_second,)
        NaN is left out.
    parametric
        Welch's t-test, in place of the Mann-Whitney test.
    approximate
        SciPy's default for the Mann-Whitney test, in place of the exact one.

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
    first, second = np.split(round_for_ties(np.concatenate([first, second])), [m])
    gap, squares = second.mean() - first.mean(), m * first.var() + n * second.var()
    varies = bool(np.ptp(first) or np.ptp(second))
    if varies:
        d = gap / math.sqrt(squares / (m + n - 2))
        effect = intervals.cohen(d, m * n / (m + n), m + n - 2)
    if not parametric:
        statistic, p = exact.rank_sum(first, second)
        if approximate and (varies or gap):
            p = float(mannwhitneyu(second, first).pvalue)
        row |= {"statistic": statistic, "p": p, "smallest_p": min(1, 2 / math.comb(m + n, m))}
        shift = intervals.unpaired_shift(
            first, second, np.sign(statistic - m * n / 2) * _rejects(p)
        )
    elif varies and min(m, n) > 1:
        # SciPy warns if one group is constant, as at a scale's ceiling, but the test is sound.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            test = ttest_ind(second, first, equal_var=False)
        row |= {"statistic": test.statistic, "p": test.pvalue}
        shift = (gap, *test.confidence_interval())
    row |= {"median_first": float(np.median(first)), "median_second": float(np.median(second))}
    row |= {"rank_biserial": np.sign(second[:, None] - first).mean(), "cohen_d": effect[0]}
    return row | _effects(shift, effect)


def friedman(values: FloatArray, approximate: bool = False) -> Row:
    """Friedman's test of (n_people, n_levels), among the people who have every level."""
    from scipy.stats import chi2

    values = values[np.isfinite(values).all(axis=1)]
    (n, k), (statistic, p) = values.shape, (math.nan, math.nan)
    if n > 1:
        values = round_for_ties(values)
        statistic = exact.friedman_statistic(values)
        p = float(chi2.sf(statistic, k - 1)) if approximate else exact.friedman_p(values)
    row: Row = {"n": n, "statistic": statistic, "p": p}
    row["kendall_w"] = statistic / (max(n, 1) * (k - 1))
    return row | {"test": "friedman", "smallest_p": (1 / math.factorial(k)) ** max(n - 1, 0)}


def kruskal(values: FloatArray, approximate: bool = False) -> Row:
    """The Kruskal-Wallis test of (n_people, n_levels), where each person has one level."""
    from scipy.stats import chi2

    groups = [own for column in values.T if (own := column[np.isfinite(column)]).size]
    n, (statistic, p, smallest) = sum(map(len, groups)), (math.nan, math.nan, 1.0)
    if len(groups) > 1:
        everyone = round_for_ties(np.concatenate(groups))
        groups = np.split(everyone, np.cumsum([len(own) for own in groups[:-1]]))
        statistic, p, smallest = exact.kruskal(groups) if np.ptp(everyone) else (0.0, 1.0, 0.0)
        p = float(chi2.sf(statistic, len(groups) - 1)) if approximate else p
    row: Row = {"n": n, "statistic": statistic, "p": p}
    row["epsilon_squared"] = statistic / max(n - 1, 1)
    return row | {"test": "kruskal-wallis", "smallest_p": smallest}


def spearman(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """`exact.spearman` of two arrays (n_people,), with values that are equal on paper as ties."""
    return exact.spearman(round_for_ties(x), round_for_ties(y))


def spearman_matrix(columns: FloatArray) -> tuple[FloatArray, FloatArray]:
    """ρ and p of each two of (n_people, n_columns), among the people who have both."""
    rho, p = np.full((2, columns.shape[1], columns.shape[1]), math.nan)
    rounded = [round_for_ties(column) for column in columns.T]
    for i, j in zip(*np.triu_indices(len(rounded)), strict=True):
        rho[i, j], p[i, j] = rho[j, i], p[j, i] = exact.spearman(rounded[i], rounded[j])
    return rho, p


def _rejects(p: float) -> bool:
    return p <= 2 * intervals.TAIL


def round_for_ties(values: FloatArray, among: FloatArray | None = None) -> FloatArray:
    """Rounded so that 0.3 - 0.2 ties with 0.2 - 0.1. ``among`` are the numbers they came from."""
    sizes = np.abs(values if among is None else among)
    scale = 10 ** np.ceil(np.log10(sizes[np.isfinite(sizes)].max(initial=0) or 1.0))
    return np.round(values / scale, 12) * scale


def _effects(shift: Interval, effect: Interval) -> Row:
    names = ("difference", "difference_low", "difference_high", "cohen_low", "cohen_high")
    return dict(zip(names, (*shift, *effect[1:]), strict=True))
