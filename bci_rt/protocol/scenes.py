"""The table of feedback scenes. The schema, the screens and the reports all read it."""

from importlib.metadata import EntryPoint
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, later
from bci_rt.core.plugins import Package, installed, offered

_GROUP = "bci_rt.scenes"


class Scene(NamedTuple):
    """One value of a protocol's ``feedback.scene``."""

    #: Its name in the operator's lists.
    title: str
    #: For a report's methods: a phrase that follows "It was shown as" or, if it is `heard`, a
    #: whole sentence.
    description: str
    #: What the participant should aim for.
    instruction: str = ""
    #: Its ``draw(canvas, motion)`` as "module:function", so that only a screen imports Qt.
    draw: str = ""
    #: Sound carries the feedback. The participant's own window plays it, so it draws the scene too.
    heard: bool = False
    #: The eyes are closed, in the rests too, so nothing on the screen may change.
    eyes_closed: bool = False
    #: The scenes that it shows in turn, one in each block, in place of a drawing of its own.
    turns: tuple[str, ...] = ()
    #: The points take the participant from place to place, and the breaks show the map.
    journey: bool = False


SCENES = {
    "rise": Scene(
        later("Balloon journey"),
        later("a balloon that rose with the feedback and travelled on during rewards"),
        later("Find the state of mind that lifts the balloon above the line."),
        "bci_rt.ui.participant.scenes.rise:draw",
        journey=True,
    ),
    "steady": Scene(
        later("Sailing boat"),
        later("a scene to hold steady"),
        later("Find the state of mind that calms the sea and lights the sails."),
        "bci_rt.ui.participant.scenes.steady:draw",
    ),
    "race": Scene(
        later("Race"),
        later("a race"),
        later("Find the state of mind that keeps the orange car ahead."),
        "bci_rt.ui.participant.scenes.race:draw",
    ),
    "mixed": Scene(
        later("All three in turn"),
        later("three scenes in turn"),
        turns=("rise", "steady", "race"),
        journey=True,
    ),
    "tone": Scene(
        later("Tone, eyes closed"),
        later("It was heard as the loudness of a steady tone, with eyes closed in the rests too."),
        later("With your eyes closed, find the state of mind that makes the tone swell."),
        "bci_rt.ui.participant.scenes.tone:draw",
        heard=True,
        eyes_closed=True,
    ),
    "media": Scene(
        later("Own music or video"),
        later("The participant's own music or video faded while there was no reward."),
        later("Find the state of mind that keeps it playing loud and clear."),
        "bci_rt.ui.participant.scenes.media:draw",
        heard=True,
    ),
    "plugin": Scene(
        later("The lab's own scene"),
        later("a scene of the laboratory's own"),
        later("Find the state of mind that fills the bar past its mark."),
    ),
}


def lab_scenes() -> list[str]:
    """The names of the scenes that installed packages offer."""
    return offered(_GROUP)


def lab_scene(name: str) -> tuple[EntryPoint, Package]:
    """The entry point of a lab's own scene, which is not loaded here, and its package."""
    if (found := installed(_GROUP, name)) is None:
        raise InputError(
            _('No installed package offers the scene "{name}".', name=name),
            _(
                "Install its package where bci-rt is installed, and give its name in "
                "feedback.plugin. The scenes there are: {known}.",
                known=", ".join(lab_scenes()) or _("none"),
            ),
        )
    return found
