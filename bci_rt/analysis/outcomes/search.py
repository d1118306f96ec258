"""Stepwise selection from many starting sets at once.

All models of one size take their next step together, as array operations on the correlation
matrix, and paths that meet are followed once. That makes it cheap enough to repeat the whole
search in every fold and for every shuffled outcome.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special, stats

from bci_rt.analysis.outcomes.validation import ALPHA, correlated, standardised
from bci_rt.core.arrays import BoolArray, FloatArray, IntArray

#: A share of variance that is only rounding error.
_NOTHING = 1e-9


@dataclass(frozen=True)
class Choice:
    """A model, by its columns, and the log10 of its F-test's p."""

    log_p: float
    columns: tuple[int, ...]


class Search:
    """The search over the predictors ``x``, (n_patients, n_predictors), for any outcome."""

    def __init__(self, x: FloatArray, max_starts: int, allow_correlated: bool) -> None:
        self._n, n_predictors = x.shape
        self._x = standardised(x)
        self._gram = self._x.T @ self._x
        self._most = min(self._n - 2, n_predictors)
        # The share by which a model's k-th term must cut the residual, at index k - 1.
        freedom = self._n - 2 - np.arange(self._most)
        critical = stats.f.isf(ALPHA, 1, freedom)
        self._needed = critical / (critical + freedom)
        self._clash = correlated(x) & (not allow_correlated)
        np.fill_diagonal(self._clash, False)
        # Sets are told apart by the sum of their members' tags, which needs no sorting.
        self._tags = np.random.default_rng(0).integers(2**63, size=(n_predictors,))

        counts = [math.comb(n_predictors, k) for k in range(self._most + 1)]
        sizes = [k for k in range(len(counts)) if k == 0 or sum(counts[: k + 1]) <= max_starts]
        #: Whole sizes are tried or not, so that the columns' order cannot change the result.
        self.largest_start = sizes[-1]
        self.starts, self.possible_starts = sum(counts[: len(sizes)]), sum(counts)
        self._starts = {k: self._independent_sets(k) for k in sizes}

    def best(self, y: FloatArray) -> Choice:
        """The best model of ``y``, (n_patients,), whose terms are significant and uncorrelated."""
        along = self._x.T @ standardised(y)
        best = Choice(0.0, ())
        waiting = defaultdict(list, {k: [sets] for k, sets in self._starts.items()})
        seen: set[int] = set()
        size = 0
        while waiting:
            # Sweeping upward lets the paths that meet at a size go on as one batch.
            size = min((k for k in waiting if k >= size), default=min(waiting))
            sets = self._unseen(np.concatenate(waiting.pop(size)), seen)
            if not len(sets):
                continue
            residual, sound, grown, shrunk = self._step(sets, along)
            if size and sound.any():
                i = np.argmin(np.where(sound, residual, np.inf))
                found = Choice(_log_p(residual[i], size, self._n), tuple(sorted(sets[i].tolist())))
                best = min(best, found, key=lambda choice: choice.log_p)
            for moved in (grown, shrunk):
                if len(moved):
                    waiting[moved.shape[1]].append(moved)
        return best

    def _step(
        self, sets: IntArray, along: FloatArray
    ) -> tuple[FloatArray, BoolArray, IntArray, IntArray]:
        """Each model's residual share and whether it may be kept; then the models that follow.

        A model takes in its best significant term or, with none, drops its worst insignificant one.
        """
        count, size = sets.shape
        each = np.arange(count)
        rows = self._gram[sets]
        within = sets[:, :, None], sets[:, None, :]
        inverse = np.linalg.inv(self._gram[within])
        slopes = np.einsum("mij,mj->mi", inverse, along[sets])
        residual = np.maximum(1 - np.einsum("mi,mi->m", slopes, along[sets]), _NOTHING)

        new_part = self._gram.diagonal() - np.einsum("mip,mip->mp", inverse @ rows, rows)
        new_part[each[:, None], sets] = 0
        gain = (along - (slopes[:, None, :] @ rows)[:, 0]) ** 2
        gain /= np.where(new_part > 1e-6, new_part, np.inf)
        entering = gain.argmax(axis=1)
        needed = self._needed[size] if size < self._most else np.inf
        grows = gain[each, entering] > needed * residual
        grown = np.column_stack([sets[grows], entering[grows]])
        if size == 0:
            return residual, np.ones(count, bool), grown, sets[:0]

        loss = slopes**2 / np.einsum("mii->mi", inverse)
        least = loss.min(axis=1)
        weak = least < self._needed[size - 1] * (residual + least)
        shrinks = weak & ~grows
        staying = np.arange(size) != loss[shrinks].argmin(axis=1, keepdims=True)
        shrunk = sets[shrinks][staying].reshape(len(staying), size - 1)
        return residual, ~weak & ~self._clash[within].any(axis=(1, 2)), grown, shrunk

    def _unseen(self, sets: IntArray, seen: set[int]) -> IntArray:
        rows = {key: row for row, key in enumerate(self._tags[sets].sum(axis=1).tolist())}
        new = [row for key, row in rows.items() if key not in seen]
        seen.update(rows)
        return sets[new]

    def _independent_sets(self, size: int) -> IntArray:
        sets = np.array(list(combinations(range(len(self._gram)), size)), dtype=np.int64)
        if size == 0:
            return sets
        return sets[np.linalg.eigvalsh(self._gram[sets[:, :, None], sets[:, None, :]])[:, 0] > 1e-7]


def _log_p(residual: float, k: int, n: int) -> float:
    a, b = (n - k - 1) / 2, k / 2
    p = special.betainc(a, b, residual)
    if p > 1e-290:
        return math.log10(p)
    # Where p underflows, the series' first term is all that matters.
    first = a * math.log(residual) + (b - 1) * math.log1p(-residual) - math.log(a)
    return (first - special.betaln(a, b)) / math.log(10)
