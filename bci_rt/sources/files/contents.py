"""What each format's reader hands back, before names and units are judged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_EVENTS
from bci_rt.core.messages import _, reason_of
from bci_rt.core.recording import Declared
from bci_rt.core.remedies import Option
from bci_rt.sources.triggers import Line, Mark


@dataclass(frozen=True)
class Contents:
    """A file in its own terms."""

    declared: Sequence[Declared]
    #: None where the file does not say.
    rate_hz: float | None
    n_samples: int
    #: Only called with ``0 <= start < stop <= n_samples``.
    read: Callable[[int, int], AnyArray]
    marks: Sequence[Mark] = ()
    gaps: Sequence[int] = ()
    notes: list[str] = field(default_factory=list)
    #: For a text table, whether each of the file's columns is among ``declared``.
    kept: Sequence[bool] = ()
    simulated: bool = False
    #: Its trigger lines, where the reader knows better than to read the columns named as such.
    lines: Sequence[Line] | None = None


def damaged(path: Path, kind: str, cause: object) -> InputError:
    """The error for a file that is not what it should be."""
    reason = reason_of(cause) if isinstance(cause, BaseException) else cause
    if (short := " ".join(str(reason).split())[:300].rstrip(".")) != reason or not short:
        reason = short or type(cause).__name__
    return InputError(
        _('"{path}" cannot be read as {kind}: {reason}.', path=path, kind=kind, reason=reason),
        _("Check that it was copied whole, or export it again from the program that recorded it."),
    )


def cut_short_note(path: Path, n_samples: int) -> str:
    """The note for a file that ends inside a sample."""
    return _(
        '"{name}" seems cut short. Its {n_held} whole samples are read.',
        name=path.name,
        n_held=n_samples,
    )


def bad_channels_note(path: Path, labels: Sequence[str]) -> str:
    """The note for channels that a file marks as bad."""
    return _(
        '"{name}" marks {bads} as bad. They are read like the rest; skip them with - in {labels}.',
        name=path.name,
        bads=", ".join(labels),
        labels=Option("labels"),
    )


def check_event_count(n_events: int, path: Path) -> None:
    """Refuse a file with more events than any experiment has."""
    if n_events > MAX_EVENTS:
        raise InputError(
            _(
                '"{path}" has over {max_events:,} events, the limit for one recording.',
                path=path,
                max_events=MAX_EVENTS,
            ),
            _("Check that its markers are not a signal, or export it without them."),
        )
