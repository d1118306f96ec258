"""Telling a change in the trained band from one in every band, or from an electrode's noise."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.engine.gate import MOST_KEPT, allowance
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.measures import Band
from bci_rt.engine.watch import Watch
from bci_rt.protocol.named_signal import LOGARITHMIC
from bci_rt.quality.evidence import middle
from bci_rt.quality.judge import STEP_S
from bci_rt.quality.residuals import Residuals, StrayRhythm
from bci_rt.quality.survey import WINDOW_S

_BANDS = ((1, 2), (4, 7), (10, 14), (15, 22), (23, 40))
#: A band this near the trained one, in hertz, shares its rise.
_GUARD_HZ = 1.5
#: With fewer, they would too often move together by chance.
_LEAST_FLANKS = 4
_POOLED = 7
#: Under this, the eyes are too often what an electrode's neighbours cannot predict.
_LOWEST_CLEAR_HZ = 4
#: All but one of the flanks must have moved by this factor.
_FACTOR = 1.8


def flanks_of(setup: Setup, watch: Watch) -> list["Flanks"]:
    """One for each side of each rewarded signal."""
    wanted: dict[tuple[tuple[str, ...], tuple[Band, ...], bool, bool], Band | None] = {}
    for signal in (signal for signal in setup.signals.values() if signal.role == "reward"):
        bands = _beside([signal.reach, signal.over_band if signal.measure == "ratio" else None])
        up = signal.direction == "up"
        if signal.measure == "asymmetry":
            sides = [(signal.channels, up, not up), (signal.against, not up, up)]
        else:
            falls = not up or signal.measure != "power"
            sides = [(signal.channels, True, falls), (signal.against, True, falls)]
        trained = signal.reach if up and signal.measure in LOGARITHMIC else None
        wanted |= {(sites, bands, rises, falls): trained for sites, rises, falls in sides}
    return [Flanks(setup, watch, *key, band) for key, band in wanted.items() if key[0] and key[1]]


def _beside(trained: Sequence[Band | None]) -> tuple[Band, ...]:
    """What ``trained`` leaves of the bands, in enough parts; or none, if it is too little."""
    parts = []
    for low, high in _BANDS:
        free = [
            hz
            for hz in range(low, high + 1)
            if all(hz < a - _GUARD_HZ or hz > b + _GUARD_HZ for a, b in filter(None, trained))
        ]
        runs = np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
        parts += [run for run in runs if len(run) > 1]
    while 1 < len(parts) < _LEAST_FLANKS and max(map(len, parts)) > 3:
        parts.sort(key=len)
        parts += np.array_split(parts.pop(), 2)
    return tuple((int(part[0]), int(part[-1])) for part in parts) * (len(parts) >= _LEAST_FLANKS)


class Flanks:
    """Follows the power of some sites beside the trained band, over the last two seconds."""

    def __init__(
        self,
        setup: Setup,
        watch: Watch,
        sites: Sequence[str],
        bands: Sequence[Band],
        rises: bool,
        falls: bool,
        trained: Band | None,
    ) -> None:
        """``rises`` and ``falls`` say which way a move of every band counts."""
        weights = [dict(setup.plan.sites[site]) for site in sites]
        self._weights = np.array([[site.get(i, 0.0) for i in watch.columns] for site in weights])
        self.label = " ".join(setup.label(next(iter(site))) for site in weights[:3])
        self._judge, self._rises, self._falls = watch.judge, rises, falls
        self._densities = watch.judge.surveyor.densities(bands)
        # In a common average of many, only the few that find blinks are worth the time.
        heavy = np.abs(self._weights).max(axis=0) > 0.1
        self._rows = [r for r, i in enumerate(watch.columns) if heavy[r] or i in setup.plan.context]
        self._names = [watch.labels[row] for row in self._rows]
        clear = [low >= _LOWEST_CLEAR_HZ for low, _high in bands]
        own = self._weights[:, self._rows]
        self._residuals = [Residuals(own, self._densities[:, clear])]
        if trained and (own < -0.1).any():
            inside = watch.judge.surveyor.densities([trained])
            self._residuals += [StrayRhythm(own, inside)] * bool(inside.any())
        self._recent: deque[FloatArray] = deque(maxlen=_POOLED)
        self._kept: deque[FloatArray] = deque(maxlen=MOST_KEPT)
        self._usual: FloatArray | None = None
        self._resume_at, self._factor = 0, _FACTOR
        self.moved = False

    @property
    def noisy(self) -> tuple[str, bool]:
        """The electrode whose own noise is moving the signal, or "", and whether it is gross."""
        for each in self._residuals:
            if each.culprit is not None:
                return self._names[each.culprit], each.gross
        return "", False

    def follow(self, *, keep: bool, spoilt: bool) -> None:
        """Take the judge's newest survey, if it has one. ``keep`` adds it to the baseline.

        The windows that hold a ``spoilt`` block are refused already, and are passed over.
        """
        judge = self._judge
        if spoilt:
            self._resume_at = judge.count + round(WINDOW_S / STEP_S)
        if judge.count < self._resume_at or judge.survey is None:
            return
        self._resume_at = judge.count + 1
        squares = np.add.reduce((self._weights @ judge.terms) ** 2)
        self._recent.append(squares @ self._densities + 1e-12)
        faulty = [place for place, row in enumerate(self._rows) if row in judge.faults]
        for each in self._residuals:
            each.follow(judge.terms[self._rows], faulty, keep=keep)
        if keep:
            self._kept.append(self._recent[-1])
        if self._usual is not None:
            gains = sorted((middle(np.array(self._recent), 0) / self._usual).tolist())
            # The newest survey must agree, or a moment's artifact would linger in the median.
            newest = float(np.log(self._recent[-1] / self._usual).mean())
            factor = self._factor**0.7 if self.moved else self._factor
            risen = gains[1] > factor and newest > np.log(factor) / 2
            fallen = gains[-2] < 1 / factor and newest < -np.log(factor) / 2
            self.moved = bool((self._rises and risen) or (self._falls and fallen))

    def settle(self) -> None:
        if self._kept:
            self._usual = np.median(self._kept, axis=0)
            self._factor = _FACTOR * allowance(len(self._kept) * STEP_S)
            for each in self._residuals:
                each.settle(allowance(len(self._kept) * STEP_S))
        self.forget()

    def forget(self) -> None:
        self._kept.clear()
        for each in self._residuals:
            each.forget()
