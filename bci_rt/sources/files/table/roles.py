"""Which columns of a text table are channels, and which hold times, counts and markers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from bci_rt.core.messages import _
from bci_rt.core.montage import site
from bci_rt.core.recording import Declared
from bci_rt.core.remedies import Option
from bci_rt.sources.files.table.layout import Layout
from bci_rt.sources.labels import is_placeholder, is_text_marker, kind_by_name, role_of

_RATE = re.compile(r"sampl(e|ing)[ _]?(rate|freq\w*)( \(hz\))?|fs|srate|sfreq")
_STIMULATIONS = ("event id", "event date", "event duration")
_UNIX_S = (5e8, 5e9)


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
    #: Events from a file beside the table: each one's time in seconds, on the table's own clock.
    timed_events: list[tuple[float, str]] = field(default_factory=list)


def by_name(layout: Layout, source: str, usual_unit: str = "") -> Roles:
    """What each column holds, by its heading or else its values, in no maker's known layout."""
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
        elif role == "counter" or (unknown and counts_samples(layout, index)):
            roles.counter = index if layout.numeric[index] else roles.counter
        elif unknown and (is_unix_time(layout, index) or _is_even_time(layout, index)):
            times.append(index)
        elif layout.numeric[index] or site(name):
            # Mind Monitor calls its electrodes RAW_TP9 and so on.
            label = name[4:] if lower.startswith(("raw_", "raw ")) and site(name[4:]) else name
            roles.channels[index] = Declared(label, "", layout.units[index] or usual_unit)
        else:
            words.append(name or f"#{index + 1}")
    roles.time = min(times, key=lambda index: not layout.numeric[index], default=None)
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


def unnamed_channels(
    layout: Layout, eeg: Collection[int], taken: set[int | None]
) -> dict[int, Declared]:
    """The columns of numbers that are not ``taken``: ``eeg`` in microvolts, and the others."""
    return {
        index: Declared("", "EEG", "uV")
        if index in eeg
        else Declared(f"column {index + 1}", "misc")
        for index, numeric in enumerate(layout.numeric)
        if numeric and index not in taken
    }


def column_span(columns: Sequence[int]) -> str:
    return _("columns {columns} to {columns2}", columns=columns[0] + 1, columns2=columns[-1] + 1)


def counts_samples(layout: Layout, index: int) -> bool:
    values = np.array(layout.values(index))
    return bool(values.size > 2 and not np.any(values % 1) and np.mean(np.diff(values) == 1) > 0.9)


def is_unix_time(layout: Layout, index: int) -> bool:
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
