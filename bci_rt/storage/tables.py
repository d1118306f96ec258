"""The rows of ticks.csv and events.tsv."""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.core.remedies import Repair
from bci_rt.core.seal import seal, unseal
from bci_rt.core.text.delimited import split_line
from bci_rt.core.text.files import read_text
from bci_rt.core.writing import plain_cell, safe_cell
from bci_rt.engine.messages import Tick
from bci_rt.protocol.schema import Protocol
from bci_rt.quality.verdict import Verdict

#: The columns of every ticks.csv. One for each named signal follows them.
TICK_COLUMNS = (
    "time", "phase", "status", "value", "feedback", "score", "attention", "command", "threshold",
    "reason", "block", "trial",
)  # fmt: skip
TEXT_COLUMNS = ("phase", "status", "command", "reason")
_CELLS = attrgetter(*TICK_COLUMNS)
_TICK_TYPES = (float, str, str, float, float, float, float, str, float, str, int, int)
EVENT_FIELDS = (  # noqa: SIM905
    "block trial position value reaction_time period decided correct trusted direction length "
    "reason origin signal"
).split()
EVENTS_HEADER = "\t".join(["onset", "duration", "trial_type", *EVENT_FIELDS]) + "\n"
_MISSING = "n/a"
_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029\ud800-\udfff]+")
#: Events whose ``value`` is text even where it reads as a number.
_TEXT_VALUES = ("note", "span_trial", "picture_shown")
_MAX_EVENTS_BYTES = 200_000_000
#: The last column of a blinded session's ticks.csv, which holds the cells that are left empty.
SEALED_COLUMN = "sealed"
#: Begins the ``value`` of a blinded session's decision, which holds `_OUTCOME`.
_SEALED_VALUE = "sealed:"
_OUTCOME = ("decided", "correct")
_OUTCOME_BYTES = 64


def signal_columns(protocol: Protocol) -> tuple[str, ...]:
    """The columns of ticks.csv for the protocol's named signals."""
    return tuple(f"signal_{name}" for name in protocol.signals)


def ticks_header(protocol: Protocol, *, blinded: bool = False) -> str:
    """The first line of ticks.csv."""
    sealed = [SEALED_COLUMN] if blinded else []
    return ",".join((*TICK_COLUMNS, *signal_columns(protocol), *sealed)) + "\n"


def tick_cells(tick: Tick) -> tuple[object, ...]:
    """A tick's values, in the order of `ticks_header`."""
    return (*_CELLS(tick), *tick.signals)


def tick_line(tick: Tick, *, blinded: bool = False) -> str:
    """A tick's row. Its numbers read back exactly.

    A ``blinded`` row seals the numbers that would show the arm beside the feedback or the command.
    """
    shown = tick.blinded() if blinded else tick
    cells = ["" if cell is None else str(cell) for cell in tick_cells(shown)]
    if blinded:
        hidden = (tick.value, tick.score, *tick.signals)
        # With a letter first, no spreadsheet takes the cell for a formula.
        cells.append("s" + seal([None if number is None else float(number) for number in hidden]))
    # Only the reason can hold a user's text: a channel's label, after a word of ours.
    reason = TICK_COLUMNS.index("reason")
    cells[reason] = _quoted(cells[reason], ",")
    return ",".join(cells) + "\n"


def unsealed_numbers(cell: str) -> list[float | None]:
    """The value, the score and each named signal, from a cell of `SEALED_COLUMN`."""
    return list(unseal(cell[1:]))


def read_ticks(path: Path, protocol: Protocol) -> list[Tick | None]:
    """The whole rows of a ticks.csv, with None for each that is no tick of ``protocol``."""
    return parse_ticks(path.read_text(encoding="utf-8-sig", errors="replace"), protocol)


def parse_ticks(text: str, protocol: Protocol) -> list[Tick | None]:
    """`read_ticks`, from the file's text."""
    # A kill may have cut the last line. No cell holds a line break.
    return [parse_tick(split_line(line, ","), protocol) for line in text.split("\n")[1:-1]]


def parse_tick(texts: list[str], protocol: Protocol) -> Tick | None:
    """The tick in a row's cells; None if they are no tick of ``protocol``."""
    kinds = [*_TICK_TYPES, *[float] * len(protocol.signals)]
    try:
        hidden = unsealed_numbers(texts[-1]) if len(texts) == len(kinds) + 1 else None
        cells = zip(kinds, texts[:-1] if hidden else texts, strict=True)
        values = [kind(cell) if cell or kind is str else None for kind, cell in cells]
    except ValueError:
        return None
    row: dict[str, Any] = dict(zip(TICK_COLUMNS, values, strict=False))
    verdict = Verdict.from_columns(row.pop("status"), row.pop("reason"))
    tick = Tick(verdict=verdict, signals=tuple(values[len(TICK_COLUMNS) :]), **row)
    if hidden:
        tick = tick._replace(value=hidden[0], score=hidden[1], signals=tuple(hidden[2:]))
    return None if None in (tick.time, tick.feedback) or not 0 < tick.time < math.inf else tick


def span_of(tick: Tick) -> tuple[str, int | None, int | None]:
    """The phase, block and trial of the event that spans ``tick``. A task's spans its trials."""
    return tick.phase, tick.block, None if tick.phase == "task" else tick.trial


def event_line(event: Event, *, blinded: bool = False) -> str:
    """An event's row, with its times rounded to microseconds.

    A ``blinded`` decision is sealed, since a movement that does not follow it shows the sham arm.
    """
    if blinded and event.name == "decision" and "origin" not in event.fields:
        fields = dict(event.fields)
        outcome = {name: fields.pop(name) for name in _OUTCOME}
        fields["value"] = _SEALED_VALUE + seal(outcome, _OUTCOME_BYTES)
        event = replace(event, fields=fields)
    cells = [round(event.onset_s, 6), round(event.duration_s, 6), event.name]
    cells += [event.fields.get(name, _MISSING) for name in EVENT_FIELDS]
    return "\t".join(_quoted(safe_cell(str(cell)), "\t") or _MISSING for cell in cells) + "\n"


def events_text(events: Iterable[Event], *, blinded: bool = False) -> str:
    """A whole events.tsv, in order of onset."""
    in_order = sorted(events, key=lambda event: event.onset_s)
    return EVENTS_HEADER + "".join(event_line(event, blinded=blinded) for event in in_order)


def parse_events(text: str) -> list[Event]:
    """The events in the text of an events.tsv, in order of onset."""
    # A kill may have cut the last line.
    whole_lines = io.StringIO(text[: text.rfind("\n") + 1])
    events = [_event(row) for row in csv.DictReader(whole_lines, delimiter="\t")]
    return sorted(events, key=lambda event: event.onset_s)


def read_events(path: Path) -> list[Event]:
    """The events in an events.tsv, in order of onset. Raises `InputError` if it is damaged."""
    text = read_text(path, _MAX_EVENTS_BYTES)
    try:
        return parse_events(text)
    except (KeyError, TypeError, ValueError, csv.Error):
        raise InputError(
            _('"{path}" is not the table that the session wrote.', path=path), Repair(path.parent)
        ) from None


def _event(row: dict[str, str]) -> Event:
    name = plain_cell(row["trial_type"])
    texts = ("signal", "origin", "value") if name in _TEXT_VALUES else ("signal", "origin")
    fields = {
        key: plain_cell(cell) if key in texts else _number_or_text(cell)
        for key in EVENT_FIELDS
        if (cell := row.get(key)) and cell != _MISSING
    }
    if name == "decision" and str(fields.get("value")).startswith(_SEALED_VALUE):
        fields |= unseal(str(fields.pop("value")).removeprefix(_SEALED_VALUE))
    return Event(float(row["onset"]), float(row["duration"]), name, fields)


def _number_or_text(cell: str) -> str | int | float:
    for number in (int, float):
        try:
            return number(cell)
        except ValueError:
            continue
    return plain_cell(cell)


def _quoted(text: str, separator: str) -> str:
    text = _BREAKS.sub(" ", text)
    return '"' + text.replace('"', '""') + '"' if separator in text or '"' in text else text
