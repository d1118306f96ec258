"""All that the page shows of one person, read and drawn off the window's thread."""

import io
from dataclasses import dataclass
from pathlib import Path

from bci_rt.core.messages import show
from bci_rt.jobs import Progress
from bci_rt.protocol.load import shipped_protocols
from bci_rt.studies.clinical import VisitEntry
from bci_rt.studies.people import Person, open_person
from bci_rt.ui.language import tr
from bci_rt.ui.operator.editor.files import own_protocols
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.studies.view import PersonView, StudyView, read_study, visit_name
from bci_rt.ui.operator.work import therapy_after

_DPI = 96


@dataclass(frozen=True)
class ProgressView:
    person: Person
    #: Each session's folder, and its date, name and result. Newest first.
    rows: list[tuple[Path, list[str]]]
    scores: dict[str, VisitEntry]
    caveats: list[str]
    #: A PNG, or nothing.
    plots: bytes
    lacks_erd: bool
    study: StudyView | None

    @property
    def enrolled(self) -> PersonView | None:
        return self.study.people[self.person.code] if self.study else None


def read_progress(person: Person, width_pixels: int, scaling: float) -> ProgressView:
    from bci_rt.reports import person as report
    from bci_rt.results.person_progress import person_progress

    progress, image = person_progress(person), io.BytesIO()
    if figure := report.progress_figure(progress, width_pixels / _DPI):
        figure.savefig(image, format="png", dpi=_DPI * scaling)
    rows = [
        (
            session.path,
            [
                f"{session.started:%Y-%m-%d}",
                ": ".join(filter(None, (visit_name(session.visit), report.session_title(session)))),
                report.session_result(progress, session, measures),
            ],
        )
        for session, measures in reversed(progress.sessions)
    ]
    caveats = [show(text) for text in report.caveats(progress)]
    study = read_study(person.home) if person.in_study else None
    return ProgressView(
        person, rows, progress.scores, caveats, image.getvalue(), progress.lacks_erd, study
    )


def add_erd(home: Path, code: str, progress: Progress) -> None:
    from bci_rt.results.person_progress import measure_erd

    measure_erd(open_person(home, code), progress)


def next_protocol(person: Person, usual: str, preferences: Preferences) -> str:
    """Outside a study: their last training again or, once they have a model, its therapy."""
    done = [session.meta.protocol for session in person.sessions if session.counts]
    if not (trained := [protocol for protocol in done if protocol.blocks or protocol.decoder]):
        return "hand-calibration" if person.details.affected_hand else usual
    own = [*own_protocols(preferences.protocols_folder), Path(usual)]
    known = {name: name for name in shipped_protocols()} | {path.stem: str(path) for path in own}
    name = known.get(trained[-1].name, usual)
    return (therapy_after(name) if person.models else None) or name


def about(person: Person) -> str:
    details = person.details
    hands = {"left": tr("Left hand"), "right": tr("Right hand"), None: ""}
    stroke = tr("stroke on {date}", date=details.stroke_date) if details.stroke_date else ""
    models = tr("models: {count}", count=len(person.models)) if person.models else ""
    study = person.home.name if person.in_study else ""
    return "  ·  ".join(filter(None, (study, hands[details.affected_hand], stroke, models)))
