"""Text tables with one column a channel: OpenBCI, BrainFlow, Muse, Unicorn, Emotiv or plain."""

import math
import tempfile
import threading
import weakref
from array import array
from collections.abc import Callable
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted, some
from bci_rt.core.text.numbers import parse_number
from bci_rt.sources.files.contents import Contents
from bci_rt.sources.files.table.layout import SECONDS_PER, Layout, detect_layout
from bci_rt.sources.files.table.makers import usual_roles
from bci_rt.sources.files.table.roles import Roles
from bci_rt.sources.files.table.rows import iter_blocks
from bci_rt.sources.files.timing import Timeline, counter_gaps, rate_notes, rough_period
from bci_rt.sources.labels import kind_of
from bci_rt.sources.triggers import Line, Mark, event_name

if TYPE_CHECKING:
    import pandas as pd

_MOST_BYTES_IN_MEMORY = 16_000_000
_LONGEST_STEP_S = 0.2


class _Samples:
    """Parsed rows. Past a few megabytes they go to a temporary file, so memory stays flat."""

    def __init__(self, n_columns: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._n_columns = n_columns
        self.count = 0

    def add(self, rows: FloatArray) -> None:
        self._file.write(rows.tobytes())
        self.count += len(rows)

    def read(self, start: int, stop: int) -> FloatArray:
        rows = np.empty((stop - start, self._n_columns))
        with self._lock:
            self._file.seek(start * rows[0].nbytes)
            self._file.readinto(rows.data.cast("B"))
        return rows.T


class _Table:
    """Everything that is kept from a table's rows."""

    def __init__(self, roles: Roles, layout: Layout) -> None:
        self._roles, names = roles, layout.names
        self._has_dates = (
            roles.time is not None
            and ":" in layout.cells[roles.time][0]
            and not layout.numeric[roles.time]
        )
        self._eeg = [i for i, c in roles.channels.items() if kind_of(c.label, c.type) == "eeg"]
        self.samples = _Samples(len(roles.channels))
        self.times, self.counts = array("d"), array("d")
        self.lines = {index: Line(names[index], wired=False) for index in roles.markers}
        #: The row, and the cells of `Roles.stimulations`.
        self.stimulations: list[tuple[int, list[str]]] = []
        #: Events on rows of their own, with no sample.
        self.lone_marks: list[Mark] = []
        #: What stands in place of a time in rows that are left out, such as "Total".
        self.words_for_times: list[str] = []
        #: Without the empty rows at the end.
        self.n_samples = 0

    def add(self, frame: "pd.DataFrame") -> None:
        roles = self._roles
        if self._has_dates:
            worded = frame[roles.time].str.fullmatch(r"\D+", na=False)
            self.words_for_times += frame[roles.time][worded].tolist()
            frame = frame[~worded]
        frame = self._without_rows_that_are_no_samples(frame)
        if frame.empty:
            return
        if (filled := np.flatnonzero(frame.notna().any(axis=1))).size:
            self.n_samples = self.samples.count + int(filled[-1]) + 1
        if roles.stimulations:
            cells = frame[list(roles.stimulations)].fillna("").to_numpy(object)
            rows = np.flatnonzero(cells[:, 0] != "").tolist()
            self.stimulations += [(self.samples.count + row, list(cells[row])) for row in rows]
        self.samples.add(frame[list(roles.channels)].to_numpy(np.float64))
        if roles.time is not None:
            self.times.frombytes(_as_times(frame[roles.time]).tobytes())
        if roles.counter is not None:
            self.counts.frombytes(frame[roles.counter].to_numpy(np.float64).tobytes())
        for index, line in self.lines.items():
            line.add(frame[index].fillna("").to_numpy(object))

    def _without_rows_that_are_no_samples(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """Drop empty rows where times or counts show any loss, and rows that hold only words."""
        roles = self._roles
        bare = frame[self._eeg or list(roles.channels)].isna().all(axis=1).to_numpy()
        if not bare.any():
            return frame
        drop = np.zeros(len(frame), bool)
        if roles.time is not None or roles.counter is not None:
            drop = frame.isna().all(axis=1).to_numpy(copy=True)
        # Mind Monitor writes each event on a row of its own, and names it with an OSC path.
        for index in roles.markers:
            drop |= bare & frame[index].astype(str).str.startswith("/", na=False).to_numpy()
        places = self.samples.count + np.cumsum(~drop)[drop]
        for index in roles.markers:
            named = zip(places.tolist(), frame[index][drop].fillna(""), strict=True)
            self.lone_marks += [Mark(place, 0, event_name(name)) for place, name in named if name]
        return frame[~drop]


def read_signal_table(
    path: Path,
    options: SourceOptions,
    find_roles: Callable[[Layout, Path], Roles] = usual_roles,
) -> Contents:
    """Read a text table. It is parsed once.

    Parameters
    ----------
    find_roles
        Says which columns are channels, times, counts and markers. A maker's layout that has a
        suffix of its own passes its own function.

    Returns
    -------
    Contents, whose ``read`` gives the numbers as written, (n_channels, n_samples), with NaN for
    an empty cell.
    """
    source = quoted(path.name)
    layout = detect_layout(path)
    roles = find_roles(layout, path)
    if not roles.channels:
        raise InputError(
            _('"{path}" has no column of samples.', path=path),
            _("A table needs one column for each channel."),
        )
    times = [i for i in (roles.time, roles.counter) if i is not None and layout.numeric[i]]
    table, notes = _Table(roles, layout), list(roles.notes)
    for frame in iter_blocks(path, layout, {*roles.channels, *times}, notes):
        table.add(frame)
    if table.words_for_times:
        notes.append(
            _(
                "Rows of {source} that have a word in place of a time are not read: {words}.",
                source=source,
                words=some(table.words_for_times),
            )
        )
    rate_hz = layout.stated_rate_hz or (roles.rates_hz[0] if len(roles.rates_hz) == 1 else None)
    first_time = table.times[0] if table.times else math.nan
    _check_rows_are_samples(table, layout, roles, path)
    stamps = _stamps_s(table, layout, roles, options.rate_hz or rate_hz)
    timeline = None if stamps is None else Timeline(stamps)
    if timeline and rate_hz and options.rate_hz is None:
        notes += rate_notes(timeline, rate_hz, source)
    elif timeline and rate_hz is None:
        rate_hz = timeline.nominal_rate_hz(roles.rates_hz)
        if rate_hz and not timeline.exact and options.rate_hz is None:
            notes.append(
                _(
                    "{source} is read at {rate_hz:g} Hz, judging by its times. If the amplifier "
                    "ran at another rate, say so with {rate}.",
                    source=source,
                    rate_hz=rate_hz,
                    rate=Option("rate"),
                )
            )
    marks = list(table.lone_marks)
    if timeline and roles.timed_events:
        times_s, names = zip(*roles.timed_events, strict=True)
        starts = timeline.samples_at(np.array(times_s) - first_time).tolist()
        marks += [Mark(at, 0, event_name(name)) for at, name in zip(starts, names, strict=True)]
    for row, cells in table.stimulations:
        row_s = math.nan if stamps is None else first_time + stamps[min(row, len(stamps) - 1)]
        marks += _stimulations(row, cells, row_s, rate_hz or options.rate_hz or 0)
    gaps = counter_gaps(np.frombuffer(table.counts)[: table.n_samples], timeline)
    gaps = [1, *gaps] if _starts_with_filler(table, layout) else gaps
    kept = [index in roles.channels for index in range(len(layout.names))]
    declared = list(roles.channels.values())
    return Contents(
        declared,
        rate_hz,
        table.n_samples,
        table.samples.read,
        marks,
        gaps,
        notes,
        kept,
        lines=list(table.lines.values()),
    )


def _check_rows_are_samples(table: _Table, layout: Layout, roles: Roles, path: Path) -> None:
    """Refuse a log of a row or two a second. Dates prove that, whatever rate the user gives."""
    times = np.frombuffer(table.times)[: table.n_samples]
    times = times[np.isfinite(times)]
    if roles.time is None or len(times) < 3:
        return
    are_dates = not layout.numeric[roles.time] or 5e8 < times[0] < 5e9
    if are_dates and (step_s := float(np.median(np.diff(times)))) > _LONGEST_STEP_S:
        raise InputError(
            _(
                'The rows of "{path}" are {step_s:.1f} s apart, so they are not a continuous EEG.',
                path=path,
                step_s=step_s,
            ),
            _(
                "Record again, and store every sample. In Mind Monitor, set the recording "
                'interval to "Constant".'
            ),
        )


def _stimulations(row: int, cells: list[str], row_s: float, rate_hz: float) -> list[Mark]:
    """OpenViBE lists the events that came with a row between colons, each with its own time."""
    marks = []
    for code, *times in zip_longest(*(cell.split(":") for cell in cells), fillvalue=""):
        date_s, duration_s = (parse_number(text.replace(",", "."), ".") for text in times)
        after = round((date_s - row_s) * rate_hz, 3) if date_s is not None else math.nan
        start = row + (after if math.isfinite(after) else 0)
        if code:
            marks.append(Mark(start, max(duration_s or 0, 0) * rate_hz, event_name(code)))
    return marks


def _starts_with_filler(table: _Table, layout: Layout) -> bool:
    """OpenBCI's GUI can write a first row of zeros, and the step from it would ring any filter."""
    return table.n_samples > 1 and layout.from_openbci and not table.samples.read(0, 1).any()


def _as_times(column: "pd.Series") -> AnyArray:
    """Numbers as they are; dates and times of day as seconds. NaN for anything else."""
    import pandas as pd

    if column.dtype.kind == "f":
        return column.to_numpy()
    text = column.fillna("").astype(str).str.strip().str.replace(",", ".")
    if not text.str.match(r"\d{4}-").any() and text.str.contains(r"\d:\d\d:\d\d").any():
        # A date in a local form could be read in two ways, and only the time of day is needed.
        clock = text.str.extract(r"(?:^|\s)(\d+:\d\d:\d\d(?:\.\d+)?)$", expand=False)
        spans = pd.to_timedelta(clock, errors="coerce")
    else:
        moments = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        spans = moments - pd.Timestamp(0, tz="UTC")
    return spans.dt.total_seconds().to_numpy(np.float64)


def _stamps_s(
    table: _Table, layout: Layout, roles: Roles, rate_hz: float | None
) -> FloatArray | None:
    """The time column in seconds; None if there is none, or its unit cannot be told."""
    stamps = np.frombuffer(table.times)[: table.n_samples]
    given = np.abs(stamps) < 1e20
    if roles.time is None or given.sum() < max(2, len(stamps) / 2):
        return None
    if not given.all():
        stamps[~given] = np.interp(np.flatnonzero(~given), np.flatnonzero(given), stamps[given])
    unit = layout.units[roles.time] or layout.names[roles.time]
    seconds = SECONDS_PER.get(unit.casefold()) if layout.numeric[roles.time] else 1.0
    seconds = seconds or _seconds_per_count(float(stamps[0]), rough_period(stamps), rate_hz)
    if seconds is None:
        return None
    stamps -= stamps[0]
    stamps *= seconds
    return stamps


def _seconds_per_count(first: float, step: float, rate_hz: float | None) -> float | None:
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    if step <= 0:
        return None
    if rate_hz:
        return min(scales, key=lambda scale: abs(math.log(step * scale * rate_hz)))
    # Steps of one are milliseconds at 1 kHz or sample numbers at any rate, unless they are dates.
    if step == 1 and not 5e11 < first < 5e12:
        return None
    return next((scale for scale in scales if step * scale < 0.101), None)
