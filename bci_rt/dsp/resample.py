"""Causal resampling of a stream."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import firwin

from bci_rt.core.arrays import FloatArray

_MAX_DOWN = 1000
_ZERO_CROSSINGS = 10


class Resampler:
    """A polyphase FIR resampler whose output does not depend on how the input is chunked.

    It has the filter of `scipy.signal.resample_poly`, and lags by ten samples of the slower rate.
    """

    def __init__(self, from_hz: float, to_hz: float) -> None:
        ratio = Fraction(to_hz / from_hz).limit_denominator(_MAX_DOWN)
        self._up, self._down = ratio.numerator, ratio.denominator
        slower = max(self._up, self._down)
        taps = np.ones(1)
        if slower > 1:
            taps = firwin(2 * _ZERO_CROSSINGS * slower + 1, 1 / slower, window=("kaiser", 5.0))
        taps = np.pad(taps * self._up, (0, -len(taps) % self._up))
        #: Row p weighs the newest inputs, oldest first, for an output at phase p.
        self._phases = taps.reshape(-1, self._up).T[:, ::-1]
        self._tail: FloatArray | None = None
        #: Where the next output falls in the next chunk, in steps of the upsampled rate.
        self._next = 0

    def __call__(self, chunk: FloatArray) -> FloatArray:
        """Resample ``chunk``, shape (n_channels, n_samples), which is not empty."""
        length, n = self._phases.shape[1], chunk.shape[1]
        if self._tail is None:
            self._tail = np.repeat(chunk[:, :1], length - 1, axis=1)
        joined = np.hstack([self._tail, chunk])
        newest, phase = np.divmod(np.arange(self._next, n * self._up, self._down), self._up)
        self._next += len(newest) * self._down - n * self._up
        self._tail = joined[:, n:]
        stretches = sliding_window_view(joined, length, axis=1)[:, newest]
        return np.einsum("cnl,nl->cn", stretches, self._phases[phase])

    def reset(self) -> None:
        self._tail, self._next = None, 0
