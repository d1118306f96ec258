"""An index of an XDF file's streams, from which any stretch of samples can be read.

pyxdf loads every stream whole, and on a cut file it can repeat the last sample.
"""

import math
import struct
from array import array
from bisect import bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.limits import MAX_SETTINGS_BYTES
from bci_rt.core.messages import _
from bci_rt.core.text.files import decode_label
from bci_rt.xdf.chunks import Chunk, Tag, iter_chunks, read_count
from bci_rt.xdf.headers import Header, read_header

_DOUBLE = struct.Struct("<d")
#: Clock offsets that differ by more than this come from a clock that was reset.
_RESET_S = 1.0


@dataclass
class Stream(Header):
    """One stream: its header, and where its chunks lie."""

    path: Path
    id: int
    #: For each chunk, the bytes of its samples; and the samples before each chunk and after all.
    starts: "array[int]" = field(default_factory=lambda: array("q"))
    ends: "array[int]" = field(default_factory=lambda: array("q"))
    firsts: "array[int]" = field(default_factory=lambda: array("q", [0]))
    #: (samples written so far, the stream's own time, what to add to it).
    offsets: list[tuple[int, float, float]] = field(default_factory=list)
    #: The chunk that was read last. Some writers put a whole recording in one.
    _latest: tuple[int, AnyArray] | None = None

    @property
    def n_samples(self) -> int:
        return self.firsts[-1]

    def read(self, start: int, stop: int) -> AnyArray:
        """Samples of a numeric stream, (n_columns, stop - start)."""
        assert self.dtype is not None
        first, last = bisect_right(self.firsts, start) - 1, bisect_right(self.firsts, stop - 1)
        with self.path.open("rb") as file:
            parts = [self._sample_bytes(file, chunk) for chunk in range(first, last)]
        parts[-1] = parts[-1][: stop - self.firsts[last - 1]]
        parts[0] = parts[0][start - self.firsts[first] :]
        return np.concatenate(parts).view(self.dtype).T

    def stamps(self) -> FloatArray:
        """The time of every sample of a numeric stream, on the recorder's clock."""
        stamps = np.empty(self.n_samples)
        with self.path.open("rb") as file:
            for chunk, (start, end) in enumerate(zip(self.starts, self.ends, strict=True)):
                file.seek(start)
                part = self._unpack(file.read(end - start), chunk)[0]
                stamps[self.firsts[chunk] : self.firsts[chunk + 1]] = part
        return self._on_recorder_clock(stamps)

    def strings(self) -> tuple[FloatArray, list[list[str]]]:
        """The times and values of a string stream."""
        stamps: list[float] = []
        samples: list[list[str]] = []
        with self.path.open("rb") as file:
            for chunk, (start, end) in enumerate(zip(self.starts, self.ends, strict=True)):
                file.seek(start)
                data, at = file.read(end - start), 0
                for __ in range(self.firsts[chunk + 1] - self.firsts[chunk]):
                    stamps.append(_DOUBLE.unpack_from(data, at + 1)[0] if data[at] else math.nan)
                    at += 9 if data[at] else 1
                    samples.append([])
                    for __ in range(self.n_columns):
                        length, at = read_count(data, at)
                        samples[-1].append(decode_label(data[at : at + length]))
                        at += length
        return self._on_recorder_clock(np.array(stamps)), samples

    def _sample_bytes(self, file: BinaryIO, chunk: int) -> AnyArray:
        latest = self._latest
        if latest is None or latest[0] != chunk:
            file.seek(self.starts[chunk])
            data = file.read(self.ends[chunk] - self.starts[chunk])
            latest = self._latest = chunk, self._unpack(data, chunk)[1]
        return latest[1]

    def _unpack(self, data: bytes, chunk: int) -> tuple[FloatArray, AnyArray]:
        """A chunk's stamps, NaN where left out, and the bytes of each of its samples."""
        assert self.dtype is not None
        n, size = self.firsts[chunk + 1] - self.firsts[chunk], self.n_columns * self.dtype.itemsize
        raw = np.frombuffer(data, np.uint8)
        if len(data) == n * (9 + size):
            rows = raw.reshape(n, -1)
            if data[:: 9 + size].count(8) != n:
                raise ValueError(_('a chunk of stream "{name}" is damaged', name=self.name))
            return np.ndarray((n,), "<f8", data, 1, (9 + size,)), rows[:, 9:]
        stamps, places, at = np.full(n, np.nan), [], 0
        for index in range(n):
            if data[at]:
                stamps[index] = _DOUBLE.unpack_from(data, at + 1)[0]
            at += (9 if data[at] else 1) + size
            places.append(at - size)
        if at != len(data):
            raise ValueError(_('a chunk of stream "{name}" is damaged', name=self.name))
        windows = np.ndarray((len(data) - size + 1, size), np.uint8, data, 0, (1, 1))
        return stamps, windows[places]

    def _on_recorder_clock(self, stamps: FloatArray) -> FloatArray:
        _fill_missing(stamps, 1 / self.rate_hz if self.rate_hz else 0.0)
        if len(stamps) and stamps[0] > 1e11:
            stamps /= 1000  # Unix time in milliseconds.
        spells, start = _clock_spells(self.offsets), 0
        for index, spell in enumerate(spells):
            stop = len(stamps)
            if index + 1 < len(spells):
                start_of_search = max(start, int(spell[-1, 0]))
                stop = _reset_at(stamps, start_of_search, spell[-1, 1], spells[index + 1][0, 1])
            _add_offsets(stamps[start:stop], spell[:, 1], spell[:, 2])
            start = stop
        return stamps


def index_streams(path: Path) -> tuple[list[Stream], int]:
    """The file's streams, up to its last whole chunk, and how many bytes lie beyond that."""
    streams: dict[int, Stream] = {}
    end = 0
    with path.open("rb") as file:
        for chunk in iter_chunks(file):
            stream = streams.get(chunk.stream_id)
            if chunk.tag == Tag.STREAM_HEADER and stream is None:
                if chunk.end - chunk.start > MAX_SETTINGS_BYTES:
                    raise ValueError(
                        _(
                            "the header of stream {stream_id} is over 1 MB",
                            stream_id=chunk.stream_id,
                        )
                    )
                header = read_header(chunk.stream_id, chunk.read(file))
                streams[chunk.stream_id] = Stream(**vars(header), path=path, id=chunk.stream_id)
            elif chunk.tag == Tag.SAMPLES and stream:
                file.seek(chunk.start)
                if not _add_samples(stream, chunk, file.read(9)):
                    break
            elif chunk.tag == Tag.CLOCK_OFFSET and stream and chunk.end - chunk.start == 16:
                time, offset = struct.unpack("<dd", chunk.read(file))
                if abs(time) + abs(offset) < 1e15:
                    stream.offsets.append((stream.n_samples, time, offset))
            end = chunk.end
    return list(streams.values()), path.stat().st_size - end


def _add_samples(stream: Stream, chunk: Chunk, head: bytes) -> bool:
    """Index a chunk of samples; False if its size belies its count."""
    if chunk.start == chunk.end or head[0] not in (1, 4, 8):
        return False
    n, used = read_count(head, 0)
    n_bytes = chunk.end - chunk.start - used
    size = stream.n_columns * (2 if stream.dtype is None else stream.dtype.itemsize)
    spare = n_bytes - n * (1 + size)
    if spare < 0 or (stream.dtype is not None and (spare % 8 or spare > 8 * n)):
        return False
    if n:
        stream.starts.append(chunk.start + used)
        stream.ends.append(chunk.end)
        stream.firsts.append(stream.n_samples + n)
    return True


def _fill_missing(stamps: FloatArray, period_s: float) -> None:
    """A writer leaves out the stamps that follow from the one before and the rate."""
    previous = -period_s
    for start in range(0, len(stamps), 1 << 16):
        piece = stamps[start : start + (1 << 16)]
        given = np.abs(piece) < 1e15
        if not given.all():
            index = np.arange(len(piece))
            anchor = np.maximum.accumulate(np.where(given, index, -1))
            piece[:] = np.where(anchor < 0, previous, piece[anchor]) + (index - anchor) * period_s
        previous = piece[-1]


def _clock_spells(offsets: list[tuple[int, float, float]]) -> list[FloatArray]:
    """The offsets, split wherever the stream's clock was reset. A lone outlier is no reset."""
    if not offsets:
        return []
    table = np.array(offsets)
    spells = np.split(table, np.flatnonzero(np.abs(np.diff(table[:, 2])) > _RESET_S) + 1)
    return [spell for spell in spells if len(spell) > 1] or spells


def _reset_at(stamps: FloatArray, start: int, before: float, after: float) -> int:
    """The first sample from ``start`` that is stamped by the clock as it was after a reset."""
    rest = stamps[start:]
    nearer = np.flatnonzero(np.abs(rest - after) < np.abs(rest - before))
    return start + int(nearer[0]) if nearer.size else len(stamps)


def _add_offsets(stamps: FloatArray, times: FloatArray, offsets: FloatArray) -> None:
    """Apply a line through the offsets, fitted by medians because slow replies are outliers."""
    half = len(times) // 2
    spans = times[len(times) - half :] - times[:half]
    drifts = (offsets[len(times) - half :] - offsets[:half])[spans > 0] / spans[spans > 0]
    drift = float(np.median(drifts)) if drifts.size else 0.0
    # A source that stamps with Unix time is far from the clock whose drift was measured.
    if not len(stamps) or abs(stamps[0] - times[0]) > 1e6:
        drift = 0.0
    stamps *= 1 + drift
    stamps += float(np.median(offsets - drift * times))
