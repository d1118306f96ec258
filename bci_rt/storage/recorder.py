"""Writing a session folder as the session runs."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.core.remedies import NewFolder, Option
from bci_rt.core.writing import write_atomically
from bci_rt.engine.messages import Command, Tick
from bci_rt.storage import in_use, tables
from bci_rt.storage.append_file import AppendFile, Syncer
from bci_rt.storage.meta import EVENTS, META, RECORDING, REPORT, TICKS, SessionMeta, write_meta
from bci_rt.storage.streams import Stream, file_head, log_checksum, tick_channels, tick_numbers
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import Tag

_FLUSHES_PER_BOUNDARY = 40


def check_unused(folder: Path, extra_files: tuple[str, ...] = ()) -> None:
    """Refuse a folder in which a new session would overwrite something."""
    if folder.exists() and not folder.is_dir():
        raise InputError(_('"{folder}" is a file.', folder=folder), NewFolder())
    for name in (META, RECORDING, TICKS, EVENTS, REPORT, *extra_files):
        if (folder / name).exists():
            what = _("a session") if name in (META, RECORDING) else name
            raise InputError(
                _(
                    '"{folder}" already holds {what}, which is never overwritten.',
                    folder=folder,
                    what=what,
                ),
                NewFolder(),
            )


class Recorder:
    """Gathers what happens, and appends it to the session's files at each `flush`."""

    def __init__(
        self, folder: Path, meta: SessionMeta, source_xml: str, extra_files: Mapping[str, bytes]
    ) -> None:
        check_unused(folder, tuple(extra_files))
        self._folder, self.meta = folder, meta
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Created exclusively and first: of two runs aimed at one folder, only one starts.
            self._xdf = AppendFile(folder / RECORDING)
            in_use.hold(self._xdf.file)
            for name, content in extra_files.items():
                write_atomically(folder / name, content)
            write_meta(folder, meta)
            self._ticks_file = AppendFile(folder / TICKS)
            self._events_file = AppendFile(folder / EVENTS)
            self._xdf.write(file_head(meta, source_xml))
            self._ticks_file.write(tables.ticks_header(meta.protocol).encode())
            self._events_file.write(tables.EVENTS_HEADER.encode())
        except OSError as error:
            raise InputError(
                _(
                    'Cannot write a session in "{folder}": {strerror}.',
                    folder=folder,
                    strerror=error,
                ),
                _(
                    "Give {out} a folder that you can write to, on a disk with free space.",
                    out=Option("out"),
                ),
            ) from None
        self._syncer = Syncer([self._xdf, self._ticks_file, self._events_file])
        self._source = packing.NumericSamples(meta.sample_type, len(meta.columns))
        self._tick_format = packing.NumericSamples("float64", len(tick_channels(meta.protocol)))
        self._rows: list[bytes] = []
        self._log: list[tuple[float, str]] = []
        self._markers: list[tuple[float, str]] = []
        self._ticks: list[tuple[float, Tick]] = []
        self._offsets: list[bytes] = []
        self._events: list[Event] = []
        self._events_written = 0
        self._flushes = 0
        self._broken = False
        #: For each stream: first stamp, last stamp, count.
        self._extent = dict.fromkeys(Stream, (0.0, 0.0, 0))

    def samples(self, values: AnyArray, stamps: AnyArray) -> None:
        """``values`` has shape (n_samples, n_columns); both are copied."""
        self._rows.append(self._source.rows(values, stamps))
        self._extend(Stream.SOURCE, float(stamps[0]), float(stamps[-1]), len(stamps))

    def command(self, command: Command, sample: int, stamp: float) -> None:
        """``command`` came after ``sample`` samples."""
        self._note(stamp, {"command": command.name, "args": command.args, "sample": sample})

    def device(self, record: dict[str, Any], stamp: float) -> None:
        self._note(stamp, {"device": record})

    def plugin_values(self, signal: str, values: list[float | None], stamp: float) -> None:
        self._note(stamp, {"plugin": signal, "values": values})

    def tick(self, tick: Tick, stamp: float) -> None:
        self._ticks.append((stamp, tick))

    def marker(self, name: str, stamp: float) -> None:
        self._markers.append((stamp, name))

    def event(self, event: Event) -> None:
        self._events.append(event)

    def clock_offset(self, source_time: float, offset: float) -> None:
        """``offset`` takes the source's clock to ours, which stamps the other streams."""
        self._offsets.append(packing.clock_offset(Stream.SOURCE, source_time, offset))

    def flush(self, stamp: float) -> None:
        """Write all that has gathered. After an OSError, nothing more is appended."""
        if self._broken:
            return
        self._broken = True
        ticks, self._ticks = self._ticks, []
        self._xdf.write(self._xdf_chunks(stamp, ticks))
        self._ticks_file.write("".join([tables.tick_line(tick) for _, tick in ticks]).encode())
        if new := self._events[self._events_written :]:
            self._events_file.write("".join(map(tables.event_line, new)).encode())
            self._events_written = len(self._events)
        if self._syncer.error:
            raise self._syncer.error
        self._broken = False

    def close(self, stamp: float, **ending: Any) -> None:
        """End the files, and put ``ending`` in session.json."""
        try:
            self.flush(stamp)
            if not self._broken:
                self._xdf.write(closing_chunks(self._extent))
        finally:
            self._syncer.close()
        if self._syncer.error:
            raise self._syncer.error
        if not self._broken:
            write_atomically(self._folder / EVENTS, tables.events_text(self._events))
            ending["samples"] = self._extent[Stream.SOURCE][2]
        write_meta(self._folder, self.meta.model_copy(update=ending))

    def _xdf_chunks(self, stamp: float, ticks: list[tuple[float, Tick]]) -> bytes:
        contents: dict[Stream, bytes] = {}
        if self._rows:
            contents[Stream.SOURCE] = self._source.content(b"".join(self._rows))
        if self._markers:
            contents[Stream.MARKERS] = self._strings(Stream.MARKERS, self._markers)
        if ticks:
            numbers = np.array([tick_numbers(tick) for _, tick in ticks])
            rows = self._tick_format.rows(numbers, np.array([stamp for stamp, _ in ticks]))
            contents[Stream.TICKS] = self._tick_format.content(rows)
            self._extend(Stream.TICKS, ticks[0][0], ticks[-1][0], len(ticks))
        chunks = self._offsets
        if contents or self._log:
            checksums = {int(stream): zlib.crc32(data) for stream, data in contents.items()}
            checksums[int(Stream.LOG)] = log_checksum(text for _, text in self._log)
            self._note(stamp, {"crc32": checksums})
            # The log goes first: wherever the file is cut, each whole chunk of samples then has
            # its checksum and the commands that affect it.
            contents = {Stream.LOG: self._strings(Stream.LOG, self._log), **contents}
            chunks += [packing.chunk(Tag.SAMPLES, *content) for content in contents.items()]
            self._flushes += 1
            if self._flushes % _FLUSHES_PER_BOUNDARY == 0:
                chunks.append(packing.boundary())
        self._rows, self._log, self._markers, self._offsets = [], [], [], []
        return b"".join(chunks)

    def _strings(self, stream: Stream, samples: list[tuple[float, str]]) -> bytes:
        self._extend(stream, samples[0][0], samples[-1][0], len(samples))
        return packing.pack_strings(samples)

    def _note(self, stamp: float, entry: dict[str, Any]) -> None:
        self._log.append((stamp, json.dumps(entry, separators=(",", ":"))))

    def _extend(self, stream: Stream, first: float, last: float, count: int) -> None:
        earliest, _, before = self._extent[stream]
        self._extent[stream] = (earliest if before else first, last, before + count)


def closing_chunks(extent: Mapping[Stream, tuple[float, float, int]]) -> bytes:
    """The end of the file, from each stream's first stamp, last stamp and count."""
    ours = [stream for stream in Stream if stream != Stream.SOURCE]
    offsets = [packing.clock_offset(stream, extent[stream][1], 0.0) for stream in ours]
    return b"".join(offsets + [packing.footer(stream, *extent[stream]) for stream in Stream])
