"""What a file's timestamps say: its rate, its holes, and where a marker falls."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.sources.counters import GANGLION_TURNS, MOST_PER_PACKET, longest_delay_s

_COMMON_RATES_HZ = (
    100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000,
    2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384, 20_000,
)  # fmt: skip
#: Samples that come late and then catch up within this time were never lost.
_CATCH_UP_S = 10.0
#: Stamps that jitter cannot show a shorter hole, or a shorter step back.
_SHORTEST_HOLE_S, _SHORTEST_STEP_BACK_S = 0.03, 0.1
_SMOOTH_S = 2.0
_PIECE = 1 << 17


def rough_period(stamps: FloatArray) -> float:
    """The usual time between samples, which bursts and holes do not move."""
    if len(stamps) < 2:
        return 0.0
    steps = np.diff(stamps[:_PIECE])
    if _are_exact(steps):
        usual = np.median(steps)
        return float(steps[np.abs(steps - usual) < 0.4 * usual].mean())
    lag = max(1, min(len(stamps) // 8, 1024))
    stride = max(1, len(stamps) // 4096)
    spans = stamps[lag::stride] - stamps[: len(stamps) - lag : stride]
    # Bursts make spans jump between a few values, so the median alone would be off by one burst.
    usual = np.quantile(spans, 0.5, method="lower")
    return float(spans[np.abs(spans - usual) <= 0.3 * abs(usual)].mean()) / lag


def _are_exact(steps: FloatArray) -> bool:
    """Whether stamps were computed from the rate, perhaps rounded, and not read off a clock."""
    usual = float(np.median(steps)) if steps.size else 0.0
    if usual <= 0 or np.mean(steps < 0.6 * usual) > 0.0005 + 1 / steps.size:
        return False
    # Samples stamped as they are unpacked come in a quick run, and then there is a wait for more.
    waits = steps[steps > 1.5 * usual]
    if waits.size > 4 and np.median(waits) * waits.size > usual * steps.size:
        return False
    regular = steps[np.abs(steps - usual) < 0.4 * usual]
    rounded = np.unique(np.round(regular / usual, 2)).size <= 5
    return bool(rounded and regular.size > 0.9 * steps.size)


def rate_notes(timeline: "Timeline", rate_hz: float, source: str) -> list[str]:
    """A note if the stamps belie the rate that a file states."""
    measured = timeline.measured_rate_hz()
    if measured is None or abs(measured - rate_hz) <= 0.03 * rate_hz:
        return []
    return [
        _(
            "{source} should run at {rate_hz:g} Hz, but its timestamps give {measured:.1f} Hz. If "
            "they are right, say so with {rate}.",
            source=source,
            rate_hz=rate_hz,
            measured=measured,
            rate=Option("rate"),
        )
    ]


def counter_gaps(counts: FloatArray, timeline: "Timeline | None") -> list[int]:
    """Holes by a counter of samples or packets, which may wrap, or else by the stamps."""
    by_stamps = timeline.gaps if timeline else []
    if len(counts) < 3 or not np.isfinite(counts).all():
        return by_stamps
    starts = np.flatnonzero(np.diff(counts, prepend=np.nan))
    lengths = np.diff(starts)
    per_packet = int(np.median(lengths)) if lengths.size > 1 else 1
    if per_packet == 1:
        starts = np.arange(len(counts))
    elif per_packet > MOST_PER_PACKET or np.mean(lengths == per_packet) < 0.8:
        return by_stamps
    before, after = counts[starts[:-1]], counts[starts[1:]]
    usual = np.median((after - before)[:_PIECE])
    wraps = (before == counts.max()) & (after == counts.min())
    for last, first in GANGLION_TURNS if per_packet == 2 else ():
        wraps |= (before == last) & (after == first)
    skips = starts[1:][(after - before != usual) & ~wraps]
    if usual <= 0 or len(skips) > min(0.05 * len(counts), 0.3 * len(starts)):
        return by_stamps
    long = []
    if timeline and by_stamps:
        turn = len(np.unique(counts)) * per_packet
        limit_s = 0 if timeline.exact else longest_delay_s(turn, timeline.measured_rate_hz() or 1)
        long = [gap for gap in by_stamps if timeline.step_s(gap) > limit_s]
    return skips.tolist() + long


def column_values(read: Callable[[int, int], AnyArray], n_samples: int) -> FloatArray:
    """A whole column, read in pieces so that the others never fill the memory."""
    values = np.empty(n_samples)
    for start in range(0, n_samples, 1 << 14):
        stop = min(start + (1 << 14), n_samples)
        values[start:stop] = read(start, stop)
    return values


class Timeline:
    """The timestamps of a signal, in seconds, split at its holes."""

    def __init__(self, stamps: FloatArray) -> None:
        self._stamps = stamps
        self._period = rough_period(stamps)
        #: Whether each stamp is its sample's own time, rather than when a packet arrived.
        self.exact = _are_exact(np.diff(stamps[:_PIECE]))
        self.gaps = self._find_gaps() if self._period > 0 else []
        self._segments = list(pairwise([0, *self.gaps, len(stamps)]))

    def measured_rate_hz(self) -> float | None:
        """Samples per second between the holes; None if the stamps do not advance."""
        if self._period <= 0:
            return None
        longest = sorted(self._segments, key=lambda segment: segment[0] - segment[1])[:20]
        weights = [float(stop - start) ** 3 for start, stop in longest]
        periods = [self._fitted_period(start, stop) for start, stop in longest]
        return 1 / float(np.average(periods, weights=weights))

    def step_s(self, index: int) -> float:
        """How far a sample's stamp is from the one before, either way."""
        return float(abs(self._stamps[index] - self._stamps[index - 1]))

    def nominal_rate_hz(self, possible_hz: Sequence[float] = ()) -> float | None:
        """The rate that the amplifier was most likely set to; ``possible_hz`` comes first."""
        measured = self.measured_rate_hz()
        if measured is None:
            return None
        whole = (round(measured),) if self.exact else ()
        for rates, tolerance in (
            (possible_hz, 0.2),
            (whole, 1e-4),
            (_COMMON_RATES_HZ, 0.003 if self.exact else 0.012),
        ):
            nearest = min(rates, key=lambda rate: abs(rate - measured), default=0)
            if abs(nearest - measured) < tolerance * nearest:
                return float(nearest)
        return round(measured, 3)

    def samples_at(self, times: FloatArray) -> FloatArray:
        """The nearest sample to each time. A time in a hole falls on the first sample after it."""
        best, distance = np.zeros(len(times)), np.full(len(times), np.inf)
        for start, stop in self._segments:
            index = self._index_within(start, stop, times)
            away = np.maximum(0, np.maximum(-index, index - (stop - start - 1)))
            low = -np.inf if start == 0 else 0
            high = np.inf if stop == len(self._stamps) else stop - start
            best = np.where(away < distance, start + np.clip(index, low, high), best)
            distance = np.minimum(away, distance)
        return np.round(best)

    def _index_within(self, start: int, stop: int, times: FloatArray) -> FloatArray:
        """Where times fall in a segment, by stamps that are averaged to take their jitter out."""
        period = self._period if self._period > 0 else 1.0
        block = 1 if self.exact else max(1, min(round(_SMOOTH_S / period), stop - start))
        stamps = self._stamps[start : stop - (stop - start) % block]
        knots = stamps if block == 1 else stamps.reshape(-1, block).mean(axis=1)
        after = np.minimum(knots.searchsorted(times), len(knots) - 1)
        step = np.maximum(knots[after] - knots[after - 1], 1e-9) / block
        between = (after > 0) & (times <= knots[after])
        return (
            (after + 0.5) * block - 0.5 + (times - knots[after]) / np.where(between, step, period)
        )

    def _fitted_period(self, start: int, stop: int) -> float:
        if stop - start < 2:
            return self._period
        index = np.linspace(0, stop - start - 1, min(stop - start, 20_011)).astype(int)
        slope = float(np.polyfit(index, self._stamps[start + index] - self._stamps[start], 1)[0])
        return slope if 0.5 * self._period < slope < 2 * self._period else self._period

    def _find_gaps(self) -> list[int]:
        reach = int(min(max(_CATCH_UP_S / self._period, 2), _PIECE))
        gaps = []
        for start in range(0, len(self._stamps), _PIECE):
            first = max(start - reach, 0)
            found = self._gaps_in(self._stamps[first : start + _PIECE + reach], reach) + first
            gaps += found[(found >= start) & (found < start + _PIECE)].tolist()
        return gaps

    def _gaps_in(self, stamps: FloatArray, reach: int) -> AnyArray:
        """Loss is a deficit of samples that lasts: the least lateness ahead steps up for good."""
        period = self._period
        excess = np.diff(stamps) - period
        if _are_exact(np.diff(stamps)):
            return np.flatnonzero((excess > 0.6 * period) | (excess < -period)) + 1
        from scipy.ndimage import minimum_filter1d

        lateness = np.concatenate([[0], np.cumsum(excess)])
        hole_s = max(_SHORTEST_HOLE_S, 3 * period, 8 * _jitter_s(lateness, max(reach // 10, 1)))
        behind = minimum_filter1d(lateness, reach, mode="nearest", origin=(reach - 1) // 2)
        back = behind[:-1] - lateness[1:] > max(hole_s, _SHORTEST_STEP_BACK_S)
        lateness[1:] -= np.cumsum(excess * back)
        ahead = minimum_filter1d(lateness, reach, mode="nearest", origin=-(reach // 2))
        return np.flatnonzero(back | (np.diff(ahead) > hole_s)) + 1


def _jitter_s(lateness: FloatArray, block: int) -> float:
    """How much the least lateness in a second usually differs from that of the next."""
    floors = lateness[: len(lateness) // block * block].reshape(-1, block).min(axis=1)
    return float(np.median(np.abs(np.diff(floors)))) if len(floors) > 3 else 0.0
