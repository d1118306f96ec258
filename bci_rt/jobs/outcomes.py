"""The statistics of recovery, on a table with a row for each patient."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from bci_rt.analysis.outcomes import compare, forecast, regression, stepwise
from bci_rt.analysis.outcomes.cohort import Cohort, Sample, draw_sample, read_cohort
from bci_rt.analysis.outcomes.saved_forecast import FILE_NAME, apply_forecast, load_forecast
from bci_rt.core.messages import _
from bci_rt.jobs import Printed, Progress, Result, unwatched
from bci_rt.jobs.files import clear_folder, report_note
from bci_rt.jobs.options.outcomes import (
    ForecastOptions,
    PredictOptions,
    RegressOptions,
    Reported,
    StepwiseOptions,
    VisitOptions,
)
from bci_rt.reports.outcomes import report, summaries
from bci_rt.reports.page import cells, shown


def compare_visits(options: VisitOptions, progress: Progress = unwatched) -> Result:
    found = options.fill(compare.compare, cohort=_cohort(options))
    summary = summaries.summarise_comparison(found)
    return _result(options, found, summary, lambda out: report.write_comparison(found, out))


def regress(options: RegressOptions, progress: Progress = unwatched) -> Result:
    return _regression(options, regression.regress(_sample(options, regression.LEAST_PATIENTS)))


def regress_stepwise(options: StepwiseOptions, progress: Progress = unwatched) -> Result:
    settings = options.fill(stepwise.StepwiseSettings)
    sample = _sample(options, stepwise.LEAST_PATIENTS)
    return _regression(options, stepwise.stepwise(sample, settings, progress))


def make_forecast(options: ForecastOptions, progress: Progress = unwatched) -> Result:
    settings = options.fill(forecast.ForecastSettings)
    found = forecast.forecast(_sample(options, forecast.LEAST_PATIENTS), settings, progress)
    summary, important = summaries.summarise_forecast(found), options.important
    return _result(
        options, found, summary, lambda out: report.write_forecast(found, out, important)
    )


def predict(options: PredictOptions, progress: Progress = unwatched) -> Result:
    model = load_forecast(options.forecast)
    cohort = read_cohort(options.table, empty_mep_is_absent=options.empty_mep == "absent")
    patients, warnings = apply_forecast(model, cohort)
    about = model.model_dump(include={"target", "coverage", "mean"})
    return Result(
        printed=[
            _("Forecast of {target}, with {coverage:.0%} intervals", **about),
            cells(patients),
        ],
        record=about | {"patients": patients.to_dict("records"), "warnings": warnings},
        warnings=warnings,
    )


def _cohort(options: Reported) -> Cohort:
    if options.out:
        report.check_report_folder(options.out, options.table)
    return read_cohort(options.table, empty_mep_is_absent=options.empty_mep == "absent")


def _sample(options: RegressOptions, least: int) -> Sample:
    return draw_sample(_cohort(options), options.target, options.predictors, least, options.missing)


def _regression(options: RegressOptions, found: regression.Regression) -> Result:
    summary, important = summaries.summarise_regression(found), options.important
    return _result(
        options, found, summary, lambda out: report.write_regression(found, out, important)
    )


def _result(
    options: Reported, found: Any, summary: summaries.Summary, write: Callable[[Path], None]
) -> Result:
    saved, record = [], found.as_json()
    if out := options.out:
        saved = [*clear_folder(out, [FILE_NAME]), report_note(out)]
        write(out)
    facts = {name: shown(value) for name, value in summary.facts.items()}
    printed: list[Printed] = [summary.title, "", facts, *map(cells, summary.tables.values())]
    return Result(printed=printed, record=record, warnings=record["warnings"], saved=saved)
