"""Running one kind of analysis on many inputs, and writing what comes of it."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bci_rt.analysis.batch import failure, failure_text, run_batch
from bci_rt.analysis.origin import Origin, read_origin
from bci_rt.analysis.results import (
    REPORT,
    RESULTS,
    check_out,
    recording_names,
    write_results,
)
from bci_rt.core.errors import BciError
from bci_rt.core.messages import _, current_language, reader, tr
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.jobs import Progress, unwatched
from bci_rt.jobs.files import clear_folder
from bci_rt.reports.analyses.kind import Kind, Part, Tables
from bci_rt.reports.page import Page
from bci_rt.reports.wording import counted
from bci_rt.storage.inputs import open_input

#: Every table that some kind writes beside results.csv.
EXTRA_TABLES = ("slopes.csv", "global.csv", "graph.csv", "ica.csv")


@dataclass(frozen=True)
class AnalyseOptions:
    kind: Kind

    inputs: Sequence[Path]
    out: Path
    source: SourceOptions = field(default_factory=SourceOptions)
    jobs: int | None = None
    scheduler: str | None = None


class Analysed(NamedTuple):
    notes: list[str]
    #: Names the inputs that failed. The results hold the rest.
    failure: BciError | None = None


@dataclass(frozen=True)
class _Done:
    part: Part
    origin: Origin
    rate_hz: float


def analyse(options: AnalyseOptions, progress: Progress = unwatched) -> Analysed:
    """Write the tables and the report of the inputs that work."""
    kind, notes = options.kind, []
    check_out(options.out)
    names = recording_names(options.inputs)
    outcomes = run_batch(
        functools.partial(
            _analyse_input, kind.analyse, kind.settings, options.source, current_language()
        ),
        [(name, path.absolute()) for name, path in zip(names, options.inputs, strict=True)],
        jobs=options.jobs,
        scheduler=options.scheduler,
        progress=progress,
    )
    named = dict(zip(names, outcomes, strict=True))
    if done := {name: outcome.value for name, outcome in named.items() if outcome.value}:
        problems = [
            _("Not analysed. {n}", n=failure_text(n, o.error)) for n, o in named.items() if o.error
        ]
        mixed = _mixed_rates(done)
        tables = _joined_tables(done)
        page = _page(kind, done, tables, problems + mixed)
        own = [
            _("{name}: {text}", name=name, text=text)
            for name, one in done.items()
            for text in one.part.log.warnings
        ]
        notes = own + mixed + save(options.out, tables, page)
    return Analysed(notes, failure(names, outcomes))


def save(out: Path, tables: Tables, page: Page) -> list[str]:
    """Write the tables and the report, after moving any earlier ones aside. Gives notes of it."""
    notes = clear_folder(out, EXTRA_TABLES)
    for name, table in tables.items():
        write_results(table, out / name)
    page.write(out / REPORT)
    names = ", ".join(tables)
    return [
        *notes,
        _('Wrote {tables} and {report} in "{out}".', tables=names, report=REPORT, out=out),
    ]


def _analyse_input(
    analyse: Callable[[Recording, Origin, Any], Part],
    settings: Any,
    options: SourceOptions,
    language: str,
    item: tuple[str, Path],
) -> _Done:
    name, path = item
    recording = replace(open_input(path, options), name=name)
    origin = read_origin(path)
    if origin.exclude and not settings.preparation.channels:
        exclude = (*settings.preparation.exclude, *origin.exclude)
        settings = replace(settings, preparation=replace(settings.preparation, exclude=exclude))
    # A cluster's worker draws the figures, and does not know the reader's language.
    with reader(language):
        return _Done(analyse(recording, origin, settings), origin, recording.rate_hz)


def _mixed_rates(done: dict[str, _Done]) -> list[str]:
    rates = sorted({round(one.rate_hz) for one in done.values()})
    if len(rates) == 1:
        return []
    return [
        _(
            "The recordings have different rates ({rates} Hz). Measures that count in samples, "
            "such as Hjorth's, the non-linear ones and PDC, differ with the rate.",
            rates=", ".join(map(str, rates)),
        )
    ]


def _joined_tables(done: dict[str, _Done]) -> Tables:
    tagged = any(one.origin.participant for one in done.values())
    parts: dict[str, list[pd.DataFrame]] = {}
    for one in done.values():
        tags = {"participant": one.origin.participant, "visit": one.origin.visit} if tagged else {}
        for name, table in one.part.tables.items():
            parts.setdefault(name, []).append(table.assign(**tags))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def _page(kind: Kind, done: dict[str, _Done], tables: Tables, warnings: list[str]) -> Page:
    page = Page(kind.title)
    page.paragraph(
        tr(
            "{recordings}. Every value is in {results}.",
            recordings=counted(len(done), "recording"),
            results=RESULTS,
        )
    )
    for warning in warnings:
        page.warning(warning)
    page.heading(tr("Method"))
    page.bullets(kind.method)
    kind.summarise(page, tables, {name: one.origin for name, one in done.items()})
    for name, one in done.items():
        page.heading(name)
        for warning in one.part.log.warnings:
            page.warning(warning)
        page.bullets([tr("Sampled at {rate_hz:g} Hz.", rate_hz=one.rate_hz), *one.part.log.steps])
        page.extend(one.part.page)
    return page
