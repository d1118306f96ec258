"""The EEG analyses: running one on many inputs, and writing what comes of it."""

from pathlib import Path

from bci_rt.analysis.coherence import CoherenceSettings
from bci_rt.analysis.erd import ErdSettings
from bci_rt.analysis.features.analysis import FeatureSettings
from bci_rt.analysis.pdc.settings import PdcSettings
from bci_rt.analysis.pli import PliSettings
from bci_rt.analysis.stats.power import fewest_people
from bci_rt.core.messages import _, tr
from bci_rt.core.remedies import Option
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.files import clear_folder
from bci_rt.jobs.measure import Measured, Work, gather, measure
from bci_rt.jobs.options import eeg
from bci_rt.jobs.preparation import make_preparation
from bci_rt.jobs.reuse import Done
from bci_rt.reports.analyses.connectivity import coherence_kind, pli_kind
from bci_rt.reports.analyses.erd import erd_kind
from bci_rt.reports.analyses.erd_group import ALPHA
from bci_rt.reports.analyses.features import features_kind
from bci_rt.reports.analyses.kind import Kind, Tables
from bci_rt.reports.analyses.pdc import pdc_kind
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.wording import counted
from bci_rt.results.output import REPORT, RESULTS, check_out, recording_names, write_results
from bci_rt.results.slopes import parse_days

#: Every table that some kind writes beside results.csv.
EXTRA_TABLES = (
    "slopes.csv",
    "global.csv",
    "graph.csv",
    "ica.csv",
    "pairs.csv",
    "pictures.csv",
    "picture-graphs.csv",
    "spectra.csv",
    "time.csv",
    "tests.csv",
    "clusters.csv",
)


def erd(options: eeg.ErdOptions, progress: Progress = unwatched) -> Result:
    settings = options.fill(ErdSettings, preparation=make_preparation(options))
    days = parse_days(options.days, recording_names(options.inputs))
    return _analyse(erd_kind(settings, days), options, progress)


def coherence(options: eeg.CoherenceOptions, progress: Progress = unwatched) -> Result:
    settings = options.fill(CoherenceSettings, preparation=make_preparation(options))
    return _analyse(coherence_kind(settings), options, progress)


def pli(options: eeg.PliOptions, progress: Progress = unwatched) -> Result:
    settings = options.fill(PliSettings, preparation=make_preparation(options))
    return _analyse(pli_kind(settings), options, progress)


def pdc(options: eeg.PdcOptions, progress: Progress = unwatched) -> Result:
    reversal = not options.no_reversal
    settings = options.fill(PdcSettings, preparation=make_preparation(options), reversal=reversal)
    return _analyse(pdc_kind(settings), options, progress)


def features(options: eeg.FeatureOptions, progress: Progress = unwatched) -> Result:
    settings = options.fill(
        FeatureSettings, preparation=make_preparation(options, not options.no_ica)
    )
    return _analyse(features_kind(settings), options, progress)


def _analyse(kind: Kind, options: eeg.EegOptions, progress: Progress) -> Result:
    """Write the tables and the report of the inputs that work."""
    check_out(options.out)
    inputs = gather(options.inputs, options.names, options.pool)
    work = Work(options.out, options.source, options.jobs, options.scheduler)
    measured = measure(kind, inputs, work, progress)
    if not measured.done:
        return Result(failure=measured.failure)
    page, tables = _page(kind, measured), measured.batch.tables
    several = len(measured.done) >= fewest_people(True, ALPHA)
    untested = [_untested()] if several and not measured.batch.knows_people else []
    notes = [
        _("{name}: {text}", name=name, text=text)
        for name, one in measured.done.items()
        for text in one.warnings
    ]
    return Result(
        table=tables[RESULTS],
        notes=[*notes, *measured.mixed, *untested, *reuse_note(measured.reused, len(inputs))],
        saved=save(options.out, tables, page),
        failure=measured.failure,
    )


def _untested() -> str:
    return _(
        "Nothing says whose each recording is, so the averages are over recordings, and no test "
        "across people is made. For those tests, give {names} a pattern of the files' names, such "
        "as {pattern}.",
        names=Option("names"),
        pattern='"{participant}R{run}.edf" (S003R04.edf)',
    )


def reuse_note(reused: int, count: int) -> list[str]:
    note = _(
        "Unchanged since the last run, and reused: {reused} of {count}.", reused=reused, count=count
    )
    return [note] if reused else []


def save(out: Path, tables: Tables, page: Sheet) -> list[str]:
    """Write the tables and the report, after moving any earlier ones aside. Gives notes of it."""
    notes = clear_folder(out, [*EXTRA_TABLES, *tables])
    for name, table in tables.items():
        write_results(table, out / name)
    page.write(out / REPORT)
    names = ", ".join(tables)
    return [
        *notes,
        _('Wrote {tables} and {report} in "{out}".', tables=names, report=REPORT, out=out),
    ]


def _page(kind: Kind, measured: Measured) -> Sheet:
    """What was found and its figures, then the tables, the method, and each recording."""
    page, batch, alone = Sheet(kind.title), measured.batch, len(measured.done) == 1
    for warning in measured.problems + measured.mixed:
        page.warning(warning)
    if sentences := kind.describe(batch):
        page.paragraph(" ".join(sentences))
    if alone:
        _show_recording(page, *next(iter(measured.done.items())))
    else:
        if not batch.knows_people:
            page.paragraph(tr(_untested()))
        kind.show_group(page, batch)
    kind.summarise(page, batch)
    page.heading(tr("Method"))
    count = counted(len(measured.done), "recording")
    page.paragraph(
        tr("{recordings}. Every value is in {results}.", recordings=count, results=RESULTS)
    )
    page.bullets(kind.method(batch))
    for name, one in measured.done.items():
        page.heading(name)
        page.bullets([tr("Sampled at {rate_hz:g} Hz.", rate_hz=one.rate_hz), *one.steps])
        if not alone:
            _show_recording(page, name, one)
    return page


def _show_recording(page: Sheet, name: str, one: Done) -> None:
    for warning in one.warnings:
        page.warning(warning)
    page.include(one.page, name)
