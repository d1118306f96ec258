"""report.html and progress.csv for a whole study."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from bci_rt.core.messages import _, tr
from bci_rt.core.terms import shipped
from bci_rt.reports.methods import methods_paragraph
from bci_rt.reports.page import Page, frame
from bci_rt.reports.study import arms, methods, records
from bci_rt.reports.study.checklist import checklist
from bci_rt.reports.study.learning import add_learning
from bci_rt.reports.study.progress import add_progress
from bci_rt.reports.wording import counted
from bci_rt.results.output import kept_beside, write_results
from bci_rt.results.study_measures import StudyMeasures, study_measures
from bci_rt.storage.meta import REPORT
from bci_rt.studies.findings import quick_findings
from bci_rt.studies.status import history, overview, practice_warning
from bci_rt.studies.study import Study, open_study

TABLE = "progress.csv"
Progress = Callable[[int, int], None] | None


def write_study_report(folder: str | Path, progress: Progress = None) -> Path:
    """Write the report and its table into the study's folder. Arms appear only after unblinding."""
    study = open_study(folder).snapshot()
    measures = study_measures(study, progress)
    page = Page(shipped(study.plan.title))
    if study.is_rehearsal():
        page.title = _("Practice: {title}", title=page.title)
    if warning := practice_warning(study):
        page.warning(warning)
    _add_summary(page, study, measures)
    add_learning(page, study, measures)
    add_progress(page, study, measures)
    found = None
    if study.plan.blinded and not study.is_blinded():
        found = arms.compare_arms(measures)
        arms.add_comparison(page, study, measures, found)
        arms.add_guesses(page, study)
    if people := overview(study):
        page.heading(tr("Participants"))
        page.table(frame(map(dict.values, people), people[0]), max_rows=len(people))
    records.add_scores(page, study)
    records.add_tolerance(page, study)
    _add_methods(page, study, measures, found)
    if decisions := history(study, decisions_only=True):
        page.heading(tr("Decisions in the log"))
        page.table(frame(map(dict.values, decisions), decisions[0]), max_rows=len(decisions))
    written = write_results(measures.table.drop(columns="planned"), study.folder / TABLE)
    if written.name != TABLE:
        page.warning(kept_beside(Path(TABLE), Path(written.name)))
    records.write_tables(study)
    page.write(study.folder / REPORT)
    return study.folder / REPORT


def _add_summary(page: Page, study: Study, measures: StudyMeasures) -> None:
    people, unblinding = overview(study), study.unblinding()
    blinding = tr("Blinded: nobody's arm is shown") if study.plan.blinded else tr("Not blinded")
    if unblinding:
        blinding = tr("Unblinded on {day} by {by}", day=unblinding.time.date(), by=unblinding.by)
    page.facts(
        {
            tr("Written"): date.today(),
            tr("Participants"): len(people),
            tr("Sessions that count"): len(measures.sessions),
            tr("Blinding"): blinding,
        }
    )
    for finding in quick_findings(study):
        page.warning(finding.text)
    for problem in measures.problems:
        page.warning(tr("Left out: {problem}", problem=problem))
    if simulated := sum(s.meta.source.partition("-")[0] == "simulator" for s in measures.sessions):
        page.warning(
            tr(
                "The simulated participant is the source of {simulated}.",
                simulated=counted(simulated, "session"),
            )
        )
    if late := _recorded_unblinded(study, measures):
        page.warning(
            tr("{late} began after the participant's arm was known.", late=counted(late, "session"))
        )


def _recorded_unblinded(study: Study, measures: StudyMeasures) -> int:
    known: set[str] = set()
    late: set[str] = set()
    for entry in study.log.entries("unblinded", "started"):
        if entry.action == "unblinded":
            known.add(entry.person)
        elif known & {"", entry.person}:
            late.add(entry.id)
    return sum(bool(s.held.start and s.held.start.id in late) for s in measures.sessions)


def _add_methods(
    page: Page, study: Study, measures: StudyMeasures, found: arms.Comparison | None
) -> None:
    page.heading(tr("Methods"))
    page.paragraph(methods.design(study))
    used = methods.protocols_used(study, measures.sessions)
    for protocol, meta, others in used:
        page.heading(protocol.name, level=3)
        page.paragraph(methods_paragraph(protocol, meta))
        if others:
            page.warning(
                tr(
                    "{others} had other settings, channels or rate. Each session's own report "
                    "gives its methods.",
                    others=counted(others, "session"),
                )
            )
    fed_back = [use for use in used if use[0].blocks] or [use for use in used if use[0].control]
    if fed_back:
        protocol, meta, _ = fed_back[0]
        page.heading(tr("CRED-nf checklist"))
        page.paragraph(
            tr(
                'For the protocol "{name}". Item numbers follow Ros et al. (2020); the questions '
                "are paraphrased, so use the published form for a submission.",
                name=protocol.name,
            )
        )
        items = checklist(study, measures, protocol, meta, found)
        page.table(frame(items, [tr("Item"), tr("Question"), tr("Status"), tr("From the records")]))
