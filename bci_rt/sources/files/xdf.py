"""XDF, as LabRecorder and bci-rt write it: one EEG stream, with events from the marker streams."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.identity import SIMULATOR_ID
from bci_rt.core.messages import _, joined
from bci_rt.core.recording import Declared, SourceOptions
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted
from bci_rt.sources.columns import check_column_count, one_each
from bci_rt.sources.files.contents import Contents, check_event_count, damaged
from bci_rt.sources.files.own_markers import as_periods
from bci_rt.sources.files.timing import Timeline, column_values, counter_gaps, rate_notes
from bci_rt.sources.labels import kind_of, role_of
from bci_rt.sources.triggers import Line, Mark, code_rows, event_name, line_marks, sample_codes
from bci_rt.xdf.index import Stream, index_streams

#: The types of the streams in which a session keeps its ticks and its log.
_OWN_PREFIX = "bci-rt-"


def read_xdf(path: Path, options: SourceOptions) -> Contents:
    """Read the one EEG stream of an XDF file, or the stream that the user chose."""
    with _explained(path):
        streams, unread = index_streams(path)
        stream = _choose(streams, options, path)
        check_column_count(
            stream.n_columns, _('stream "{name}" of "{name2}"', name=stream.name, name2=path.name)
        )
        timeline = Timeline(stream.stamps())
        others = [other for other in streams if other is not stream]
        names = {other.name for other in others}
        # A session with no log stream has every event among its own markers, whatever sent it.
        gathered = {"bci-rt-markers", "bci-rt-ticks"} <= names and "bci-rt-log" not in names
        if gathered:
            others = [other for other in others if other.name == "bci-rt-markers"]
        notes: list[str] = []
        by_stream = _marker_marks(others, timeline, path, notes)

    def read(start: int, stop: int) -> AnyArray:
        with _explained(path):
            return stream.read(start, stop)

    rate_hz = stream.rate_hz or timeline.nominal_rate_hz()
    marks = [mark for own in by_stream for mark in as_periods(own, options.rate_hz or rate_hz or 0)]
    declared = one_each(stream.declared, stream.n_columns, options, quoted(path.name), notes)
    gaps = timeline.gaps
    roles = [role_of(entry.label, entry.type) for entry in declared]
    if "counter" in roles:
        row = roles.index("counter")
        gaps = counter_gaps(column_values(lambda a, b: read(a, b)[row], stream.n_samples), timeline)
    if unread:
        notes.append(
            _(
                '"{name}" is cut or damaged: its last {unread:,} bytes are not read.',
                name=path.name,
                unread=unread,
            )
        )
    if rate_hz and options.rate_hz is None:
        notes += rate_notes(timeline, rate_hz, quoted(path.name))
    simulated = stream.source_id.startswith(SIMULATOR_ID)
    return Contents(
        declared,
        rate_hz,
        stream.n_samples,
        read,
        marks,
        gaps,
        notes,
        simulated=simulated,
        lines=() if gathered else None,
    )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (IndexError, OverflowError, struct.error):
        raise damaged(path, "XDF", _("a chunk holds less than it says")) from None
    except (ValueError, LookupError, ElementTree.ParseError) as error:
        raise damaged(path, "XDF", error) from None


def _choose(streams: Sequence[Stream], options: SourceOptions, path: Path) -> Stream:
    if not streams:
        raise damaged(path, "XDF", _("it holds no whole stream header"))
    numeric = [stream for stream in streams if stream.dtype is not None and stream.n_samples]
    if options.stream is None:
        signals = [stream for stream in numeric if _may_be_eeg(stream)]
        problem = _('"{path}" has no EEG stream with samples:', path=path)
    else:
        signals = [stream for stream in numeric if str(stream.id) == options.stream]
        signals = signals or [stream for stream in numeric if stream.name == options.stream]
        problem = _(
            '"{path}" has no stream "{stream}" with numeric samples:',
            path=path,
            stream=options.stream,
        )
    choices = [stream for stream in signals if stream.type.casefold() == "eeg"] or signals
    if len(choices) == 1:
        return choices[0]
    if choices:
        problem = _(
            '"{path}" has {count} streams that could be the EEG:', path=path, count=len(choices)
        )
    listing = joined(map(_describe, sorted(choices or streams, key=lambda s: s.id)[:40]))
    remedy = _("Check that the amplifier's stream was being recorded.")
    if numeric:
        remedy = _(
            "Choose one by its name or number, for example: {xdf_stream} {value}",
            value=min(stream.id for stream in choices or numeric),
            xdf_stream=Option("xdf-stream"),
        )
    raise InputError(joined([problem, listing]), remedy)


def _may_be_eeg(stream: Stream) -> bool:
    if stream.type.casefold() == "eeg":
        return True
    if not stream.rate_hz or _is_markers(stream) or stream.type.startswith(_OWN_PREFIX):
        return False
    declared = stream.declared or [Declared()]
    return kind_of(stream.type, "") == "eeg" and any(
        kind_of(entry.label, entry.type) == "eeg" for entry in declared
    )


def _is_markers(stream: Stream) -> bool:
    if stream.type.startswith(_OWN_PREFIX) or not stream.n_columns:
        return False
    if stream.dtype is None:
        return True
    named = role_of(stream.type) == "trigger" or "marker" in stream.type.casefold()
    return named or (not stream.rate_hz and stream.n_columns == 1 and stream.dtype.kind == "i")


def _describe(stream: Stream) -> str:
    rate = f"{stream.rate_hz:g} Hz" if stream.rate_hz else _("irregular")
    return _(
        '  {id}: "{name}", type {type}, {n_columns} columns, {rate}, {n_samples} samples',
        id=stream.id,
        name=stream.name,
        type=stream.type or _("none"),
        n_columns=stream.n_columns,
        rate=rate,
        n_samples=stream.n_samples,
    )


def _marker_marks(
    streams: Sequence[Stream], timeline: Timeline, path: Path, notes: list[str]
) -> list[list[Mark]]:
    streams = [stream for stream in streams if stream.n_samples and _is_markers(stream)]
    found = [_markers(stream, path, notes) for stream in streams]
    spans = [(times.min(), times.max()) if len(times) else (0, 0) for times, __ in found]
    marks = []
    for stream, (times, names), (first, last) in zip(streams, found, spans, strict=True):
        # Namesakes that follow one another are one program, which was started again.
        has_twin = any(
            other is not stream and other.name == stream.name and begins <= last and first <= ends
            for other, (begins, ends) in zip(streams, spans, strict=True)
        )
        origin = f"{stream.name}#{stream.id}" if has_twin or not stream.name else stream.name
        placed = zip(timeline.samples_at(times).tolist(), names, strict=True)
        marks.append([Mark(start, 0, name, origin=origin) for start, name in placed if name])
    return marks


def _markers(stream: Stream, path: Path, notes: list[str]) -> tuple[FloatArray, list[str]]:
    """The time and name of each marker. Of several texts, the first names it."""
    check_column_count(stream.n_columns, quoted(path.name))
    labels = [entry.label for entry in stream.declared]
    labels = labels if len(labels) == stream.n_columns else [""] * stream.n_columns
    if stream.dtype is not None and stream.rate_hz:

        def line(row: int) -> Line:
            return Line.of(labels[row], lambda a, b: stream.read(a, b)[row], stream.n_samples)

        rows = code_rows(labels)
        found = line_marks(list(map(line, rows)), stream.rate_hz, quoted(path.name), notes)
        return stream.stamps()[[int(mark.start) for mark in found]], [mark.name for mark in found]
    check_event_count(stream.n_samples, path)
    if stream.dtype is None:
        times, samples = stream.strings()
        return times, [event_name(next(filter(None, sample), "")) for sample in samples]
    codes = [sample_codes(s, labels, event_name) for s in stream.read(0, stream.n_samples).T]
    return np.repeat(stream.stamps(), list(map(len, codes))), [n for names in codes for n in names]
