"""Reading recording.xdf back in the order in which things happened, in flat memory."""

import json
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.dsp.ticks import tick_end
from bci_rt.engine.messages import Command
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.streams import Extents, Stream, read_log, tick_channels
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import Chunk, Tag, iter_chunks
from bci_rt.xdf.headers import read_header


class Samples(NamedTuple):
    """Consecutive samples of the source."""

    #: Shape (n_columns, n_samples), in the native type.
    values: AnyArray


class StoredTicks(NamedTuple):
    """Consecutive ticks of the recording's own tick stream."""

    #: The number of the first, counted from 0.
    first: int
    #: Shape (n_ticks, n_tick_channels).
    numbers: AnyArray
    #: Shape (n_ticks,), in seconds on the recorder's clock.
    stamps: AnyArray


class StoredMarkers(NamedTuple):
    """Consecutive markers of the session."""

    #: Each marker's time on the recorder's clock, and its text.
    markers: list[tuple[float, str]]


class StoredRows(NamedTuple):
    """Text that was appended to the tables. Format versions 1 and 2 do not log it."""

    ticks: str
    #: Each event's exact onset in seconds, by which the table is sorted at the close, and its row.
    events: list[tuple[float, str]]


class DeviceRecord(NamedTuple):
    """One entry of the device's log."""

    record: dict[str, Any]


class PluginValues(NamedTuple):
    """One answer of a plug-in signal: a value, or None, for each window that it was given."""

    signal: str
    values: list[float | None]


class Lost(NamedTuple):
    """From here on, the recording has holes, so the engine cannot do again what it did."""


Entry = (
    Lost
    | Samples
    | Command
    | StoredTicks
    | StoredMarkers
    | StoredRows
    | DeviceRecord
    | PluginValues
)


class Journal:
    """Iterates up to the first cut or damaged chunk. Its attributes then describe what it read."""

    def __init__(self, path: Path, meta: SessionMeta) -> None:
        self._path = path
        self._rate_hz, self._tick_s = meta.rate_hz, meta.protocol.tick
        self._source = packing.NumericSamples(meta.sample_type, len(meta.columns))
        self._ticks = packing.NumericSamples("float64", len(tick_channels(meta.protocol)))
        self._commands: deque[tuple[int, Command]] = deque()
        self._checksums: dict[int, int] = {}
        self._n_columns, self._lost = len(meta.columns), dict(meta.lost)
        self._extents = Extents()
        self._n_ticks, self._after_hole = 0, False
        #: With those that a repair found to be lost.
        self.n_samples = 0
        #: What is wrong with the chunk that it stopped at, if that is whole but damaged.
        self.damage = ""
        #: Whether the file ends with footers that agree with every stream's chunks.
        self.closed = False

    def __iter__(self) -> Iterator[Entry]:
        with self._path.open("rb") as file:
            for chunk in iter_chunks(file):
                try:
                    entries = self._entries(chunk, file)
                except (ValueError, LookupError, TypeError, ParseError, struct.error) as error:
                    at_s = self.n_samples / self._rate_hz
                    self.damage = _(
                        "{name} is damaged after {at_s:.2f} s: {error}.",
                        name=self._path.name,
                        at_s=at_s,
                        error=error,
                    )
                    return
                yield from entries
            ending = self._extents.closing_chunks()
            file.seek(max(self._path.stat().st_size - len(ending), 0))
            self.closed = file.read() == ending and not self._checksums

    def _entries(self, chunk: Chunk, file: BinaryIO) -> list[Entry]:
        if read := read_log(chunk, file):
            if self._checksums:
                raise ValueError(_("a chunk is missing"))
            log, self._checksums = read
            if chunk.stream_id:
                self._extents.add(chunk.stream_id, chunk.read(file))
            return self._logged([text for __, text in log])
        if chunk.tag == Tag.STREAM_HEADER:
            self._extents.open(chunk.stream_id, read_header(chunk.stream_id, chunk.read(file)))
        if chunk.tag != Tag.SAMPLES:
            return []
        content = chunk.read(file)
        if zlib.crc32(content) != self._checksums.pop(chunk.stream_id, None):
            raise ValueError(_("the samples there do not match their checksum"))
        self._extents.add(chunk.stream_id, content)
        if chunk.stream_id == Stream.SOURCE:
            return self._hole() + self._with_commands(self._source.unpack(content)[0].T)
        if chunk.stream_id == Stream.MARKERS:
            return [StoredMarkers(list(packing.unpack_strings(content)))]
        return [self._stored_ticks(content)] if chunk.stream_id == Stream.TICKS else []

    def _stored_ticks(self, content: bytes) -> StoredTicks:
        numbers, stamps = self._ticks.unpack(content)
        self._n_ticks += len(stamps)
        # A hole took ticks with it, so only the samples say how many there have been.
        while self._after_hole and (
            tick_end(self._n_ticks + 1, self._tick_s, self._rate_hz) <= self.n_samples
        ):
            self._n_ticks += 1
        return StoredTicks(self._n_ticks - len(stamps), numbers, stamps)

    def _hole(self) -> list[Entry]:
        """Lost samples keep their time, as invalid ones between two gaps."""
        if (n := self._lost.pop(self.n_samples, None)) is None:
            return []
        self._after_hole = True
        nothing = self._with_commands(np.broadcast_to(np.nan, (self._n_columns, n)))
        return [Lost(), Command("gap"), *nothing, Command("gap")] if n else [Lost()]

    def _logged(self, texts: list[str]) -> list[Entry]:
        entries: list[Entry] = []
        for entry in map(json.loads, texts):
            if "command" in entry:
                self._commands.append((entry["sample"], Command(entry["command"], entry["args"])))
            elif "device" in entry:
                entries.append(DeviceRecord(entry["device"]))
            elif "plugin" in entry:
                entries.append(PluginValues(entry["plugin"], entry["values"]))
            elif "ticks" in entry:
                entries.append(StoredRows(entry["ticks"], entry["events"]))
        return entries + self._commands_due(self.n_samples)

    def _with_commands(self, values: AnyArray) -> list[Entry]:
        entries: list[Entry] = []
        first, done, n = self.n_samples, 0, values.shape[1]
        while done < n:
            stop = min(max(self._commands[0][0] - first, done), n) if self._commands else n
            entries += [Samples(values[:, done:stop]), *self._commands_due(first + stop)]
            done = stop
        self.n_samples += n
        return entries

    def _commands_due(self, sample: int) -> list[Entry]:
        due: list[Entry] = []
        while self._commands and self._commands[0][0] <= sample:
            due.append(self._commands.popleft()[1])
        return due


class Record:
    """All that a recording holds besides its samples, read in one pass.

    Attributes
    ----------
    journal
        The finished pass, which says whether the file is closed or damaged.
    ticks
        By the tick's number from 0, its time on the recorder's clock and its `tick_channels`.
    markers
        Each marker's time on the recorder's clock, and its text.
    commands
        Each command, with the seconds of signal that came before it.
    """

    def __init__(self, journal: Journal, rate_hz: float) -> None:
        self.journal = journal
        self.ticks: dict[int, tuple[float, list[float]]] = {}
        self.markers: list[tuple[float, str]] = []
        self.commands: list[tuple[float, Command]] = []
        n_samples = 0
        for entry in journal:
            if isinstance(entry, Samples):
                n_samples += entry.values.shape[1]
            elif isinstance(entry, Command):
                self.commands.append((n_samples / rate_hz, entry))
            elif isinstance(entry, StoredMarkers):
                self.markers += entry.markers
            elif isinstance(entry, StoredTicks):
                ticks = zip(entry.stamps.tolist(), entry.numbers.tolist(), strict=True)
                self.ticks.update(enumerate(ticks, entry.first))

    def logged_events(self) -> Iterator[Event]:
        """The gaps, notes, device states and outside markers that came in as commands."""
        for at_s, command in self.commands:
            args = command.args
            if command.name == "gap":
                yield Event(at_s, 0, "gap")
            elif command.name == "note":
                yield Event(at_s, 0, "note", {"value": args["text"]})
            elif command.name == "device":
                yield Event(at_s, 0, "device", {"value": args["state"], "reason": args["reason"]})
            elif command.name == "marker":
                fields = {"origin": args.get("origin", "source")}
                yield Event(args["at"], args["duration"], args["name"], fields)
