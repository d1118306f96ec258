"""What was entered about a study's participants: scores, tolerance and the audit trail."""

from typing import Any

import pandas as pd

from bci_rt.core.clinical_scales import MEASURES, VISITS, measures_of
from bci_rt.core.messages import show, tr
from bci_rt.reports.page import Page, frame
from bci_rt.results.output import write_results
from bci_rt.studies.clinical import entries_of, title_of
from bci_rt.studies.status import audit_table
from bci_rt.studies.study import Study
from bci_rt.studies.tolerance import incidents, read_tolerance

_SCORE_COLUMNS = ["participant", "visit", "date", "measure", "value"]


def add_scores(page: Page, study: Study) -> None:
    """The scores that the comparisons leave out: of follow-ups, and of a clinic's own scales."""
    measures = measures_of(study.folder)
    rows = [
        (code, visit, day, title_of(key, measures), value)
        for code, visit, day, key, value in _scores(study)
        if visit not in VISITS or key not in MEASURES
    ]
    if rows:
        page.heading(tr("Further clinical scores"))
        header = [tr("Participant"), tr("Visit"), tr("Date"), tr("Scale"), tr("Value")]
        page.table(frame(rows, header), max_rows=len(rows))


def add_tolerance(page: Page, study: Study) -> None:
    page.heading(tr("Tolerance and adverse events"))
    rows = [(p.code, *row) for p in study.participants() for row in incidents(study, p.code)]
    if not rows:
        page.paragraph(tr("No emergency stop, early end, pain, fatigue or note was recorded."))
        return
    header = [tr("Participant"), tr("Date"), tr("Session"), tr("What happened")]
    page.table(frame(rows, header), max_rows=len(rows))


def write_tables(study: Study) -> None:
    """Write the audit trail, every score and each session's tolerance beside the report."""
    trail = [{key: _english(cell) for key, cell in row.items()} for row in audit_table(study)]
    tolerance = [
        {
            "participant": person.code,
            "step": session.step,
            "date": session.started.date(),
            "practice": bool(session.heading.practice),
            "ended": session.heading.ended,
            "emergency_stops": (
                found := read_tolerance(study.records, session.held)
            ).emergency_stops,
            **found.answers.model_dump(),
        }
        for person in study.participants()
        for session in study.sessions(person.code)
    ]
    tables = {
        "report-audit.csv": pd.DataFrame(trail),
        "report-scores.csv": pd.DataFrame(_scores(study), columns=_SCORE_COLUMNS),
        "report-tolerance.csv": pd.DataFrame(tolerance),
    }
    for name, table in tables.items():
        if len(table):
            write_results(table, study.folder / name)


def _scores(study: Study) -> list[tuple[str, str, Any, str, float | None]]:
    return [
        (person.code, visit, entry.date, key, entry.value(key))
        for person in study.participants()
        for visit, entry in entries_of(study.records, person.id).items()
        for key in entry.values
    ]


def _english(cell: Any) -> Any:
    return show(cell, "en") if isinstance(cell, str) else cell
