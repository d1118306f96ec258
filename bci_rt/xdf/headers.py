"""The XML that describes a stream, written and read."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from bci_rt.core.messages import _
from bci_rt.core.recording import Column, Declared
from bci_rt.core.text.files import decode_label

#: XDF's name for each NumPy type.
FORMATS = {
    "float32": "float32",
    "float64": "double64",
    "int8": "int8",
    "int16": "int16",
    "int32": "int32",
    "int64": "int64",
}
_TYPES = {name: np.dtype(kind).newbyteorder("<") for kind, name in FORMATS.items()}
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass
class Header:
    """What a stream's header says."""

    name: str
    type: str
    n_columns: int
    rate_hz: float
    #: None for strings.
    dtype: np.dtype[np.generic] | None
    declared: list[Declared]
    source_id: str


def read_header(stream_id: int, header: bytes) -> Header:
    """Raises ValueError or ElementTree.ParseError on damage."""
    text = decode_label(header)
    if "<!ENTITY" in text:
        raise ValueError(
            _("the header of stream {stream_id} defines XML entities", stream_id=stream_id)
        )
    info = ElementTree.fromstring(text)
    name, type_, count, rate, format_ = (
        (info.findtext(tag) or "").strip()
        for tag in ("name", "type", "channel_count", "nominal_srate", "channel_format")
    )
    rate_hz = float(rate.replace(",", ".") or 0)
    if (format_ != "string" and format_ not in _TYPES) or int(count) < 0 or not rate_hz >= 0:
        raise ValueError(
            _('stream "{name}" has an impossible format, channel count or rate', name=name)
        )
    dtype = _TYPES.get(format_)
    source_id = info.findtext("source_id") or ""
    return Header(name, type_, int(count), rate_hz, dtype, _declared(info), source_id)


def column_names(header: Header) -> tuple[str, ...]:
    """Each column's own label, or ch1, ch2, ... where the header gives none."""
    described = len(header.declared) == header.n_columns
    labels = [entry.label for entry in header.declared] if described else [""] * header.n_columns
    return tuple(label or f"ch{number}" for number, label in enumerate(labels, 1))


def declared_in(xml: str) -> list[Declared]:
    """The columns in a live stream's description, which is what an XDF header stores."""
    try:
        return [] if "<!ENTITY" in xml else _declared(ElementTree.fromstring(well_formed(xml)))
    except ElementTree.ParseError:
        return []


def _declared(info: ElementTree.Element) -> list[Declared]:
    def text(channel: ElementTree.Element, *tags: str) -> str:
        found = {part.tag.casefold(): (part.text or "").strip() for part in reversed(channel)}
        return next(filter(None, map(found.get, tags)), "")

    return [
        Declared(
            text(channel, "label", "name"),
            text(channel, "type"),
            text(channel, "unit", "units"),
            _scale(text(channel, "scaling_factor")),
        )
        for channel in info.findall("desc/channels/channel") or info.findall("desc/channel")
    ]


def well_formed(xml: str) -> str:
    """liblsl lets through control characters, and colons in tags, that XML forbids."""
    xml = re.sub(r"</?[\w.-]+:[^<>]*>", lambda tag: tag[0].replace(":", "_"), xml)
    return _NOT_XML.sub("", re.sub(r"&#(0?[0-8]|1[124-9]|2\d|3[01]);", "", xml))


def _scale(text: str) -> float:
    try:
        scale = float(text.replace(",", "."))
    except ValueError:
        return 1.0
    return scale if 0 < scale < math.inf else 1.0


def element(tag: str, children: Mapping[str, object]) -> ElementTree.Element:
    """An element with one child for each item. Characters that XML forbids are replaced."""
    parent = ElementTree.Element(tag)
    for name, value in children.items():
        ElementTree.SubElement(parent, name).text = _NOT_XML.sub("\ufffd", str(value))
    return parent


def xml_bytes(root: ElementTree.Element) -> bytes:
    """``root`` as a UTF-8 document."""
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, encoding="unicode").encode()


def describe(column: Column, number: int) -> dict[str, str]:
    """A channel's label, type and unit. ``number`` counts from 1, and names an unnamed one."""
    label = column.label or f"Ch{number}"
    if column.kind == "other":
        return {"label": label, "type": "misc"}
    scale = column.uv_per_count
    names = {1e-3: "nanovolts", 1: "microvolts", 1e3: "millivolts", 1e6: "volts"}
    return {"label": label, "type": column.kind.upper(), "unit": names.get(scale, f"{scale!r} uV")}


def stream_header(
    name: str, kind: str, n_columns: int, rate_hz: float, sample_format: str
) -> ElementTree.Element:
    """The facts that every header has. ``rate_hz`` is 0 for an irregular stream."""
    facts = {"name": name, "type": kind, "channel_count": n_columns, "nominal_srate": rate_hz}
    return element("info", {**facts, "channel_format": sample_format})


def channel_list(channels: Iterable[Mapping[str, str]]) -> ElementTree.Element:
    """The ``channels`` element of a header's description."""
    parent = ElementTree.Element("channels")
    parent.extend([element("channel", channel) for channel in channels])
    return parent


def child(parent: ElementTree.Element, tag: str) -> ElementTree.Element:
    """The child named ``tag``, which is added if there is none."""
    found = parent.find(tag)
    return ElementTree.SubElement(parent, tag) if found is None else found
