"""Hand therapy's screens: what to do in this trial, and the hand that closes."""

import math
from itertools import accumulate, pairwise

from bci_rt.core.messages import later
from bci_rt.protocol.fields import Language
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant.canvas import GOLD, SKY, SLATE, SOFT, WHITE, Canvas, Point, around

#: The cross's background too, so that no change of screen is a flash.
_BLACK = "#000000"
#: As long as the shipped orthosis takes to close and open.
GRASP_S = 3.0
#: Each finger of a right hand with its palm to the viewer: knuckle, lean, length and width.
_FINGERS = (
    ((-84, -22), -0.20, 138, 40),
    ((-31, -46), -0.07, 176, 45),
    ((25, -54), 0.02, 192, 47),
    ((81, -44), 0.13, 172, 47),
)
#: Each bone's share of a finger, and how far its joint bends in a fist, in radians.
_BONES = ((0.45, 1.35), (0.31, 1.65), (0.24, 0.5))
_THUMB_OPEN = ((62, 128), (142, 72), (186, 8))
_THUMB_CLOSED = ((62, 128), (112, 62), (48, 28))
_IMAGINE = {
    "left": later("Imagine closing your left hand"),
    "right": later("Imagine closing your right hand"),
    None: later("Imagine closing your hand"),
}
_OUTCOMES = {
    "hit": later("Well done!"),
    "miss": later("Not this time. Relax."),
    "untrusted": later("The signal was unclear. Relax."),
    "catch": later("That one was for resting. Relax."),
    "example": later("When it works, the hand closes like this"),
}
#: What a participant is told after a trial with a habit.
REMINDERS = {
    "tension": later("Let your jaw and forehead go loose"),
    "tremor": later("Let your eyelids and head be still"),
    "emg": later("Keep your muscles loose"),
    "gaze": later("Rest your eyes on the middle"),
}
_PRACTICE = {
    "rest": later("Practice: just look at the cross"),
    "imagery": later("Practice: imagine now"),
    "catch": later("Practice: keep resting"),
}


def closes(snapshot: Snapshot) -> bool:
    """Whether the drawn hand moves: with the device, or in its place when there is none."""
    if snapshot.screen.kind != "hand":
        return False
    outcome = snapshot.screen.args.get("outcome")
    moved = outcome == "hit" if snapshot.device_state is None else snapshot.device_state == "moving"
    return moved or outcome == "example"


def closure(seconds: float) -> float:
    """How far closed the hand is, from 0 to 1, so long after it began to move."""
    return math.sin(math.pi * seconds / GRASP_S) ** 2 if seconds < GRASP_S else 0.0


def task(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    side = snapshot.screen.args["side"]
    canvas.clear(_BLACK)
    if snapshot.screen.args["catch"]:
        canvas.disc(0, -70, 150, SKY)
        for x in (-42, 42):
            canvas.box(around(x, -70, 44, 150), _BLACK, 10)
        words, colour = tr_in(language, "Rest: imagine nothing"), SKY
    else:
        _draw_hand(canvas, side, 0.0, GOLD)
        words, colour = tr_in(language, _IMAGINE[side]), GOLD
    canvas.text(around(0, 275, 1400, 110), words, 76, colour, bold=True)


def outcome(canvas: Canvas, snapshot: Snapshot, language: Language, closed: float = 0.0) -> None:
    args = snapshot.screen.args
    result = args.get("outcome", "")
    good = result in ("hit", "example")
    canvas.clear(_BLACK)
    _draw_hand(canvas, args["side"], closed, GOLD if good else SOFT)
    words = tr_in(language, _OUTCOMES[result]) if result else tr_in(language, "Relax")
    if snapshot.habit and not good:
        words = tr_in(language, REMINDERS[snapshot.habit])
    canvas.text(around(0, 275, 1400, 110), words, 68, GOLD if good else WHITE, bold=good)


def practice_note(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    """Says that this trial does not count, and what a real one leaves unsaid."""
    words = _PRACTICE.get(snapshot.screen.args["practice"]) or later("Practice")
    canvas.pill(-405, tr_in(language, words), 40, SLATE, WHITE)


def run_results(canvas: Canvas, snapshot: Snapshot, language: Language, y: float) -> None:
    """A run's successes in words, and as a row of dots."""
    hits, tries = snapshot.screen.args["hits"], snapshot.screen.args["tries"]
    words = tr_in(language, "You succeeded in {hits} of {tries} tries", hits=hits, tries=tries)
    canvas.text(around(0, y, 1400, 80), words, 56, GOLD, bold=True)
    pitch = min(56, 1300 / tries)
    for i in range(tries):
        canvas.disc(
            (i - (tries - 1) / 2) * pitch, y + 80, 0.36 * pitch, GOLD if i < hits else SLATE
        )


def _draw_hand(canvas: Canvas, side: str | None, closed: float, colour: str) -> None:
    """The participant's own hand as they see it, palm up. Both, if nobody has said which."""
    places = {"left": [(0, -1)], "right": [(0, 1)], None: [(-280, -1), (280, 1)]}
    for x, way in places[side]:
        canvas.painter.save()
        canvas.painter.translate(x, -85)
        canvas.painter.scale(way, 1)
        canvas.box(around(0, 205, 136, 130), colour, 22)
        canvas.box(around(-1, 62, 212, 232), colour, 62)
        for (left, top), lean, length, width in _FINGERS:
            # Seen from the palm, a bone shortens as it turns toward the viewer, then points down.
            bends = accumulate(closed * bend for _, bend in _BONES)
            reach = accumulate(
                (
                    share * length * math.cos(bend)
                    for (share, _), bend in zip(_BONES, bends, strict=True)
                ),
                initial=0.0,
            )
            joints = [(left + lean * (1 - closed) * r, top - r) for r in reach]
            _digit(canvas, joints, width, colour)
        thumb = [
            (ax + closed * (bx - ax), ay + closed * (by - ay))
            for (ax, ay), (bx, by) in zip(_THUMB_OPEN, _THUMB_CLOSED, strict=True)
        ]
        _digit(canvas, thumb, 54, colour)
        canvas.painter.restore()


def _digit(canvas: Canvas, joints: list[Point], width: float, colour: str) -> None:
    """A finger, outlined from its second bone on so that it shows against the palm."""
    for start, end in pairwise(joints[1:]):
        canvas.line(start, end, _BLACK, width + 9)
    for start, end in pairwise(joints):
        canvas.line(start, end, colour, width)
