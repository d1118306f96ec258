"""Which columns of a text table are channels, and which hold times, counts and markers."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_rt.core.messages import _
from bci_rt.core.montage import site
from bci_rt.core.recording import Declared
from bci_rt.core.remedies import Option
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_text
from bci_rt.sources.files.contents import damaged
from bci_rt.sources.files.table.layout import Layout
from bci_rt.sources.labels import is_placeholder, is_text_marker, kind_by_name, role_of

_RATE = re.compile(r"sampl(e|ing)[ _]?(rate|freq\w*)( \(hz\))?|fs|srate|sfreq")
_STIMULATIONS = ("event id", "event date", "event duration")
_UNIX_S = (5e8, 5e9)


class _Board(NamedTuple):
    eeg: range
    counter: int
    rates_hz: tuple[float, ...]


#: BrainFlow writes no header. Its boards differ in where the Unix time stands.
_BRAINFLOW_BOARDS = {
    5: _Board(range(1, 5), 0, (250, 256)),  # Muse 2016, Enophone
    6: _Board(range(1, 5), 0, (250, 256)),  # Muse 2 and S
    10: _Board(range(1, 9), 0, (250, 256)),  # Crown, Notion, Explore
    13: _Board(range(1, 5), 0, (200,)),  # Ganglion
    17: _Board(range(8), 15, (250,)),  # Unicorn
    22: _Board(range(1, 9), 0, (250, 500, 1000)),  # Cyton
    23: _Board(range(1, 5), 0, (200, 400, 800, 1600)),  # Ganglion over Wi-Fi
    30: _Board(range(1, 17), 0, (125, 250, 500, 1000)),  # Cyton with Daisy, synthetic
}
_UNICORN_WIDTH, _UNICORN_COUNTER, _UNICORN_RATE_HZ = 17, 15, 250.0


@dataclass
class Roles:
    """Columns by their position in the file."""

    channels: dict[int, Declared] = field(default_factory=dict)
    time: int | None = None
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    #: The rates that the amplifier can run at, where the layout shows which amplifier it was.
    rates_hz: tuple[float, ...] = ()
    notes: list[str] = field(default_factory=list)
    #: OpenViBE's columns of event codes, their times and their durations.
    stimulations: tuple[int, int, int] | None = None


def usual_roles(layout: Layout, path: Path) -> Roles:
    """What each column holds: by its heading or, with no headings, by a maker's known layout."""
    source = quoted(path.name)
    if any(layout.names):
        return _by_name(layout, "uV" if layout.from_openbci else "", source)
    if layout.from_openbci:
        return _old_openbci(layout)
    return _brainflow(layout, source) or _unicorn(layout, source) or _by_name(layout, "", source)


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
    channels = _unnamed(layout, range(len(labels)), {width - 2, width - 1})
    for index, label in enumerate(labels):
        channels[index] = Declared(label, "" if label else "EEG", "nV")
    return Roles(
        channels, width - 1, None, [width - 2], (float(rate[1]) if rate else 500.0,), notes
    )


def _by_name(layout: Layout, usual_unit: str, source: str) -> Roles:
    roles, times, words = Roles(), [], []
    last, lowered = len(layout.names) - 1, [name.casefold() for name in layout.names]
    if set(_STIMULATIONS) <= set(lowered):
        code, date, duration = map(lowered.index, _STIMULATIONS)
        roles.stimulations = (code, date, duration)
    for index, name in enumerate(layout.names):
        lower, role = name.casefold(), role_of(name)
        # Without a telling name, only a column at either end is judged by its numbers.
        unknown = last > 0 and index in (0, last) and _says_nothing(name) and layout.numeric[index]
        if index in (roles.stimulations or ()):
            continue
        if _RATE.fullmatch(lower) and len(rates := set(layout.values(index))) == 1:
            roles.rates_hz = tuple(rates)
        elif role == "trigger" or is_text_marker(name):
            roles.markers.append(index)
        elif role == "time":
            times.append(index)
        elif role == "counter" or (unknown and _counts(layout, index)):
            roles.counter = index if layout.numeric[index] else roles.counter
        elif unknown and (_is_unix_time(layout, index) or _is_even_time(layout, index)):
            times.append(index)
        elif layout.numeric[index] or site(name):
            # Mind Monitor calls its electrodes RAW_TP9 and so on.
            label = name[4:] if lower.startswith("raw_") and site(name[4:]) else name
            roles.channels[index] = Declared(label, "", layout.units[index] or usual_unit)
        else:
            words.append(name or f"#{index + 1}")
    roles.time = min(times, key=lambda index: not layout.numeric[index], default=None)
    if {"validation indicator", "battery level"} <= set(lowered):
        roles.rates_hz = (_UNICORN_RATE_HZ,)
    if words:
        roles.notes.append(
            _(
                'These columns of {source} hold text and are not read: {names}. Head one "marker" '
                "to make events of it.",
                source=source,
                names=", ".join(words),
            )
        )
    if not any(layout.names) and len(roles.channels) > 1:
        roles.notes.append(
            _(
                "{source} has no headings, so nothing tells EEG from motion or other sensors. "
                "Skip any such column with - in {labels}.",
                source=source,
                labels=Option("labels"),
            )
        )
    return roles


def _says_nothing(name: str) -> bool:
    if not name or name.isdigit() or name.startswith("Unnamed"):
        return True
    return not (site(name) or is_placeholder(name) or kind_by_name(name) == "eog")


def _old_openbci(layout: Layout) -> Roles:
    """The GUI before version 5: a counter, 4, 8 or 16 channels, then whatever else there is."""
    stated = re.search(r"Number of channels\s*=\s*(\d{1,3})", "\n".join(layout.preamble))
    last = len(layout.names) - 1
    time = last if _is_unix_time(layout, last) else None
    n_values = sum(layout.numeric) - 1 - (time is not None)
    n_eeg = int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n <= max(n_values, 0))
    counter = 0 if layout.numeric[0] else None
    return Roles(_unnamed(layout, range(1, n_eeg + 1), {0, time}), time, counter)


def _brainflow(layout: Layout, source: str) -> Roles | None:
    width = len(layout.names)
    time = next((i for i in (width - 2, width - 1) if i > 1 and _is_unix_time(layout, i)), None)
    if time is None or not all(layout.numeric):
        return None
    board = _BRAINFLOW_BOARDS.get(time, _Board(range(1, time), 0, ()))
    packets = np.array(layout.values(board.counter))
    if (
        packets.size < 2
        or np.any(packets % 1)
        or np.mean(np.isin(np.diff(packets), (0, 1, 2))) < 0.8
    ):
        return None
    markers = list(range(time + 1, width))
    channels = _unnamed(layout, board.eeg, {board.counter, time, *markers})
    note = _(
        "{source} is read as BrainFlow writes it, with EEG in {eeg}.",
        source=source,
        eeg=_span(board.eeg),
    )
    if time not in _BRAINFLOW_BOARDS:
        note = _(
            "{source} is from a BrainFlow board that bci-rt does not know, so all of {eeg} are "
            "taken as EEG. Skip motion and other sensors with - in {labels}.",
            source=source,
            eeg=_span(board.eeg),
            labels=Option("labels"),
        )
    return Roles(channels, time, board.counter, markers, board.rates_hz, [note])


def _unicorn(layout: Layout, source: str) -> Roles | None:
    """Unicorn Recorder with no header: 8 EEG, motion, battery, counter, validity, extras."""
    width = len(layout.names)
    if not 0 <= width - _UNICORN_WIDTH <= 2 or not _counts(layout, _UNICORN_COUNTER):
        return None
    # Of the extras, a trigger is the one that rests at zero.
    markers = [i for i in range(_UNICORN_WIDTH, width) if 0 in layout.values(i)[1:]]
    channels = _unnamed(layout, range(8), {_UNICORN_COUNTER, *markers})
    note = _(
        "{source} is read as Unicorn Recorder writes it, with EEG in {value}.",
        source=source,
        value=_span(range(8)),
    )
    return Roles(channels, None, _UNICORN_COUNTER, markers, (_UNICORN_RATE_HZ,), [note])


def _unnamed(layout: Layout, eeg: range, taken: set[int | None]) -> dict[int, Declared]:
    return {
        index: Declared("", "EEG", "uV")
        if index in eeg
        else Declared(f"column {index + 1}", "misc")
        for index, numeric in enumerate(layout.numeric)
        if numeric and index not in taken
    }


def _span(columns: range) -> str:
    return _("columns {columns} to {columns2}", columns=columns[0] + 1, columns2=columns[-1] + 1)


def _counts(layout: Layout, index: int) -> bool:
    values = np.array(layout.values(index))
    return bool(values.size > 2 and not np.any(values % 1) and np.mean(np.diff(values) == 1) > 0.9)


def _is_unix_time(layout: Layout, index: int) -> bool:
    values = np.array(layout.values(index))
    low, high = _UNIX_S
    return bool(values.size and values[-1] >= values[0]) and any(
        low < values.min() / scale and values.max() / scale < min(high, values.min() / scale + 1e4)
        for scale in (1, 1e3, 1e6, 1e9)
    )


def _is_even_time(layout: Layout, index: int) -> bool:
    steps = np.diff(layout.values(index))
    if steps.size < 3 or steps.min() < 0:
        return False
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.3 * usual) > 0.9)
