"""The exoskeleton rule: walk on imagery and attention together."""

import math
from collections import deque
from dataclasses import replace

from bci_rt.core.recording import Event
from bci_rt.engine.activities.activity import Activity, Decision
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.screen import WALK_WARNING, WALKING, Screen
from bci_rt.protocol.signal import Control
from bci_rt.protocol.step import Step
from bci_rt.quality.habits import Task

#: The event that spans a warning, whether or not a walk followed.
WARNING_EVENT = "walk_warning"


def walk_screen(step: Step, control: Control, *, warned: bool, walking: bool) -> Screen:
    """What is shown in ``step``. A cue changes only once the decoder has asked for a walk."""
    if step.screen.kind == "break":
        return replace(step.screen, args={**step.screen.args, "walked": True})
    if step.phase in control.phases and (warned or walking):
        return WALKING if walking else WALK_WARNING
    return step.screen


class WalkingRule(Activity):
    def __init__(self, protocol: Protocol, emit: Emit, *, warns: bool) -> None:
        """It ``warns`` before each walk if there is a screen to do so on."""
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
        self._warning_s = self._control.warning if warns else 0.0
        #: When the warning that is now shown began.
        self._warned_at: float | None = None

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
        doubted = self._untrusted_ticks * self._tick_s >= control.untrusted - 1e-9
        ends = index <= control.stop or doubted or not allowed or self._interrupted
        if self._warned_at is not None:
            # Whatever would end a walk calls it off, and the start itself needs trust and
            # attention.
            due = trusted and now - self._warned_at >= self._warning_s - self._tick_s / 2
            if ends or due:
                self._emit(Event(self._warned_at, now - self._warned_at, WARNING_EVENT))
                self._warned_at, self._walking = None, attentive and not ends
                command = control.movement if self._walking else ""
                self._stopped_at = now
        elif self._walking:
            if ends:
                command, self._walking, self._stopped_at = "stop", False, now
            else:
                self.points += self._tick_s * trusted
        elif wished and now - self._stopped_at >= control.wait:
            if allowed and self._warning_s:
                self._warned_at = now
            elif allowed:
                command, self._walking = control.movement, True
            elif step.trial and not self._wished and now - self._false_start_at >= control.wait:
                self._false_start_at = now
                place = {"block": step.block or 1, "trial": step.trial}
                self._emit(Event(now, 0, "false_start", {"period": step.phase, **place}))
        self._wished, self._interrupted = wished, False
        shown = control.live_feedback and trusted and allowed
        return Decision(index if shown else 0.0, control.start, command)

    def screen(self, step: Step) -> Screen:
        return walk_screen(
            step, self._control, warned=self._warned_at is not None, walking=self._walking
        )

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        self._interrupted |= not finished

    def device_changed(self, *, moving: bool) -> None:
        self._interrupted |= not moving
