"""Forecasting an outcome with extremely randomised trees, against the mean and against chance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_rt.analysis.outcomes import validation
from bci_rt.analysis.outcomes.cohort import Sample
from bci_rt.analysis.outcomes.forest import Forest
from bci_rt.analysis.outcomes.saved_forecast import FORMAT_VERSION, SavedForecast
from bci_rt.core.arrays import FloatArray, IntArray

LEAST_PATIENTS = 6
SPLITS = 10
_TEST_SHARE = 0.3
_COVERAGE = 0.9
_FOLDS = 10
#: The permutation test grows small forests, for the real outcome and the shuffled ones alike.
_TEST_TREES = 10


@dataclass(frozen=True)
class ForecastSettings:
    """The choices that ``outcomes forecast`` offers."""

    trees: int = 1000
    permutations: int = 99
    seed: int = 0


@dataclass(frozen=True)
class Forecast:
    """A forest's record on left-out patients, and the forest grown on all of them."""

    sample: Sample
    #: (n_splits, n_predictors): each predictor's share of the trees' splits, in each 70/30 split.
    split_importance: FloatArray
    #: Each patient's outcome, as forecast by a forest grown without them.
    left_out: FloatArray
    permutations: int
    model: SavedForecast
    warnings: tuple[str, ...]

    @property
    def importance(self) -> dict[str, float]:
        """Each predictor's share of the trees' splits, largest first."""
        shares = zip(self.sample.predictors, self.split_importance.mean(axis=0), strict=True)
        return dict(sorted(shares, key=lambda item: -item[1]))

    def as_json(self) -> dict[str, Any]:
        figures = {"target", "n", "cv_mae", "baseline_mae", "cv_r2", "permutation_p"}
        return self.model.model_dump(include=figures | {"margin", "coverage", "seed"}) | {
            "permutations": self.permutations,
            "importance": self.importance,
            "warnings": self.warnings,
        }


def forecast(
    sample: Sample, settings: ForecastSettings, progress: validation.Progress | None = None
) -> Forecast:
    """Validate a forest on ``sample``, then grow the one that new patients are given to."""
    x, y, n = sample.x, sample.y, len(sample.y)
    rng = np.random.default_rng(settings.seed)
    n_test = math.ceil(_TEST_SHARE * n)
    splits = [(o[n_test:], o[:n_test]) for o in (rng.permutation(n) for _ in range(SPLITS))]
    folds = validation.folds(n, _FOLDS, rng)
    small_trees = (settings.permutations + 1) * len(folds) * _TEST_TREES
    steps = validation.Steps((SPLITS + len(folds) + 1) * settings.trees + small_trees, progress)

    def grow(rows: IntArray, outcome: FloatArray, n_trees: int) -> Forest:
        forest = Forest(x[rows], outcome[rows], n_trees, rng)
        steps.advance(n_trees)
        return forest

    def leave_out(outcome: FloatArray, n_trees: int) -> FloatArray:
        predicted = np.empty(n)
        for train, test in folds:
            predicted[test] = grow(train, outcome, n_trees).predict(x[test])
        return predicted

    mae, baseline, importance = [], [], []
    for train, test in splits:
        forest = grow(train, y, settings.trees)
        mae.append(np.abs(forest.predict(x[test]) - y[test]).mean())
        baseline.append(np.abs(y[train].mean() - y[test]).mean())
        importance.append(forest.split_shares())
    left_out = leave_out(y, settings.trees)
    outcomes = [y, *(rng.permutation(y) for _ in range(settings.permutations))]
    real, *shuffled = (np.abs(leave_out(o, _TEST_TREES) - o).mean() for o in outcomes)

    margin, coverage = _margin(np.abs(left_out - y))
    model = SavedForecast(
        format_version=FORMAT_VERSION,
        target=sample.target,
        predictors=list(sample.predictors),
        lowest=x.min(axis=0).tolist(),
        highest=x.max(axis=0).tolist(),
        n=n,
        mean=float(y.mean()),
        cv_mae=float(np.mean(mae)),
        baseline_mae=float(np.mean(baseline)),
        cv_r2=validation.r_squared(y, left_out),
        permutation_p=validation.permutation_p(real, shuffled),
        margin=margin,
        coverage=coverage,
        seed=settings.seed,
        trees=grow(np.arange(n), y, settings.trees).plain_trees(),
    )
    warnings = (*sample.warnings, *model.validation_warnings())
    return Forecast(sample, np.array(importance), left_out, settings.permutations, model, warnings)


def _margin(errors: FloatArray) -> tuple[float, float]:
    """The error that a new patient stays within, and how often.

    A new patient's error is as likely to take any rank among the left-out patients' errors, so
    with fewer than nine of those even the largest covers less than 90%.
    """
    n = len(errors)
    rank = min(n, math.ceil(round(_COVERAGE * (n + 1), 9)))
    return float(np.sort(errors)[rank - 1]), min(_COVERAGE, rank / (n + 1))
