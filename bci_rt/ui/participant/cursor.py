"""The cursor's screens: what to imagine, and the ball on its way to a target.

Everything lies close around the cross, so that it can be seen without moving the eyes.
"""

import math

from bci_rt.core.messages import later
from bci_rt.protocol.fields import Language
from bci_rt.protocol.screen import glide_s
from bci_rt.protocol.targets import target_places
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant.canvas import GOLD, SKY, SLATE, WHITE, Canvas, Point, around
from bci_rt.ui.participant.cues import Painter

#: The cross's background too, so that no change of screen is a flash.
_BLACK = "#000000"
_REACH, _TARGET_RADIUS, _BALL_RADIUS = 190, 52, 34
_MIDDLE = (0.0, 0.0)
_IMAGINE = {
    "left": later("Imagine closing your left hand"),
    "right": later("Imagine closing your right hand"),
    "feet": later("Imagine moving your feet"),
}
_OUTCOMES = {
    "hit": later("Well done!"),
    "near": later("That was the right way"),
    "miss": later("Not this time. Relax."),
    "untrusted": later("The signal was unclear. Relax."),
}


class Ball:
    """The cursor's place arrives in steps, once a tick; this glides between them."""

    def __init__(self) -> None:
        self.place: Point = _MIDDLE

    def advance(self, seconds: float, snapshot: Snapshot | None) -> None:
        goal = snapshot.screen.args.get("place") if snapshot else None
        if snapshot is None or goal is None:
            self.place = _MIDDLE
            return
        left, (x, y) = math.exp(-seconds / glide_s(snapshot.tick_s)), self.place
        self.place = goal[0] + (x - goal[0]) * left, goal[1] + (y - goal[1]) * left


def cue(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    field(canvas, snapshot, language)
    if words := _IMAGINE.get(snapshot.screen.args["target"]):
        _caption(canvas, tr_in(language, words), GOLD)


def field(canvas: Canvas, snapshot: Snapshot, language: Language, ball: Point = _MIDDLE) -> None:
    args = snapshot.screen.args
    canvas.clear(_BLACK)
    for name, (x, y) in target_places(args["classes"]).items():
        cued = name == args["target"]
        canvas.line(_MIDDLE, (_REACH * x, _REACH * y), SLATE, 4)
        canvas.disc(_REACH * x, _REACH * y, _TARGET_RADIUS, GOLD if cued else SLATE)
        canvas.disc(_REACH * x, _REACH * y, _TARGET_RADIUS - (13 if cued else 5), _BLACK)
    canvas.disc(_REACH * ball[0], _REACH * ball[1], _BALL_RADIUS, SKY)
    canvas.box(around(0, 0, 100, 10), WHITE, 3)
    canvas.box(around(0, 0, 10, 100), WHITE, 3)
    if outcome := args.get("outcome"):
        good = outcome in ("hit", "near")
        _caption(canvas, tr_in(language, _OUTCOMES[outcome]), GOLD if good else WHITE)


def _caption(canvas: Canvas, words: str, colour: str) -> None:
    canvas.text(around(0, 335, 1400, 110), words, 68, colour, bold=colour == GOLD)


PAINTERS: dict[str, Painter] = {"target": cue, "cursor": field}
