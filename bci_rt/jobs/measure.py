"""One kind of analysis on many inputs: pooled if asked, in parallel, and only where it is new."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bci_rt.analysis.batch import Outcome, failure, failure_text, run_batch
from bci_rt.analysis.eeg.reference import FEWEST_FOR_AVERAGE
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
from bci_rt.jobs.preparation import check_components
from bci_rt.jobs.reuse import Done
from bci_rt.reports.analyses.cleaning import show_cleaning
from bci_rt.reports.analyses.kind import Batch, Kind, Part
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.distrust import open_judged
from bci_rt.results.origin import Origin, read_origin
from bci_rt.results.output import RESULTS, recording_names

REVIEW = "ica.csv"
_KNOWN_FIELDS = ("participant", "visit", "condition")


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
        facts = fields.drop(columns=["run", "subject"], errors="ignore").to_dict("records") or facts
    groups: dict[tuple[str, ...], list[Input]] = {}
    for name, path, own in zip(names, paths, facts, strict=True):
        try:
            origin = read_origin(path)
        except (BciError, OSError):
            # Opening it gives the same error, where it costs only this input.
            origin = Origin()
        person, visit = own.get("participant", origin.participant), own.get("visit", origin.visit)
        others = tuple(field for field in own.items() if field[0] not in _KNOWN_FIELDS)
        origin = replace(
            origin,
            participant=person,
            visit=visit,
            condition=own.get("condition", ""),
            fields=others,
        )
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
    check_components(kind.settings.preparation, several=len(inputs) > 1)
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
    batch = _batch(done, origins)
    reused = sum(not (outcome.value or outcome.error) for outcome in outcomes)
    error = failure([one.name for one in inputs], outcomes)
    return Measured(
        done,
        batch,
        problems,
        _mixed_rates(done) + _mixed_caps(batch, kind.settings.preparation),
        reused,
        error,
    )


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
    settings = replace(settings, preparation=origin.prepared(settings.preparation, name))
    runs = [replace(open_judged(path, source), name=run) for run, path in paths]
    recording = replace(runs[0], name=name)
    if len(runs) > 1:
        by_marks = settings.preparation.removal is None
        recording = pool([run.without_components() if by_marks else run for run in runs], name)
    changed = _change_times(origin, settings.preparation)
    key = reuse.fingerprint(recording, settings, origin, changed, draws, language)
    if key == earlier:
        return None
    # A cluster's worker draws the figures, and does not know the reader's language.
    with reader(language):
        part, page = analyse(recording, origin, settings), Sheet()
        tables, log = dict(part.tables), part.log
        if log.cleaning.components:
            tables[REVIEW] = review_table(name, log.cleaning)
        if draws:
            part.draw(page)
            show_cleaning(page, log.cleaning, tables.get(REVIEW))
    return Done(key, recording.rate_hz, tables, part.arrays, log.steps, log.warnings, page)


def _change_times(origin: Origin, preparation: Preparation) -> list[tuple[Path, int]]:
    """Of the files that an analysis reads besides the recording: pictures and anatomy."""
    paths = [Path(path) for path in origin.pictures]
    if subject := preparation.freesurfer:
        paths += sorted(p for part in ("surf", "label", "bem") for p in subject.glob(f"{part}/*"))
    return [(path, path.stat().st_mtime_ns) for path in paths if path.is_file()]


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


def _mixed_caps(batch: Batch, preparation: Preparation) -> list[str]:
    """An electrode or two that a recording lacks changes the common average little."""
    table = batch.tables.get(RESULTS, pd.DataFrame())
    if "channel" not in table or preparation.reference == "none":
        return []
    counts = table.groupby("recording")["channel"].nunique()
    if counts.max() < max(FEWEST_FOR_AVERAGE, 1.5 * counts.min()):
        return []
    return [
        _(
            "The recordings have from {least} to {most} electrodes, so their common averages "
            "differ. {channels} with those that all of them have gives one reference.",
            least=counts.min(),
            most=counts.max(),
            channels=Option("channels"),
        )
    ]


def _batch(done: dict[str, Done], origins: dict[str, Origin]) -> Batch:
    """The recordings' results together, with all that their sessions and their names say."""
    found = {
        name: one.tables[RESULTS].get("condition", pd.Series()).unique()
        for name, one in done.items()
    }
    most = max(map(len, found.values()), default=0)
    told = any(o.participant or o.visit or o.fields for o in origins.values())
    people = any(origin.participant for origin in origins.values())
    parts: dict[str, list[pd.DataFrame]] = {}
    arrays = {}
    for name, origin in origins.items():
        renamed = {own: origin.condition_name(own, most) for own in found[name]}
        tags = {"participant": origin.participant} if people else {}
        tags |= {"visit": origin.visit, **dict(origin.fields)} if told else {}
        for file, table in done[name].tables.items():
            if taken := [field for field, __ in origin.fields if field in table]:
                raise InputError(
                    _('The results already have a column "{name}".', name=taken[0]),
                    _("Give that field another name in {names}.", names=Option("names")),
                )
            own = {"condition": table["condition"].map(renamed)} if "condition" in table else {}
            parts.setdefault(file, []).append(table.assign(**own, **tags))
        keys = {f"map {old}": f"map {new}" for old, new in renamed.items()}
        arrays[name] = {keys.get(key, key): array for key, array in done[name].arrays.items()}
    tables = {file: pd.concat(own, ignore_index=True) for file, own in parts.items()}
    return Batch(tables, origins, arrays)
