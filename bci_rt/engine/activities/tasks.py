"""Answers in the key-press tasks."""

from dataclasses import replace

from bci_rt.core.recording import Event
from bci_rt.engine.activities.activity import Activity
from bci_rt.engine.messages import Marker
from bci_rt.engine.sequencer import PAUSED, Emit, Sequencer
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.stages import Span
from bci_rt.protocol.step import Step

_OUTCOMES = {
    ("target", True): "hit",
    ("target", False): "miss",
    ("nontarget", True): "false_alarm",
    ("nontarget", False): "correct_rejection",
}
_MOST_ENTERED = 12


class NBackTask(Activity):
    """The first press between one stimulus and the next answers the first of them."""

    def __init__(self, sequencer: Sequencer, emit: Emit) -> None:
        self._sequencer = sequencer
        self._emit = emit
        self._stimulus: Step | None = None
        self._pressed_at: float | None = None
        #: The block and trial of a stimulus that a pause fell in, which is not scored.
        self._interrupted: tuple[int | None, int | None] = (None, None)

    def key(self, step: Step, key: str, at: float) -> bool:
        answers = key == "space" and step.trial and at >= self._sequencer.marker_onset
        if answers and self._pressed_at is None:
            self._pressed_at = at
            self._emit(Marker(at, "response"))
        return super().key(step, key, at)

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        if step.marker:
            self._stimulus = step
        if following is PAUSED:
            self._interrupted = (step.block, step.trial)
        if following is PAUSED or (finished and step.marker):
            return
        if finished and self._stimulus and (step.block, step.trial) != self._interrupted:
            self._score(self._stimulus)
        self._stimulus = self._pressed_at = None

    def _score(self, stimulus: Step) -> None:
        onset = self._sequencer.marker_onset
        outcome = _OUTCOMES[stimulus.marker or "", self._pressed_at is not None]
        fields = {"block": stimulus.block or 1, "trial": stimulus.trial or 1, **stimulus.fields}
        if self._pressed_at is not None:
            fields["reaction_time"] = round(self._pressed_at - onset, 4)
        self._emit(Event(onset, 0, outcome, fields))
        self.points += outcome == "hit"


class SpanTask(Activity):
    """Digits or blocks are entered one by one. A direction ends when a length is always failed."""

    def __init__(self, task: Span, sequencer: Sequencer, emit: Emit) -> None:
        self._task = task
        self._sequencer = sequencer
        self._emit = emit
        self._entered: list[int] = []
        self._practised_well = False
        self._failed: list[tuple[int | None, int]] = []

    def key(self, step: Step, key: str, at: float) -> bool:
        if not step.answer:
            return super().key(step, key, at)
        if key == "backspace":
            self._entered = self._entered[:-1]
        elif key in tuple("0123456789") and len(self._entered) < _MOST_ENTERED:
            self._entered = [*self._entered, int(key)]
            self._emit(Marker(at, "response"))
        # An Enter left over from the trial before must not fail this one.
        return key == "enter" and bool(self._entered)

    def screen(self, step: Step) -> Screen:
        if "tried" in step.screen.args:
            return replace(step.screen, args={**step.screen.args, "right": self._practised_well})
        if not step.answer:
            return step.screen
        return replace(step.screen, args={**step.screen.args, "entered": self._entered})

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> int | None:
        skipped = not finished and following is not PAUSED
        if "tried" in step.screen.args and (self._practised_well or skipped):
            return self._sequencer.next_where(lambda later: later.trial is not None)
        if not step.answer:
            return None
        entered, self._entered = tuple(self._entered), []
        if not finished:
            return None
        correct = entered == step.answer
        if step.phase == "practice":
            self._practised_well = correct
            return None
        outcome = {
            "direction": step.screen.args["direction"],
            "length": len(step.answer),
            "correct": int(correct),
            "value": " ".join(map(str, entered)),
            "block": step.block,
            "trial": step.trial,
        }
        self._emit(Event(now, 0, "span_trial", outcome))
        self.points += correct
        if not correct:
            self._failed.append((step.block, len(step.answer)))
            if self._failed.count(self._failed[-1]) >= self._task.tries:
                return self._sequencer.next_where(lambda later: later.block != step.block)
        return None
