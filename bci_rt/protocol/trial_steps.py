"""The steps of cued trials, and of the briefing and practice before them."""

from collections.abc import Iterator
from dataclasses import replace

from bci_rt.protocol.chance import Chance
from bci_rt.protocol.screen import WALK_WARNING, WALKING, Screen
from bci_rt.protocol.signal import Control
from bci_rt.protocol.stages import Cue, Trials
from bci_rt.protocol.step import Step

#: The phases that decoders learn from, besides the catch trials that stand in for imagery.
CLASSES = ("rest", "imagery", "count")
#: For each ``trials.counting``, the numbers to start from, and those to subtract. None reaches zero
#: in half a minute.
_SUMS = {
    "hard": (range(300, 1000), range(6, 10)),
    "medium": (range(80, 100), range(2, 4)),
    "easy": (range(50, 100), range(1, 2)),
}
#: A practice trial shows a long cue for this long only, and an example of a walk for the second.
_PRACTICE_S, _EXAMPLE_WALK_S = 8.0, 4.0
_OTHER_SIDE: dict[str | None, str] = {"left": "right", "right": "left"}
_SOUNDS = {False: None, True: "tone", "falling": "falling"}


def cue_screen(cue: Cue, trials: Trials, chance: Chance, asked: str = "imagery") -> Screen:
    """``asked`` is the trial's class."""
    args: dict[str, object] = {}
    side = _OTHER_SIDE.get(trials.side) if asked == "other_hand" else trials.side
    if cue.screen in ("arrow", "hand"):
        args = {"side": side}
    elif cue.screen == "task":
        args = {"side": side, "catch": asked == "catch"}
    elif cue.screen in ("target", "cursor"):
        args = {"target": asked, "classes": trials.classes}
    elif cue.screen == "count":
        args = _sum(trials, chance)
    return Screen(cue.screen, args, cue.text, _SOUNDS[cue.tone])


def _sum(trials: Trials, chance: Chance) -> dict[str, object]:
    starts, steps = _SUMS[trials.counting]
    return {"start": chance.choice(starts), "minus": chance.choice(steps)}


def run_steps(trials: Trials, run: int, chance: Chance) -> Iterator[Step]:
    """One run. It has its exact share of each class, in random order."""
    before = (run - 1) * trials.count
    classes = _classes(trials, before)
    if trials.catch or trials.other_hand or trials.classes:
        classes = chance.shuffled(classes)
    for trial, asked in enumerate(classes, before + 1):
        for step in _trial(trials, chance, asked):
            yield replace(step, block=run, trial=trial)


def _classes(trials: Trials, before: int) -> list[str]:
    """The class of each trial in the run that follows ``before`` trials."""
    after = before + trials.count
    if trials.classes:
        return [trials.classes[i % len(trials.classes)] for i in range(before, after)]
    classes = []
    for name, share in (("catch", trials.catch or 0), ("other_hand", trials.other_hand)):
        classes += [name] * (round(share * after) - round(share * before))
    return [*classes, *["imagery"] * trials.count][: trials.count]


def preparation(trials: Trials, control: Control | None, chance: Chance) -> Iterator[Step]:
    """Pages that wait for a key, then practice trials, in which nothing is judged or moved."""
    for page, text in enumerate(trials.briefing):
        shown = trials.demonstrations[page : page + 1]
        about: dict[str, object] = {"demonstration": shown[0], "side": trials.side} if shown else {}
        if "count" in shown:
            about |= _sum(trials, chance)
        yield Step("instructions", Screen("instructions", about, text), 0, waits=True)
    turns = trials.classes or (("imagery", "catch") if trials.catch else ("imagery",))
    for i in range(trials.practice):
        asked = turns[i % len(turns)]
        for step in _trial(trials, chance, asked):
            args = {**step.screen.args, "practice": step.phase}
            if step.phase == "move":
                args["outcome"] = "catch" if asked == "catch" else "example"
            yield Step("practice", replace(step.screen, args=args), min(step.seconds, _PRACTICE_S))
            if control and control.rule == "walk" and step.phase in control.phases:
                yield from _example_walk(control)


def _example_walk(control: Control) -> Iterator[Step]:
    for screen, seconds in ((WALK_WARNING, control.warning), (WALKING, _EXAMPLE_WALK_S)):
        if seconds:
            yield Step("practice", replace(screen, args={"practice": "walk"}), seconds)


def _trial(trials: Trials, chance: Chance, asked: str) -> Iterator[Step]:
    last_class = max((i for i, cue in enumerate(trials.cues) if cue.phase in CLASSES), default=-1)
    for i, cue in enumerate(trials.cues):
        drawn = chance.between(*cue.seconds) if isinstance(cue.seconds, tuple) else cue.seconds
        phase = asked if cue.phase == "imagery" else cue.phase
        screen = cue_screen(cue, trials, chance, asked)
        yield Step(phase, screen, drawn, marker=cue.marker, repeats=i <= last_class)
