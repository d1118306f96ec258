"""Building a study's table of patients, and its outcome report."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.messages import _
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import clear_folder
from bci_rt.reports.outcomes.study import write_study_table
from bci_rt.results.outcome_table import (
    SESSIONS,
    SLOPES,
    SlopeUnit,
    StudyTable,
    study_table,
)
from bci_rt.results.output import REPORT, RESULTS, check_out, kept_beside, write_results
from bci_rt.studies.study import open_study


@dataclass(frozen=True)
class TableOptions:
    study: Path
    #: A folder, by default "outcomes" in the study; or a .csv for the table alone.
    out: Path | None = None
    slope_per: SlopeUnit = "day"
    jobs: int | None = None
    #: A table of facts about the patients, such as their age and sex.
    design: Path | None = None


class Tabulated(NamedTuple):
    table: StudyTable
    path: Path
    notes: list[str]


def outcome_table(options: TableOptions, progress: Progress = unwatched) -> Tabulated:
    study = open_study(options.study)
    out = options.out or study.folder / "outcomes"
    alone = out.suffix.lower() == ".csv"
    if not alone:
        check_out(out)
    table = study_table(study, options.slope_per, options.jobs, progress, options.design)
    if alone:
        out.parent.mkdir(parents=True, exist_ok=True)
        written = write_results(table.patients, out)
        return Tabulated(table, written, [kept_beside(out, written)] * (written != out))
    notes = clear_folder(out, [SESSIONS, SLOPES])
    write_study_table(table, out)
    notes.append(_('The report is "{out}".', out=out / REPORT))
    return Tabulated(table, out / RESULTS, notes)
