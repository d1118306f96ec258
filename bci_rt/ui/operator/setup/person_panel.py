"""Choosing the study and the participant. In a study, that also chooses the session."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.signature import OperatorField
from bci_rt.ui.operator.studies.view import StudyView, known_studies, read_study, step_name
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, Notice, card, column


class PersonPanel(QWidget):
    #: Another person or study has been chosen.
    person_changed = Signal()
    changed = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self._view: StudyView | None = None
        self._wanted: tuple[str, str | None] = ("", None)
        self.study: Path | None = None

        self.studies = Choice(chosen=self.use)
        self.people = Choice(chosen=self._person_chosen)
        self.steps = Choice(chosen=self._step_chosen)
        self.code = text_field(tr("Optional: a code such as P01, never a name"))
        self._notice = Notice()
        self._form = Form(
            (tr("Study"), self.studies),
            (tr("Code"), self.code),
            (tr("Code"), self.people),
            (tr("Session"), self.steps),
            (tr("Operator"), OperatorField(preferences)),
            name_width=90,
        )
        self.setLayout(column(card(tr("Participant"), self._form, self._notice)))
        self.code.textEdited.connect(self.person_changed)
        self.use(None)

    @property
    def participant(self) -> str:
        return self._wanted[0] if self.study else self.code.text().strip()

    @property
    def step(self) -> str | None:
        return self.steps.value if self.study else None

    def use(self, study: Path | None, code: str = "", step: str | None = None) -> None:
        """Choose a person, and their next session unless ``step`` names another."""
        self.study, self._view = study, None
        self.code.setText("" if study else code)
        for line in (1, 2, 3):
            self._form.setRowVisible(line, (line == 1) == (study is None))
        self._wanted = (code, step)
        self._show_study(None)
        self.reload()
        self.person_changed.emit()

    def reload(self) -> None:
        """Read again what a session or the Studies page may have changed."""
        self._jobs.run(
            partial(known_studies, self._preferences), self._list_studies, self._notice.fail, "list"
        )
        self._jobs.forget("study")
        if self.study:
            self._jobs.run(
                partial(read_study, self.study), self._show_study, self._notice.fail, "study"
            )

    def move_on(self) -> None:
        """After a session, offer whichever is now the person's next."""
        self._wanted = (self.participant, None)

    def _list_studies(self, folders: list[Path]) -> None:
        listed = dict.fromkeys([*folders, *filter(None, [self.study])])
        options = [(None, tr("No study: a single session")), *((f, f.name) for f in listed)]
        self.studies.offer(options, self.study)

    def _show_study(self, view: StudyView | None) -> None:
        self._view, (code, step) = view, self._wanted
        people = view.people.values() if view else ()
        codes = [p.participant.code for p in people if not p.participant.withdrawn]
        self.people.offer([(None, tr("Choose…")), *((c, c) for c in codes)], code)
        self._show_steps(step)

    def _person_chosen(self, code: str | None) -> None:
        self._wanted = (code or "", None)
        self._show_steps(None)
        self.person_changed.emit()

    def _step_chosen(self, step: str) -> None:
        self._wanted = (self.participant, step)
        self._show_steps(step)

    def _show_steps(self, step: str | None) -> None:
        person = self._view.people.get(self.participant) if self._view else None
        pending = person.open_steps if person else []
        self.steps.offer(((s.name, step_name(s)) for s in pending if s.kind == "session"), step)
        self.steps.setEnabled(self.steps.count() > 0)
        self._notice.say("")
        if pending and pending[0].name != self.step:
            text = tr("Next in the plan, and not done yet: {step}.", step=step_name(pending[0]))
            self._notice.say(text, "warn")
        self.changed.emit()
