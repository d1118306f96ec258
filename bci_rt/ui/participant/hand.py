"""Hand therapy's screens: the briefing, what to do in this trial, and the hand that closes."""

import math

from bci_rt.core.messages import later
from bci_rt.protocol.decoder import DIRECTIONS
from bci_rt.protocol.fields import Language, in_language
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import tr_in
from bci_rt.ui.participant import arms, signs
from bci_rt.ui.participant.canvas import GOLD, SKY, SLATE, WHITE, Canvas, around

#: The cross's background too, so that no change of screen is a flash.
_BLACK = "#000000"
#: As long as the shipped orthosis takes to close and open.
GRASP_S = 3.0
_CLOSING_S, _OPENING_S = 0.8, 1.0
#: How far closed the imagined hand is in a still picture.
_STILL = 0.7
#: The signs lie between the hands, so that neither side invites a glance.
_SIGN_Y = 40
_BUBBLE = "#e8eef5"
_IMAGINE = {
    "left": later("Imagine closing your left hand"),
    "right": later("Imagine closing your right hand"),
    None: later("Imagine closing your hand"),
}
#: A spoken cue must be over well before the EEG is judged.
_SPOKEN = {"left": later("Left hand"), "right": later("Right hand"), None: later("Imagine")}
_OUTCOMES = {
    "hit": later("Well done!"),
    "miss": later("Not this time. Relax."),
    "untrusted": later("The signal was unclear. Relax."),
    "catch": later("That one was for resting. Relax."),
    "example": later("When it works, the hand closes like this"),
}
_SIGNS = {
    "hit": signs.success,
    "miss": signs.miss,
    "untrusted": signs.unclear,
    "catch": signs.rest,
    "example": signs.success,
}
#: What a participant is told after a trial with a habit.
REMINDERS = {
    "tension": later("Let your jaw and forehead go loose"),
    "tremor": later("Let your eyelids and head be still"),
    "emg": later("Keep your muscles loose"),
    "gaze": later("Rest your eyes on the middle"),
}
_PRACTICE = {
    "rest": later("Warm-up: just look at the cross"),
    **dict.fromkeys(("imagery", *DIRECTIONS), later("Warm-up: imagine now")),
    "catch": later("Warm-up: keep resting"),
    "walk": later("An example: nothing moves yet"),
}


def closes(snapshot: Snapshot) -> bool:
    """Whether the drawn hand moves: after a success, and whenever the device does."""
    screen = snapshot.screen
    succeeded = screen.args.get("outcome") in ("hit", "example")
    return screen.kind == "hand" and (succeeded or snapshot.device_state == "moving")


def closure(seconds: float) -> float:
    """How far closed the hand is, from 0 to 1, so long after it began to move.

    It starts at full speed, so that the answer to the patient's effort shows in the next frame.
    """
    closing = math.sin(math.pi / 2 * min(seconds / _CLOSING_S, 1))
    opening = math.sin(math.pi / 2 * min(max(GRASP_S - seconds, 0) / _OPENING_S, 1)) ** 2
    return min(closing, opening)


def task(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    args = snapshot.screen.args
    canvas.clear(_BLACK)
    if args["catch"]:
        _rest(canvas)
        words, spoken, colour = later("Rest: imagine nothing"), later("Rest now"), SKY
    else:
        # Watching a grasp suppresses the mu rhythm by itself, so it moves only in practice.
        _imagine(canvas, args["side"], closure(canvas.time_s) if "practice" in args else _STILL)
        words, spoken, colour = _IMAGINE[args["side"]], _SPOKEN[args["side"]], GOLD
    canvas.text(around(0, -290, 1400, 110), tr_in(language, words), 76, colour, bold=True)
    canvas.say(tr_in(language, spoken))


def outcome(canvas: Canvas, snapshot: Snapshot, language: Language, closed: float = 0.0) -> None:
    args = snapshot.screen.args
    result = args.get("outcome", "")
    good = result in ("hit", "example")
    canvas.clear(_BLACK)
    arms.draw(canvas, _meant(args["side"]), closed if good or closed else None)
    if result:
        _SIGNS[result](canvas, 0, _SIGN_Y, 120 if good else 90)
    words = tr_in(language, _OUTCOMES[result]) if result else tr_in(language, "Relax")
    if snapshot.habit and not good:
        words = tr_in(language, REMINDERS[snapshot.habit])
    canvas.text(around(0, -290, 1400, 110), words, 68, GOLD if good else WHITE, bold=good)
    # Without an outcome to wait for, the words go with the tone that ends the trial.
    if result or (snapshot.screen.sound and "outcome" not in args):
        canvas.say(words)


def briefing(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    """A page of the briefing, over a demonstration that repeats."""
    screen, seconds = snapshot.screen, canvas.time_s
    side, shown = screen.args["side"], screen.args["demonstration"]
    canvas.clear(_BLACK)
    if shown == "imagine":
        _imagine(canvas, side, closure(seconds % (GRASP_S + 0.5)))
    elif shown == "rest":
        _rest(canvas)
    elif shown == "trial":
        _trial(canvas, side, seconds)
    elif (moment := seconds % (2 * GRASP_S)) < GRASP_S:
        _imagine(canvas, side, closure(moment))
    else:
        arms.draw(canvas, _meant(side), closure(moment - GRASP_S))
        signs.success(canvas, 0, _SIGN_Y, 120)
    text = in_language(screen.text, language)
    canvas.text(around(0, -320, 1440, 200), text, 50)
    canvas.say(text)


def practice_note(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    """Says that this trial does not count, and what a real one leaves unsaid."""
    # The cues of walking have words of their own.
    worded = snapshot.screen.kind in ("relax", "imagine")
    unsaid = None if worded else _PRACTICE.get(snapshot.screen.args["practice"])
    canvas.pill(-405, tr_in(language, unsaid or later("Warm-up")), 40, SLATE, WHITE)
    if unsaid:
        canvas.say(tr_in(language, unsaid))


def run_results(canvas: Canvas, snapshot: Snapshot, language: Language, y: float) -> None:
    """A run's successes in words, and as a row of dots."""
    hits, tries = snapshot.screen.args["hits"], snapshot.screen.args["tries"]
    words = tr_in(language, "You succeeded in {hits} of {tries} tries", hits=hits, tries=tries)
    canvas.text(around(0, y, 1400, 80), words, 56, GOLD, bold=True)
    canvas.say(words)
    pitch = min(56, 1300 / tries)
    for i in range(tries):
        canvas.disc(
            (i - (tries - 1) / 2) * pitch, y + 80, 0.36 * pitch, GOLD if i < hits else SLATE
        )


def _meant(side: str | None) -> tuple[str, ...]:
    """Both hands, if nobody has said which."""
    return (side,) if side else tuple(arms.WAYS)


def _imagine(canvas: Canvas, side: str | None, closed: float) -> None:
    """The hand itself stays open, and closes in a thought bubble."""
    arms.draw(canvas, _meant(side), 0.0)
    for each in _meant(side):
        for x, y, radius in ((232, 218, 24), (284, 246, 16), (326, 254, 10)):
            canvas.disc(arms.WAYS[each] * x, y, radius, _BUBBLE)
    canvas.stamp_drawing("bubble", around(0, _SIGN_Y, 480, 480), _bubble)
    for each in _meant(side):
        x, height = (0, 350) if side else (arms.WAYS[each] * 92, 220)
        arms.draw_hand(canvas, each, closed, x, _SIGN_Y - 0.05 * height, height)


def _bubble(canvas: Canvas) -> None:
    for fill, inset in ((_BUBBLE, 0), ("#1c2c3e", 8)):
        canvas.disc(0, _SIGN_Y, 190, fill)
        for turn in (2 * math.pi * i / 12 for i in range(12)):
            canvas.disc(170 * math.sin(turn), _SIGN_Y + 170 * math.cos(turn), 64 - inset, fill)


def _rest(canvas: Canvas) -> None:
    arms.draw(canvas, ())
    signs.rest(canvas, 0, _SIGN_Y, 150)


def _trial(canvas: Canvas, side: str | None, seconds: float) -> None:
    """The order of a trial: its task, and then the cross for as long as a ring takes to fill."""
    part, moment = divmod(seconds, GRASP_S)
    if part % 4 == 0:
        _imagine(canvas, side, closure(moment))
    elif part % 4 == 2:
        _rest(canvas)
    else:
        signs.cross(canvas)
        canvas.arc(around(0, 0, 280, 280), 1, SLATE, 14)
        canvas.arc(around(0, 0, 280, 280), moment / GRASP_S, SKY if part % 4 == 3 else GOLD, 14)
        signs.eye(canvas, 0, 230)
