"""Running one kind of analysis on many inputs, and writing what comes of it."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bci_rt.analysis.batch import failure_text, raise_failures, run_batch
from bci_rt.analysis.eeg.signal import Log
from bci_rt.analysis.origin import Origin, read_origin
from bci_rt.analysis.results import (
    REPORT,
    RESULTS,
    check_out,
    make_room,
    recording_names,
    write_results,
)
from bci_rt.core.messages import _, tr
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.reports.page import Page
from bci_rt.reports.wording import counted
from bci_rt.storage.inputs import open_input

#: Every table that some kind writes beside results.csv.
EXTRA_TABLES = ("slopes.csv", "global.csv", "graph.csv", "ica.csv")

#: File name -> its table.
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Part:
    """One recording's share of the tables and of the report."""

    tables: Tables
    log: Log
    page: Page


@dataclass(frozen=True)
class Kind:
    """One kind of analysis, with the user's settings."""

    title: str
    #: A dataclass with a ``preparation`` field.
    settings: Any
    #: What was computed, in sentences.
    method: list[str]
    #: Analyses and draws one recording. It runs in a worker, so it is a module-level function.
    analyse: Callable[[Recording, Origin, Any], Part]
    #: Adds what concerns all the recordings to the page, and maybe to the tables.
    summarise: Callable[[Page, Tables, dict[str, Origin]], None]


@dataclass(frozen=True)
class Batch:
    """The inputs, where the results go, and where the work is done."""

    inputs: Sequence[Path]
    out: Path
    options: SourceOptions = field(default_factory=SourceOptions)
    jobs: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class _Done:
    part: Part
    origin: Origin
    rate_hz: float


def run_analysis(
    kind: Kind,
    batch: Batch,
    tell: Callable[[str], None] = lambda text: None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """Write the tables and the report of the inputs that work; then raise for any that did not."""
    check_out(batch.out)
    names = recording_names(batch.inputs)
    outcomes = run_batch(
        functools.partial(_analyse_input, kind.analyse, kind.settings, batch.options),
        [(name, path.absolute()) for name, path in zip(names, batch.inputs, strict=True)],
        jobs=batch.jobs,
        scheduler=batch.scheduler,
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
        for text in own + mixed:
            tell(text)
        save(batch.out, tables, page, tell)
    raise_failures(names, outcomes)


def save(out: Path, tables: Tables, page: Page, tell: Callable[[str], None]) -> None:
    """Write the tables and the report, after moving any earlier ones aside."""
    if earlier := make_room(out, EXTRA_TABLES):
        tell(_('The earlier results are now in "{earlier}".', earlier=earlier))
    for name, table in tables.items():
        write_results(table, out / name)
    page.write(out / REPORT)
    tell(
        _(
            'Wrote {tables} and {report} in "{out}".',
            tables=", ".join(tables),
            report=REPORT,
            out=out,
        )
    )


def _analyse_input(
    analyse: Callable[[Recording, Origin, Any], Part],
    settings: Any,
    options: SourceOptions,
    item: tuple[str, Path],
) -> _Done:
    name, path = item
    recording = replace(open_input(path, options), name=name)
    origin = read_origin(path)
    if origin.exclude and not settings.preparation.channels:
        exclude = (*settings.preparation.exclude, *origin.exclude)
        settings = replace(settings, preparation=replace(settings.preparation, exclude=exclude))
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
