"""Opening a session folder."""

import hashlib
import io
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import ParseError

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.interruptions import without_interrupted
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import canonical
from bci_rt.core.recording import Event, Recording
from bci_rt.core.remedies import Repair
from bci_rt.core.seal import seal, unseal
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import write_atomically
from bci_rt.engine.concealed import Concealed
from bci_rt.sources.triggers import told_apart
from bci_rt.storage import tables
from bci_rt.storage.journal import DeviceRecord, Journal, Record
from bci_rt.storage.marks import with_marks
from bci_rt.storage.meta import (
    EVENTS,
    META,
    MODEL,
    RECORDING,
    SEALED,
    TICKS,
    SessionMeta,
    read_meta,
)
from bci_rt.storage.recorded_streams import RecordedStream, recorded_streams
from bci_rt.storage.streams import Stream
from bci_rt.xdf.index import index_streams

if TYPE_CHECKING:
    import pandas as pd

    from bci_rt.decoding.model import Model

#: Every arm's sealed file is padded to this, so that its size says nothing.
_SEALED_BYTES = 1 << 20


@dataclass(frozen=True)
class Session:
    """A recorded session. Each method reads its file when it is called."""

    #: The session's folder.
    path: Path
    #: The keys of ``session.json``, as attributes. docs/formats.md lists them.
    meta: SessionMeta

    def __fspath__(self) -> str:
        """A session can be given wherever its folder can."""
        return str(self.path)

    def ticks(self) -> "pd.DataFrame":
        """``ticks.csv`` as a pandas DataFrame, with NaN for empty numbers and "" for empty text.

        The numbers that a blinded session's file keeps sealed are in their own columns here.
        """
        import pandas as pd

        content = self.file(TICKS).read_bytes()
        header = tables.ticks_header(self.meta.protocol)
        whole_lines = content[: content.rfind(b"\n") + 1] or header.encode()
        names = header.strip().split(",")
        sealed = whole_lines.partition(b"\n")[0].strip().endswith(b",sealed")
        texts = (*tables.TEXT_COLUMNS, tables.SEALED_COLUMN)
        names += [tables.SEALED_COLUMN] if sealed else []
        try:
            table = pd.read_csv(
                io.BytesIO(whole_lines),
                usecols=names,
                dtype={name: str if name in texts else float for name in names},
                keep_default_na=False,
                na_values={name: [""] for name in names if name not in texts},
            )
            if sealed:
                hidden = ["value", "score", *tables.signal_columns(self.meta.protocol)]
                rows = list(map(tables.unsealed_numbers, table.pop(tables.SEALED_COLUMN)))
                table[hidden] = np.array(rows, float).reshape(len(table), len(hidden))
        except ValueError:
            raise InputError(
                _('"{path}" is not the table that the session wrote.', path=self.path / TICKS),
                Repair(self.path),
            ) from None
        return table

    def write_unblinded_tables(self) -> None:
        """Put copies of both tables, with nothing sealed, beside those of a blinded session."""
        protocol = self.meta.protocol
        ticks = filter(None, tables.read_ticks(self.file(TICKS), protocol))
        lines = "".join(map(tables.tick_line, ticks))
        write_atomically(self.path / "ticks-unblinded.csv", tables.ticks_header(protocol) + lines)
        events = self.events(interrupted=True)
        write_atomically(self.path / "events-unblinded.tsv", tables.events_text(events))

    def events(self, *, interrupted: bool = False) -> list[Event]:
        """The rows of ``events.tsv`` as a list of `Event`, in order of onset. The phases, cues and
        decisions of a trial that a pause cut short are left out, unless ``interrupted`` is true.
        """
        events = tables.read_events(self.file(EVENTS))
        return events if interrupted else without_interrupted(events)

    def recording(self) -> Recording:
        """The raw samples as a `Recording`, with any marks from review."""
        return with_marks(self.as_stored(), self.path)

    def as_stored(self) -> Recording:
        """The raw samples, with the channels, units and events that the session knew."""
        n_samples, read = self._samples()
        events = self.events()
        outside = [i for i, event in enumerate(events) if "origin" in event.fields]
        names, clashes = told_apart(
            [events[i].name for i in outside], [str(events[i].fields["origin"]) for i in outside]
        )
        for index, name in zip(outside, names, strict=True):
            events[index] = replace(events[index], name=name)
        # An outside marker that became a cue is already there as its phase.
        cues = self.meta.marker_cues
        events = [e for e in events if not ("origin" in e.fields and cues.get(e.name) == e.name)]
        gaps = (e for e in events if e.name == "gap" and "origin" not in e.fields)
        unfinished = joined(
            [_('Session "{name}" was not closed.', name=self.path.name), Repair(self.path)], " "
        )
        return Recording(
            name=self.path.resolve().name,
            rate_hz=self.meta.rate_hz,
            columns=self.meta.columns,
            n_samples=n_samples,
            read=read,
            events=tuple(events),
            gaps=tuple(sorted({round(gap.onset_s * self.meta.rate_hz) for gap in gaps})),
            notes=(*clashes, unfinished) if self.meta.samples is None else tuple(clashes),
            identity=self.meta.identity,
            reference=canonical(self.meta.reference),
        ).with_reference_column()

    def streams(self) -> dict[str, RecordedStream]:
        """The further streams that were recorded, by name, as docs/emg.md describes them. A stream
        that sent nothing is absent.
        """
        path = self.file(RECORDING)
        try:
            return recorded_streams(index_streams(path)[0], self.meta) if self.meta.recorded else {}
        except (ValueError, IndexError, ParseError) as error:
            raise self._damaged(error) from None

    def _damaged(self, cause: object) -> InputError:
        return InputError(
            _('"{path}" is damaged: {cause}.', path=self.path / RECORDING, cause=cause),
            Repair(self.path),
        )

    def journal(self) -> Journal:
        """The entries of recording.xdf, in the order in which they happened."""
        return Journal(self.file(RECORDING), self.meta)

    def record(self) -> Record:
        """The ticks, markers and commands in recording.xdf, up to any damage."""
        return Record(self.journal(), self.meta.rate_hz)

    def device_log(self) -> list[dict[str, Any]]:
        """The device's records as dictionaries: every input of the supervisor, frame, reply and
        change of state, in order. See docs/devices.md.
        """
        return [entry.record for entry in self.journal() if isinstance(entry, DeviceRecord)]

    def model(self) -> "Model | None":
        """The copy of the model that the session ran with."""
        if self.meta.model is None:
            return None
        from bci_rt.decoding.model import load_model

        path = self.file(MODEL)
        if hashlib.sha256(path.read_bytes()).hexdigest() != self.meta.model["sha256"]:
            raise InputError(
                _('"{path}" is not the model that the session ran with.', path=path),
                _("Restore it from a backup."),
            )
        return load_model(path)

    def concealed(self) -> Concealed | None:
        """What drove a blinded session's feedback. It is for replay, and is never shown."""
        if not self.meta.blinded:
            return None
        fields = unseal(read_text(self.file(SEALED), 100 * _SEALED_BYTES))
        return Concealed(**{name: value and tuple(value) for name, value in fields.items()})

    def _samples(self) -> tuple[int, Callable[[int, int], AnyArray]]:
        """How many of the source's samples are stored, and a reader of any stretch of them."""
        path, meta = self.file(RECORDING), self.meta

        def read(start: int, stop: int) -> AnyArray:
            if source is None or stop <= start:
                return np.empty((len(meta.columns), 0), meta.sample_type)
            try:
                return source.read(start, stop)
            except ValueError as error:
                raise self._damaged(error) from None

        try:
            source = next((s for s in index_streams(path)[0] if s.id == Stream.SOURCE), None)
        except (ValueError, ParseError) as error:
            raise self._damaged(error) from None
        n_samples = source.n_samples if source else 0
        n_samples += sum(n for __, n in meta.lost)
        if n_samples < (meta.samples or 0):
            raise self._damaged(
                _(
                    "it has {n_samples} samples, and had {samples}",
                    n_samples=n_samples,
                    samples=meta.samples,
                )
            )
        whole = _with_holes(read, meta) if meta.lost else read
        return n_samples, lambda start, stop: whole(start, min(stop, n_samples))

    def file(self, name: str) -> Path:
        """The path of one of its files, which has to be there."""
        if not (self.path / name).is_file():
            remedy = _("Restore it from a backup.")
            if name in (TICKS, EVENTS):
                remedy = Repair(self.path)
            raise InputError(
                _('Session "{path}" has no {name}.', path=self.path, name=name), remedy
            )
        return self.path / name


def _with_holes(
    read: Callable[[int, int], AnyArray], meta: SessionMeta
) -> Callable[[int, int], AnyArray]:
    """A reader that gives NaN for lost samples, so that later ones stay with their events."""

    def filled(start: int, stop: int) -> AnyArray:
        values = np.full((len(meta.columns), max(stop - start, 0)), np.nan)
        first = skipped = 0
        for hole, n in (*meta.lost, (stop, 0)):
            if (a := max(first, start)) < (b := min(hole, stop)):
                values[:, a - start : b - start] = read(a - skipped, b - skipped)
            first, skipped = hole + n, skipped + n
        return values

    return filled


def is_session(path: Path) -> bool:
    """Whether ``path`` is a session folder."""
    return (path / META).is_file()


def open_session(path: str | Path) -> Session:
    """Open a session folder. Its samples and tables are read only when they are asked for.

    Parameters
    ----------
    path : str or Path
        The folder that holds ``session.json``.

    Returns
    -------
    Session
        The session, whose methods give its ticks, events and samples.

    Raises
    ------
    InputError
        If the folder is not a session, or a later version of bci-rt wrote it.
    """
    return Session(Path(path), read_meta(Path(path)))


def sealed_file(concealed: Concealed) -> bytes:
    """The content that `Session.concealed` reads."""
    return seal(asdict(concealed), _SEALED_BYTES).encode()
