"""Least squares with its intervals, beside its errors on left-out patients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bci_rt.analysis.outcomes import validation
from bci_rt.analysis.outcomes.cohort import Sample
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Command

LEAST_PATIENTS = 3


@dataclass(frozen=True)
class Selection:
    """How a stepwise search chose its model, and what it found in shuffled outcomes."""

    starts: int
    possible_starts: int
    #: The size of the largest starting sets that were tried.
    largest_start: int
    permutation_p: float
    #: The best model's log10 p for the real outcome, and for each shuffled one.
    log_p: float
    shuffled_log_p: tuple[float, ...]
    #: The share of the cross-validation folds that chose each variable.
    stability: dict[str, float]
    seed: int


@dataclass(frozen=True)
class Regression:
    """A linear model of ``sample.target``."""

    sample: Sample
    #: The intercept and then each predictor: term, estimate, low, high, p.
    terms: pd.DataFrame
    p: float
    fitted: FloatArray
    #: Each patient's outcome, as predicted by a model that was chosen and fitted without them.
    left_out: FloatArray
    warnings: tuple[str, ...]
    selection: Selection | None = None

    @property
    def predictors(self) -> list[str]:
        return list(self.terms["term"][1:])

    @property
    def r2(self) -> float:
        return validation.r_squared(self.sample.y, self.fitted)

    @property
    def adjusted_r2(self) -> float:
        n = len(self.fitted)
        return 1 - (1 - self.r2) * (n - 1) / (n - len(self.terms))

    @property
    def cv_r2(self) -> float:
        return validation.r_squared(self.sample.y, self.left_out)

    @property
    def cv_mae(self) -> float:
        return float(np.mean(np.abs(self.sample.y - self.left_out)))

    def as_json(self) -> dict[str, Any]:
        intercept, *terms = self.terms.to_dict("records")
        result = {
            "target": self.sample.target,
            "n": len(self.fitted),
            "intercept": intercept["estimate"],
            "coefficients": {term["term"]: term["estimate"] for term in terms},
            "r2": self.r2,
            "adjusted_r2": self.adjusted_r2,
            "p": self.p,
            "cv_r2": self.cv_r2,
            "cv_mae": self.cv_mae,
            "terms": [intercept, *terms],
        }
        if self.selection:
            result |= {
                "permutation_p": self.selection.permutation_p,
                "permutations": len(self.selection.shuffled_log_p),
                "candidates": self.sample.predictors,
                "starts": self.selection.starts,
                "cut_short": self.selection.starts < self.selection.possible_starts,
                "stability": self.selection.stability,
                "seed": self.selection.seed,
            }
        return result | {"warnings": self.warnings}


def regress(sample: Sample) -> Regression:
    """Fit every predictor of ``sample``, and validate by leaving out one patient at a time."""
    _check_solvable(sample)
    n = len(sample.y)
    left_out = np.array(
        [
            predict(np.delete(sample.x, i, 0), np.delete(sample.y, i), sample.x[i : i + 1])[0]
            for i in range(n)
        ]
    )
    warnings = [
        *sample.warnings,
        *validation.validation_warnings(validation.r_squared(sample.y, left_out), None),
    ]
    if len(sample.predictors) > 1 and n < 5 * len(sample.predictors):
        warnings.append(
            _(
                "There are {n} patients for {count} predictors. If those were chosen by looking "
                "at this table, p and the cross-validated R² are both too good; {command} allows "
                "for the choice.",
                n=n,
                count=len(sample.predictors),
                command=Command("outcomes stepwise"),
            )
        )
    terms, p, fitted = least_squares(sample, range(len(sample.predictors)))
    return Regression(sample, terms, p, fitted, left_out, tuple(warnings))


def least_squares(sample: Sample, chosen: Sequence[int]) -> tuple[pd.DataFrame, float, FloatArray]:
    """Fit the outcome by ordinary least squares, whatever the predictors' units.

    Parameters
    ----------
    chosen
        The columns of ``sample.x`` to use, besides the intercept.

    Returns
    -------
    The terms with their 95% intervals, the F-test's p, and the fitted values, (n_patients,).
    """
    x, y = sample.x[:, list(chosen)], sample.y
    n, k = x.shape
    weights = _weights(x)
    weights = np.vstack([1 / n - x.mean(axis=0) @ weights, weights])
    estimate = weights @ y
    fitted = estimate[0] + x @ estimate[1:]
    freedom = n - k - 1
    # The floor keeps an exact fit's t and F finite.
    variance = max(np.sum((y - fitted) ** 2) / freedom, 1e-30 * y.var())
    error = np.sqrt(variance * np.sum(weights**2, axis=1))
    margin = stats.t.ppf(0.975, freedom) * error
    terms = pd.DataFrame(
        {
            "term": ["intercept", *(sample.predictors[i] for i in chosen)],
            "estimate": estimate,
            "low": estimate - margin,
            "high": estimate + margin,
            "p": 2 * stats.t.sf(np.abs(estimate / error), freedom),
        }
    )
    p = stats.f.sf(np.sum((fitted - y.mean()) ** 2) / k / variance, k, freedom) if k else 1.0
    return terms, float(p), fitted


def predict(x: FloatArray, y: FloatArray, new_x: FloatArray) -> FloatArray:
    """Fit by least squares, and predict the outcome of other patients.

    Parameters
    ----------
    x : (n_patients, n_predictors)
    y : (n_patients,)
    new_x : (n_new, n_predictors)

    Returns
    -------
    (n_new,), in the unit of ``y``.
    """
    return y.mean() + (new_x - x.mean(axis=0)) @ (_weights(x) @ y)


def _weights(x: FloatArray) -> FloatArray:
    """The matrix that turns outcomes into slopes, found in a way that ignores the units."""
    length = np.linalg.norm(x - x.mean(axis=0), axis=0)
    return np.linalg.pinv(validation.standardised(x), 1e-10) / np.where(length, length, 1)[:, None]


def _check_solvable(sample: Sample) -> None:
    n, k = sample.x.shape
    if k > n - 2:
        raise InputError(
            _(
                "{k} predictors need {least} patients or more, and there are {n}.",
                k=k,
                least=k + 2,
                n=n,
            ),
            _(
                "Name fewer, or let {command} choose among them.",
                command=Command("outcomes stepwise"),
            ),
        )
    new_part = np.abs(np.diag(np.linalg.qr(validation.standardised(sample.x), mode="r")))
    if new_part.min() < 1e-7:
        raise InputError(
            _(
                '"{predictors}" can be worked out exactly from the predictors before it, so their '
                "effects cannot be told apart.",
                predictors=sample.predictors[np.argmax(new_part < 1e-07)],
            ),
            _("Leave it out."),
        )
