"""The cursor rule: each trusted window moves a cursor toward the class that it looks like."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.recording import Event
from bci_rt.decoding.attention import IMAGERY, REST
from bci_rt.decoding.learning import Example
from bci_rt.decoding.model import LiveDecoder
from bci_rt.decoding.pairs import pairs_of
from bci_rt.engine.activities.activity import NOTHING, Activity, Decision
from bci_rt.engine.activities.periods import same_period
from bci_rt.engine.marker_cues import BETWEEN_CUES
from bci_rt.engine.messages import Tick
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step
from bci_rt.protocol.targets import target_places
from bci_rt.quality.habits import VETOES, Task

_MAX_TRIAL_EXAMPLES = 80


def outcome_of(*, trusted: bool, correct: bool, feedback: float) -> str:
    """What the participant is told of a trial, given its last feedback."""
    if not trusted:
        return "untrusted"
    if not correct:
        return "miss"
    return "hit" if feedback >= 1 - 1e-6 else "near"


class CursorRule(Activity):
    """A trial goes to the target that the cursor is nearest to at its end, and is then learnt from.

    The feedback is 0.5 in the middle, 1 at the cued target, and 0 as far the other way.
    """

    def __init__(self, setup: Setup, decoder: LiveDecoder, window_s: float, emit: Emit) -> None:
        protocol = setup.protocol
        assert protocol.control and protocol.decoder
        self._decoder, self._settings, self._emit = decoder, protocol.decoder, emit
        self._tick_s, self._window_s = protocol.tick, window_s
        self._outside, self._live = bool(setup.marker_cues), protocol.control.live_feedback
        self._classes: Sequence[str] = protocol.classes
        self._targets = np.array(list(target_places(self._classes).values()))
        self._speed = protocol.tick / protocol.control.reach
        if protocol.decoder.adapt:
            for part in decoder.parts:
                part.start_learning(protocol.decoder.recentre, protocol.tick, window_s)
        self._pairs = list(zip(pairs_of(self._classes), decoder.parts, strict=True))
        self._tries: Counter[int | None] = Counter()
        self._hits: Counter[int | None] = Counter()
        #: Where the last trial ended, and how; shown until the next one begins.
        self._result: dict[str, object] = {}
        self._begin_trial()

    def _begin_trial(self) -> None:
        self._place: FloatArray = np.zeros(2)
        self._count = self._windows = self._trusted_windows = 0
        self._vetoed = self._decided = False
        self._examples: list[list[Example]] = [[] for _ in self._pairs]

    def task(self, step: Step) -> Task:
        # Outside cues may name no rest, and habits are measured against it.
        return "rest" if step is BETWEEN_CUES else super().task(step)

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        if step.phase not in self._classes or self._decided:
            return NOTHING
        self._count += 1
        trusted, inside = reading.verdict.status == "ok", self._count - self._lead(step.phase)
        if inside >= 0:
            self._windows += 1
            if reading.verdict.status == "electrode" or reading.verdict.cause in VETOES:
                # A habit takes a moment to show, so what the cursor has gained by then is lost.
                self._vetoed, self._place = True, np.zeros(2)
            elif trusted and not self._vetoed:
                self._move(step, inside)
        feedback = self._feedback(step) if trusted and self._live and not self._vetoed else 0.0
        # An outside cue may not say when it ends.
        longest_s = step.seconds or self._settings.marker_seconds
        if self._outside and self._count == math.floor(longest_s / self._tick_s + 1e-6):
            self._judge(step, now)
        return Decision(feedback, 1 / len(self._classes))

    def after(self, tick: Tick) -> None:
        for part in self._decoder.parts:
            part.adapt(trusted=tick.status == "ok")

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        if finished and same_period(step, following):
            return
        if finished and not self._decided:
            self._judge(step, now)
        if step.trial != following.trial:
            self._result = {}
        self._begin_trial()

    def screen(self, step: Step) -> Screen:
        results: dict[str, object] = {}
        if step.screen.kind == "break":
            results = {"hits": self._hits[step.block], "tries": self._tries[step.block]}
        elif step.screen.kind == "cursor" and step.phase not in self._classes:
            results = self._result
        elif step.screen.kind == "cursor" and self._live:
            results = {"place": tuple(self._place.tolist())}
        return replace(step.screen, args={**step.screen.args, **results})

    def _move(self, step: Step, inside: int) -> None:
        assert self._decoder.probabilities is not None
        self._trusted_windows += 1
        # The targets balance, so a decoder in doubt leaves the cursor where it is.
        place = self._place + self._speed * self._decoder.probabilities @ self._targets
        self._place = place / max((self._targets @ place).max(), 1)
        for (pair, part), examples in zip(self._pairs, self._examples, strict=True):
            if part.learner and step.phase in pair and not inside % part.learner.stride:
                label = IMAGERY if step.phase == pair[1] else REST
                examples.append((part.learner.example(), label))
                del examples[:-_MAX_TRIAL_EXAMPLES]

    def _feedback(self, step: Step) -> float:
        toward = float(self._targets[self._classes.index(step.phase)] @ self._place)
        return min(max((1 + toward) / 2, 0.0), 1.0)

    def _judge(self, step: Step, now: float) -> None:
        if not self._windows:
            return
        self._decided = True
        trusted = not self._vetoed and 2 * self._trusted_windows > self._windows
        decided = self._classes[int((self._targets @ self._place).argmax())] if trusted else "rest"
        correct = decided == step.phase
        fields: dict[str, str | int] = {
            "period": step.phase,
            "decided": decided,
            "correct": int(correct),
            "trusted": int(trusted),
            "block": step.block or 1,
            "trial": step.trial or 1,
        }
        self._emit(Event(now, 0, "decision", fields))
        self._tries[step.block] += 1
        self._hits[step.block] += correct
        self.points += correct
        self._result = {
            "place": tuple(self._place.tolist()) if trusted else (0.0, 0.0),
            "outcome": outcome_of(trusted=trusted, correct=correct, feedback=self._feedback(step)),
        }
        for part, examples in zip(self._decoder.parts, self._examples, strict=True):
            if part.learner and trusted:
                part.learner.teach(examples)

    def _lead(self, phase: str) -> int:
        """The tick of a period on which its first window ends."""
        own = {} if self._outside else self._settings.skip
        skip_s = next((s for name, s in own.items() if name == phase), self._settings.skip_other)
        return math.ceil((skip_s + self._window_s) / self._tick_s - 1e-6)
