"""What the participant is shown and hears during one step."""

from dataclasses import dataclass, field
from typing import Any

from bci_rt.protocol.fields import Text

#: The time constant with which music and video come back on a reward.
SWELL_S = 0.25
#: Up to this tick, the path between ticks needs no rounding.
_SMOOTH_TICK_S = 0.05


@dataclass(frozen=True)
class Screen:
    """A description that the participant's window draws.

    ============ ==================================================================
    kind         args
    ============ ==================================================================
    message      shows ``text``; ``eyes`` ("closed" or "open") in the rest protocol
    instructions ``text`` and, in neurofeedback, the first ``scene``; or in a briefing,
                 ``demonstration`` and ``side``; or
                 for span tasks ``task`` and ``direction``, then ``tried``, ``right``
                 and ``again``, which says that a wrong answer gets another practice
    demonstration ``scene``, which moves by made-up feedback
    cross, black, grey, blue, relax, imagine, paused, done
    arrow        ``side``: "left", "right", or None if it is not known
    task         ``side``; ``catch``: whether the trial asks for rest
    hand         ``side``; in the phase "move", ``outcome``: "hit", "miss", "untrusted",
                 "catch", "example" in practice, or "" while it is not known
    target       ``target``: the trial's class, among ``classes``
    cursor       The same, and ``place``: the cursor's x and y, with each target 1 from the middle;
                 after the imagery, ``outcome``: "hit", "near", "miss" or "untrusted"
    count        ``start`` and ``minus``, for counting backwards
    walk-warning, walking: these take a cue's place just before a walk, and during it
    feedback     ``scene``: a key of `SCENES`; ``sound``: bool; ``media``: a path;
                 ``plugin``: the name of a lab's own scene
    break        ``block`` just finished, of ``blocks``; in hand therapy, its ``hits`` of ``tries``;
                 in walking, ``walked``, which asks for the time walked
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


WALK_WARNING, WALKING = Screen("walk-warning", sound="walk-warning"), Screen("walking")


def ramp_s(tick_s: float) -> float:
    """How long a feedback scene takes to go in a straight line to a tick's value."""
    return min(tick_s, 0.25)


def glide_s(tick_s: float) -> float:
    """How much later a scene moves for gliding: half the ramp, and the rounding of its corners."""
    return ramp_s(tick_s) / 2 + 0.2 * max(ramp_s(tick_s) - _SMOOTH_TICK_S, 0)
