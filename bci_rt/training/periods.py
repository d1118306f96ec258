"""Finding each class's periods among the events, and the windows that lie inside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bci_rt.core import terms
from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event, Recording
from bci_rt.core.remedies import Option
from bci_rt.decoding.attention import IMAGERY, LABELLED, REST
from bci_rt.protocol.decoder import ClassName, Decoder

EventNames = Mapping[ClassName, tuple[str, ...]]

#: An event shorter than this marks a moment, and says nothing of how long its period is.
_MOMENT_S = 0.1
#: Onsets are stored rounded, and a window may overshoot its period by this much.
_SLACK_S = 0.002
_NAMES_SHOWN = 20
_CONTROLS: tuple[ClassName, ...] = ("catch", "other_hand")


class Period(NamedTuple):
    recording: int
    onset_s: float
    #: Where the part that is used starts and ends.
    start_s: float
    end_s: float
    label: int


@dataclass(frozen=True)
class Windows:
    """Where some windows lie, in order of recording and then of time."""

    recording: IntArray
    end_s: FloatArray
    length_s: float

    def periods(self, periods: Sequence[Period]) -> IntArray:
        """The index of the period that holds each window; -1 for none, or for two classes."""
        found = np.full(len(self.end_s), -1)
        labels = found.copy()
        disputed = np.zeros(len(found), dtype=bool)
        for i, period in enumerate(periods):
            inside = self._inside(period)
            disputed |= inside & (labels >= 0) & (labels != period.label)
            found[inside], labels[inside] = i, period.label
        return np.where(disputed, -1, found)

    def labels(self, periods: Sequence[Period]) -> IntArray:
        """Each window's class, or -1."""
        return np.array([*(period.label for period in periods), -1])[self.periods(periods)]

    def _inside(self, period: Period) -> BoolArray:
        return (
            (self.recording == period.recording)
            & (self.end_s - self.length_s >= period.start_s - _SLACK_S)
            & (self.end_s <= period.end_s + _SLACK_S)
        )


def event_names(
    given: Mapping[str, Sequence[str]] | None,
    classes: Sequence[ClassName],
    defaults: EventNames | None = None,
) -> dict[ClassName, tuple[str, ...]]:
    """Each class's event names: those given, or else its defaults and its own name."""
    given = given or {}
    if unknown := [name for name in given if name not in LABELLED]:
        raise InputError(
            _('There is no class "{unknown}".', unknown=unknown[0]),
            _(
                "The classes are {classes}; for example: {event} imagery=T1,T2",
                classes=", ".join(LABELLED),
                event=Option("event"),
            ),
        )
    taken = [event for events in given.values() for event in set(events)]
    if twice := [event for event in taken if taken.count(event) > 1]:
        raise InputError(
            _('Event "{twice}" is given to two classes.', twice=twice[0]), _("Give it to one.")
        )
    names = {}
    for name in classes:
        usual = [e for e in (*(defaults or {}).get(name, ()), name) if e not in taken]
        names[name] = tuple(dict.fromkeys(given.get(name) or usual))
    return names


def is_offered(
    name: ClassName, given: Mapping[str, Sequence[str]] | None, recordings: Sequence[Recording]
) -> bool:
    """Whether a class's events were named, or some that no class was given have its own name."""
    given = given or {}
    if name in given:
        return True
    taken = any(name in events for events in given.values())
    return not taken and any(e.name == name for recording in recordings for e in recording.events)


def refuse_classes(
    given: Mapping[str, Sequence[str]] | None, foreign: Sequence[str], remedy: str
) -> None:
    """Refuse event names for a class that this kind of model would leave unused."""
    for name in given or ():
        if name in foreign:
            raise InputError(_('This kind of model has no class "{name}".', name=name), remedy)


def find_periods(
    recordings: Sequence[Recording], names: EventNames, settings: Decoder
) -> tuple[list[Period], list[str]]:
    """The periods in order, and notes on what was assumed."""
    class_of = {event: name for name, events in names.items() for event in events}
    periods, guessed = [], 0
    for i, recording in enumerate(recordings):
        events = sorted((e for e in recording.events if e.name in class_of), key=_onset)
        following = [*map(_onset, events[1:]), recording.duration_s]
        for event, next_s in zip(events, following, strict=False):
            name, end_s = class_of[event.name], event.onset_s + event.duration_s
            if event.duration_s < _MOMENT_S:
                end_s, guessed = min(next_s, event.onset_s + settings.marker_seconds), guessed + 1
            # Only the events of bci-rt's own sessions are numbered by trial.
            own_skip = settings.skip.get(name) if "trial" in event.fields else None
            start_s = event.onset_s + (settings.skip_other if own_skip is None else own_skip)
            end_s = min(end_s, recording.duration_s)
            periods.append(Period(i, event.onset_s, start_s, end_s, LABELLED.index(name)))
    notes = []
    if guessed:
        notes.append(
            _(
                "{guessed} events have no duration. Each is taken to last until the next one, for "
                "at most {marker_seconds:g} s (decoder.marker_seconds).",
                guessed=guessed,
                marker_seconds=settings.marker_seconds,
            )
        )
    present = {event.name for recording in recordings for event in recording.events}
    for name, wanted in names.items():
        absent = [event for event in wanted if event not in present and event != name]
        if absent and present.intersection(wanted):
            notes.append(
                _(
                    "No event is named {absent}, of those for {name}.",
                    absent=", ".join(absent),
                    name=name,
                )
            )
    return periods, notes


def with_controls(
    periods: Sequence[Period],
    recordings: Sequence[Recording],
    names: EventNames,
    given: Mapping[str, Sequence[str]] | None,
    settings: Decoder,
) -> list[Period]:
    """``periods`` and any control trials that ``names`` leaves out, to be reported on."""
    if not (left_out := [name for name in _CONTROLS if name not in names]):
        return list(periods)
    taken = {event for events in names.values() for event in events}
    controls = {
        name: tuple(event for event in events if event not in taken)
        for name, events in event_names(given, left_out).items()
    }
    found = find_periods(recordings, {**names, **controls}, settings)[0]
    added = [period for period in found if LABELLED[period.label] in left_out]
    return sorted([*periods, *added]) if added else list(periods)


def require_events(recordings: Sequence[Recording], names: EventNames) -> None:
    """Refuse recordings that lack one of the classes."""
    present = sorted({event.name for recording in recordings for event in recording.events})
    for name, events in names.items():
        if set(events).intersection(present):
            continue
        listed = ", ".join(present[:_NAMES_SHOWN]) + ", ..." * (len(present) > _NAMES_SHOWN)
        remedy = (
            _(
                "Its events are {listed}. Say which are {name} with {event} {name}=NAME[,NAME]",
                listed=listed,
                name=name,
                event=Option("event"),
            )
            if present
            else _("It has no events at all. Use a recording with cues.")
        )
        where = f'"{recordings[0].name}"' if len(recordings) == 1 else _("the input")
        named = (
            _(" (named {events})", events=terms.listed(events, either=True))
            if events and events != (name,)
            else ""
        )
        raise InputError(
            _(
                'There are no events of class "{name}"{named} in {where}.',
                name=name,
                named=named,
                where=where,
            ),
            remedy,
        )


def with_windows(periods: Sequence[Period], windows: Windows, usable: BoolArray) -> list[Period]:
    """The periods that hold at least one usable window."""
    held = np.unique(windows.periods(periods)[usable])
    return [periods[i] for i in held[held >= 0]]


def as_pair(periods: Sequence[Period], first: ClassName, second: ClassName) -> list[Period]:
    """The periods of two classes, under the labels that a two-class decoder is fitted to."""
    labels = {LABELLED.index(first): REST, LABELLED.index(second): IMAGERY}
    return [p._replace(label=labels[p.label]) for p in periods if p.label in labels]


def _onset(event: Event) -> float:
    return event.onset_s
