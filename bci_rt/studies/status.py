"""A study's state as plain rows, for the terminal and the report. Nothing sealed is in them."""

from typing import Any

from bci_rt.core.messages import _, capital, joined
from bci_rt.core.terms import term
from bci_rt.studies.audit import audit_trail
from bci_rt.studies.home import Home
from bci_rt.studies.models import current_model
from bci_rt.studies.participants import Participant
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study


def overview(study: Study) -> list[dict[str, str]]:
    """One row for each participant. Columns that are empty for everyone are left out."""
    rows, study = [], study.snapshot()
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
            _("Practice"): sum(bool(s.heading.practice) for p in progress for s in p.sessions),
            _("Tries not counted"): set_aside,
            _("Next"): _("withdrawn") if person.withdrawn else following,
        }
        rows.append({k: v if isinstance(v, str) else str(v or "") for k, v in row.items()})
    return _without_empty_columns(rows)


def history(
    home: Home, code: str | None = None, *, decisions_only: bool = False
) -> list[dict[str, str]]:
    """The audit trail of the folder or of one person, or only what departs from the plan."""
    records = home.records
    return [
        {
            _("Time"): line.time,
            _("Participant"): line.code,
            _("Action"): term(line.entry.action),
            _("Details"): joined((line.change, line.reason), "; "),
            _("By"): line.entry.by,
        }
        for line in audit_trail(records, None if code is None else records.find(code))
        if not (decisions_only and line.is_routine)
    ]


def audit_table(home: Home, code: str | None = None) -> list[dict[str, Any]]:
    """The audit trail with a key for each fact, in English, for programs and for export."""
    records = home.records
    return [
        {
            "time": line.time,
            "participant": line.code,
            "action": line.entry.action,
            "details": joined((line.change, line.reason), "; "),
            "by": line.entry.by,
            "computer": line.entry.computer,
            "field": line.key,
            "old": line.old,
            "new": line.new,
            "reason": line.reason,
            "after_unblinding": line.after_unblinding,
            "timestamp": line.entry.time.isoformat() if line.time else "",
            "entry": line.entry.id,
        }
        for line in audit_trail(records, None if code is None else records.find(code))
    ]


def _without_empty_columns(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    used = {name for row in rows for name, cell in row.items() if cell}
    return [{name: cell for name, cell in row.items() if name in used} for row in rows]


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
    ended = term(session.heading.ended) if session.heading.ended else _("not closed")
    facts = joined((ended, session.remark, "" if session.counts else _("does not count")), ", ")
    return joined((f"{session.started:%Y-%m-%d %H:%M}", facts), "  ")


def practice_warning(study: Study) -> str:
    """What to say above a study's progress, if any of that is practice."""
    study = study.snapshot()
    sessions = (s for person in study.participants() for s in study.sessions(person.code))
    if study.is_rehearsal():
        return _(
            "This study is a rehearsal: its sessions are practice, not treatment. They stop "
            "counting with the first real session."
        )
    if old := sum(bool(session.counts and session.heading.practice) for session in sessions):
        return _(
            "Practice sessions that an earlier version counted: {count}. Reopen their steps to "
            "leave them out.",
            count=old,
        )
    return ""


def summary(study: Study, people: list[Participant]) -> dict[str, Any]:
    """The state of the study and of ``people``, as JSON."""
    study = study.snapshot()
    return {
        "title": study.plan.title,
        "blinded": study.is_blinded(),
        "rehearsal": study.is_rehearsal(),
        "participants": [_person(study, person) for person in people],
    }


def _person(study: Study, person: Participant) -> dict[str, Any]:
    steps, model = study.progress(person.code), current_model(study, person.code)
    following = next((step for step in steps if step.is_open and not person.withdrawn), None)
    return {
        "code": person.code,
        "id": person.id,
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
                        "ended": session.heading.ended,
                        "counts": session.counts,
                        "practice": list(session.heading.practice),
                        "armed_share": session.heading.armed_share,
                    }
                    for session in progress.sessions
                ],
            }
            for progress in steps
        ],
    }
