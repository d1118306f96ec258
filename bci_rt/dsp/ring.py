"""A preallocated buffer of the newest samples."""

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray


class RingBuffer:
    """Keeps the last ``capacity`` samples, and reads them without copying.

    Each sample is stored twice, ``capacity`` apart, so that any recent stretch is contiguous.
    """

    def __init__(self, n_channels: int, capacity: int) -> None:
        self._data = np.zeros((n_channels, 2 * capacity))
        self._capacity = capacity
        self._head = 0
        self.filled = 0

    def push(self, chunk: AnyArray) -> None:
        """Append ``chunk``, shape (n_channels, n_samples)."""
        capacity, head = self._capacity, self._head
        chunk = chunk[:, -capacity:]
        n = chunk.shape[1]
        self._data[:, head : head + n] = chunk
        fits = min(n, capacity - head)
        self._data[:, capacity + head : capacity + head + fits] = chunk[:, :fits]
        if fits < n:
            self._data[:, : n - fits] = chunk[:, fits:]
        self._head = (head + n) % capacity
        self.filled = min(self.filled + n, capacity)

    def last(self, n: int) -> FloatArray:
        """A view of the newest samples, (n_channels, n), with zeros before the first one pushed."""
        end = self._head + self._capacity
        return self._data[:, end - n : end]

    def clear(self) -> None:
        self._data[:] = 0
        self._head = self.filled = 0
