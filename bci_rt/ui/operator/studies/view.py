"""All that the pages show of a study, read in one go off the window's thread."""

from dataclasses import dataclass
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import later
from bci_rt.core.operator import computer
from bci_rt.protocol.fields import in_language
from bci_rt.studies.findings import quick_findings
from bci_rt.studies.participants import Participant
from bci_rt.studies.plan import Arm, Plan
from bci_rt.studies.progress import Progress
from bci_rt.studies.status import practice_warning
from bci_rt.studies.steps import StudyStep
from bci_rt.studies.study import is_study, open_study
from bci_rt.ui.language import current_language, tr
from bci_rt.ui.operator.preferences import Preferences

#: The names of the shipped templates' visits. A lab's own are shown as they are written.
_VISITS = {
    "pre": later("First assessment"),
    "mid": later("Middle assessment"),
    "post": later("Last assessment"),
    "follow-up": later("Follow-up"),
    "training": later("Training"),
    "therapy": later("Therapy"),
    "calibration": later("Calibration"),
    "recalibration": later("New calibration"),
    "cued": later("Cued walking"),
    "self-paced": later("Self-paced"),
    "conventional": later("Conventional"),
}


@dataclass(frozen=True)
class PersonView:
    participant: Participant
    progress: tuple[Progress, ...]
    #: None while it is hidden.
    arm: Arm | None

    @property
    def open_steps(self) -> list[StudyStep]:
        return [] if self.participant.withdrawn else [p.step for p in self.progress if p.is_open]


@dataclass(frozen=True)
class StudyView:
    folder: Path
    plan: Plan
    blinded: bool
    people: dict[str, PersonView]
    practice: str
    #: What has to be settled in its records.
    problems: list[str]
    #: The other computer that enrols people, or "".
    allocator: str


def read_study(folder: Path, *, with_problems: bool = False) -> StudyView:
    """Looking for problems goes through every session, so it is done only when asked for."""
    study = open_study(folder).snapshot()
    people = {
        person.code: PersonView(person, tuple(study.progress(person.code)), study.arm(person.code))
        for person in study.participants()
    }
    return StudyView(
        folder,
        study.plan,
        study.is_blinded(),
        people,
        practice_warning(study),
        [finding.text for finding in quick_findings(study)] if with_problems else [],
        ", ".join(name for name in study.allocators() if name != computer()),
    )


def known_studies(preferences: Preferences) -> list[Path]:
    """The studies in the data folder, and others that have been opened."""
    own = sorted(preferences.studies_folder.glob("*"))
    return [folder for folder in dict.fromkeys([*own, *preferences.studies]) if is_study(folder)]


def checked_study(folder: Path) -> Path:
    if not is_study(folder):
        raise InputError(tr("That folder is not a study: it has no study.toml."))
    return open_study(folder).folder


def visit_name(visit: str) -> str:
    name, _, number = visit.rpartition("-") if visit[-1:].isdigit() else (visit, "", "")
    return f"{tr(_VISITS[name])} {number}".strip() if name in _VISITS else visit


def step_title(step: StudyStep) -> str:
    return in_language(step.title, current_language())


def step_name(step: StudyStep) -> str:
    return ": ".join(filter(None, (visit_name(step.visit), step_title(step))))
