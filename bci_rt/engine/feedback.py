"""Neurofeedback: band power against the baseline's distribution."""

import math
from collections import deque

import numpy as np

from bci_rt.core.recording import Event
from bci_rt.engine.activity import NOTHING, Activity, Decision
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.reading import Reading
from bci_rt.engine.sequencer import PAUSED, Emit
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.step import Step
from bci_rt.trust.judge import NAMED_WITHIN_S

_LEAST_VALUE = 1e-12
#: In natural-log units. It keeps a steady test signal from making the feedback all or nothing.
_LEAST_SPREAD = 0.05
#: A block with less clean signal than this, or with more faulty than clean, leaves the threshold.
_LEAST_BLOCK_S = 5.0


class Neurofeedback(Activity):
    """Feedback is the normal CDF of the log value's distance from the threshold.

    It is 0.5 at the threshold, and distance is in standard deviations of the clean baseline.
    """

    def __init__(self, protocol: Protocol, concealed: Concealed | None, emit: Emit) -> None:
        self._settings = protocol.feedback
        self._tick_s = protocol.tick
        self._emit = emit
        self._blinded = concealed is not None
        self._yoked = concealed.yoked if concealed else None
        self._sign = 1 if protocol.feedback.direction == "up" else -1
        self._reward_rate = protocol.feedback.reward_rate
        self._reference: list[float] = []
        self._block: list[float] = []
        self._times: deque[float] = deque(maxlen=math.ceil(NAMED_WITHIN_S / protocol.tick))
        self._given = self._faulty = 0
        self._spread = 1.0
        self._log_threshold = 0.0
        self._idle = NOTHING

    def calibrate(self, clean_values: list[float], now: float) -> None:
        self._reference = [_log(value) for value in clean_values]
        self._spread = max(float(np.std(self._reference)), _LEAST_SPREAD)
        self._set_threshold(now)

    def decide(self, step: Step, reading: Reading, now: float) -> Decision:
        if reading.status == "electrode" or reading.reason.startswith("broadband"):
            # A fault takes a moment to be named, and what came in that moment is suspect too.
            del self._block[
                len(self._block) - sum(now - t <= NAMED_WITHIN_S for t in self._times) :
            ]
            self._times.clear()
            self._faulty += step.phase == "feedback"
        if step.phase != "feedback" or reading.status != "ok" or reading.drive is None:
            return self._idle
        level = _log(reading.drive)
        self._block.append(level)
        self._times.append(now)
        if self._yoked:
            feedback = self._yoked[self._given % len(self._yoked)]
        else:
            z = self._sign * (level - self._log_threshold) / self._spread
            feedback = 0.5 * math.erfc(-z / math.sqrt(2))
        self._given += 1
        self.points += self._tick_s * (feedback >= 0.5)
        return Decision(feedback, self._idle.threshold)

    def leave(self, step: Step, following: Step, now: float, *, finished: bool) -> None:
        if step.phase != "feedback" or following is PAUSED:
            return
        enough = len(self._block) * self._tick_s >= max(_LEAST_BLOCK_S, self._faulty * self._tick_s)
        if self._settings.difficulty == "adaptive" and enough:
            self._reference = self._block
            self._set_threshold(now)
        self._block, self._faulty = [], 0
        self._times.clear()

    def set_reward_rate(self, rate: float, now: float) -> None:
        self._reward_rate = rate
        if self._reference:
            self._set_threshold(now)

    def _set_threshold(self, now: float) -> None:
        below = 1 - self._reward_rate if self._sign > 0 else self._reward_rate
        self._log_threshold = float(np.quantile(self._reference, below))
        # The threshold's size would tell which band is trained.
        if not self._blinded:
            threshold = math.exp(self._log_threshold)
            self._idle = Decision(threshold=threshold)
            self._emit(Event(now, 0, "threshold", {"value": float(f"{threshold:.6g}")}))


def _log(value: float) -> float:
    return math.log(max(value, _LEAST_VALUE))
