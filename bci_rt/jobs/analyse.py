"""Running one kind of analysis on many inputs, and writing what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import BciError
from bci_rt.core.messages import _, tr
from bci_rt.core.recording import SourceOptions
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import clear_folder
from bci_rt.jobs.measure import Measured, Work, gather, measure
from bci_rt.reports.analyses.kind import Kind, Tables
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.wording import counted
from bci_rt.results.output import (
    REPORT,
    RESULTS,
    check_out,
    write_results,
)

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
)


@dataclass(frozen=True)
class AnalyseOptions:
    kind: Kind

    inputs: Sequence[Path]
    out: Path
    source: SourceOptions = field(default_factory=SourceOptions)
    jobs: int | None = None
    scheduler: str | None = None
    #: A pattern such as "{participant}_{visit}_{run}.edf" that says whose each input is.
    names: str | None = None
    #: Join the runs of each person's visit.
    pool: bool = False


class Analysed(NamedTuple):
    notes: list[str]
    #: Names the inputs that failed. The results hold the rest.
    failure: BciError | None = None


def analyse(options: AnalyseOptions, progress: Progress = unwatched) -> Analysed:
    """Write the tables and the report of the inputs that work."""
    check_out(options.out)
    inputs = gather(options.inputs, options.names, options.pool)
    work = Work(options.out, options.source, options.jobs, options.scheduler)
    measured, notes = measure(options.kind, inputs, work, progress), []
    if measured.done:
        page = _page(options.kind, measured)
        notes = [
            _("{name}: {text}", name=name, text=text)
            for name, one in measured.done.items()
            for text in one.warnings
        ]
        notes += [*measured.mixed, *reuse_note(measured.reused, len(inputs))]
        notes += save(options.out, measured.batch.tables, page)
    return Analysed(notes, measured.failure)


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
    page = Sheet(kind.title)
    page.paragraph(
        tr(
            "{recordings}. Every value is in {results}.",
            recordings=counted(len(measured.done), "recording"),
            results=RESULTS,
        )
    )
    for warning in measured.problems + measured.mixed:
        page.warning(warning)
    page.heading(tr("Method"))
    page.bullets(kind.method)
    kind.summarise(page, measured.batch)
    for name, one in measured.done.items():
        page.heading(name)
        for warning in one.warnings:
            page.warning(warning)
        page.bullets([tr("Sampled at {rate_hz:g} Hz.", rate_hz=one.rate_hz), *one.steps])
        page.include(one.page, name)
    return page
