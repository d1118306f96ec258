"""Maximum-entropy spectra by Burg's method, for many signals at once."""

from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray

_STEP_HZ = 0.5
_TINY = 1e-300


def burg(signals: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Fit x[t] = Σ a[k] x[t − k] + noise to each signal, after removing its mean.

    Parameters
    ----------
    signals : (..., n_samples)
        In µV.
    order
        How many samples the model looks back.

    Returns
    -------
    ``a``, (..., order), and the variance of the noise in µV², (...).
    """
    forward = backward = signals - signals.mean(axis=-1, keepdims=True)
    a = np.zeros((*signals.shape[:-1], order))
    for m in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        k = (2 * np.vecdot(forward, backward) / (energy + _TINY))[..., None]
        forward, backward = forward - k * backward, backward - k * forward
        a[..., :m] -= k * a[..., :m][..., ::-1]
        a[..., m] = k[..., 0]
    energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
    return a, energy / (2 * forward.shape[-1])


class BurgPower:
    """Power in frequency bands, integrated from the Burg spectrum."""

    def __init__(self, bands: Sequence[tuple[float, float]], rate_hz: float, order: int) -> None:
        self._order = order
        counts = [max(1, round((high - low) / _STEP_HZ)) for low, high in bands]
        widths_hz = np.repeat(np.diff(bands).ravel() / counts, counts)
        starts_hz = [np.linspace(*b, n, endpoint=False) for b, n in zip(bands, counts, strict=True)]
        centres_hz = np.concatenate(starts_hz) + widths_hz / 2
        angles = np.outer(np.arange(1, order + 1), 2 * np.pi * centres_hz / rate_hz)
        self._cos, self._sin = np.cos(angles), np.sin(angles)
        self._sum = np.repeat(np.eye(len(bands)), counts, axis=0) * widths_hz[:, None] * 2 / rate_hz

    def __call__(self, signals: FloatArray) -> FloatArray:
        """The mean square in each band, (..., n_bands) in µV², of (..., n_samples) in µV."""
        a, noise = burg(signals, self._order)
        response = (1 - a @ self._cos) ** 2 + (a @ self._sin) ** 2
        return (noise[..., None] / (response + _TINY)) @ self._sum
