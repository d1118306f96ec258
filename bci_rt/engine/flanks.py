"""Telling a change in the trained band from a change in every band."""

from collections import deque

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.engine.gate import MOST_KEPT, allowance
from bci_rt.engine.watch import Watch
from bci_rt.protocol.schema import Protocol
from bci_rt.trust.evidence import middle
from bci_rt.trust.judge import STEP_S
from bci_rt.trust.survey import WINDOW_S

_BANDS = ((1, 2), (4, 7), (10, 14), (15, 22), (23, 40))
#: A band this near the trained one, in hertz, shares its rise.
_GUARD_HZ = 1.5
_POOLED = 7
#: All but one of the flanks must have moved by this factor.
_FACTOR = 1.8


class Flanks:
    """Follows the trained signal's power beside the trained band, over the last two seconds."""

    def __init__(self, protocol: Protocol, watch: Watch, weights: FloatArray) -> None:
        """``weights`` has one for each of the watch's columns."""
        assert protocol.feature
        trained = [band for band in (protocol.feature.band, protocol.feature.over_band) if band]
        bands = [
            (low, high)
            for low, high in _BANDS
            if all(high < a - _GUARD_HZ or low > b + _GUARD_HZ for a, b in trained)
        ]
        self._judge, self._weights = watch.judge, weights
        self._densities = watch.judge.surveyor.densities(bands) if len(bands) > 2 else None
        self._falls = protocol.feedback.direction == "down" or len(trained) > 1
        self._recent: deque[FloatArray] = deque(maxlen=_POOLED)
        self._kept: deque[FloatArray] = deque(maxlen=MOST_KEPT)
        self._usual: FloatArray | None = None
        self._resume_at, self._factor = 0, _FACTOR
        self.moved = False

    def follow(self, *, keep: bool, spoilt: bool) -> None:
        """Take the judge's newest survey, if it has one. ``keep`` adds it to the baseline.

        The windows that hold a ``spoilt`` block are refused already, and are passed over.
        """
        judge = self._judge
        if spoilt:
            self._resume_at = judge.count + round(WINDOW_S / STEP_S)
        if judge.count < self._resume_at or judge.survey is None or self._densities is None:
            return
        self._resume_at = judge.count + 1
        self._recent.append((self._weights @ judge.terms) ** 2 @ self._densities + 1e-12)
        if keep:
            self._kept.append(self._recent[-1])
        if self._usual is not None:
            gains = sorted((middle(np.array(self._recent), 0) / self._usual).tolist())
            # The newest survey must agree, or a moment's artifact would linger in the median.
            newest = float(np.log(self._recent[-1] / self._usual).mean())
            factor = self._factor**0.7 if self.moved else self._factor
            risen = gains[1] > factor and newest > np.log(factor) / 2
            fallen = gains[-2] < 1 / factor and newest < -np.log(factor) / 2
            self.moved = bool(risen or (self._falls and fallen))

    def settle(self) -> None:
        if self._kept:
            self._usual = np.median(self._kept, axis=0)
            self._factor = _FACTOR * allowance(len(self._kept) * STEP_S)
        self.forget()

    def forget(self) -> None:
        self._kept.clear()
