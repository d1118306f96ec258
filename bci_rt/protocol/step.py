"""One entry of a timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bci_rt.protocol.screen import Screen

Fields = Mapping[str, str | int | float]


@dataclass(frozen=True)
class Step:
    """A stretch of the session with one screen."""

    phase: str
    screen: Screen
    seconds: float
    #: After ``seconds``, stay until a key or the operator says to go on.
    waits: bool = False
    block: int | None = None
    trial: int | None = None
    #: An event for the moment that the screen is shown.
    marker: str | None = None
    #: Columns of that event.
    fields: Fields = field(default_factory=dict)
    #: A pause here spoils the trial, which starts again on resuming.
    repeats: bool = False
    #: The right answer, where the step asks for one.
    answer: tuple[int, ...] = ()
