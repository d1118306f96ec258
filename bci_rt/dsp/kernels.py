"""Band-power estimators, each written as a kernel.

A kernel K has shape (n_samples, n_terms). The power of the last n_samples of a signal y, as a
mean square in µV², is ``sum((y @ K) ** 2)``.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import sosfreqz

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.mains import mains_frequencies

#: Frequencies per tap in the design of the envelope filter.
_GRID = 16


def band_bins(band_hz: tuple[float, float], n_samples: int, rate_hz: float) -> FloatArray:
    """The frequencies of the periodogram's bins within the band, both edges included."""
    step = rate_hz / n_samples
    # The slack keeps the edge bins where a rate such as 500.6 Hz shifts them a little.
    first = max(1, np.ceil(band_hz[0] / step - 0.1))
    return np.arange(first, np.floor(band_hz[1] / step + 0.1) + 1) * step


def periodogram(
    band_hz: tuple[float, float], n_samples: int, rate_hz: float, shift_hz: float = 0.0
) -> FloatArray:
    """The Hann periodogram summed over the band's bins, each moved by ``shift_hz``."""
    taper = np.hanning(n_samples + 1)[:-1, None]
    bins = band_bins(band_hz, n_samples, rate_hz) + shift_hz
    angle = 2 * np.pi * np.outer(np.arange(n_samples), bins) / rate_hz
    scale = np.sqrt(2 / (n_samples * np.sum(taper**2)))
    return np.hstack([np.cos(angle), np.sin(angle)]) * taper * scale


def envelope(
    band_hz: tuple[float, float],
    n_samples: int,
    rate_hz: float,
    delay_s: float,
    sos: FloatArray,
    density: Callable[[FloatArray], FloatArray] | None = None,
) -> FloatArray:
    """The weighted complex FIR of Smetanin et al. (2020), for use after the filter ``sos``.

    The two together come as close as they can, by least squares, to the band's zero-phase analytic
    signal ``delay_s`` ago. That is on a signal of the spectrum ``density``, or else of a 1/f one.
    A sine at the band's centre reads its true power.
    """
    low, high = band_hz
    hz = np.fft.fftfreq(_GRID * n_samples, 1 / rate_hz)
    before = sosfreqz(sos, hz, fs=rate_hz)[1]
    # The target is a fourth-order Butterworth band-pass, run forwards and backwards.
    positive = np.maximum(hz, low / 100)
    detuning = (positive**2 - low * high) / (positive * (high - low))
    target = (hz > 0) / (1 + detuning**8) * np.exp(-2j * np.pi * hz * delay_s)
    spectrum = 1 / np.maximum(np.abs(hz), 1)
    if density:
        inside, own = np.abs(detuning) <= 1, density(np.abs(hz))
        spectrum = own * spectrum[inside].mean() / own[inside].mean()
    # The floor keeps the FIR from raising what the filter before it has removed, and mains.
    floor = np.full(len(hz), 1e-4 / high)
    for mains_hz in mains_frequencies(rate_hz) if density else ():
        floor[np.abs(np.abs(hz) - mains_hz) < 1] = 1 / high
    autocorrelation = np.fft.ifft(spectrum * np.abs(before) ** 2 + floor)[:n_samples].real
    wanted = np.fft.ifft(spectrum * target * before.conj())[:n_samples]
    centre_hz = (low + high) / 2
    turn = np.exp(2j * np.pi * centre_hz * np.arange(n_samples) / rate_hz)
    taps, leak = solve_toeplitz(autocorrelation, np.column_stack([wanted, turn.conj()])).T
    # With no response at the negative of the centre, a steady sine gives a steady envelope.
    taps = taps - leak * (taps @ turn) / (leak @ turn)
    gain = abs(taps @ turn.conj() * sosfreqz(sos, [centre_hz], fs=rate_hz)[1][0])
    taps = taps[::-1] * np.sqrt(2) / gain
    return np.column_stack([taps.real, taps.imag])


def response(kernel: FloatArray, hz: FloatArray, rate_hz: float) -> FloatArray:
    """The share of a sine's power that ``kernel`` reads, at each frequency, over all phases."""
    waves = np.exp(2j * np.pi * np.outer(hz, np.arange(len(kernel))) / rate_hz)
    return (np.abs(waves @ kernel) ** 2).sum(axis=1)
