"""The table of feedback scenes. The schema, the screens and the reports all read it."""

from typing import NamedTuple

from bci_rt.core.messages import later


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


SCENES = {
    "rise": Scene(
        later("Balloon"),
        later("a rising scene"),
        later("Find the state of mind that lifts the balloon above the line."),
        "bci_rt.ui.participant.scenes.rise:draw",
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
        later("All three in turn"), later("three scenes in turn"), turns=("rise", "steady", "race")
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
}
