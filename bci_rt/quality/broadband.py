"""Telling a change in the trained band from one in every band, or from an electrode's noise."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.protocol.named_signal import Signal
from bci_rt.quality import limits
from bci_rt.quality.check import allowance, middle
from bci_rt.quality.electrodes.judge import ElectrodeJudge
from bci_rt.quality.residuals import Noise, ResidualCheck
from bci_rt.quality.verdict import Verdict, artifact

Band = tuple[float, float]
_MOST_NAMED = 3


class Side(NamedTuple):
    """Some sites of a rewarded signal, and how noise in all bands could earn a reward there."""

    sites: tuple[str, ...]
    #: The bands beside the trained ones.
    bands: tuple[Band, ...]
    #: Whether a rise of every band counts, and whether a fall does.
    rises: bool
    falls: bool


def rewarded_sides(signals: Iterable[Signal]) -> list[Side]:
    """Each side of each rewarded signal."""
    wanted = []
    for signal in (signal for signal in signals if signal.role == "reward"):
        bands = bands_beside(
            [signal.reach, signal.over_band if signal.measure == "ratio" else None]
        )
        up = signal.direction == "up"
        if signal.measure == "asymmetry":
            sides = [(signal.channels, up, not up), (signal.against, not up, up)]
        else:
            falls = not up or signal.measure != "power"
            sides = [(signal.channels, True, falls), (signal.against, True, falls)]
        wanted += [Side(sites, bands, rises, falls) for sites, rises, falls in sides]
    return [side for side in dict.fromkeys(wanted) if side.sites and side.bands]


def bands_beside(trained: Sequence[Band | None]) -> tuple[Band, ...]:
    """What ``trained`` leaves of the bands, in enough parts; or none, if it is too little."""
    parts, guard_hz = [], limits.BROADBAND_GUARD_HZ
    for low, high in limits.BROADBAND_BANDS_HZ:
        free = [
            hz
            for hz in range(low, high + 1)
            if all(hz < a - guard_hz or hz > b + guard_hz for a, b in filter(None, trained))
        ]
        runs = np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
        parts += [run for run in runs if len(run) > 1]
    while 1 < len(parts) < limits.BROADBAND_LEAST_BANDS and max(map(len, parts)) > 3:
        parts.sort(key=len)
        parts += np.array_split(parts.pop(), 2)
    if len(parts) < limits.BROADBAND_LEAST_BANDS:
        return ()
    return tuple((int(part[0]), int(part[-1])) for part in parts)


class BroadbandCheck:
    """Follows the power of one `Side` beside the trained band, over the last two seconds.

    It works on the spectra that ``judge`` has taken already.

    Parameters
    ----------
    weights
        For each site, the weight of each of the judge's channels, (n_channels,).
    labels : (n_channels,)
    context
        The rows of the channels that help to predict the weighted ones.
    """

    def __init__(
        self,
        judge: ElectrodeJudge,
        side: Side,
        weights: Mapping[str, Sequence[float]],
        labels: Sequence[str],
        context: Collection[int],
    ) -> None:
        self._judge, self._side = judge, side
        self._weights = np.array(list(weights.values()))
        self._verdict = artifact("broadband", *list(weights)[:_MOST_NAMED])
        self._densities = judge.meter.densities(side.bands)
        # In a common average of many, only the few that find blinks are worth the time.
        heavy = np.abs(self._weights).max(axis=0) > limits.SLIGHT_WEIGHT_SHARE
        self._rows = [row for row in range(len(labels)) if heavy[row] or row in context]
        own, names = self._weights[:, self._rows], [labels[row] for row in self._rows]
        clear = [low >= limits.RESIDUAL_LOWEST_HZ for low, _high in side.bands]
        self._residual = ResidualCheck(own, self._densities[:, clear], names)
        self._recent: deque[FloatArray] = deque(maxlen=limits.NOISE_POOLED_STEPS)
        self._baseline: deque[FloatArray] = deque(maxlen=limits.BASELINE_MOST_TICKS)
        self._usual: FloatArray | None = None
        self._resume_at, self._factor = 0, limits.BROADBAND_FACTOR
        #: Set for as long as nearly all the bands have moved.
        self.verdict: Verdict | None = None

    @property
    def noise(self) -> Noise | None:
        """The electrode whose own noise is moving the signal now, if there is one."""
        return self._residual.noise

    def update(self, *, in_baseline: bool, spoilt: bool) -> None:
        """Take the judge's newest spectra, if it has new ones.

        The windows that hold a ``spoilt`` block are refused already, and are passed over.
        """
        judge = self._judge
        if spoilt:
            self._resume_at = judge.steps + round(limits.STATS_WINDOW_S / limits.STEP_S)
        if judge.steps < self._resume_at or judge.stats is None:
            return
        self._resume_at = judge.steps + 1
        squares = np.add.reduce((self._weights @ judge.terms) ** 2)
        self._recent.append(squares @ self._densities + 1e-12)
        faulty = [place for place, row in enumerate(self._rows) if row in judge.faults]
        self._residual.update(judge.terms[self._rows], faulty, in_baseline=in_baseline)
        if in_baseline:
            self._baseline.append(self._recent[-1])
        if self._usual is not None:
            gains = sorted((middle(np.array(self._recent), 0) / self._usual).tolist())
            # The newest spectrum must agree, or a moment's artifact would linger in the median.
            newest = float(np.log(self._recent[-1] / self._usual).mean())
            factor = self._factor**limits.BROADBAND_STAY_POWER if self.verdict else self._factor
            risen = gains[1] > factor and newest > np.log(factor) / 2
            fallen = gains[-2] < 1 / factor and newest < -np.log(factor) / 2
            moved = (self._side.rises and risen) or (self._side.falls and fallen)
            self.verdict = self._verdict if moved else None

    def end_baseline(self) -> None:
        if self._baseline:
            room = allowance(len(self._baseline) * limits.STEP_S)
            self._usual = np.median(self._baseline, axis=0)
            self._factor = limits.BROADBAND_FACTOR * room
            self._residual.end_baseline(room)
        self.clear_baseline()

    def clear_baseline(self) -> None:
        self._baseline.clear()
        self._residual.clear_baseline()
