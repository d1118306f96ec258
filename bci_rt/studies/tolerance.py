"""How well a session was tolerated, and notes and adverse events between sessions."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from bci_rt.core.app_notes import app_note
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, capital, current_language, joined, plural, when
from bci_rt.core.settings import Settings, validate
from bci_rt.protocol.fields import in_language
from bci_rt.storage.meta import EVENTS
from bci_rt.storage.recorder import count_emergency_stops
from bci_rt.storage.tables import read_events
from bci_rt.studies.holdings import Held
from bci_rt.studies.home import Home, required_reason
from bci_rt.studies.records import Records


class Answers(Settings):
    """What the operator entered after a session. None is "not asked"."""

    #: From 0 for none to 10 for the worst imaginable.
    pain: int | None = Field(default=None, ge=0, le=10)
    fatigue: int | None = Field(default=None, ge=0, le=10)
    #: Why the emergency stop was pressed, or the session ended early.
    stop_reason: str | None = None
    remark: str | None = None
    adverse_event: bool | None = None


@dataclass(frozen=True)
class Tolerance:
    """The answers, with what the session itself recorded."""

    answers: Answers
    emergency_stops: int
    ended_early: bool
    #: The notes that were typed while it ran.
    notes: tuple[str, ...]
    #: What the app noted about its sound and pictures, which is no matter of tolerance.
    app_notes: tuple[str, ...]

    @property
    def needs_reason(self) -> bool:
        return bool(self.emergency_stops) or self.ended_early

    @property
    def is_eventful(self) -> bool:
        """Whether it must not pass for a session that simply went well."""
        return self.needs_reason or bool(
            self.answers.pain or self.answers.adverse_event or self.notes or self.app_notes
        )

    @property
    def is_worth_listing(self) -> bool:
        """Whether there is more to say than that pain and fatigue were 0."""
        return self.needs_reason or any([*self.notes, *self.answers.model_dump().values()])

    def in_words(self, *, with_ending: bool = True) -> str:
        """Such as "2 emergency stops; reason: spasm; pain 6/10". It may be ""."""
        answers, stops = self.answers, self.emergency_stops
        # A typed full stop would stand before the semicolon.
        reason, *notes = (
            (text or "").removesuffix(".")
            for text in (answers.stop_reason, *self.notes, answers.remark)
        )
        why = _("reason: {reason}", reason=reason) if reason else ""
        parts = (
            _("adverse event") if answers.adverse_event else "",
            emergency_stops_in_words(stops) if stops else "",
            _("ended early") if self.ended_early and with_ending else "",
            why or (_("no reason given") if self.needs_reason else ""),
            "" if answers.pain is None else _("pain {n}/10", n=answers.pain),
            "" if answers.fatigue is None else _("fatigue {n}/10", n=answers.fatigue),
            *(_("note: {text}", text=text) for text in notes if text),
        )
        return joined(parts, "; ")


def emergency_stops_in_words(count: int) -> str:
    return plural(count, "{count} emergency stop", "{count} emergency stops")


def read_tolerance(records: Records, held: Held) -> Tolerance:
    """Where two computers' answers disagree, the worse rating and both texts are shown."""
    answers = {}
    for key in Answers.model_fields:
        if given := [value for value in records.values(held.id, key) if value is not None]:
            answers[key] = " / ".join(given) if isinstance(given[0], str) else max(given)
    events = []
    with suppress(InputError, OSError):
        events = [
            event for event in read_events(held.path / EVENTS) if "origin" not in event.fields
        ]
    # A recording that is played through simply runs out.
    from_a_file = held.heading.ended == "source-ended"
    notes = [str(event.fields.get("value", "")) for event in events if event.name == "note"]
    return Tolerance(
        Answers.model_validate(answers),
        max(count_emergency_stops(events), held.heading.emergency_stops),
        held.heading.ended != "completed" and not from_a_file,
        tuple(note for note in notes if not app_note(note)),
        tuple(filter(None, map(app_note, dict.fromkeys(notes)))),
    )


def record_tolerance(
    home: Home, held: Held, typed: Mapping[str, Any], reason: str = "", by: str | None = None
) -> None:
    """Save the `Answers` that are given. A change to an earlier answer needs a ``reason``."""
    given = {k: v.strip() or None if isinstance(v, str) else v for k, v in typed.items()}
    wanted = validate(Answers, given, _("The answers")).model_dump(include=set(given))
    with home.log.alone():
        old = {key: home.records.values(held.id, key) or [None] for key in wanted}
        changes = {key: value for key, value in wanted.items() if old[key] != [value]}
        if any(old[key] != [None] for key in changes):
            required_reason(reason)
        if changes:
            about = {"person": held.owner or "", "item": held.id, "files": [held.path.name]}
            home.log.append("noted", **about, changes=changes, note=reason.strip(), by=by)


def add_note(
    home: Home, code: str, text: str, *, adverse: bool = False, by: str | None = None
) -> None:
    """Note something about a person that belongs to no session, such as a fall at home."""
    if not text.strip():
        raise InputError(_("The note is empty."), _("Say what happened."))
    home.log.append(
        "noted", person=home.records.find(code), note=text.strip(), adverse=adverse, by=by
    )


def incidents(home: Home, code: str) -> list[tuple[str, str, str]]:
    """The day, the session or "", and the words of all that was noted of a person, oldest first."""
    records, found = home.records, []
    for session in home.sessions(code):
        if (tolerance := read_tolerance(records, session.held)).is_worth_listing:
            protocol, words = session.heading.protocol, tolerance.in_words()
            title = in_language(protocol.title, current_language()) or protocol.name
            name = joined([session.visit, title], ": ")
            if session.heading.practice:
                name = _("Practice: {title}", title=name)
            found.append((session.started.timestamp(), when(session.started.date()), name, words))
    for entry in records.entries("noted", person=records.find(code)):
        if not entry.item:
            words = joined([_("adverse event") if entry.adverse else "", entry.note], "; ")
            found.append((entry.order / 1e6, when(entry.time.date()), "", words))
    return [(day, name, capital(words)) for __, day, name, words in sorted(found)]
