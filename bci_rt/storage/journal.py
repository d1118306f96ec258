"""Reading recording.xdf back in the order in which things happened, in flat memory."""

import json
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _
from bci_rt.engine.messages import Command
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.streams import Stream, log_checksum, tick_channels
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import Chunk, Tag, iter_chunks


class Samples(NamedTuple):
    #: Shape (n_columns, n_samples), in the native type.
    values: AnyArray


class StoredTicks(NamedTuple):
    #: Shape (n_ticks, n_tick_channels).
    numbers: AnyArray


class DeviceRecord(NamedTuple):
    record: dict[str, Any]


class PluginValues(NamedTuple):
    """One answer of a plug-in signal: a value, or None, for each window that it was given."""

    signal: str
    values: list[float | None]


Entry = Samples | Command | StoredTicks | DeviceRecord | PluginValues


class Journal:
    """Iterates up to the first cut or damaged chunk. Its attributes then describe what it read."""

    def __init__(self, path: Path, meta: SessionMeta) -> None:
        self._path = path
        self._rate_hz = meta.rate_hz
        self._source = packing.NumericSamples(meta.sample_type, len(meta.columns))
        self._ticks = packing.NumericSamples("float64", len(tick_channels(meta.protocol)))
        self._commands: deque[tuple[int, Command]] = deque()
        self._checksums: dict[Stream, int] = {}
        #: For each stream: first stamp, last stamp, count.
        self.extent = dict.fromkeys(Stream, (0.0, 0.0, 0))
        #: How many bytes at the start hold all headers and sound chunks, and no footer.
        self.sound_bytes = 0
        #: What is wrong with the chunk after those, if it is whole but damaged.
        self.damage = ""
        #: Whether the file ends with every stream's footer.
        self.closed = False

    @property
    def n_samples(self) -> int:
        return self.extent[Stream.SOURCE][2]

    def __iter__(self) -> Iterator[Entry]:
        headers = footers = 0
        with self._path.open("rb") as file:
            for chunk in iter_chunks(file):
                headers += chunk.tag == Tag.STREAM_HEADER
                footers += chunk.tag == Tag.STREAM_FOOTER
                try:
                    entries = self._entries(chunk, chunk.read(file))
                except (ValueError, KeyError, TypeError) as error:
                    at_s = self.n_samples / self._rate_hz
                    self.damage = _(
                        "{name} is damaged after {at_s:.2f} s: {error}.",
                        name=self._path.name,
                        at_s=at_s,
                        error=error,
                    )
                    return
                if headers == len(Stream) and not footers:
                    self.sound_bytes = chunk.end
                self.closed = footers == len(Stream)
                yield from entries

    def _entries(self, chunk: Chunk, content: bytes) -> list[Entry]:
        if chunk.tag != Tag.SAMPLES:
            return []
        stream = Stream(chunk.stream_id)
        if stream != Stream.LOG and zlib.crc32(content) != self._checksums.pop(stream, None):
            raise ValueError(_("the samples there do not match their checksum"))
        entries: list[Entry] = []
        stamps: Sequence[float] | AnyArray
        if stream == Stream.SOURCE:
            values, stamps = self._source.unpack(content)
            entries = self._with_commands(values.T)
        elif stream == Stream.TICKS:
            values, stamps = self._ticks.unpack(content)
            entries = [StoredTicks(values)]
        else:
            stamps, texts = zip(*packing.unpack_strings(content), strict=True)
            if stream == Stream.LOG:
                entries = self._read_log(texts)
        first, __, count = self.extent[stream]
        first = first if count else float(stamps[0])
        self.extent[stream] = (first, float(stamps[-1]), count + len(stamps))
        return entries

    def _read_log(self, texts: tuple[str, ...]) -> list[Entry]:
        if self._checksums:
            raise ValueError(_("a chunk is missing"))
        checksums = dict(json.loads(texts[-1])["crc32"])
        self._checksums = {Stream(int(stream)): crc for stream, crc in checksums.items()}
        if log_checksum(texts[:-1]) != self._checksums.pop(Stream.LOG):
            raise ValueError(_("the log there does not match its checksum"))
        entries: list[Entry] = []
        for entry in map(json.loads, texts[:-1]):
            if "command" in entry:
                self._commands.append((entry["sample"], Command(entry["command"], entry["args"])))
            elif "device" in entry:
                entries.append(DeviceRecord(entry["device"]))
            elif "plugin" in entry:
                entries.append(PluginValues(entry["plugin"], entry["values"]))
        return entries + self._commands_due(self.n_samples)

    def _with_commands(self, values: AnyArray) -> list[Entry]:
        entries: list[Entry] = []
        first, done, n = self.n_samples, 0, values.shape[1]
        while done < n:
            stop = min(self._commands[0][0] - first, n) if self._commands else n
            entries += [Samples(values[:, done:stop]), *self._commands_due(first + stop)]
            done = stop
        return entries

    def _commands_due(self, sample: int) -> list[Entry]:
        due: list[Entry] = []
        while self._commands and self._commands[0][0] <= sample:
            due.append(self._commands.popleft()[1])
        return due
