"""Filtered band power with as little work as possible between the last sample and the answer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.signal import sosfilt

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.filters import CausalFilter
from bci_rt.dsp.ring import RingBuffer


class _Shortcut(NamedTuple):
    """What a block of one length, and the filter's state before it, add to the kernels' terms."""

    from_block: FloatArray
    from_state: FloatArray


class PowerMeter:
    """Mixes channels into signals, filters them, and applies kernels from `bci_rt.dsp.kernels`.

    All of that is linear up to the final squares, so the share of the past is worked out between
    ticks, in `advance`, and `measure` needs only a few small products.
    """

    def __init__(self, mix: FloatArray, sos: FloatArray, kernels: Sequence[FloatArray]) -> None:
        """``mix`` has shape (n_signals, n_channels)."""
        self._mix = mix
        self._sos = sos
        self._length = max(len(kernel) for kernel in kernels)
        self._terms = np.hstack([np.pad(k, ((self._length - len(k), 0), (0, 0))) for k in kernels])
        self._sum_by_kernel = block_diag(*(np.ones((k.shape[1], 1)) for k in kernels))
        self._filter = CausalFilter(sos)
        self._filtered = RingBuffer(len(mix), self._length)
        self._shortcuts: dict[int, _Shortcut] = {}
        self._signals = np.empty((len(mix), 0))
        self._past: FloatArray | None = None

    @property
    def ready(self) -> bool:
        """Whether the last `measure` had a whole window of signal."""
        return self._filtered.filled + self._signals.shape[1] >= self._length

    def measure(self, block_uv: FloatArray) -> FloatArray:
        """Power, (n_signals, n_kernels), at the end of ``block_uv``. Call `advance` next."""
        n = block_uv.shape[1]
        self._signals = self._mix @ block_uv
        if self._past is None:
            # One sample would be off by its noise and mains, which would ring like a blink.
            self._filter.settle_on(self._signals.mean(axis=1))
            self._past = self._share_of_past(n)
        return self._powers(self._signals)

    def rehearse(self, block_uv: FloatArray) -> None:
        """Do the sums of `measure`, and keep nothing."""
        if self._past is not None:
            self._powers(self._mix @ block_uv).tolist()

    def _powers(self, signals: FloatArray) -> FloatArray:
        terms = signals.dot(self._shortcuts[signals.shape[1]].from_block)
        terms += self._past
        terms *= terms
        return terms.dot(self._sum_by_kernel)

    def advance(self, next_length: int) -> None:
        """Take in the block just measured, and get ready for one of ``next_length`` samples."""
        self._filtered.push(self._filter(self._signals))
        self._past = self._share_of_past(next_length)

    def reseed(self) -> None:
        """Start the filter afresh from the next sample, so that a step does not ring on."""
        self._past = None

    def restart(self) -> None:
        """Forget all signal so far."""
        self.reseed()
        self._filtered.clear()

    def _share_of_past(self, n: int) -> FloatArray:
        if n not in self._shortcuts:
            self._shortcuts[n] = self._shortcut(n)
        assert self._filter.state is not None
        state = self._filter.state.transpose(1, 0, 2).reshape(len(self._mix), -1)
        older = max(self._length - n, 0)
        from_window = self._filtered.last(older) @ self._terms[:older]
        return from_window + state @ self._shortcuts[n].from_state

    def _shortcut(self, n: int) -> _Shortcut:
        newest = np.pad(self._terms[-n:], ((max(n - self._length, 0), 0), (0, 0)))
        # The transpose of a causal filter is the same filter run backwards in time.
        from_block = sosfilt(self._sos, newest[::-1], axis=0)[::-1]
        order = 2 * len(self._sos)
        unit_states = np.eye(order).reshape(order, -1, 2).transpose(1, 0, 2)
        ringing, _ = sosfilt(self._sos, np.zeros((order, n)), zi=unit_states)
        return _Shortcut(np.ascontiguousarray(from_block), ringing @ newest)
