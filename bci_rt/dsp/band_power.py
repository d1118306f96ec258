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
    """Filters channels, mixes them into signals, and applies kernels from `bci_rt.dsp.kernels`.

    All of that is linear up to the final squares, so the share of the past is worked out between
    ticks, in `advance`, and `measure` needs only a few small products.
    """

    def __init__(
        self,
        mix: FloatArray,
        sos: FloatArray,
        kernels: Sequence[FloatArray],
        history: int = 0,
        windowed: Sequence[int] = (),
    ) -> None:
        """Set up a meter that has seen no signal yet.

        Parameters
        ----------
        mix : (n_signals, n_channels)
            Each signal's weights for the channels.
        sos : (n_sections, 6)
            The band-pass filter.
        kernels : each (n_samples, n_terms)
            One for each power to measure. Their lengths may differ.
        history
            How many samples `window` gives, if that is more than the longest kernel has.
        windowed
            The rows of ``mix`` that `window` gives.
        """
        self._mix, self._windowed = mix, list(windowed)
        self._sos = sos
        self._length = max(len(kernel) for kernel in kernels)
        self._history = max(history, self._length)
        self._filter = CausalFilter(sos)
        self._filtered = RingBuffer(mix.shape[1], self._history)
        self._n = self._expected = 0
        self._past: FloatArray | None = None
        self.retune(kernels)

    @property
    def ready(self) -> bool:
        """Whether the last `measure` had a whole window of signal."""
        return self._filtered.filled + self._n >= self._history

    @property
    def primed(self) -> bool:
        """Whether the filter has a past, so that `measure` changes nothing."""
        return self._past is not None

    def remix(self, mix: FloatArray) -> None:
        """Use another mix, (n_signals, n_channels), from now on, as if it had always been used."""
        self._mix = mix
        if self._past is not None:
            self._prepare(self._expected)

    def retune(self, kernels: Sequence[FloatArray]) -> None:
        """Use other kernels from now on, none longer than the longest at first."""
        self._terms = np.hstack([np.pad(k, ((self._length - len(k), 0), (0, 0))) for k in kernels])
        self._sum_by_kernel = block_diag(*(np.ones((k.shape[1], 1)) for k in kernels))
        self._shortcuts: dict[int, _Shortcut] = {}
        self.remix(self._mix)

    def measure(self, block_uv: FloatArray) -> FloatArray:
        """The powers at the end of a new block. Call `advance` next.

        Parameters
        ----------
        block_uv : (n_channels, n_samples)
            The unfiltered samples since the last block.

        Returns
        -------
        (n_signals, n_kernels), as mean squares in µV².
        """
        self._n = block_uv.shape[1]
        if self._past is None:
            # One sample would be off by its noise and mains, which would ring like a blink.
            self._filter.settle_on(block_uv.mean(axis=1))
        if self._past is None or self._n != self._expected:
            self._prepare(self._n)
        terms = self._mix.dot(block_uv).dot(self._shortcuts[self._n].from_block)
        terms += self._past
        terms *= terms
        return terms.dot(self._sum_by_kernel)

    def window(self, block_uv: FloatArray) -> FloatArray:
        """After `measure`: the ``windowed`` signals up to now, (n_windowed, history) in µV."""
        mix, older, state = self._before
        newest, _ = sosfilt(self._sos, mix.dot(block_uv), zi=state)
        return np.concatenate([older, newest[:, -self._history :]], axis=1)

    def advance(self, block_uv: FloatArray, next_length: int, afresh: Sequence[int] = ()) -> None:
        """Take in the block just measured, and get ready for one of ``next_length`` samples.

        The channels ``afresh`` start again from where they now are, so that no step rings on.
        """
        filtered = self._filter(block_uv)
        for row in afresh:
            self._filter.settle_row(row, block_uv[row].mean())
            filtered[row] = 0
        self._filtered.push(filtered)
        self._prepare(next_length)

    def terms_by_channel(self) -> FloatArray:
        """After `advance`: what `powers_of` takes, for each channel, (n_channels, n_terms)."""
        return self._filtered.last(self._length) @ self._terms

    def newest(self, n: int) -> FloatArray:
        """After `advance`: a view of each channel's last ``n`` filtered samples, or of all held."""
        return self._filtered.last(min(n, self._history))

    def powers_of(self, terms: FloatArray) -> FloatArray:
        """The powers in µV², (..., n_kernels), of ``terms``, (..., n_terms)."""
        return (terms * terms) @ self._sum_by_kernel

    def reseed(self) -> None:
        """Start the filter afresh from the next sample, so that a step does not ring on."""
        self._past = None

    def restart(self) -> None:
        """Forget all signal so far."""
        self.reseed()
        self._filtered.clear()

    def _prepare(self, n: int) -> None:
        self._expected = n
        if n not in self._shortcuts:
            self._shortcuts[n] = self._shortcut(n)
        assert self._filter.state is not None
        state = self._filter.state.transpose(1, 0, 2).reshape(self._mix.shape[1], -1)
        older = max(self._length - n, 0)
        from_window = self._mix @ self._filtered.last(older) @ self._terms[:older]
        self._past = from_window + self._mix @ state @ self._shortcuts[n].from_state
        if self._windowed:
            mix, history = self._mix[self._windowed], self._filtered.last(max(self._history - n, 0))
            self._before = mix, mix @ history, mix @ self._filter.state

    def _shortcut(self, n: int) -> _Shortcut:
        newest = np.pad(self._terms[-n:], ((max(n - self._length, 0), 0), (0, 0)))
        # The transpose of a causal filter is the same filter run backwards in time.
        from_block = sosfilt(self._sos, newest[::-1], axis=0)[::-1]
        order = 2 * len(self._sos)
        unit_states = np.eye(order).reshape(order, -1, 2).transpose(1, 0, 2)
        ringing, _ = sosfilt(self._sos, np.zeros((order, n)), zi=unit_states)
        return _Shortcut(np.ascontiguousarray(from_block), ringing @ newest)
