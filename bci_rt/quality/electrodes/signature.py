"""Evidence that a cap still reads this person's EEG, whatever may have taken its place.

A head makes each electrode most like those beside it, in a pattern that differs little from day to
day. A cap that is off may have the EEG's size, slope and correlations, from noise that its channels
share, but it lacks that pattern. The pattern shows in the partial correlations, which neither an
electrode's gain nor a few strong sources such as the eyes can change much.
"""

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.montage import Place
from bci_rt.quality import limits
from bci_rt.quality.check import middle, typical_mean
from bci_rt.quality.electrodes.stats import StatsMeter, coordinates

_RIDGE = 0.03
_TINY = 1e-12


class Signature(NamedTuple):
    """How some of a cap's electrodes usually vary together."""

    #: Those electrodes, (n_rows,).
    rows: IntArray
    #: The mean of `SignatureMeter.covariances`, (3, n_rows, n_rows).
    covariances: FloatArray


class SignatureMeter:
    """Takes the terms of ``meter`` to covariances of a few electrodes, spread over the cap."""

    def __init__(self, meter: StatsMeter, rows: IntArray) -> None:
        self.rows = rows
        self._bands = [np.flatnonzero(b) for b in meter.densities(limits.SIGNATURE_BANDS_HZ).T]

    def covariances(self, terms: FloatArray) -> FloatArray:
        """Of both bands with each frequency weighed alike, of the slow one, and of the fast one.

        ``terms`` is (n_channels, n_terms), and the result (3, n_rows, n_rows).
        """
        own = terms[self.rows]
        slow, fast = (own[:, band] for band in self._bands)
        even = np.hstack([_evened(slow), _evened(fast)])
        return np.array([part @ part.T for part in (even, slow, fast)])

    def signature(self, steps: Sequence[FloatArray]) -> Signature | None:
        """None unless the ``steps``' `covariances` show a clear pattern, in both their halves."""
        if len(self.rows) < limits.SMALL_CAP or len(steps) < limits.FIRST_USUAL_STEPS:
            return None
        covariances = np.array(steps)
        first, second = (_pattern(half.mean(0)) for half in np.array_split(covariances[:, 0], 2))
        shared = float(first @ second)
        clear = shared > limits.SIGNATURE_LEAST_R**2 * len(first)
        steady = shared > limits.SIGNATURE_HALVES_R * np.sqrt((first @ first) * (second @ second))
        if not (clear and steady):
            return None
        return Signature(self.rows, np.array([typical_mean(c) for c in covariances.swapaxes(0, 1)]))


class SignatureCheck:
    """Holds the last two seconds against a `Signature`.

    Parameters
    ----------
    other_day
        Whether the signature is a calibration's. The cap is then not trusted until it has once
        matched.
    """

    def __init__(self, signature: Signature, *, other_day: bool) -> None:
        self._signature, self._other_day = signature, other_day
        self._recent: deque[FloatArray] = deque(maxlen=limits.SIGNATURE_STEPS)
        self._matched, self._risen_for = not other_day, 0
        self._leave_out(())

    def _leave_out(self, rows: Collection[int]) -> None:
        self._without = rows
        kept = np.flatnonzero([row not in rows for row in self._signature.rows])
        self._kept = np.s_[..., kept[:, None], kept]
        usual = self._signature.covariances[self._kept]
        self._pattern = _pattern(usual[0])
        powers, directions = np.linalg.eigh(usual[1:])
        # A cap whose channels add up to nothing has a direction with no power to compare.
        powers = np.maximum(powers, 0) + _RIDGE * middle(powers)[:, None] + _TINY
        self._whiten = directions / np.sqrt(powers)[:, None]

    def severity(self, covariances: FloatArray, faulty: Collection[int]) -> float:
        """From 1 up, the cap is not this person's EEG. ``covariances`` are the newest step's.

        A few ``faulty`` electrodes are left out, so that they do not condemn the others.
        """
        self._recent.append(covariances)
        if len(self._recent) < limits.SIGNATURE_STEPS:
            return 0.0
        rows = self._signature.rows
        without = [row for row in rows if row in faulty]
        if 3 * len(without) > len(rows) or len(rows) - len(without) < limits.SMALL_CAP:
            without = []
        if without != self._without:
            self._leave_out(without)
        pooled = (np.add.reduce(self._recent) / len(self._recent))[self._kept]
        severity = max(self._pattern_lost(pooled[0]), self._level_moved(pooled[1:]))
        self._matched |= severity < limits.MENDED_SHARE
        return severity if self._matched else severity / limits.MENDED_SHARE

    def _pattern_lost(self, covariance: FloatArray) -> float:
        now, usual = _pattern(covariance), self._pattern
        # The lesser of the correlation and the slope, so the pattern must be as strong as it was.
        kept = now @ usual / (np.sqrt(max(now @ now, usual @ usual) * (usual @ usual)) + _TINY)
        return float(1 - kept) / (1 - limits.SIGNATURE_KEPT_SHARES[self._other_day])

    def _level_moved(self, covariances: FloatArray) -> float:
        """By the median generalised eigenvalue. A rhythm or an artifact moves only a few."""
        whitened = self._whiten.mT @ covariances @ self._whiten
        slow, fast = np.log(np.maximum(middle(np.linalg.eigvalsh(whitened)), _TINY))
        # Muscle and closed eyes raise the fast band. A movement raises the slow one, but passes.
        factor = np.log(limits.SIGNATURE_LEVEL_FACTORS[self._other_day])
        lasted = self._risen_for >= limits.SIGNATURE_RISE_STEPS
        high = slow > factor * (limits.MENDED_SHARE if lasted else 1)
        self._risen_for = self._risen_for + 1 if high else 0
        risen = slow if lasted else 0
        return float(max(-slow, risen, -fast * limits.MENDED_SHARE) / factor)


def spread_rows(places: Sequence[Place | None]) -> IntArray:
    """At most `limits.SIGNATURE_CHANNELS` rows: of those nearest the crown, the farthest apart."""
    most = limits.SIGNATURE_CHANNELS
    at = coordinates(places)
    # The rim of a dense cap reads more muscle than brain.
    upper = np.argsort(-at[:, 2].round(6), kind="stable")[: max(most, 2 * len(at) // 3)]
    chosen = [0]
    apart = np.linalg.norm(at[upper, None] - at[upper], axis=2).round(6)
    while len(chosen) < min(most, len(upper)):
        nearest = apart[chosen].min(axis=0)
        nearest[chosen] = -1
        chosen.append(int(nearest.argmax()))
    return np.sort(upper[chosen])


def _evened(terms: FloatArray) -> FloatArray:
    """Cosines and then sines, (n_rows, n_terms), with a median power of 1 at each frequency."""
    parts = terms.reshape(len(terms), 2, -1)
    return (parts / np.sqrt(middle((parts * parts).sum(axis=1), 0) + _TINY)).reshape(terms.shape)


def _pattern(covariance: FloatArray) -> FloatArray:
    """Each pair's partial correlation, less what either electrode has with every other one.

    That is all that noise on every channel can give. The result is (n × (n - 1),).
    """
    n = len(covariance)
    size = np.sqrt(covariance.diagonal() + _TINY)
    precision = np.linalg.inv(covariance / size / size[:, None] + _RIDGE * np.eye(n))
    size = np.sqrt(precision.diagonal())
    partial = np.eye(n) - precision / size / size[:, None]
    totals = partial.sum(axis=0)
    own = (totals - totals.sum() / (2 * n - 2)) / (n - 2)
    return (partial - own - own[:, None])[~np.eye(n, dtype=bool)]
