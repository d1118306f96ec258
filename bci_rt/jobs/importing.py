"""Importing a table of clinical values into a study: all of them, or none."""

from dataclasses import dataclass
from pathlib import Path

from bci_rt.core.text.dates import DateOrder
from bci_rt.jobs import Progress, unwatched
from bci_rt.results.clinical_import import Imported, import_table
from bci_rt.studies.study import open_study


@dataclass(frozen=True)
class ImportOptions:
    study: Path
    table: Path
    dates: DateOrder | None = None
    #: Overwrite entries that differ from the table.
    replace: bool = False


def import_entries(options: ImportOptions, progress: Progress = unwatched) -> Imported:
    done = import_table(open_study(options.study), options.table, options.dates, options.replace)
    progress(done.visits, done.visits)
    return done
