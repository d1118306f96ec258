"""BIDS: finding a folder's recordings, and the tables beside each that describe it."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_TABLE_BYTES
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared, SourceOptions
from bci_rt.core.terms import some
from bci_rt.core.text import numbers
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import plain_cell
from bci_rt.sources.columns import UNUSABLE
from bci_rt.sources.files.contents import Contents, bad_channels_note, damaged
from bci_rt.sources.files.formats import FORMATS
from bci_rt.sources.triggers import Mark, event_name

_ENDINGS = tuple(f"_eeg{suffix}" for row in FORMATS if row.in_bids for suffix in row.suffixes)
_INNER_FOLDER = re.compile(r"(sub|ses)-\w+|eeg")
#: The columns that can name an event, best first.
_NAMES = ("trial_type", "value", "event_type", "type")
_OWN_COLUMNS = ("onset", "duration", "sample", "trial_type")


def is_bids_folder(path: Path) -> bool:
    """Whether it is a dataset, or a subject's, a session's or the EEG's folder in one."""
    if not path.is_dir() or (path / "session.json").is_file():
        return False
    inner = _INNER_FOLDER.fullmatch(path.resolve().name) and recordings_in(path)
    return bool(inner) or (path / "dataset_description.json").is_file()


def recordings_in(folder: Path) -> list[Path]:
    """The raw EEG recordings under a BIDS folder, in order; none of its derivatives."""
    places = ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")
    found = (path for place in places for path in folder.glob(f"{place}sub-*_eeg.*"))
    return sorted(path for path in found if path.name.endswith(_ENDINGS))


def only_recording(folder: Path) -> Path:
    found = recordings_in(folder)
    if len(found) == 1:
        return found[0]
    listed = some([path.relative_to(folder).as_posix() for path in found], 10)
    raise InputError(
        _(
            'The BIDS folder "{folder}" holds {count} EEG recordings, and one is needed.',
            folder=folder,
            count=len(found),
        ),
        _("Name one of them: {listed}.", listed=listed) if found else _("Name a file inside it."),
    )


def with_sidecars(contents: Contents, path: Path, options: SourceOptions) -> Contents:
    """``contents``, with the channel types and the events of its BIDS tables, if it has any."""
    match = re.fullmatch(r"(sub-.+)_eeg\.\w+", path.name)
    if match and (table := _sidecar(path, match[1], "channels")):
        contents = _with_channels(contents, table)
    if match and (table := _sidecar(path, match[1], "events")):
        contents = _with_events(contents, table, contents.rate_hz or options.rate_hz or 0)
    return contents


def _sidecar(path: Path, stem: str, suffix: str) -> Path | None:
    """The nearest table that applies. One higher up, with fewer entities, holds for many files."""
    entities = set(stem.split("_"))
    for folder in path.absolute().parents[:4]:
        tables = folder.glob(f"*_{suffix}.tsv")
        if fitting := [table for table in tables if set(table.name.split("_")[:-1]) <= entities]:
            return max(fitting, key=lambda table: len(table.name))
        if not _INNER_FOLDER.fullmatch(folder.name):
            break
    return None


def _rows(table: Path, needed: str) -> list[dict[str, str]]:
    """Each row's cells by their column, without those that say "n/a"."""
    text = read_text(table, 10 * MAX_TABLE_BYTES).lstrip("\n")
    reader = csv.DictReader(io.StringIO(text), delimiter="\t")
    try:
        rows = [
            {
                key.strip().casefold(): plain_cell(cell.strip())
                for key, cell in row.items()
                if key and cell and cell.strip() not in ("", "n/a")
            }
            for row in reader
        ]
    except csv.Error as error:
        raise damaged(table, "BIDS", error) from None
    if needed not in [name.strip().casefold() for name in reader.fieldnames or [needed]]:
        raise damaged(table, "BIDS", _("its header lacks {key}", key=needed))
    return [row for row in rows if row]


def _with_channels(contents: Contents, table: Path) -> Contents:
    rows = {row.get("name", ""): row for row in _rows(table, "name")}
    declared, notes = list(contents.declared), list(contents.notes)
    for index, entry in enumerate(declared):
        if (row := rows.get(entry.label)) and entry.type != UNUSABLE:
            # The file's own unit goes with its numbers, and datasets often misstate it here.
            unit = entry.unit or row.get("units", "")
            declared[index] = Declared(entry.label, row.get("type", entry.type), unit)
    if unlisted := [entry.label for entry in declared if entry.label not in rows]:
        notes.append(
            _(
                '"{name}" does not list {channels}, so the recording alone describes them.',
                name=table.name,
                channels=some(unlisted, 10),
            )
        )
    if bad := [name for name, row in rows.items() if row.get("status") == "bad"]:
        notes.append(bad_channels_note(table, bad))
    return replace(contents, declared=declared, notes=notes)


def _with_events(contents: Contents, table: Path, rate_hz: float) -> Contents:
    """The table's events take the place of the file's own, which it repeats."""
    rows, marks, gaps = _rows(table, "onset"), [], list(contents.gaps)
    if not rows:
        return contents
    for row in rows:
        if "onset" in row:
            onset_s, duration_s = (_seconds(row.get(k, "0"), table) for k in ("onset", "duration"))
            name = event_name(next((row[key] for key in _NAMES if key in row), "event"))
            fields = {k: _field(cell) for k, cell in row.items() if k not in _OWN_COLUMNS}
            if "detail" in fields:
                fields["value"] = fields.pop("detail")
            if name.casefold() in ("boundary", "new segment/"):
                gaps.append(round(onset_s * rate_hz))
            marks.append(Mark(onset_s * rate_hz, duration_s * rate_hz, name, fields))
    notes = [*contents.notes, _('The events are those of "{name}".', name=table.name)]
    if len(marks) < len(rows):
        lacking = len(rows) - len(marks)
        notes.append(_("Rows there with no onset, which are not read: {count}.", count=lacking))
    return replace(contents, marks=marks, gaps=gaps, notes=notes, lines=())


def _seconds(cell: str, table: Path) -> float:
    value = numbers.parse_number(cell.replace(",", "."), ".")
    if value is None or abs(value) > 1e12:
        raise damaged(table, "BIDS", _("it has {text!r} where seconds should be", text=cell))
    return value


def _field(cell: str) -> str | int | float:
    if re.fullmatch(r"-?\d{1,15}", cell):
        return int(cell)
    value = None if "," in cell else numbers.parse_number(cell, ".")
    return cell if value is None else value
