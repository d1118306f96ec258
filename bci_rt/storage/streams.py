"""The streams of recording.xdf, their headers, and the log that vouches for their chunks."""

import enum
import json
import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO
from xml.etree import ElementTree

from bci_rt.core.identity import SIMULATOR_ID
from bci_rt.core.messages import _
from bci_rt.engine.messages import Tick
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.migrate import version1
from bci_rt.storage.tables import signal_columns
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import Chunk, Tag
from bci_rt.xdf.headers import (
    FORMATS,
    Header,
    channel_list,
    child,
    describe,
    element,
    stream_header,
    xml_bytes,
)

TICK_CHANNELS = ("value", "feedback", "score", "attention", "trusted")
_EMPTY = (0.0, 0.0, 0)


class Stream(enum.IntEnum):
    """The ids of the streams that every recording has."""

    SOURCE = 1
    MARKERS = 2
    TICKS = 3
    #: The key of the log's own checksum. Outside marker streams follow it.
    LOG = version1.LOG_STREAM


#: Each further stream has this many ids, one for each connection. The first's begin here.
_IDS_PER_RECORDED = 1 << 20


def recorded_id(index: int, connection: int) -> int:
    """The id of the further stream at ``index`` in session.json, on one of its connections."""
    return (index + 1) * _IDS_PER_RECORDED + connection


def recorded_index(stream: int) -> int | None:
    """Which further stream has this id, if any does."""
    return stream // _IDS_PER_RECORDED - 1 if stream >= _IDS_PER_RECORDED else None


def has_own_clock(stream: int) -> bool:
    """Whether its samples keep their sender's stamps, so that it needs its clock offsets."""
    return stream == Stream.SOURCE or recorded_index(stream) is not None


#: Opens each chunk of the log. That holds JSON objects: commands, device records, plug-ins' values,
#: the tables' rows, the count of samples so far and, last, the checksums of those and of the chunks
#: that follow.
LOG_MARK = b"bci-rt-log"


class Extents:
    """Each stream's first stamp, last stamp and count, for its footer."""

    def __init__(self) -> None:
        #: How many texts each stream's samples hold; 0 for numbers.
        self._texts: dict[int, int] = {Stream.SOURCE: 0, Stream.MARKERS: 1, Stream.TICKS: 0}
        self._spans: dict[int, tuple[float, float, int]] = {}

    def open(self, stream: int, header: Header) -> None:
        self._texts[stream] = header.n_columns if header.dtype is None else 0

    def knows(self, stream: int) -> bool:
        return stream in self._texts

    def last(self, stream: int) -> float:
        return self._spans.get(stream, _EMPTY)[1]

    def add(self, stream: int, content: bytes) -> None:
        first, last, count = packing.extent(content, self._texts[stream])
        earliest, __, before = self._spans.get(stream, (first, last, 0))
        self._spans[stream] = (earliest, last, before + count)

    def closing_chunks(self) -> bytes:
        """The end of the file. A stream on our own clock gets an offset of 0."""
        ours = [stream for stream in self._texts if not has_own_clock(stream)]
        offsets = [packing.clock_offset(stream, self.last(stream), 0.0) for stream in ours]
        footers = [packing.footer(s, *self._spans.get(s, _EMPTY)) for s in self._texts]
        return b"".join(offsets + footers)


def tick_channels(protocol: Protocol) -> tuple[str, ...]:
    """The channels of the tick stream: the fixed ones, then one for each named signal."""
    return (*TICK_CHANNELS, *signal_columns(protocol))


def tick_numbers(tick: Tick) -> list[float]:
    """A tick as `tick_channels`, with NaN where a field does not apply."""
    nan = math.nan
    numbers = [
        nan if tick.value is None else tick.value,
        tick.feedback,
        nan if tick.score is None else tick.score,
        nan if tick.attention is None else tick.attention,
        1.0 if tick.status == "ok" else 0.0,
    ]
    for value in tick.signals:
        numbers.append(nan if value is None else value)
    return numbers


def log_entry(entry: dict[str, Any]) -> str:
    """One entry of the log, as compact JSON."""
    return json.dumps(entry, separators=(",", ":"))


def flush_chunks(
    extents: Extents,
    log: Sequence[tuple[float, str]],
    contents: Mapping[int, bytes],
    first_sample: int,
    stamp: float,
) -> bytes:
    """The log, and then each stream's chunk.

    In that order, wherever the file is cut, each whole chunk of samples has its checksum and the
    commands that affect it.
    """
    log = [*log, (stamp, log_entry({"at": first_sample}))]
    checksums = {int(stream): zlib.crc32(content) for stream, content in contents.items()}
    checksums[int(Stream.LOG)] = _checksum(log)
    packed = packing.pack_strings([*log, (stamp, log_entry({"crc32": checksums}))])
    # As a stream, other programs would show each of its entries as a marker.
    chunks = [packing.plain_chunk(Tag.PRIVATE, LOG_MARK + packed)]
    for stream, content in contents.items():
        extents.add(stream, content)
        chunks.append(packing.chunk(Tag.SAMPLES, stream, content))
    return b"".join(chunks)


def read_log(chunk: Chunk, file: BinaryIO) -> tuple[list[tuple[float, str]], dict[int, int]] | None:
    """A log's entries and the checksums that it gives; None for any other chunk.

    Raises ValueError, KeyError or TypeError on damage.
    """
    if chunk.tag != Tag.PRIVATE and not version1.is_log(chunk):
        return None
    *log, (__, last) = packing.unpack_strings(chunk.read(file).removeprefix(LOG_MARK))
    checksums = {int(stream): crc for stream, crc in dict(json.loads(last)["crc32"]).items()}
    if _checksum(log) != checksums.pop(Stream.LOG):
        raise ValueError(_("the log there does not match its checksum"))
    return log, checksums


def _checksum(log: Iterable[tuple[float, str]]) -> int:
    return zlib.crc32("".join(text for __, text in log).encode())


def file_head(meta: SessionMeta, source_xml: str = "") -> bytes:
    """The start of the file, up to the first sample. ``source_xml`` is an LSL stream's own."""
    channels = tick_channels(meta.protocol)
    # With no rate, MNELAB takes each tick for a marker.
    rate_hz = 1 / meta.protocol.tick
    ticks = stream_header("bci-rt-ticks", "bci-rt-ticks", len(channels), rate_hz, "double64")
    described = child(ticks, "desc")
    described.append(channel_list({"label": label} for label in channels))
    # Without this, pyxdf spreads a gap of under 500 ticks over the timestamps around it.
    described.append(element("synchronization", {"can_drop_samples": "true"}))
    headers = {
        Stream.SOURCE: _source_header(meta, source_xml),
        Stream.MARKERS: stream_header("bci-rt-markers", "Markers", 1, 0, "string"),
        Stream.TICKS: ticks,
    }
    return packing.file_start() + b"".join(
        packing.chunk(Tag.STREAM_HEADER, stream, xml_bytes(header))
        for stream, header in headers.items()
    )


def _source_header(meta: SessionMeta, source_xml: str) -> ElementTree.Element:
    """The source's header, with the rate and the channels as the session took them."""
    sample_format = FORMATS[meta.sample_type]
    facts = stream_header(meta.source, "EEG", len(meta.columns), meta.rate_hz, sample_format)
    header = ElementTree.Element("info")
    if source_xml:
        try:
            header = ElementTree.fromstring(source_xml)
        except ElementTree.ParseError:
            child(header, "desc").append(element("unparsed", {"header": source_xml}))
    elif meta.identity.simulated:
        child(header, "source_id").text = f"{SIMULATOR_ID}session"
    description = child(header, "desc")
    if (own := description.find("source_description")) is None:
        own = element("source_description", {"nominal_srate": header.findtext("nominal_srate", "")})
        own.extend(list(description))
    for fact in facts:
        kept = header.findtext(fact.tag) if fact.tag in ("name", "type") else None
        child(header, fact.tag).text = kept or fact.text
    description.clear()
    description.append(channel_list(describe(c, n) for n, c in enumerate(meta.columns, 1)))
    if source_xml:
        description.append(own)
    return header
