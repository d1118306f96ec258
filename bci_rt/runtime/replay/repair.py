"""Making a killed or cut session whole."""

import itertools
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.terms import term
from bci_rt.core.writing import move, write_atomically
from bci_rt.runtime.replay.mend_tables import mend_tables
from bci_rt.storage import file_lock
from bci_rt.storage.journal import Journal
from bci_rt.storage.meta import EVENTS, META, RECORDING, TICKS, write_meta
from bci_rt.storage.salvage import Salvaged, salvage
from bci_rt.storage.session import Session, open_session
from bci_rt.storage.verify import (
    check_description,
    check_files,
    check_sample_count,
    header_disagreement,
    sha256_of,
)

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
    participant was shown is never replaced, and a file that is intact is not touched.

    Parameters
    ----------
    folder : str or Path
        A session folder that is no longer recording.

    Returns
    -------
    Repaired
        ``.seconds`` is how much signal was kept. ``.originals`` is the folder that holds the files
        as they were, or None if nothing needed repair.

    Raises
    ------
    InputError
        If a file has changed in a way that cannot be undone. Nothing is written then.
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
    check_description(session)
    if meta.samples is not None and not check_files(session).differences:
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
    salvaged = folder / f".{RECORDING}.partial"
    try:
        return _repair(session, salvaged)
    finally:
        salvaged.unlink(missing_ok=True)


@dataclass(frozen=True)
class _Draft(Session):
    """A session as it will be, while its recording may still lie beside the old one."""

    new_recording: Path

    def journal(self) -> Journal:
        return Journal(self.new_recording, self.meta)


def _repair(session: Session, salvaged: Path) -> Repaired:
    """All that can refuse comes before the first file is replaced."""
    folder, meta, recording = session.path, session.meta, session.file(RECORDING)
    sound = _sound_recording(session)
    found = sound or salvage(recording, salvaged, meta)
    damage = "" if sound else _damage(session, found)
    ending: dict[str, object] = {"samples": found.n_samples, "lost": found.lost}
    notes = list(meta.notes)
    if meta.samples is None:
        ending["sha256"] = {}
    if found.n_samples != meta.samples or found.cut or damage:
        how = _("It ended as {ended}.", ended=term(meta.ended)) if meta.ended else ""
        ending |= {"ended": "repaired", "message": joined((how, meta.message, damage), " ")}
    elif sound:
        notes.append(_("A repair rebuilt its tables from the whole recording."))
    else:
        notes.append(_("A repair wrote the headers and footers of its recording anew."))
    meta = meta.model_copy(update=ending)
    mended = mend_tables(_Draft(folder, meta, recording if sound else salvaged))
    if mended.partial:
        notes.append(
            _(
                "The repair could not recompute the session. Where a table was incomplete, cues, "
                "answers, decisions and the causes of untrusted ticks may be missing."
            )
        )
    originals = _keep_originals(folder)
    if not sound:
        move(salvaged, recording)
    for name, text in mended.texts.items():
        write_atomically(folder / name, text)
    hashes = {name: sha256_of(folder / name) for name in (RECORDING, TICKS, EVENTS)}
    write_meta(folder, meta.model_copy(update={"notes": tuple(notes), "sha256": hashes}))
    kept = found.n_samples - sum(n for __, n in found.lost)
    return Repaired(kept / meta.rate_hz, originals, damage)


def _sound_recording(session: Session) -> Salvaged | None:
    """What the recording holds, if it is closed and undamaged."""
    meta = session.meta
    for __ in (journal := session.journal()):
        pass
    if not journal.closed or header_disagreement(session):
        return None
    check_sample_count(journal.n_samples, meta)
    stored = meta.sha256.get(RECORDING)
    if stored and sha256_of(session.file(RECORDING)) != stored:
        raise InputError(
            _(
                "{name} has changed where it has no checksum, as in its clock offsets, and a "
                "repair cannot undo that. Its samples, ticks and markers are sound.",
                name=RECORDING,
            ),
            _("Restore it from a backup."),
        )
    return Salvaged(journal.n_samples, meta.lost, cut=False)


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
