"""How a model does on patients that it has not seen, and against shuffled outcomes."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import stats

from bci_rt.analysis.stats.exact import correlation_p
from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.messages import _

ALPHA = 0.05
Progress = Callable[[int, int], None]


class Steps:
    """Counts finished steps toward a progress bar."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._done, self._total, self._progress = 0, total, progress

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._progress:
            self._progress(self._done, self._total)


def folds(n: int, most: int, rng: np.random.Generator) -> list[tuple[IntArray, IntArray]]:
    """(training, left-out) rows: one patient at a time, or ``most`` groups if there are more."""
    groups = np.array_split(rng.permutation(n), min(n, most))
    return [(np.setdiff1d(np.arange(n), group), group) for group in groups]


def r_squared(observed: FloatArray, predicted: FloatArray) -> float:
    """R² of two arrays (n_patients,): 1 if perfect, 0 if as good as the mean, below 0 if worse."""
    return float(
        1 - np.sum((observed - predicted) ** 2) / np.sum((observed - observed.mean()) ** 2)
    )


def permutation_p(observed: float, shuffled: Sequence[float]) -> float:
    """The share of outcomes, the real one included, whose statistic is as low as ``observed``."""
    as_low = np.sum(np.array(shuffled) <= observed + 1e-9 * abs(observed))
    return float((1 + as_low) / (1 + len(shuffled)))


def correlated(columns: FloatArray) -> BoolArray:
    """Which two columns the stepwise search must not take together, by the orthosis study's rule.

    That is a Spearman correlation with p under `ALPHA` by the t approximation. It only screens the
    predictors, many times over, and no such p is reported.

    Parameters
    ----------
    columns : (n_patients, n_columns)

    Returns
    -------
    (n_columns, n_columns). A constant column is correlated with none.
    """
    ranks = standardised(stats.rankdata(columns, axis=0))
    return correlation_p(np.clip(ranks.T @ ranks, -1, 1), len(columns)) < ALPHA


def standardised(columns: FloatArray) -> FloatArray:
    """Each column of (n_patients, ...) with mean 0 and length 1; a constant one becomes zeros."""
    centred = columns - columns.mean(axis=0)
    varies = np.ptp(columns, axis=0) > 0
    return varies * centred / np.where(varies, np.linalg.norm(centred, axis=0), 1)


def validation_warnings(cv_r2: float, shuffled_p: float | None) -> list[str]:
    """Plain warnings for a model that fails either check."""
    found = []
    if not cv_r2 > 0:
        found.append(
            _(
                "This model is no better than the mean on patients that it has not seen "
                "(cross-validated R² = {cv_r2:.2f}). Do not use it to predict.",
                cv_r2=cv_r2,
            )
        )
    if shuffled_p is not None and shuffled_p > ALPHA:
        found.append(
            _(
                "Shuffled outcomes too often do as well (permutation p = {shuffled_p:.3g}), so "
                "the model may be chance, and no better than the mean.",
                shuffled_p=shuffled_p,
            )
        )
    return found
