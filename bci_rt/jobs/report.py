"""Writing the report of a session, a study or one participant."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, reader
from bci_rt.jobs import Progress, unwatched
from bci_rt.storage.session import is_session
from bci_rt.studies.study import is_study, open_study


@dataclass(frozen=True)
class ReportOptions:
    folder: Path
    #: For a study: write each session's report again too, as is needed after unblinding.
    sessions: bool = False
    language: str | None = None
    #: Write this person's summary instead. The folder is their study, or the app's data folder.
    participant: str | None = None


class Reported(NamedTuple):
    path: Path
    #: Why some of a study's sessions have no new report.
    problems: list[str]


def report(options: ReportOptions, progress: Progress = unwatched) -> Reported:
    from bci_rt.reports.session.report import write_session_report

    folder = options.folder
    with reader(options.language):
        if options.participant is not None:
            return Reported(_summary(folder, options.participant, progress), [])
        if is_session(folder):
            return Reported(write_session_report(folder), [])
        if not is_study(folder):
            raise InputError(
                _('"{folder}" is neither a session nor a study.', folder=folder),
                _("Give the folder that holds session.json or study.toml."),
            )
        from bci_rt.reports.study.report import write_study_report

        study, problems = open_study(folder), []
        people = study.participants() if options.sessions else []
        sessions = [session for person in people for session in study.sessions(person.code)]
        for done, session in enumerate(sessions, 1):
            try:
                write_session_report(session.path)
            except InputError as error:
                problems.append(error.message)
            progress(done, len(sessions))
        return Reported(write_study_report(folder, progress), problems)


def _summary(home: Path, code: str, progress: Progress) -> Path:
    from bci_rt.reports.person import write_person_report
    from bci_rt.results.person_progress import measure_erd, person_progress
    from bci_rt.studies.people import open_person

    person = open_person(home, code)
    measure_erd(person, progress)
    return write_person_report(person_progress(person))
