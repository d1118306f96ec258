"""One kind of analysis on many inputs: pooled if asked, in parallel, and only where it is new."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bci_rt.analysis.batch import Outcome, failure, failure_text, run_batch
from bci_rt.analysis.eeg.review import review_table
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.pooling import pool
from bci_rt.analysis.stats.design import split_names
from bci_rt.core.errors import BciError, InputError
from bci_rt.core.messages import _, current_language, reader
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.core.remedies import Option
from bci_rt.jobs import Progress, reuse
from bci_rt.jobs.files import each_recording
from bci_rt.jobs.reuse import Done
from bci_rt.reports.analyses.cleaning import show_cleaning
from bci_rt.reports.analyses.kind import Batch, Kind, Part, Tables
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.origin import Origin, read_origin
from bci_rt.results.output import recording_names
from bci_rt.storage.inputs import open_input

REVIEW = "ica.csv"


class Input(NamedTuple):
    """What is analysed as one recording."""

    name: str
    origin: Origin
    #: The name and absolute path of each of its runs.
    runs: tuple[tuple[str, Path], ...]


@dataclass(frozen=True)
class Work:
    """How the inputs are read, and where the work is done and kept."""

    out: Path
    source: SourceOptions = field(default_factory=SourceOptions)
    jobs: int | None = None
    scheduler: str | None = None
    #: Whether each recording gets figures of its own.
    draws: bool = True


@dataclass(frozen=True)
class Measured:
    done: dict[str, Done]
    batch: Batch
    #: What was not analysed, and what makes the rest hard to compare.
    problems: list[str]
    mixed: list[str]
    reused: int
    failure: BciError | None


def gather(paths: Sequence[Path], pattern: str | None = None, pooled: bool = False) -> list[Input]:
    """Name the inputs and find whose they are. ``pooled`` joins the runs of each person's visit."""
    paths = each_recording(paths)
    names = recording_names(paths)
    facts: list[dict[str, str]] = [{}] * len(names)
    if pattern:
        fields = split_names(pd.DataFrame({"recording": names}), pattern).drop(columns="recording")
        facts = fields.drop(columns="run", errors="ignore").to_dict("records") or facts
    groups: dict[tuple[str, ...], list[Input]] = {}
    for name, path, own in zip(names, paths, facts, strict=True):
        try:
            origin = read_origin(path)
        except (BciError, OSError):
            # Opening it gives the same error, where it costs only this input.
            origin = Origin()
        person, visit = own.get("participant", origin.participant), own.get("visit", origin.visit)
        origin = replace(origin, participant=person, visit=visit)
        whose = own.values() if pattern else (origin.participant, origin.visit, origin.protocol)
        key = tuple(filter(None, whose)) if pooled else (name,)
        groups.setdefault(key, []).append(Input(name, origin, ((name, path.absolute()),)))
    return [
        Input("_".join(key) or "pooled", runs[0].origin, tuple(run.runs[0] for run in runs))
        for key, runs in groups.items()
    ]


def measure(
    kind: Kind, inputs: Sequence[Input], work: Work, progress: Progress, slot: str = ""
) -> Measured:
    """Analyse the inputs. ``slot`` tells apart several runs of one kind that share a folder."""
    removal = kind.settings.preparation.removal
    if removal and removal.numbers and len(inputs) > 1:
        raise InputError(
            _(
                "Each recording has its own components, so one list of numbers cannot serve "
                "them all."
            ),
            _(
                'Mark them in the "remove" column of ica.csv, and give that file to {flag}.',
                flag=Option("ica-remove"),
            ),
        )
    paths = [
        reuse.entry_path(
            work.out, kind.analyse.__qualname__, kind.analyse.__module__, slot, one.name
        )
        for one in inputs
    ]
    earlier = list(map(reuse.load, paths))

    def keep(index: int, outcome: Outcome[Done | None]) -> None:
        if outcome.value:
            reuse.store(paths[index], outcome.value)
            earlier[index] = None

    outcomes = run_batch(
        functools.partial(
            _measure_one, kind.analyse, kind.settings, work.source, work.draws, current_language()
        ),
        [(one, kept.key if kept else "") for one, kept in zip(inputs, earlier, strict=True)],
        jobs=work.jobs,
        scheduler=work.scheduler,
        progress=progress,
        each=keep,
    )
    done, problems = {}, []
    for one, outcome, kept in zip(inputs, outcomes, earlier, strict=True):
        if outcome.error:
            problems.append(_("Not analysed. {n}", n=failure_text(one.name, outcome.error)))
        elif result := outcome.value or kept:
            done[one.name] = result
    origins = {one.name: one.origin for one in inputs if one.name in done}
    batch = Batch(_joined_tables(done, origins), origins, {n: d.arrays for n, d in done.items()})
    reused = sum(not (outcome.value or outcome.error) for outcome in outcomes)
    error = failure([one.name for one in inputs], outcomes)
    return Measured(done, batch, problems, _mixed_rates(done), reused, error)


def _measure_one(
    analyse: Callable[[Recording, Origin, Any], Part],
    settings: Any,
    source: SourceOptions,
    draws: bool,
    language: str,
    item: tuple[Input, str],
) -> Done | None:
    """None if the fingerprint is still the one given."""
    (name, origin, paths), earlier = item
    settings = replace(settings, preparation=_own_preparation(settings.preparation, name, origin))
    runs = [replace(open_input(path, source), name=run) for run, path in paths]
    recording = replace(runs[0], name=name)
    if len(runs) > 1:
        by_marks = settings.preparation.removal is None
        recording = pool([run.without_components() if by_marks else run for run in runs], name)
    pictures = [Path(path).is_file() and Path(path).stat().st_mtime for path in origin.pictures]
    key = reuse.fingerprint(recording, settings, origin, pictures, draws, language)
    if key == earlier:
        return None
    # A cluster's worker draws the figures, and does not know the reader's language.
    with reader(language):
        part, page = analyse(recording, origin, settings), Sheet()
        tables, log = dict(part.tables), part.log
        if log.cleaning.components:
            tables[REVIEW] = review_table(name, log.cleaning)
        if draws:
            show_cleaning(page, log.cleaning, tables.get(REVIEW))
            if page.blocks:
                page.heading(_("Measures"), 3)
            part.draw(page)
    return Done(key, recording.rate_hz, tables, part.arrays, log.steps, log.warnings, page)


def _own_preparation(preparation: Preparation, name: str, origin: Origin) -> Preparation:
    """With what the session knows, and without the review of other recordings."""
    if not preparation.channels:
        preparation = replace(preparation, exclude=(*preparation.exclude, *origin.exclude))
    if (removal := preparation.removal) and removal.reviewed is not None:
        own = {name: removal.reviewed.get(name, {})}
        preparation = replace(preparation, removal=replace(removal, reviewed=own))
    return preparation


def _mixed_rates(done: dict[str, Done]) -> list[str]:
    rates = sorted({round(one.rate_hz) for one in done.values()})
    if len(rates) <= 1:
        return []
    return [
        _(
            "The recordings have different rates ({rates} Hz). Measures that count in samples, "
            "such as Hjorth's, the non-linear ones and PDC, differ with the rate.",
            rates=", ".join(map(str, rates)),
        )
    ]


def _joined_tables(done: dict[str, Done], origins: dict[str, Origin]) -> Tables:
    tagged = any(origin.participant or origin.visit for origin in origins.values())
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, origin in origins.items():
        tags = {"participant": origin.participant, "visit": origin.visit} if tagged else {}
        for file, table in done[name].tables.items():
            parts.setdefault(file, []).append(table.assign(**tags))
    return {file: pd.concat(tables, ignore_index=True) for file, tables in parts.items()}
