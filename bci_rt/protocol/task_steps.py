"""The timelines of the key-press tasks."""

from collections.abc import Iterator
from functools import partial

from bci_rt.protocol.chance import Chance
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.stages import NBack, Span
from bci_rt.protocol.step import Step

_PLACES = range(9)
_LEAD_IN_S = 2.0
#: The share of an item's time for which it is shown.
_LIT = 0.75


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


def _span_trial(
    task: Span, direction: str, items: list[int], block: int, trial: int
) -> Iterator[Step]:
    kind, key = ("digit", "digit") if task.kind == "digits" else ("corsi", "block")
    showing = partial(Step, "task", block=block, trial=trial, repeats=True)
    blank = Screen(kind, {key: None})
    yield showing(blank, _LEAD_IN_S / 2)
    for item in items:
        lit = Screen(kind, {key: item})
        yield showing(lit, task.item_seconds * _LIT, marker="item", fields={"value": item})
        yield showing(blank, task.item_seconds * (1 - _LIT))
    yield Step(
        "recall",
        Screen(f"{kind}-entry", {"direction": direction, "entered": []}),
        0,
        waits=True,
        block=block,
        trial=trial,
        answer=tuple(items if direction == "forward" else items[::-1]),
    )
