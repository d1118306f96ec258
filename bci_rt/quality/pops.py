"""Electrode pops under a decoder: sharp steps, which ring in every band that it reads."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.quality import limits
from bci_rt.quality.check import LocalWindow
from bci_rt.quality.verdict import Verdict, artifact


class PopCheck:
    """A `Check` that needs no baseline. ``length`` is the decoder's window, in samples."""

    def __init__(
        self, labels: Sequence[str], neighbours: IntArray, rate_hz: float, length: int
    ) -> None:
        low_hz, high_hz = limits.POP_BAND_HZ
        band_hz = low_hz, min(high_hz, 0.45 * rate_hz)
        self._labels, self._window = labels, LocalWindow(band_hz, 2, neighbours, rate_hz, length)

    def measure(self, block_uv: FloatArray, score: float | None) -> Verdict | None:
        size_uv = np.abs(self._window.push(block_uv))
        peak_uv = size_uv.max(axis=1)
        pops = peak_uv > np.maximum(limits.POP_CREST * size_uv.mean(axis=1), limits.POP_LEAST_UV)
        if not pops.any():
            return None
        return artifact("pop", self._labels[int((peak_uv * pops).argmax()) % len(self._labels)])

    def judge(self, measured: Verdict | None) -> Verdict | None:
        return measured

    def fitted(self, baseline: Sequence[Verdict | None]) -> Self:
        return self

    def restart(self) -> None:
        self._window.restart()
