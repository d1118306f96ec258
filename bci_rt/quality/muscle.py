"""Clenches under a decoder: muscle on much of the cap, or far more on one electrode."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.protocol.signal import Gate
from bci_rt.quality import limits
from bci_rt.quality.check import LocalWindow
from bci_rt.quality.verdict import Verdict, artifact


class ClenchCheck:
    """A `Check` of power in the muscle band. ``length`` is the decoder's window, in samples."""

    def __init__(
        self, gate: Gate, labels: Sequence[str], neighbours: IntArray, rate_hz: float, length: int
    ) -> None:
        low_hz, high_hz = gate.muscle_band
        band_hz = min(low_hz, limits.MUSCLE_FROM_HZ), high_hz
        self._window = LocalWindow(band_hz, 4, neighbours, rate_hz, length)
        self._labels, self._factor = labels, gate.muscle_factor
        self._limit_uv2: FloatArray | None = None

    def measure(self, block_uv: FloatArray, score: float | None) -> FloatArray:
        """The mean square of each row of the `LocalWindow`, in µV²."""
        window_uv = self._window.push(block_uv)
        return np.vecdot(window_uv, window_uv) / window_uv.shape[1]

    def judge(self, measured: FloatArray) -> Verdict | None:
        if self._limit_uv2 is None:
            return None
        excess = (measured / self._limit_uv2).reshape(2, -1)
        widespread = (excess > 1).mean(axis=1).max() > limits.CLENCH_SHARE
        if widespread or excess.max() > limits.CLENCH_ALONE_ROOM:
            return artifact("muscle", self._labels[int(excess.argmax()) % len(self._labels)])
        return None

    def fitted(self, baseline: Sequence[FloatArray]) -> Self:
        fitted, usual = copy.copy(self), np.median(baseline, axis=0)
        fitted._limit_uv2 = np.maximum(self._factor * usual, usual + limits.CLENCH_LEAST_UV2)
        return fitted

    def restart(self) -> None:
        self._window.restart()
