"""A study's state as plain rows, for the terminal and the report. Nothing sealed is in them."""

from typing import Any

from bci_rt.core.messages import _, capital, joined
from bci_rt.core.terms import term
from bci_rt.studies.models import current_model
from bci_rt.studies.participants import Participant
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study

_ROUTINE = ("created", "enrolled", "started", "model", "guess", "done")


def overview(study: Study) -> list[dict[str, str]]:
    """One row for each participant. Columns that are empty for everyone are left out."""
    rows = []
    for person in study.participants():
        progress = study.progress(person.code)
        following = next((p.step.name for p in progress if p.is_open), _("finished"))
        skipped = sum(p.state == "skipped" for p in progress)
        set_aside = sum(not session.counts for p in progress for session in p.sessions)
        done = sum(p.state == "done" for p in progress)
        arm = study.arm(person.code) if study.unblinding() else None
        row = {
            _("Participant"): person.code,
            capital(term("arm")): term(arm or ""),
            _("Sequence"): person.sequence,
            _("Affected hand"): term(person.affected_hand or ""),
            _("Stroke"): person.stroke_date,
            _("Done"): _("{n} of {all}", n=done, all=len(progress)),
            _("Skipped"): skipped,
            _("Practice"): sum(bool(s.meta.practice) for p in progress for s in p.sessions),
            _("Tries not counted"): set_aside,
            _("Next"): _("withdrawn") if person.withdrawn else following,
        }
        rows.append({k: v if isinstance(v, str) else str(v or "") for k, v in row.items()})
    return [{name: row[name] for name in row if any(r[name] for r in rows)} for row in rows]


def history(study: Study, *, decisions_only: bool = False) -> list[dict[str, str]]:
    """The log, or only what departs from the plan. Guesses' answers are left out."""
    rows = []
    for entry in study.log.entries():
        if decisions_only and entry.action in _ROUTINE:
            continue
        hand = entry.affected_hand and _("{side} hand", side=term(entry.affected_hand))
        details = (
            entry.step or ", ".join(entry.files),
            hand,
            entry.stroke_date and _("stroke on {stroke_date}", stroke_date=entry.stroke_date),
            (by := entry.by or term(entry.who or "")) and _("by {by}", by=by),
            entry.action != "guess" and entry.note,
        )
        rows.append(
            {
                _("Time"): f"{entry.time:%Y-%m-%d %H:%M}",
                _("Participant"): entry.participant,
                _("Action"): term(entry.action),
                _("Details"): joined((detail for detail in details if detail), "; "),
            }
        )
    return rows


def step_rows(study: Study, code: str) -> list[dict[str, str]]:
    """One row for each of a participant's steps."""
    return [
        {
            _("Step"): progress.step.name,
            _("State"): term(progress.state),
            _("Sessions"): joined(map(_try_in_words, progress.sessions)),
        }
        for progress in study.progress(code)
    ]


def _try_in_words(session: StudySession) -> str:
    ended = term(session.meta.ended) if session.meta.ended else _("not closed")
    facts = joined((ended, session.remark, "" if session.counts else _("does not count")), ", ")
    return joined((f"{session.started:%Y-%m-%d %H:%M}", facts), "  ")


def practice_warning(study: Study) -> str:
    """What to say above a study's progress, if any of that is practice."""
    sessions = (s for person in study.participants() for s in study.sessions(person.code))
    if study.is_rehearsal():
        return _(
            "This study is a rehearsal: its sessions are practice, not treatment. They stop "
            "counting with the first real session."
        )
    if old := sum(bool(session.counts and session.meta.practice) for session in sessions):
        return _(
            "Practice sessions that an earlier version counted: {count}. Reopen their steps to "
            "leave them out.",
            count=old,
        )
    return ""


def summary(study: Study, people: list[Participant]) -> dict[str, Any]:
    """The state of the study and of ``people``, as JSON."""
    return {
        "title": study.plan.title,
        "blinded": study.is_blinded(),
        "rehearsal": study.is_rehearsal(),
        "participants": [_person(study, person) for person in people],
    }


def _person(study: Study, person: Participant) -> dict[str, Any]:
    following, model = study.next_step(person.code), current_model(study, person.code)
    return {
        "code": person.code,
        "arm": study.arm(person.code),
        "sequence": person.sequence or None,
        "affected_hand": person.affected_hand,
        "affected_hemisphere": person.affected_hemisphere,
        "stroke_date": person.stroke_date and person.stroke_date.isoformat(),
        "withdrawn": person.withdrawn,
        "model": model and str(model),
        "next": following and following.step.name,
        "steps": [
            {
                "name": progress.step.name,
                "kind": progress.step.kind,
                "state": progress.state,
                "sessions": [
                    {
                        "folder": str(session.path),
                        "ended": session.meta.ended,
                        "counts": session.counts,
                        "practice": list(session.meta.practice),
                        "armed_share": session.meta.armed_share,
                    }
                    for session in progress.sessions
                ],
            }
            for progress in study.progress(person.code)
        ],
    }
