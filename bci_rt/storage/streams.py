"""The four streams of recording.xdf, and their headers."""

import enum
import math
import zlib
from collections.abc import Iterable
from xml.etree import ElementTree

from bci_rt.core.identity import SIMULATOR_ID
from bci_rt.engine.messages import Tick
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.tables import signal_columns
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import Tag
from bci_rt.xdf.headers import (
    FORMATS,
    channel_list,
    child,
    describe,
    element,
    stream_header,
    xml_bytes,
)

TICK_CHANNELS = ("value", "feedback", "score", "attention", "trusted")


class Stream(enum.IntEnum):
    SOURCE = 1
    MARKERS = 2
    TICKS = 3
    #: One JSON object a sample: commands, device records, plug-ins' values and, last in each
    #: chunk, the checksums of those and of the other streams' next chunks.
    LOG = 4


def tick_channels(protocol: Protocol) -> tuple[str, ...]:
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


def log_checksum(entries: Iterable[str]) -> int:
    return zlib.crc32("".join(entries).encode())


def file_head(meta: SessionMeta, source_xml: str = "") -> bytes:
    """The start of the file, up to the first sample. ``source_xml`` is an LSL stream's own."""
    channels = tick_channels(meta.protocol)
    ticks = stream_header("bci-rt-ticks", "bci-rt-ticks", len(channels), 0, "double64")
    child(ticks, "desc").append(channel_list({"label": label} for label in channels))
    headers = {
        Stream.SOURCE: _source_header(meta, source_xml),
        Stream.MARKERS: stream_header("bci-rt-markers", "Markers", 1, 0, "string"),
        Stream.TICKS: ticks,
        Stream.LOG: stream_header("bci-rt-log", "bci-rt-log", 1, 0, "string"),
    }
    return packing.file_start() + b"".join(
        packing.chunk(Tag.STREAM_HEADER, stream, xml_bytes(header))
        for stream, header in headers.items()
    )


def _source_header(meta: SessionMeta, source_xml: str) -> ElementTree.Element:
    sample_format = FORMATS[meta.sample_type]
    header = stream_header(meta.source, "EEG", len(meta.columns), meta.rate_hz, sample_format)
    if source_xml:
        try:
            header = ElementTree.fromstring(source_xml)
        except ElementTree.ParseError:
            child(header, "desc").append(element("unparsed", {"header": source_xml}))
    elif meta.identity.simulated:
        child(header, "source_id").text = f"{SIMULATOR_ID}session"
    description = child(header, "desc")
    if description.find("channels") is None:
        description.append(channel_list(map(describe, meta.columns)))
    # Without this, pyxdf spreads a gap over the timestamps around it.
    child(child(description, "synchronization"), "can_drop_samples").text = "true"
    return header
