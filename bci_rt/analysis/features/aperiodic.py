"""The 1/f part of a spectrum: log₁₀ power = offset − exponent × log₁₀ frequency."""

import numpy as np

from bci_rt.core.arrays import FloatArray

#: Clear of the high-pass below, and of the mains above.
RANGE_HZ = (2.0, 40.0)
_FEWEST_BINS = 8
#: A bin this many standard deviations above the line belongs to a peak.
_PEAK = 2.0
_ROUNDS = 10


def aperiodic_fit(frequencies: FloatArray, density: FloatArray, top_hz: float) -> dict[str, float]:
    """Of one mean spectrum in µV²/Hz, up to ``top_hz``. The offset is the line's value at 1 Hz."""
    inside = (frequencies >= RANGE_HZ[0]) & (frequencies <= min(RANGE_HZ[1], top_hz))
    # Bins of 1 Hz: the logarithm of a noisy estimate is biased downward.
    bins = np.unique(np.floor(frequencies[inside] + 1e-9), return_inverse=True)[1]
    sums = [np.bincount(bins, weights) for weights in (None, frequencies[inside], density[inside])]
    slope = offset = np.nan
    if sums[0].size >= _FEWEST_BINS and (sums[2] > 0).all():
        x, y = np.log10(sums[1] / sums[0]), np.log10(sums[2] / sums[0])
        slope, offset = _line_under_peaks(x, y)
    return {"aperiodic_exponent": -float(slope), "aperiodic_offset": float(offset)}


def _line_under_peaks(x: FloatArray, y: FloatArray) -> FloatArray:
    line = np.polyfit(x, y, 1)
    # Neighbouring bins differ by noise alone, except on the few flanks of peaks.
    noise = max(np.median(np.abs(np.diff(y - np.polyval(line, x)))) / 0.954, 1e-3)
    for _ in range(_ROUNDS):
        above = y - np.polyval(line, x)
        kept = above <= max(_PEAK * noise, np.median(above))
        line = np.polyfit(x[kept], y[kept], 1)
    return line
