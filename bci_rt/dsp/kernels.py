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
    """The frequencies of the periodogram's bins in the band, with both edges: (n_bins,) in Hz."""
    step = rate_hz / n_samples
    # The slack keeps the edge bins where a rate such as 500.6 Hz shifts them a little.
    first = max(1, np.ceil(band_hz[0] / step - 0.1))
    return np.arange(first, np.floor(band_hz[1] / step + 0.1) + 1) * step


def periodogram(
    band_hz: tuple[float, float], n_samples: int, rate_hz: float, shift_hz: float = 0.0
) -> FloatArray:
    """The kernel of a Hann periodogram that is summed over the band's bins.

    Parameters
    ----------
    n_samples
        The window's length.
    shift_hz
        Moves every bin, as for a person's own peak.

    Returns
    -------
    (n_samples, 2 × n_bins): the cosines, and then the sines.
    """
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
    """The kernel of the weighted complex FIR envelope (Smetanin et al. 2020).

    With the filter before it, it comes as close as it can, by least squares, to the band's zero-
    phase analytic signal. A sine at the band's centre reads its true power.

    Parameters
    ----------
    n_samples
        The FIR's length.
    delay_s
        How long ago that analytic signal was, the delay of ``sos`` included.
    sos : (n_sections, 6)
        The filter that the signal has come through.
    density
        The signal's spectrum as a function of Hz, up to a factor; 1/f by default.

    Returns
    -------
    (n_samples, 2): the real and the imaginary taps, oldest sample first.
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


def group_delay_s(kernel: FloatArray, band_hz: tuple[float, float], rate_hz: float) -> float:
    """How late a kernel, (n_samples, n_terms), follows a band: its mean delay, weighted by gain.

    An `envelope` of a narrow band is later than the delay that was asked of it.
    """
    ages_s = np.arange(len(kernel))[::-1] / rate_hz
    waves = np.exp(2j * np.pi * np.outer(np.linspace(*band_hz, 17), ages_s))
    gains, moments = waves @ kernel, waves * ages_s @ kernel
    return float((moments * gains.conj()).real.sum() / (np.abs(gains) ** 2).sum())


def response(kernel: FloatArray, hz: FloatArray, rate_hz: float) -> FloatArray:
    """The share of a sine's power that a kernel reads, averaged over the sine's phase.

    Parameters
    ----------
    kernel : (n_samples, n_terms)
    hz : (n_frequencies,)

    Returns
    -------
    (n_frequencies,), where 1 is all of the power.
    """
    waves = np.exp(2j * np.pi * np.outer(hz, np.arange(len(kernel))) / rate_hz)
    return (np.abs(waves @ kernel) ** 2).sum(axis=1)
