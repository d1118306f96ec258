"""The exoskeleton rule: walk on imagery and attention together."""

import math
from collections import deque

from bci_rt.core.recording import Event
from bci_rt.engine.activities.activity import Activity, Decision
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.step import Step
from bci_rt.quality.habits import Task


class WalkingRule(Activity):
    def __init__(self, protocol: Protocol, emit: Emit) -> None:
        assert protocol.control
        self._control = protocol.control
        self._emit = emit
        self._tick_s = protocol.tick
        length = max(round(self._control.average / protocol.tick), 1)
        #: None stands for an untrusted tick.
        self._scores: deque[float | None] = deque([None] * length, maxlen=length)
        self._untrusted_ticks = 0
        self._walking = False
        self._interrupted = False
        self._stopped_at = self._false_start_at = -math.inf
        self._wished = False

    def task(self, step: Step) -> Task:
        """Walking takes muscle, so a habit can only keep a walk from starting."""
        return "other" if self._walking else super().task(step)

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        control, trusted = self._control, reading.verdict.status == "ok"
        self._scores.append(reading.score if trusted else None)
        self._untrusted_ticks = 0 if trusted else self._untrusted_ticks + 1
        known = [score for score in self._scores if score is not None]
        index = sum(known) / len(known) if known else 0.0
        attentive = reading.attention is not None and reading.attention >= control.attention
        wished = len(known) == len(self._scores) and index >= control.start and attentive
        allowed = step.phase in control.phases

        command = ""
        if self._walking:
            doubted = self._untrusted_ticks * self._tick_s >= control.untrusted - 1e-9
            if index <= control.stop or doubted or not allowed or self._interrupted:
                command, self._walking, self._stopped_at = "stop", False, now
            else:
                self.points += self._tick_s * trusted
        elif wished and now - self._stopped_at >= control.wait:
            if allowed:
                command, self._walking = control.movement, True
            elif step.trial and not self._wished and now - self._false_start_at >= control.wait:
                self._false_start_at = now
                place = {"block": step.block or 1, "trial": step.trial}
                self._emit(Event(now, 0, "false_start", {"period": step.phase, **place}))
        self._wished, self._interrupted = wished, False
        shown = control.live_feedback and trusted and allowed
        return Decision(index if shown else 0.0, control.start, command)

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        self._interrupted |= not finished

    def device_changed(self, *, moving: bool) -> None:
        self._interrupted |= not moving
