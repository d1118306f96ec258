"""What the signal path gives the rest of the engine."""

from collections.abc import Callable
from typing import NamedTuple


class Reading(NamedTuple):
    status: str
    reason: str
    value: float | None
    #: What feedback follows: the value, or the power in a concealed band.
    drive: float | None
    score: float | None
    attention: float | None


class Lesson(NamedTuple):
    """What a gate makes of the baseline so far. Nothing changes until `adopt` is called."""

    #: Why each of the newest ticks that it kept would have been refused, or "".
    reasons: list[str]
    #: The clean values that feedback is scaled to.
    drives: list[float]
    adopt: Callable[[], None]
