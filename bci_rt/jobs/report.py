"""Writing the report of a session, a study or one participant."""

from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, reader
from bci_rt.core.operator import named_operator
from bci_rt.jobs import Progress, Result, unwatched
from bci_rt.jobs.options.studies import ReportOptions
from bci_rt.storage.session import is_session
from bci_rt.studies.study import is_study, open_study


def report(options: ReportOptions, progress: Progress = unwatched) -> Result:
    """Its notes say why some of a study's sessions have no new report."""
    from bci_rt.reports.session.report import write_session_report

    folder, problems = options.folder, list[str]()
    with reader(options.language):
        if options.participant is not None:
            path = _summary(options, options.participant, progress)
        elif is_session(folder):
            path = write_session_report(folder)
        elif is_study(folder):
            path, problems = _study_report(folder, options.sessions, progress)
        else:
            raise InputError(
                _('"{folder}" is neither a session nor a study.', folder=folder),
                _("Give the folder that holds session.json or study.toml."),
            )
    saved = [_("The report is written. Open this file in a web browser:")]
    return Result(notes=problems, saved=saved, path=path)


def write_report(folder: Path, progress: Progress = unwatched, **options: object) -> Path:
    """`report`, for a caller that wants only the page's path."""
    path = report(ReportOptions.checked({"folder": folder, **options}), progress).path
    assert path
    return path


def _study_report(folder: Path, with_sessions: bool, progress: Progress) -> tuple[Path, list[str]]:
    from bci_rt.reports.session.report import write_session_report
    from bci_rt.reports.study.report import write_study_report

    sessions, problems = [], []
    if with_sessions:
        study = open_study(folder).snapshot()
        sessions = [one for person in study.participants() for one in study.sessions(person.code)]
    for done, session in enumerate(sessions, 1):
        try:
            write_session_report(session.path)
        except InputError as error:
            problems.append(error.message)
        progress(done, len(sessions))
    return write_study_report(folder, progress), problems


def _summary(options: ReportOptions, code: str, progress: Progress) -> Path:
    from bci_rt.reports.person import write_person_report
    from bci_rt.results.person_progress import measure_erd, person_progress
    from bci_rt.studies.people import open_person

    person = open_person(options.folder, code)
    measure_erd(person, progress)
    therapist = options.therapist or named_operator()
    return write_person_report(person_progress(person), options.clinic or "", therapist)
