"""The clinical part of a stroke study's group results."""

from pathlib import Path

import pandas as pd

from bci_rt.analysis.outcomes import forecast, stepwise
from bci_rt.analysis.outcomes.cohort import Cohort, Sample, draw_sample
from bci_rt.analysis.outcomes.saved_forecast import FILE_NAME
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr
from bci_rt.jobs import Progress
from bci_rt.jobs.clinical import outcome_table
from bci_rt.jobs.files import clear_folder
from bci_rt.jobs.options.eeg import Cleaning, StudyOptions
from bci_rt.jobs.options.studies import TableOptions
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.outcomes import report, summaries
from bci_rt.reports.outcomes.study import show_scale
from bci_rt.reports.outcomes.variables import change_matrix, scalp_importance
from bci_rt.results.outcome_table import VARIABLES
from bci_rt.results.output import REPORT, RESULTS
from bci_rt.studies.study import Study

_SCALES = ("fma", "arat")


def add_outcomes(
    page: Sheet, study: Study, options: StudyOptions, out: Path, progress: Progress
) -> list[str]:
    """Write the patients' table and each model of recovery in their own folders. Gives notes."""
    cleaning = {name: getattr(options, name) for name in Cleaning.model_fields}
    wanted = TableOptions(
        **cleaning,
        folder=study.folder,
        out=out / "outcomes",
        jobs=options.jobs,
        design=options.design,
        # A rehearsal's sessions are all of one day.
        slope_per="session" if study.is_rehearsal() else "day",
    )
    tabulated = outcome_table(wanted, progress)
    assert tabulated.table is not None
    notes, patients = list(tabulated.saved), tabulated.table.set_index("patient")
    page.heading(tr("Recovery"))
    for scale in _SCALES:
        show_scale(page, patients, scale, 3, options.wanted_power)
    page.heading(tr("What goes with recovery"), 3)
    page.paragraph(
        tr(
            "The clinical scales and the table of patients are in {path}.",
            path=f"outcomes/{REPORT}",
        )
    )
    change_matrix(page, patients)
    # The study explained the whole gain by the changes, and the gain in therapy by the slopes.
    changes = [f"d_{name}" for name in VARIABLES]
    slopes = [name for name in patients if name.startswith("slope_")]
    for ending, predictors in (("gain", changes), ("gain_bci", slopes)):
        for scale in _SCALES:
            notes += _explain(page, patients, f"{scale}_{ending}", predictors, out, progress)
    for scale in _SCALES:
        notes += _forecast(page, patients, f"{scale}_gain", out, progress)
    return notes


def _sample(patients: pd.DataFrame, target: str, predictors: list[str], least: int) -> Sample:
    # As a pattern, a predictor that is missing or constant is left out, and is no error.
    cohort = Cohort(RESULTS, patients.filter([target, *predictors]), empty_mep_is_absent=False)
    return draw_sample(cohort, target, "*", least)


def _explain(
    page: Sheet,
    patients: pd.DataFrame,
    target: str,
    predictors: list[str],
    out: Path,
    progress: Progress,
) -> list[str]:
    try:
        sample = _sample(patients, target, predictors, stepwise.LEAST_PATIENTS)
    except InputError as error:
        page.paragraph(
            _("There is no stepwise model of {target}. {reason}", target=target, reason=error)
        )
        return []
    result, folder = (
        stepwise.stepwise(sample, stepwise.StepwiseSettings(), progress),
        out / f"stepwise-{target}",
    )
    notes, summary = clear_folder(folder), summaries.summarise_regression(result)
    report.write_regression(result, folder, None)
    page.heading(summary.title, 3)
    page.paragraph(summaries.regression_finding(result))
    if result.predictors:
        report.plot_predictions(page, f"stepwise_{target}", sample, result.left_out, result.fitted)
        page.facts(summary.facts)
        page.table(summary.tables[tr("Coefficients")])
    page.paragraph(_record_in(folder))
    return notes


def _forecast(
    page: Sheet, patients: pd.DataFrame, target: str, out: Path, progress: Progress
) -> list[str]:
    known = [*(f"pre_{name}" for name in VARIABLES), "age", "sex", "days_since_stroke"]
    try:
        sample = _sample(patients, target, known, forecast.LEAST_PATIENTS)
    except InputError as error:
        page.paragraph(_("There is no forecast of {target}. {reason}", target=target, reason=error))
        return []
    result, folder = (
        forecast.forecast(sample, forecast.ForecastSettings(), progress),
        out / f"forecast-{target}",
    )
    notes = clear_folder(folder, [FILE_NAME])
    report.write_forecast(result, folder, None)
    page.heading(tr("Forecast of {target}", target=target), 3)
    page.paragraph(summaries.forecast_finding(result))
    # Trees favour some predictors even in noise.
    if not result.model.validation_warnings():
        scalp_importance(page, target, result.importance)
    page.paragraph(_record_in(folder))
    return notes


def _record_in(folder: Path) -> str:
    return tr("Its record on left-out patients is in {path}.", path=f"{folder.name}/{REPORT}")
