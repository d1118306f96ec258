"""How far a participant has come, from their session folders and the log."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, reason_of
from bci_rt.storage.meta import SessionMeta, read_meta
from bci_rt.storage.migrate import version1
from bci_rt.studies.clinical import read_entries
from bci_rt.studies.log import Log
from bci_rt.studies.steps import StudyStep

SESSIONS = "sessions"
#: The note on the log's entry for a session that was started as a rehearsal.
REHEARSAL = "rehearsal"

State = Literal["pending", "interrupted", "done", "skipped"]


@dataclass(frozen=True)
class StudySession:
    """One try at a step. Every try is kept."""

    path: Path
    meta: SessionMeta
    #: It ran to its end with its device armed, or was accepted, and no later try or decision set
    #: it aside. Practice counts only in a rehearsal.
    counts: bool

    @property
    def step(self) -> str:
        return self.meta.tags.get("step", "")

    @property
    def visit(self) -> str:
        return self.meta.tags.get("visit", "")

    @property
    def remark(self) -> str:
        """What sets it apart from treatment as planned, if anything."""
        if self.meta.practice:
            return _("practice")
        return _("device not armed") if self.meta.went_unarmed else ""

    @property
    def started(self) -> datetime:
        return self.meta.started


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
        return bool(tries) and all(session.meta.practice for session in tries)

    @property
    def is_open(self) -> bool:
        return self.state in ("pending", "interrupted")


def may_count(meta: SessionMeta) -> bool:
    """Whether a session can stand for a study's visit."""
    return not meta.practice or version1.practice_counted(meta)


def rehearsed(sessions: Path, log: Log) -> set[str]:
    """The practice sessions that count, while a study has only ever been run as a rehearsal."""
    started = log.entries("started")
    names = {name for entry in started if entry.note == REHEARSAL for name in entry.files}
    for entry in started if names else ():
        for name in set(entry.files) - names:
            with suppress(InputError):
                if not read_meta(sessions / entry.participant / name).practice:
                    return set()
    return names


def read_sessions(
    folder: Path, log: Log, code: str, *, in_earnest: bool = False
) -> tuple[list[StudySession], list[str]]:
    """The participant's sessions, oldest first, and why any others could not be read."""
    metas, problems = {}, []
    for path in sorted((folder / SESSIONS / code).glob("*/session.json")):
        try:
            metas[path.parent] = read_meta(path.parent)
        except InputError as error:
            problems.append(reason_of(error))
    # Sessions that start within one second of each other keep the log's order.
    logged = {name: i for i, entry in enumerate(log.entries("started")) for name in entry.files}
    paths = sorted(metas, key=lambda p: (metas[p].started.timestamp(), logged.get(p.name, 0)))
    accepted = {
        name: entry.action == "accepted"
        for entry in log.entries("accepted", "reopened", participant=code)
        for name in entry.files
    }
    rehearsal = set() if in_earnest else rehearsed(folder / SESSIONS, log)
    counting = {
        metas[path].tags.get("step"): path
        for path in paths
        if accepted.get(
            path.name, metas[path].ended == "completed" and not metas[path].went_unarmed
        )
        and (may_count(metas[path]) or path.name in rehearsal)
    }
    return [StudySession(p, metas[p], p in counting.values()) for p in paths], problems


def read_progress(
    folder: Path, log: Log, code: str, steps: list[StudyStep], sessions: list[StudySession]
) -> list[Progress]:
    marks = {e.step: e.action for e in log.entries("done", "skipped", "reopened", participant=code)}
    asked = {entry.who for entry in log.entries("guess", participant=code)}
    scored = [visit for visit, entry in read_entries(folder, code).items() if entry.values]
    progress = []
    for step in steps:
        tries = tuple(session for session in sessions if session.step == step.name)
        entered = len(asked) == 2 if step.kind == "guess" else step.clinical in scored
        state: State = "interrupted" if tries else "pending"
        if entered or marks.get(step.name) == "done" or any(session.counts for session in tries):
            state = "done"
        elif marks.get(step.name) == "skipped":
            state = "skipped"
        progress.append(Progress(step, state, tries, entered))
    return progress
