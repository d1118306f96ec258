"""Filling in what a session's tables lack from its recording, without the engine."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.core.text.delimited import find_delimiter, is_comment, split_line
from bci_rt.core.text.files import decode
from bci_rt.engine.messages import Tick
from bci_rt.quality.verdict import GAP, TRUSTED, Verdict
from bci_rt.storage import tables
from bci_rt.storage.journal import Record, StoredRows
from bci_rt.storage.meta import EVENTS, TICKS, SessionMeta
from bci_rt.storage.session import Session
from bci_rt.storage.verify import recorded_numbers, tick_number, tick_time

#: Times in events.tsv are rounded to microseconds.
_ROUNDING_S = 1e-5
_UNKNOWN = Verdict("unknown")


def logged_tables(session: Session) -> dict[str, str]:
    """The text of both tables by file name, from the rows in the log; empty if it has none."""
    logged = [entry for entry in session.journal() if isinstance(entry, StoredRows)]
    if not logged:
        return {}
    header = tables.ticks_header(session.meta.protocol, blinded=session.meta.blinded)
    events = sorted((event for rows in logged for event in rows.events), key=itemgetter(0))
    return {
        TICKS: header + "".join(rows.ticks for rows in logged),
        EVENTS: tables.EVENTS_HEADER + "".join(row for __, row in events),
    }


def read_resaved_ticks(path: Path, meta: SessionMeta) -> dict[int, Tick]:
    """The rows of a ticks.csv by tick number, even if a spreadsheet has saved it again.

    Columns are found by name and rows by time. Raises `InputError` for any that cannot be.
    """
    *lines, unended = decode(path.read_bytes()).split("\n")
    delimiter = find_delimiter(lines[:2])
    numbered = [(n, s) for n, s in enumerate(lines, 1) if s.strip(",; ") and not is_comment(s)]
    if not numbered:
        return {}
    header = split_line(numbered.pop(0)[1], delimiter)
    # A kill may have cut the last line, and an editor may have left it without its end.
    if meta.ended != "repaired" and len(split_line(unended, delimiter)) == len(header):
        numbered.append((len(lines) + 1, unended))
    sealed = tables.SEALED_COLUMN in header
    names = tables.ticks_header(meta.protocol, blinded=sealed).strip().split(",")
    if missing := [name for name in names if name not in header]:
        raise InputError(_('{ticks} has no column "{name}".', ticks=TICKS, name=missing[0]))
    rows: dict[int, Tick] = {}
    for line, text in numbered:
        cells = dict(zip(header, split_line(text, delimiter), strict=False))
        own = [_as_written(name, cells[name]) for name in names if name in cells]
        tick = tables.parse_tick(own, meta.protocol) if cells.keys() >= set(names) else None
        if tick is None:
            raise InputError(_("Line {line} of {ticks} cannot be read.", line=line, ticks=TICKS))
        if rows.setdefault(tick_number(tick.time, meta), tick) is not tick or not _is_on_time(
            tick, meta
        ):
            raise InputError(
                _("Line {line} of {ticks} has a wrong or repeated time.", line=line, ticks=TICKS)
            )
    return rows


def _as_written(name: str, cell: str) -> str:
    """Undo a decimal comma, and the ".0" that a table with empty cells gives to whole numbers."""
    if name in tables.TEXT_COLUMNS:
        return cell
    number = cell.replace(",", ".")
    return number.removesuffix(".0") if name in ("block", "trial") else number


def _is_on_time(tick: Tick, meta: SessionMeta) -> bool:
    number = tick_number(tick.time, meta)
    return number >= 0 and abs(tick.time - tick_time(number, meta)) < 1 / meta.rate_hz


def fill_ticks(
    rows: Mapping[int, Tick], events: Sequence[Event], record: Record, meta: SessionMeta
) -> list[Tick]:
    """Every tick, with the recording's own numbers, from the ``rows`` that there are by number.

    A missing row takes its phase from the markers, its block, trial and command from ``events``,
    and its threshold from the row before or after it. Nothing says why it was not trusted, so its
    status is then "unknown". A tick that fell in a hole has the status "gap".
    """
    phases = [(stamp, text[6:]) for stamp, text in record.markers if text.startswith("phase/")]
    own = [event for event in events if "origin" not in event.fields]
    commands = {e.onset_s: str(e.fields.get("value", "")) for e in own if e.name == "command"}
    names = {name for __, name in phases}
    spans = [event for event in own if event.name in names]
    ticks: list[Tick] = []
    last = Tick(0.0, "paused", GAP)
    for number in range(max([*rows, *record.ticks], default=-1) + 1):
        time = tick_time(number, meta)
        if number in rows:
            tick = rows[number]._replace(time=time)
            if numbers := recorded_numbers(number, meta, record):
                tick = _with_numbers(tick, numbers)
        else:
            nothing = (None,) * len(meta.protocol.signals)
            command = commands.get(round(time, 6), "")
            tick = Tick(time, last.phase, GAP, command=command, signals=nothing)
            if number in record.ticks:
                stamp, numbers = record.ticks[number]
                begun = bisect_right(phases, stamp, key=itemgetter(0))
                phase = phases[begun - 1][1] if begun else last.phase
                tick = _with_numbers(tick._replace(phase=phase, verdict=_UNKNOWN), numbers)
            tick = _placed(tick, last, rows.get(number + 1), spans)
        ticks.append(last := tick)
    return ticks


def _with_numbers(tick: Tick, numbers: list[float]) -> Tick:
    value, feedback, score, attention, trusted, *signals = (
        None if math.isnan(number) else number for number in numbers
    )
    untrusted = _UNKNOWN if tick.status == "ok" else tick.verdict
    return tick._replace(
        verdict=TRUSTED if trusted else untrusted,
        value=value,
        feedback=feedback or 0.0,
        score=score,
        attention=attention,
        signals=tuple(signals),
    )


def _placed(tick: Tick, before: Tick, after: Tick | None, spans: Sequence[Event]) -> Tick:
    """``tick`` with the threshold, block and trial of a neighbour, or of its phase's event."""
    if near := next(
        (other for other in (before, after) if other and other.phase == tick.phase), None
    ):
        tick = tick._replace(threshold=near.threshold, block=near.block, trial=near.trial)
    # A task is one phase of many trials, and the lost row may have begun the next.
    if tick.phase == "task" and not (after and after.trial == before.trial):
        tick = tick._replace(trial=None)
    begun = bisect_right(spans, tick.time - _ROUNDING_S, key=lambda span: span.onset_s)
    for span in spans[begun - 1 : begun]:
        if span.name == tick.phase and tick.time <= span.onset_s + span.duration_s + _ROUNDING_S:
            place: dict[str, Any] = {
                k: n for k, n in span.fields.items() if k in ("block", "trial")
            }
            tick = tick._replace(**place)
    return tick


def fill_events(
    known: Sequence[Event], ticks: Sequence[Tick], record: Record, end_s: float
) -> list[Event]:
    """``known`` up to ``end_s``, with the phases and commands that only other files still have.

    A phase is written when it ends, so a killed session always lacks its last.
    """
    phases = {tick.phase for tick in ticks}
    events = [event for event in known if event.onset_s <= end_s]
    spans = [e for e in events if e.name in phases and "origin" not in e.fields]
    covered_s = max((span.onset_s + span.duration_s for span in spans), default=0.0)
    events += _phase_events([t for t in ticks if t.time > covered_s + _ROUNDING_S], covered_s)
    there = {(round(event.onset_s, 6), event.name) for event in events}
    asked = [
        Event(tick.time, 0, "command", {"value": tick.command}) for tick in ticks if tick.command
    ]
    for event in (*asked, *record.logged_events()):
        if (round(event.onset_s, 6), event.name) not in there:
            events.append(event)
    return [
        replace(event, duration_s=end_s - event.onset_s)
        if event.name in phases and event.onset_s + event.duration_s > end_s + _ROUNDING_S
        else event
        for event in events
    ]


def _phase_events(ticks: Sequence[Tick], start_s: float) -> Iterator[Event]:
    """One event for each stretch of ``ticks`` in one phase, block and trial, from ``start_s``."""
    for (phase, block, trial), run in groupby(ticks, tables.span_of):
        *__, last = run
        place = {name: n for name, n in (("block", block), ("trial", trial)) if n is not None}
        yield Event(start_s, last.time - start_s, phase, place)
        start_s = last.time
