"""Columns that count samples or tell the time: knowing one by its values, and what it proves."""

import math

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.sources.labels import Role

_LEAST_SAMPLES = 20
#: Some programs count what they send, not what was measured, so a longer pause is a gap anyway.
_LONGEST_DELAY_S = 5.0
#: A counter may step once for each packet, as a Muse's does every 12 samples.
MOST_PER_PACKET = 64
#: OpenBCI's Ganglion counts pairs of samples 0, 101...200 or, with newer firmware, 100...199.
GANGLION_TURNS = ((0, 101), (199, 100))


def evident_role(values: AnyArray, rate_hz: float | None) -> Role | None:
    """What a column's values show it to be, if no electrode could give them."""
    values = values[np.isfinite(values)].astype(np.float64)
    if len(values) < _LEAST_SAMPLES or np.abs(values).max() > 1e20:
        return None
    steps = np.diff(values)
    usual, whole = float(np.median(steps)), not np.any(values % 1)
    if whole and usual in (1, 2) and np.mean(steps == usual) > 0.9:
        return "counter"
    if np.mean(steps >= 0) > 0.97 and steps.any():
        per_s = np.sort(steps)[: -1 - len(steps) // 50].mean() * (rate_hz or 0)
        in_ms = rate_hz and np.mean(np.abs(steps - 1000 / rate_hz) <= whole + 1e-3) > 0.9
        if values.min() > 5e8 or 0.5 < per_s < 2 or (in_ms and usual > 0):
            return "time"
    codes = values[values != 0]
    if whole and 0 < len(codes) < len(values) / 10 and codes.min() > 0:
        return "trigger"
    return None


def longest_delay_s(turn: float, rate_hz: float) -> float:
    """The longest jump in the timestamps that an unbroken counter proves to be no loss.

    A counter that starts over every ``turn`` samples cannot show the loss of whole turns.
    """
    return min(0.75 * turn / rate_hz, _LONGEST_DELAY_S)


class SampleCounter:
    """Follows a live counter. It is believed only while it mostly steps evenly."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last = math.nan
        self._step = 0.0
        self._top = -math.inf
        #: How many samples have one count, and how many have had the last one so far.
        self._per_packet = self._held = 1
        #: Recent even steps, less 20 for each uneven one.
        self._credit = 0

    @property
    def longest_delay_s(self) -> float:
        if self._credit < _LEAST_SAMPLES:
            return 0.0
        return longest_delay_s(self._turn(self._top) / self._step * self._per_packet, self._rate_hz)

    def breaks(self, counts: list[float]) -> dict[int, int]:
        """For each of the next samples that does not follow on, how many are missing before it."""
        if self._credit < _LEAST_SAMPLES or self._is_plain(counts):
            return {}
        found, top = {}, self._top
        for index, (before, count) in enumerate(zip([self._last, *counts], counts, strict=False)):
            top = max(top, before)
            if not self._follows(before, count, top) and math.isfinite(count - before):
                ahead = count - before + (self._turn(top) if count < before else 0)
                found[index] = max(round(ahead / self._step) - 1, 0) * self._per_packet
        return found

    def accept(self, counts: list[float]) -> None:
        most = 10 * _LEAST_SAMPLES
        if self._credit > 0 and self._is_plain(counts):
            self._credit = min(self._credit + len(counts), most)
            self._last, self._top = counts[-1], max(self._top, counts[-1])
            return
        for count in counts:
            if count == self._last:
                self._held += 1
            else:
                self._end_packet()
            stuck = self._held > 2 * self._per_packet
            if self._follows(self._last, count, self._top) and not stuck:
                self._credit = min(self._credit + 1, most)
            else:
                self._credit = max(self._credit - 20, 0)
                if not self._credit and 0 < count - self._last < math.inf:
                    self._step = count - self._last
            self._last, self._top = count, max(self._top, count)

    def _end_packet(self) -> None:
        if self._held <= MOST_PER_PACKET and self._credit < _LEAST_SAMPLES:
            self._per_packet = self._held
        self._held = 1

    def _turn(self, top: float) -> float:
        """How far the count goes before it starts over."""
        return 100 if self._per_packet == 2 and top in (199, 200) else top + self._step

    def _is_plain(self, counts: list[float]) -> bool:
        return self._per_packet == 1 and counts[-1] - self._last == len(counts) * self._step

    def _follows(self, before: float, count: float, top: float) -> bool:
        if self._per_packet > 1 and (count == before or (before, count) in GANGLION_TURNS):
            return True
        starts_over = before == top and count < before and count <= self._step
        # A 32-bit float cannot count past 2**24 in ones.
        coarse = before >= 2**24 and 0 <= count - before <= before / 2**22
        return self._step > 0 and (count - before == self._step or starts_over or coarse)
