"""Measuring motor evoked potentials, and entering their means in a study."""

from functools import partial

from bci_rt.analysis.batch import failure, run_batch
from bci_rt.analysis.mep.settings import mep_settings
from bci_rt.core.messages import _
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.files import clear_folder, report_note
from bci_rt.jobs.options.meps import MepOptions
from bci_rt.reports.analyses.mep import write_mep
from bci_rt.reports.page import cells
from bci_rt.results.mep import SUMMARY, analyse_mep, study_entry, summary_table, sweep_table
from bci_rt.results.mep_sweeps import SweepSource
from bci_rt.results.output import check_out, recording_names


def measure_meps(options: MepOptions, progress: Progress = unwatched) -> Result:
    settings = mep_settings(options.search_ms, options.threshold_uv, options.keep, options.mains_hz)
    events = tuple(name for names in options.events.values() for name in names)
    source = options.fill(SweepSource, options=options.source, layout=options.sweeps, events=events)
    entry = study_entry(
        options.study, options.participant, options.visit, options.hemisphere, len(options.inputs)
    )
    check_out(options.out)
    names = recording_names(options.inputs)
    work = partial(analyse_mep, source=source, settings=settings)
    named = list(zip(names, options.inputs, strict=True))
    outcomes = run_batch(work, named, jobs=1, progress=progress)
    if not (results := [outcome.value for outcome in outcomes if outcome.value]):
        return Result(failure=failure(names, outcomes))
    saved, notes = [*clear_folder(options.out, [SUMMARY]), report_note(options.out)], []
    write_mep(results, settings, options.out)
    if entry:
        entry.save(results[0])
        notes.append(
            _(
                "The means are entered for {code} at visit {visit}.",
                code=entry.code,
                visit=entry.visit,
            )
        )
    summary = summary_table(results)
    warnings = [_("{name}: {text}", name=r.name, text=text) for r in results for text in r.notes]
    return Result(
        printed=[cells(summary)],
        record={"recordings": summary.to_dict("records"), "warnings": warnings},
        table=sweep_table(results),
        warnings=warnings,
        notes=notes,
        saved=saved,
        failure=failure(names, outcomes),
    )
