"""The feedback scenes."""

from collections.abc import Callable
from typing import NamedTuple

from bci_rt.core.messages import later
from bci_rt.ui.participant.canvas import Canvas
from bci_rt.ui.participant.scenes import media, race, rise, steady, tone
from bci_rt.ui.participant.scenes.motion import Motion


class Scene(NamedTuple):
    draw: Callable[[Canvas, Motion], None]
    #: What the participant should aim for.
    instruction: str


SCENES = {
    "rise": Scene(
        rise.draw, later("Find the state of mind that lifts the balloon above the line.")
    ),
    "steady": Scene(
        steady.draw, later("Find the state of mind that calms the sea and lights the sails.")
    ),
    "race": Scene(race.draw, later("Find the state of mind that keeps the orange car ahead.")),
    "tone": Scene(
        tone.draw, later("With your eyes closed, find the state of mind that makes the tone swell.")
    ),
    "media": Scene(
        media.draw, later("Find the state of mind that keeps it playing loud and clear.")
    ),
}
