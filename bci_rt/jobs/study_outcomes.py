"""The clinical part of a stroke study's group results."""

from pathlib import Path

from bci_rt.analysis.outcomes.cohort import Cohort, draw_sample
from bci_rt.analysis.outcomes.forecast import LEAST_PATIENTS, ForecastSettings, forecast
from bci_rt.analysis.outcomes.saved_forecast import FILE_NAME
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr
from bci_rt.jobs import Progress
from bci_rt.jobs.clinical import outcome_table
from bci_rt.jobs.files import clear_folder
from bci_rt.jobs.options.studies import TableOptions
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.outcomes.report import write_forecast
from bci_rt.reports.outcomes.variables import change_matrix, scalp_importance
from bci_rt.results.outcome_table import VARIABLES
from bci_rt.results.output import REPORT, RESULTS
from bci_rt.studies.study import Study


def add_outcomes(
    page: Sheet, study: Study, out: Path, design: Path | None, jobs: int | None, progress: Progress
) -> list[str]:
    """Write the patients' table and each scale's forecast in their own folders. Gives notes."""
    options = TableOptions(folder=study.folder, out=out / "outcomes", jobs=jobs, design=design)
    tabulated = outcome_table(options, progress)
    assert tabulated.table is not None
    notes, patients = list(tabulated.saved), tabulated.table.set_index("patient")
    page.heading(tr("Recovery"))
    page.paragraph(
        tr(
            "The clinical scales and the table of patients are in {path}.",
            path=f"outcomes/{REPORT}",
        )
    )
    change_matrix(page, patients)
    known = [*(f"pre_{name}" for name in VARIABLES), "age", "sex", "days_since_stroke"]
    for target in ("fma_gain", "arat_gain"):
        # As a pattern, a predictor that is missing or constant is left out, and is no error.
        cohort = Cohort(RESULTS, patients.filter([target, *known]), empty_mep_is_absent=False)
        try:
            sample = draw_sample(cohort, target, "*", LEAST_PATIENTS)
        except InputError as error:
            page.paragraph(
                _("There is no forecast of {target}. {reason}", target=target, reason=error)
            )
            continue
        result, folder = (
            forecast(sample, ForecastSettings(), progress),
            out / f"forecast-{target}",
        )
        notes += clear_folder(folder, [FILE_NAME])
        write_forecast(result, folder, None)
        page.heading(tr("Forecast of {target}", target=target), 3)
        for doubt in result.model.validation_warnings():
            page.warning(doubt)
        page.paragraph(
            tr("Its record on left-out patients is in {path}.", path=f"{folder.name}/{REPORT}")
        )
        scalp_importance(page, target, result.importance)
    return notes
