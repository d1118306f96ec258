"""Telling lost samples from untidy timestamps.

A sample's *excess* is how much later it is stamped than its place in the count predicts. Jitter,
bursts and repeated stamps raise the excess for a moment, and it comes back down. Lost samples raise
it for good. So a jump is a gap only if the samples after it fail to catch up.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.sources.lsl.timing.rate_meter import RateMeter

#: Stamps taken from a clock cannot show a shorter hole than this.
SMALLEST_HOLE_S = 0.02
#: The same, before anything is known about the stream's jitter.
_SMALLEST_EARLY_HOLE_S = 0.15
#: Stamps computed from a sample count are even to this, also as Unix time in a float64.
_EVEN_S = 2e-6
_BLOCK_S = 0.5
_HISTORY_S = 2.0
_PATIENCE_S = 0.2
_LONGEST_CHUNK_S = 1.0


class Delivery(NamedTuple):
    """How many of the samples ahead may be delivered. 0 means that more are needed to tell."""

    n: int
    #: If they do not follow on, the seconds missing before them; negative if time stepped back.
    hole_s: float | None = None


class _Jump(NamedTuple):
    #: Of each sample from the jump on.
    excess: FloatArray
    #: The excess that counts as having caught up.
    tolerance_s: float
    patience: int


class Continuity:
    """Judges stamps, in seconds, by what the stream's earlier stamps were like.

    `judge` the samples ahead, `accept` those that were delivered, and so on.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.meter = RateMeter(1 / rate_hz, least_points=4)
        self._count = 0
        self._last = 0.0
        # Stamps since the last gap: the newest few seconds, and how many are in no block yet.
        self._history: FloatArray = np.empty(0)
        self._fresh: list[FloatArray] = []
        self._unblocked = 0
        self._floors: deque[tuple[int, float]] = deque(maxlen=3)
        self._spreads: deque[float] = deque(maxlen=7)
        self._chunks: deque[float] = deque(maxlen=7)
        self._spread_s = self._chunk_s = self._gate_s = 0.0
        self._tolerance_s = _SMALLEST_EARLY_HOLE_S
        self._even = True
        self._cleared = 0
        self._raised_blocks = 0
        self._overlooked_s: float | None = None

    @property
    def stamps_are_counted(self) -> bool:
        """Whether the stamps come from a sample count, and so show every loss."""
        return self._even and self._even_step() is not None

    def fill_missing(self, stamps: FloatArray) -> FloatArray:
        """The stamps ahead, (n_samples,) in seconds, each NaN continued from the one before."""
        known = np.isfinite(stamps)
        if known.all():
            return stamps
        places = np.arange(1, len(stamps) + 1)
        source = np.maximum.accumulate(places * known)
        before = np.concatenate([[self._last], stamps])[source]
        return before + (places - source) * self.meter.period_s

    def expected_range(self, n: int) -> tuple[float, float]:
        """The limits, in seconds, for the last of ``n`` more stamps to need no judging."""
        expected = self._last + n * self.meter.period_s
        return expected - self._gate_s, expected + self._gate_s

    def judge(self, stamps: FloatArray, *, final: bool = False) -> Delivery:
        """How many of the samples that come next may be delivered, and any gap before them.

        Parameters
        ----------
        stamps : (n_samples,)
            Their timestamps in seconds, all finite.
        final
            No more samples will come to help, so an open jump is decided now.
        """
        self.update_statistics()
        if self._overlooked_s is not None:
            return Delivery(1, self._overlooked_s)
        if not self._count:
            return Delivery(1)
        if self._cleared > self._count:
            return Delivery(min(len(stamps), self._cleared - self._count))
        steps = np.diff(stamps, prepend=self._last)
        at, jump = self._first_jump(stamps, steps)
        if jump is None or at:
            return Delivery(at)
        return self._outcome(jump, final)

    def accept(self, stamps: FloatArray, gap: bool) -> None:
        """Take in the stamps of delivered samples, (n_samples,) in seconds.

        ``gap`` says that the first of them began a new segment.
        """
        if gap:
            self._history, self._fresh, self._unblocked = np.empty(0), [], 0
            self._floors.clear()
            self._overlooked_s, self._raised_blocks, self._cleared = None, 0, 0
        self._fresh.append(stamps)
        self._count += len(stamps)
        self._unblocked += len(stamps)
        self._last = float(stamps[-1])
        if self._unblocked > 2 * self._block_length():
            self.update_statistics()

    def update_statistics(self) -> None:
        """Learn the jitter and period from accepted stamps. It is slow: call it when idle."""
        while self._unblocked >= (block := self._block_length()):
            self._close_block(block)

    def _recent(self) -> FloatArray:
        if self._fresh:
            self._history, self._fresh = np.concatenate([self._history, *self._fresh]), []
        return self._history

    def _block_length(self) -> int:
        # Long enough to hold a punctual sample, however the sender bunches them.
        seconds = max(_BLOCK_S, 3 * self._chunk_s, min(1.2 * self._spread_s, 3.0))
        return max(2, round(seconds * self._rate_hz))

    def _excess(self, stamps: FloatArray, first: int) -> FloatArray:
        """The excess of samples that start at index ``first``, over the recent punctual ones."""
        period = self.meter.period_s
        if self._floors and self.meter.known:
            base = statistics.median(t + (first - i) * period for i, t in self._floors)
        else:
            recent = self._recent()[-self._block_length() :]
            base = np.min(recent + np.arange(len(recent), 0, -1) * period)
            base += (first - self._count) * period
        return stamps - base - np.arange(len(stamps)) * period

    def _first_jump(self, stamps: FloatArray, steps: FloatArray) -> tuple[int, _Jump | None]:
        """Where the first suspicious step is. Only a jump at 0 is described in full."""
        tolerance, period = self._tolerance_s, self.meter.period_s
        slack = self._spread_s + 2 * self._chunk_s
        if not self.meter.known:
            slack = max(slack, min(len(self._recent()) / self._rate_hz, _LONGEST_CHUNK_S))
        excess = self._excess(stamps, self._count)
        ahead = (excess > self._spread_s + tolerance) & (steps > period + tolerance / 2)
        # Chunks that are sent in a rush, each dated back from now, overlap without any loss.
        behind = (excess < -2 * tolerance - slack) & (steps < -2 * tolerance - slack)
        suspicious = ahead | behind
        even_step = self._even_step() if self._even else None
        if even_step:
            suspicious |= np.abs(steps - even_step) > _EVEN_S
        elif self._even and len(self._recent()) < 8:
            # Too few to know whether they are even: look again a little further on.
            suspicious[8:] = True
        at = int(np.argmax(suspicious)) if suspicious.any() else len(stamps)
        if at:
            return at, None
        if even_step and _is_whole(steps[0], even_step) and abs(steps[0]) > _EVEN_S:
            missing = stamps - self._last - np.arange(1, len(stamps) + 1) * even_step
            return 0, _Jump(missing, even_step / 2, self._samples(_PATIENCE_S / 2))
        if not (ahead[0] or behind[0]):
            return 1, None
        return 0, _Jump(excess, tolerance, self._samples(_PATIENCE_S + slack))

    def _even_step(self) -> float | None:
        """The step between stamps, if they come from a sample count and so show every loss."""
        steps = np.diff(self._recent()[-self._samples(_HISTORY_S) - 8 :])
        if len(steps) < 7 or steps[0] < 10 * _EVEN_S or np.ptp(steps) > _EVEN_S:
            return None
        return float(steps.mean())

    def _outcome(self, jump: _Jump, final: bool) -> Delivery:
        sign, patience = np.sign(jump.excess[0]), jump.patience
        excess = sign * jump.excess
        lowest = np.minimum.accumulate(excess)
        caught_up = np.flatnonzero(lowest <= jump.tolerance_s)
        no_better = lowest[:-patience] - lowest[patience:] < jump.tolerance_s / 4
        # A sender that stalls again while catching up gets no better, but is seen to hurry.
        half = max(1, patience // 2)
        hurrying = excess[:-half] - excess[half:] > self._spread_s + self._tolerance_s
        hurried = np.cumsum(np.concatenate([np.zeros(min(half, len(excess))), hurrying]))
        stuck = np.flatnonzero(no_better & (hurried[:-patience] == hurried[patience:]))
        if len(caught_up) and not (len(stuck) and stuck[0] + patience < caught_up[0]):
            self._cleared = self._count + int(caught_up[0]) + 1
            return Delivery(int(caught_up[0]) + 1)
        if len(stuck) or final:
            return Delivery(1, float(sign * lowest[stuck[0] if len(stuck) else -1]))
        return Delivery(0)

    def _close_block(self, length: int) -> None:
        recent, first = self._recent(), self._count - self._unblocked
        block = recent[len(recent) - self._unblocked :][:length]
        had_floor = bool(self._floors) and self.meter.known
        excess = self._excess(block, first)
        lowest = int(np.argmin(excess))
        point = (first + lowest, float(block[lowest]))
        if had_floor and excess[lowest] > self._tolerance_s:
            # A hole that hid in the jitter. One raised block may be only a busy computer.
            self._raised_blocks += bool(np.ptp(excess) <= self._spread_s + self._tolerance_s)
            if self._raised_blocks >= 2:
                self._overlooked_s = float(excess[lowest])
        else:
            self._raised_blocks = 0
            self._floors.append(point)
        self.meter.add(*point)
        self._unblocked -= length
        self._history = recent[-self._unblocked - self._samples(_HISTORY_S) - 8 :]
        self._learn(block)

    def _learn(self, block: FloatArray) -> None:
        self._spreads.append(float(np.ptp(block - np.arange(len(block)) * self.meter.period_s)))
        self._spread_s = statistics.median_high(self._spreads)
        self._even = self._even_step() is not None
        self._chunks.append(_chunk_length(self._history, 1 / self._rate_hz) / self._rate_hz)
        self._chunk_s = min(statistics.median_low(self._chunks), _LONGEST_CHUNK_S)
        if self.meter.known:
            least = max(SMALLEST_HOLE_S, 1.5 / self._rate_hz, self._chunk_s / 2)
            self._tolerance_s = least + 4 * self.meter.wander_s
        if self._overlooked_s is not None or self._spread_s > self._tolerance_s:
            self._gate_s = 0.0
        else:
            self._gate_s = 0.4 / self._rate_hz if self._even else self._tolerance_s / 2

    def _samples(self, seconds: float) -> int:
        return max(2, round(seconds * self._rate_hz))


def _is_whole(step: float, unit: float) -> bool:
    return abs(math.remainder(step, unit)) < 2 * _EVEN_S


def _chunk_length(stamps: FloatArray, period_s: float) -> int:
    """The sender's chunk length, if it stamps each chunk once and LSL spaces the rest."""
    breaks = np.flatnonzero(np.abs(np.diff(stamps) - period_s) > _EVEN_S)
    return int(np.median(np.diff(breaks))) if len(breaks) > 1 else 0
