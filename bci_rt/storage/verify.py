"""Checking that a session's files are as it left them. The engine is not run."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Repair
from bci_rt.dsp.ticks import tick_end
from bci_rt.engine.messages import Tick
from bci_rt.storage import tables
from bci_rt.storage.journal import Record
from bci_rt.storage.meta import EVENTS, RECORDING, TICKS, SessionMeta
from bci_rt.storage.migrate.unhashed import recording_differences, table_differences
from bci_rt.storage.session import Session
from bci_rt.storage.streams import tick_numbers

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
    meta, record = session.meta, session.record()
    if record.journal.damage:
        yield record.journal.damage
        return
    if not record.journal.closed or meta.samples is None:
        yield _("The session was not closed. {repair_it}", repair_it=Repair(session.path))
        return
    if record.journal.n_samples != meta.samples:
        yield _(
            "{recording} has {n_samples} samples, and had {samples}.",
            recording=RECORDING,
            n_samples=record.journal.n_samples,
            samples=meta.samples,
        )
    session.model()
    yield from _tick_differences(meta, ticks, record)
    if meta.sha256:
        for name in (RECORDING, TICKS, EVENTS):
            if sha256_of(session.path / name) != meta.sha256.get(name):
                yield _("{name} has changed since the session was closed.", name=name)
        return
    yield from recording_differences(session.file(RECORDING), meta)
    # The recording of a session that was cut may lack what its tables were rebuilt with.
    if meta.ended != "repaired":
        yield from table_differences(list(filter(None, ticks)), session.events(), record, meta)


def _tick_differences(meta: SessionMeta, ticks: list[Tick | None], record: Record) -> Iterator[str]:
    # A kill or a hole can take ticks from the recording that the table still has.
    if len(ticks) < len(record.ticks) or (
        len(ticks) > len(record.ticks) and meta.ended != "repaired"
    ):
        yield _(
            "{ticks} has {rows} rows, and {recording} has {count} ticks.",
            ticks=TICKS,
            rows=len(ticks),
            recording=RECORDING,
            count=len(record.ticks),
        )
    for number, tick in enumerate(ticks):
        if not (tick and is_as_recorded(tick, number, meta, record)):
            yield _(
                "At {time:.2f} s the row of {ticks} differs from the tick in {recording}.",
                time=tick_time(number, meta),
                ticks=TICKS,
                recording=RECORDING,
            )


def tick_time(number: int, meta: SessionMeta) -> float:
    """The seconds of signal at the end of tick ``number``, counted from 0."""
    return tick_end(number + 1, meta.protocol.tick, meta.rate_hz) / meta.rate_hz


def is_as_recorded(tick: Tick, number: int, meta: SessionMeta, record: Record) -> bool:
    """Whether ``tick`` has the time of tick ``number``, and any values that the XDF has of it."""
    ours = tick_numbers(tick)
    __, recorded = record.ticks.get(number, (0.0, ours))
    # The length of a hole can be an estimate, so later ticks may be paired with the wrong rows.
    if meta.lost and tick.time > meta.lost[0][0] / meta.rate_hz:
        recorded = ours
    return agree([tick.time, *ours], [tick_time(number, meta), *recorded])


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
