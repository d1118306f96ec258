"""Noise on one electrode that is too small to be a fault, and large enough to earn a reward.

The other electrodes predict nearly all of a sound one's signal and none of its noise, so noise
shows in what is left over long before it shows in the electrode's own power.
"""

from collections import deque
from collections.abc import Collection

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.quality.evidence import middle

_POOLED = 7
_MOST_KEPT = 600
_SHRINKAGE = 1e-3
#: What is left over must have risen by this factor in every band, and by the second for a fault.
_FACTOR, _GROSS = 1.7, 3.0
#: The rise must also add this share to the signal's power in those bands, to change its decisions.
_MATTERS = 0.08
#: An electrode with less than this share of the largest weight only helps to predict the others.
_SLIGHT = 0.1
#: One band swings more than the least of several, so it needs this power of the factor, and more.
_STRAY_POWER, _STRAY_MATTERS = 3, 0.25


class Residuals:
    """Works on a survey's terms, (n_channels, n_terms), in bands beside the trained one."""

    def __init__(self, weights: FloatArray, densities: FloatArray) -> None:
        """``weights`` is (n_sites, n_channels), and ``densities`` (n_terms, n_bands)."""
        self._weights = weights
        self._shares = np.add.reduce(weights**2)
        self._counted = self._shares > _SLIGHT**2 * self._shares.max()
        self._terms = [np.flatnonzero(band) for band in densities.T]
        self._recent: deque[FloatArray] = deque(maxlen=_POOLED)
        self._kept: deque[FloatArray] = deque(maxlen=_MOST_KEPT)
        self._baseline: FloatArray | None = None
        self._fits: dict[frozenset[int], list[tuple[FloatArray, FloatArray, float]]] = {}
        self._factor = _FACTOR
        #: The row of the electrode whose noise is moving the signal now.
        self.culprit: int | None = None
        #: Whether that noise is beyond what a tense forehead gives.
        self.gross = False

    def follow(self, terms: FloatArray, faulty: Collection[int], *, keep: bool) -> None:
        """Take a survey. The ``faulty`` rows predict nothing; ``keep`` adds it to the baseline."""
        self._recent.append(terms)
        if keep:
            self._kept.append(terms)
        if self._baseline is not None and len(self._recent) == _POOLED:
            self._judge(np.array(self._recent), {r for r in faulty if not self._counted[r]})

    def _judge(self, recent: FloatArray, without: set[int]) -> None:
        factor = self._factor**0.6 if self.culprit is not None else self._factor
        self.culprit, self.gross = None, False
        for _ in range(2):
            gain, added = self._weigh(recent, frozenset(without))
            found = (gain > factor) & (added > _MATTERS) & self._counted
            if not found.any():
                return
            if self._counted[worst := int(gain.argmax())]:
                self.culprit = int((gain * found).argmax())
                self.gross = bool(gain[self.culprit] > _GROSS)
                return
            # Its noise spoils the predictions of the others.
            without.add(worst)

    def settle(self, allowance: float) -> None:
        """End the baseline. ``allowance`` raises the limit after a short one."""
        if len(self._kept) > _POOLED:
            self._baseline, self._fits = np.array(self._kept), {}
            self._factor = _FACTOR * allowance
        self.forget()

    def forget(self) -> None:
        self._kept.clear()

    def _weigh(self, recent: FloatArray, without: frozenset[int]) -> tuple[FloatArray, FloatArray]:
        """Each row's least rise over the bands: as a factor, and as a share of the signal."""
        if without not in self._fits:
            self._fits = {**dict([*self._fits.items()][-8:]), without: self._fit(without)}
        gains, shares = [], []
        for terms, (predict, usual, signal) in zip(self._terms, self._fits[without], strict=True):
            left = _power(predict @ recent[..., terms])
            # The newest survey must agree, or a moment's artifact would linger in the median.
            pooled = np.minimum(middle(left, 0), 1.6 * left[-1])
            gains.append(pooled / usual)
            shares.append((pooled - usual) * self._shares / signal)
        return np.minimum.reduce(gains), np.minimum.reduce(shares)

    def _fit(self, without: frozenset[int]) -> list[tuple[FloatArray, FloatArray, float]]:
        """For each band: the matrix for what is left over, its usual power, and the signal's."""
        assert self._baseline is not None
        used = [row for row in range(len(self._shares)) if row not in without]
        fits = []
        for terms in self._terms:
            band = self._baseline[..., terms]
            # Each survey counts alike, so that a clench does not set the predictions.
            even = band[:, used] / np.sqrt(_power(band[:, used]).mean(axis=1))[:, None, None]
            covariance = np.einsum("sct,sdt->cd", even, even)
            ridge = _SHRINKAGE * np.trace(covariance) / len(used) + 1e-9
            precision = np.linalg.inv(covariance + ridge * np.eye(len(used)))
            predict = np.zeros((len(self._shares),) * 2)
            predict[np.ix_(used, used)] = precision / np.diag(precision)[:, None]
            signal = float(np.median(_power(self._weights @ band).sum(axis=1)))
            fits.append((predict, np.median(_power(predict @ band), axis=0), signal))
        return fits


class StrayRhythm(Residuals):
    """The same in the trained band, for a neighbour that has a rhythm which no other electrode has.

    A Laplacian takes that for a rhythm under its centre.
    """

    def _judge(self, recent: FloatArray, without: set[int]) -> None:
        limit = self._factor**_STRAY_POWER * (0.6 if self.culprit is not None else 1)
        gain, added = self._weigh(recent, frozenset(without))
        gain *= self._counted & (self._weights.max(axis=0) <= 0) & (added > _STRAY_MATTERS)
        worst, self.culprit, self.gross = int(gain.argmax()), None, False
        if gain[worst] > limit:
            # A rhythm of the brain's is still there in the others, once this one is set aside.
            others = self._weigh(recent, frozenset({*without, worst}))[0]
            if others[self._counted].max() < min(gain[worst] ** 0.5, self._factor**2):
                self.culprit, self.gross = worst, bool(gain[worst] > _GROSS * limit)


def _power(terms: FloatArray) -> FloatArray:
    return np.vecdot(terms, terms) + 1e-12
