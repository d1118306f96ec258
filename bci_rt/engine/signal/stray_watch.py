"""`StrayPower` and `OwnNoise` at work on each site where more power earns a reward."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.kernels import periodogram
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.measures import Band, Measure
from bci_rt.quality import limits
from bci_rt.quality.own_noise import OwnNoise, with_flanks
from bci_rt.quality.stray import StrayPower
from bci_rt.quality.verdict import Verdict, artifact


class _Site(NamedTuple):
    row: int
    label: str
    #: From `with_flanks`, and where the terms of each are.
    bands: Sequence[Band]
    terms: Sequence[slice]
    distances_m: FloatArray


class StrayWatch:
    """Looks four times a second, after the tick. It is the same in every arm of a study.

    Parameters
    ----------
    measures
        Those of the protocol's own signals.
    columns
        The source's column in each of the first of ``n_rows`` rows of a block.
    """

    def __init__(
        self, setup: Setup, measures: Sequence[Measure], columns: Sequence[int], n_rows: int
    ) -> None:
        plan, gate = setup.plan, setup.protocol.gate
        self._length = round(gate.window * setup.rate_hz)
        self._step, self._due = int(limits.STEP_S * setup.rate_hz), 0
        self._labels = [setup.label(i) for i in columns]
        self._placed = np.zeros(n_rows, dtype=bool)
        self._placed[: len(columns)] = [i in plan.context for i in columns]
        centres = [site[0][0] for site in plan.sites.values()]
        self._sites: list[_Site] = []
        self._kernel = np.empty((self._length, 0))
        for measure in measures if gate.enabled else ():
            if not (lever := measure.lever):
                continue
            bands, terms = with_flanks(_widened(lever.band)), []
            for band in bands:
                kernel = periodogram(band, self._length, setup.rate_hz)
                terms.append(slice(self._kernel.shape[1], self._kernel.shape[1] + kernel.shape[1]))
                self._kernel = np.hstack([self._kernel, kernel])
            for row in (row for row in lever.rows if centres[row] in plan.places):
                distances, here = np.ones(n_rows), plan.places[centres[row]]
                for k in np.flatnonzero(self._placed).tolist():
                    distances[k] = math.dist(plan.places[columns[k]], here)
                self._sites.append(_Site(row, setup.label(centres[row]), bands, terms, distances))
        self._checks: list[tuple[_Site, StrayPower, OwnNoise]] = []
        #: An upper bound of the stray share of a site's power, and the refusal if that is too much.
        self.share = 0.0
        self.verdict: Verdict | None = None

    def terms(self, meter: PowerMeter, samples: int) -> FloatArray | None:
        """Of the window that ends after ``samples``, (n_rows, n_terms), if a step is due."""
        if samples < self._due or not self._sites:
            return None
        self._due = samples + self._step
        return meter.newest(self._length) @ self._kernel

    def pass_over(self, samples: int) -> None:
        """Leave out every window that holds the block which ends after ``samples``."""
        self._due = samples + self._length

    def fitted(self, calm: FloatArray, sites: FloatArray, used: BoolArray) -> Self:
        """A copy that holds the ``used`` channels to ``calm``, the `terms` of clean windows.

        ``sites`` has the spatial filters, (n_sites, n_rows).
        """
        fitted, used = copy.copy(self), used & self._placed
        fitted._checks, fitted.share, fitted.verdict = [], 0.0, None
        for site in self._sites if StrayPower.can_tell(calm, used) else ():
            by_band, weights = [calm[..., band] for band in site.terms], sites[site.row]
            in_band = StrayPower(by_band[0], weights, site.distances_m, used)
            fitted._checks.append((site, in_band, OwnNoise(by_band, site.bands, weights, used)))
        return fitted

    def update(self, terms: FloatArray) -> None:
        """Take the `terms` of a window that no quicker check has refused."""
        self.share, self.verdict = 0.0, None
        for site, in_band, own_noise in self._checks:
            by_band = [terms[:, band] for band in site.terms]
            noise, rhythm = own_noise.update(by_band), in_band.update(by_band[0])
            for stray in (noise, rhythm):
                # Both bounds are generous, and what has not raised the site has earned nothing.
                share = min(stray.share, limits.STRAY_RISE_ROOM * in_band.risen_share)
                self.share = max(self.share, share)
                alone = stray is rhythm and stray.row is not None
                most = limits.STRAY_REFUSED_ALONE_SHARE if alone else limits.STRAY_REFUSED_SHARE
                if stray.present and share > 0 and stray.share > most:
                    self.verdict = artifact("movement", site.label)
                    if stray.row is not None:
                        self.verdict = artifact("noisy", self._labels[stray.row])


def _widened(band_hz: Band) -> Band:
    more_hz = max(limits.STRAY_LEAST_WIDTH_HZ - (band_hz[1] - band_hz[0]), 0) / 2
    return max(band_hz[0] - more_hz, 1), band_hz[1] + more_hz
