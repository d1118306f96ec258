"""The four streams of recording.xdf, and their headers."""

import enum
import math
import zlib
from collections.abc import Iterable, Mapping
from xml.etree import ElementTree

from bci_rt.core.recording import Column
from bci_rt.engine.messages import Tick
from bci_rt.sources.xdf_chunks import Tag
from bci_rt.storage import xdf_bytes
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.xdf_bytes import element

TICK_CHANNELS = ("value", "feedback", "score", "attention", "trusted")


class Stream(enum.IntEnum):
    SOURCE = 1
    MARKERS = 2
    TICKS = 3
    #: One JSON object a sample: commands, device records and, last in each chunk, the
    #: checksums of those and of the other streams' next chunks.
    LOG = 4


def tick_numbers(tick: Tick) -> list[float]:
    """A tick as `TICK_CHANNELS`, with NaN where a field does not apply."""
    nan = math.nan
    return [
        nan if tick.value is None else tick.value,
        tick.feedback,
        nan if tick.score is None else tick.score,
        nan if tick.attention is None else tick.attention,
        1.0 if tick.status == "ok" else 0.0,
    ]


def log_checksum(entries: Iterable[str]) -> int:
    return zlib.crc32("".join(entries).encode())


def file_head(meta: SessionMeta, source_xml: str = "") -> bytes:
    """The start of the file, up to the first sample. ``source_xml`` is an LSL stream's own."""
    ticks = _header("bci-rt-ticks", "bci-rt-ticks", len(TICK_CHANNELS), 0, "double64")
    _child(ticks, "desc").append(_channels({"label": label} for label in TICK_CHANNELS))
    headers = {
        Stream.SOURCE: _source_header(meta, source_xml),
        Stream.MARKERS: _header("bci-rt-markers", "Markers", 1, 0, "string"),
        Stream.TICKS: ticks,
        Stream.LOG: _header("bci-rt-log", "bci-rt-log", 1, 0, "string"),
    }
    return xdf_bytes.file_start() + b"".join(
        xdf_bytes.chunk(Tag.STREAM_HEADER, stream, xdf_bytes.xml_bytes(header))
        for stream, header in headers.items()
    )


def _source_header(meta: SessionMeta, source_xml: str) -> ElementTree.Element:
    sample_format = xdf_bytes.FORMATS[meta.sample_type]
    header = _header(meta.source, "EEG", len(meta.columns), meta.rate_hz, sample_format)
    if source_xml:
        try:
            header = ElementTree.fromstring(source_xml)
        except ElementTree.ParseError:
            _child(header, "desc").append(element("unparsed", {"header": source_xml}))
    description = _child(header, "desc")
    if description.find("channels") is None:
        description.append(_channels(map(_describe, meta.columns)))
    # Without this, pyxdf spreads a gap over the timestamps around it.
    _child(_child(description, "synchronization"), "can_drop_samples").text = "true"
    return header


def _describe(column: Column) -> dict[str, str]:
    if column.kind == "other":
        return {"label": column.label, "type": "misc"}
    scale = column.uv_per_count
    unit = {1: "microvolts", 1e3: "millivolts", 1e6: "volts"}.get(scale, f"{scale!r} uV")
    return {"label": column.label, "type": column.kind.upper(), "unit": unit}


def _header(
    name: str, kind: str, n_columns: int, rate_hz: float, sample_format: str
) -> ElementTree.Element:
    facts = {"name": name, "type": kind, "channel_count": n_columns, "nominal_srate": rate_hz}
    return element("info", {**facts, "channel_format": sample_format})


def _channels(channels: Iterable[Mapping[str, str]]) -> ElementTree.Element:
    parent = ElementTree.Element("channels")
    parent.extend([element("channel", channel) for channel in channels])
    return parent


def _child(parent: ElementTree.Element, tag: str) -> ElementTree.Element:
    found = parent.find(tag)
    return ElementTree.SubElement(parent, tag) if found is None else found
