"""A study's clinical values: importing a table of them, and building the table of patients."""

from dataclasses import asdict

from bci_rt.core.messages import _
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.files import clear_folder, report_note
from bci_rt.jobs.options.studies import ImportOptions, TableOptions
from bci_rt.jobs.preparation import study_settings
from bci_rt.reports.outcomes.study import write_study_table
from bci_rt.results.clinical_import import import_table
from bci_rt.results.outcome_table import SESSIONS, SLOPES, study_table
from bci_rt.results.output import RESULTS, check_out, kept_beside, write_results
from bci_rt.studies.study import open_study


def import_entries(options: ImportOptions, progress: Progress = unwatched) -> Result:
    """Enter all of the table's values, or none."""
    done = import_table(open_study(options.folder), options.table, options.dates, options.replace)
    line = _("Imported {values} values: {visits} visits of {participants} people.", **vars(done))
    return Result(printed=[line], record=asdict(done), warnings=done.warnings)


def outcome_table(options: TableOptions, progress: Progress = unwatched) -> Result:
    """Write a row for each patient and, unless ``out`` is a .csv, the outcome report."""
    study = open_study(options.folder).snapshot()
    out = options.out or study.folder / "outcomes"
    alone = out.suffix.lower() == ".csv"
    if not alone:
        check_out(out)
    settings = study_settings(study, options, ica=False)
    table = study_table(
        study, options.slope_per, options.jobs, progress, options.design, settings, options.source
    )
    if alone:
        out.parent.mkdir(parents=True, exist_ok=True)
        path = write_results(table.patients, out)
        saved = [kept_beside(out, path)] if path != out else []
    else:
        path, saved = out / RESULTS, [*clear_folder(out, [SESSIONS, SLOPES]), report_note(out)]
        write_study_table(table, out)
    patients, warnings = table.patients, table.warnings
    record = {"table": str(path), "patients": patients.to_dict("records"), "warnings": warnings}
    return Result(
        printed=[str(path)], record=record, table=patients, warnings=warnings, saved=saved
    )
