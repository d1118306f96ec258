"""XDF chunks as bytes. Every sample that we write carries its own timestamp."""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _
from bci_rt.xdf.chunks import MAGIC, Tag, read_count
from bci_rt.xdf.headers import element, xml_bytes

_STAMPED = 8
#: Readers look for these bytes to find their place again after damage.
_BOUNDARY = bytes.fromhex("43A546DCCBF5410FB30ED5467383CBE4")


def _count(n: int) -> bytes:
    return bytes((1, n)) if n < 256 else struct.pack("<BI", 4, n)


def plain_chunk(tag: Tag, content: bytes) -> bytes:
    """A chunk that belongs to no stream."""
    return _count(len(content) + 2) + struct.pack("<H", tag) + content


def chunk(tag: Tag, stream_id: int, content: bytes) -> bytes:
    """A chunk of one stream."""
    return _count(len(content) + 6) + struct.pack("<HI", tag, stream_id) + content


def file_start() -> bytes:
    """The magic bytes and the file's header."""
    return MAGIC + plain_chunk(Tag.FILE_HEADER, xml_bytes(element("info", {"version": "1.0"})))


def boundary() -> bytes:
    return plain_chunk(Tag.BOUNDARY, _BOUNDARY)


def clock_offset(stream_id: int, time: float, offset: float) -> bytes:
    """At ``time`` on the stream's clock, adding ``offset`` seconds gives the recorder's."""
    return chunk(Tag.CLOCK_OFFSET, stream_id, struct.pack("<dd", time, offset))


def footer(stream_id: int, first: float, last: float, count: int) -> bytes:
    """A stream's first and last timestamps, in seconds, and its count of samples."""
    facts = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return chunk(Tag.STREAM_FOOTER, stream_id, xml_bytes(element("info", facts)))


class NumericSamples:
    """Packs and unpacks the content of one numeric stream's sample chunks."""

    def __init__(self, sample_type: str, n_columns: int) -> None:
        value = np.dtype(sample_type).newbyteorder("<")
        self._row = np.dtype([("stamped", "u1"), ("stamp", "<f8"), ("values", value, (n_columns,))])
        self.row_bytes = self._row.itemsize

    def rows(self, values: AnyArray, stamps: AnyArray) -> bytes:
        """``values`` has shape (n_samples, n_columns)."""
        rows = np.empty(len(values), self._row)
        rows["stamped"], rows["stamp"], rows["values"] = _STAMPED, stamps, values
        return rows.tobytes()

    def content(self, rows: bytes) -> bytes:
        return _count(len(rows) // self._row.itemsize) + rows

    def unpack(self, content: bytes) -> tuple[AnyArray, AnyArray]:
        """Values, (n_samples, n_columns), and timestamps. Raises ValueError on damage."""
        n, at = read_count(content or b"\0", 0)
        if len(content) - at != n * self._row.itemsize or not n:
            raise ValueError(_("the chunk's size does not match its count"))
        rows = np.frombuffer(content, self._row, offset=at)
        if (rows["stamped"] != _STAMPED).any():
            raise ValueError(_("a sample has no timestamp"))
        return rows["values"], rows["stamp"]


def pack_strings(samples: Sequence[tuple[float, str]]) -> bytes:
    """The content of a chunk whose samples are each a timestamp and one text."""
    return pack_texts([(stamp, [text.encode(errors="replace")]) for stamp, text in samples])


def pack_texts(samples: Sequence[tuple[float, Sequence[bytes]]]) -> bytes:
    """The content of a chunk whose samples have one text for each column."""
    rows = (
        struct.pack("<Bd", _STAMPED, stamp) + b"".join(_count(len(text)) + text for text in texts)
        for stamp, texts in samples
    )
    return _count(len(samples)) + b"".join(rows)


def extent(content: bytes, n_texts: int) -> tuple[float, float, int]:
    """The first stamp, last stamp and count of a sound chunk. ``n_texts`` is 0 for numbers."""
    n, first = read_count(content, 0)
    last = first if n_texts else len(content) - (len(content) - first) // n
    for __ in range(n - 1 if n_texts else 0):
        last += 9
        for __ in range(n_texts):
            last = sum(read_count(content, last))
    stamps = [struct.unpack_from("<d", content, at + 1)[0] for at in (first, last)]
    return stamps[0], stamps[1], n


def unpack_strings(content: bytes) -> Iterator[tuple[float, str]]:
    """Raises ValueError on damage."""
    try:
        n, at = read_count(content, 0)
        for __ in range(n):
            (stamp,) = struct.unpack_from("<d", content, at + 1)
            length, at = read_count(content, at + 9)
            yield stamp, content[at : at + length].decode()
            at += length
    except (IndexError, OverflowError, struct.error) as error:
        raise ValueError(_("the chunk ends early")) from error
    if at != len(content):
        raise ValueError(_("the chunk's size does not match its count"))
