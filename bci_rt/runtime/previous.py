"""Finding a participant's last session, and what of it carries over."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.engine.setup import Handover, Setup
from bci_rt.runtime.request import SessionRequest
from bci_rt.storage.meta import META, SessionMeta, read_meta

_MOST_SEARCHED = 500


def with_previous(meta: SessionMeta, request: SessionRequest) -> SessionMeta:
    """``meta``, going on from the session that ``request`` names, or the last beside it."""
    if not meta.protocol.blocks:
        return meta
    found = [_named(request.previous, meta)] if request.previous else _earlier(request.out, meta)
    folder, last = max(found, key=lambda pair: pair[1].started, default=(None, None))
    previous, notes = None, []
    if folder and last and last.handover:
        assert last.protocol.blocks
        carries = meta.protocol.feedback.carry_over and _measured(last) == _measured(meta)
        alike = last.protocol.blocks.seconds == meta.protocol.blocks.seconds
        changes = {
            "session": folder.resolve().name,
            "thresholds": last.handover.thresholds if carries and not meta.blinded else {},
            "best_block": last.handover.best_block * alike,
        }
        previous = last.handover.model_copy(update=changes)
    if meta.protocol.feedback.carry_over:
        notes.append(_carried(previous))
    return meta.model_copy(update={"previous": previous, "notes": (*meta.notes, *notes)})


def _carried(previous: Handover | None) -> str:
    if previous is None:
        return _(
            "No earlier session of this participant and protocol was found, so the thresholds come "
            "from the opening rest."
        )
    if previous.thresholds:
        return _('The thresholds carry over from session "{name}".', name=previous.session)
    return _(
        'Session "{name}" measured other signals or was blinded, so the thresholds come from the '
        "opening rest.",
        name=previous.session,
    )


def _named(folder: Path, meta: SessionMeta) -> tuple[Path, SessionMeta]:
    last = read_meta(folder)
    people = {each.tags.get("participant", "").casefold() for each in (last, meta)} - {""}
    if len(people) > 1:
        cause = _('Session "{name}" is another participant\'s.', name=folder)
    elif last.handover is None:
        cause = _('Session "{name}" gave no neurofeedback, or was not closed.', name=folder)
    else:
        return folder, last
    raise InputError(cause, _("Choose another."))


def _earlier(out: Path, meta: SessionMeta) -> Iterator[tuple[Path, SessionMeta]]:
    code = meta.tags.get("participant", "").casefold()
    files: list[Path] = []
    with contextlib.suppress(OSError):
        found = out.resolve().parent.glob(f"*/{META}") if code else ()
        files = sorted(found, key=lambda file: -file.stat().st_mtime)[:_MOST_SEARCHED]
    for file in files:
        with contextlib.suppress(InputError, OSError):
            # Most folders are other people's, and their text shows that sooner than their schema.
            if f'"{code}"' not in file.read_text("utf-8", "replace").casefold() and code.isascii():
                continue
            other = read_meta(file.parent)
            theirs = other.tags.get("participant", "").casefold(), other.protocol.name
            if other.handover and theirs == (code, meta.protocol.name):  # noqa: SIM102
                if bool(other.practice) == bool(meta.practice):
                    yield file.parent, other


def _measured(setup: Setup) -> object:
    """All that gives a threshold its meaning."""
    signals = {
        name: signal.model_dump(exclude={"reward_rate", "threshold"})
        for name, signal in setup.signals.items()
        if signal.role != "record"
    }
    used = {
        label for signal in signals.values() for label in signal["channels"] + signal["against"]
    }
    sites = {label: {setup.label(i) for i, _weight in setup.plan.sites[label]} for label in used}
    return signals, sites, setup.reference, setup.protocol.filter, setup.protocol.gate.blinks
