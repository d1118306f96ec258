"""A protocol written out as the list of its steps."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_SESSION_S, MAX_STEPS
from bci_rt.core.messages import _, later
from bci_rt.protocol.chance import Chance
from bci_rt.protocol.fields import Text
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.stages import Pictures, Rest
from bci_rt.protocol.step import Step
from bci_rt.protocol.task_steps import n_back_block, span_steps, with_examples
from bci_rt.protocol.trial_steps import preparation, run_steps

_RESULTS_S = 8.0
_READING_S = 8.0
_CROSS = Screen("cross")
_WANDER: Text = {"en": later("Let your mind wander.")}
_TRANSFER: Text = {"en": later("Now do the same with no feedback. Keep looking at the cross.")}
_TRANSFER_CLOSED: Text = {"en": later("Now do the same with no tone.")}
_SIT_STILL: Text = {"en": later("Sit still and rest until the tone begins.")}
_LISTEN: Text = {"en": later("Relax and listen.")}


def expand(
    protocol: Protocol, seed: int, pictures: Sequence[str] = (), *, watched: bool = False
) -> list[Step]:
    """All steps in order. The same seed always gives the same steps.

    What only serves a participant at a screen is left out unless the session is ``watched``.
    """
    body = _body(protocol, Chance(seed), pictures)
    if watched:
        body = with_examples(protocol.n_back or protocol.span, body, Chance(seed + 1))
    steps = list(itertools.islice(itertools.chain(opening(protocol), body), MAX_STEPS + 1))
    if watched:
        steps[:0] = _demonstrations(protocol)
    if watched and (trials := protocol.trials):
        steps[:0] = preparation(trials, protocol.control, Chance(seed))
        if protocol.control and protocol.control.rule in ("mean", "walk", "cursor"):
            results = Screen("break", {"block": trials.runs, "blocks": trials.runs})
            steps.append(Step("break", results, _RESULTS_S, block=trials.runs))
    steps += closing(protocol)
    if len(steps) > MAX_STEPS or sum(step.seconds for step in steps) > MAX_SESSION_S:
        raise InputError(
            _(
                'Protocol "{name}" is over the limit of {max_session_s} hours or {max_steps:,} '
                "steps.",
                name=protocol.name,
                max_session_s=MAX_SESSION_S // 3600,
                max_steps=MAX_STEPS,
            ),
            _("Use fewer or shorter blocks and trials."),
        )
    return steps


def opening(protocol: Protocol) -> Iterator[Step]:
    """The instructions and the baseline."""
    args = _scene_args(protocol, _scene(protocol, 1)) if protocol.blocks else {}
    about = Screen(
        "instructions", args, _SIT_STILL if _eyes_closed(protocol) else protocol.instructions
    )
    seconds = protocol.baseline.seconds
    if not seconds:
        if protocol.instructions:
            yield Step("instructions", about, 0, waits=True)
        return
    # The instructions share the baseline's first seconds, so that it starts at the first sample.
    yield from _after_reading(protocol, "baseline", about, seconds)


def closing(protocol: Protocol) -> Iterator[Step]:
    if protocol.closing.seconds:
        screen = Screen("black") if _eyes_closed(protocol) else _CROSS
        yield Step("closing", screen, protocol.closing.seconds)
    if _eyes_closed(protocol):
        yield Step("instructions", Screen("done", sound="eyes-open"), _READING_S / 4)


def _body(protocol: Protocol, chance: Chance, pictures: Sequence[str]) -> Iterator[Step]:
    if blocks := protocol.blocks:
        return _with_breaks(
            lambda block: _block(protocol, block),
            blocks.count,
            blocks.break_seconds,
            blocks.wait,
            "eyes-open" if _eyes_closed(protocol) else None,
        )
    if trials := protocol.trials:
        return _with_breaks(
            lambda run: run_steps(trials, run, chance),
            trials.runs,
            trials.break_seconds,
            trials.wait,
        )
    if task := protocol.n_back:
        return _with_breaks(
            lambda block: n_back_block(task, block, chance), task.blocks, task.break_seconds, False
        )
    if protocol.span:
        return span_steps(protocol.span, chance)
    if protocol.rest:
        return _rest(protocol.rest, chance)
    assert protocol.pictures
    return _pictures(protocol.pictures, pictures)


def _scene(protocol: Protocol, block: int) -> str:
    scene = protocol.feedback.scene
    turns = SCENES[scene].turns or (scene,)
    return turns[(block - 1) % len(turns)]


def _scene_args(protocol: Protocol, scene: str) -> dict[str, object]:
    own = {"plugin": protocol.feedback.plugin} if scene == "plugin" else {}
    return {"scene": scene, **own}


def _demonstrations(protocol: Protocol) -> Iterator[Step]:
    """They come before the opening rest, since a moving picture would change that rest's EEG."""
    if not (protocol.blocks and protocol.blocks.demonstration_seconds):
        return
    scenes = (_scene(protocol, block + 1) for block in range(protocol.blocks.count))
    for scene in dict.fromkeys(scenes):
        if not SCENES[scene].heard:
            screen = Screen("demonstration", _scene_args(protocol, scene))
            yield Step("instructions", screen, protocol.blocks.demonstration_seconds)


def _eyes_closed(protocol: Protocol) -> bool:
    return protocol.blocks is not None and SCENES[protocol.feedback.scene].eyes_closed


def _block(protocol: Protocol, block: int) -> Iterator[Step]:
    blocks, feedback = protocol.blocks, protocol.feedback
    assert blocks
    args = _scene_args(protocol, _scene(protocol, block))
    args |= {"sound": feedback.sound, "media": feedback.media}
    cue = "eyes-closed" if _eyes_closed(protocol) and block > 1 else None
    yield Step("feedback", Screen("feedback", args, sound=cue), blocks.seconds, block=block)
    if blocks.transfer_every and block % blocks.transfer_every == 0:
        about = Screen("message", text=_TRANSFER_CLOSED if _eyes_closed(protocol) else _TRANSFER)
        yield from _after_reading(protocol, "transfer", about, blocks.transfer_seconds, block)


def _after_reading(
    protocol: Protocol, phase: str, about: Screen, seconds: float, block: int | None = None
) -> Iterator[Step]:
    """A stretch whose first seconds go to a text. With closed eyes, the text comes before it."""
    if _eyes_closed(protocol):
        about = replace(about, args={**about.args, "eyes": "closed"}, sound="eyes-open")
        yield Step("instructions", about, 1.5 * _READING_S, block=block)
        yield Step(phase, Screen("black", sound="eyes-closed"), seconds, block=block)
        return
    reading = min(_READING_S, seconds / 2) // protocol.tick * protocol.tick if about.text else 0
    if reading:
        yield Step(phase, about, reading, block=block)
    yield Step(phase, _CROSS, seconds - reading, block=block)


def _with_breaks(
    steps_of: Callable[[int], Iterable[Step]],
    count: int,
    break_s: float,
    wait: bool,
    sound: str | None = None,
) -> Iterator[Step]:
    for block in range(1, count + 1):
        yield from steps_of(block)
        if block < count and (break_s or wait):
            screen = Screen("break", {"block": block, "blocks": count}, sound=sound)
            yield Step("break", screen, break_s, waits=wait, block=block)


def _rest(rest: Rest, chance: Chance) -> Iterator[Step]:
    if rest.noise_seconds:
        screen = Screen("message", text=_LISTEN, sound="pink-noise")
        yield Step("noise", screen, rest.noise_seconds)
    order = ("closed", "open") if rest.eyes_first == "closed" else ("open", "closed")
    parts = [(eyes, "wander", _WANDER, rest.wander_seconds) for eyes in order]
    for eyes in order:
        parts += [(eyes, c.name, c.text, rest.guided_seconds) for c in chance.shuffled(rest.guided)]
    for block, (eyes, name, text, seconds) in enumerate(parts, 1):
        # Each instruction is read with eyes open; a second sound says when to close them.
        about = Screen("message", {"eyes": eyes}, text, "eyes-open")
        yield Step("instructions", about, rest.cue_seconds, block=block)
        screen = Screen("cross", sound="eyes-closed" if eyes == "closed" else "tone")
        yield Step(f"eyes-{eyes}-{name}", screen, seconds, block=block)
    yield Step("instructions", Screen("done", sound="eyes-open"), rest.cue_seconds / 2)


def _pictures(settings: Pictures, paths: Sequence[str]) -> Iterator[Step]:
    for trial, path in enumerate(paths, 1):
        yield Step(
            "picture",
            Screen("picture", {"path": path}),
            settings.seconds,
            trial=trial,
            marker="picture_shown",
            # This flavour splits on either slash, so a session replays alike on any system.
            fields={"value": PureWindowsPath(path).name},
            repeats=True,
        )
        if settings.rest_seconds:
            yield Step("rest", _CROSS, settings.rest_seconds, trial=trial)
