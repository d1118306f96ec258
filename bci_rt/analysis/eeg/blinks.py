"""Finding blinks, and subtracting them without touching the signal between them.

On a cap with no electrode above the eyes, the component that holds the blinks also holds up to a
third of the posterior alpha. So each blink is subtracted on its own, by a multichannel Wiener
filter.
"""

from dataclasses import dataclass

import numpy as np

from bci_rt.analysis.eeg.filters import band_kernel, zero_phase
from bci_rt.analysis.eeg.signal import Signal, Stretch, true_stretches
from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.montage import position

#: A blink's extent, in seconds from its peak.
SPAN_S = (-0.35, 0.55)
FEWEST_BLINKS = 3
_FEWEST_CHANNELS = 4
#: The eyes' share of a channel falls off over this distance from the forehead, in metres.
_FOREHEAD, _REACH_M = np.array([0.0, 0.088, 0.0]), 0.06
_SEARCH_HZ, _SEARCH_RATE_HZ = (1.0, 7.0), 50
#: In standard deviations of the blink-free signal: what the search learns from, what is a blink,
#: and what may be one if it also reaches a share of the person's large blinks.
_CLEAR, _SURE, _FAINT, _LEAST_SHARE = 4.5, 3.5, 2.0, 0.25
#: The search's filter rings up to this share of a blink on either side of it.
_RINGING = 0.1
#: A blink's pattern must correlate this well with nearness to the eyes, and span these µV.
_LIKENESS, _LEAST_UV = 0.8, 40.0
_ROUNDS = 4
_SHRINKAGE = 0.003
#: What is subtracted ends at the first frequency or, for a faint bump, below the alpha band.
_TOP_HZ, _FAINT_TOP_HZ = 15.0, 6.0
#: Directions that blinks make less than this many times as strong are left alone.
_LEAST_GAIN = 1.2
_EDGE_S = 0.1


@dataclass(frozen=True)
class Blinks:
    """The samples at which blinks peak. There are none if they can't be told from the EEG."""

    peaks: IntArray
    #: Bumps of the same pattern that are either small blinks or large waves of the brain.
    faint: IntArray

    def during(self, signal: Signal) -> BoolArray:
        """Which samples belong to a blink."""
        return _around(self.peaks, signal.data_uv.shape[1], signal.rate_hz)

    def mean_uv(self, signal: Signal) -> FloatArray:
        """The mean blink over `SPAN_S`, less any drift: (n_channels, n_samples)."""
        first, last = map(signal.samples, SPAN_S)
        whole = [n for n in self.peaks if signal.run_around(n + first, n + last)]
        total = np.zeros((len(signal.labels), last - first))
        for peak in whole:
            total += signal.data_uv[:, peak + first : peak + last]
        return _above_ends(total, max(1, signal.samples(_EDGE_S))) / max(1, len(whole))


def _nearness_to_eyes(labels: list[str]) -> FloatArray:
    """Roughly each electrode's share of a blink; NaN for one with no known place."""
    places = [np.full(3, np.nan) if (xyz := position(name)) is None else xyz for name in labels]
    return np.exp(-np.linalg.norm(np.array(places) - _FOREHEAD, axis=1) / _REACH_M)


def find_blinks(signal: Signal) -> Blinks | None:
    """The blinks of an unfiltered signal; None if its electrodes can't tell front from back."""
    near = _nearness_to_eyes(signal.labels)
    rows = np.flatnonzero(np.isfinite(near))
    if rows.size < _FEWEST_CHANNELS or np.ptp(near[rows]) < 0.12 or signal.rate_hz < 30:
        return None
    step = max(1, int(signal.rate_hz // _SEARCH_RATE_HZ))
    slow = np.array([_filtered(signal, row, *_SEARCH_HZ)[::step] for row in rows.tolist()])
    usable = signal.usable()[::step]
    peaks, faint = _search(slow, usable, near[rows] - near[rows].mean(), signal.rate_hz / step)
    return Blinks(peaks * step, faint * step)


def subtract_blinks(signal: Signal, blinks: Blinks) -> None:
    """Take the blinks out of an unfiltered signal, in place."""
    from scipy.linalg import eigh

    during = blinks.during(signal)
    maybe = _around(blinks.faint, len(during), signal.rate_hz)
    length, edge = signal.samples(SPAN_S[1] - SPAN_S[0]), max(1, signal.samples(_EDGE_S))
    calm = [
        (first, min(first + length, stop))
        for start, stop in _within_runs(signal, ~during & ~maybe)
        for first in range(start, stop - length // 2, length)
    ]
    if not ((spans := _within_runs(signal, during)) and calm):
        return
    smooth = _smoothed(signal, _TOP_HZ)
    blinking, quiet = (_covariance(smooth, stretches, edge) for stretches in (spans, calm))
    floor = 1e-4 * np.trace(quiet) / len(quiet) * np.eye(len(quiet))
    gains, filters = eigh(blinking + floor, quiet + floor)
    weights = np.where(gains > _LEAST_GAIN, 1 - 1 / gains, 0)
    wiener = (quiet + floor) @ (filters * weights) @ filters.T
    for start, stop in spans:
        signal.data_uv[:, start:stop] -= wiener @ _bump(smooth[:, start:stop], edge)
    del smooth
    smooth = _smoothed(signal, _FAINT_TOP_HZ)
    for start, stop in _within_runs(signal, maybe):
        signal.data_uv[:, start:stop] -= wiener @ _bump(smooth[:, start:stop], edge)


def _within_runs(signal: Signal, mask: BoolArray) -> list[Stretch]:
    return [
        (start + a, start + b)
        for start, stop in signal.runs
        for a, b in true_stretches(mask[start:stop])
    ]


def _smoothed(signal: Signal, top_hz: float) -> FloatArray:
    return np.array([_filtered(signal, row, 0, top_hz) for row in range(len(signal.labels))])


def _search(
    slow: FloatArray, usable: BoolArray, guess: FloatArray, rate_hz: float
) -> tuple[IntArray, IntArray]:
    """From a guess at the pattern, learn the pattern and the quietest filter for it by turns."""
    from scipy.signal import find_peaks

    # The guess weighs only differences between electrodes, so the reference does not matter.
    weights, calm, apart = guess, usable, max(1, 0.3 * rate_hz)
    nothing = (np.empty(0, dtype=np.int64),) * 2
    for __ in range(_ROUNDS):
        trace = weights @ slow
        # The lowest quarter gives the standard deviation even under constant blinking.
        spread = np.quantile(np.abs(trace[calm]), 0.25) / 0.3186
        peaks = find_peaks(trace, height=spread, distance=apart)[0]
        peaks = peaks[np.argsort(-trace[peaks])]
        clear = int((trace[peaks] > _CLEAR * spread).sum())
        calm = usable & ~_around(peaks[:clear], len(usable), rate_hz)
        if peaks.size < FEWEST_BLINKS or not spread or calm.sum() < 2 * rate_hz:
            return nothing
        largest = peaks[: max(FEWEST_BLINKS, clear // 2)]
        pattern = slow[:, largest].mean(axis=1)
        noise = np.cov(slow[:, calm])
        noise += _SHRINKAGE * np.trace(noise) / len(noise) * np.eye(len(noise))
        weights = np.linalg.solve(noise, pattern)
    if clear < FEWEST_BLINKS or np.ptp(pattern) < _LEAST_UV:
        return nothing
    if np.corrcoef(pattern, guess)[0, 1] < _LIKENESS:
        return nothing
    heights = trace[peaks] / spread
    large = np.median(heights[: largest.size])
    sure = heights > max(_SURE, _RINGING * large)
    faint = ~sure & (heights > max(_FAINT, _LEAST_SHARE * large))
    return np.sort(peaks[sure]), np.sort(peaks[faint])


def _around(peaks: IntArray, n_samples: int, rate_hz: float) -> BoolArray:
    mask = np.zeros(n_samples, dtype=bool)
    first, last = (round(edge * rate_hz) for edge in SPAN_S)
    for peak in peaks:
        mask[max(0, peak + first) : peak + last] = True
    return mask


def _filtered(signal: Signal, row: int, low_hz: float, high_hz: float) -> FloatArray:
    kernel = band_kernel(low_hz, high_hz, signal.rate_hz, None if low_hz else 5 / high_hz)
    filtered = np.zeros(signal.data_uv.shape[1])
    for start, stop in signal.runs:
        filtered[start:stop] = zero_phase(signal.data_uv[row, start:stop], kernel)
    return filtered


def _above_ends(piece: FloatArray, edge: int) -> FloatArray:
    """A piece less the line through the means of its first and its last ``edge`` samples."""
    first, last = (end.mean(axis=1, keepdims=True) for end in (piece[:, :edge], piece[:, -edge:]))
    along = (np.arange(piece.shape[1]) - (edge - 1) / 2) / max(1, piece.shape[1] - edge)
    return piece - first - (last - first) * along


def _bump(piece: FloatArray, edge: int) -> FloatArray:
    """What stands above the line between a piece's ends, fading to nothing at both."""
    n = piece.shape[1]
    fade = np.minimum(1, np.minimum(np.arange(n), np.arange(n)[::-1]) / edge)
    return _above_ends(piece, edge) * np.sin(np.pi / 2 * fade) ** 2


def _covariance(smooth: FloatArray, stretches: list[Stretch], edge: int) -> FloatArray:
    bumps = (_bump(smooth[:, start:stop], edge) for start, stop in stretches)
    total = np.asarray(sum(bump @ bump.T for bump in bumps))
    return total / sum(stop - start for start, stop in stretches)
