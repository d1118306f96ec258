"""Whitening a view's covariances, and keeping them centred as the day's signal changes."""

import math
from collections import deque
from statistics import median

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.decoding.views import View, delayed

#: Added to the diagonal, as a share of a typical channel's power. It keeps the empty directions
#: of a re-referenced or bridged cap from being blown up.
_LOADING = 1e-4
#: The calibration's covariance fades with this time constant, as the day's own fills in.
_HANDOVER_S = 10.0
_REFRESH_S = 2.0


def whitener(covariance: FloatArray) -> FloatArray:
    """The symmetric inverse square root."""
    values, vectors = np.linalg.eigh(covariance)
    loaded = np.maximum(values, 0) + _LOADING * np.median(np.diag(covariance)) + 1e-30
    return (vectors / np.sqrt(loaded)) @ vectors.T


class Recentring:
    """Whitens a view by the recent mean covariance, so that gains and mixing cancel out.

    It uses no labels (Zanini et al. 2018). Windows count alike whatever their power, and the
    scale is their median, so a loud one cannot take it over.
    """

    def __init__(self, view: View, memory_s: float, every_s: float) -> None:
        self.view = view
        self._memory_s, self._every_s = memory_s, every_s
        root = np.linalg.pinv(view.projection)
        initial = root @ root.T
        self._initial_power = float(np.trace(initial))
        self._initial = initial / self._initial_power
        self._mean = np.zeros_like(initial)
        self._powers: deque[float] = deque(maxlen=max(round(2 * memory_s / every_s), 1))
        self._count = 0

    def follow(self, bands: FloatArray, n: int) -> None:
        """Take in the last ``n`` samples of ``bands``. Call it once in ``every_s`` seconds."""
        view = self.view
        signal = delayed(bands[view.band], n, view.copies, view.delay)
        covariance = signal @ signal.T / n
        power = float(np.trace(covariance))
        if not power > 0:
            return
        self._count += 1
        self._powers.append(power)
        share = max(1 / self._count, -math.expm1(-self._every_s / self._memory_s))
        self._mean += share * (covariance / power - self._mean)
        if self._count % math.ceil(_REFRESH_S / self._every_s):
            return
        kept = math.exp(-self._count * self._every_s / _HANDOVER_S)
        scale = self._initial_power**kept * median(self._powers) ** (1 - kept)
        centre = (kept * self._initial + (1 - kept) * self._mean) * scale
        self.view = view.model_copy(update={"projection": whitener(centre)})
