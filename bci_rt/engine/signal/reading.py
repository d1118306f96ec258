"""What the signal path gives the rest of the engine."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bci_rt.core.recording import Event


class Reading(NamedTuple):
    status: str
    reason: str
    value: float | None
    #: What each reward and inhibit follows: its own signal, or that in a concealed band.
    drives: Sequence[float] | None
    score: float | None
    attention: float | None
    #: The value of each of the protocol's ``signals``.
    signals: tuple[float | None, ...] = ()


class Lesson(NamedTuple):
    """What a gate makes of the baseline so far. Nothing changes until `adopt` is called."""

    #: Why each of the newest ticks that it kept would have been refused, or "".
    reasons: list[str]
    #: For each reward and inhibit, the clean values that it is scaled to.
    drives: list[list[float]]
    adopt: Callable[[], None]
    #: What was found, to be recorded at the baseline's end, and what to tell the operator.
    events: Sequence[Event] = ()
    remarks: Sequence[str] = ()
