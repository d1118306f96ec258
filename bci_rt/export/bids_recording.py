"""One session as a BIDS recording, written by mne-bids."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event, Recording
from bci_rt.core.remedies import Option, Repair
from bci_rt.core.writing import write_atomically
from bci_rt.dsp.mains import shown_mains
from bci_rt.export.bids_streams import write_streams
from bci_rt.storage.session import Session
from bci_rt.storage.tables import events_text

_TYPES = {"eeg": "eeg", "eog": "eog", "other": "misc"}
_PIECE = 1 << 15
#: Beyond this, which only a fault gives, a value would not fit in the exported float32.
_LARGEST = 1e24
_EVENT_COLUMNS = {
    "trial_type": "The phase, cue, response or marker",
    "block": "The block that the event belongs to",
    "trial": "The trial that the event belongs to",
    "position": "The place of an n-back stimulus, 0 to 8",
    "detail": "A threshold, a command, a device's state or another value that the event carries",
    "reaction_time": "Seconds from the stimulus to the key press",
    "period": "The period that a decision is about: rest or imagery",
    "decided": "What the decoder decided",
    "correct": "1 if the response or decision was right, else 0",
    "trusted": "1 if the signal behind a decision could be trusted, else 0",
    "direction": "The order in which a span trial was to be repeated",
    "length": "The number of items in a span trial",
    "reason": "Why the device changed state, or whether a period's EMG was quiet, active or unread",
    "signal": "The named signal or EMG channel that the event is about",
    "origin": "The stream or file that an outside marker came from",
}


class Place(NamedTuple):
    """Where a recording goes in the dataset, as BIDS labels."""

    subject: str
    session: str | None
    task: str
    run: int | None


def _header_path(root: Path, place: Place) -> Any:
    import mne_bids

    return mne_bids.BIDSPath(
        **place._asdict(), root=root, datatype="eeg", suffix="eeg", extension=".vhdr"
    )


def check_free(root: Path, place: Place) -> None:
    """Refuse a place that already holds a recording, in any format."""
    header = _header_path(root, place).fpath
    taken = (header.with_suffix(suffix) for suffix in (".vhdr", ".edf", ".bdf", ".set"))
    if existing := next(filter(Path.exists, taken), None):
        raise InputError(
            _('"{fpath}" exists already.', fpath=existing),
            _(
                "Say whose session this is with {subject} and {visit}, or name another folder.",
                subject=Option("subject"),
                visit=Option("visit"),
            ),
        )


def write_recording(session: Session, root: Path, place: Place) -> Path:
    """Write the session's samples and events; gives the path of the header file."""
    import mne_bids

    path, recording = _header_path(root, place), _closed_recording(session)
    try:
        raw = _as_raw(session, recording)
        with warnings.catch_warnings():
            # Columns that are not EEG or EOG keep their own numbers, and have no unit.
            warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
            mne_bids.write_raw_bids(
                raw, path, format="BrainVision", allow_preload=True, verbose="error"
            )
    except MemoryError:
        raise Fault(
            _('There is not enough memory to export "{path}".', path=session.path),
            _("Close other programs, or export it on a computer with more."),
        ) from None
    # mne-bids names the maker of the file format, which is not the maker of the amplifier.
    sidecar = path.copy().update(extension=".json")
    mne_bids.update_sidecar_json(sidecar, {"Manufacturer": "n/a"}, verbose="error")
    table = path.copy().update(suffix="events", extension=".tsv").fpath
    # An operator's notes are free text, which may name the participant. Decisions that differ
    # from the movements would show the sham arm.
    kept_back = ("note", "decision") if session.meta.blinded else ("note",)
    events = [e for e in recording.events if e.name not in kept_back or "origin" in e.fields]
    # mne-bids would round the onsets to samples, put trigger codes in "value", and leave the
    # BrainVision markers with no names, durations or gaps.
    _write_events(events, table)
    _add_markers(events, recording, path.fpath.with_suffix(".vmrk"))
    write_streams(session, path.fpath, root)
    return path.fpath


def write_column_descriptions(path: Path, columns: Mapping[str, str]) -> None:
    """Write the JSON file that explains a table's columns."""
    described = {name: {"Description": text} for name, text in columns.items()}
    write_atomically(path, json.dumps(described, indent=2) + "\n")


def _closed_recording(session: Session) -> Recording:
    if session.meta.ended is None:
        raise InputError(
            _('Session "{path}" is still running, or was never closed.', path=session.path),
            _("Let it end, if it is running. {repair}", repair=Repair(session.path)),
        )
    recording = session.recording()
    if recording.n_samples == 0:
        raise InputError(
            _('Session "{path}" holds no samples.', path=session.path), _("Export another one.")
        )
    return recording


def _as_raw(session: Session, recording: Recording) -> Any:
    import mne

    columns = recording.columns
    scale = np.array([[1.0 if c.kind == "other" else c.uv_per_count * 1e-6] for c in columns])
    data = np.empty((len(columns), recording.n_samples))
    for start in range(0, recording.n_samples, _PIECE):
        piece = recording.read(start, min(start + _PIECE, recording.n_samples)) * scale
        data[:, start : start + _PIECE] = np.where(np.abs(piece) < _LARGEST, piece, np.nan)
    types = [_TYPES[column.kind] for column in columns]
    info = mne.create_info(_channel_names(recording), recording.rate_hz, types, verbose="error")
    first_minute = recording.microvolts(stop=round(60 * recording.rate_hz))
    info["line_freq"] = shown_mains(first_minute, recording.rate_hz, session.meta.protocol.mains_hz)
    # It gets no date: with a clinic's diary, the time of a recording says whose it is.
    return mne.io.RawArray(data, info, verbose="error")


def _channel_names(recording: Recording) -> list[str]:
    """Unique names that break neither a BrainVision header nor a spreadsheet."""
    names: list[str] = []
    for number, column in enumerate(recording.columns, start=1):
        name = re.sub(r"[^\w .()+-]", "_", column.label).lstrip(" +-") or f"ch{number}"
        while name in names:
            name += f"-{number}"
        names.append(name)
    return names


def _add_markers(events: Sequence[Event], recording: Recording, path: Path) -> None:
    """The events and gaps, for programs that read the BrainVision files alone."""
    rate_hz = recording.rate_hz
    markers = [("New Segment", "", gap, 1) for gap in recording.gaps]
    for event in events:
        # The format spells a comma as a backslash and a 1.
        name = " ".join(event.name.split()).replace(",", r"\1")
        start = min(max(round(event.onset_s * rate_hz), 0), recording.n_samples - 1)
        markers.append(("Comment", name, start, max(round(event.duration_s * rate_hz), 1)))
    text = path.read_text(encoding="utf-8").rstrip("\n") + "\n"
    first = len(re.findall(r"(?m)^Mk\d+=", text)) + 1
    for number, (kind, name, start, n) in enumerate(sorted(markers, key=lambda m: m[2]), first):
        text += f"Mk{number}={kind},{name},{start + 1},{n},0\n"
    write_atomically(path, text)


def _write_events(events: Sequence[Event], path: Path) -> None:
    header, _, rows = events_text(events).partition("\n")
    # Readers of BIDS take a column named "value" for trigger codes.
    names = ["detail" if name == "value" else name for name in header.split("\t")]
    write_atomically(path, "\t".join(names) + "\n" + rows)
    described = {name: text for name, text in _EVENT_COLUMNS.items() if name in names}
    write_column_descriptions(path.with_suffix(".json"), described)
