"""The options of the statistics of recovery, which work on a table of patients."""

from pathlib import Path
from typing import Literal

from bci_rt.core.messages import _
from bci_rt.jobs.options.base import PrintsJson, argument, option
from bci_rt.jobs.options.shared import approximate_option, power_option
from bci_rt.jobs.options.values import Column, ColumnList, Folder, Table


class Patients(PrintsJson):
    empty_mep: Literal["absent", "missing"] = option(
        "Empty MEP cells",
        "What a hemisphere's empty MEP cells mean.",
        "absent",
        choices={"absent": _("There was no response"), "missing": _("It was not measured")},
        rare=True,
    )


class Reported(Patients):
    table: Table = argument(
        "Table of patients", "A CSV or Excel table with a row for each patient."
    )
    important: float | None = option(
        "Important difference",
        "The clinically important difference; known for fma and arat.",
        limits=(0, None),
        rare=True,
    )
    out: Folder | None = option("Results folder", "Write a report and tables here.")


class VisitOptions(Reported):
    columns: ColumnList = option("Columns of the visits", "The visits, in order.", ...)
    wanted_power: float = power_option()
    approximate: bool = approximate_option()


class RegressOptions(Reported):
    target: Column = option("Outcome", "The column to explain.", ...)
    predictors: ColumnList = option(
        "Predictors", 'Column names, or patterns such as `"d_erd_*"`.', ...
    )
    missing: Literal["patients", "predictors"] = option(
        "Missing values",
        "What to leave out for a missing value.",
        "patients",
        choices={
            "patients": _("Leave out the patient"),
            "predictors": _("Leave out the predictor"),
        },
    )


def _permutations(default: int) -> int:
    return option(
        "Permutations", "How often to shuffle the outcome.", default, (19, 100_000), rare=True
    )


def _seed() -> int:
    return option("Random seed", "Fixes the shuffles, folds and trees.", 0, (0, None), rare=True)


class StepwiseOptions(RegressOptions):
    permutations: int = _permutations(499)
    max_starts: int = option(
        "Starting sets", "The most starting sets to try.", 2048, (1, 100_000), rare=True
    )
    allow_correlated: bool = option(
        "Allow correlated predictors", "Accept predictors that are correlated.", False, rare=True
    )
    seed: int = _seed()


class ForecastOptions(RegressOptions):
    trees: int = option("Number of trees", "Trees in each forest.", 1000, (1, 10_000), rare=True)
    permutations: int = _permutations(99)
    seed: int = _seed()


class PredictOptions(Patients):
    forecast: Path = argument("Saved forecast", "A forecast.json, or its folder.")
    table: Table = argument("Table of patients", "The new patients, with the same predictors.")
