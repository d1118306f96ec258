"""Events from trigger lines and marker samples, by the same rules in a file and in a stream."""

import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.limits import MAX_EVENTS
from bci_rt.core.messages import _
from bci_rt.core.recording import Declared
from bci_rt.core.terms import some
from bci_rt.sources.labels import is_class_column, is_text_marker, role_of

#: A code that is held for less than this is a pulse, whose width means nothing.
_PULSE_S = 0.5
_PIECE = 1 << 14
#: This many samples tell a signal from a trigger line.
SIGNAL_SAMPLES = 32
_WHICH_INPUT = re.compile(r"\d+|(?i:left|right|izq\w*|der\w*|(?<=[\s_.-])[a-h])$|(?<=[a-z])[A-H]$")
#: An active-low line is high for at least this many times as long as it is low.
_MOSTLY = 10
#: BioSemi keeps the amplifier's own state above the 16 trigger bits.
TRIGGER_BITS = 0xFFFF
_WITH_STATE_BITS = ("status", "trig1")
#: A parallel port with nothing to send reads all ones as often as zero.
_ALL_ONES = ("255", "65535")
#: FIF keeps one channel for each trigger line, and their sum in the first of these.
_SUMMED = ("STI101", "STI 014")


class Mark(NamedTuple):
    """An event, placed in samples so that ``--rate`` moves it with the signal."""

    start: float
    length: float
    name: str
    fields: Mapping[str, str | int | float] = {}
    #: The marker stream or trigger line that it came from; "" for a file's own list of events.
    origin: str = ""


def event_name(code: object) -> str:
    """One name for 769, 769.0 and "769.0", and for an accent on or after its letter."""
    text = unicodedata.normalize("NFC", str(code).strip())
    if not re.fullmatch(r"-?\d{1,15}(\.\d*([eE][-+]?\d\d?)?|,0{1,2}|,0{4,})", text):
        return text
    value = float(text.replace(",", "."))
    return str(int(value)) if value.is_integer() else text


def told_apart(names: Sequence[str], origins: Sequence[str]) -> tuple[list[str], list[str]]:
    """Events' names, as "cues/1" where several origins use one name, and a note if any do."""
    users = Counter(name for name, __ in set(zip(names, origins, strict=True)))
    own = [
        f"{origin}/{name}" if origin and users[name] > 1 else name
        for name, origin in zip(names, origins, strict=True)
    ]
    if not (changed := sorted(set(own) - set(users))):
        return own, []
    note = _(
        "Events that have one name but come from different streams or lines are told apart: "
        "{names}.",
        names=some(changed),
    )
    return own, [note]


def is_signal(samples: AnyArray) -> bool:
    """Whether one of some lines, (n_samples, n_lines), changes too freely to hold codes."""
    return len(samples) >= SIGNAL_SAMPLES and any(
        np.mean(line[1:] != line[:-1]) > 0.5 and len(np.unique(line)) > 4
        for line in np.nan_to_num(samples).T
    )


def trigger_rows(declared: Sequence[Declared]) -> list[int]:
    """The columns that carry event codes."""
    rows = [i for i, entry in enumerate(declared) if role_of(entry.label, entry.type) == "trigger"]
    return [row for row in rows if declared[row].label in _SUMMED][:1] or rows


def code_rows(labels: Sequence[str]) -> list[int]:
    """The columns of a marker stream that are neither times nor counts."""
    rows = [i for i, label in enumerate(labels) if role_of(label) not in ("time", "counter")]
    return rows or list(range(len(labels)))


def whole_codes(values: AnyArray, label: str) -> AnyArray:
    """A numeric line's values as whole codes, with 0 for what is no number."""
    codes = np.round(np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0))
    if label.casefold() in _WITH_STATE_BITS:
        return np.where(np.abs(codes) > TRIGGER_BITS, codes % (TRIGGER_BITS + 1), codes)
    return codes


def resting_level(held: Mapping[str, int]) -> str:
    """The level that means nothing, from the samples spent at each, in order of appearance."""
    first, commonest = next(iter(held)), max(held, key=held.__getitem__)
    usual = [level for level in held if level.casefold() in ("0", "-1", "", "none")]
    usual += [first] if first in _ALL_ONES else []
    return max(usual, key=held.__getitem__) if usual else first if first == commonest else "0"


def is_active_low(held: Mapping[str, int]) -> bool:
    """Whether a line starts high, and leaves that one level only for short dips to 0."""
    first = next(iter(held))
    high = first not in ("0", "-1", "", *_ALL_ONES)
    return high and held.keys() == {first, "0"} and held[first] >= _MOSTLY * held["0"]


def is_silent(level: str, rest: str) -> bool:
    """Only a line that rests at -1 has 0 for a code."""
    return level in ("", rest) or (level == "0" and rest != "-1")


def single_inputs(labels: Sequence[str]) -> set[str]:
    """The lines that are one input each: DIN1 and DIN2, or "left" and "right"."""
    stems = {
        label: _WHICH_INPUT.sub("#", label).casefold() if _holds_codes(label) else ""
        for label in labels
        if label
    }
    counts = Counter(stems.values())
    return {label for label, stem in stems.items() if counts[stem] > 1}


def _holds_codes(label: str) -> bool:
    return bool(role_of(label)) or is_text_marker(label)


def on_line(label: str, code: str) -> str:
    """The name of an event on one of several lines."""
    return label if code == "1" else f"{label}/{code}"


def sample_codes(
    sample: Sequence[Any], labels: Sequence[str], text: Callable[[Any], str]
) -> list[str]:
    """The events in one sample of an irregular, numeric marker stream."""
    labels = labels if len(labels) == len(sample) else [""] * len(sample)
    kept = code_rows(labels)
    kept = [i for i in kept if not _is_moment(sample[i], labels[i])] or kept
    coded = [i for i in kept if role_of(labels[i]) or re.search("(?i)code|value", labels[i])]
    if len(only := coded or kept) == 1:
        return [text(sample[only[0]])] if np.isfinite(sample[only[0]]) else []
    on = [i for i in only if sample[i] and np.isfinite(sample[i])]
    if len(on) == 1 and not coded:
        return [labels[on[0]] or text(sample[on[0]])]
    return [on_line(labels[i], text(sample[i])) if labels[i] else text(sample[i]) for i in on]


def _is_moment(value: Any, label: str) -> bool:
    """Whether an unnamed number is a reading of Unix time, or of a clock that has run a while."""
    return not label and bool(np.isfinite(value) and (value > 5e8 or (value > 100 and value % 1)))


class Line:
    """The stretches over which one column of a file holds one value, gathered piece by piece."""

    def __init__(self, label: str, *, wired: bool, stretch: float = 1.0) -> None:
        """A ``wired`` line is an amplifier's input. It has one sample for each ``stretch``."""
        self.label, self._wired, self._stretch = label, wired, stretch
        self._starts: list[int] = []
        self._names: list[str] = []
        self._n_samples = 0

    @classmethod
    def of(
        cls,
        label: str,
        read: Callable[[int, int], AnyArray],
        n_samples: int,
        stretch: float = 1.0,
        *,
        wired: bool = True,
    ) -> "Line":
        """A whole trigger channel, which ``read(start, stop)`` gives."""
        line = cls(label, wired=wired, stretch=stretch)
        for start in range(0, n_samples, _PIECE):
            line.add(whole_codes(read(start, min(start + _PIECE, n_samples)), label))
        return line

    def add(self, values: AnyArray) -> None:
        """Take the next values: finite numbers, or text."""
        if len(self._starts) <= 2 * MAX_EVENTS:
            for index in [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]:
                name = event_name(values[index])
                if not self._names or name != self._names[-1]:
                    self._starts.append(self._n_samples + index)
                    self._names.append(name)
        self._n_samples += len(values)

    def marks(self, rate_hz: float, source: str, notes: list[str]) -> list[Mark]:
        """One event for each stretch that is not at rest."""
        busy = len(self._starts) > self._n_samples / 4 and len(set(self._names)) > 100
        if busy or len(self._starts) > 2 * MAX_EVENTS:
            notes.append(
                _(
                    '"{line}" in {source} changes too often to hold events, so it gives none.',
                    line=self.label,
                    source=source,
                )
            )
            return []
        edges = pairwise([*self._starts, self._n_samples])
        spans = [
            Mark(start * self._stretch, (stop - start) * self._stretch, name)
            for (start, stop), name in zip(edges, self._names, strict=True)
        ]
        long = max(2, _PULSE_S * rate_hz)
        held: Counter[str] = Counter()
        for span in spans:
            held[span.name] += round(span.length)
        low = len(spans) > 2 and not is_class_column(self.label) and is_active_low(held)
        rest = spans[0].name if low else self._rest(spans, held, long) if spans else None
        if rest not in (None, "", "0") and len(spans) > 1:
            notes.append(
                _(
                    '"{line}" in {source} rests at {level}, which is no event.',
                    line=self.label,
                    source=source,
                    level=rest,
                )
            )
        return [
            span if span.length >= long else span._replace(length=0)
            for span in spans
            if span.name
            and (span.name == "0" if low else rest is None or not is_silent(span.name, rest))
        ]

    def _rest(self, spans: Sequence[Mark], held: Mapping[str, int], long: float) -> str | None:
        """None for a column that gives every sample's class, where 0 is a class like any other."""
        rest = resting_level(held)
        lengths = [span.length for span in spans if not is_silent(span.name, rest)]
        pulses = bool(lengths) and statistics.median(lengths) < long
        if is_class_column(self.label) and not pulses and held.keys() - {"0", ""}:
            return None
        return rest if self._wired or pulses or rest == "-1" else "0"


def line_marks(lines: Sequence[Line], rate_hz: float, source: str, notes: list[str]) -> list[Mark]:
    """The events on all of a file's lines. A code that two lines use is named by its line."""
    single = single_inputs([line.label for line in lines])
    found: list[tuple[str, list[Mark]]] = []
    for line in lines:
        marks = line.marks(rate_hz, source, notes)
        # Some programs write the same codes in two columns.
        if line.label in single or all(marks != other for __, other in found):
            found.append((line.label, marks))
    users = Counter(name for __, marks in found for name in {mark.name for mark in marks})
    return [
        mark._replace(name=on_line(label, mark.name), origin=label)
        if label in single or (label and users[mark.name] > 1)
        else mark._replace(origin=label)
        for label, marks in found
        for mark in marks
    ]


class LiveLines:
    """The same for lines whose samples are still coming. Their events have no duration."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels
        self._named = single_inputs(labels)
        self._held: list[Counter[str]] = [Counter() for __ in labels]
        self._levels: list[str | None] = [None] * len(labels)

    def events(self, samples: AnyArray) -> list[tuple[int, str]]:
        """The index and name of each event in the next samples, (n_samples, n_lines)."""
        found = []
        for line, (label, held) in enumerate(zip(self._labels, self._held, strict=True)):
            codes = whole_codes(samples[:, line], label)
            changes = (np.flatnonzero(codes[1:] != codes[:-1]) + 1).tolist()
            for start, stop in pairwise([0, *changes, len(codes)]):
                level = event_name(codes[start])
                # A signal that is taken for a line must not grow the tally for ever.
                if level in held or len(held) < 1000:
                    held[level] += stop - start
                if level != self._levels[line] and (
                    level == "0"
                    if is_active_low(held)
                    else not is_silent(level, resting_level(held))
                ):
                    found.append((start, on_line(label, level) if label in self._named else level))
                self._levels[line] = level
        return sorted(found)
