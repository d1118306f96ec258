"""Measures of the spectrum: relative power, typical frequencies, entropies and the 1/f part."""

from collections.abc import Sequence

import numpy as np

from bci_rt.analysis.eeg.bands import Band
from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.dsp import background

RANGE_HZ = (1.0, 70.0)
EXTENDED_ALPHA_HZ = (4.0, 15.0)
Q = 2
_ROUNDING_HZ = 1e-9
_FEWEST_FITTED_BINS = 8


def spectrum(epochs: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """Each epoch's Hann periodogram within `RANGE_HZ`.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)
        In µV.

    Returns
    -------
    The frequencies in Hz, (n_frequencies,), and the densities in µV²/Hz, (n_epochs, n_frequencies).
    """
    from scipy.signal import periodogram

    frequencies, power = periodogram(epochs, rate_hz, window="hann")
    inside = _between(frequencies, *RANGE_HZ)
    return frequencies[inside], power[:, inside]


def spectral_measures(
    frequencies: FloatArray, densities: FloatArray, bands: Sequence[Band]
) -> dict[str, FloatArray]:
    """Every measure of the spectrum's shape.

    Parameters
    ----------
    frequencies : (n_frequencies,)
        In Hz, evenly spaced.
    densities : (n_epochs, n_frequencies)
        In any unit, since each is scaled to sum to 1.
    bands
        The bands whose relative power is given.

    Returns
    -------
    Each measure's values, (n_epochs,): shares, frequencies in Hz, moments and entropies.
    """
    from scipy.special import entr

    p = densities / densities.sum(axis=1, keepdims=True)
    measures = {f"rp_{band.name}": _relative_power(frequencies, p, band) for band in bands}
    iaf = _quantile(frequencies, p * _between(frequencies, *EXTENDED_ALPHA_HZ), 0.5)
    mean = p @ frequencies
    moments = {k: (p * (frequencies - mean[:, None]) ** k).sum(axis=1) for k in (2, 3, 4)}
    return measures | {
        "median_frequency": _quantile(frequencies, p, 0.5),
        "iaf": iaf,
        "transition_frequency": _quantile(frequencies, p * (frequencies <= iaf[:, None]), 0.5),
        "spectral_edge_95": _quantile(frequencies, p, 0.95),
        "spectral_mean": mean,
        "spectral_variance": moments[2],
        "spectral_skewness": moments[3] / moments[2] ** 1.5,
        "spectral_kurtosis": moments[4] / moments[2] ** 2,
        "shannon_entropy": entr(p).sum(axis=1),
        "tsallis_entropy": (1 - (p**Q).sum(axis=1)) / (Q - 1),
        "renyi_entropy": np.log((p**Q).sum(axis=1)) / (1 - Q),
        "escort_tsallis_entropy": (1 - (p ** (1 / Q)).sum(axis=1) ** -Q) / (Q - 1),
    }


def aperiodic_measures(
    frequencies_hz: FloatArray, density: FloatArray, rate_hz: float
) -> dict[str, float]:
    """The exponent and offset of a spectrum's 1/f background, by `background.fit_background`.

    Parameters
    ----------
    frequencies_hz, density : (n_frequencies,)
        A mean spectrum in µV²/Hz.
    rate_hz
        The sampling rate.

    Returns
    -------
    The exponent, and the offset in log₁₀ µV²/Hz at 1 Hz. Both are NaN for a flat channel, or for
    epochs so short that too few frequencies are left to fit.
    """
    low_hz, high_hz = background.RANGE_HZ
    # Amplifiers' own filters bend the last fifth of the spectrum.
    inside = _between(frequencies_hz, low_hz, min(high_hz, 0.4 * rate_hz))
    offset = exponent = np.nan
    if inside.sum() >= _FEWEST_FITTED_BINS and density[inside].all():
        offset, exponent = background.fit_background(frequencies_hz[inside], density[inside])
    return {"aperiodic_exponent": exponent, "aperiodic_offset": offset}


def _between(frequencies: FloatArray, low_hz: float, high_hz: float) -> BoolArray:
    return (frequencies > low_hz - _ROUNDING_HZ) & (frequencies < high_hz + _ROUNDING_HZ)


def _relative_power(frequencies: FloatArray, p: FloatArray, band: Band) -> FloatArray:
    inside = _between(frequencies, band.low_hz, band.high_hz)
    if band.high_hz < frequencies[-1] - _ROUNDING_HZ:
        # A shared edge belongs to the higher band, so that adjoining bands add up to one.
        inside &= frequencies < band.high_hz - _ROUNDING_HZ
    return p[:, inside].sum(axis=1)


def _quantile(frequencies: FloatArray, power: FloatArray, share: float) -> FloatArray:
    """The frequency below which ``share`` of the power lies, each bin spread over its width."""
    cumulative = np.cumsum(power, axis=1)
    wanted = share * cumulative[:, -1]
    bins = (cumulative >= wanted[:, None]).argmax(axis=1)
    rows = np.arange(len(power))
    excess = (cumulative[rows, bins] - wanted) / power[rows, bins]
    return frequencies[bins] + (0.5 - excess) * (frequencies[1] - frequencies[0])
