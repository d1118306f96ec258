"""The one way to open a recording, whatever program wrote it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError, no_samples, unreadable
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.recording import Event, Recording, SourceOptions
from bci_rt.core.remedies import GiveRate, Option
from bci_rt.core.terms import quoted
from bci_rt.sources.columns import as_named, check_rate, describe_columns, resolve_reference
from bci_rt.sources.files import bids
from bci_rt.sources.files.contents import Contents, check_event_count
from bci_rt.sources.files.formats import file_format, folder_format, main_file
from bci_rt.sources.labels import kind_of
from bci_rt.sources.triggers import Line, Mark, line_marks, told_apart, trigger_rows

_GLIMPSES, _GLIMPSE_S, _MOST_GLIMPSE_SAMPLES = 5, 2.0, 4096


def open_recording(
    path: Path,
    options: SourceOptions = SourceOptions(),  # noqa: B008 (it is immutable)
    *,
    strict: bool = True,
) -> Recording:
    """Open a recording. Its samples are read on demand, and no file is kept open.

    Parameters
    ----------
    path
        A file in one of `bci_rt.sources.files.formats.FORMATS`, or a BIDS folder that holds one.
    options
        The names, unit, rate and reference that the user gave in place of the file's own.
    strict
        Whether an amplitude that does not fit the unit is an error, or only a note.

    Returns
    -------
    Recording, whose ``read`` gives (n_columns, n_samples) in the file's own units.
    """
    if bids.is_bids_folder(path):
        path = bids.only_recording(path)
    source = quoted(path.name)
    if options.rate_hz is not None:
        check_rate(options.rate_hz, source)
    try:
        contents = bids.with_sidecars(_read(path, options), path, options)
    except OSError as error:
        raise unreadable(path, error) from None
    except MemoryError:
        raise InputError(
            _('There is not enough memory to open "{path}".', path=path),
            _("Close other programs, or split the recording."),
        ) from None
    if contents.n_samples == 0:
        raise no_samples(path)
    notes = list(contents.notes)
    rate_hz = _rate(contents, options, source, notes)
    options = replace(options, labels=_labels(contents, options.labels, source, notes))
    sample = _glimpses(contents, rate_hz)
    columns, column_notes = describe_columns(
        contents.declared,
        len(contents.declared),
        options,
        sample,
        source,
        strict=strict,
        rate_hz=rate_hz,
    )

    marks = [*contents.marks, *line_marks(_lines(contents, options), rate_hz, source, notes)]
    check_event_count(len(marks), path)
    names, clashes = told_apart([mark.name for mark in marks], [mark.origin for mark in marks])
    marks = [mark._replace(name=name) for mark, name in zip(marks, names, strict=True)]
    notes += clashes

    def read(start: int, stop: int) -> AnyArray:
        start, stop = max(start, 0), min(stop, contents.n_samples)
        return contents.read(start, stop) if start < stop else contents.read(0, 1)[:, :0]

    outside = sum(not 0 <= mark.start <= contents.n_samples for mark in marks)
    if outside:
        notes.append(
            _(
                "Events before the first sample of {source} or after its last: {outside}.",
                source=source,
                outside=outside,
            )
        )
    return Recording(
        name=path.name,
        rate_hz=rate_hz,
        columns=columns,
        n_samples=contents.n_samples,
        read=read,
        events=_events(marks, rate_hz),
        gaps=tuple(sorted({gap for gap in contents.gaps if 0 < gap < contents.n_samples})),
        notes=(*notes, *column_notes),
        identity=Identity(simulated=contents.simulated or None),
        reference=resolve_reference(contents.declared, options),
    )


def _lines(contents: Contents, options: SourceOptions) -> list[Line]:
    """The trigger lines: the reader's or those that the file names, and those that the user did."""
    declared = as_named(contents.declared, options)
    read_already = [] if contents.lines is None else trigger_rows(contents.declared)

    def line(row: int) -> Line:
        label = declared[row].label
        return Line.of(label, lambda a, b: contents.read(a, b)[row], contents.n_samples)

    rows = [row for row in trigger_rows(declared) if row not in read_already]
    return [*(contents.lines or ()), *map(line, rows)]


def _read(path: Path, options: SourceOptions) -> Contents:
    if row := folder_format(path):
        return row.read(path, options)
    if path.is_dir():
        raise InputError(
            _('"{path}" is a folder, not a recording.', path=path), _("Name a file inside it.")
        )
    if path.exists() and not path.is_file():
        raise InputError(
            _('"{path}" is not an ordinary file.', path=path),
            _("Save the recording to a file first."),
        )
    path = main_file(path)
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError(_('"{path}" is empty.', path=path), _("Check that it was copied whole."))
    return file_format(path, head).read(path, options)


def _rate(contents: Contents, options: SourceOptions, source: str, notes: list[str]) -> float:
    stated, told = contents.rate_hz, options.rate_hz
    if told is not None:
        if stated and abs(told - stated) > 0.01 * told:
            notes.append(
                _(
                    "{source} gives {stated:g} Hz, but is read at {told:g} Hz as {rate} says.",
                    source=source,
                    stated=stated,
                    told=told,
                    rate=Option("rate"),
                )
            )
        return float(told)
    if stated is None:
        raise InputError(
            _(
                "{source} does not state its sampling rate, and has no times that give it.",
                source=source,
            ),
            GiveRate(),
        )
    check_rate(stated, source)
    return float(f"{stated:.12g}")


def _labels(
    contents: Contents, labels: tuple[str, ...] | None, source: str, notes: list[str]
) -> tuple[str, ...] | None:
    """``--labels`` for a table's channels, though the user may have counted its time column too."""
    if labels is None or all(contents.kept):
        return labels
    pairs = list(zip(labels, contents.kept, strict=False))
    skips_the_rest = all(label == "-" for label, kept in pairs if not kept)
    if skips_the_rest and _n_channels(contents) < len(labels) <= len(contents.kept):
        return tuple(label for label, kept in pairs if kept)
    if labels[0] == "-" and not contents.kept[0]:
        notes.append(
            _(
                "{labels} counts the channels of {source}, not its time or counter column, so the "
                "first - skips its first channel.",
                source=source,
                labels=Option("labels"),
            )
        )
    return labels


def _n_channels(contents: Contents) -> int:
    """How many columns, from the first, could be channels."""
    kinds = [kind_of(entry.label, entry.type) for entry in contents.declared]
    return max((i + 1 for i, kind in enumerate(kinds) if kind != "other"), default=len(kinds))


def _glimpses(contents: Contents, rate_hz: float) -> AnyArray:
    """A few seconds from across the file, each without its offset, to judge the amplitude by."""
    length = min(max(round(_GLIMPSE_S * rate_hz), 64), _MOST_GLIMPSE_SAMPLES, contents.n_samples)
    starts = np.unique(np.linspace(0, contents.n_samples - length, _GLIMPSES).astype(np.int64))
    pieces = [contents.read(start, start + length) for start in starts.tolist()]
    with np.errstate(all="ignore"):
        centred = [p - np.sort(p)[:, length // 2, None].astype(np.float64) for p in pieces]
    return np.hstack(centred)


def _events(marks: Sequence[Mark], rate_hz: float) -> tuple[Event, ...]:
    return tuple(
        Event(
            round(mark.start / rate_hz, 9),
            round(mark.length / rate_hz, 9),
            mark.name,
            dict(mark.fields),
        )
        for mark in sorted(marks, key=lambda mark: mark.start)
    )
