"""Instructions, breaks and the imagery cues."""

from collections.abc import Callable

from bci_rt.core.messages import later
from bci_rt.protocol.fields import Language, in_language
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.screen import Screen
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui.language import clock, tr_in
from bci_rt.ui.participant import hand, progress, signs
from bci_rt.ui.participant.canvas import DARK, GOLD, SKY, SLATE, SOFT, WHITE, Canvas, around

Painter = Callable[[Canvas, Snapshot, Language], None]

#: The plain screens of the imagery trials. The cross, the arrow and a cue's text share the black,
#: so that their onset is no change of the whole screen's brightness.
_BLACK = "#000000"
_PLAIN = {"black": _BLACK, "grey": "#808080", "blue": "#17489c"}
_SPAN_INSTRUCTIONS = {
    ("digits", "forward"): later(
        "Digits will appear one at a time. Then type them in the same order."
    ),
    ("digits", "backward"): later(
        "Digits will appear one at a time. Then type them in reverse order, last one first."
    ),
    ("corsi", "forward"): later(
        "Blocks will light up one at a time. Then click them in the same order."
    ),
    ("corsi", "backward"): later(
        "Blocks will light up one at a time. Then click them in reverse order, last one first."
    ),
}


def waits_for_key(snapshot: Snapshot) -> bool:
    return snapshot.screen.kind in ("instructions", "break") and snapshot.step_left_s is None


def headline(canvas: Canvas, title: str, detail: str = "") -> None:
    canvas.clear(DARK)
    canvas.text(around(0, -30 if detail else 0, 1360, 130), title, 88, bold=True)
    canvas.text(around(0, 100, 1360, 110), detail, 44, SOFT)


def _plain(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(_PLAIN[snapshot.screen.kind])


def _cross(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(_BLACK)
    signs.cross(canvas)


def _arrow(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.clear(_BLACK)
    side = snapshot.screen.args["side"]
    upper = [(-200 if side else -1, -36), (60, -36), (60, -120)]
    outline = [*upper, (220, 0), *((x, -y) for x, y in reversed(upper))]
    # If nobody has said which hand, it points both ways.
    for way in {"left": (-1,), "right": (1,), None: (-1, 1)}[side]:
        canvas.polygon([(way * x, y) for x, y in outline], WHITE)


def _message(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    screen = snapshot.screen
    if "demonstration" in screen.args:
        hand.briefing(canvas, snapshot, language)
        offer_key(canvas, snapshot, language, 345)
        return
    # Self-paced walking has no cross, and looks as its calibration did.
    is_cue = screen.kind == "message" and snapshot.trial is not None and snapshot.phase != "free"
    canvas.clear(_BLACK if is_cue else DARK)
    text = in_language(screen.text, language)
    if "task" in screen.args:
        text = tr_in(language, _SPAN_INSTRUCTIONS[screen.args["task"], screen.args["direction"]])
    if "tried" in screen.args:
        verdict = tr_in(language, _practice_verdict(screen))
        canvas.text(around(0, -330, 1300, 100), verdict, 56, GOLD, bold=True)
        canvas.say(verdict)
        (signs.success if screen.args["right"] else signs.miss)(canvas, 0, -218, 52)
    canvas.say(text)
    closed = tr_in(language, "Close your eyes when you hear the falling tones.")
    if scene := screen.args.get("scene"):
        canvas.text(around(0, -190, 1300, 300), text, 62)
        aim = tr_in(language, "Afterwards: {aim}", aim=tr_in(language, SCENES[scene].instruction))
        canvas.text(around(0, 60, 1300, 180), aim, 48, SOFT)
        if "eyes" in screen.args:
            canvas.text(around(0, 230, 1300, 130), closed, 48, SKY)
            canvas.say(closed)
    elif eyes := screen.args.get("eyes"):
        canvas.text(around(0, -70, 1300, 300), text, 72)
        opened = tr_in(language, "Keep your eyes open and look at the cross.")
        canvas.text(around(0, 150, 1300, 130), closed if eyes == "closed" else opened, 48, SKY)
        canvas.say(closed if eyes == "closed" else opened)
    else:
        canvas.text(around(0, -30, 1300, 500), text, 62)
    if snapshot.phase in ("baseline", "transfer"):
        signs.look_at_cross(canvas, 280)
    offer_key(canvas, snapshot, language)


def _practice_verdict(screen: Screen) -> str:
    if screen.args["right"]:
        return later("That was right. Now it counts.")
    if screen.args["again"]:
        return later("Not quite. Let us practise once more.")
    return later("Not quite. Now it counts.")


def offer_key(canvas: Canvas, snapshot: Snapshot, language: Language, y: float = 290) -> None:
    if waits_for_key(snapshot):
        canvas.pill(y, tr_in(language, "Press the space bar to continue"), 36, SLATE, WHITE)


def _break(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    done, blocks = snapshot.screen.args["block"], snapshot.screen.args["blocks"]
    canvas.clear(DARK)
    title = later("Take a break") if done < blocks else later("That was the last run")
    standing = snapshot.standing if snapshot.standing and snapshot.standing.blocks else None
    title = progress.verdict(standing) if standing else title
    results = bool(snapshot.screen.args.get("tries") or standing)
    top = -350 if results else -270
    canvas.text(around(0, top, 1300, 120), tr_in(language, title), 80, bold=True)
    canvas.say(tr_in(language, title))
    place = tr_in(language, "Run {done} of {all} finished", done=done, all=blocks)
    canvas.text(around(0, top + 95, 1300, 70), place, 42, SOFT)
    if standing:
        progress.results(canvas, snapshot, language, -170, 70 if waits_for_key(snapshot) else 110)
    elif results:
        hand.run_results(canvas, snapshot, language, -150 if done < blocks else -20)
    if done == blocks:
        return
    ring = around(0, 105, 210, 210) if results else around(0, 50, 270, 270)
    ring = around(480, 40, 210, 210) if standing else ring
    canvas.arc(ring, 1, SLATE, 16)
    left_s = snapshot.step_left_s or 0
    if left_s and snapshot.step_total_s:
        canvas.arc(ring, left_s / snapshot.step_total_s, SKY, 16)
    canvas.text(ring, clock(left_s), 64 if results else 76)
    offer_key(canvas, snapshot, language, 345 if snapshot.standing else 290)


def _paused(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.say(tr_in(language, "We will continue in a moment."))
    headline(canvas, tr_in(language, "Paused"), tr_in(language, "We will continue in a moment."))


def _done(canvas: Canvas, snapshot: Snapshot, language: Language) -> None:
    canvas.say(tr_in(language, "All done"))
    canvas.say(tr_in(language, "Thank you."))
    if not (snapshot.standing and snapshot.standing.blocks):
        headline(canvas, tr_in(language, "All done"), tr_in(language, "Thank you."))
        return
    canvas.clear(DARK)
    canvas.text(around(0, -350, 1300, 120), tr_in(language, "All done"), 80, bold=True)
    canvas.text(around(0, -255, 1300, 70), tr_in(language, "Thank you."), 42, SOFT)
    progress.results(canvas, snapshot, language, 0, 110)


PAINTERS: dict[str, Painter] = {
    **dict.fromkeys(_PLAIN, _plain),
    "cross": _cross,
    "arrow": _arrow,
    "message": _message,
    "instructions": _message,
    "task": hand.task,
    "hand": hand.outcome,
    "break": _break,
    "paused": _paused,
    "done": _done,
}
