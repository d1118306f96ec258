"""The engine. It has no clock and does no I/O: the same inputs always give the same outputs."""

import math
from collections.abc import Iterator
from typing import Any

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _, joined
from bci_rt.core.recording import Event
from bci_rt.decoding.model import Model
from bci_rt.engine.activities.activity import Activity
from bci_rt.engine.activities.cursor import CursorRule
from bci_rt.engine.activities.hand import HandRule
from bci_rt.engine.activities.neurofeedback import Neurofeedback
from bci_rt.engine.activities.orthosis import OrthosisRule
from bci_rt.engine.activities.tasks import NBackTask, SpanTask
from bci_rt.engine.activities.walking import WalkingRule
from bci_rt.engine.arming import Arming
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.emg import EmgWatch
from bci_rt.engine.marker_cues import BETWEEN_CUES, MarkerCues
from bci_rt.engine.messages import Command, Marker, Tick
from bci_rt.engine.movements import Movements
from bci_rt.engine.scores import Attempts
from bci_rt.engine.sequencer import DONE, PAUSED, Sequencer
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.baseline import Baseline
from bci_rt.engine.signal.measures import Plugins
from bci_rt.engine.signal.path import SignalPath
from bci_rt.protocol.named_signal import RATES
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step
from bci_rt.protocol.timeline import expand
from bci_rt.quality.verdict import Verdict

Output = Tick | Event | Marker


class Engine:
    def __init__(
        self,
        setup: Setup,
        model: Model | None = None,
        concealed: Concealed | None = None,
        plugins: Plugins | None = None,
    ) -> None:
        protocol = setup.protocol
        self.setup, self._reward_rate = setup, protocol.feedback.reward_rate
        #: Why the session could not go on, if it could not.
        self.failure = ""
        self._notice = ""
        self.arming, self.movements = Arming(setup.waits_for_arming), Movements()
        self.attempts = Attempts()
        self._outputs: list[Output] = []
        band = concealed.band if concealed else None
        self._signal = SignalPath(setup, model, band, plugins)
        self._model, self._decoder = model, self._signal.decoder
        self._cues = MarkerCues(setup) if setup.marker_cues else None
        steps = self._cues.steps if self._cues else self._timeline()
        self.sequencer = Sequencer(steps, protocol.tick, setup.screen, self._emit)
        self.activity = self._choose_activity(model, concealed)
        self._baseline = Baseline(setup, self._signal) if protocol.needs_baseline else None
        self.emg = EmgWatch(setup, self._emit) if setup.emg else None
        self._enter(0)
        if self.emg:
            self.emg.follow(self.sequencer.step, 0.0)

    def _timeline(self) -> list[Step]:
        setup = self.setup
        return expand(setup.protocol, setup.seed, setup.pictures, watched=setup.screen)

    def _choose_activity(self, model: Model | None, concealed: Concealed | None) -> Activity:
        protocol = self.setup.protocol
        if protocol.blocks:
            return Neurofeedback(self.setup, concealed, self._emit)
        if protocol.control and protocol.control.rule == "walk":
            return WalkingRule(protocol, self._emit, warns=self.setup.screen)
        if protocol.control and protocol.control.rule == "mean" and model and self._decoder:
            return HandRule(
                self.setup, self._decoder.imagery, model.window_s, concealed, self._emit
            )
        if protocol.control and protocol.classes and model and self._decoder:
            return CursorRule(self.setup, self._decoder, model.window_s, self._emit)
        if protocol.control and model:
            return OrthosisRule(self.setup, model.window_s, self._emit)
        if protocol.n_back:
            return NBackTask(self.sequencer, self._emit)
        if protocol.span:
            return SpanTask(protocol.span, self.sequencer, self._emit)
        return Activity()

    @property
    def samples(self) -> int:
        """How many samples have gone in."""
        return self._signal.samples

    @property
    def wanted(self) -> int:
        """How many more samples make the next tick."""
        return self._signal.wanted

    @property
    def now(self) -> float:
        return self._signal.samples / self.setup.rate_hz

    @property
    def finished(self) -> bool:
        return self.sequencer.step is DONE

    @property
    def reward_rate(self) -> float:
        """That of the signal which is a tick's value."""
        goals = self.activity.goals
        return goals[0].reward_rate if goals else self._reward_rate

    @property
    def calibrating(self) -> bool:
        """Whether the baseline has yet to set the thresholds."""
        return self._baseline is not None

    @property
    def warning(self) -> str:
        """What the operator should be told, for as long as it holds."""
        running = self._baseline is not None and self.sequencer.step is not PAUSED
        outlook = self._baseline.outlook() if self._baseline and running else ""
        of_eeg = outlook or self._notice or self._signal.gate.warning
        return joined([of_eeg, self.emg.warning]) if self.emg else of_eeg

    def take_remarks(self) -> list[str]:
        """What the operator should be told once, and the session should keep as notes."""
        remarks, self._signal.remarks = self._signal.remarks, []
        return remarks

    @property
    def screen(self) -> Screen:
        return self.activity.screen(self.sequencer.step)

    def adapted_model(self, session: str) -> Model | None:
        """The model as the session named ``session`` has left it; None if it learnt nothing."""
        if not (self._model and self._decoder):
            return None
        return self._model.adapted(self._decoder, session)

    def feed(self, chunk: AnyArray) -> Iterator[Output]:
        """Take samples, (n_columns, n_samples) as the source gave them. Exhaust the iterator.

        Each tick is yielded before the work that it need not wait for, so that the caller can
        publish it sooner.
        """
        signal, start, n = self._signal, 0, chunk.shape[1]
        while start < n and self.sequencer.step is not DONE:
            stop = start + signal.wanted
            piece = chunk if start == 0 and stop >= n else chunk[:, start:stop]
            signal.take(piece)
            if self.emg:
                self.emg.take(piece, self.now)
            start = stop
            if not signal.wanted:
                tick = self._tick(self._judge_emg())
                yield tick
                self._after(tick)
                yield from self._drain()

    def rehearse(self) -> None:
        """Warm the processor's caches for the next tick. It changes no result."""
        if self._signal.rehearse() and self.sequencer.step.phase == "feedback":
            self._tick()
            self._signal.forget_reading()

    def _judge_emg(self) -> Verdict | None:
        if not self.emg:
            return None
        return self.emg.judge(self.activity.task(self.sequencer.step), self.now)

    def _tick(self, of_emg: Verdict | None = None) -> Tick:
        step, now = self.sequencer.step, self.now
        reading = self._signal.read(self.activity.task(step))
        # A blink or a gap must not hide it from a rule that lets a few such ticks pass.
        if of_emg and reading.verdict.status != "electrode":
            reading = reading._replace(verdict=of_emg)
        if self._baseline and step.phase == "baseline":
            self._baseline.add(reading.verdict, now)
        feedback, threshold, command = self.activity.decide(step, reading, now)
        verdict, value, _drives, score, attention, signals = reading
        return Tick(
            now, step.phase, verdict, value, feedback, score, attention, command, threshold,
            step.block, step.trial, signals,
        )  # fmt: skip

    def _after(self, tick: Tick) -> None:
        self._signal.advance(tick.verdict)
        self.activity.after(tick)
        if tick.command:
            self._record("command", value=tick.command)
            if self.emg:
                self.emg.mark_movement()
        self.arming.count_tick(self.sequencer.step)
        sequencer, early = self.sequencer, self.activity.decided_early
        over = sequencer.count_tick()
        if early and not self._cues:
            moving = sequencer.next_where(lambda s: s.phase == "move" or s.trial != tick.trial)
            self._go_to(moving, finished=True)
        elif over:
            self._go_to(sequencer.index + 1, finished=True)
        elif self._cues and sequencer.step.trial and (early or tick.time >= self._cues.ends_at):
            self._follow_cue(None)

    def command(self, command: Command) -> list[Output]:
        """Apply ``command`` after the samples so far."""
        # The device is stopped after the timeline ends, and that belongs in the events too.
        if not self.finished or command.name == "device":
            self._apply(command.name, command.args)
            self._follow_arming()
        return self._drain()

    def _apply(self, name: str, args: dict[str, Any]) -> None:
        sequencer = self.sequencer
        match name:
            case "stop":
                self._show(DONE, finished=False)
            case "pause":
                self.arming.holding = False
                if sequencer.step is not PAUSED:
                    self._show(PAUSED, finished=False)
            case "resume" if sequencer.step is PAUSED:
                self.arming.holding, self._notice = True, ""
            case "hidden":
                self.arming.hidden = args["why"]
                self._record(name, value=args["why"])
            case "visible":
                self.arming.hidden = ""
                self._record(name)
            case "repeat_baseline" if sequencer.planned.phase == "baseline":
                self._repeat_baseline()
            case "go_without" if self.arming.lacks_device(sequencer.planned):
                self.arming.going_without = True
                self._record(name)
            case "skip":
                self._skip()
            case "continue" if sequencer.step.waits and sequencer.step is not PAUSED:
                self._go_to(sequencer.index + 1, finished=True)
            case "key" if sequencer.step is not PAUSED:
                ends = self.activity.key(sequencer.step, args["key"], args["at"])
                if ends and sequencer.step.waits and sequencer.step_left_s is None:
                    self._go_to(sequencer.index + 1, finished=True)
            case "shown":
                sequencer.shown(args["step"], args["at"])
            case "difficulty":
                rate = min(max(float(args["reward_rate"]), RATES[0]), RATES[1])
                self._reward_rate, signal = rate, args.get("signal", "")
                self._record("difficulty", value=rate, **({"signal": signal} if signal else {}))
                self.activity.set_reward_rate(rate, self.now, signal)
            case "note":
                self._emit(Event(self.now, 0, "note", {"value": args["text"]}))
            case "gap":
                self._signal.mark_gap()
                if self.emg:
                    self.emg.mark_gap()
                self._record("gap")
            case "emg" if self.emg:
                self.emg.add_frames(args["frames"])
            case "doubt":
                self._signal.gate.doubt = Verdict(args["status"])
            case "marker":
                origin = args.get("origin", "source")
                self._outside_marker(args["name"], origin, args["at"], args["duration"])
            case "device":
                self._record("device", value=args["state"], reason=args["reason"])
                self.arming.device_is(args["state"])
                self.activity.device_changed(moving=args["state"] == "moving")
            case "arm" | "disarm" | "emergency_stop" | "test_move":
                self._record(name, **({"value": "override"} if args.get("override") else {}))

    def _follow_arming(self) -> None:
        """Hold a step that has lost its device or screen, and end a pause that nothing holds."""
        sequencer, arming = self.sequencer, self.arming
        if self.finished:
            arming.holding = False
        elif not arming.blocks(sequencer.planned):
            if arming.holding:
                arming.holding = False
                sequencer.resume(self.now)
        elif sequencer.step is not PAUSED:
            arming.holding = True
            self._show(PAUSED, finished=False)

    def _enter(self, index: int) -> None:
        steps = self.sequencer.steps
        self.arming.holding = index < len(steps) and self.arming.blocks(steps[index])
        self.sequencer.go_to(index, self.now, held=self.arming.holding)

    def _skip(self) -> None:
        if (
            self._baseline
            and self.sequencer.planned.phase == "baseline"
            and self._baseline.shortfall()
        ):
            self._notice = _(
                "The opening rest cannot be skipped yet: it has too little clean signal."
            )
            return
        self._record("skip")
        was_paused = self.sequencer.step is PAUSED and not self.arming.holding
        self._go_to(self.sequencer.next_section(), finished=False)
        if was_paused and not self.finished:
            self._apply("pause", {})

    def _outside_marker(self, name: str, origin: str, at: float, duration_s: float) -> None:
        self._emit(Event(at, duration_s, name, {"origin": origin}))
        cues, sequencer = self._cues, self.sequencer
        listening = sequencer.planned is BETWEEN_CUES and sequencer.step is not PAUSED
        if cues and (cue := cues.recognise(name, origin)) and listening:
            self._follow_cue(None if cues.used_up else cues.start(cue, at, duration_s))

    def _follow_cue(self, step: Step | None) -> None:
        assert self._cues
        if step is None and self._cues.used_up:
            self._go_to(self.sequencer.index + 1, finished=True)
            return
        if step is None:
            self._cues.ends_at = math.inf
        self._show(step or BETWEEN_CUES, finished=True)

    def _show(self, step: Step, *, finished: bool) -> None:
        self.activity.leave(self.sequencer.step, step, self.now, finished=finished)
        if step is PAUSED:
            self.sequencer.interrupt(self.now)
        self.sequencer.show(step, self.now)

    def _go_to(self, index: int, *, finished: bool) -> None:
        sequencer, now = self.sequencer, self.now
        following = sequencer.steps[index] if index < len(sequencer.steps) else DONE
        if self._baseline and sequencer.planned.phase == "baseline" != following.phase:
            if shortfall := self._baseline.shortfall():
                self._fail_baseline(shortfall)
                return
            self.activity.calibrate(self._baseline.calibrate(), now)
            self._outputs += self._baseline.findings(self.setup.protocol.tick, now)
            self._baseline, self._notice = None, ""
        step = sequencer.planned if sequencer.step is PAUSED else sequencer.step
        elsewhere = self.activity.leave(step, following, now, finished=finished)
        self._enter(index if elsewhere is None else elsewhere)

    def _fail_baseline(self, shortfall: str) -> None:
        """An operator can mend the cause and try again. Without one, the session ends."""
        if self.setup.screen and self._repeat_baseline():
            self._apply("pause", {})
            self._notice = joined([shortfall, _("Then resume, and the opening rest starts again.")])
        else:
            self.failure = shortfall
            self.sequencer.show(DONE, self.now)

    def _repeat_baseline(self) -> bool:
        if not self._baseline:
            return False
        self._outputs += self._baseline.abandon(self.setup.protocol.tick)
        self._baseline, self._notice = Baseline(self.setup, self._signal), ""
        self._record("repeat_baseline")
        self._enter([step.phase for step in self.sequencer.steps].index("baseline"))
        return True

    def _record(self, name: str, **fields: str | float) -> None:
        self._emit(Event(self.now, 0, name, fields))
        self._emit(Marker(self.now, f"{name}/{fields['value']}" if "value" in fields else name))

    def _emit(self, output: Event | Marker) -> None:
        self._outputs.append(output)
        if isinstance(output, Event):
            self.movements.take(output)
            self.attempts.take(output)

    def _drain(self) -> list[Output]:
        if self.emg:
            self.emg.follow(self.sequencer.step, self.now)
        outputs, self._outputs = self._outputs, []
        return outputs
