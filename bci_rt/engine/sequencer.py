"""The session's place in its timeline, and the events that moving through it makes."""

import itertools
from collections.abc import Callable

from bci_rt.core.interruptions import INTERRUPTED
from bci_rt.core.recording import Event
from bci_rt.engine.messages import Marker
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Fields, Step

Emit = Callable[[Event | Marker], None]

PAUSED = Step("paused", Screen("paused"), 0, waits=True)
DONE = Step("done", Screen("done"), 0, waits=True)
#: With nobody at a screen, a step that waits goes on after this long.
_UNATTENDED_WAIT_S = 3.0


class Sequencer:
    """Counts each step's length in ticks. Every ``now`` is in seconds of signal."""

    def __init__(self, steps: list[Step], tick_s: float, screen: bool, emit: Emit) -> None:
        self.steps = steps
        self.index = 0
        self.step = DONE
        #: Rises with each step shown.
        self.serial = 0
        #: When the newest step with a marker was shown.
        self.marker_onset = 0.0
        self._tick_s = tick_s
        self._screen = screen
        self._emit = emit
        self._elapsed = 0
        self._held = False
        self._trial_onset = 0.0
        self._span: tuple[Step, float] | None = None
        self._unshown: Step | None = None
        lengths = [self._length(step) for step in steps]
        self._ticks_from = [*itertools.accumulate(reversed(lengths), initial=0)][::-1]
        self.total_s = self._ticks_from[0] * tick_s

    @property
    def left_s(self) -> float:
        spent = min(self._elapsed, self._length(self.planned))
        return (self._ticks_from[self.index] - spent) * self._tick_s

    @property
    def planned(self) -> Step:
        """The timeline's step, which a pause or an outside cue may be standing in for."""
        return self.steps[self.index] if self.index < len(self.steps) else DONE

    @property
    def step_left_s(self) -> float | None:
        left = (self._length(self.planned) - self._elapsed) * self._tick_s
        return left if left > 0 and self.step is self.planned else None

    def count_tick(self) -> bool:
        """Count one tick, and say whether that ends the timeline's step."""
        if self.step is PAUSED:
            return False
        self._elapsed += 1
        step = self.planned
        return self._elapsed >= self._length(step) and not (step.waits and self._screen)

    def next_section(self) -> int:
        """The index after the current rest, block, run or break."""
        here = _section(self.planned)
        return self.next_where(lambda step: _section(step) != here)

    def next_where(self, wanted: Callable[[Step], bool]) -> int:
        later = range(self.index + 1, len(self.steps))
        return next((i for i in later if wanted(self.steps[i])), len(self.steps))

    def go_to(self, index: int, now: float, *, held: bool = False) -> None:
        """A step that is ``held`` is not shown until `resume`."""
        self.index, self._elapsed, self._held = index, 0, held
        self.show(PAUSED if held else self.planned, now)

    def interrupt(self, now: float) -> None:
        """A pause begins. If that spoils the trial, mark what has been shown of it as void."""
        if not self.step.repeats:
            return
        # A cue that was not painted in time gets no event.
        self._unshown = None
        if now > self._trial_onset:
            seconds = now - self._trial_onset
            # A marker has no duration, so its text says how far back the attempt began.
            self._emit(Marker(now, f"{INTERRUPTED}/{seconds:.3f}"))
            self._emit(Event(self._trial_onset, seconds, INTERRUPTED, _place(self.step)))

    def resume(self, now: float) -> None:
        step = self.planned
        if step.repeats:
            trial = (step.block, step.trial)
            self.go_to([(s.block, s.trial) for s in self.steps].index(trial), now)
        elif self._held:
            self.go_to(self.index, now)
        else:
            self.show(step, now, marked=False)

    def show(self, step: Step, now: float, *, marked: bool = True) -> None:
        """Put ``step`` before the participant, leaving the timeline where it is."""
        self._mark_shown()
        if self._span and _span_key(self._span[0]) != _span_key(step):
            first, onset = self._span
            if now > onset:
                place = _place(first, with_trial=first.phase != "task")
                self._emit(Event(onset, now - onset, first.phase, place))
            self._span = None
        if self._span is None and step is not DONE:
            self._span = (step, now)
            self._emit(Marker(now, f"phase/{step.phase}"))
            self._emit(Marker(now, step.phase))
        if _place(step) != _place(self.step):
            self._trial_onset = now
        self.step = step
        self.serial += 1
        if step.marker and marked:
            self._unshown, self.marker_onset = step, now
            if not self._screen:
                self._mark_shown()

    def shown(self, serial: int, at: float) -> None:
        """The screen painted step ``serial`` at ``at``."""
        if serial == self.serial and self._unshown:
            self.marker_onset = at
            self._mark_shown()

    def _mark_shown(self) -> None:
        if (step := self._unshown) and step.marker:
            self._emit(Marker(self.marker_onset, step.marker))
            seconds = self._length(step) * self._tick_s
            self._emit(
                Event(self.marker_onset, seconds, step.marker, {**_place(step), **step.fields})
            )
        self._unshown = None

    def _length(self, step: Step) -> int:
        unattended = _UNATTENDED_WAIT_S if step.waits and not self._screen else 0
        return max(round((step.seconds + unattended) / self._tick_s), 0 if step.waits else 1)


def _section(step: Step) -> tuple[object, ...]:
    if step.block is not None and step.phase not in ("break", "instructions", "transfer"):
        return (step.block,)
    return (step.block, step.trial) if step.trial else (step.block, step.phase)


def _span_key(step: Step) -> tuple[object, ...]:
    return step.phase, step.block, None if step.phase == "task" else step.trial


def _place(step: Step, *, with_trial: bool = True) -> Fields:
    place = {"block": step.block, "trial": step.trial if with_trial else None}
    return {name: number for name, number in place.items() if number is not None}
