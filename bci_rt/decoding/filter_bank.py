"""The imagery decoders' first stage: from raw blocks to windows of band-limited signal."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.filters import CausalFilter
from bci_rt.dsp.ring import RingBuffer
from bci_rt.quality.flat import FlatTimer, is_valid

#: Filters stop at this share of the sampling rate.
TOP_SHARE = 0.45
_TOP_HZ = 40.0
_NOTCH_WIDTH_HZ = 4.0


def design_front(rate_hz: float, highest_hz: float) -> tuple[FloatArray, int]:
    """The low-pass that comes before all bands, and by how much its output is thinned.

    Both mains frequencies are notched, since a recording from elsewhere may have either.
    """
    top_hz = min(max(_TOP_HZ, highest_hz), TOP_SHARE * rate_hz)
    sections = [butter(4, top_hz, fs=rate_hz, output="sos")]
    for mains_hz in (50, 60):
        if mains_hz + _NOTCH_WIDTH_HZ / 2 < rate_hz / 2:
            sections.append(tf2sos(*iirnotch(mains_hz, mains_hz / _NOTCH_WIDTH_HZ, rate_hz)))
    return np.vstack(sections), max(1, int(rate_hz / (3 * top_hz)))


class FilterBank:
    """Keeps the newest ``length`` samples of each band, at the thinned rate."""

    def __init__(
        self,
        front: FloatArray,
        thinning: int,
        bands: Sequence[FloatArray],
        *,
        n_channels: int,
        rate_hz: float,
        window_s: float,
        length: int,
    ) -> None:
        self._front, self._thinning = CausalFilter(front), thinning
        self._bands = [CausalFilter(sos) for sos in bands]
        self._shape = (len(bands), n_channels, length)
        self._ring = RingBuffer(len(bands) * n_channels, length)
        self._flat = FlatTimer(n_channels, rate_hz, window_s)
        self._needed = round(window_s * rate_hz)
        self._seen = 0
        #: How many thinned samples the last block gave.
        self.fresh = 0

    def push(self, block_uv: FloatArray) -> FloatArray | None:
        """Take a block. Gives a view (n_bands, n_channels, length), or None without a window."""
        if not is_valid(block_uv).all():
            self.restart()
            return None
        self._flat.update(block_uv)
        thinned = self._front(block_uv)[:, -self._seen % self._thinning :: self._thinning]
        self._seen += block_uv.shape[1]
        self.fresh = thinned.shape[1]
        if self.fresh:
            self._ring.push(np.vstack([band(thinned) for band in self._bands]))
        if self._seen < self._needed or self._flat.dead:
            return None
        return self._ring.last(self._shape[2]).reshape(self._shape)

    @property
    def whole(self) -> bool:
        """Whether the window holds no flat stretch."""
        return not self._flat.in_window

    def restart(self) -> None:
        for stage in (self._front, *self._bands):
            stage.reset()
        self._ring.clear()
        self._seen = 0
