"""The 1/f background of a spectrum, and the rhythms that stand above it."""

from collections.abc import Callable

import numpy as np
from scipy.signal import find_peaks, periodogram, sosfreqz
from scipy.special import digamma

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.dsp.kernels import band_bins

#: The background is a straight line through these frequencies, in log power against log frequency.
RANGE_HZ = (2.0, 35.0)
#: Nearly everyone has rhythms here: alpha with its skirts, and beta.
_ALPHA_HZ, _RHYTHMS_HZ = (7.0, 14.0), (6.5, 26.0)
_LEAST_BINS = 6
_ROUNDS = 4
_PEAK_STEP_HZ = 0.1
#: A peak must stand out by this factor, and by this many standard errors of the spectrum.
_LEAST_HEIGHT, _LEAST_ERRORS = 1.5, 4.0
#: A person's spectrum counts half after this long, and dips by at most this, in natural logs.
_TRUSTED_S, _MOST_DIP = 3.0, 2.0
_TINY = 1e-30

#: Gives a spectrum at any frequencies, up to a factor.
Density = Callable[[FloatArray], FloatArray]


def usual_density(hz: FloatArray) -> FloatArray:
    """How EEG usually falls off after a spatial filter, up to a factor, in the shape of ``hz``."""
    return np.maximum(hz, 1) ** -1.25


def own_density(windows: FloatArray, seconds: float, rate_hz: float, sos: FloatArray) -> Density:
    """A person's own spectrum, up to a factor.

    It leans on `usual_density` as far as the windows are few, and never falls far below that: a
    filter that counted on silence somewhere would magnify whatever came there later.

    Parameters
    ----------
    windows : (n_windows, n_samples)
        Filtered signal, in µV.
    seconds
        How much signal the windows span, counting their overlap once.
    sos : (n_sections, 6)
        The filter that they came through, whose gain is undone.

    Returns
    -------
    A function of frequencies in Hz.
    """
    hz, density = _unfiltered(windows, windows.shape[1], rate_hz, sos)
    excess = np.log(density / usual_density(hz) + _TINY)
    excess = np.maximum(excess - np.median(excess), -_MOST_DIP) * seconds / (seconds + _TRUSTED_S)
    return lambda at: usual_density(at) * np.exp(np.interp(at, hz, excess))


def _unfiltered(
    windows: FloatArray, n_fft: int, rate_hz: float, sos: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The windows' mean spectrum as it was before ``sos``, where that let enough through."""
    hz, densities = periodogram(windows, rate_hz, "hann", n_fft)
    gain = np.abs(sosfreqz(sos, hz, fs=rate_hz)[1]) ** 2
    passed = gain > 0.1
    return hz[passed], densities.mean(axis=0)[passed] / gain[passed]


def fit_background(
    hz: FloatArray, density: FloatArray, rhythm_hz: tuple[float, float] | None = None
) -> tuple[float, float]:
    """Fit the 1/f background: log₁₀ density = offset − exponent × log₁₀ hz, over `RANGE_HZ`.

    Rhythms only add power, so what lies clearly above the line is left out, and it is fitted again.
    The engine, the session reports and the resting-state measures all use this fit, so a change to
    it changes ticks.

    Parameters
    ----------
    hz, density : (n_frequencies,)
        A spectrum that is averaged over several windows, in µV²/Hz.
    rhythm_hz
        A band to leave out of the first fit, as alpha always is.

    Returns
    -------
    The offset, in log₁₀ µV²/Hz at 1 Hz, and the exponent.
    """
    inside = (hz >= RANGE_HZ[0]) & (hz <= RANGE_HZ[1])
    x, y = np.log10(hz[inside]), np.log10(density[inside] + _TINY)
    kept = ~_within(hz[inside], _ALPHA_HZ)
    if rhythm_hz and (beside := kept & ~_within(hz[inside], rhythm_hz)).sum() >= _LEAST_BINS:
        kept = beside
    for _ in range(_ROUNDS):
        slope, offset = np.polyfit(x[kept], y[kept], 1)
        above = y - offset - slope * x
        kept = above <= 1.5 * np.sqrt(np.mean(np.minimum(above[kept], 0) ** 2) * 2) + 1e-9
    return float(offset), float(-slope)


def find_peak(
    windows: FloatArray,
    seconds: float,
    within_hz: tuple[float, float],
    rate_hz: float,
    sos: FloatArray,
) -> float | None:
    """The frequency of the clearest rhythm above the 1/f background.

    Parameters
    ----------
    windows : (n_windows, n_samples)
        Filtered signal, in µV.
    seconds
        How much signal the windows span, counting their overlap once.
    within_hz
        Where the peak is sought.
    sos : (n_sections, 6)
        The filter that the windows came through.

    Returns
    -------
    The frequency to 0.1 Hz, or None if no rhythm stands out.
    """
    n = windows.shape[1]
    hz, density = _unfiltered(windows, max(round(rate_hz / _PEAK_STEP_HZ), n), rate_hz, sos)
    offset, exponent = fit_background(hz, density)
    height = np.log(density + _TINY) - np.log(10**offset * hz**-exponent)
    # Overlapping Hann windows give about two independent spectra for each window's length.
    least = max(np.log(_LEAST_HEIGHT), _LEAST_ERRORS / np.sqrt(2 * seconds * rate_hz / n))
    peaks = find_peaks(height, height=least, prominence=least / 2)[0]
    peaks = peaks[_within(hz[peaks], within_hz)]
    return round(float(hz[peaks[height[peaks].argmax()]]), 1) if len(peaks) else None


class AboveBackground:
    """A band's power in one window, as a multiple of the background's there.

    One periodogram is too noisy to show its own peaks, so alpha, beta and the band are left out of
    the fit beforehand.
    """

    def __init__(
        self, band_hz: tuple[float, float], n_samples: int, rate_hz: float, sos: FloatArray
    ) -> None:
        """For windows of ``n_samples`` that came through the filter ``sos``, (n_sections, 6)."""
        own = band_bins(band_hz, n_samples, rate_hz)
        others = background_bins(band_hz, n_samples, rate_hz, sos)
        hz = np.concatenate([own, others])
        taper = np.hanning(n_samples + 1)[:-1, None]
        waves = np.exp(-2j * np.pi * np.outer(np.arange(n_samples), hz) / rate_hz) * taper
        self._waves = np.ascontiguousarray(waves / sosfreqz(sos, hz, fs=rate_hz)[1]).view(float)
        line = np.vander(np.log(hz), 2)
        self._n, self._fit = len(own), line[: len(own)] @ np.linalg.pinv(line[len(own) :])

    def __call__(self, signals: FloatArray) -> float:
        """The ratio, with the powers summed over ``signals``, (n_signals, n_samples) in µV."""
        power = np.abs((signals @ self._waves).view(complex)) ** 2 + _TINY
        # The mean of a periodogram's log lies below the log of its mean by Euler's constant.
        background = np.exp(np.log(power[:, self._n :]) @ self._fit.T - digamma(1))
        return float(power[:, : self._n].sum() / background.sum())


def background_bins(
    band_hz: tuple[float, float], n_samples: int, rate_hz: float, sos: FloatArray
) -> FloatArray:
    """The frequencies that `AboveBackground` fits, (n_bins,) in Hz; empty if they are too few."""
    hz = band_bins((RANGE_HZ[0], min(RANGE_HZ[1], 0.45 * rate_hz)), n_samples, rate_hz)
    step = rate_hz / n_samples
    rhythms = _within(hz, _RHYTHMS_HZ) | _within(hz, (band_hz[0] - step, band_hz[1] + step))
    hz = hz[~rhythms & (np.abs(sosfreqz(sos, hz, fs=rate_hz)[1]) ** 2 > 0.1)]
    # A line through one end alone could not be trusted at the other.
    spans = len(hz) >= _LEAST_BINS and hz[0] < _RHYTHMS_HZ[0] and hz[-1] > _RHYTHMS_HZ[1]
    return hz if spans else hz[:0]


def _within(hz: FloatArray, band_hz: tuple[float, float]) -> BoolArray:
    return (hz > band_hz[0] - 1e-6) & (hz < band_hz[1] + 1e-6)
