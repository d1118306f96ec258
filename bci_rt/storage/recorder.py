"""Writing a session folder as the session runs."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.private import make_private_folder
from bci_rt.core.recording import Event
from bci_rt.core.remedies import NewFolder, Option
from bci_rt.core.writing import write_atomically, write_though_open
from bci_rt.engine.messages import Command, Tick
from bci_rt.storage import file_lock, tables
from bci_rt.storage.append_file import AppendFile, Syncer
from bci_rt.storage.folder_keeper import FolderKeeper
from bci_rt.storage.meta import EVENTS, META, RECORDING, REPORT, TICKS, SessionMeta, write_meta
from bci_rt.storage.streams import (
    Extents,
    Stream,
    file_head,
    flush_chunks,
    log_entry,
    recorded_id,
    tick_channels,
    tick_numbers,
)
from bci_rt.xdf import packing
from bci_rt.xdf.chunks import Tag
from bci_rt.xdf.headers import read_header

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
        self,
        folder: Path,
        meta: SessionMeta,
        source_xml: str,
        extra_files: Mapping[str, bytes],
        stored_header: Callable[[str], str] = str,
    ) -> None:
        """``stored_header`` gives what is kept of an LSL stream's description."""
        check_unused(folder, tuple(extra_files))
        self.meta, self._stored_header = meta, stored_header
        try:
            make_private_folder(folder)
            # Created exclusively and first: of two runs aimed at one folder, only one starts.
            self._xdf = AppendFile(folder / RECORDING)
            file_lock.hold(self._xdf.file)
            for name, content in extra_files.items():
                write_atomically(folder / name, content)
            write_meta(folder, meta)
            self._ticks_file = AppendFile(folder / TICKS)
            self._events_file = AppendFile(folder / EVENTS)
            self._xdf.write(file_head(meta, stored_header(source_xml)))
            self._ticks_file.write(
                tables.ticks_header(meta.protocol, blinded=meta.blinded).encode()
            )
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
        self._files = {RECORDING: self._xdf, TICKS: self._ticks_file, EVENTS: self._events_file}
        self.keeper = FolderKeeper(folder, meta, self._files, extra_files)
        self._syncer = Syncer(list(self._files.values()), self.keeper.check)
        self._source = packing.NumericSamples(meta.sample_type, len(meta.columns))
        self._tick_format = packing.NumericSamples("float64", len(tick_channels(meta.protocol)))
        self._rows: list[bytes] = []
        self._log: list[tuple[float, str]] = []
        self._markers: list[tuple[float, str]] = []
        self._ticks: list[tuple[float, Tick]] = []
        self._between: list[bytes] = []
        self._events: list[Event] = []
        self._events_written = 0
        self._flushes = 0
        self._broken = False
        self._extents = Extents()
        self._n_samples = self._n_flushed = 0
        #: The id of each outside marker stream, by its header, and its samples that wait.
        self._marker_streams: dict[str, int] = {}
        self._marker_samples: dict[int, list[tuple[float, Any]]] = {}
        #: The same for each connection to a further stream, whose numbers wait as arrays.
        self._recorded_streams: dict[tuple[int, str], int] = {}
        self._recorded: dict[int, list[tuple[AnyArray, AnyArray]]] = {}
        #: Files that another program kept from being put in order at the close.
        self.held_open: list[str] = []
        #: Whether its folder was lost for good, so that it was closed in ``keeper.folder``.
        self.displaced = False

    def samples(self, values: AnyArray, stamps: AnyArray) -> None:
        """``values`` has shape (n_samples, n_columns); both are copied."""
        self._rows.append(self._source.rows(values, stamps))
        self._n_samples += len(stamps)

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

    def marker_samples(self, xml: str, rows: Sequence[Any], stamps: Sequence[float]) -> None:
        """An outside marker stream's samples, as they came: rows of numbers or of bytes."""
        if xml not in self._marker_streams:
            stream = Stream.LOG + 1 + len(self._marker_streams)
            try:
                self._open_stream(stream, xml)
            except (ValueError, ParseError):
                # Such a header would make the file unreadable. Its events are kept all the same.
                return
            self._marker_streams[xml] = stream
        waiting = self._marker_samples.setdefault(self._marker_streams[xml], [])
        waiting += zip(stamps, rows, strict=True)

    def recorded_samples(
        self, index: int, xml: str, values: Any, stamps: AnyArray, offset: float | None
    ) -> None:
        """Samples of the further stream at ``index`` of ``meta.recorded``, with its own stamps.

        ``values`` are numbers, (n_samples, n_columns), or rows of bytes. They are not copied.
        ``offset``, if given, takes the last stamp to our clock.
        """
        if (stream := self._recorded_streams.get((index, xml))) is None:
            stream = recorded_id(index, len(self._recorded_streams))
            self._recorded_streams[index, xml] = stream
            self._open_stream(stream, xml)
        if offset is not None:
            self._between.append(packing.clock_offset(stream, stamps[-1], offset))
        if isinstance(values, list):
            self._marker_samples.setdefault(stream, []).extend(zip(stamps, values, strict=True))
        else:
            self._recorded.setdefault(stream, []).append((values, stamps))

    def _open_stream(self, stream: int, xml: str) -> None:
        stored = self._stored_header(xml).encode()
        self._extents.open(stream, read_header(stream, stored))
        self._between.append(packing.chunk(Tag.STREAM_HEADER, stream, stored))

    def event(self, event: Event) -> None:
        self._events.append(event)

    def clock_offset(self, source_time: float, offset: float) -> None:
        """``offset`` takes the source's clock to ours, which stamps the other streams."""
        self._between.append(packing.clock_offset(Stream.SOURCE, source_time, offset))

    def flush(self, stamp: float) -> None:
        """Write all that has gathered. After an OSError, nothing more is appended."""
        if self._broken:
            return
        self._broken = True
        ticks, self._ticks = self._ticks, []
        new, self._events_written = self._events[self._events_written :], len(self._events)
        blinded = self.meta.blinded
        tick_rows = "".join([tables.tick_line(tick, blinded=blinded) for _, tick in ticks])
        event_rows = [(event.onset_s, tables.event_line(event, blinded=blinded)) for event in new]
        if ticks or new:
            # With this copy, any later release can restore the tables without the engine.
            self._note(stamp, {"ticks": tick_rows, "events": event_rows})
        self._xdf.write(self._xdf_chunks(stamp, ticks))
        self._ticks_file.write(tick_rows.encode())
        if new:
            self._events_file.write("".join([row for _, row in event_rows]).encode())
        if self._syncer.error:
            raise self._syncer.error
        self._broken = False

    def close(self, stamp: float, **ending: Any) -> None:
        """End the files, and put ``ending`` in session.json."""
        try:
            self.flush(stamp)
            if not self._broken:
                self._xdf.write(self._extents.closing_chunks())
        finally:
            self._close_files()
        if self._syncer.error:
            raise self._syncer.error
        if warning := self.keeper.warning:
            ending["notes"] = (*ending.get("notes", self.meta.notes), warning)
        if not self._broken:
            hashes = {RECORDING: self._xdf.sha256, TICKS: self._ticks_file.sha256}
            in_order = tables.events_text(self._events, blinded=self.meta.blinded)
            if write_though_open(self.keeper.folder / EVENTS, in_order):
                hashes[EVENTS] = hashlib.sha256(in_order.encode())
            else:
                # As it was appended, the table has the same events in another order.
                hashes[EVENTS] = self._events_file.sha256
                self.held_open.append(EVENTS)
            ending["emergency_stops"] = count_emergency_stops(self._events)
            ending["samples"] = self._n_samples
            ending["sha256"] = {name: digest.hexdigest() for name, digest in hashes.items()}
        if not write_meta(self.keeper.folder, self.meta.model_copy(update=ending)):
            self.held_open.append(META)

    def _close_files(self) -> None:
        self._syncer.close()
        try:
            self.displaced = not self.keeper.settle()
        finally:
            for appended in self._files.values():
                appended.file.close()

    def _xdf_chunks(self, stamp: float, ticks: list[tuple[float, Tick]]) -> bytes:
        contents: dict[int, bytes] = {}
        if self._rows:
            contents[Stream.SOURCE] = self._source.content(b"".join(self._rows))
        if self._markers:
            contents[Stream.MARKERS] = packing.pack_strings(self._markers)
        if ticks:
            numbers = np.array([tick_numbers(tick) for _, tick in ticks])
            rows = self._tick_format.rows(numbers, np.array([stamp for stamp, _ in ticks]))
            contents[Stream.TICKS] = self._tick_format.content(rows)
        for stream, samples in self._marker_samples.items():
            contents[stream] = _packed(samples)
        for stream, pieces in self._recorded.items():
            contents[stream] = _packed_numbers(*map(np.concatenate, zip(*pieces, strict=True)))
        chunks = self._between
        if contents or self._log:
            chunks.append(flush_chunks(self._extents, self._log, contents, self._n_flushed, stamp))
            self._flushes, self._n_flushed = self._flushes + 1, self._n_samples
            if self._flushes % _FLUSHES_PER_BOUNDARY == 0:
                chunks.append(packing.boundary())
        self._rows, self._log, self._markers, self._between = [], [], [], []
        self._marker_samples, self._recorded = {}, {}
        return b"".join(chunks)

    def _note(self, stamp: float, entry: dict[str, Any]) -> None:
        self._log.append((stamp, log_entry(entry)))


def count_emergency_stops(events: Sequence[Event]) -> int:
    return sum(e.name == "emergency_stop" and "origin" not in e.fields for e in events)


def _packed(samples: list[tuple[float, Any]]) -> bytes:
    if isinstance(samples[0][1][0], bytes):
        return packing.pack_texts(samples)
    stamps, rows = zip(*samples, strict=True)
    return _packed_numbers(np.array(rows), np.array(stamps))


def _packed_numbers(values: AnyArray, stamps: AnyArray) -> bytes:
    layout = packing.NumericSamples(values.dtype.name, values.shape[1])
    return layout.content(layout.rows(values, stamps))
