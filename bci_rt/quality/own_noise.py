"""An upper bound of what an electrode's own noise adds to the trained band.

Noise that falls with frequency as EEG does can hide in the electrode's power. It shows in the
residual that the other electrodes cannot predict: in the band, under it and over it. A true rhythm
does not fill all three.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.quality import limits
from bci_rt.quality.check import typical_covariance
from bci_rt.quality.residuals import residual_filters
from bci_rt.quality.stray import Stray

Band = tuple[float, float]
_TINY = 1e-12


def with_flanks(band_hz: Band) -> tuple[Band, Band, Band]:
    """``band_hz``, and the bands under and over it that its rhythm does not spill into."""
    low, high = band_hz
    gap_hz, width_hz = limits.FLANK_HZ
    return (
        band_hz,
        (max(low // 3, 1), max(low - gap_hz, 1)),
        (high + gap_hz, high + gap_hz + width_hz),
    )


class OwnNoise:
    """Follows the electrodes of one site.

    Parameters
    ----------
    baseline : each (n_steps, n_channels, n_terms)
        The periodogram terms of each of ``bands`` in the baseline's clean windows, in µV.
    bands
        From `with_flanks`.
    weights : (n_channels,)
        The site's spatial filter.
    used : (n_channels,)
        The channels that predict each other.
    """

    def __init__(
        self,
        baseline: Sequence[FloatArray],
        bands: Sequence[Band],
        weights: FloatArray,
        used: BoolArray,
    ) -> None:
        self._rows = np.flatnonzero(used & (np.abs(weights) > limits.SLIGHT_WEIGHT_SHARE))
        self._weights, self._filters = weights, []
        for terms in baseline:
            filters = np.zeros((len(used), len(used)))
            filters[np.ix_(used, used)] = residual_filters(typical_covariance(terms[:, used]))
            self._filters.append(filters[self._rows])
        # Noise that falls as 1/f has the same power in each octave.
        octaves = np.array([np.log((high + 0.5) / (low - 0.5)) for low, high in bands])
        usual = np.log(self._residuals(baseline)).mean(axis=1)
        self._usual_uv2 = np.exp(usual)
        self._in_band_uv2 = self._usual_uv2 * (octaves[0] / octaves)[:, None]
        site = weights @ baseline[0]
        most = limits.OWN_NOISE_STEPS
        self._site_uv2 = deque([float(np.median(np.vecdot(site, site)))] * most, maxlen=most)
        self._recent = deque([np.zeros(usual.shape)] * most, maxlen=most)

    def _residuals(self, terms: Sequence[FloatArray]) -> FloatArray:
        """Their powers, (n_bands, ..., n_rows)."""
        left = (filters @ band for filters, band in zip(self._filters, terms, strict=True))
        return np.array([np.vecdot(each, each) for each in left]) + _TINY

    def update(self, terms: Sequence[FloatArray]) -> Stray:
        """Take the next window's terms in each band, (n_channels, n_terms)."""
        gain, site = self._residuals(terms) / self._usual_uv2, self._weights @ terms[0]
        # So that neither a moment's artifact nor a moment's lull outweighs the other windows.
        most = limits.OWN_NOISE_MOST_FACTOR
        self._recent.append(np.log(np.clip(gain, 1 / most, most)))
        self._site_uv2.append(float(site @ site))
        pooled = np.exp(np.add.reduce(self._recent) / len(self._recent))
        noise_uv2 = ((pooled - limits.OWN_NOISE_FACTOR) * self._in_band_uv2).min(axis=0)
        added_uv2 = np.maximum(noise_uv2, 0) * self._weights[self._rows] ** 2
        if not added_uv2.any():
            return Stray(0.0, False, None)
        usual_uv2 = float(np.median(self._site_uv2)) + _TINY
        worst = int(added_uv2.argmax())
        present = gain[:, worst].min() > limits.OWN_NOISE_PRESENT_FACTOR
        share = limits.OWN_NOISE_ROOM * float(added_uv2.sum()) / usual_uv2
        return Stray(share, bool(present), int(self._rows[worst]))
