"""Copying all that is sound in a cut or damaged recording.xdf to a new, closed one."""

import contextlib
import json
import mmap
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.etree.ElementTree import ParseError

from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.migrate import version1
from bci_rt.storage.streams import (
    LOG_MARK,
    Extents,
    Stream,
    file_head,
    flush_chunks,
    has_own_clock,
    read_log,
)
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import MAGIC, Chunk, Tag, chunk_at
from bci_rt.xdf.headers import Header, read_header

#: What follows the length of a log's chunk.
_LOG_START = Tag.PRIVATE.to_bytes(2, "little") + LOG_MARK
_FOOTER_BYTES = 100


class Salvaged(NamedTuple):
    """What the new recording holds, and what it lacks."""

    #: With those that were lost.
    n_samples: int
    #: Where something is missing: the sample, and how many of them; 0 for only ticks or commands.
    lost: tuple[tuple[int, int], ...]
    #: Whether the end lacks something that was to follow.
    cut: bool


class _Flush(NamedTuple):
    """A sound log, and those of the chunks that it vouches for which are sound too."""

    start: int
    end: int
    log: list[tuple[float, str]]
    contents: dict[int, bytes]
    whole: bool


def salvage(old: Path, new: Path, meta: SessionMeta) -> Salvaged:
    """Write the sound chunks of ``old`` to ``new``, in today's layout and with footers."""
    found = _copy_to(old, new, meta, 0)
    with old.open("rb") as file:
        file.seek(max(old.stat().st_size - _FOOTER_BYTES, 0))
        closed = b"</sample_count>" in file.read()
    # Where the log does not count samples, the total of a closed session corrects the guess.
    if closed and found.lost and not found.cut and meta.samples not in (None, found.n_samples):
        return _copy_to(old, new, meta, (meta.samples or 0) - found.n_samples)
    return found


def _copy_to(old: Path, new: Path, meta: SessionMeta, correction: int) -> Salvaged:
    with old.open("rb") as file, new.open("wb") as out:
        copy = _Copy(file, out, meta, correction)
        for flush in _flushes(old, file, copy.size):
            copy.add(flush)
        salvaged = copy.finish()
        out.flush()
        os.fsync(out.fileno())
    return salvaged


def _flushes(path: Path, file: BinaryIO, size: int) -> Iterator[_Flush]:
    """Logs are searched for, since one wrong length would hide every chunk after it."""
    if not size:
        return
    # On Windows, mapping a file moves its position behind the back of its buffer.
    with path.open("rb") as mapped, mmap.mmap(mapped.fileno(), 0, access=mmap.ACCESS_READ) as data:
        mark, at = _LOG_START if data.find(_LOG_START) >= 0 else version1.LOG_START, 0
        while (found := data.find(mark, at)) >= 0:
            # A chunk's length takes two bytes or five.
            tries = (_flush_at(file, found - width, size) for width in (2, 5) if width < found)
            flush = next(filter(None, tries), None)
            at = flush.end if flush else found + 1
            if flush:
                yield flush


def _flush_at(file: BinaryIO, start: int, size: int) -> _Flush | None:
    chunk = chunk_at(file, start, size)
    try:
        read = chunk and read_log(chunk, file)
    except (ValueError, KeyError, TypeError):
        return None
    if not chunk or not read:
        return None
    (log, checksums), end = read, chunk.end
    contents: dict[int, bytes] = {}
    while (chunk := chunk_at(file, end, size)) and chunk.stream_id in checksums.keys() - contents:
        content = chunk.read(file)
        if chunk.tag != Tag.SAMPLES or zlib.crc32(content) != checksums[chunk.stream_id]:
            break
        contents[chunk.stream_id], end = content, chunk.end
    return _Flush(start, end, log, contents, len(contents) == len(checksums))


class _Copy:
    def __init__(self, file: BinaryIO, out: BinaryIO, meta: SessionMeta, correction: int) -> None:
        self._correction = correction
        self._file, self._out, self._meta = file, out, meta
        self.size = file.seek(0, os.SEEK_END)
        self._source = packing.NumericSamples(meta.sample_type, len(meta.columns))
        self._extents = Extents()
        self._lost = dict(meta.lost)
        self._read_to, self._source_end, self._position = len(MAGIC), 0, 0
        self._doubt = False
        out.write(file_head(meta, self._source_header()))

    def add(self, flush: _Flush) -> None:
        self._copy_up_to(flush.start)
        entries = [json.loads(text) for __, text in flush.log]
        log = [row for row, entry in zip(flush.log, entries, strict=True) if "at" not in entry]
        if Stream.SOURCE in flush.contents:
            stamps = self._source.unpack(flush.contents[Stream.SOURCE])[1]
            stated = [entry["at"] for entry in entries if "at" in entry]
            missing = stated[0] - self._position if stated else self._guess(flush, float(stamps[0]))
            if missing > 0 or self._doubt:
                self._lost[self._position] = missing = max(missing, 0)
                self._position += missing
            self._doubt, self._source_end = False, flush.end
        contents = {s: content for s, content in flush.contents.items() if self._extents.knows(s)}
        stamp = flush.log[-1][0] if flush.log else self._extents.last(Stream.SOURCE)
        self._out.write(flush_chunks(self._extents, log, contents, self._position, stamp))
        if Stream.SOURCE in contents:
            self._position += len(stamps)
        self._doubt |= not flush.whole
        self._read_to = flush.end

    def finish(self) -> Salvaged:
        self._out.write(self._extents.closing_chunks())
        lost = tuple(hole for hole in sorted(self._lost.items()) if hole[0] < self._position)
        return Salvaged(self._position, lost, self._doubt)

    def _guess(self, flush: _Flush, stamp: float) -> int:
        """How many samples are missing before ``flush``, where the log does not count them."""
        if not self._doubt:
            return 0
        since_s = stamp - self._extents.last(Stream.SOURCE)
        chunks = self._chunks(len(MAGIC), self.size)
        correction, self._correction = self._correction, 0
        return correction + version1.samples_in_hole(
            since_s * self._meta.rate_hz - 1 if self._source_end else None,
            (c for c in chunks if (c.tag, c.stream_id) == (Tag.SAMPLES, Stream.SOURCE)),
            flush.start - self._source_end,
            self._source.row_bytes,
        )

    def _copy_up_to(self, stop: int) -> None:
        """Between flushes lie clock offsets, boundaries, and the headers of other streams."""
        at = self._read_to
        for chunk in self._chunks(at, stop):
            at = chunk.end
            if chunk.tag == Tag.CLOCK_OFFSET and chunk.end - chunk.start == 16:
                if has_own_clock(chunk.stream_id) and self._extents.knows(chunk.stream_id):
                    self._copy(chunk)
            elif chunk.tag == Tag.BOUNDARY:
                self._out.write(packing.boundary())
            elif chunk.tag == Tag.STREAM_HEADER and chunk.stream_id > Stream.LOG:
                if header := self._header(chunk):
                    self._extents.open(chunk.stream_id, header)
                    self._copy(chunk)
            elif chunk.tag not in (Tag.FILE_HEADER, Tag.STREAM_HEADER):
                self._doubt = True
        self._doubt |= at != stop

    def _copy(self, chunk: Chunk) -> None:
        self._out.write(packing.chunk(Tag(chunk.tag), chunk.stream_id, chunk.read(self._file)))

    def _chunks(self, at: int, stop: int) -> Iterator[Chunk]:
        while chunk := chunk_at(self._file, at, stop):
            yield chunk
            at = chunk.end

    def _header(self, chunk: Chunk) -> Header | None:
        with contextlib.suppress(ValueError, ParseError):
            return read_header(chunk.stream_id, chunk.read(self._file))
        return None

    def _source_header(self) -> str:
        """The source's header, if it can still be read; its facts come from session.json anew."""
        for chunk in self._chunks(len(MAGIC), self.size):
            if (chunk.tag, chunk.stream_id) == (Tag.STREAM_HEADER, Stream.SOURCE):
                return (
                    chunk.read(self._file).decode(errors="replace") if self._header(chunk) else ""
                )
        return ""
