"""What the participant is shown and hears during one step."""

from dataclasses import dataclass, field
from typing import Any

from bci_rt.protocol.fields import Text


@dataclass(frozen=True)
class Screen:
    """A description that the participant's window draws.

    ============ ==================================================================
    kind         args
    ============ ==================================================================
    message      shows ``text``; ``eyes`` ("closed" or "open") in the rest protocol
    instructions ``text`` and, in neurofeedback, the first ``scene``; or
                 for span tasks ``task`` and ``direction``, then ``tried`` and ``right``
    cross, black, grey, blue, relax, imagine, paused, done
    arrow        ``side``: "left", "right", or None if it is not known
    task         ``side``; ``catch``: whether the trial asks for rest
    hand         ``side``; in the phase "move", ``outcome``: "hit", "miss", "untrusted",
                 "catch", "example" in practice, or "" while it is not known
    count        ``start`` and ``minus``, for counting backwards
    feedback     ``scene``: "rise", "steady", "race", "tone" or "media"; ``sound``: bool;
                 ``media``: a path
    break        ``block`` just finished, of ``blocks``; in hand therapy, its ``hits`` of ``tries``
    grid         ``position``: 0 to 8 row by row, or None between stimuli; in practice,
                 ``match``: how far back it matches, and ``late`` if its time is over
    digit        ``digit``: 1 to 9, or None between items
    corsi        ``block``: the lit one, 0 to 8, or None
    digit-entry  ``direction``; ``entered``: the digits so far
    corsi-entry  ``direction``; ``entered``: the blocks so far
    picture      ``path``
    ============ ==================================================================

    In a practice trial, ``practice`` is the phase that the step stands for.
    """

    kind: str
    args: dict[str, Any] = field(default_factory=dict)
    text: Text = field(default_factory=dict)
    #: "pink-noise" lasts for the step, and the other sounds play once.
    sound: str | None = None


def glide_s(tick_s: float) -> float:
    """How much later a feedback scene moves because it glides from one tick's value to the next."""
    return min(0.8 * tick_s, 0.2)
