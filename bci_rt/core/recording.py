"""A recording, whatever it came from, and the description of a source's columns."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.marks import Marks
from bci_rt.core.messages import _, plural
from bci_rt.core.montage import canonical
from bci_rt.core.remedies import NameChannels, UseOtherChannels

ColumnKind = Literal["eeg", "eog", "other"]


@dataclass(frozen=True)
class SourceOptions:
    """What the user says about a stream or file: its names, unit, rate and reference."""

    labels: tuple[str, ...] | None = None
    unit: str | None = None
    rate_hz: float | None = None
    #: Which stream of an XDF file that holds several: a name or a stream id.
    stream: str | None = None
    #: The electrode that the cap is recorded against. The source omits it, or sends zeros.
    reference: str | None = None


class Declared(NamedTuple):
    """What a source says about one column; "" where it says nothing."""

    label: str = ""
    type: str = ""
    unit: str = ""
    #: How many of ``unit`` one count is.
    scale: float = 1.0


@dataclass(frozen=True)
class Column:
    """One column of a source. Only "eeg" and "eog" columns are ever computed on."""

    #: The canonical name; "" where the source names none.
    label: str
    kind: ColumnKind
    uv_per_count: float = 1.0


@dataclass(frozen=True)
class Event:
    """Something that happened during a recording, such as a cue or a decision."""

    #: When the event began, in seconds of signal from the first sample.
    onset_s: float
    #: How long the event lasted, in seconds.
    duration_s: float
    #: The event's name, such as "imagery".
    name: str
    #: A mapping of whatever else is known about the event, such as its trial.
    fields: Mapping[str, str | int | float] = field(default_factory=dict)


class Distrust(NamedTuple):
    """A stretch of signal that a session refused while it ran."""

    start_s: float
    stop_s: float
    #: It was refused for a blink, which an analysis may be able to subtract.
    blink: bool = False
    #: The faulty electrodes, if the others were sound.
    electrodes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recording:
    """Samples that are read on demand, with their columns and events."""

    #: The name of the file or folder.
    name: str
    #: The sampling rate.
    rate_hz: float
    columns: tuple[Column, ...]
    #: The number of samples in each channel.
    n_samples: int
    #: ``read(start, stop)`` gives every column in its native type, (n_columns, stop - start).
    read: Callable[[int, int], AnyArray]
    #: The events, each an `Event`.
    events: tuple[Event, ...] = ()
    #: The indices of the samples that do not follow on from the sample before.
    gaps: tuple[int, ...] = ()
    #: Assumptions made while reading, for the user to see.
    notes: tuple[str, ...] = ()
    identity: Identity = field(default_factory=Identity)
    #: What a reviewer decided. `read` and `microvolts` give the samples as recorded all the same.
    marks: Marks = field(default_factory=Marks)
    #: The 10-05 name of the electrode that the cap is recorded against, or "". It is settled
    #: when the source is opened, by `bci_rt.sources.columns.resolve_reference`.
    reference: str = ""
    #: Only `bci_rt.results.distrust.open_judged` fills this in, since it reads all the ticks.
    distrusted: tuple[Distrust, ...] = ()

    @property
    def duration_s(self) -> float:
        """The length of the signal, in seconds."""
        return self.n_samples / self.rate_hz

    def labels(self, kind: ColumnKind = "eeg") -> list[str]:
        """The names of the EEG channels, in order.

        With ``kind``, the names of the columns of that kind.
        """
        return [column.label for column in self.columns if column.kind == kind]

    def eeg_rows(self) -> dict[str, int]:
        """Each EEG column's index, under a name of its own: ch1, ch2, ... where it has none."""
        rows: dict[str, int] = {}
        for row, column in enumerate(self.columns):
            if column.kind == "eeg":
                label = column.label or f"ch{row + 1}"
                rows[f"{label} ({row + 1})" if label in rows else label] = row
        return rows

    def marked_bad(self) -> list[tuple[int, int]]:
        """The samples, from start to before stop, of each stretch that was marked bad."""
        edges_s = [(s.onset, s.onset + s.duration) for s in self.marks.bad_stretches]
        return [(int(a * self.rate_hz), int(np.ceil(b * self.rate_hz))) for a, b in edges_s]

    def unfit_for_training(self) -> list[tuple[int, int]]:
        """`marked_bad`, and the periods that a session withheld for their EMG."""
        own = (e for e in self.events if e.name == "emg" and "origin" not in e.fields)
        edges_s = [
            (e.onset_s, e.onset_s + e.duration_s) for e in own if e.fields.get("trusted") == 0
        ]
        withheld = [(round(a * self.rate_hz), round(b * self.rate_hz)) for a, b in edges_s]
        return self.marked_bad() + withheld

    def without_components(self) -> "Recording":
        """The recording less the components in its marks."""
        if not (components := self.marks.components):
            return self
        rows = self.eeg_rows()
        scale = np.array([column.uv_per_count for column in self.columns])[:, None]

        def read(start: int, stop: int) -> AnyArray:
            recorded = self.read(start, stop) * scale
            cleaned = recorded.copy()
            for component in components:
                own = [rows[label] for label in component.channels]
                cleaned[own] -= np.outer(component.pattern, component.filter @ recorded[own])
            return cleaned / scale

        return replace(self, read=read, marks=self.marks.model_copy(update={"components": ()}))

    def to_mne(self) -> Any:
        """An `mne.io.Raw` in volts, with standard electrode positions. Events are annotations, gaps
        are boundaries, and the marks from review are obeyed.
        """
        from bci_rt.core.mne_raw import make_raw

        cleaned = self.without_components()
        scale = [1.0 if c.kind == "other" else 1e-6 * c.uv_per_count for c in self.columns]
        eeg = {row: label for label, row in self.eeg_rows().items()}
        kinds: dict[str, str] = {}
        for row, column in enumerate(self.columns):
            name = eeg.get(row) or column.label or f"ch{row + 1}"
            taken = name in kinds or (row not in eeg and name in eeg.values())
            kinds[f"{name} ({row + 1})" if taken else name] = column.kind
        return make_raw(
            cleaned.read(0, self.n_samples) * np.array(scale)[:, None],
            self.rate_hz,
            kinds,
            [(e.onset_s, e.duration_s, e.name, e.fields) for e in self.events],
            self.gaps,
            self.marks,
        )

    def microvolts(
        self, labels: Sequence[str] | None = None, start: int = 0, stop: int | None = None
    ) -> FloatArray:
        """The named channels, or all EEG channels, as an array of shape (n_channels, n_samples).
        It runs from sample ``start`` to just before ``stop``. It always holds what was recorded,
        whatever was marked in review.
        """
        if labels is None:
            rows = [i for i, column in enumerate(self.columns) if column.kind == "eeg"]
        else:
            rows = find_columns(self.columns, labels, f'"{self.name}"', _("This"))
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        scale = np.array([self.columns[row].uv_per_count for row in rows])
        return self.read(start, stop)[rows] * scale[:, None]

    def with_reference_column(self) -> "Recording":
        """The recording with its reference electrode as a channel of zeros, if it lacked it."""
        columns, _index = with_reference(self.columns, self.reference)
        if len(columns) == len(self.columns):
            return self

        def read(start: int, stop: int) -> AnyArray:
            return np.pad(self.read(start, stop), ((0, 1), (0, 0)))

        return replace(self, columns=columns, read=read)


def with_reference(
    columns: Sequence[Column], reference: str | None
) -> tuple[tuple[Column, ...], int | None]:
    """The columns, followed by the ``reference`` electrode if they lack it, and its index."""
    if not reference:
        return tuple(columns), None
    label = canonical(reference)
    for index, column in enumerate(columns):
        if column.kind == "eeg" and column.label.casefold() == label.casefold():
            return tuple(columns), index
    return (*columns, Column(label, "eeg")), len(columns)


def find_columns(
    columns: Sequence[Column], labels: Sequence[str], source: str, needed_by: str
) -> list[int]:
    """The index of each label among the EEG and EOG columns, or an error that says what to do."""
    usable = {c.label.casefold(): i for i, c in enumerate(columns) if c.kind != "other" and c.label}
    missing = [label for label in labels if canonical(label).casefold() not in usable]
    if not missing:
        return [usable[canonical(label).casefold()] for label in labels]
    wanted = {"who": needed_by, "names": ", ".join(missing), "source": source}
    if not usable:
        raise InputError(
            plural(
                len(missing),
                "{who} needs channel {names}, but {source} has no channel names.",
                "{who} needs channels {names}, but {source} has no channel names.",
                **wanted,
            ),
            naming_remedy(columns),
        )
    present = ", ".join(columns[i].label for i in usable.values())
    raise InputError(
        plural(
            len(missing),
            "{who} needs channel {names}, but {source} has only {present}.",
            "{who} needs channels {names}, but {source} has only {present}.",
            present=present,
            **wanted,
        ),
        UseOtherChannels(),
    )


def naming_remedy(columns: Sequence[Column]) -> str:
    """The sentence that tells the user how to name a source's columns."""
    # Columns after the last EEG one need no name.
    n = max((i for i, c in enumerate(columns, 1) if c.kind == "eeg"), default=len(columns))
    some_eeg = any(column.kind == "eeg" for column in columns)
    skipped = [i for i, c in enumerate(columns[:n]) if some_eeg and c.kind == "other"]
    return NameChannels(n, more=n < len(columns), skipped=",".join(map(str, skipped)))


def whole_names(names: Sequence[str], present: Collection[str]) -> tuple[str, ...]:
    """Event names from a list that was split at commas, with "1" and "2" as "1,2" if it exists."""
    split = {tuple(part.strip() for part in name.split(",")): name for name in present}
    whole, rest = [], tuple(names)
    while rest:
        n = next((n for n in range(len(rest), 1, -1) if rest[:n] in split), 1)
        whole.append(split[rest[:n]] if n > 1 else rest[0])
        rest = rest[n:]
    return tuple(whole)
