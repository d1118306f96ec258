"""Checking the sessions of format versions 1 and 2, which stored no hashes.

Most cells repeat something that the other table, the marker stream or the log also says, and these
rules hold them against that. They describe what releases 0.1.0 and 0.2.0 wrote, so they do not
follow the engine.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.engine.messages import Tick
from bci_rt.storage import tables
from bci_rt.storage.journal import Record
from bci_rt.storage.meta import EVENTS, TICKS, SessionMeta

#: Times in events.tsv are rounded to microseconds.
_ROUNDING_S = 3e-6
#: After a power cut, one table may lack this much of what the other has.
_UNSYNCED_S = 1.0
_PLACE = {"block", "trial"}
#: The events that are instants, and the columns that each may have. Other events have a duration.
_WITH_MARKERS = {
    **{name: set() for name in ("gap", "skip", "go_without", "repeat_baseline")},
    **{name: {"value"} for name in ("command", "arm", "disarm", "emergency_stop", "test_move")},
    "device": {"value", "reason"},
    "difficulty": {"value", "signal"},
}
_CUES = {"target": {"position"}, "nontarget": {"position"}}
_CUES |= {"item": {"value"}, "picture_shown": {"value"}}
_ANSWERS = {"hit": "target", "miss": "target"}
_ANSWERS |= {"false_alarm": "nontarget", "correct_rejection": "nontarget"}
_INSTANTS = {
    **_WITH_MARKERS,
    **{name: {"value", "signal"} for name in ("threshold", "peak", "no_peak", "baseline_level")},
    **{name: {"position", "reaction_time", *_PLACE} for name in _ANSWERS},
    **{name: set() for name in ("at_chance", "above_chance")},
    "decision": {"period", "decided", "correct", "trusted", *_PLACE},
    "span_trial": {"direction", "length", "correct", "value", *_PLACE},
    "false_start": {"period"},
    "note": {"value"},
}


def table_differences(
    ticks: Sequence[Tick], events: Sequence[Event], record: Record, meta: SessionMeta
) -> Iterator[str]:
    """Where the tables of a closed session contradict each other or its recording."""
    check = _Tables(ticks, events, record, meta)
    for at_s in (*check.phases(), *check.rows(), *check.events(), *check.markers()):
        yield contradiction(at_s)


def contradiction(at_s: float) -> str:
    """Says that the tables cannot be right at ``at_s`` seconds of signal."""
    return _(
        "At {at_s:.2f} s, {ticks} or {events} contradicts the rest of the session.",
        at_s=at_s,
        ticks=TICKS,
        events=EVENTS,
    )


def left_by_repair(
    ticks: Sequence[Tick],
    filled: Collection[int],
    events: Sequence[Event],
    had_events: bool,
    record: Record,
    meta: SessionMeta,
) -> Iterator[float]:
    """The times at which mended tables still break a rule that what was lost does not excuse.

    Parameters
    ----------
    ticks, events
        The mended tables.
    filled
        The numbers, from 0, of the ticks that had no row.
    had_events
        False if events.tsv was lost.
    """
    check, whole = _Tables(ticks, events, record, meta), meta.ended != "repaired"
    if whole:
        yield from check.markers()
    if not had_events:
        return
    broken = [*check.rows(), *(() if meta.lost else check.phases())]
    broken += check.events() if whole else ()
    times = [tick.time for tick in ticks]
    until_s = math.inf if whole else max(times, default=0.0) - _UNSYNCED_S
    for at_s in broken:
        number = bisect_left(times, at_s - _ROUNDING_S)
        if at_s < until_s and not any(number + step in filled for step in (-1, 0, 1)):
            yield at_s


class _Tables:
    """Each public method gives the times, in seconds of signal, at which its rule is broken."""

    def __init__(
        self, ticks: Sequence[Tick], events: Sequence[Event], record: Record, meta: SessionMeta
    ) -> None:
        self._ticks, self._times, self._record = ticks, [tick.time for tick in ticks], record
        self._meta = meta
        self._outside = [event for event in events if "origin" in event.fields]
        self._own = [event for event in events if "origin" not in event.fields]
        self._onsets = [event.onset_s for event in self._own]
        self._phases = {text[6:] for __, text in record.markers if text.startswith("phase/")}
        commands = [t for at_s, c in record.commands for t in (at_s, c.args.get("at", at_s))]
        self._heard = {c.args["at"]: at_s for at_s, c in record.commands if c.name == "shown"}
        #: All the moments at which something can have happened.
        self._moments = sorted(
            [0.0, *self._times, *commands, record.journal.n_samples / meta.rate_hz]
        )

    def phases(self) -> Iterator[float]:
        """The phases' events follow on from each other, and each spans the ticks of its phase."""
        now, first = 0.0, 0
        while first < len(self._ticks):
            begun = self._between(now - _ROUNDING_S, now + _ROUNDING_S)
            spans = [e for e in begun if e.name in self._phases and e.fields.keys() <= _PLACE]
            # A cue may share its name with its phase, so any that fits will do.
            ends = [span.onset_s + span.duration_s for span in spans if self._fits(span, first)]
            if not ends:
                yield now
                return
            now = max(ends)
            first = bisect_right(self._times, now + _ROUNDING_S)

    def _fits(self, span: Event, first: int) -> bool:
        end_s = span.onset_s + span.duration_s
        place = span.name, span.fields.get("block"), span.fields.get("trial")
        ticks = self._ticks[first : bisect_right(self._times, end_s + _ROUNDING_S)]
        same = all(tables.span_of(tick) == place for tick in ticks)
        return same and span.duration_s > 2 * _ROUNDING_S and self._is_moment(end_s)

    def rows(self) -> Iterator[float]:
        """A tick's reason fits its status, and its command and threshold fit the events."""
        commands = (e for e in self._own if e.name == "command" and not e.duration_s)
        asked = {event.onset_s: event.fields.get("value") for event in commands}
        for tick in self._ticks:
            if tick.command != asked.pop(round(tick.time, 6), "") or not _has_reason(tick):
                yield tick.time
        yield from asked
        control = self._meta.protocol.control
        adapts = self._meta.protocol.blocks or (control and control.rule == "mean")
        for before, tick in pairwise(self._ticks):
            changed = (before.threshold, before.trial) != (tick.threshold, tick.trial)
            # A span task's trial begins with a blank screen, which leaves no event.
            since = self._between(before.time - _ROUNDING_S, tick.time - _ROUNDING_S)
            fixed = not adapts and before.threshold != tick.threshold
            if fixed or (changed and not since and not _is_next_trial(before, tick)):
                yield tick.time

    def events(self) -> Iterator[float]:
        """An event has its own kind's columns, and falls at a moment of the trial it names."""
        tick_s = self._meta.protocol.tick
        for event in self._own:
            end_s, columns = event.onset_s + event.duration_s, event.fields.keys()
            if event.name == "baseline_artifact":
                # It reaches half a tick beyond its first and its last.
                edges = (event.onset_s + tick_s / 2, end_s - tick_s / 2)
                sound = not columns and all(map(self._is_moment, edges))
            elif not event.duration_s:
                sound = event.name in _INSTANTS and columns <= _INSTANTS[event.name]
                sound = sound and self._is_placed(event) and self._agrees(event)
            else:
                whole = abs(math.remainder(event.duration_s, tick_s)) < _ROUNDING_S
                sound = columns <= _PLACE | _CUES.get(event.name, set()) and self._is_placed(event)
                sound = sound and (whole or (event.name in self._phases and self._is_moment(end_s)))
            if not sound:
                yield event.onset_s

    def _agrees(self, event: Event) -> bool:
        fields, at = event.fields, bisect_right(self._times, event.onset_s + _ROUNDING_S)
        if event.name == "decision":
            right = (fields.get("decided") == "imagery") == (fields.get("period") == "imagery")
            known = fields.get("decided") in ("rest", "imagery") and fields.get("trusted") in (0, 1)
            phases = [tick.phase for tick in self._ticks[at - 1 : at]]
            return known and fields.get("correct") == right and phases == [fields.get("period")]
        together = self._between(event.onset_s - _ROUNDING_S, event.onset_s + _ROUNDING_S)
        if event.name in _ANSWERS:
            cue = {key: value for key, value in fields.items() if key != "reaction_time"}
            pressed = event.name in ("hit", "false_alarm")
            asked = any((e.name, e.fields) == (_ANSWERS[event.name], cue) for e in together)
            return asked and pressed == ("reaction_time" in fields)
        if event.name == "threshold" and "signal" not in fields and at < len(self._ticks):
            tick, value = self._ticks[at], fields.get("value")
            *__, last = (
                e
                for e in self._between(event.onset_s, tick.time - _ROUNDING_S)
                if e.name == event.name
            )
            shown = math.nan if tick.threshold is None else float(f"{tick.threshold:.6g}")
            return last is not event or value == shown
        if event.name == "span_trial":
            return fields.get("direction") in ("forward", "backward") and fields.get("correct") in (
                0,
                1,
            )
        return event.name == "difficulty" or fields.get("signal") in (None, *self._meta.signals)

    def _is_placed(self, event: Event) -> bool:
        if not self._is_moment(event.onset_s):
            return False
        # A cue's onset is when it was painted, and the loop heard of that a little later.
        heard_s = self._heard.get(event.onset_s, event.onset_s)
        at = bisect_right(self._times, heard_s + _ROUNDING_S)
        near = self._ticks[max(at - 1, 0) : at + 1]
        place = [(key, event.fields[key]) for key in _PLACE & event.fields.keys()]
        if len(near) < 2 or any(all(getattr(t, key) == n for key, n in place) for t in near):
            return True
        # Between two ticks, commands can pass through steps that no tick has seen.
        between = (
            c.name for at_s, c in self._record.commands if near[0].time <= at_s < near[1].time
        )
        return any(name != "shown" for name in between)

    def markers(self) -> Iterator[float]:
        """Cues and commands are in the marker stream, and outside markers and notes in the log."""
        sent = Counter(text for __, text in self._record.markers)
        for event in self._own:
            if event.name in _WITH_MARKERS or event.duration_s:
                valued = event.name in _WITH_MARKERS and "value" in event.fields
                text = f"{event.name}/{event.fields['value']}" if valued else event.name
                sent[text] -= 1
                if sent[text] < 0 and event.name != "baseline_artifact":
                    yield event.onset_s
        logged = tables.parse_events(tables.events_text(self._record.logged_events()))
        names = ("gap", "note", "device")
        theirs = [*self._outside, *(e for e in self._own if e.name in names and not e.duration_s)]
        unlogged = Counter(map(repr, theirs)) - Counter(map(repr, logged))
        yield from (event.onset_s for event in theirs if repr(event) in unlogged)

    def _between(self, start_s: float, stop_s: float) -> Sequence[Event]:
        return self._own[bisect_left(self._onsets, start_s) : bisect_right(self._onsets, stop_s)]

    def _is_moment(self, time_s: float) -> bool:
        at = bisect_left(self._moments, time_s - _ROUNDING_S)
        return at < len(self._moments) and self._moments[at] <= time_s + _ROUNDING_S


def _has_reason(tick: Tick) -> bool:
    if tick.status in ("flat", "invalid", "plugin"):
        return tick.reason.startswith(tick.status)
    if tick.status in ("artifact", "electrode"):
        return bool(tick.reason)
    return tick.status in ("ok", "warming", "gap", "late", "rate") and not tick.reason


def _is_next_trial(before: Tick, tick: Tick) -> bool:
    return before.threshold == tick.threshold and tick.trial == (before.trial or 0) + 1


def seals_tables(meta: SessionMeta) -> bool:
    """Versions 1 and 2 left a blinded session's tables plain, and their releases expect that."""
    return meta.format_version > 2
