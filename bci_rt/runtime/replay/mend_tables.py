"""Working out the tables that a repair writes, or why it cannot."""

import hashlib
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.engine.messages import Tick
from bci_rt.engine.revision import REVISION
from bci_rt.runtime.replay.recompute import recompute
from bci_rt.storage import tables
from bci_rt.storage.journal import Record
from bci_rt.storage.meta import EVENTS, TICKS
from bci_rt.storage.migrate import unhashed
from bci_rt.storage.rebuild import fill_events, fill_ticks, logged_tables, read_resaved_ticks
from bci_rt.storage.session import Session
from bci_rt.storage.verify import agree, is_as_recorded, sha256_of, tick_number, tick_time


class Mended(NamedTuple):
    """The tables to write."""

    #: By file name. A table that needs no change may be left out.
    texts: dict[str, str]
    #: Whether the recording had only part of some rows.
    partial: bool


def mend_tables(session: Session) -> Mended:
    """The tables of a session whose recording has been made sound. Nothing is written.

    Raises `InputError` if a table is known to have changed, and the change cannot be undone.
    """
    folder, meta = session.path, session.meta
    present = [n for n in (TICKS, EVENTS) if (folder / n).is_file() and (folder / n).stat().st_size]
    intact = [name for name in present if sha256_of(folder / name) == meta.sha256.get(name)]
    logged = logged_tables(session)
    if logged and meta.ended != "repaired":
        return Mended({name: text for name, text in logged.items() if name not in intact}, False)
    # Up to its end, a log without holes has all that a changed table could add.
    heeded = intact if logged and not meta.lost else present
    mended = _from_all_sources(session, logged, heeded)
    for name in set(heeded) & meta.sha256.keys() - set(intact):
        if hashlib.sha256(mended.texts[name].encode()).hexdigest() != meta.sha256[name]:
            raise _refusal(_("{name} has changed since the session was closed.", name=name))
    return mended


def _from_all_sources(
    session: Session, logged: Mapping[str, str], heeded: Collection[str]
) -> Mended:
    """Join the ``logged`` rows, the ``heeded`` tables, the engine and the recording's streams."""
    meta, record = session.meta, session.record()
    cut = meta.ended == "repaired"
    # In a whole session, a row after the end is a change, and must be found as one.
    end_s = record.journal.n_samples / meta.rate_hz if cut else math.inf
    try:
        rows = read_resaved_ticks(session.file(TICKS), meta) if TICKS in heeded else {}
        if EVENTS in heeded:
            kept = session.events(interrupted=True)
        else:
            kept = tables.parse_events(logged.get(EVENTS, ""))
    except InputError as error:
        raise _refusal(error.cause) from None
    for row in filter(None, tables.parse_ticks(logged.get(TICKS, ""), meta.protocol)):
        rows[tick_number(row.time, meta)] = row
    if not cut and (added := [row for number, row in rows.items() if number not in record.ticks]):
        raise _refusal(unhashed.contradiction(added[0].time))

    again = _recomputed(session, rows, record)
    rows = dict(enumerate(again[0] if again else ())) | rows
    rows = {number: row for number, row in rows.items() if tick_time(number, meta) <= end_s}
    ticks = fill_ticks(rows, kept, record, meta)
    filled = set(range(len(ticks))) - rows.keys()
    whole = again and not meta.lost
    events = again[1] if again and whole else fill_events(kept, ticks, record, end_s)
    sealed = meta.blinded and unhashed.seals_tables(meta)
    lines = "".join(tables.tick_line(tick, blinded=sealed) for tick in ticks)
    texts = {
        TICKS: tables.ticks_header(meta.protocol, blinded=sealed) + lines,
        EVENTS: tables.events_text(events, blinded=sealed),
    }
    if not (meta.sha256 or logged):
        written = tables.parse_events(texts[EVENTS])
        for at_s in unhashed.left_by_repair(ticks, filled, written, bool(kept), record, meta):
            raise _refusal(unhashed.contradiction(at_s))
    if EVENTS in heeded and not cut and events == kept and not meta.sha256:
        del texts[EVENTS]
    return Mended(texts, not whole and (cut or bool(filled) or len(events) > len(kept)))


def _recomputed(
    session: Session, rows: Mapping[int, Tick], record: Record
) -> tuple[Sequence[Tick], Sequence[Event]] | None:
    """The engine's ticks and events, if it made the session and still gives what was shown."""
    if session.meta.engine_revision != REVISION:
        return None
    ticks, events = recompute(session)
    for number, tick in enumerate(ticks):
        same = agree(tables.tick_cells(tick), tables.tick_cells(rows.get(number, tick)))
        if not (same and is_as_recorded(tick, number, session.meta, record)):
            return None
    return ticks, events


def _refusal(cause: str) -> InputError:
    return InputError(
        _("{cause} A repair cannot undo that, so it has changed nothing.", cause=cause),
        _(
            "Undo the edit, or restore {ticks} and {events} from a backup. Failing that, move both "
            "out of the folder and repair again: the recording then gives what it has of them.",
            ticks=TICKS,
            events=EVENTS,
        ),
    )
