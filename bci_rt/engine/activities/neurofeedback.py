"""Neurofeedback: each reward and inhibit against the baseline's distribution."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.engine.activities.activity import NOTHING, Activity, Decision, Goal
from bci_rt.engine.activities.tally import Standing, Tally
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.messages import Tick
from bci_rt.engine.sequencer import PAUSED, Emit
from bci_rt.engine.setup import Handover, Setup
from bci_rt.engine.signal.measures import level, value_at
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.named_signal import FEATURE, RATES, Signal
from bci_rt.protocol.step import Step
from bci_rt.quality.limits import NAMED_WITHIN_S
from bci_rt.quality.verdict import TRUSTED

#: It keeps a steady test signal from making the feedback all or nothing.
_LEAST_SPREAD = 0.05
#: An inhibit's distance counts this many times, so that it shapes feedback only near its threshold.
_STEEPNESS = 4.0
#: A block with less clean signal than this, or with more faulty than clean, leaves the threshold.
_LEAST_BLOCK_S = 5.0


class Threshold:
    """One reward or inhibit, and where its values must be."""

    def __init__(self, name: str, signal: Signal) -> None:
        assert signal.reward_rate
        self.name, self.signal, self.reward_rate = name, signal, signal.reward_rate
        self.rewards = signal.role == "reward"
        self._sign = 1 if signal.direction == "up" else -1
        self._reference: list[float] = []
        self._gain = self._level = 0.0

    @property
    def value(self) -> float | None:
        return value_at(self.signal, self._level) if self._reference else None

    def calibrate(self, values: Sequence[float], start: float | None) -> float:
        """Begin at ``start``, if given. Returns the share of ``values`` that pass."""
        self.follow(values)
        # A plug-in's unit is unknown, so only its own spread can say what is small.
        least = 1e-9 * (abs(self._level) + 1e-9) if self.signal.plugin else _LEAST_SPREAD
        spread = max(float(np.std(self._reference)), least)
        self._gain = self._sign * (1 if self.rewards else _STEEPNESS) / spread
        if start is None:
            return self.reward_rate
        self._level = level(self.signal, start)
        return float(np.mean([self.distance(value) >= 0 for value in values]))

    def follow(self, values: Sequence[float]) -> None:
        self._reference = [level(self.signal, value) for value in values]
        self.set_rate(self.reward_rate)

    def set_rate(self, rate: float) -> None:
        self.reward_rate = rate
        if self._reference:
            self._level = float(np.quantile(self._reference, 1 - rate if self._sign > 0 else rate))

    def distance(self, value: float) -> float:
        """How far ``value`` is on the right side, in standard deviations of the clean baseline."""
        return self._gain * (level(self.signal, value) - self._level)


def feedback_at(distance: float) -> float:
    """The normal CDF: 0.5 at the threshold."""
    return 0.5 * math.erfc(-distance / math.sqrt(2))


class Neurofeedback(Activity):
    """Feedback follows the signal that does worst, so it reaches 0.5 only when all pass."""

    def __init__(self, setup: Setup, concealed: Concealed | None, emit: Emit) -> None:
        protocol = setup.protocol
        self._settings, self._tick_s, self._emit = protocol.feedback, protocol.tick, emit
        self._blinded = concealed is not None
        self._yoked = concealed.yoked if concealed else None
        band, passed = concealed.band if concealed else None, protocol.filter.band
        self._thresholds = [
            Threshold(name, s.placebo(band, passed) if band and s.role == "reward" else s)
            for name, s in setup.signals.items()
            if s.role != "record"
        ]
        self._inhibits = [i for i, each in enumerate(self._thresholds) if not each.rewards]
        self._block: list[Sequence[float]] = []
        self._times: deque[float] = deque(maxlen=math.ceil(NAMED_WITHIN_S / protocol.tick))
        self._given = self._faulty = 0
        self._idle = NOTHING
        self._drives: Sequence[float] | None = None
        assert protocol.blocks
        self._carried = setup.previous.thresholds if setup.previous else {}
        expected = protocol.blocks.seconds * self._thresholds[0].reward_rate
        previous = setup.previous
        if concealed and concealed.record:
            points, block, streak_s = concealed.record
            previous = Handover(points=points, best_block=int(block), best_streak_s=streak_s)
        self._tally = Tally(expected, previous)

    @property
    def standing(self) -> Standing:
        return self._tally.standing

    @property
    def handover(self) -> Handover | None:
        if not self._given:
            return None
        standing = self.standing
        return Handover(
            thresholds={g.signal: g.threshold for g in self.goals if g.threshold is not None},
            points=round(self._tally.points, 3),
            best_block=standing.best_block,
            best_streak_s=round(standing.best_streak_s, 3),
        )

    @property
    def goals(self) -> tuple[Goal, ...]:
        return tuple(
            Goal(each.name, each.reward_rate, None if self._blinded else each.value)
            for each in self._thresholds
        )

    def calibrate(self, clean_values: list[list[float]], now: float) -> None:
        for each, values in zip(self._thresholds, clean_values, strict=True):
            start = self._carried.get(each.name, each.signal.threshold)
            share = each.calibrate(values, start)
            if start is not None and not self._blinded:
                self._judge_start(each, share)
            self._announce(each, now)

    def _judge_start(self, each: Threshold, share: float) -> None:
        if self._settings.difficulty == "fixed" or not each.rewards:
            # The operator's next step then goes on from where the threshold is.
            each.reward_rate = round(min(max(share, RATES[0]), RATES[1]), 2)
        if share < RATES[0] or (share > RATES[1] and each.rewards):
            self.warning = _(
                'The threshold that "{name}" started with lets {share:.0%} of the opening rest '
                "through. Check the electrodes, or change the difficulty.",
                name=each.name,
                share=share,
            )

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        """This keeps nothing that `after` does not take up, so a rehearsal may call it too."""
        self._drives = drives = reading.drives
        if step.phase != "feedback" or reading.verdict is not TRUSTED or drives is None:
            return self._idle
        if self._yoked:
            return Decision(self._yoked[self._given % len(self._yoked)], self._idle.threshold)
        distance = min(map(Threshold.distance, self._thresholds, drives))
        return Decision(feedback_at(distance), self._idle.threshold)

    def after(self, tick: Tick) -> None:
        if tick.status == "electrode" or tick.verdict.cause == "broadband":
            # A fault takes a moment to be named, and what came in that moment is suspect too.
            suspect = sum(tick.time - t <= NAMED_WITHIN_S for t in self._times)
            del self._block[len(self._block) - suspect :]
            self._times.clear()
            self._faulty += tick.phase == "feedback"
        if tick.phase != "feedback":
            return
        self._tally.count(self._tick_s, rewarded=tick.feedback >= 0.5)
        if tick.status != "ok" or (drives := self._drives) is None:
            return
        self._given += 1
        self.points += self._tick_s * (tick.feedback >= 0.5)
        if any(self._thresholds[i].distance(drives[i]) < 0 for i in self._inhibits):
            # What is inhibited, such as muscle, may be what moves the rewarded signal.
            self._faulty += 1
        else:
            self._block.append(drives)
            self._times.append(tick.time)

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        if step.phase == "feedback" and following is not PAUSED:
            self._end_block(now)
        if following.phase == "feedback":
            self._tally.begin_block()

    def _end_block(self, now: float) -> None:
        self._tally.end_block()
        enough = len(self._block) * self._tick_s >= max(_LEAST_BLOCK_S, self._faulty * self._tick_s)
        if self._settings.difficulty == "adaptive" and enough:
            for each, values in zip(self._thresholds, zip(*self._block, strict=True), strict=True):
                # An inhibit that adapted would come to accept what it is there to catch.
                if each.rewards:
                    each.follow(values)
                    self._announce(each, now)
        self._block, self._faulty = [], 0
        self._times.clear()

    def set_reward_rate(self, rate: float, now: float, signal: str = "") -> None:
        for each in self._thresholds:
            if each.name == signal or (each.rewards and not signal):
                each.set_rate(rate)
                self._announce(each, now)

    def _announce(self, each: Threshold, now: float) -> None:
        # The threshold's size would tell which band is trained.
        if self._blinded or each.value is None:
            return
        if each is self._thresholds[0]:
            self._idle = Decision(threshold=each.value)
        named = {} if each.name == FEATURE else {"signal": each.name}
        self._emit(Event(now, 0, "threshold", {"value": float(f"{each.value:.6g}"), **named}))
