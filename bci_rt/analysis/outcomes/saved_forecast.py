"""A fitted forecast as a JSON file, and its use on new patients."""

from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from bci_rt.analysis.outcomes import validation
from bci_rt.analysis.outcomes.cohort import Cohort
from bci_rt.analysis.outcomes.forest import Tree
from bci_rt.core.limits import MAX_FORECAST_BYTES
from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import Command, Option
from bci_rt.core.settings import Settings, validate
from bci_rt.core.versioned import read_versioned

FORMAT_VERSION = 1
FILE_NAME = "forecast.json"


class SavedForecast(Settings):
    """A forest, with the record that says how far to trust it."""

    format_version: int
    target: str
    predictors: list[str] = Field(min_length=1)
    #: Each predictor's range among the patients that the forest was grown on.
    lowest: list[float]
    highest: list[float]
    n: int
    mean: float
    cv_mae: float
    baseline_mae: float
    cv_r2: float
    permutation_p: float
    #: A forecast is within ``margin`` of the outcome for a share ``coverage`` of patients.
    margin: float = Field(ge=0)
    coverage: float
    seed: int
    trees: list[Tree] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_predictors(self) -> Self:
        used = max(max(tree.predictor) for tree in self.trees)
        if not used < len(set(self.predictors)) == len(self.lowest) == len(self.highest):
            raise ValueError(_("the trees do not match the predictors"))
        return self

    def validation_warnings(self) -> list[str]:
        """Plain warnings, if the forest does not beat the mean or chance."""
        found = validation.validation_warnings(self.cv_r2, self.permutation_p)
        if self.cv_r2 > 0 and self.cv_mae >= self.baseline_mae:
            found.append(
                _(
                    "This forecast is no better than the mean: it errs by {cv_mae:.3g} on "
                    "average, and the mean by {baseline_mae:.3g}. Do not use it to predict.",
                    cv_mae=self.cv_mae,
                    baseline_mae=self.baseline_mae,
                )
            )
        return found


def load_forecast(path: Path) -> SavedForecast:
    """Read a forecast from its file, or from the folder that holds it."""
    path = path / FILE_NAME if path.is_dir() else path
    remedy = _(
        "Name the {file} that {command} {out} DIR writes.",
        file=FILE_NAME,
        command=Command("outcomes forecast"),
        out=Option("out"),
    )
    damaged = joined([_('"{path}" is not a saved forecast.', path=path), remedy])
    content = read_versioned(path, FORMAT_VERSION, damaged, MAX_FORECAST_BYTES)
    return validate(SavedForecast, content, _('Forecast "{path}"', path=path))


def apply_forecast(model: SavedForecast, cohort: Cohort) -> tuple[pd.DataFrame, list[str]]:
    """Each patient's forecast and interval, and the warnings that go with them."""
    values = cohort.values([cohort.column(name) for name in model.predictors])
    values = cohort.complete_rows(values, least=1)
    rows, warnings = [], [*cohort.warnings, *model.validation_warnings()]
    for patient, row in zip(values.index, values.to_numpy(), strict=True):
        outside = (row < model.lowest) | (row > model.highest)
        if outside.any():
            warnings.append(
                _(
                    "{patient} lies outside the range of the {n} patients that the forecast was "
                    "fitted on, in {columns}. Trees do not extrapolate.",
                    patient=patient,
                    n=model.n,
                    columns=", ".join(values.columns[outside]),
                )
            )
        plain = row.tolist()
        middle = float(np.mean([tree.predict(plain) for tree in model.trees]))
        rows.append((patient, middle, middle - model.margin, middle + model.margin))
    return pd.DataFrame(rows, columns=["patient", "forecast", "low", "high"]), warnings
