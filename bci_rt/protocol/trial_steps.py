"""The steps of cued trials, and of the briefing and practice before them."""

from collections.abc import Iterator
from dataclasses import replace

from bci_rt.protocol.chance import Chance
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.stages import Cue, Trials
from bci_rt.protocol.step import Step

#: The phases that decoders learn from, besides the catch trials that stand in for imagery.
CLASSES = ("rest", "imagery", "count")
_SOUNDS = {False: None, True: "tone", "falling": "falling"}


def cue_screen(cue: Cue, trials: Trials, chance: Chance, *, catch: bool = False) -> Screen:
    args: dict[str, object] = {}
    if cue.screen in ("arrow", "hand"):
        args = {"side": trials.side}
    elif cue.screen == "task":
        args = {"side": trials.side, "catch": catch}
    elif cue.screen == "count":
        args = {"start": chance.choice(range(300, 1000)), "minus": chance.choice(range(6, 10))}
    return Screen(cue.screen, args, cue.text, _SOUNDS[cue.tone])


def run_steps(trials: Trials, run: int, chance: Chance) -> Iterator[Step]:
    """One run. It has its exact share of the catch trials, in random order."""
    before, catches = (run - 1) * trials.count, [False] * trials.count
    if trials.catch:
        n = round(trials.catch * (before + trials.count)) - round(trials.catch * before)
        catches = chance.shuffled(i < n for i in range(trials.count))
    for trial, catch in enumerate(catches, before + 1):
        for step in _trial(trials, chance, catch=catch):
            yield replace(step, block=run, trial=trial)


def preparation(trials: Trials, chance: Chance) -> Iterator[Step]:
    """Pages that wait for a key, then practice trials, in which nothing is judged or moved."""
    for page, text in enumerate(trials.briefing):
        shown = trials.demonstrations[page : page + 1]
        about = {"demonstration": shown[0], "side": trials.side} if shown else {}
        yield Step("instructions", Screen("instructions", about, text), 0, waits=True)
    for i in range(trials.practice):
        catch = bool(trials.catch) and i % 2 == 1
        for step in _trial(trials, chance, catch=catch):
            args = {**step.screen.args, "practice": step.phase}
            if step.phase == "move":
                args["outcome"] = "catch" if catch else "example"
            yield Step("practice", replace(step.screen, args=args), step.seconds)


def _trial(trials: Trials, chance: Chance, *, catch: bool) -> Iterator[Step]:
    last_class = max((i for i, cue in enumerate(trials.cues) if cue.phase in CLASSES), default=-1)
    for i, cue in enumerate(trials.cues):
        drawn = chance.between(*cue.seconds) if isinstance(cue.seconds, tuple) else cue.seconds
        phase = "catch" if catch and cue.phase == "imagery" else cue.phase
        screen = cue_screen(cue, trials, chance, catch=catch)
        yield Step(phase, screen, drawn, marker=cue.marker, repeats=i <= last_class)
