"""The chunk layer of XDF, read so that a cut or lying file gives only its whole chunks."""

import enum
import io
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAGIC = b"XDF:"


class Tag(enum.IntEnum):
    """The kinds of chunk."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6
    #: Not in the standard, so other programs skip it.
    PRIVATE = 0x4252


_PER_STREAM = frozenset((Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET, Tag.STREAM_FOOTER))
_LONGEST_HEAD = 1 + 8 + 2 + 4


class Chunk(NamedTuple):
    """Where a chunk lies. ``start`` is after its tag and stream id; ``end`` is the next chunk."""

    tag: int
    #: 0 for chunks that belong to no stream.
    stream_id: int
    start: int
    end: int

    def read(self, file: BinaryIO) -> bytes:
        file.seek(self.start)
        return file.read(self.end - self.start)


def iter_chunks(file: BinaryIO) -> Iterator[Chunk]:
    """Yield chunks up to the first that is cut or damaged. The caller may seek between them."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if file.read(len(MAGIC)) != MAGIC:
        return
    at = len(MAGIC)
    while chunk := chunk_at(file, at, size):
        yield chunk
        at = chunk.end


def chunk_at(file: BinaryIO, at: int, size: int) -> Chunk | None:
    """The chunk that starts at ``at``, if it can be one and ends within ``size``."""
    file.seek(at)
    head = file.read(_LONGEST_HEAD)
    if not head or head[0] not in (1, 4, 8):
        return None
    length, used = read_count(head, 0)
    tag = int.from_bytes(head[used : used + 2], "little")
    prefix = 6 if tag in _PER_STREAM else 2
    end = at + used + length
    if tag == 0 or length < prefix or end > size:
        return None
    return Chunk(
        tag, int.from_bytes(head[used + 2 : used + prefix], "little"), at + used + prefix, end
    )


def read_count(data: bytes, at: int) -> tuple[int, int]:
    """The variable-length integer at ``at``, and the position after it."""
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end
