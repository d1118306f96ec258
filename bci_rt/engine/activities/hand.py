"""The hand rule: move when a period's mean score is over what rest and catch periods reach."""

import math
from collections import Counter, deque
from dataclasses import replace

from scipy.special import expit

from bci_rt.core.recording import Event
from bci_rt.decoding.attention import LABELLED
from bci_rt.decoding.imagery import LiveImagery
from bci_rt.decoding.learning import Example
from bci_rt.decoding.trigger import Trigger
from bci_rt.engine.activities.activity import Activity, Decision
from bci_rt.engine.activities.chance_monitor import ChanceMonitor
from bci_rt.engine.activities.due import DueMovement
from bci_rt.engine.activities.period_evidence import PeriodEvidence
from bci_rt.engine.activities.periods import JUDGED, decision, same_period
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.messages import Tick
from bci_rt.engine.sequencer import Emit
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step

#: The first threshold comes from this many periods' length at the end of the baseline. Earlier,
#: the decoder is still settling on the day's signal.
_BASELINE_PERIODS = 5
_MAX_TRIAL_EXAMPLES = 80
#: A slight habit shows only over a whole period. So after a cued period with one, this many are
#: decided at their end.
_WARY_PERIODS = 3


class HandRule(Activity):
    """A period is decided first, then counts toward the threshold, and is learnt from last.

    With ``control.early``, every period triggers at the first window at which its evidence is over
    the threshold. Imagery ends there, as the hand moves. Rest and catch periods run on, because the
    threshold needs their peak, but nothing after the trigger is learnt from in any of them.
    """

    def __init__(
        self,
        setup: Setup,
        decoder: LiveImagery,
        window_s: float,
        concealed: Concealed | None,
        emit: Emit,
    ) -> None:
        protocol = setup.protocol
        assert protocol.control and protocol.decoder
        self._control, self._settings, self._emit = protocol.control, protocol.decoder, emit
        self._tick_s, self._window_s = protocol.tick, window_s
        self._outside = bool(setup.marker_cues)
        self._decoder = decoder
        if protocol.decoder.adapt:
            decoder.start_learning(protocol.decoder.recentre, protocol.tick, window_s)
        self._yoked = deque(concealed.yoked or ()) if concealed else None
        self._trigger = Trigger(self._control.false_rate)
        self._chance = ChanceMonitor(self._control.false_rate, blinded=concealed is not None)
        # A meter would follow the decoder where a sham movement does not.
        self._live = self._control.live_feedback and concealed is None
        self._due = DueMovement(self._control.movement, protocol.tick, at_once=self._outside)
        self._length = max(self._ticks(self._settings.marker_seconds) - self._lead("rest") + 1, 1)
        self._baseline: deque[Reading] = deque(maxlen=_BASELINE_PERIODS * self._length)
        # The period under way: its ticks, its evidence, the value at which that triggered early,
        # and whether it was trusted, which is None until it is decided.
        self._count = 0
        self._period = PeriodEvidence(early=self._control.early)
        self._triggered_at: float | None = None
        self._examples: deque[Example] = deque(maxlen=_MAX_TRIAL_EXAMPLES)
        self._trusted: bool | None = None
        self._wary = 0
        self._trial: deque[Example] = deque(maxlen=_MAX_TRIAL_EXAMPLES)
        self._outcome = ""
        self._tries: Counter[int | None] = Counter()
        self._hits: Counter[int | None] = Counter()

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        trusted, threshold = reading.verdict.status == "ok", self._trigger.threshold
        if step.phase == "baseline":
            self._baseline.append(reading)
        elif step.phase in JUDGED:
            self._gather(step, reading, now)
        command = self._due.command(step, trusted=trusted, now=self.decided_early)
        if command:
            self._outcome = "hit"
            self._hits[step.block] += 1
            self.points += 1
        shown = self._live and trusted and step.phase == "imagery"
        return Decision(
            (reading.score or 0.0) if shown else 0.0,
            float(expit(threshold)) if math.isfinite(threshold) else None,
            command,
        )

    def after(self, tick: Tick) -> None:
        self._decoder.adapt(trusted=tick.status == "ok")
        if tick.verdict.of_emg:
            # A withheld period teaches nothing, and takes its trial's rest with it.
            self._examples.clear()
            self._trial.clear()

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        if finished and same_period(step, following):
            return
        if step.phase == "baseline" and following.phase not in ("baseline", "paused"):
            self._start_threshold()
        if finished and self._trusted is None:
            self._judge(step, now)
        if not finished:
            self._trial.clear()
        elif self._trusted:
            self._trial += self._examples
        if self._decoder.learner and step.phase in ("imagery", "catch"):
            self._decoder.learner.teach(list(self._trial))
            self._trial.clear()
        if step.phase in ("imagery", "catch"):
            self._wary = _WARY_PERIODS if self._period.habit else max(self._wary - 1, 0)
        self._count, self._triggered_at, self._trusted, self.decided_early = 0, None, None, False
        self._period = PeriodEvidence(early=self._control.early)
        self._examples.clear()
        self._due.leave(step, following, finished=finished)

    def screen(self, step: Step) -> Screen:
        screen = step.screen
        if step.phase == "move":
            return replace(screen, args={**screen.args, "outcome": self._shown_outcome()})
        if screen.kind == "break":
            results = {"hits": self._hits[step.block], "tries": self._tries[step.block]}
            return replace(screen, args={**screen.args, **results})
        return screen

    def _shown_outcome(self) -> str:
        # A movement that is still waiting for a trusted tick has no outcome yet.
        return "" if self._due.waiting else self._outcome

    def _gather(self, step: Step, reading: Reading, now: float) -> None:
        self._count += 1
        inside, learner = self._count - self._lead(step.phase), self._decoder.learner
        if inside >= 0:
            learns = self._triggered_at is None
            if (
                learner
                and learns
                and reading.verdict.status == "ok"
                and not inside % learner.stride
            ):
                self._examples.append((learner.example(), LABELLED.index(step.phase)))
            if self._trusted is None:
                self._period.add(reading)
                self._look(step, now)
        # An outside cue may not say when it ends, and leaves no time to move in afterwards.
        longest_s = self._settings.marker_seconds
        last = self._ticks(min(step.seconds or longest_s, longest_s))
        if self._outside and self._count == last and self._trusted is None:
            self._judge(step, now)

    def _look(self, step: Step, now: float) -> None:
        """Trigger on the newest window, if the evidence allows. A sham hand follows its donor's."""
        if (value := self._period.now) is None or self._wary:
            return
        if self._triggered_at is None and value > self._trigger.threshold:
            self._triggered_at = value
        moves = self._triggered_at is not None
        if self._yoked:
            moves = 0 < self._yoked[0] <= (self._count + 0.5) * self._tick_s
        if moves and step.phase == "imagery":
            self.decided_early = True
            self._judge(step, now)

    def _judge(self, step: Step, now: float) -> None:
        if not self._period.windows:
            return
        value = self._period.mean
        # A sham hand may move later than its own trigger, so its trial must be trusted until then.
        in_doubt = value is None and self._yoked and step.phase == "imagery"
        if self._triggered_at is not None and not in_doubt:
            value = self._triggered_at
        self._trusted = value is not None
        imagined = value is not None and value > self._trigger.threshold
        self._emit(decision(step, now, imagined=imagined, trusted=self._trusted))
        if self._trusted and step.phase != "imagery":
            self._trigger.add(self._period.peak, catch=step.phase == "catch")
        if step.phase == "imagery":
            self._tries[step.block] += 1
            moves = imagined
            # The sham arm's movements are another patient's, but doubt stops them just the same.
            if self._yoked and self._trusted:
                moves = self._yoked[0] > 0
                self._yoked.rotate(-1)
            if moves:
                self._due.start()
            self._outcome = "miss" if self._trusted and not moves else "untrusted"
        elif step.phase == "catch":
            self._outcome = "catch"
        was_at_chance = self._chance.at_chance
        self._chance.add(step.phase, value, moved=self._due.waiting)
        self.warning = self._chance.warning
        if self._chance.at_chance != was_at_chance:
            self._emit(Event(now, 0, "above_chance" if was_at_chance else "at_chance"))

    def _start_threshold(self) -> None:
        readings = list(self._baseline)
        self._baseline.clear()
        for start in range(len(readings) % self._length, len(readings), self._length):
            period = PeriodEvidence(early=self._control.early)
            for reading in readings[start : start + self._length]:
                period.add(reading)
            if period.mean is not None:
                self._trigger.add(period.peak, catch=False)

    def _lead(self, phase: str) -> int:
        """The tick of a period on which its first window ends."""
        own = {} if self._outside else self._settings.skip
        # A catch trial is judged on the same stretch as imagery, or it would be no control.
        skip_s = own.get("rest" if phase == "rest" else "imagery", self._settings.skip_other)
        return math.ceil((skip_s + self._window_s) / self._tick_s - 1e-6)

    def _ticks(self, seconds: float) -> int:
        return math.floor(seconds / self._tick_s + 1e-6)
