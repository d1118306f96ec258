"""How far a participant has come, from their sessions and the journal."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Literal

from bci_rt.core.messages import _
from bci_rt.storage.heading import Heading
from bci_rt.storage.meta import SessionMeta, read_meta
from bci_rt.storage.migrate import version1
from bci_rt.studies.holdings import Held, Holdings
from bci_rt.studies.records import Records
from bci_rt.studies.steps import StudyStep

#: The note on the journal's entry for a session that was started as a rehearsal.
REHEARSAL = "rehearsal"

State = Literal["pending", "interrupted", "done", "skipped"]


@dataclass(frozen=True)
class StudySession:
    """One of a person's sessions. In a study it is a try at a step, and every try is kept."""

    held: Held
    #: It ran to its end with its device armed, or was accepted, and no later try or decision set
    #: it aside. Practice counts only in a rehearsal.
    counts: bool
    #: Its owner's code today.
    code: str

    @property
    def path(self) -> Path:
        return self.held.path

    @property
    def heading(self) -> Heading:
        return self.held.heading

    @cached_property
    def meta(self) -> SessionMeta:
        """All of session.json, with the owner and the step that the journal gives it today."""
        return as_attributed(read_meta(self.path), self.held, self.code)

    @property
    def step(self) -> str:
        return self.held.step

    @property
    def visit(self) -> str:
        return self.step.partition("/")[0]

    @property
    def remark(self) -> str:
        """What sets it apart from treatment as planned, if anything."""
        if self.heading.practice:
            return _("practice")
        if self.held.owner != self.held.recorded_for:
            return _("recorded as {code}", code=self.heading.code or _("nobody"))
        return _("device not armed") if self.heading.went_unarmed else ""

    @property
    def started(self) -> datetime:
        return self.heading.started


@dataclass(frozen=True)
class Progress:
    """One step of one participant. An "interrupted" step has tries, and none of them counts."""

    step: StudyStep
    state: State
    sessions: tuple[StudySession, ...]
    #: Its clinical scores, or both guesses, are stored.
    entered: bool

    @property
    def practised(self) -> bool:
        """Whether the try that counts, or else every try, was practice."""
        tries = [session for session in self.sessions if session.counts] or self.sessions
        return bool(tries) and all(session.heading.practice for session in tries)

    @property
    def is_open(self) -> bool:
        return self.state in ("pending", "interrupted")


def as_attributed(meta: SessionMeta, held: Held, code: str) -> SessionMeta:
    """``meta`` with today's owner, whose code is ``code``, and today's step in its tags."""
    tags = meta.tags | {"participant": code, "person_id": held.owner or ""}
    if held.step:
        tags |= {"step": held.step, "visit": held.step.partition("/")[0]}
    if held.owner != held.recorded_for:
        # It was another person's. The hand that was cued stays a fact of the recording.
        tags.pop("stroke_date", None)
    return meta.model_copy(update={"tags": {name: tag for name, tag in tags.items() if tag}})


def may_count(heading: Heading) -> bool:
    """Whether a session can stand for a study's visit."""
    return not heading.practice or version1.practice_counted(heading.format_version)


def is_rehearsed(records: Records, holdings: Holdings) -> bool:
    """Whether a study has been run as a rehearsal, and has no real session."""
    real = (s for s in holdings.sessions if s.owner and not (s.heading.practice or _rehearses(s)))
    return not any(real) and any(e.note == REHEARSAL for e in records.entries("started"))


def counted_sessions(
    records: Records, person: str, held: list[Held], *, rehearsal: bool
) -> list[StudySession]:
    """A participant's sessions, of which the last good try at each step counts."""
    counting = {
        session.step: session.id
        for session in held
        if _is_good(records, person, session)
        and (may_count(session.heading) or (rehearsal and _rehearses(session)))
    }
    code = records.code(person)
    return [StudySession(s, counting.get(s.step) == s.id, code) for s in held]


def read_progress(
    records: Records, person: str, steps: list[StudyStep], sessions: list[StudySession]
) -> list[Progress]:
    asked = {entry.who for entry in records.entries("guess", person=person)}
    scored = {
        key.split(":")[1]
        for key in records.keys(person)
        if key.startswith("score:") and not key.endswith(":date")
        if any(value is not None for value in records.values(person, key))
    }
    by_step: dict[str, list[StudySession]] = {}
    for session in sessions:
        by_step.setdefault(session.step, []).append(session)
    progress = []
    for step in steps:
        tries, mark = tuple(by_step.get(step.name, ())), records.value(person, f"step:{step.name}")
        entered = len(asked) == 2 if step.kind == "guess" else step.clinical in scored
        state: State = "interrupted" if tries else "pending"
        if entered or mark == "done" or any(session.counts for session in tries):
            state = "done"
        elif mark == "skipped":
            state = "skipped"
        progress.append(Progress(step, state, tries, entered))
    return progress


def _rehearses(session: Held) -> bool:
    return bool(session.start and session.start.note == REHEARSAL)


def _is_good(records: Records, person: str, session: Held) -> bool:
    # An earlier release's decisions name the session by the folder that it was recorded in.
    old_name = session.start.files[0] if session.start else session.path.name
    for name in (session.id, *([] if "session_id" in session.heading.tags else [old_name])):
        if decisions := records.values(person, f"counts:{name}"):
            return all(decisions)
    heading = session.heading
    # A session that was recorded for someone else gave the feedback of that person's arm.
    in_their_arm = not heading.blinded or session.recorded_for == person
    return heading.ended == "completed" and not heading.went_unarmed and in_their_arm
