"""Noticing an amplifier that has hung, and sends its last buffer again and again."""

import numpy as np

from bci_rt.core.arrays import FloatArray

#: The longest buffer whose repetition is noticed. A recording that is played in a loop is longer.
_LONGEST_S = 2.5
#: EEG never repeats this much of itself exactly, on all channels.
_STRETCH_S, _LEAST_SAMPLES = 0.25, 16


class Repeats:
    def __init__(self, rate_hz: float, *, spares_tests: bool) -> None:
        """With ``spares_tests``, a signal that has repeated itself from the start passes."""
        self._stretch = 8 * max(round(_STRETCH_S * rate_hz), _LEAST_SAMPLES)
        self._longest = 8 * round(2 * _LONGEST_S * rate_hz)
        self._sums = b""
        self._fresh = 0 if spares_tests else self._longest + self._stretch

    def push(self, block_uv: FloatArray) -> bool:
        """Take the next samples, and say whether the newest have come twice before.

        Once would not do: a file that was joined from overlapping epochs has such copies.
        """
        sums = np.add.reduce(block_uv).tobytes()
        self._sums = (self._sums + sums)[-self._longest - self._stretch :]
        repeats = self._sums[:-8].count(self._sums[-self._stretch :]) >= 2
        if self._fresh >= self._longest + self._stretch:
            return repeats
        self._fresh = 0 if repeats else self._fresh + len(sums)
        return False
