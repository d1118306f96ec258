"""Noticing samples that must stay out of a decoder's state."""

import numpy as np

from bci_rt.core.arrays import FloatArray

_MAX_UV = 1e7
_FLAT_S = 0.2
_DEAD_S = 1.0


def is_valid(block_uv: FloatArray) -> bool:
    """Whether every sample is a number that an amplifier could have measured."""
    return bool((np.abs(block_uv) < _MAX_UV).all())


class FlatWatch:
    """Follows for how long each channel has not moved.

    A flat channel has no rhythm, which is just what imagery looks like.
    """

    def __init__(self, n_channels: int, rate_hz: float, window_s: float) -> None:
        self._rate_hz, self._window_s = rate_hz, window_s
        self._still_s = np.zeros(n_channels)
        self._since_flat_s = window_s

    def see(self, block_uv: FloatArray) -> None:
        seconds = block_uv.shape[1] / self._rate_hz
        still = block_uv.min(axis=1) == block_uv.max(axis=1)
        self._still_s = (self._still_s + seconds) * still
        self._since_flat_s = 0.0 if self._still_s.max() >= _FLAT_S else self._since_flat_s + seconds

    @property
    def touched(self) -> bool:
        """Whether some channel was flat within the last window."""
        return self._since_flat_s < self._window_s

    @property
    def dead(self) -> bool:
        """Whether most channels have been flat for so long that there is nothing to decode."""
        return 2 * int((self._still_s >= _DEAD_S).sum()) > len(self._still_s)
