"""What a patient outside any study is to get, and how far through it they are."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import AwareDatetime, Field

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, current_language, joined
from bci_rt.core.settings import Settings, validate
from bci_rt.core.terms import shipped
from bci_rt.devices.driver import load_driver, shipped_drivers
from bci_rt.protocol.fields import Text, in_language
from bci_rt.protocol.load import load_protocol
from bci_rt.studies.home import Home, required_reason
from bci_rt.studies.progress import Progress, StudySession
from bci_rt.studies.records import Records


class Prescription(Settings):
    """A course of sessions for one person."""

    #: A shipped protocol's name or the path of a file, and the name and title inside it.
    protocol: str
    name: str
    title: Text = Field(default_factory=dict)
    #: The dose: protocol keys that differ from the protocol's own.
    settings: dict[str, Any] = Field(default_factory=dict)
    #: A driver's name or folder; None for no device.
    device: str | None = None
    sessions: int = Field(ge=1, le=1000)
    #: When the course began. None takes in all of the person's sessions of the protocol.
    since: AwareDatetime | None = None

    @property
    def shown_name(self) -> str:
        return in_language(self.title, current_language()) or self.name

    def done(self, sessions: Sequence[StudySession]) -> int:
        """How many real sessions of the course ran to their end."""
        return sum(
            session.heading.protocol.name == self.name
            and session.heading.ended == "completed"
            and not session.heading.practice
            and (not self.since or session.started.timestamp() >= self.since.timestamp())
            for session in sessions
        )

    def place(self, sessions: Sequence[StudySession]) -> str:
        """Such as "Session 5 of 12", for the session to come."""
        if (done := self.done(sessions)) >= self.sessions:
            return _("All {count} prescribed sessions are done", count=self.sessions)
        return _("Session {n} of {all}", n=done + 1, all=self.sessions)

    def in_words(self, *, with_dose: bool = True) -> str:
        """The dose is written as protocol keys, which mean nothing to a patient."""
        dose = [f"{key} = {value}" for key, value in self.settings.items() if with_dose]
        count = _("planned sessions: {count}", count=self.sessions)
        since = _("from {day}", day=self.since.date()) if self.since else ""
        device = self.device or ""
        if device in shipped_drivers():
            device = shipped(load_driver(device).title or device)
        return joined([self.shown_name, *dose, device, count, since], "; ")


def read_prescription(records: Records, person: str) -> Prescription | None:
    stored = records.value(person, "prescription")
    return Prescription.model_validate(stored) if stored else None


def prescribe(
    home: Home,
    code: str,
    protocol: str,
    sessions: int,
    settings: dict[str, Any] | None = None,
    device: str | None = None,
    *,
    new_course: bool = False,
    reason: str = "",
    by: str | None = None,
) -> Prescription:
    """Set a person's prescription. A change needs a ``reason``.

    Earlier sessions of the protocol go on counting, unless this is a ``new_course``.
    """
    if home.in_study:
        raise InputError(
            _("In a study, the plan is everyone's prescription."), _("Change the study's plan.")
        )
    loaded = load_protocol(protocol, settings)
    if device and not (loaded.control and loaded.control.movement in load_driver(device).movements):
        raise InputError(
            _(
                'Protocol "{name}" cannot move the device "{device}".',
                name=loaded.name,
                device=device,
            ),
            _("Choose another."),
        )
    with home.log.alone():
        records = home.records
        old = read_prescription(records, person := records.find(code))
        since = old.since if old and old.name == loaded.name else None
        fields = {
            "protocol": protocol,
            "name": loaded.name,
            "title": loaded.title,
            "settings": settings or {},
            "device": device,
            "sessions": sessions,
            "since": datetime.now().astimezone() if new_course else since,
        }
        new = validate(Prescription, fields, _("The prescription"))
        stored, held = new.model_dump(mode="json"), records.values(person, "prescription")
        if held != [stored]:
            note = required_reason(reason) if held else reason.strip()
            changes = {"prescription": stored}
            home.log.append("prescribed", person=person, changes=changes, note=note, by=by)
    return new


def place_in_plan(progress: Sequence[Progress], step: str) -> str:
    """Such as "Session 5 of 12", among a plan's sessions of the same protocol as ``step``."""
    names = {p.step.name: p.step.protocol.name for p in progress if p.step.protocol}
    alike = [name for name, protocol in names.items() if protocol == names.get(step)]
    return _("Session {n} of {all}", n=alike.index(step) + 1, all=len(alike)) if alike else ""
