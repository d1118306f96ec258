"""A study's sessions as one tidy table, with nothing in it that the blinding forbids."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bci_rt.core.clinical_scales import MEASURES, VISITS
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.results.session_measures import NEUTRAL, block_table, comparable_ticks, session_measures
from bci_rt.results.specificity import Specificity, specificity
from bci_rt.storage.session import Session
from bci_rt.studies.clinical import read_entries
from bci_rt.studies.participants import Participant
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study

CLINICAL = "clinical"
COLUMNS = (
    "participant", "arm", "sequence", "visit", "protocol", "number", "planned", "date",
    "days_since_stroke", "measure", "value",
)  # fmt: skip
#: While a study is blinded, a median is given only over this many people or more.
LEAST_POOLED = 4


@dataclass(frozen=True)
class StudyMeasures:
    """What the sessions that count amount to."""

    #: `COLUMNS`. The session is the ``number``-th of ``planned`` with its protocol.
    table: pd.DataFrame
    #: participant, arm, protocol, block, change_percent. Empty while the study is blinded.
    blocks: pd.DataFrame
    #: While blinded, the feedback sessions' medians: protocol, number, measure, n, median.
    pooled: pd.DataFrame
    sessions: list[StudySession]
    #: Sessions that were left out, and why.
    problems: list[str]
    #: For each feedback session that is not hidden: its row's first columns, and its spectra.
    spectra: list[tuple[dict[str, Any], Specificity]] = field(default_factory=list)


def study_measures(
    study: Study, progress: Callable[[int, int], None] | None = None
) -> StudyMeasures:
    """Measure every session that counts. One that cannot be read is named, and the rest go on."""
    problems: list[str] = []
    placed = [job for person in study.participants() for job in _placed(study, person, problems)]
    rows, blocks, sessions, spectra = [], [], [], []
    for done, (session, place) in enumerate(placed, 1):
        try:
            stored = Session(session.path, session.meta)
            events = stored.events()
            ticks = comparable_ticks(session.meta, stored.ticks(), events)
        except InputError as error:
            problems.append(str(error))
        else:
            sessions.append(session)
            measures = session_measures(stored, ticks, events)
            measures |= {"practice": 1} if session.meta.practice else {}
            hidden = session.meta.blinded and study.is_blinded()
            if session.meta.protocol.blocks and not hidden and (found := _spectra(stored, events)):
                spectra.append((place, found))
                measures |= {
                    f"{k}_band_change_percent": 100 * math.expm1(c)
                    for k, c in found.changes.items()
                }
            rows += [
                {
                    **place,
                    "measure": name,
                    "value": value,
                    "hidden": hidden and name not in (*NEUTRAL, "practice"),
                }
                for name, value in measures.items()
            ]
            if session.meta.protocol.blocks and not hidden:
                blocks += [{**place, **row} for row in block_table(ticks).to_dict("records")]
        if progress:
            progress(done, len(placed))
    rows += [row for person in study.participants() for row in _clinical(study, person)]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "hidden"])
    table = table.astype({"value": float, "days_since_stroke": float, "hidden": bool})
    return StudyMeasures(
        table=table.loc[~table.hidden, list(COLUMNS)],
        blocks=pd.DataFrame(
            blocks, columns=["participant", "arm", "protocol", "block", "change_percent"]
        ),
        pooled=_pooled(table[table.hidden & table.measure.str.endswith("change_percent")]),
        sessions=sessions,
        problems=problems,
        spectra=spectra,
    )


def _spectra(session: Session, events: list[Event]) -> Specificity | None:
    """A session whose raw samples are gone still has its tables."""
    try:
        found = specificity(session, events)
    except InputError:
        return None
    return found if found and found.trusted else None


def _pooled(hidden: pd.DataFrame) -> pd.DataFrame:
    groups = hidden.groupby(["protocol", "number", "measure"]).value
    pooled = groups.agg(n="count", median="median").reset_index()
    return pooled[pooled.n >= LEAST_POOLED]


def _placed(
    study: Study, person: Participant, problems: list[str]
) -> Iterator[tuple[StudySession, dict[str, Any]]]:
    protocols = {s.name: s.protocol.name for s in study.steps(person.sequence) if s.protocol}
    problems += study.unreadable(person.code)
    for session in (session for session in study.sessions(person.code) if session.counts):
        if session.step not in protocols:
            problems.append(
                _('"{name}" belongs to no step of the present plan.', name=session.path.name)
            )
            continue
        alike = [step for step, name in protocols.items() if name == protocols[session.step]]
        day, stroke = session.started.date(), person.stroke_date
        place = {
            "visit": session.visit,
            "protocol": protocols[session.step],
            "number": alike.index(session.step) + 1,
            "planned": len(alike),
            "date": day,
            "days_since_stroke": (day - stroke).days if stroke else math.nan,
        }
        yield session, _who(study, person) | place


def _clinical(study: Study, person: Participant) -> Iterator[dict[str, Any]]:
    planned = {step.clinical for step in study.steps(person.sequence)}
    visits = [visit for visit in VISITS if visit in planned] or list(VISITS)
    for visit, entry in read_entries(study.folder, person.code).items():
        if visit not in visits:
            continue
        days = (entry.date - person.stroke_date).days if entry.date and person.stroke_date else None
        for key in entry.values:
            if key in MEASURES and MEASURES[key].kind != "mep":
                yield _who(study, person) | {
                    "visit": visit,
                    "protocol": CLINICAL,
                    "number": visits.index(visit) + 1,
                    "planned": len(visits),
                    "date": entry.date,
                    "days_since_stroke": days,
                    "measure": key,
                    "value": entry.value(key),
                    "hidden": False,
                }


def _who(study: Study, person: Participant) -> dict[str, Any]:
    arm = None if study.is_blinded() or not study.plan.blinded else study.arm(person.code)
    return {"participant": person.code, "arm": arm or "", "sequence": person.sequence}
