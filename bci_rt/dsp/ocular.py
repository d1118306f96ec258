"""The H-infinity adaptive filter that takes eye artifacts out of EEG (Kilicarslan et al. 2016)."""

import numpy as np
from scipy.linalg import solve_triangular

from bci_rt.core.arrays import BoolArray, FloatArray

_GAMMA = 1.15
_INITIAL_P = 0.5
_DRIFT_AT_200_HZ = 1e-10
#: Past this, a channel holds a loose lead and not an eye movement, and the weights are frozen.
_RANGE_UV = 1500.0
_SAMPLES_PER_SOLVE = 128


class OcularFilter:
    """Subtracts from each channel its running fit to vertical EOG, horizontal EOG and a constant.

    Inputs must be finite and free of large offsets.
    """

    def __init__(self, n_channels: int, rate_hz: float) -> None:
        self._weights = np.zeros((3, n_channels))
        self._drift = _DRIFT_AT_200_HZ * (200 / rate_hz) ** 2
        # The upper triangle of the symmetric matrix P, which all channels share.
        self._p = (_INITIAL_P, 0.0, 0.0, _INITIAL_P, 0.0, _INITIAL_P)

    def __call__(self, eeg_uv: FloatArray, eog_uv: FloatArray) -> FloatArray:
        """Clean ``eeg_uv`` (n_channels, n_samples), given ``eog_uv`` (2, n_samples)."""
        cleaned = np.empty(eeg_uv.shape)
        for start in range(0, eeg_uv.shape[1], _SAMPLES_PER_SOLVE):
            part = np.s_[:, start : start + _SAMPLES_PER_SOLVE]
            cleaned[part] = self._clean(eeg_uv[part], eog_uv[part])
        return cleaned

    def _clean(self, eeg_uv: FloatArray, eog_uv: FloatArray) -> FloatArray:
        in_range = np.maximum(np.abs(eog_uv).max(axis=0), np.abs(eeg_uv).max(axis=0)) < _RANGE_UV
        gains = self._gains(eog_uv, in_range)
        references = np.vstack([eog_uv, np.ones(eog_uv.shape[1])]).T
        # Each output depends on the earlier ones through the weight updates. That is a triangular
        # system, which is solved for all channels at once in place of a loop over samples.
        errors = solve_triangular(
            references @ gains.T,
            eeg_uv.T - references @ self._weights,
            lower=True,
            unit_diagonal=True,
            check_finite=False,
        )
        self._weights += gains.T @ errors
        return errors.T

    def _gains(self, eog_uv: FloatArray, in_range: BoolArray) -> FloatArray:
        """How far each sample's error moves the weights, (n_samples, 3)."""
        c, q = 1 - _GAMMA**-2, self._drift
        vv, vh, v1, hh, h1, p11 = self._p
        gains = []
        # Plain floats are several times faster than NumPy at this size.
        for v, h, adapt in zip(*eog_uv.tolist(), in_range.tolist(), strict=True):
            if not adapt:
                gains.append((0.0, 0.0, 0.0))
                continue
            uv, uh, u1 = vv * v + vh * h + v1, vh * v + hh * h + h1, v1 * v + h1 * h + p11
            s = v * uv + h * uh + u1
            d = 1 + c * s
            # Dividing by d alone overshoots while P is large, in the first second.
            limit = max(d, s)
            gains.append((uv / limit, uh / limit, u1 / limit))
            k = c / d
            vv, vh, v1 = vv - k * uv * uv + q, vh - k * uv * uh, v1 - k * uv * u1
            hh, h1, p11 = hh - k * uh * uh + q, h1 - k * uh * u1, p11 - k * u1 * u1 + q
        self._p = (vv, vh, v1, hh, h1, p11)
        return np.array(gains)
