"""The p-values of rank tests, from their distributions given the ties in the data.

The usual normal, t and χ² approximations are for large samples. With five people in perfect order,
Spearman's gives 1e-24 where the truth is 2 / 5!. Ranks are doubled here, so that tied ones are
whole numbers too, and each distribution is cached by its pattern of ties.
"""

import functools
import itertools
import math

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray

#: Up to this many people, distributions are counted or shuffled. Above, approximations hold.
MOST_SIGNED, MOST_SHUFFLED = 50, 30
_MOST_IN_SMALLER_GROUP, _MOST_IN_BOTH_GROUPS = 30, 200
#: Every order of up to this many people is tried. For more, `SHUFFLES` are drawn by a fixed seed.
_MOST_ENUMERATED = 9
SHUFFLES = 99_999
_FRIEDMAN_SHUFFLES = 19_999
_MOST_FRIEDMAN_STATES = 200_000

Ranks = tuple[int, ...]


def signed_rank(changes: FloatArray) -> tuple[float, float]:
    """Wilcoxon's test against 0. Zeros take the lowest ranks and count neither way (Pratt 1959).

    Parameters
    ----------
    changes : (n_people,)

    Returns
    -------
    The smaller of the two rank sums, and the two-sided p.
    """
    from scipy.special import ndtr

    ranks = _doubled_ranks(np.abs(changes))
    smaller, moved = min(ranks[changes > 0].sum(), ranks[changes < 0].sum()), ranks[changes != 0]
    if moved.size <= MOST_SIGNED:
        tail = _signed_rank_cdf(_pattern(moved))[smaller]
    else:
        tail = ndtr((2 * smaller - moved.sum()) / np.linalg.norm(moved))
    return smaller / 2, min(1.0, 2 * float(tail))


def rank_sum(first: FloatArray, second: FloatArray) -> tuple[float, float]:
    """The Mann-Whitney test.

    Parameters
    ----------
    first, second : (n_first,), (n_second,)

    Returns
    -------
    The U of ``second``, and the two-sided p, which is twice the smaller tail.
    """
    from scipy.stats import mannwhitneyu

    ranks = _doubled_ranks(np.concatenate([first, second]))
    groups = np.split(ranks, [first.size])
    u, smaller = (groups[1].sum() - second.size * (second.size + 1)) / 2, min(groups, key=len)
    if not np.ptp(ranks):
        return u, 1.0
    if smaller.size > _MOST_IN_SMALLER_GROUP or ranks.size > _MOST_IN_BOTH_GROUPS:
        return u, float(mannwhitneyu(second, first).pvalue)
    chances, seen = _rank_sum_chances(_pattern(ranks), smaller.size), smaller.sum()
    return u, min(1.0, 2 * float(min(chances[: seen + 1].sum(), chances[seen:].sum())))


def spearman(x: FloatArray, y: FloatArray) -> tuple[float, float]:
    """Spearman's rank correlation.

    Parameters
    ----------
    x, y : (n_people,)
        People who have NaN in either are left out.

    Returns
    -------
    ρ and its two-sided p. Both are NaN with under three people, or if either never varies.
    """
    both = np.isfinite(x) & np.isfinite(y)
    if (n := int(both.sum())) < 3 or not (np.ptp(x[both]) and np.ptp(y[both])):
        return math.nan, math.nan
    a, b = (_doubled_ranks(values[both]) - (n + 1) for values in (x, y))
    rho = float(a @ b / math.sqrt(float(a @ a) * float(b @ b)))
    if n > MOST_SHUFFLED:
        return rho, float(correlation_p(np.array(rho), n))
    return rho, _spearman_p(_pattern(a), _pattern(b), abs(int(a @ b)))


def correlation_p(rho: FloatArray, n: int) -> FloatArray:
    """The two-sided p of correlations ``rho`` among ``n`` people, by the t approximation."""
    from scipy.stats import beta

    return 2 * beta.sf((1 + np.abs(rho)) / 2, n / 2 - 1, n / 2 - 1)


def kruskal(groups: list[FloatArray]) -> tuple[float, float, float]:
    """The Kruskal-Wallis test of two or more groups, each (n_people,), that are not all equal.

    Returns
    -------
    H, its p, and the smallest p that groups of these sizes could give.
    """
    from scipy import stats

    h, p = stats.kruskal(*groups)
    sizes, ranks = tuple(map(len, groups)), _doubled_ranks(np.concatenate(groups))
    if ranks.size > MOST_SHUFFLED:
        return h, p, 0.0
    null = _kruskal_null(_pattern(ranks), sizes)
    untied = _kruskal_null(tuple(range(2, 2 * ranks.size + 1, 2)), sizes)
    seen = _group_spread(ranks[None], sizes)[0]
    return (
        h,
        _share(null >= seen - 1e-6, ranks.size),
        _share(untied > untied.max() - 1e-6, ranks.size),
    )


def friedman_statistic(values: FloatArray) -> float:
    """Friedman's χ² of (n_people, n_levels), corrected for ties. SciPy's refuses two levels."""
    centred = _doubled_ranks(values) - (values.shape[1] + 1.0)
    spread = np.sum(centred**2)
    between = (values.shape[1] - 1) * np.sum(centred.sum(axis=0) ** 2)
    return float(between / spread) if spread else 0.0


def friedman_p(values: FloatArray) -> float:
    """The p of Friedman's test of (n_people, n_levels), with none missing."""
    from scipy.stats import chi2

    ranks = _varying_ranks(values)
    if len(ranks) > MOST_SHUFFLED:
        return float(chi2.sf(friedman_statistic(values), values.shape[1] - 1))
    sums, chances = _rank_sums_null(ranks)
    return _tail((sums**2).sum(axis=1), chances, (ranks.sum(axis=0) ** 2).sum(), len(ranks))


def nemenyi_p(values: FloatArray, first: int, second: int) -> float:
    """How often any two columns of (n_people, n_levels) would differ in rank as these two do."""
    ranks = _varying_ranks(values)
    sums, chances = _rank_sums_null(ranks)
    seen = abs(ranks[:, first].sum() - ranks[:, second].sum())
    return _tail(np.ptp(sums, axis=1), chances, seen, len(ranks))


def _doubled_ranks(values: FloatArray) -> AnyArray:
    """Twice the ranks along the last axis."""
    from scipy.stats import rankdata

    return np.rint(2 * rankdata(values, axis=-1)).astype(np.int64)


def _pattern(ranks: AnyArray) -> Ranks:
    return tuple(sorted(ranks.tolist()))


@functools.lru_cache(maxsize=512)
def _signed_rank_cdf(ranks: Ranks) -> FloatArray:
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
    return np.cumsum(chances) / 2.0 ** len(ranks)


@functools.lru_cache(maxsize=512)
def _rank_sum_chances(ranks: Ranks, size: int) -> FloatArray:
    """The chance of each sum of ``size`` of the ranks."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways[size] / ways[size].sum()


@functools.lru_cache(maxsize=8)
def _orders(n: int) -> AnyArray:
    """Orders of ``n`` people, (n_orders, n): all of them, or `SHUFFLES` random ones."""
    if n <= _MOST_ENUMERATED:
        return np.array(list(itertools.permutations(range(n))), dtype=np.int8)
    return np.random.default_rng(0).permuted(
        np.tile(np.arange(n, dtype=np.int8), (SHUFFLES, 1)), axis=1
    )


def _share(as_extreme: AnyArray, n: int) -> float:
    """Of the `_orders` of ``n`` people. Beside random ones, the real order counts too."""
    real = n > _MOST_ENUMERATED
    return float((np.count_nonzero(as_extreme) + real) / (as_extreme.size + real))


@functools.lru_cache(maxsize=2)
def _shuffled(ranks: Ranks) -> AnyArray:
    # Sums of products of such small whole numbers are exact in single precision.
    return np.array(ranks, dtype=np.float32)[_orders(len(ranks))]


@functools.lru_cache(maxsize=4096)
def _spearman_p(x: Ranks, y: Ranks, seen: int) -> float:
    return _share(np.abs(_shuffled(x) @ np.array(y, dtype=np.float32)) >= seen, len(x))


def _group_spread(ranks: AnyArray, sizes: tuple[int, ...]) -> FloatArray:
    """What H grows with, for each row of (n_orders, n_people)."""
    sums = np.add.reduceat(ranks, np.cumsum([0, *sizes[:-1]]), axis=1).astype(float)
    return (sums**2 / sizes).sum(axis=1)


@functools.lru_cache(maxsize=8)
def _kruskal_null(ranks: Ranks, sizes: tuple[int, ...]) -> FloatArray:
    return _group_spread(_shuffled(ranks), sizes)


def _varying_ranks(values: FloatArray) -> AnyArray:
    """Someone who is the same at every level says nothing about the levels."""
    return _doubled_ranks(values[np.ptp(values, axis=1) > 0])


def _tail(null: AnyArray, chances: FloatArray, seen: int, n_people: int) -> float:
    if not n_people:
        return 1.0
    return min(1.0, float(chances[:-1][null >= seen].sum() + chances[-1]))


def _rank_sums_null(ranks: AnyArray) -> tuple[AnyArray, FloatArray]:
    return _level_sums(tuple(sorted(map(_pattern, ranks))), ranks.shape[1])


@functools.lru_cache(maxsize=16)
def _level_sums(people: tuple[Ranks, ...], k: int) -> tuple[AnyArray, FloatArray]:
    """The levels' rank sums, (n_outcomes, k), when each person's ranks are shuffled.

    The chances have one more entry at their end, which is the real outcome's among random ones.
    """
    sums, chances = np.zeros((1, k), dtype=np.int64), np.ones(1)
    for ranks in people:
        if len(sums) * math.factorial(k) > _MOST_FRIEDMAN_STATES:
            break
        orders = np.array(ranks)[_orders(k)]
        # The levels are alike under the null, so sums that differ only in their order are one.
        grown = np.sort(sums[:, None] + orders, axis=2).reshape(-1, k)
        order = np.lexsort(grown.T)
        firsts = np.flatnonzero(np.diff(grown[order], axis=0, prepend=-1).any(axis=1))
        shares = np.repeat(chances / len(orders), len(orders))
        sums, chances = grown[order[firsts]], np.add.reduceat(shares[order], firsts)
    else:
        return sums, np.append(chances, 0)
    rng, sums = np.random.default_rng(0), np.zeros((_FRIEDMAN_SHUFFLES, k), dtype=np.int64)
    for ranks in people:
        sums += rng.permuted(np.tile(ranks, (_FRIEDMAN_SHUFFLES, 1)), axis=1)
    return sums, np.full(_FRIEDMAN_SHUFFLES + 1, 1 / (_FRIEDMAN_SHUFFLES + 1))
