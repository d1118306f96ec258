"""Filling in what a session's tables lack from its recording, without the engine."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from bci_rt.core.recording import Event
from bci_rt.engine.messages import Tick
from bci_rt.quality.verdict import GAP, TRUSTED, Verdict
from bci_rt.storage.journal import Record
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.tables import span_of
from bci_rt.storage.verify import tick_time

#: Times in events.tsv are rounded to microseconds.
_ROUNDING_S = 1e-5


def fill_ticks(known: Sequence[Tick | None], record: Record, meta: SessionMeta) -> list[Tick]:
    """``known``, with the recording's own copy of each tick that is None or missing at the end.

    That copy has the numbers and the phase. It does not say why a tick was not trusted, so its
    status is then "unknown". A tick that fell in a hole has the status "gap".
    """
    phases = [(stamp, text[6:]) for stamp, text in record.markers if text.startswith("phase/")]
    ticks: list[Tick] = []
    last = Tick(0.0, "paused", GAP, signals=(None,) * len(meta.protocol.signals))
    for number in range(max(len(known), max(record.ticks, default=-1) + 1)):
        tick = known[number] if number < len(known) else None
        if tick is None:
            tick = Tick(
                tick_time(number, meta), last.phase, GAP, signals=(None,) * len(last.signals)
            )
            if number in record.ticks:
                tick = _with_recorded(tick, *record.ticks[number], phases)
            if tick.phase == last.phase:
                tick = tick._replace(threshold=last.threshold, block=last.block, trial=last.trial)
        ticks.append(last := tick)
    return ticks


def _with_recorded(
    tick: Tick, stamp: float, numbers: list[float], phases: list[tuple[float, str]]
) -> Tick:
    value, feedback, score, attention, trusted, *signals = (
        None if math.isnan(number) else number for number in numbers
    )
    begun = bisect_right(phases, stamp, key=lambda phase: phase[0])
    return tick._replace(
        phase=phases[begun - 1][1] if begun else tick.phase,
        verdict=TRUSTED if trusted else Verdict("unknown"),
        value=value,
        feedback=feedback or 0.0,
        score=score,
        attention=attention,
        signals=tuple(signals),
    )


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
    for (phase, block, trial), run in groupby(ticks, span_of):
        *__, last = run
        place = {name: n for name, n in (("block", block), ("trial", trial)) if n is not None}
        yield Event(start_s, last.time - start_s, phase, place)
        start_s = last.time
