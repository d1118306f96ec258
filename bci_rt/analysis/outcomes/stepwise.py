"""Stepwise regression, with the whole selection repeated in every fold and every permutation."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bci_rt.analysis.outcomes import validation
from bci_rt.analysis.outcomes.cohort import Sample
from bci_rt.analysis.outcomes.regression import Regression, Selection, least_squares, predict
from bci_rt.analysis.outcomes.search import Search
from bci_rt.core.messages import _

LEAST_PATIENTS = 5
_MOST_FOLDS = 60


@dataclass(frozen=True)
class StepwiseSettings:
    """The choices that ``outcomes stepwise`` offers."""

    permutations: int = 499
    max_starts: int = 2048
    allow_correlated: bool = False
    seed: int = 0


def stepwise(
    sample: Sample, settings: StepwiseSettings, progress: validation.Progress | None = None
) -> Regression:
    """Choose a model, then see what the same search makes of unseen and of shuffled patients."""
    x, y = sample.x, sample.y
    rng = np.random.default_rng(settings.seed)
    folds = validation.folds(len(y), _MOST_FOLDS, rng)
    steps = validation.Steps(len(folds) + settings.permutations, progress)
    search = Search(x, settings.max_starts, settings.allow_correlated)
    choice = search.best(y)

    left_out, times_chosen = np.empty_like(y), Counter[str]()
    for train, test in folds:
        in_fold = Search(x[train], settings.max_starts, settings.allow_correlated)
        columns = list(in_fold.best(y[train]).columns)
        left_out[test] = predict(x[train][:, columns], y[train], x[test][:, columns])
        times_chosen.update(sample.predictors[column] for column in columns)
        steps.advance()

    shuffled = []
    for __ in range(settings.permutations):
        shuffled.append(search.best(rng.permutation(y)).log_p)
        steps.advance()

    selection = Selection(
        search.starts,
        search.possible_starts,
        search.largest_start,
        validation.permutation_p(choice.log_p, shuffled),
        choice.log_p,
        tuple(shuffled),
        {name: times / len(folds) for name, times in times_chosen.most_common()},
        settings.seed,
    )
    warnings = list(sample.warnings)
    if not choice.columns:
        warnings.append(_("No predictor is significant, so the model is only the mean."))
    warnings += validation.validation_warnings(
        validation.r_squared(y, left_out), selection.permutation_p
    )
    terms, p, fitted = least_squares(sample, choice.columns)
    return Regression(sample, terms, p, fitted, left_out, tuple(warnings), selection)
