"""What a recorded session showed at each moment, from its stored ticks, events and key presses.

No signal is processed and nothing is decided again. The protocol's timeline gives each step's
screen, and the phase, block and trial of each stored tick say which step it was.
"""

from collections import Counter, deque
from dataclasses import replace
from typing import Any

from bci_rt.core.recording import Event
from bci_rt.engine.activities.activity import Activity, Goal
from bci_rt.engine.activities.cursor import outcome_of
from bci_rt.engine.activities.tally import Standing, Tally
from bci_rt.engine.activities.walking import WARNING_EVENT, walk_screen
from bci_rt.engine.arming import Arming
from bci_rt.engine.marker_cues import BETWEEN_CUES, MarkerCues
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.movements import Movements
from bci_rt.engine.scores import Attempts
from bci_rt.engine.sequencer import DONE, PAUSED, Sequencer
from bci_rt.engine.setup import Handover
from bci_rt.protocol.named_signal import FEATURE
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step
from bci_rt.protocol.targets import target_places
from bci_rt.protocol.timeline import expand
from bci_rt.storage.session import Session


class StoredResults(Activity):
    """The points, thresholds and outcomes that the stored ticks and events add up to."""

    def __init__(self, session: Session, ticks: list[Tick]) -> None:
        meta, concealed = session.meta, session.concealed()
        self._tick_s, self._blinded = meta.protocol.tick, meta.blinded
        self._walks = meta.protocol.control is not None and meta.protocol.control.rule == "walk"
        self._shows_outcomes = bool(
            meta.protocol.control and meta.protocol.control.rule in ("mean", "cursor")
        )
        self._classes, self._feedback = meta.protocol.classes, 0.5
        self._moved_at = {(tick.block, tick.trial): tick.time for tick in ticks if tick.command}
        self._walking, self._outcome = False, ""
        self._control, self._now, self._warned_until = meta.protocol.control, 0.0, 0.0
        self._hits: Counter[object] = Counter()
        self._tries: Counter[object] = Counter()
        #: The answer that is being entered in a span task, and whether the last one was right.
        self.entered: list[int] = []
        self.right = False
        signals = meta.signals if meta.protocol.blocks else {}
        self._rewards = [name for name, signal in signals.items() if signal.role == "reward"]
        self._goals = {
            name: Goal(name, signal.reward_rate or 0, None)
            for name, signal in signals.items()
            if signal.role != "record"
        }
        self._tally: Tally | None = None
        self._block: int | None = None
        if blocks := meta.protocol.blocks:
            previous = meta.previous
            if concealed and concealed.record:
                points, block, streak_s = concealed.record
                previous = Handover(points=points, best_block=int(block), best_streak_s=streak_s)
            self._tally = Tally(blocks.seconds * self.goals[0].reward_rate, previous)

    @property
    def goals(self) -> tuple[Goal, ...]:
        return tuple(self._goals.values())

    @property
    def standing(self) -> Standing | None:
        return self._tally.standing if self._tally else None

    def begin(self, step: Step) -> None:
        """``step`` is now shown."""
        block = step.block if step.phase == "feedback" else None
        if self._tally and step is not PAUSED and block != self._block:
            if self._block:
                self._tally.end_block()
            if block:
                self._tally.begin_block()
            self._block = block

    def after(self, tick: Tick) -> None:
        self._now = tick.time
        if self._tally and tick.phase == "feedback":
            self._tally.count(self._tick_s, rewarded=tick.feedback >= 0.5)
            self.points += self._tick_s * (tick.feedback >= 0.5)
        elif self._classes:
            if tick.phase in self._classes and tick.status == "ok":
                self._feedback = tick.feedback
            elif tick.phase in ("rest", "cue"):
                self._feedback, self._outcome = 0.5, ""
        elif self._walks:
            if self._walking and tick.status == "ok" and not tick.command:
                self.points += self._tick_s
            self._walking = tick.command != "stop" if tick.command else self._walking
        elif tick.command:
            self.points += 1
            self._hits[tick.block] += 1
            self._outcome = "hit"

    def take(self, event: Event) -> None:
        """Take an event of the session's own, once its onset has passed."""
        fields: Any = event.fields
        if event.name == "hit" or (event.name == "span_trial" and fields["correct"]):
            self.points += 1
        elif event.name == WARNING_EVENT:
            self._warned_until = event.onset_s + event.duration_s
        elif event.name == "threshold":
            self._change_goal(fields.get("signal", FEATURE), threshold=fields["value"])
        elif event.name == "difficulty":
            for name in [fields["signal"]] if "signal" in fields else self._rewards:
                self._change_goal(name, reward_rate=fields["value"])
        elif event.name == "decision" and self._classes:
            correct = bool(fields["correct"])
            self._tries[fields["block"]] += 1
            self._hits[fields["block"]] += correct
            self.points += correct
            self._feedback = self._feedback if fields["trusted"] else 0.5
            self._outcome = outcome_of(
                trusted=fields["trusted"], correct=correct, feedback=self._feedback
            )
        elif event.name == "decision" and fields["period"] == "catch":
            self._outcome = "catch"
        elif event.name == "decision" and fields["period"] == "imagery":
            self._tries[fields["block"]] += 1
            missed = fields["trusted"] and (self._blinded or fields["decided"] == "rest")
            self._outcome = "miss" if missed else "untrusted"
            if moved_s := self._moved_at.get((fields["block"], fields["trial"])):
                # An early decision has its movement on the same tick. Onsets are rounded.
                self._outcome = "hit" if moved_s <= event.onset_s + 1e-6 else ""

    def _change_goal(self, name: str, **changes: Any) -> None:
        if name in self._goals:
            self._goals[name] = self._goals[name]._replace(**changes)

    def screen(self, step: Step) -> Screen:
        if self._walks and self._control:
            warned = self._now < self._warned_until - self._tick_s / 2
            return walk_screen(step, self._control, warned=warned, walking=self._walking)
        results: dict[str, object] = {}
        if step.answer:
            results = {"entered": self.entered}
        elif "tried" in step.screen.args:
            results = {"right": self.right}
        elif self._shows_outcomes and step.phase == "move":
            results = {"outcome": self._outcome}
        elif step.screen.kind == "cursor":
            # Only the way toward the cued target is stored.
            target = target_places(self._classes).get(step.screen.args["target"], (0.0, 0.0))
            results = {"place": tuple((2 * self._feedback - 1) * part for part in target)}
            if step.phase not in self._classes:
                results["outcome"] = self._outcome
        elif self._shows_outcomes and step.screen.kind == "break":
            results = {"hits": self._hits[step.block], "tries": self._tries[step.block]}
        return replace(step.screen, args={**step.screen.args, **results})


class StoredState:
    """Stands in for the engine before a `Monitor`. It only goes forwards."""

    warning = ""

    def __init__(
        self, session: Session, ticks: list[Tick], commands: list[tuple[float, Command]]
    ) -> None:
        meta = self._meta = session.meta
        self._ticks, self._commands = deque(ticks), deque(commands)
        self._events = deque(event for event in session.events() if "origin" not in event.fields)
        self._cues = MarkerCues(meta) if meta.marker_cues else None
        steps = (
            self._cues.steps
            if self._cues
            else expand(meta.protocol, meta.seed, meta.pictures, watched=meta.screen)
        )
        self.sequencer = Sequencer(steps, meta.protocol.tick, meta.screen, lambda output: None)
        self.activity = StoredResults(session, ticks)
        self.arming, self.movements = Arming(waits=False), Movements()
        self.attempts = Attempts()
        #: Seconds of signal, the newest tick, and the device's state with its reason.
        self.now = 0.0
        self.tick: Tick | None = None
        self.device: tuple[str | None, str] = (None, "")
        self.sequencer.go_to(0, 0.0)
        self._prepare_next_tick()

    @property
    def screen(self) -> Screen:
        return self.activity.screen(self.sequencer.step)

    @property
    def reward_rate(self) -> float:
        goals = self.activity.goals
        return goals[0].reward_rate if goals else self._meta.protocol.feedback.reward_rate

    def advance(self, now: float) -> None:
        """Go on to ``now`` seconds of signal."""
        self.now = now
        while self._ticks and self._ticks[0].time <= now:
            self.tick = self._ticks.popleft()
            self.activity.after(self.tick)
            self._take_events(self.tick.time)
            if self.sequencer.count_tick():
                self._go_to(self.sequencer.index + 1)
            self._prepare_next_tick()

    def _take_events(self, until_s: float) -> None:
        # Onsets are rounded to microseconds.
        while self._events and self._events[0].onset_s <= until_s + 1e-6:
            event = self._events.popleft()
            self.activity.take(event)
            self.movements.take(event)
            self.attempts.take(event)
            if event.name == "device":
                self.device = str(event.fields["value"]), str(event.fields.get("reason", ""))
            elif event.name == "repeat_baseline":
                self._go_to([step.phase for step in self.sequencer.steps].index("baseline"))

    def _prepare_next_tick(self) -> None:
        """Show the step in which the next tick falls."""
        sequencer = self.sequencer
        if not self._ticks:
            sequencer.show(DONE, self.now)
        else:
            coming = self._ticks[0]
            self._take_events(coming.time - 2e-6)
            while self._commands and self._commands[0][0] < coming.time:
                self._obey(self._commands.popleft()[1])
            if sequencer.step is PAUSED and coming.phase != "paused":
                sequencer.resume(self.now)
            if _place(sequencer.step) != _place(coming):
                self._find(coming)
        self.activity.begin(sequencer.step)

    def _find(self, tick: Tick) -> None:
        sequencer, cues = self.sequencer, self._meta.marker_cues
        index = sequencer.next_where(lambda step: _place(step) == _place(tick))
        if tick.phase == "paused":
            sequencer.show(PAUSED, self.now)
        elif index < len(sequencer.steps):
            self._go_to(index)
        elif self._cues and tick.phase in cues.values():
            marker = next(name for name, phase in cues.items() if phase == tick.phase)
            step = self._cues.start(marker, self.now, 0)
            sequencer.show(replace(step, trial=tick.trial), self.now)
        elif _place(tick) == _place(BETWEEN_CUES):
            sequencer.show(BETWEEN_CUES, self.now)
        else:
            # The timeline has no such step, as in a table that a repair could not complete.
            same = (step for step in sequencer.steps if step.phase == tick.phase)
            step = next(same, Step(tick.phase, Screen("cross"), 0))
            sequencer.show(replace(step, block=tick.block, trial=tick.trial), self.now)

    def _obey(self, command: Command) -> None:
        """Only the commands that end a step which waits, since ticks do not tell those apart."""
        step, results, key = self.sequencer.step, self.activity, command.args.get("key", "")
        if step is PAUSED or not step.waits:
            return
        if step.answer and key == "backspace":
            results.entered = results.entered[:-1]
        elif step.answer and key.isdecimal():
            results.entered = [*results.entered, int(key)]
        ends = key == "enter" and results.entered if step.answer else key in ("space", "enter")
        if command.name == "continue" or (ends and self.sequencer.step_left_s is None):
            self._go_to(self.sequencer.index + 1)

    def _go_to(self, index: int) -> None:
        if answer := self.sequencer.step.answer:
            self.activity.right = tuple(self.activity.entered) == answer
        self.activity.entered = []
        self.sequencer.go_to(min(index, len(self.sequencer.steps)), self.now)
        self.activity.begin(self.sequencer.step)


def _place(of: Step | Tick) -> tuple[str, int | None, int | None]:
    return of.phase, of.block, of.trial
