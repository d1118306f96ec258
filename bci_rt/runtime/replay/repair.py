"""Making a killed or cut session whole."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.terms import term
from bci_rt.core.writing import write_atomically
from bci_rt.engine.messages import Tick
from bci_rt.engine.revision import REVISION
from bci_rt.runtime.replay.recompute import recompute
from bci_rt.storage import file_lock, tables
from bci_rt.storage.meta import EVENTS, META, RECORDING, TICKS, write_meta
from bci_rt.storage.migrate import unhashed
from bci_rt.storage.rebuild import fill_events, fill_ticks
from bci_rt.storage.salvage import Salvaged, salvage
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.verify import agree, check_files, is_as_recorded, sha256_of, tick_time

_SPARE_BYTES = 5_000_000


class Repaired(NamedTuple):
    """What a repair kept."""

    #: How much signal the session holds.
    seconds: float
    #: Where the files as they were are kept; None if the session was whole and is untouched.
    originals: Path | None
    #: Why part of the recording was left out, if it was for more than a cut end.
    damage: str = ""


def repair(folder: str | Path) -> Repaired:
    """Make a killed, cut or damaged session whole, keeping a copy of its files as they were.

    Every sound chunk of the recording is kept, and what the tables lack is filled in. What the
    participant was shown is never replaced, and a session whose files are intact is not touched.

    Parameters
    ----------
    folder
        A session folder that is no longer recording.

    Returns
    -------
    Repaired
        ``seconds`` of signal kept, the folder of the ``originals`` (None if nothing changed),
        and any ``damage`` in words.
    """
    session = open_session(folder)
    folder, meta = session.path, session.meta
    if file_lock.is_held(session.file(RECORDING)):
        raise InputError(
            _(
                'Session "{folder}" is still recording, or another program has it open.',
                folder=folder,
            ),
            _("Stop that first."),
        )
    # No repair can bring back a model, so this says to restore it before anything is touched.
    session.model()
    differences = check_files(session).differences if meta.samples is not None else None
    if meta.samples is not None and not differences:
        return Repaired(meta.samples / meta.rate_hz, None)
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
    notes, intact = list(meta.notes), []
    if found.n_samples == meta.samples and not (found.cut or damage):
        notes.append(_("A repair rebuilt its tables from the whole recording."))
        # New hashes will vouch for the tables, so what was wrong with them has to stay on record.
        notes += differences or []
        present = [name for name in (TICKS, EVENTS) if (folder / name).is_file()]
        intact = [name for name in present if sha256_of(folder / name) == meta.sha256.get(name)]
    else:
        how = _("It ended as {ended}.", ended=term(meta.ended)) if meta.ended else ""
        ending |= {"ended": "repaired", "message": joined((how, meta.message, damage), " ")}
    mended.replace(folder / RECORDING)
    meta = meta.model_copy(update=ending)
    if not _mend_tables(Session(folder, meta), intact):
        notes.append(
            _(
                "The repair could not recompute the session. Where a table was incomplete, cues, "
                "answers, decisions and the causes of untrusted ticks may be missing."
            )
        )
    hashes = {name: sha256_of(folder / name) for name in (RECORDING, TICKS, EVENTS)}
    write_meta(folder, meta.model_copy(update={"notes": tuple(notes), "sha256": hashes}))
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
        "its ticks and events cannot be recomputed.",
        name=RECORDING,
        at_s=found.lost[0][0] / rate_hz,
        lost_s=sum(n for __, n in found.lost) / rate_hz,
    )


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


def _mend_tables(session: Session, intact: Collection[str]) -> bool:
    """Complete both tables, but for those that are ``intact``. Says whether the engine helped."""
    folder, meta, record = session.path, session.meta, session.record()
    end_s = record.journal.n_samples / meta.rate_hz
    recomputed = meta.engine_revision == REVISION
    again, events = recompute(session) if recomputed else ([], [])
    # The recording says what the participant was shown. An engine that disagrees is not heeded.
    if not all(is_as_recorded(tick, number, meta, record) for number, tick in enumerate(again)):
        again, events, recomputed = [], [], False
    rows = tables.read_ticks(folder / TICKS, meta.protocol) if (folder / TICKS).is_file() else []
    known: list[Tick | None] = []
    for number, (row, tick) in enumerate(itertools.zip_longest(rows, again)):
        if tick_time(number, meta) <= end_s:
            sound = row and is_as_recorded(row, number, meta, record)
            if sound and row and tick:
                sound = agree(tables.tick_cells(row), tables.tick_cells(tick))
            known.append(row if sound else tick)
    ticks = fill_ticks(known, record, meta)
    recomputed &= not meta.lost
    if not recomputed:
        with contextlib.suppress(InputError):
            events = session.events()
        events = fill_events(events, ticks, record, end_s)
    sealed = meta.blinded and unhashed.seals_tables(meta)
    if TICKS not in intact:
        header = tables.ticks_header(meta.protocol, blinded=sealed)
        lines = "".join(tables.tick_line(tick, blinded=sealed) for tick in ticks)
        write_atomically(folder / TICKS, header + lines)
    if EVENTS not in intact:
        write_atomically(folder / EVENTS, tables.events_text(events, blinded=sealed))
    return recomputed
