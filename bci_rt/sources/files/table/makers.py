"""The text tables of makers' programs, where the headings alone do not say enough."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_TABLE_BYTES
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared
from bci_rt.core.terms import quoted
from bci_rt.core.text.delimited import find_delimiter, split_line
from bci_rt.core.text.files import read_text
from bci_rt.core.text.numbers import parse_number
from bci_rt.sources.files.contents import damaged
from bci_rt.sources.files.table.brainflow import brainflow_roles
from bci_rt.sources.files.table.layout import Layout
from bci_rt.sources.files.table.roles import (
    Roles,
    by_name,
    column_span,
    counts_samples,
    is_unix_time,
    unnamed_channels,
)

_UNICORN_WIDTH, _UNICORN_COUNTER, _UNICORN_RATE_HZ = 17, 15, 250.0
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")


def usual_roles(layout: Layout, path: Path) -> Roles:
    """What each column holds: by the first of `MAKERS` that knows the table, or by its heading."""
    known = (roles_in(layout, path) for roles_in in MAKERS)
    return next(filter(None, known), None) or by_name(layout, quoted(path.name))


def easy_roles(layout: Layout, path: Path) -> Roles:
    """Neuroelectrics' NIC: EEG in nV, perhaps more sensors, then the trigger and Unix time."""
    width, info = len(layout.names), path.with_suffix(".info")
    text = read_text(info) if info.is_file() else ""
    montage = re.search(r"(?i)EEG montage:((?:\s*Channel \d+:.*)+)", text)
    labels = re.findall(r"(?i)Channel \d+:[ \t]*(.*\S)?", montage[1]) if montage else []
    rate = re.search(r"(?i)EEG sampling rate:\s*(\d{1,5})", text)
    notes = []
    if not labels:
        labels = [""] * max(n for n in (0, 8, 20, 32) if n <= max(width - 2, 0))
        notes.append(
            _(
                '"{info}" is missing or lists no montage, so the first {count} columns are taken '
                "as unnamed EEG.",
                info=info.name,
                count=len(labels),
            )
        )
    if not 0 < len(labels) <= width - 2:
        reason = _("it has {width} columns, too few for its EEG, trigger and time", width=width)
        raise damaged(path, "Neuroelectrics", reason)
    channels = unnamed_channels(layout, range(len(labels)), {width - 2, width - 1})
    for index, label in enumerate(labels):
        channels[index] = Declared(label, "" if label else "EEG", "nV")
    return Roles(
        channels, width - 1, None, [width - 2], (float(rate[1]) if rate else 500.0,), notes
    )


def _openbci(layout: Layout, path: Path) -> Roles | None:
    """Before version 5 of the GUI, a row is a counter, 4, 8 or 16 channels, and then the rest."""
    if not layout.from_openbci:
        return None
    if any(layout.names):
        return by_name(layout, quoted(path.name), "uV")
    stated = re.search(r"Number of channels\s*=\s*(\d{1,3})", "\n".join(layout.preamble))
    last = len(layout.names) - 1
    time = last if is_unix_time(layout, last) else None
    n_values = sum(layout.numeric) - 1 - (time is not None)
    n_eeg = int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n <= max(n_values, 0))
    counter = 0 if layout.numeric[0] else None
    return Roles(unnamed_channels(layout, range(1, n_eeg + 1), {0, time}), time, counter)


def _unicorn(layout: Layout, path: Path) -> Roles | None:
    """Unicorn Recorder: 8 EEG, motion, battery, counter, validity and extras."""
    width, source = len(layout.names), quoted(path.name)
    if {"validation indicator", "battery level"} <= {name.casefold() for name in layout.names}:
        return replace(by_name(layout, source), rates_hz=(_UNICORN_RATE_HZ,))
    if any(layout.names):
        return None
    if not 0 <= width - _UNICORN_WIDTH <= 2 or not counts_samples(layout, _UNICORN_COUNTER):
        return None
    # Of the extras, a trigger is the one that rests at zero.
    markers = [i for i in range(_UNICORN_WIDTH, width) if 0 in layout.values(i)[1:]]
    channels = unnamed_channels(layout, range(8), {_UNICORN_COUNTER, *markers})
    note = _(
        "{source} is read as Unicorn Recorder writes it, with EEG in {value}.",
        source=source,
        value=column_span(range(8)),
    )
    return Roles(channels, None, _UNICORN_COUNTER, markers, (_UNICORN_RATE_HZ,), [note])


def _neurosity(layout: Layout, path: Path) -> Roles | None:
    """Neurosity's console: a counter, 8 channels, a marker or none, and Unix time in ms."""
    if any(layout.names) or len(layout.names) != 11:
        return None
    times_ms = np.array(layout.values(10))
    if 2 * len(layout.values(9)) > len(times_ms):
        return None
    if not (counts_samples(layout, 0) and is_unix_time(layout, 10) and 5e11 < times_ms[0] < 5e12):
        return None
    # The Crown runs at 256 Hz. The Notion, whose electrodes lie elsewhere, runs at 250 Hz.
    # The median over stretches of 32 samples is deaf to rounded times, and to a gap.
    lag = min(32, len(times_ms) - 1)
    is_crown = np.median(times_ms[lag:] - times_ms[:-lag]) / lag < 1000 / 253
    labels = _CROWN if is_crown else [""] * 8
    note = _(
        "{source} is read as Neurosity's {model} writes it, with EEG in {eeg}.",
        source=quoted(path.name),
        model="Crown" if is_crown else "Notion",
        eeg=column_span(range(1, 9)),
    )
    channels = {index: Declared(label, "EEG", "uV") for index, label in enumerate(labels, 1)}
    return Roles(channels, 10, 0, [9], (250, 256), [note])


def mentalab_part(path: Path, kind: str) -> Path:
    """Another of the three files of a Mentalab recording, whose names may have lost their case."""
    name = re.sub(r"(.*)_(?:ExG|Marker|Meta)", rf"\1_{kind}", path.name, flags=re.IGNORECASE)
    wanted = path.with_name(name)
    others = (p for p in path.parent.glob("*") if p.name.casefold() == wanted.name.casefold())
    return wanted if wanted.is_file() else next(others, wanted)


def _mentalab(layout: Layout, path: Path) -> Roles | None:
    """Mentalab's Explore: NAME_ExG.csv, with events in NAME_Marker.csv and a NAME_Meta.csv."""
    if "_exg" not in path.name.casefold() or layout.names[0].casefold() != "timestamp":
        return None
    markers, meta = (mentalab_part(path, kind) for kind in ("Marker", "Meta"))
    about = next(iter(_side_table(meta)), {})
    roles = by_name(layout, quoted(path.name), about.get("exgunits", "uV"))
    if rate_hz := _number(about.get("sr", "")):
        roles.rates_hz = (rate_hz,)
    if not markers.is_file():
        without = _("there are no events")
        roles.notes.append(
            _('"{name}" is missing, so {without}.', name=markers.name, without=without)
        )
    for row in _side_table(markers):
        if (time_s := _number(row.get("timestamp", ""))) is None or "code" not in row:
            raise InputError(
                _('"{path}" has a row that is not a time and a code.', path=markers),
                _("Correct that line or delete it."),
            )
        roles.timed_events.append((time_s, row["code"]))
    return roles


def _side_table(path: Path) -> list[dict[str, str]]:
    """The rows of a small table, by their headings in lower case. No rows if there is no file."""
    lines = read_text(path, MAX_TABLE_BYTES).split("\n") if path.is_file() else []
    delimiter = find_delimiter(lines[:200])
    header, *rows = [row for line in lines if any(row := split_line(line, delimiter))] or [[]]
    return [dict(zip(map(str.casefold, header), row, strict=False)) for row in rows]


def _number(cell: str) -> float | None:
    return parse_number(cell.replace(",", "."), ".")


#: Each gives the roles of a table in its maker's layout, and None for any other table.
MAKERS: tuple[Callable[[Layout, Path], Roles | None], ...] = (
    _openbci,
    _mentalab,
    _neurosity,
    brainflow_roles,
    _unicorn,
)
