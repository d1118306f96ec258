"""report.html and progress.csv for a whole study."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

import pandas as pd

from bci_rt.analysis.results import write_results
from bci_rt.analysis.study_measures import StudyMeasures, study_measures
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.reports.methods import methods_paragraph
from bci_rt.reports.page import Page
from bci_rt.reports.session.report import write_session_report
from bci_rt.reports.study import arms, methods
from bci_rt.reports.study.checklist import checklist
from bci_rt.reports.study.progress import add_progress
from bci_rt.reports.wording import counted
from bci_rt.storage.meta import REPORT
from bci_rt.studies.status import history, overview, practice_warning
from bci_rt.studies.study import Study, open_study

TABLE = "progress.csv"
Progress = Callable[[int, int], None] | None


def write_study_report(folder: str | Path, progress: Progress = None) -> Path:
    """Write the report and its table into the study's folder. Arms appear only after unblinding."""
    study = open_study(folder)
    measures = study_measures(study, progress)
    page = Page(study.plan.title)
    if study.is_rehearsal():
        page.title = _("Practice: {title}", title=page.title)
    if warning := practice_warning(study):
        page.warning(warning)
    _add_summary(page, study, measures)
    add_progress(page, study, measures)
    found = None
    if study.plan.blinded and not study.is_blinded():
        found = arms.compare_arms(measures)
        arms.add_comparison(page, study, measures, found)
        arms.add_guesses(page, study)
    _add_methods(page, study, measures, found)
    if decisions := history(study, decisions_only=True):
        page.heading("Decisions in the log")
        page.table(pd.DataFrame(decisions), max_rows=len(decisions))
    write_results(measures.table.drop(columns="planned"), study.folder / TABLE)
    page.write(study.folder / REPORT)
    return study.folder / REPORT


def rewrite_session_reports(folder: str | Path, progress: Progress = None) -> list[str]:
    """Write the report of each of a study's sessions again, and say why any could not be."""
    study, problems = open_study(folder), []
    sessions = [s for person in study.participants() for s in study.sessions(person.code)]
    for done, session in enumerate(sessions, 1):
        try:
            write_session_report(session.path)
        except InputError as error:
            problems.append(str(error))
        if progress:
            progress(done, len(sessions))
    return problems


def _add_summary(page: Page, study: Study, measures: StudyMeasures) -> None:
    people, unblinding = overview(study), study.unblinding()
    blinding = "Blinded: nobody's arm is shown" if study.plan.blinded else "Not blinded"
    if unblinding:
        blinding = f"Unblinded on {unblinding.time:%Y-%m-%d} by {unblinding.by}"
    page.facts(
        {
            "Written": date.today(),
            "Participants": len(people),
            "Sessions that count": len(measures.sessions),
            "Blinding": blinding,
        }
    )
    for problem in measures.problems:
        page.warning(f"Left out: {problem}")
    if simulated := sum(s.meta.source.partition("-")[0] == "simulator" for s in measures.sessions):
        page.warning(f"The simulated participant is the source of {counted(simulated, 'session')}.")
    if late := _recorded_unblinded(study, measures):
        page.warning(f"{counted(late, 'session')} began after the participant's arm was known.")
    if people:
        page.heading("Participants")
        page.table(pd.DataFrame(people), max_rows=len(people))


def _recorded_unblinded(study: Study, measures: StudyMeasures) -> int:
    known: set[str] = set()
    late: set[str] = set()
    for entry in study.log.entries("unblinded", "started"):
        if entry.action == "unblinded":
            known.add(entry.participant)
        elif known & {"", entry.participant}:
            late.update(entry.files)
    return sum(session.path.name in late for session in measures.sessions)


def _add_methods(
    page: Page, study: Study, measures: StudyMeasures, found: arms.Comparison | None
) -> None:
    page.heading("Methods")
    page.paragraph(methods.design(study))
    used = methods.protocols_used(study, measures.sessions)
    for protocol, meta, others in used:
        page.heading(protocol.name, level=3)
        page.paragraph(methods_paragraph(protocol, meta))
        if others:
            page.warning(
                f"{counted(others, 'session')} had other settings, channels or rate. Each "
                "session's own report gives its methods."
            )
    fed_back = [use for use in used if use[0].blocks] or [use for use in used if use[0].control]
    if fed_back:
        protocol, meta, _ = fed_back[0]
        page.heading("CRED-nf checklist")
        page.paragraph(
            f'For the protocol "{protocol.name}". Item numbers follow Ros et al. (2020); the '
            "questions are paraphrased, so use the published form for a submission."
        )
        items = checklist(study, measures, protocol, meta, found)
        page.table(pd.DataFrame(items, columns=["Item", "Question", "Status", "From the records"]))
