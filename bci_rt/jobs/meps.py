"""Measuring motor evoked potentials, and entering their means in a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bci_rt.analysis.batch import failure, run_batch
from bci_rt.analysis.mep.detect import MepResult
from bci_rt.analysis.mep.settings import MepSettings
from bci_rt.core.errors import BciError
from bci_rt.core.messages import _
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import clear_folder
from bci_rt.reports.analyses.mep import write_mep
from bci_rt.results.mep import SUMMARY, StudyEntry, analyse_mep
from bci_rt.results.mep_sweeps import SweepSource
from bci_rt.results.output import REPORT, check_out, recording_names


@dataclass(frozen=True)
class MepOptions:
    inputs: Sequence[Path]
    out: Path
    source: SweepSource
    settings: MepSettings
    entry: StudyEntry | None = None


class Measured(NamedTuple):
    results: list[MepResult]
    notes: list[str]
    #: Names the inputs that could not be measured.
    failure: BciError | None


def measure_meps(options: MepOptions, progress: Progress = unwatched) -> Measured:
    check_out(options.out)
    names = recording_names(options.inputs)
    work = partial(analyse_mep, source=options.source, settings=options.settings)
    named = list(zip(names, options.inputs, strict=True))
    outcomes = run_batch(work, named, jobs=1, progress=progress)
    results, notes = [outcome.value for outcome in outcomes if outcome.value], []
    if results:
        notes = clear_folder(options.out, [SUMMARY])
        write_mep(results, options.settings, options.out)
        notes.append(_('The report is "{out}".', out=options.out / REPORT))
        if entry := options.entry:
            entry.save(results[0])
            notes.append(
                _(
                    "The means are entered for {code} at visit {visit}.",
                    code=entry.code,
                    visit=entry.visit,
                )
            )
    return Measured(results, notes, failure(names, outcomes))
