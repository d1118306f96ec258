"""Telling 50 from 60 Hz, and taking both out of a short stretch of signal."""

import functools

import numpy as np

from bci_rt.core.arrays import FloatArray

MAINS_HZ = (50, 60)
#: An alias below this lies among the rhythms, and cannot be taken out without them.
_LOWEST_HZ = 30
_HARMONICS = (2, 3)
#: A line is this many times the power on either side of it.
LINE_RATIO = 3
#: In less signal than this, noise alone can stand out that far.
_LEAST_S = 10


def mains_frequencies(rate_hz: float) -> list[float]:
    """Where 50 and 60 Hz show at this rate: as themselves, or as aliases."""
    shown = (abs(hz - rate_hz * round(hz / rate_hz)) for hz in MAINS_HZ)
    return [hz for hz in shown if hz > _LOWEST_HZ]


def line_ratios(signal: FloatArray, rate_hz: float, line_hz: float) -> FloatArray:
    """Each channel's power at ``line_hz``, as a multiple of that on either side.

    ``signal`` is (n_channels, n_samples). The ratios are 0 if it is too short or too slow to tell,
    and for a flat or invalid channel.
    """
    from scipy.signal import welch

    if signal.shape[1] < (length := round(2 * rate_hz)) or line_hz >= rate_hz / 2:
        return np.zeros(len(signal))
    with np.errstate(all="ignore"):
        frequencies, power = welch(signal, rate_hz, nperseg=length)
        distance = np.abs(frequencies - line_hz)
        around = np.median(power[:, (distance > 1.2) & (distance < 5)], axis=1)
        return np.nan_to_num(power[:, distance < 0.3].max(axis=1) / around)


def shown_mains(signal: FloatArray, rate_hz: float, stated_hz: int) -> int:
    """The mains frequency that any channel of ``signal`` shows most, or ``stated_hz`` if none."""
    if signal.shape[1] < _LEAST_S * rate_hz:
        return stated_hz
    ratios = {hz: line_ratios(signal, rate_hz, hz).max(initial=0) for hz in MAINS_HZ}
    clearest = max(MAINS_HZ, key=ratios.__getitem__)
    return clearest if ratios[clearest] > LINE_RATIO else stated_hz


def without_mains(signal: FloatArray, rate_hz: float) -> FloatArray:
    """``signal``, (n_channels, n_samples), less the hum that fits it best."""
    waves, fit = _mains_model(signal.shape[1], rate_hz)
    return signal - (signal @ fit) @ waves


def deaf_to_mains(kernel: FloatArray, rate_hz: float) -> FloatArray:
    """A kernel, (n_samples, n_terms), that acts as ``kernel`` would after `without_mains`."""
    waves, fit = _mains_model(len(kernel), rate_hz)
    return kernel - fit @ (waves @ kernel)


@functools.lru_cache(maxsize=16)
def _mains_model(n: int, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """The waves, (n_waves, n), and what gives a signal's share of each, (n, n_waves)."""
    t = (np.arange(n) - (n - 1) / 2) / rate_hz
    overtones = [k * hz for hz in MAINS_HZ for k in _HARMONICS if k * hz < 0.48 * rate_hz]
    angle = 2 * np.pi * np.outer([*mains_frequencies(rate_hz), *overtones], t)
    steady = np.vstack([np.cos(angle), np.sin(angle)])
    # The ramps follow a supply that is a little off its frequency.
    waves = np.vstack([steady, steady * t / max(t[-1], 1e-9)])
    if 2 * len(waves) > n:
        waves = waves[:0]
    # An offset and a slope are fitted too, so that they are not mistaken for hum.
    return waves, np.linalg.pinv(np.vstack([waves, np.ones(n), t]), rcond=1e-6)[:, : len(waves)]
