"""Making a killed or cut session whole."""

import contextlib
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
from bci_rt.runtime.replay.recompute import engine_of, outputs_of, verify_as_recorded
from bci_rt.storage import in_use, tables
from bci_rt.storage.meta import EVENTS, META, RECORDING, TICKS, write_meta
from bci_rt.storage.salvage import Salvaged, salvage
from bci_rt.storage.session import Session, open_session

_SPARE_BYTES = 5_000_000


class Repaired(NamedTuple):
    #: How much signal the session holds.
    seconds: float
    #: Where the files as they were are kept; None if the session was whole and is untouched.
    originals: Path | None
    #: Why part of the recording was left out, if it was for more than a cut end.
    damage: str = ""


def repair(folder: str | Path) -> Repaired:
    """Keep every sound chunk of the recording, and rebuild the tables from them."""
    session = open_session(folder)
    folder, meta = session.path, session.meta
    if in_use.is_held(session.file(RECORDING)):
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
    mended = originals / f"{RECORDING}.new"
    found = salvage(folder / RECORDING, mended, meta)
    damage = _damage(session, found)
    ending: dict[str, object] = {"samples": found.n_samples, "lost": found.lost}
    if found.n_samples == meta.samples and not (found.cut or damage):
        ending["notes"] = (*meta.notes, _("A repair rebuilt its tables from the whole recording."))
    else:
        how = _("It ended as {ended}.", ended=term(meta.ended)) if meta.ended else ""
        ending |= {"ended": "repaired", "message": joined((how, meta.message, damage), " ")}
    mended.replace(folder / RECORDING)
    repaired = Session(folder, meta.model_copy(update=ending))
    _rebuild_tables(repaired)
    write_meta(folder, repaired.meta)
    kept = found.n_samples - sum(n for __, n in found.lost)
    return Repaired(kept / meta.rate_hz, originals, damage)


def _damage(session: Session, found: Salvaged) -> str:
    rate_hz = session.meta.rate_hz
    if not found.lost:
        if not found.cut and session.meta.samples in (None, found.n_samples):
            return ""
        for __ in (journal := session.journal()):
            pass
        return journal.damage if journal.n_samples >= found.n_samples else ""
    return _(
        "{name} is damaged after {at_s:.2f} s, and {lost_s:.2f} s of it are lost. From there on, "
        "its ticks and events cannot be verified.",
        name=RECORDING,
        at_s=found.lost[0][0] / rate_hz,
        lost_s=sum(n for __, n in found.lost) / rate_hz,
    )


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


def _rebuild_tables(session: Session) -> None:
    """After a hole the engine could decide otherwise than it did, so tables that exist stay."""
    meta, shown, rows = session.meta, None, b""
    with contextlib.suppress(InputError):
        shown = session.events() if meta.lost else None
    with contextlib.suppress(InputError):
        if meta.lost and len(session.ticks()):
            rows = session.file(TICKS).read_bytes()
    engine = engine_of(session)
    events: list[Event] = []
    with (session.path / TICKS).open("w", encoding="utf-8", newline="") as ticks:
        ticks.write(tables.ticks_header(meta.protocol))
        for entry in itertools.chain(session.journal(), [Command("stop")]):
            for output in outputs_of(engine, entry):
                if isinstance(output, Tick):
                    ticks.write(tables.tick_line(output))
                elif isinstance(output, Event):
                    events.append(output)
    if rows:
        write_atomically(session.path / TICKS, rows[: rows.rfind(b"\n") + 1])
    if shown:
        edges = [edge for start, n in meta.lost if n for edge in (start, start + n)]
        gaps = [Event(round(edge / meta.rate_hz, 6), 0, "gap") for edge in edges]
        events = [*shown, *(gap for gap in gaps if gap not in shown)]
    write_atomically(session.path / EVENTS, tables.events_text(events))
