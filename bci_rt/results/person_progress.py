"""One person's sessions and scores over time, with nothing in them that the blinding forbids."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bci_rt.core.clinical_scales import Measure, measures_of
from bci_rt.core.errors import InputError
from bci_rt.core.program import program_digest
from bci_rt.core.writing import write_atomically
from bci_rt.results.session_result import SessionResult, read_result
from bci_rt.storage.marks import marks_path
from bci_rt.storage.session import Session
from bci_rt.studies.clinical import VisitEntry, entries_of
from bci_rt.studies.findings import quick_findings
from bci_rt.studies.people import Person, open_home
from bci_rt.studies.progress import StudySession
from bci_rt.studies.tolerance import Tolerance, incidents, read_tolerance

#: A session's ERD takes seconds to work out, so it is kept in this file in its folder.
_ERD_FILE = "erd.json"
ERD = ("erd_alpha_C_aff", "erd_beta_C_aff")


@dataclass(frozen=True)
class PersonProgress:
    person: Person
    #: Oldest first.
    sessions: list[tuple[StudySession, SessionResult]]
    scores: dict[str, VisitEntry]
    #: Whether `measure_erd` has anything to add.
    lacks_erd: bool
    problems: list[str]
    #: The shipped scales, and those of their study or clinic.
    measures: Mapping[str, Measure]
    #: How each session was tolerated, by its folder.
    tolerance: dict[Path, Tolerance]
    #: The day, the session and the words of each stop, rating and note.
    incidents: list[tuple[str, str, str]]


def person_progress(person: Person) -> PersonProgress:
    sessions, problems = [], []
    for session in person.sessions:
        hidden = is_hidden(person, session)
        try:
            result = read_result(Session(session.path, session.meta), hidden=hidden)
        except InputError as error:
            problems.append(error.message)
            result = SessionResult(session.meta, hidden=hidden)
        if _has_erd(person, session):
            result = replace(result, measures=result.measures | (_kept_erd(session) or {}))
        sessions.append((session, result))
    lacks = any(_has_erd(person, s) and _kept_erd(s) is None for s in person.sessions)
    home = open_home(person.home).snapshot()
    scores = entries_of(home.records, person.id)
    problems += [finding.text for finding in quick_findings(home) if person.id in finding.people]
    tolerance = {s.path: read_tolerance(home.records, s.held) for s in person.sessions}
    noted = incidents(home, home.records.code(person.id))
    return PersonProgress(
        person, sessions, scores, lacks, problems, measures_of(person.home), tolerance, noted
    )


def earlier_results(person: Person, session: StudySession, most: int) -> list[SessionResult]:
    """Their last sessions before ``session`` that count and are of its kind, oldest first.

    Practice is never set beside treatment, nor one limb beside another.
    """

    def kind(one: StudySession) -> tuple[object, ...]:
        return one.meta.protocol.name, one.meta.protocol.limb, bool(one.heading.practice)

    results: list[SessionResult] = []
    for other in reversed(person.sessions[: person.sessions.index(session)]):
        # The person's page names a session that cannot be read.
        with suppress(InputError):
            if other.counts and len(results) < most and kind(other) == kind(session):
                stored = Session(other.path, other.meta)
                results.insert(0, read_result(stored, hidden=is_hidden(person, other)))
    return results


def is_hidden(person: Person, session: StudySession) -> bool:
    """A blinded session that has left its study, or was reassigned, stays hidden."""
    theirs = person.in_study and session.held.recorded_for == person.id
    return session.heading.blinded and (person.blinded or not theirs)


def measure_erd(person: Person, progress: Callable[[int, int], None]) -> None:
    """Work out, and keep, the ERD over the trained hand's cortex of each session that lacks it."""
    from bci_rt.results.hand_measures import SessionJob, measure_session

    lacking = [s for s in person.sessions if _has_erd(person, s) and _kept_erd(s) is None]
    for done, session in enumerate(lacking, 1):
        values: dict[str, float] = {}
        with suppress(InputError):
            left_hand = session.meta.protocol.limb == "left"
            job = SessionJob(session.path, "right" if left_hand else "left", is_therapy=True)
            measured = measure_session(job)[0]
            values = {k: measured[k] for k in ERD if math.isfinite(measured.get(k, math.nan))}
        kept = {"made_from": _stamp(session.path), "values": values}
        with suppress(OSError):
            write_atomically(session.path / _ERD_FILE, json.dumps(kept) + "\n")
        progress(done, len(lacking))


def _has_erd(person: Person, session: StudySession) -> bool:
    protocol = session.meta.protocol
    sided = protocol.cues_a_hand and protocol.limb in ("left", "right")
    return sided and session.counts and not is_hidden(person, session)


def _kept_erd(session: StudySession) -> dict[str, float] | None:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        kept = json.loads((session.path / _ERD_FILE).read_bytes())
        if kept["made_from"] == _stamp(session.path):
            return {key: float(value) for key, value in kept["values"].items() if key in ERD}
    return None


def _stamp(folder: Path) -> str:
    """Changes with the marks of a review, with a repair and with the program."""
    files = (marks_path(folder), folder / "session.json")
    return " ".join([program_digest(), *(str(f.stat().st_mtime_ns) for f in files if f.exists())])
