"""Noise on one electrode that is too small to be a fault, and large enough to earn a reward.

The other electrodes predict nearly all of a sound one's signal and none of its noise, so noise
shows in the residual long before it shows in the electrode's own power.
"""

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.quality import limits
from bci_rt.quality.check import floored, middle

_SHRINKAGE = 1e-3
_FITS_KEPT = 8


class Noise(NamedTuple):
    channel: str
    #: Whether it is beyond what a tense forehead gives.
    gross: bool


class _Fit(NamedTuple):
    """How the electrodes predict each other in one band."""

    #: Takes the channels to their residuals, (n_channels, n_channels).
    residual: FloatArray
    usual_power: FloatArray
    signal_power: float


class ResidualCheck:
    """Works on the terms of `StatsMeter`, in bands beside the trained one.

    Parameters
    ----------
    weights : (n_sites, n_channels)
        The spatial filter of each trained site.
    densities : (n_terms, n_bands)
        From `StatsMeter.densities`.
    """

    def __init__(self, weights: FloatArray, densities: FloatArray, labels: Sequence[str]) -> None:
        self._weights, self._labels = weights, labels
        self._shares = np.add.reduce(weights**2)
        self._counted = self._shares > limits.SLIGHT_WEIGHT_SHARE**2 * self._shares.max()
        self._terms = [np.flatnonzero(band) for band in densities.T]
        self._recent: deque[FloatArray] = deque(maxlen=limits.NOISE_POOLED_STEPS)
        self._gathered: deque[FloatArray] = deque(maxlen=limits.BASELINE_MOST_STEPS)
        self._baseline: FloatArray | None = None
        self._fits: dict[frozenset[int], list[_Fit]] = {}
        self._factor = limits.RESIDUAL_FACTOR
        #: The electrode whose noise is moving the signal now.
        self.noise: Noise | None = None

    def update(self, terms: FloatArray, faulty: Collection[int], *, in_baseline: bool) -> None:
        """Take one step's terms, (n_channels, n_terms). The ``faulty`` rows predict nothing."""
        self._recent.append(terms)
        if in_baseline:
            self._gathered.append(terms)
        if self._baseline is not None and len(self._recent) == self._recent.maxlen:
            without = frozenset(row for row in faulty if not self._counted[row])
            self.noise = self._find(np.array(self._recent), without)

    def end_baseline(self, allowance: float) -> None:
        """``allowance`` raises the limit after a short baseline."""
        if len(self._gathered) > limits.NOISE_POOLED_STEPS:
            self._baseline, self._fits = np.array(self._gathered), {}
            self._factor = limits.RESIDUAL_FACTOR * allowance
        self.clear_baseline()

    def clear_baseline(self) -> None:
        self._gathered.clear()

    def _find(self, recent: FloatArray, without: frozenset[int]) -> Noise | None:
        factor = self._factor**limits.RESIDUAL_STAY_POWER if self.noise else self._factor
        for _ in range(2):
            gain, added = self._rise(recent, without)
            found = (gain > factor) & (added > limits.RESIDUAL_MATTERS_SHARE) & self._counted
            if len(gain) > limits.SMALL_CAP:
                # If every electrode's residual has risen alike, no single one is to blame.
                found &= gain > limits.RESIDUAL_OVER_CAP * middle(gain)
            if not found.any():
                break
            if self._counted[worst := int(gain.argmax())]:
                row = int((gain * found).argmax())
                return Noise(self._labels[row], bool(gain[row] > limits.RESIDUAL_GROSS_FACTOR))
            # Its noise spoils the predictions of the others.
            without |= {worst}
        return None

    def _rise(self, recent: FloatArray, without: frozenset[int]) -> tuple[FloatArray, FloatArray]:
        """Each row's least rise over the bands: as a factor, and as a share of the signal."""
        if without not in self._fits:
            self._fits = {**dict([*self._fits.items()][-_FITS_KEPT:]), without: self._fit(without)}
        gains, shares = [], []
        for terms, fit in zip(self._terms, self._fits[without], strict=True):
            left = _power(fit.residual @ recent[..., terms])
            pooled = np.minimum(middle(left, 0), limits.RESIDUAL_NEWEST_ROOM * left[-1])
            gains.append(pooled / fit.usual_power)
            shares.append((pooled - fit.usual_power) * self._shares / fit.signal_power)
        return np.minimum.reduce(gains), np.minimum.reduce(shares)

    def _fit(self, without: frozenset[int]) -> list[_Fit]:
        assert self._baseline is not None
        used = [row for row in range(len(self._shares)) if row not in without]
        fits = []
        for terms in self._terms:
            band = self._baseline[..., terms]
            # Each step counts alike, so that a clench does not set the predictions.
            even = band[:, used] / np.sqrt(_power(band[:, used]).mean(axis=1))[:, None, None]
            covariance = np.einsum("sct,sdt->cd", even, even)
            residual = np.zeros((len(self._shares),) * 2)
            residual[np.ix_(used, used)] = residual_filters(covariance)
            signal = float(np.median(_power(self._weights @ band).sum(axis=1)))
            fits.append(_Fit(residual, np.median(_power(residual @ band), axis=0), signal))
        return fits


def residual_filters(covariance: FloatArray) -> FloatArray:
    """Takes channels with this covariance, (n, n), to what the others cannot predict of each."""
    powers, patterns = np.linalg.eigh(covariance)
    precision = patterns / (floored(powers) + _SHRINKAGE * powers.mean() + 1e-9) @ patterns.T
    return precision / np.diag(precision)[:, None]


def _power(terms: FloatArray) -> FloatArray:
    return np.vecdot(terms, terms) + 1e-12
