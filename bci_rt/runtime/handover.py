"""Finding a participant's last session, and what of it carries over."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.seal import seal, unseal
from bci_rt.core.settings import validate
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import write_atomically
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.setup import Handover, Setup
from bci_rt.runtime.request import SessionRequest
from bci_rt.storage.heading import read_heading
from bci_rt.storage.meta import META, SEALED_HANDOVER, SessionMeta, read_meta

_MOST_SEARCHED = 500
_SEALED_BYTES = 512


class _Earlier(NamedTuple):
    folder: Path
    meta: SessionMeta
    handover: Handover


def leave_handover(folder: Path, meta: SessionMeta, handover: Handover | None) -> Handover | None:
    """Give what belongs in session.json. A blinded session's points go to a sealed file."""
    if not (handover and meta.blinded):
        return handover
    write_atomically(folder / SEALED_HANDOVER, seal(handover.model_dump(), _SEALED_BYTES))
    return None


def with_previous(
    meta: SessionMeta, request: SessionRequest
) -> tuple[SessionMeta, Concealed | None]:
    """Go on from the session that ``request`` names, or else from the last beside it."""
    concealed = request.concealed
    if not meta.protocol.blocks:
        return meta, concealed
    found = [_named(request.previous, meta)] if request.previous else _earlier(request, meta)
    previous = None
    if last := max(found, key=lambda earlier: earlier.meta.started, default=None):
        blocks = last.meta.protocol.blocks
        carries = meta.protocol.feedback.carry_over and _measured(last.meta) == _measured(meta)
        alike = blocks is not None and blocks.seconds == meta.protocol.blocks.seconds
        changes = {
            "session": last.folder.resolve().name,
            "thresholds": last.handover.thresholds if carries else {},
            "best_block": last.handover.best_block * alike,
        }
        previous = last.handover.model_copy(update=changes)
    if previous and concealed:
        record = previous.points, previous.best_block, previous.best_streak_s
        previous, concealed = Handover(session=previous.session), replace(concealed, record=record)
    notes = (*meta.notes, *[_carried(previous)] * meta.protocol.feedback.carry_over)
    return meta.model_copy(update={"previous": previous, "notes": notes}), concealed


def _handover(folder: Path, last: SessionMeta, meta: SessionMeta) -> Handover | None:
    """A blinded session hands over to blinded ones alone."""
    path = folder / SEALED_HANDOVER
    if not (last.blinded and meta.blinded and path.is_file()):
        return last.handover
    return validate(Handover, unseal(read_text(path, 10 * _SEALED_BYTES)), quoted(path))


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


def _named(folder: Path, meta: SessionMeta) -> _Earlier:
    last = read_meta(folder)
    if not last.identity.may_be(meta.identity):
        cause = _('Session "{name}" is another participant\'s.', name=folder)
    elif (handover := _handover(folder, last, meta)) is None:
        cause = _(
            'Session "{name}" gave no neurofeedback, was not closed, or is blinded.', name=folder
        )
    else:
        return _Earlier(folder, last, handover)
    raise InputError(cause, _("Choose another."))


def _earlier(request: SessionRequest, meta: SessionMeta) -> Iterator[_Earlier]:
    for folder in _beside(request.out, meta) if request.earlier is None else request.earlier:
        with contextlib.suppress(InputError, OSError):
            other = read_meta(folder)
            same = other.protocol.name == meta.protocol.name
            same &= bool(other.practice) == bool(meta.practice)
            if same and (handover := _handover(folder, other, meta)):
                yield _Earlier(folder, other, handover)


def _beside(out: Path, meta: SessionMeta) -> Iterator[Path]:
    """The folders beside ``out`` that carry the participant's code."""
    code = meta.tags.get("participant", "").casefold()
    files: list[Path] = []
    with contextlib.suppress(OSError):
        found = out.resolve().parent.glob(f"*/{META}") if code else ()
        files = sorted(found, key=lambda file: -file.stat().st_mtime)[:_MOST_SEARCHED]
    for file in files:
        with contextlib.suppress(InputError, OSError):
            if read_heading(file.parent).tags.get("participant", "").casefold() == code:
                yield file.parent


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
    return (
        signals,
        sites,
        canonical(setup.reference),
        setup.protocol.filter,
        setup.protocol.gate.blinks,
    )
