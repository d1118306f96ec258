"""Band-power estimators, each written as a kernel.

A kernel K has shape (n_samples, n_terms). The power of the last n_samples of a signal y, as a
mean square in µV², is ``sum((y @ K) ** 2)``.
"""

import numpy as np

from bci_rt.core.arrays import FloatArray


def band_bins(band_hz: tuple[float, float], n_samples: int, rate_hz: float) -> FloatArray:
    """The frequencies of the periodogram's bins within the band, both edges included."""
    step = rate_hz / n_samples
    # The slack keeps the edge bins where a rate such as 500.6 Hz shifts them a little.
    first = max(1, np.ceil(band_hz[0] / step - 0.1))
    return np.arange(first, np.floor(band_hz[1] / step + 0.1) + 1) * step


def periodogram(band_hz: tuple[float, float], n_samples: int, rate_hz: float) -> FloatArray:
    """The Hann periodogram summed over the band's bins."""
    taper = np.hanning(n_samples + 1)[:-1, None]
    bins = band_bins(band_hz, n_samples, rate_hz)
    angle = 2 * np.pi * np.outer(np.arange(n_samples), bins) / rate_hz
    scale = np.sqrt(2 / (n_samples * np.sum(taper**2)))
    return np.hstack([np.cos(angle), np.sin(angle)]) * taper * scale


def envelope(
    band_hz: tuple[float, float], n_samples: int, rate_hz: float, delay_s: float
) -> FloatArray:
    """The complex FIR of Smetanin et al. (2020): an ideal one-sided band, delayed and made causal.

    It is scaled so that a sine at the band's centre reads its true power.
    """
    low, high = band_hz
    lag_s = np.arange(n_samples)[::-1] / rate_hz - delay_s
    shape = np.sinc((high - low) * lag_s)
    taps = shape * np.exp(1j * np.pi * (low + high) * lag_s) * np.sqrt(2) / shape.sum()
    return np.column_stack([taps.real, taps.imag])
