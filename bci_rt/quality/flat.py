"""The one test for a flat line, and for samples that no amplifier could have measured.

A flat channel has no rhythm, which is just what imagery looks like, so every path looks for it.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.limits import MAX_UV
from bci_rt.quality import limits


def is_flat(signal_uv: FloatArray) -> BoolArray:
    """Whether each channel of (n_channels, n_samples) stays within `limits.FLAT_UV`."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.ptp(signal_uv, axis=-1) < limits.FLAT_UV


def is_valid(signal_uv: FloatArray) -> BoolArray:
    """Whether all samples of each channel of (n_channels, n_samples) are possible numbers."""
    return np.asarray((np.abs(signal_uv) < MAX_UV).all(axis=-1))


def flat_samples(channel_uv: FloatArray, length: int) -> BoolArray:
    """Which samples of one channel, (n_samples,), lie in ``length`` samples that are flat."""
    flat = np.zeros(len(channel_uv), dtype=bool)
    with np.errstate(invalid="ignore"):
        still = np.abs(np.diff(channel_uv)) < limits.FLAT_UV
    # Only a run of small steps can hold a flat stretch, and most recordings have none.
    runs = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs[runs[:, 1] - runs[:, 0] + 1 >= length]:
        run, ahead = channel_uv[start : stop + 1], -(length // 2)
        swing = maximum_filter1d(run, length, origin=ahead)
        swing -= minimum_filter1d(run, length, origin=ahead)
        begins = swing[: len(run) - length + 1] < limits.FLAT_UV
        covering = np.cumsum(np.pad(begins, (length, length - 1)))
        flat[start : stop + 1] = covering[length:] > covering[:-length]
    return flat


class FlatTimer:
    """Follows for how long each channel of a stream has been flat."""

    def __init__(self, n_channels: int, rate_hz: float, window_s: float) -> None:
        self._rate_hz, self._window_s = rate_hz, window_s
        self._flat_s = np.zeros(n_channels)
        self._since_flat_s = window_s

    def update(self, block_uv: FloatArray) -> None:
        """Take the next samples, (n_channels, n_samples)."""
        seconds = block_uv.shape[1] / self._rate_hz
        self._flat_s = (self._flat_s + seconds) * is_flat(block_uv)
        self._since_flat_s += seconds
        if self._flat_s.max() >= limits.FLAT_DECODER_S:
            self._since_flat_s = 0.0

    @property
    def in_window(self) -> bool:
        """Whether some channel was flat within the last window."""
        return self._since_flat_s < self._window_s

    @property
    def dead(self) -> bool:
        """Whether most channels have been flat for so long that there is nothing to decode."""
        return 2 * int((self._flat_s >= limits.FLAT_DEAD_S).sum()) > len(self._flat_s)
