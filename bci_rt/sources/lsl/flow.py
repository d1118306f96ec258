"""Samples on their way from a connection to the loop, with verdicts on their timing."""

import math
from collections.abc import Sequence
from time import perf_counter, sleep
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.quality.repeats import FillCheck
from bci_rt.sources.counters import SampleCounter
from bci_rt.sources.lsl.backlog import Backlog
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.sources.lsl.link import Link
from bci_rt.sources.lsl.timing.clock import StampClock
from bci_rt.sources.lsl.timing.continuity import Continuity, Delivery
from bci_rt.sources.lsl.timing.punctuality import Punctuality

#: How long samples after a suspicious jump wait for others that would explain it.
_LONGEST_HOLD_S = 1.2
_LOOKAHEAD_S = 30


class Pulled(NamedTuple):
    """Consecutive samples. The arrays are views that last until the next pull."""

    #: (n_samples, n_columns), in the stream's own type.
    samples: AnyArray
    #: As the sender gave them.
    stamps: FloatArray
    #: These samples do not follow on from the ones before.
    gap: bool
    #: Even the newest of them is more than ``stale_after`` behind the stream.
    late: bool


class Flow:
    """Reads a link, and delivers each sample once and in order."""

    def __init__(self, link: Link, rate_hz: float, stale_after: float) -> None:
        self.link = link
        self.clock = StampClock()
        self.continuity = Continuity(rate_hz)
        self.punctuality = Punctuality(rate_hz, stale_after)
        self.backlog = Backlog(link, rate_hz)
        self.delivered = self.gaps = 0
        #: How many samples the stream's own counter shows to be lost.
        self.lost = 0
        #: Whether the last pull gave all that was wanted, with nothing amiss.
        self.completed = False
        #: When a sample last came that could be delivered, by `time.perf_counter`.
        self.heard_at = perf_counter()
        #: The raw stamp of the last sample delivered or, before that, of the last received.
        self.stamp: float | None = None
        self._rate_hz = rate_hz
        self._local_clock = load_pylsl().local_clock
        self._unlearnt: Pulled | None = None
        self._observed = 0
        self._holding_since: float | None = None
        self._forced_hole_s: float | None = None
        #: The stamps jumped at the pull that is still to be learnt, lost samples or not.
        self._jumped = False
        self._counter = SampleCounter(rate_hz)
        self._counter_column: int | None = None
        self._fills: FillCheck | None = None

    def watch(self, eeg: Sequence[int], counter: int | None) -> None:
        """Look for losses in these columns too."""
        self._fills = FillCheck(eeg, self._rate_hz) if eeg else None
        self._counter_column = counter

    @property
    def waiting(self) -> int:
        return self.backlog.tail - self.backlog.head

    def pull(self, wanted: int, timeout_s: float) -> Pulled:
        backlog = self.backlog
        self._learn()
        backlog.compact()
        self.completed = False
        if self._holding_since is not None:
            if not self.drain() and self._read(1, timeout_s):
                self.drain()
            return self._deliver(wanted)
        # A tick waits for whatever follows the read, so the usual answer is prepared before it.
        stop, stamps = backlog.head + wanted, backlog.stamp_values
        usual = self._view(wanted, False, False)
        earliest, latest = self._expected_range(wanted)
        stale_at = self.punctuality.stale_at(self.delivered + wanted)
        if backlog.tail < stop:
            if self._fills:
                # The answer is not used: this brings the check into the processor's caches.
                self._fills.may_repeat(usual.samples)
            self._read(stop - backlog.tail, timeout_s)
        now = perf_counter()
        if backlog.tail < stop or now > stale_at or not earliest < stamps[stop - 1] < latest:
            return self._deliver(wanted)
        if self._breaks(usual.samples):
            return self._deliver(wanted)
        backlog.head, self.completed = stop, True
        self.delivered += wanted
        self.stamp, self.heard_at, self._unlearnt = stamps[stop - 1], now, usual
        return usual

    def drain(self) -> int:
        """Take all that liblsl holds: once the stream is lost, it hands out nothing more."""
        waiting = self.link.waiting()
        got = self.backlog.read(self.link, waiting, 0.0) if waiting else 0
        if got and not self.delivered:
            self._begin()
        return got

    def tidy(self) -> None:
        """The work that `pull` puts off."""
        self._learn()
        self.continuity.update_statistics()
        self.drain()
        if self.waiting or self.delivered == self._observed or self.stamp is None:
            return
        self._observed = self.delivered
        self.clock.observe(self.stamp, self._local_clock() - (perf_counter() - self.heard_at))
        if self.punctuality.observe(self.delivered, self.heard_at):
            self._forced_hole_s = 0.0

    def switch(self, link: Link) -> None:
        """Go on from another connection, with a gap. The backlog must be empty."""
        self._learn()
        self.link.close()
        self.link, self._forced_hole_s = link, math.inf
        self.clock.correct(link.correction() or 0.0)
        self.drain()

    def _deliver(self, wanted: int) -> Pulled:
        backlog, n, hole_s = self.backlog, min(self.waiting, wanted), None
        earliest, latest = self._expected_range(n)
        if n and not earliest < backlog.stamp_values[backlog.head + n - 1] < latest:
            n, hole_s = self._judge(wanted)
        if not n:
            return self._view(0, False, False)
        self._jumped = hole_s is not None
        gap = hole_s is not None and not self._is_delay(hole_s)
        breaks = self._breaks(self._view(n, False, False).samples)
        n = min([n, *filter(None, breaks)])
        if gap or 0 in breaks:
            missing = breaks.get(0, 0)
            self._mark_gap(hole_s if gap and hole_s is not None else missing / self._rate_hz)
            self.lost += missing
            gap, self._jumped = True, self._jumped or missing > 0
        self.delivered += n
        self.heard_at = perf_counter()
        late = self.heard_at > self.punctuality.stale_at(self.delivered)
        pulled = self._unlearnt = self._view(n, gap, late)
        backlog.head += n
        if math.isfinite(stamp := backlog.stamp_values[backlog.head - 1]):
            self.stamp = stamp
        return pulled

    def _breaks(self, samples: AnyArray) -> dict[int, int]:
        """Where the values themselves show a loss, and of how many samples if they say."""
        breaks = dict.fromkeys(self._fills.breaks(samples), 0) if self._fills else {}
        if self._counter_column is not None:
            breaks |= self._counter.breaks(samples[:, self._counter_column].tolist())
        return breaks

    def _is_delay(self, hole_s: float) -> bool:
        """Whether a jump in the stamps is short enough for the counter to be the judge of it."""
        return (
            0 <= hole_s < self._counter.longest_delay_s and not self.continuity.stamps_are_counted
        )

    def _mark_gap(self, hole_s: float) -> None:
        self.gaps += 1
        self.drain()
        self.clock.restart(hole_s)
        self.punctuality.skip(hole_s, self.delivered + self.waiting, perf_counter())

    def _view(self, n: int, gap: bool, late: bool) -> Pulled:
        rows = slice(self.backlog.head, self.backlog.head + n)
        return Pulled(self.backlog.samples[rows], self.backlog.stamps[rows], gap, late)

    def _expected_range(self, n: int) -> tuple[float, float]:
        """The raw stamps that the last of ``n`` samples may have, and need no judging."""
        if self._holding_since is not None or self._forced_hole_s is not None:
            return 0.0, 0.0
        earliest, latest = self.continuity.expected_range(n)
        return earliest / self.clock.scale, latest / self.clock.scale

    def _begin(self) -> None:
        stamps = self.backlog.stamps[: self.backlog.tail]
        self.clock.begin(stamps, self._rate_hz, self._local_clock())
        if self.stamp is None:
            # The first sample, not the last: a sender may run ahead of real time from the start.
            self.punctuality.observe(1, perf_counter())
        self.stamp = float(np.nan_to_num(stamps[-1]))

    def _read(self, n: int, timeout_s: float) -> int:
        if self.link.lost:
            sleep(0.0 if self.waiting else timeout_s)
            return 0
        return self.backlog.read(self.link, n, timeout_s)

    def _learn(self) -> None:
        if pulled := self._unlearnt:
            self._unlearnt = None
            self.continuity.accept(self._seconds(pulled.stamps), self._jumped)
            self._jumped = False
            if self._fills:
                self._fills.accept(pulled.samples)
            if self._counter_column is not None:
                self._counter.accept(pulled.samples[:, self._counter_column].tolist())

    def _seconds(self, stamps: FloatArray) -> FloatArray:
        return self.continuity.fill_missing(stamps * self.clock.scale)

    def _judge(self, wanted: int) -> Delivery:
        if self.stamp is None:
            self._begin()
        if self._forced_hole_s is not None:
            delivery, self._forced_hole_s = Delivery(1, self._forced_hole_s), None
        elif not (delivery := self._at_once(wanted)).n:
            self.drain()
            now = perf_counter()
            self._holding_since = self._holding_since or now
            overdue = now - self._holding_since > _LONGEST_HOLD_S
            enough = round(_LOOKAHEAD_S * self._rate_hz)
            final = overdue or self.link.lost or self.backlog.full or self.waiting >= enough
            if not (delivery := self._ask(enough, final)).n:
                return delivery
        self._holding_since = None
        return Delivery(min(delivery.n, wanted), delivery.hole_s)

    def _at_once(self, wanted: int) -> Delivery:
        """With a counter, no samples are held back to see whether a short jump is made up."""
        delivery = self._ask(wanted, final=False)
        if not delivery.n and self._counter.longest_delay_s:
            hasty = self._ask(wanted, final=True)
            return hasty if self._is_delay(hasty.hole_s or 0) else delivery
        return delivery

    def _ask(self, most: int, final: bool) -> Delivery:
        head = self.backlog.head
        stamps = self.backlog.stamps[head : head + min(most, self.waiting)]
        return self.continuity.judge(self._seconds(stamps), final=final)
