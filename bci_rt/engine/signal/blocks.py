"""Gathering samples into tick-sized blocks, so that chunk sizes cannot change a result."""

from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.dsp.ticks import tick_end
from bci_rt.engine.setup import Setup

#: `Blocks.recent` is at least this long.
_RECENT_S = 0.25


class Blocks:
    """Some of a source's columns in microvolts, and below them the mean of those ``averaged``."""

    def __init__(self, setup: Setup, columns: Sequence[int], averaged: Sequence[int] = ()) -> None:
        self._tick_s, self._rate_hz = setup.protocol.tick, setup.rate_hz
        self._columns = np.array(columns, dtype=int)
        scale = np.array([[setup.columns[i].uv_per_count] for i in columns])
        self._scale = None if (scale == 1).all() else scale
        self._runs = _runs(setup, averaged)
        self._chunk: AnyArray | None = None
        self.samples = self._ticks = 0
        self.wanted = self.length = tick_end(1, self._tick_s, self._rate_hz)
        # A few samples of the block before stay in front.
        self._lead = max(round(_RECENT_S * self._rate_hz) - self.length, 1)
        self._buffer = np.zeros((len(columns) + bool(averaged), self._lead + self.length + 2))
        self._cut_views()

    def _cut_views(self) -> None:
        """Slice the buffer ahead of time: after a wait, each NumPy call finds the caches cold."""
        end = self._lead + self.length
        self._room = self.block = self._buffer[:, self._lead : end]
        self.recent = self._buffer[:, max(self._lead - self.samples, 0) : end]

    @property
    def next_length(self) -> int:
        """Once the block is whole, the length of the one after it."""
        return tick_end(self._ticks + 2, self._tick_s, self._rate_hz) - self.samples

    def take(self, chunk: AnyArray) -> None:
        """Add at most `wanted` samples of every source column, in their native type."""
        n = chunk.shape[1]
        room = self._room if n == self.wanted else self._room[:, :n]
        self._convert(chunk, room)
        self._chunk = chunk
        self.samples += n
        self.wanted -= n
        if self.wanted:
            self._room = self._room[:, n:]

    def rehearse(self) -> None:
        """Convert the last chunk's memory again, into room that the next samples overwrite."""
        if self._chunk is not None and (n := min(self._chunk.shape[1], self.wanted)):
            self._convert(self._chunk[:, :n], self._room[:, :n])

    def _convert(self, chunk: AnyArray, room: FloatArray) -> None:
        columns = self._columns
        # LSL gives sample after sample, and picking in that order reads each one once.
        picked = chunk.T.take(columns, 1).T if chunk.flags.f_contiguous else chunk[columns]
        room[: len(columns)] = picked if self._scale is None else picked * self._scale
        # Summing runs of columns where they lie spares a dense cap the copy of every sample.
        for i, (run, factor) in enumerate(self._runs):
            part = np.einsum("ij->j", chunk[run], dtype=float, casting="unsafe")
            if not i:
                np.multiply(part, factor, room[-1])
                continue
            with np.errstate(invalid="ignore", over="ignore"):
                room[-1] += part * factor

    def advance(self) -> None:
        """Begin the next block."""
        self._buffer[:, : self._lead] = self._buffer[:, self.length : self.length + self._lead]
        self.wanted = self.length = self.next_length
        self._ticks += 1
        self._cut_views()


def _runs(setup: Setup, averaged: Sequence[int]) -> list[tuple[slice, float]]:
    """Neighbouring columns of one scale, and what their sum is multiplied by."""
    runs: list[tuple[slice, float]] = []
    for i in sorted(averaged):
        factor = setup.columns[i].uv_per_count / len(averaged)
        follows = runs and runs[-1][0].stop == i and runs[-1][1] == factor
        runs.append((slice(runs.pop()[0].start if follows else i, i + 1), factor))
    return runs
