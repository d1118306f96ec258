"""Samples that have been read from LSL and not yet delivered."""

from typing import Any

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.sources.lsl.link import Link

#: Pages that are never written cost no memory, and a reader that keeps up writes only the first.
_BYTES = 32_000_000
_LEAST_S = 5


class Backlog:
    """A preallocated queue that liblsl writes into directly. Rows ``head:tail`` are waiting."""

    def __init__(self, link: Link, rate_hz: float) -> None:
        self._row_bytes = link.stream.n_columns * np.dtype(link.dtype).itemsize
        self._capacity = max(_BYTES // (self._row_bytes + 8), round(_LEAST_S * rate_hz))
        self.samples: AnyArray = np.empty((self._capacity, link.stream.n_columns), link.dtype)
        self.stamps: FloatArray = np.empty(self._capacity)
        #: The same stamps, quicker to read one at a time.
        self.stamp_values: Any = self.stamps.data
        self._samples_at, self._stamps_at = self.samples.ctypes.data, self.stamps.ctypes.data
        self.head = self.tail = 0

    @property
    def full(self) -> bool:
        return self.tail == self._capacity

    def compact(self) -> None:
        """Reuse the delivered rows, which ends the life of any view of them."""
        head, tail = self.head, self.tail
        if head and (tail - head <= head or self.full):
            if tail > head:
                self.samples[: tail - head] = self.samples[head:tail]
                self.stamps[: tail - head] = self.stamps[head:tail]
            self.head, self.tail = 0, tail - head

    def read(self, link: Link, n: int, timeout_s: float) -> int:
        """Wait for ``n`` more samples, and say how many came."""
        tail = self.tail
        n = min(n, self._capacity - tail)
        if n <= 0 or link.lost:
            return 0
        self.stamps[tail : tail + n] = 0
        samples_at = self._samples_at + tail * self._row_bytes
        got = link.read_into(samples_at, self._stamps_at + tail * 8, n, timeout_s)
        if link.lost:
            # The samples that came before the loss are in place, and no sample's stamp is 0.
            got = int(np.count_nonzero(self.stamps[tail : tail + n]))
        self.tail += got
        return got
