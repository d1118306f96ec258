"""All that the page shows of one person, read and drawn off the window's thread."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bci_rt.core.messages import _, capital, joined, local_formats, show
from bci_rt.core.terms import term
from bci_rt.jobs import Progress
from bci_rt.protocol.load import shipped_protocols
from bci_rt.storage.model_files import model_file
from bci_rt.studies.audit import AuditLine, audit_trail
from bci_rt.studies.clinical import VisitEntry
from bci_rt.studies.people import Person, open_home, open_person
from bci_rt.ui.language import dated, tr
from bci_rt.ui.operator.editor.files import own_protocols
from bci_rt.ui.operator.picture import Draw
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.studies.view import PersonView, StudyView, read_study, visit_name
from bci_rt.ui.operator.work import therapy_after


@dataclass(frozen=True)
class ProgressView:
    person: Person
    #: Each session's folder, and its date, name and result. Newest first.
    rows: list[tuple[Path, list[str]]]
    scores: dict[str, VisitEntry]
    caveats: list[str]
    #: None while nothing has been measured.
    plots: Draw | None
    lacks_erd: bool
    study: StudyView | None
    #: The cells of each stop, rating and note, and of each line of the audit trail. Newest first.
    incidents: list[list[str]]
    trail: list[list[str]]

    @property
    def enrolled(self) -> PersonView | None:
        return self.study.people[self.person.code] if self.study else None


@local_formats()
def read_progress(person: Person) -> ProgressView:
    from bci_rt.reports import person as report
    from bci_rt.results.person_progress import person_progress

    progress = person_progress(person)
    rows = [
        (
            session.path,
            [
                dated(session.started.date()),
                ": ".join(filter(None, (visit_name(session.visit), report.session_title(session)))),
                report.session_line(progress, session, result),
            ],
        )
        for session, result in reversed(progress.sessions)
    ]
    caveats = [show(text) for text in report.caveats(progress)]
    study = read_study(person.home) if person.in_study else None
    incidents = [list(map(show, cells)) for cells in reversed(progress.incidents)]
    trail = [
        [show(line.time), line.entry.by, show(_in_one_line(line))]
        for line in reversed(audit_trail(open_home(person.home).records, person.id))
    ]
    plots = partial(report.progress_figure, progress) if report.has_trends(progress) else None
    return ProgressView(
        person, rows, progress.scores, caveats, plots, progress.lacks_erd, study, incidents, trail
    )


def _in_one_line(line: AuditLine) -> str:
    is_note = line.entry.action == "noted" and not line.field
    why = _("reason: {reason}", reason=line.reason) if line.reason and not is_note else line.reason
    return joined([capital(term(line.entry.action)), joined([line.change, why], "; ")], " · ")


def add_erd(home: Path, code: str, progress: Progress) -> None:
    from bci_rt.results.person_progress import measure_erd

    measure_erd(open_person(home, code), progress)


def next_protocol(person: Person, usual: str, preferences: Preferences, *, simulated: bool) -> str:
    """Outside a study: what is prescribed, or its calibration while they have no model.

    With no prescription, it is their last training again or, once they have a model, its therapy.
    A model from the simulator counts only if the signal is ``simulated`` too, and the other way.
    """
    has_model = any(bool(model_file(path).simulated) == simulated for path in person.models)
    if prescribed := person.prescription:
        return (None if has_model else _calibration_of(prescribed.name)) or prescribed.protocol
    done = [session.meta.protocol for session in person.sessions if session.counts]
    if not (trained := [protocol for protocol in done if protocol.blocks or protocol.decoder]):
        return "hand-calibration" if person.details.affected_hand else usual
    own = [*own_protocols(preferences.protocols_folder), Path(usual)]
    known = {name: name for name in shipped_protocols()} | {path.stem: str(path) for path in own}
    name = known.get(trained[-1].name, usual)
    if trained[-1].decoder and person.models and not has_model:
        return _calibration_of(trained[-1].name) or name
    return (therapy_after(name) if has_model else None) or name


def _calibration_of(protocol: str) -> str | None:
    calibration = f"{protocol.partition('-')[0]}-calibration"
    return calibration if calibration in shipped_protocols() else None


def about(person: Person) -> str:
    details = person.details
    hands = {"left": tr("Left hand"), "right": tr("Right hand"), None: ""}
    stroke = tr("stroke on {date}", date=details.stroke_date) if details.stroke_date else ""
    models = tr("models: {count}", count=len(person.models)) if person.models else ""
    study = person.home.name if person.in_study else ""
    legs = {"left": tr("Left leg"), "right": tr("Right leg"), "both": tr("Both legs"), None: ""}
    age = "" if details.age is None else tr("{age} years", age=details.age)
    limbs = hands[details.affected_hand], legs[details.affected_leg]
    facts = (study, age, show(term(details.sex or "")), details.diagnosis, *limbs, stroke, models)
    return "  ·  ".join(filter(None, facts))
