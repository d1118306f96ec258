"""The timelines of the key-press tasks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from bci_rt.core.messages import later
from bci_rt.protocol.chance import Chance
from bci_rt.protocol.fields import Text
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.stages import NBack, Span
from bci_rt.protocol.step import Step

_PLACES = range(9)
_LEAD_IN_S = 2.0
_PRACTICE_TRIES = 3
#: The share of an item's time for which it is shown.
LIT_SHARE = 0.75
_NOW_IT_COUNTS: Text = {"en": later("That was the warm-up. Now it counts, with no hints.")}


def n_back_positions(task: NBack, chance: Chance) -> list[int]:
    """One block's positions, with exactly ``task.targets`` that repeat the one ``n`` before."""
    targets = set(chance.shuffled(range(task.n, task.stimuli))[: task.targets])
    positions: list[int] = []
    for i in range(task.stimuli):
        back = positions[i - task.n] if i >= task.n else None
        if back is not None and i in targets:
            positions.append(back)
        else:
            positions.append(chance.choice([place for place in _PLACES if place != back]))
    return positions


def n_back_block(task: NBack, block: int, chance: Chance) -> Iterator[Step]:
    empty = Screen("grid", {"position": None})
    yield Step("task", empty, _LEAD_IN_S, block=block)
    positions = n_back_positions(task, chance)
    for i, position in enumerate(positions):
        step = partial(Step, "task", block=block, trial=i + 1)
        is_target = i >= task.n and position == positions[i - task.n]
        yield step(
            Screen("grid", {"position": position}),
            task.on_seconds,
            marker="target" if is_target else "nontarget",
            fields={"position": position},
        )
        yield step(empty, task.off_seconds)


def span_steps(task: Span, chance: Chance) -> Iterator[Step]:
    """Every length of every direction; the engine leaves a direction when its stop rule is met."""
    for block, direction in enumerate(task.directions, 1):
        about = Screen("instructions", {"task": task.kind, "direction": direction})
        yield Step("instructions", about, 0, waits=True, block=block)
        start = task.forward_start if direction == "forward" else task.backward_start
        lengths = [n for n in range(start, max(start, task.longest) + 1) for _ in range(task.tries)]
        for trial, length in enumerate(lengths, 1):
            items = chance.shuffled(range(1, 10) if task.kind == "digits" else _PLACES)[:length]
            yield from _span_trial(task, direction, items, block, trial)


def with_examples(
    task: NBack | Span | None, steps: Iterator[Step], chance: Chance
) -> Iterator[Step]:
    """``steps``, with practice before the task or each direction. It leaves no event to score."""
    if isinstance(task, NBack) and task.example:
        yield from _n_back_example(task, chance)
    for step in steps:
        yield step
        if isinstance(task, Span) and task.example and step.phase == "instructions":
            yield from _span_practice(task, step, chance)


def _span_practice(task: Span, about: Step, chance: Chance) -> Iterator[Step]:
    """Every try, each with its verdict. The engine leaves out those after a right answer."""
    items = chance.shuffled(range(1, 10) if task.kind == "digits" else _PLACES)
    for i in range(_PRACTICE_TRIES):
        pair, direction = items[2 * i : 2 * i + 2], about.screen.args["direction"]
        for part in _span_trial(task, direction, pair, about.block or 1, 0):
            # The screens for answers have no room for the note that it is practice.
            note = {} if part.answer else {"practice": part.phase}
            screen = replace(part.screen, args={**part.screen.args, **note})
            unmarked = replace(part, marker=None, fields={}, trial=None, repeats=False)
            yield replace(unmarked, phase="practice", screen=screen)
        verdict = {**about.screen.args, "tried": True, "again": i + 1 < _PRACTICE_TRIES}
        yield replace(about, screen=replace(about.screen, args=verdict))


def _n_back_example(task: NBack, chance: Chance) -> Iterator[Step]:
    """The first match is pointed out as it comes, and the others once their time is over."""
    short = task.model_copy(update={"stimuli": task.n + 6, "targets": 3})
    positions, shown = n_back_positions(short, chance), False

    def step(seconds: float, position: int | None = None, **hint: int) -> Step:
        args = {"position": position, "practice": "task", **hint}
        return Step("practice", Screen("grid", args), seconds)

    yield step(_LEAD_IN_S)
    for i, position in enumerate(positions):
        match = {"match": task.n} if i >= task.n and position == positions[i - task.n] else {}
        yield step(task.on_seconds, position, **({} if shown else match))
        yield step(task.off_seconds, **({} if shown else match))
        if match and shown:
            yield step(_LEAD_IN_S, **match, late=True)
        shown |= bool(match)
    yield Step("instructions", Screen("instructions", text=_NOW_IT_COUNTS), 0, waits=True)


def _span_trial(
    task: Span, direction: str, items: list[int], block: int, trial: int
) -> Iterator[Step]:
    kind, key = ("digit", "digit") if task.kind == "digits" else ("corsi", "block")
    showing = partial(Step, "task", block=block, trial=trial, repeats=True)
    blank = Screen(kind, {key: None})
    yield showing(blank, _LEAD_IN_S / 2)
    for item in items:
        lit = Screen(kind, {key: item})
        yield showing(lit, task.item_seconds * LIT_SHARE, marker="item", fields={"value": item})
        yield showing(blank, task.item_seconds * (1 - LIT_SHARE))
    yield Step(
        "recall",
        Screen(f"{kind}-entry", {"direction": direction, "entered": []}),
        0,
        waits=True,
        block=block,
        trial=trial,
        repeats=True,
        answer=tuple(items if direction == "forward" else items[::-1]),
    )
