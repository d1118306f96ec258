"""Making a killed or cut session whole."""

import itertools
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.recording import Event
from bci_rt.core.terms import term
from bci_rt.core.writing import write_atomically
from bci_rt.engine.messages import Command, Tick
from bci_rt.runtime.replay import engine_of, outputs_of, verify_as_recorded
from bci_rt.storage import in_use, tables
from bci_rt.storage.journal import Journal
from bci_rt.storage.meta import EVENTS, META, RECORDING, TICKS, write_meta
from bci_rt.storage.recorder import closing_chunks
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.streams import file_head

_SPARE_BYTES = 5_000_000


class Repaired(NamedTuple):
    #: How much signal the session holds.
    seconds: float
    #: Where the files as they were are kept; None if the session was whole and is untouched.
    originals: Path | None
    #: Why part of the recording was left out, if it was for more than a cut end.
    damage: str = ""


def repair(folder: str | Path) -> Repaired:
    """Keep the recording up to its last sound chunk, and rebuild the tables from that."""
    session = open_session(folder)
    folder, journal = session.path, session.journal()
    if in_use.is_held(folder / RECORDING):
        raise InputError(
            _(
                'Session "{folder}" is still recording, or another program has it open.',
                folder=folder,
            ),
            _("Stop that first."),
        )
    if session.meta.samples is not None and _verifies(folder):
        return Repaired(session.meta.samples / session.meta.rate_hz, None)
    needed = 2 * (folder / RECORDING).stat().st_size + _SPARE_BYTES
    if shutil.disk_usage(folder).free < needed:
        raise InputError(
            _(
                'Repairing "{folder}" needs {needed:.0f} MB of free space.',
                folder=folder,
                needed=needed / 1000000.0,
            ),
            _("Free some, or copy the folder to another disk and repair it there."),
        )
    originals = _keep_originals(folder)
    _rebuild_tables(session, journal)
    _close_recording(session, journal)
    seconds = journal.n_samples / session.meta.rate_hz
    how = _("It ended as {ended}.", ended=term(session.meta.ended)) if session.meta.ended else ""
    ending = {
        "ended": "repaired",
        "samples": journal.n_samples,
        "message": joined((how, session.meta.message, journal.damage or ""), " "),
    }
    write_meta(folder, session.meta.model_copy(update=ending))
    return Repaired(seconds, originals, journal.damage)


def _verifies(folder: Path) -> bool:
    try:
        return not verify_as_recorded(open_session(folder)).differences
    except InputError:
        return False


def _keep_originals(folder: Path) -> Path:
    names = (f"before-repair{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    originals = next(folder / name for name in names if not (folder / name).exists())
    originals.mkdir()
    for name in (RECORDING, META, TICKS, EVENTS):
        if (folder / name).is_file():
            # With another suffix, nothing takes the copies for a second session.
            with (folder / name).open("rb") as old, (originals / f"{name}.old").open("xb") as copy:
                shutil.copyfileobj(old, copy)
                copy.flush()
                os.fsync(copy.fileno())
    return originals


def _rebuild_tables(session: Session, journal: Journal) -> None:
    engine = engine_of(session)
    events: list[Event] = []
    with (session.path / TICKS).open("w", encoding="utf-8", newline="") as ticks:
        ticks.write(tables.ticks_header(session.meta.protocol))
        for entry in itertools.chain(journal, [Command("stop")]):
            for output in outputs_of(engine, entry):
                if isinstance(output, Tick):
                    ticks.write(tables.tick_line(output))
                elif isinstance(output, Event):
                    events.append(output)
    write_atomically(session.path / EVENTS, tables.events_text(events))


def _close_recording(session: Session, journal: Journal) -> None:
    with (session.path / RECORDING).open("r+b") as file:
        file.truncate(journal.sound_bytes)
        file.seek(journal.sound_bytes)
        if not journal.sound_bytes:
            file.write(file_head(session.meta))
        file.write(closing_chunks(journal.extent))
        file.flush()
        os.fsync(file.fileno())
