"""Following the day's resting level of a decoder's output, without labels."""

import math

import numpy as np

from bci_rt.core.arrays import FloatArray

#: The level is this quantile of the recent outputs. A mean would follow sustained imagery and
#: wash it out; a low quantile stays with rest until imagery fills most of the memory.
QUANTILE = 0.2
#: Between two kinds of imagery, rest lies in the middle.
MEDIAN = 0.5
#: A window with this many times the median power is an artifact.
LOUD = 6.0
_HANDOVER_S = 8.0


class RestLevel:
    """Starts at the calibration's level, and hands over to the day's own within half a minute."""

    def __init__(self, initial: float, memory_s: float, tick_s: float, quantile: float) -> None:
        self._initial, self._tick_s, self._quantile = initial, tick_s, quantile
        self._history = np.empty((2, round(memory_s / tick_s)))
        self._count = 0
        self.value = initial

    def learn(self, output: float, power: float) -> None:
        """Take in one window's output, and its power, by which artifacts are left out."""
        capacity = self._history.shape[1]
        if not capacity:
            return
        self._history[:, self._count % capacity] = output, power
        self._count += 1
        outputs, powers = self._history[:, : self._count]
        today = _quantile(outputs[powers <= LOUD * _quantile(powers, 0.5)], self._quantile)
        kept = math.exp(-self._count * self._tick_s / _HANDOVER_S)
        self.value = kept * self._initial + (1 - kept) * today


def _quantile(values: FloatArray, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])
