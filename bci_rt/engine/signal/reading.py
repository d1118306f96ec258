"""What the signal path gives the rest of the engine."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bci_rt.core.recording import Event
from bci_rt.quality.verdict import Verdict


class Reading(NamedTuple):
    verdict: Verdict
    value: float | None
    #: What each reward and inhibit follows: its own signal, or that in a concealed band.
    drives: Sequence[float] | None
    score: float | None
    attention: float | None
    #: The value of each of the protocol's ``signals``.
    signals: tuple[float | None, ...] = ()


class BaselineFit(NamedTuple):
    """What one path makes of the baseline so far. Nothing changes until `apply` is called."""

    #: For each of the newest baseline ticks, its verdict under the new limits.
    verdicts: list[Verdict]
    #: For each reward and inhibit, the clean values that it is scaled to.
    drives: list[list[float]]
    apply: Callable[[], None]
    #: What was found, to be recorded at the baseline's end, and what to tell the operator.
    events: Sequence[Event] = ()
    remarks: Sequence[str] = ()


NO_FIT = BaselineFit([], [], lambda: None)
