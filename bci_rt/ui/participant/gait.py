"""The screens of the gait protocols: the cues, their briefing, and a walk with its warning.

Nothing here moves. Watching legs move lowers the same rhythms as imagining it, and would keep a
walk going by itself.
"""

from itertools import pairwise

from bci_rt.protocol.fields import Language, in_language
from bci_rt.protocol.screen import Screen
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import clock, tr_in
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SOFT, WHITE, Canvas, around
from bci_rt.ui.participant.cues import Painter, offer_key

_ORANGE = "#ff9626"
_WALK_SIGN = "#17639f"
#: The middle of each cue's picture.
_Y = -90


def _rings(canvas: Canvas, screen: Screen) -> None:
    for radius, colour in ((130, "#16293b"), (95, "#224a69"), (58, SKY)):
        canvas.disc(0, _Y, radius, colour)


def _walker(canvas: Canvas, screen: Screen, colour: str = GOLD) -> None:
    canvas.disc(18, -222, 27, colour)
    for limb in (
        ((8, -170), (-6, -76)),
        ((8, -168), (42, -124), (80, -108)),
        ((8, -168), (-42, -142), (-58, -98)),
        ((-6, -76), (38, -30), (48, 34)),
        ((-6, -76), (-24, -16), (-66, 30)),
    ):
        for start, end in pairwise(limb):
            canvas.line(start, end, colour, 26)


def _numbers(canvas: Canvas, screen: Screen) -> None:
    start, minus = screen.args["start"], screen.args["minus"]
    text = f"{start}, {start - 1}, {start - 2}…" if minus == 1 else f"{start} − {minus}"
    canvas.text(around(0, _Y, 1200, 240), text, 130 if minus == 1 else 180, SKY, bold=True)


def _warning_sign(canvas: Canvas, screen: Screen) -> None:
    canvas.polygon([(0, -260), (185, 60), (-185, 60)], _ORANGE)
    canvas.line((0, -150), (0, -45), DARK, 34)
    canvas.disc(0, 12, 20, DARK)


def _walking_sign(canvas: Canvas, screen: Screen) -> None:
    """The road sign for a footpath, with an arrow ahead of it."""
    canvas.disc(0, -100, 180, _WALK_SIGN)
    _walker(canvas, screen, WHITE)
    for x in (240, 320):
        canvas.line((x, -150), (x + 45, -100), WHITE, 22)
        canvas.line((x + 45, -100), (x, -50), WHITE, 22)


#: By the name that ``trials.demonstrations`` gives them.
PICTURES = {
    "relax": _rings,
    "walk": _walker,
    "count": _numbers,
    "warning": _warning_sign,
    "walking": _walking_sign,
}


def _cue(canvas: Canvas, snapshot: Snapshot, language: Language, picture: str, usual: str) -> None:
    canvas.clear(DARK)
    PICTURES[picture](canvas, snapshot.screen)
    text = in_language(snapshot.screen.text, language) or usual
    canvas.text(around(0, 170, 1360, 170), text, 76, bold=True)
    canvas.say(text)


def _relax(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    _cue(canvas, snapshot, language, "relax", tr_in(language, "Relax"))


def _imagine(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    _cue(canvas, snapshot, language, "walk", tr_in(language, "Imagine walking"))


def _count(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    minus = snapshot.screen.args["minus"]
    subtract = tr_in(language, "Keep subtracting {number}, in silence", number=minus)
    usual = tr_in(language, "Count backwards, in silence") if minus == 1 else subtract
    _cue(canvas, snapshot, language, "count", usual)


def _warning(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    _cue(canvas, snapshot, language, "warning", tr_in(language, "Get ready to walk"))


def _walking(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    example = "practice" in snapshot.screen.args
    if not example and snapshot.device_state not in (None, "moving"):
        # The decoder asks for a walk, but the legs stand still.
        _imagine(canvas, snapshot, language)
        return
    _cue(canvas, snapshot, language, "walking", tr_in(language, "Walking"))
    if not example:
        canvas.text(around(-400, _Y - 30, 340, 130), clock(snapshot.points), 110, bold=True)
        canvas.text(around(-400, _Y + 60, 400, 50), tr_in(language, "Time walked"), 36, SOFT)


def briefing(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    """A page of the briefing: the picture that the trials will show, and what it means."""
    canvas.clear(DARK)
    PICTURES[snapshot.screen.args["demonstration"]](canvas, snapshot.screen)
    text = in_language(snapshot.screen.text, language)
    canvas.text(around(0, 195, 1400, 200), text, 62)
    canvas.say(text)
    offer_key(canvas, snapshot, language, 345)


def time_walked(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    """Adds the session's total to a break's screen."""
    words = tr_in(language, "Time walked: {time}", time=clock(snapshot.points))
    last = snapshot.screen.args["block"] == snapshot.screen.args["blocks"]
    # In a break it goes between the clock and the offer to go on.
    y, size = (40, 72) if last else (226, 46)
    canvas.text(around(0, y, 1400, 100), words, size, GOLD, bold=True)
    canvas.say(words)


PAINTERS: dict[str, Painter] = {
    "relax": _relax,
    "imagine": _imagine,
    "count": _count,
    "walk-warning": _warning,
    "walking": _walking,
}
