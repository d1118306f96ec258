"""Power in the trained band that no source under the trained site could give.

The skull blurs a source, so it is largest at one electrode and falls off smoothly. A tremor, a
moving cable or a poor contact differs in size and sign from one electrode to the next, and a
Laplacian passes all of it. Such a signal shows in the rough patterns of the other electrodes, where
EEG is faint, and it moves there in step with the site.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.quality import limits
from bci_rt.quality.check import floored, typical_covariance

_TINY = 1e-12


class Stray(NamedTuple):
    #: An upper bound of its share of the site's power. It may pass 1.
    share: float
    #: Whether it is in the newest window too, and not only in the last few seconds.
    present: bool
    #: The row of the one electrode that it comes from, if it does.
    row: int | None


class StrayPower:
    """Follows one site in one band.

    Parameters
    ----------
    baseline : (n_steps, n_channels, n_terms)
        The band's periodogram terms in the baseline's clean windows, in µV.
    weights : (n_channels,)
        The site's spatial filter.
    distances_m : (n_channels,)
        From the site.
    used : (n_channels,)
        The sound channels that have a place. `can_tell` says whether they are enough.
    """

    def __init__(
        self, baseline: FloatArray, weights: FloatArray, distances_m: FloatArray, used: BoolArray
    ) -> None:
        self._weights = weights
        others = used & (distances_m > 0)
        # Neither the site's own electrode nor what all share says anything about the pattern.
        blind = np.eye(len(used))[:, others] @ null_space(np.ones((1, others.sum())))
        powers, patterns = np.linalg.eigh(typical_covariance(blind.T @ baseline))
        # The strongest patterns are smooth, and hold the person's other rhythms.
        rough = len(powers) - round(limits.STRAY_SMOOTH_SHARE * len(powers))
        site = weights @ baseline
        gain = weights @ weights
        slight = limits.STRAY_SLIGHT_SHARE * np.median(np.vecdot(site, site)) / gain
        powers = floored(powers) + slight + _TINY
        self._whiten = (blind @ patterns / np.sqrt(powers)).T
        self._views, self._rough = np.vstack([self._whiten, weights]), rough
        #: What a signal of random pattern adds to the site, for each unit in the rough patterns.
        self._unit = gain / np.sum(1 / powers[:rough])
        usual = self._moments(baseline)
        self._usual = usual.mean(axis=0)
        # The site's own rhythm may grow or fade, and any source under the site may join it.
        own = self._usual[-1, :rough]
        under = np.exp(-0.5 * (distances_m[:, None] / limits.STRAY_REACHES_M) ** 2)
        self._sources = np.column_stack([own, -own, self._whiten[:rough] @ under])
        # It starts full, so that the first windows weigh no more than later ones.
        self._recent = deque([self._usual] * limits.STRAY_STEPS, maxlen=limits.STRAY_STEPS)
        pools = np.array_split(usual, max(len(usual) // limits.STRAY_STEPS, 1))
        levels = [self._levels(pool.mean(axis=0)) for pool in pools]
        self._usual_levels = np.maximum(np.median(levels, axis=0), limits.STRAY_LEAST_LEVEL)

    @staticmethod
    def can_tell(baseline: FloatArray, used: BoolArray) -> bool:
        """Whether there are enough channels, and enough of the baseline to know their patterns."""
        return bool(used.sum() > limits.SMALL_CAP and len(baseline) >= limits.STRAY_STEPS)

    @property
    def risen_share(self) -> float:
        """The share of the site's power in the last few seconds that the baseline did not have."""
        site_uv2 = sum(moments[-1, -1] for moments in self._recent) / len(self._recent)
        return max(1 - float(self._usual[-1, -1] / (site_uv2 + _TINY)), 0)

    def _moments(self, terms: FloatArray) -> FloatArray:
        """The products of the whitened patterns and, last, the site."""
        both = self._views @ terms
        return both @ both.mT

    def _levels(self, moments: FloatArray) -> tuple[float, float]:
        """The power of the median rough pattern, and of the smooth ones."""
        rough = self._rough
        median = np.linalg.eigvalsh(moments[:rough, :rough])[rough // 2]
        return float(median), float(moments.diagonal()[rough:-1].mean())

    def update(self, terms: FloatArray) -> Stray:
        """Take the next window's terms, (n_channels, n_terms)."""
        self._recent.append(newest := self._moments(terms))
        pooled, rough = np.add.reduce(self._recent) / len(self._recent), self._rough
        site_uv2 = pooled[-1, -1] + _TINY
        level, smooth = self._levels(pooled) / self._usual_levels
        # A rhythm of the brain's raises the smooth patterns most, and the rough ones with them.
        room = max(smooth, 1)

        in_step = (pooled - self._usual)[-1, :rough]
        left = in_step - self._sources @ nnls(self._sources, in_step)[0]
        direction = left / np.sqrt(left @ left + _TINY)
        along, along_now = (direction @ m[:rough, :rough] @ direction for m in (pooled, newest))
        chance = limits.STRAY_CHANCE * room + limits.STRAY_CHANCE_SHARE * along
        chance += limits.STRAY_GROWTH_SHARE * rough * max(smooth - limits.STRAY_GROWTH_FACTOR, 0)
        # A source that was added has raised its pattern's power. One that has gone has not.
        risen = along - direction @ self._usual[:rough, :rough] @ direction
        coherent = limits.STRAY_ROOM * max(min(left @ left / site_uv2, risen) - chance, 0)
        # Noise of its own on every electrode is in step with nothing.
        scattered = limits.SCATTERED_ROOM * rough * max(level - limits.SCATTERED_FACTOR * room, 0)

        share = float(self._unit * (coherent + scattered) / site_uv2)
        present = bool(along_now > limits.STRAY_PRESENT_FACTOR * room or scattered > coherent)
        return Stray(share, present, self._culprit(in_step) if coherent > scattered else None)

    def _culprit(self, in_step: FloatArray) -> int | None:
        alone = self._whiten[: self._rough]
        likeness = (in_step @ alone) ** 2 / (
            np.vecdot(alone.T, alone.T) * (in_step @ in_step) + _TINY
        )
        row = int(likeness.argmax())
        return row if likeness[row] > limits.STRAY_ALONE_SHARE and self._weights[row] else None
