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
from bci_rt.core.montage import place
from bci_rt.quality import limits
from bci_rt.quality.eyes import EyeModel, bump, spread

#: A blink's extent, in seconds from its peak.
SPAN_S = (-0.35, 0.55)
FEWEST_BLINKS = 3
_FEWEST_CHANNELS = 4
#: The eyes are learnt from windows of about a second, as in a session.
_LAGS = 18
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


def find_blinks(signal: Signal) -> Blinks | None:
    """The blinks of an unfiltered signal; None if its electrodes can't tell front from back."""
    from scipy.signal import find_peaks

    places = [place(label) for label in signal.labels]
    rows = [row for row, at in enumerate(places) if at]
    if len(rows) < _FEWEST_CHANNELS or signal.rate_hz < 30:
        return None
    step, places = signal.samples(limits.BLINK_LAG_S), [places[row] for row in rows]
    heights_uv = np.array([_bump_heights(signal, row)[::step] for row in rows])
    starts = np.arange(0, heights_uv.shape[1] - _LAGS, _LAGS // 3)
    windows = starts[:, None] + np.arange(_LAGS)
    windows = windows[signal.usable()[::step][windows].all(axis=1)]
    every = np.ones(len(rows), dtype=bool)
    eyes = EyeModel(heights_uv[:, windows].swapaxes(0, 1), places, every)
    if not (found := eyes.filter(every)):
        return None
    nothing = Blinks(*(np.empty(0, dtype=np.int64),) * 2)
    if not eyes.saw_blinks:
        return nothing
    trace = found.detector @ heights_uv
    faint_uv = max(limits.BLINK_FAINT_SD * spread(trace), limits.BLINK_FAINT_SHARE * eyes.size_uv)
    least_uv, apart = min(faint_uv, found.threshold_uv), limits.BLINK_S / limits.BLINK_LAG_S
    peaks = find_peaks(trace, height=least_uv, distance=apart)[0]
    sure = trace[peaks] > found.threshold_uv
    return (
        Blinks(peaks[sure] * step, peaks[~sure] * step) if sure.sum() >= FEWEST_BLINKS else nothing
    )


def _bump_heights(signal: Signal, row: int) -> FloatArray:
    """The height of a blink-shaped bump at each sample of one channel."""
    reach = signal.samples(limits.BLINK_SURROUND_S / 2)
    return _filtered(signal, row, bump(np.arange(-reach, reach + 1) / signal.rate_hz))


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
        signal.data_uv[:, start:stop] -= wiener @ _faded(smooth[:, start:stop], edge)
    del smooth
    smooth = _smoothed(signal, _FAINT_TOP_HZ)
    for start, stop in _within_runs(signal, maybe):
        signal.data_uv[:, start:stop] -= wiener @ _faded(smooth[:, start:stop], edge)


def _within_runs(signal: Signal, mask: BoolArray) -> list[Stretch]:
    return [
        (start + a, start + b)
        for start, stop in signal.runs
        for a, b in true_stretches(mask[start:stop])
    ]


def _smoothed(signal: Signal, top_hz: float) -> FloatArray:
    kernel = band_kernel(0, top_hz, signal.rate_hz, 5 / top_hz)
    return np.array([_filtered(signal, row, kernel) for row in range(len(signal.labels))])


def _around(peaks: IntArray, n_samples: int, rate_hz: float) -> BoolArray:
    mask = np.zeros(n_samples, dtype=bool)
    first, last = (round(edge * rate_hz) for edge in SPAN_S)
    for peak in peaks:
        mask[max(0, peak + first) : peak + last] = True
    return mask


def _filtered(signal: Signal, row: int, kernel: FloatArray) -> FloatArray:
    filtered = np.zeros(signal.data_uv.shape[1])
    for start, stop in signal.runs:
        filtered[start:stop] = zero_phase(signal.data_uv[row, start:stop], kernel)
    return filtered


def _above_ends(piece: FloatArray, edge: int) -> FloatArray:
    """A piece less the line through the means of its first and its last ``edge`` samples."""
    first, last = (end.mean(axis=1, keepdims=True) for end in (piece[:, :edge], piece[:, -edge:]))
    along = (np.arange(piece.shape[1]) - (edge - 1) / 2) / max(1, piece.shape[1] - edge)
    return piece - first - (last - first) * along


def _faded(piece: FloatArray, edge: int) -> FloatArray:
    """What stands above the line between a piece's ends, fading to nothing at both."""
    n = piece.shape[1]
    fade = np.minimum(1, np.minimum(np.arange(n), np.arange(n)[::-1]) / edge)
    return _above_ends(piece, edge) * np.sin(np.pi / 2 * fade) ** 2


def _covariance(smooth: FloatArray, stretches: list[Stretch], edge: int) -> FloatArray:
    bumps = (_faded(smooth[:, start:stop], edge) for start, stop in stretches)
    total = np.asarray(sum(bump @ bump.T for bump in bumps))
    return total / sum(stop - start for start, stop in stretches)
