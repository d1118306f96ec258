"""Checking that a session's files are as it left them. The engine is not run."""

import hashlib
import io
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.etree.ElementTree import ParseError

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Repair
from bci_rt.dsp.ticks import tick_end
from bci_rt.engine.messages import Tick
from bci_rt.storage import file_lock, tables
from bci_rt.storage.journal import Record
from bci_rt.storage.meta import EVENTS, META, RECORDING, TICKS, SessionMeta, meta_sha256
from bci_rt.storage.migrate import version1
from bci_rt.storage.migrate.unhashed import table_differences
from bci_rt.storage.session import Session
from bci_rt.storage.streams import Stream, file_head, tick_numbers
from bci_rt.xdf.chunks import Tag, iter_chunks
from bci_rt.xdf.headers import read_header

MOST_LISTED = 10
#: Another processor or BLAS rounds differently, by far less than this.
_TOLERANCE = 1e-7


class Verification(NamedTuple):
    """What checking a session found.

    Attributes
    ----------
    ticks
        How many ticks the session has.
    differences
        The first few things that are wrong, as sentences. Empty if the session verifies.
    recomputed
        Whether the engine also computed the session again from its raw samples.
    """

    ticks: int
    differences: list[str]
    recomputed: bool = False


def check_files(session: Session) -> Verification:
    """Check the chunks, footers, sample count, model and tables of a session."""
    try:
        ticks = tables.read_ticks(session.file(TICKS), session.meta.protocol)
        session.events()
        differences = list(islice(_differences(session, ticks), MOST_LISTED))
    except InputError as error:
        return Verification(0, [error.message])
    return Verification(len(ticks), differences)


def _differences(session: Session, ticks: list[Tick | None]) -> Iterator[str]:
    meta = session.meta
    if meta.samples is None and file_lock.is_held(session.file(RECORDING)):
        yield _("The session is still recording. Verify it once it has ended.")
        return
    check_description(session)
    record = session.record()
    if record.journal.damage:
        yield record.journal.damage
        return
    if meta.samples is None:
        yield _("The session was not closed. {repair_it}", repair_it=Repair(session.path))
        return
    if not record.journal.closed:
        yield _(
            "{recording} is cut short or damaged: {read_s:.2f} s of its {whole_s:.2f} s can be "
            "read. Copy it again if there is a whole one. {repair_it}",
            recording=RECORDING,
            read_s=record.journal.n_samples / meta.rate_hz,
            whole_s=meta.samples / meta.rate_hz,
            repair_it=Repair(session.path),
        )
        return
    check_sample_count(record.journal.n_samples, meta)
    session.model()
    yield from (wrong_rows := list(islice(_row_differences(session, ticks, record), MOST_LISTED)))
    for name in (RECORDING, TICKS, EVENTS) if meta.sha256 else ():
        if sha256_of(session.path / name) != meta.sha256.get(name):
            yield _("{name} has changed since the session was closed.", name=name)
    # The recording of a session that was cut may lack what its tables were rebuilt with.
    if not (meta.sha256 or wrong_rows or meta.ended == "repaired"):
        events = session.events(interrupted=True)
        yield from table_differences(list(filter(None, ticks)), events, record, meta)


def check_description(session: Session) -> None:
    """Raise `InputError` if session.json has changed, or may have."""
    meta = session.meta
    if meta.samples is not None and META in meta.sha256:
        if meta_sha256(session.path) != meta.sha256[META]:
            raise InputError(
                _("{name} has changed since the session was closed.", name=META),
                _("Undo the edit, or restore it from a backup."),
            )
    elif disagreement := header_disagreement(session):
        raise disagreement


def check_sample_count(n_samples: int, meta: SessionMeta) -> None:
    """Raise `InputError` if a sound recording of ``n_samples`` is not the one in session.json."""
    if meta.samples not in (None, n_samples):
        raise _disagreement("samples", meta.samples, n_samples)


def header_disagreement(session: Session) -> InputError | None:
    """The first fact that session.json and a readable header of the recording give differently."""
    meta = session.meta
    with session.file(RECORDING).open("rb") as file:
        facts = zip(_stated(io.BytesIO(file_head(meta)), meta), _stated(file, meta), strict=False)
        return next((_disagreement(key, a, b) for (key, a), (__, b) in facts if a != b), None)


def _stated(file: BinaryIO, meta: SessionMeta) -> Iterator[tuple[str, object]]:
    """What the headers say, up to any damage, each with the key of session.json that says it."""
    chunks = islice((c for c in iter_chunks(file) if c.tag == Tag.STREAM_HEADER), Stream.TICKS)
    with suppress(ValueError, ParseError):
        for stream, chunk in enumerate(chunks, Stream.SOURCE):
            header = read_header(stream, chunk.read(file))
            if stream != Stream.SOURCE:
                labels = ", ".join(entry.label for entry in header.declared)
                yield "protocol", f"{header.n_columns} {header.dtype or 'string'} {labels}".strip()
                continue
            yield from (("columns", header.n_columns), ("sample_type", str(header.dtype)))
            if not version1.kept_source_header(meta):
                yield "rate_hz", header.rate_hz
                for entry in header.declared:
                    yield "columns", f"{entry.label} ({entry.unit or entry.type})"


def _disagreement(key: str, ours: object, theirs: object) -> InputError:
    return InputError(
        _(
            '{meta} and {recording} disagree on "{key}": the first has {ours}, and the second '
            "{theirs}.",
            meta=META,
            recording=RECORDING,
            key=key,
            ours=ours,
            theirs=theirs,
        ),
        _("Undo the edit, or restore the one that changed from a backup."),
    )


def _row_differences(session: Session, ticks: list[Tick | None], record: Record) -> Iterator[str]:
    meta = session.meta
    with session.file(TICKS).open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline().replace(f",{tables.SEALED_COLUMN}\n", "\n")
    if header != tables.ticks_header(meta.protocol):
        yield _("{ticks} has other columns or separators than the session wrote.", ticks=TICKS)
        return
    if None in ticks:
        yield _("Line {line} of {ticks} cannot be read.", line=ticks.index(None) + 2, ticks=TICKS)
        return
    rows = [(tick_number(tick.time, meta), tick) for tick in filter(None, ticks)]
    numbers = [number for number, __ in rows]
    # A kill or a hole can take ticks from the recording that the table still has.
    count = max(len(record.ticks), len(rows) if meta.ended == "repaired" else 0)
    if missing := set(range(count)) - set(numbers):
        yield _(
            "{ticks} lacks {missing} of its {count} rows, the first at {time:.2f} s.",
            ticks=TICKS,
            missing=len(missing),
            count=count,
            time=tick_time(min(missing), meta),
        )
    elif numbers != list(range(count)):
        yield _("{ticks} has rows that are added or out of order.", ticks=TICKS)
    for number, tick in rows:
        if not is_as_recorded(tick, number, meta, record):
            yield _(
                "At {time:.2f} s the row of {ticks} differs from the tick in {recording}.",
                time=tick.time,
                ticks=TICKS,
                recording=RECORDING,
            )


def tick_time(number: int, meta: SessionMeta) -> float:
    """The seconds of signal at the end of tick ``number``, counted from 0."""
    return tick_end(number + 1, meta.protocol.tick, meta.rate_hz) / meta.rate_hz


def tick_number(time_s: float, meta: SessionMeta) -> int:
    """The number, from 0, of the tick that ends nearest to ``time_s`` seconds of signal."""
    return round(time_s / meta.protocol.tick) - 1


def is_as_recorded(tick: Tick, number: int, meta: SessionMeta, record: Record) -> bool:
    """Whether ``tick`` has the time of tick ``number``, and any values that the XDF has of it."""
    ours = tick_numbers(tick)
    recorded = recorded_numbers(number, meta, record) or ours
    return agree([tick.time, *ours], [tick_time(number, meta), *recorded])


def recorded_numbers(number: int, meta: SessionMeta, record: Record) -> list[float] | None:
    """The XDF's values of tick ``number``, if it has them and they are surely that tick's."""
    # The length of a hole can be an estimate, so later ticks may be paired with the wrong rows.
    if meta.lost and tick_time(number, meta) > meta.lost[0][0] / meta.rate_hz:
        return None
    return record.ticks[number][1] if number in record.ticks else None


def agree(ours: Iterable[object], theirs: Iterable[object]) -> bool:
    """Whether two rows are equal, but for the rounding of their numbers. NaN equals NaN."""
    return all(a == b or _close(a, b) for a, b in zip(ours, theirs, strict=True))


def _close(a: object, b: object) -> bool:
    if not (isinstance(a, float) and isinstance(b, float)):
        return False
    return math.isclose(a, b, rel_tol=_TOLERANCE, abs_tol=1e-9) or (math.isnan(a) and math.isnan(b))


def sha256_of(path: Path) -> str:
    """A file's hash, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
