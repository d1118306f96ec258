"""One participant's plan of visits, with the thing to do at each step."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from bci_rt.core.messages import later
from bci_rt.studies.progress import Progress
from bci_rt.studies.study import Study, open_study
from bci_rt.studies.tolerance import emergency_stops_in_words
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import dated, tr
from bci_rt.ui.operator.fields import Table
from bci_rt.ui.operator.studies import dialogs
from bci_rt.ui.operator.studies.clinical_dialog import Assessment, ClinicalDialog, read_assessment
from bci_rt.ui.operator.studies.view import PersonView, StudyView, step_name, step_title, visit_name
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Notice, button, card, column, label, row

_STATES = {
    "pending": later("To do"),
    "interrupted": later("Interrupted"),
    "done": later("✓ Done"),
    "skipped": later("Skipped"),
}
_ACTIONS = {
    "session": later("Set up this session"),
    "clinical": later("Enter scores…"),
    "activity": later("Mark as done"),
    "guess": later("Ask the questions…"),
}
#: How much wider the main button is than its text in the plain font.
_BOLD, _PADDING_PIXELS = 1.15, 44


class StepsPanel(QWidget):
    changed = Signal()
    #: The study's folder, the participant's code and the step's name.
    run_step = Signal(Path, str, str)

    def __init__(self) -> None:
        super().__init__()
        self._jobs = Jobs(self)
        self._view: StudyView | None = None
        self._person: PersonView | None = None
        self._title, self._about, self._notice = label("", "heading"), label("", "muted"), Notice()
        self.table = Table([tr("Visit"), tr("Step"), tr("State"), tr("Date")], stretch=1)
        self.table.itemSelectionChanged.connect(self._offer_actions)
        self.act_button = button("", self._act, "primary")
        self.accept_button = button(tr("Count the session anyway…"), self._accept)
        self.skip_button = button(tr("Skip…"), self._skip)
        self.reopen_button = button(tr("Do again…"), self._reopen)
        # Each button keeps its place from step to step.
        widths = (self.fontMetrics().horizontalAdvance(tr(text)) for text in _ACTIONS.values())
        self.act_button.setMinimumWidth(round(_BOLD * max(widths)) + _PADDING_PIXELS)
        actions = row(
            self.act_button, self.skip_button, self.reopen_button, self.accept_button, None
        )
        heading = row(self._title, None, self._about)
        self.setLayout(column(card("", heading, actions, (self.table, 1), self._notice)))

    def show_person(self, view: StudyView | None, person: PersonView | None) -> None:
        self._view, self._person = view, person
        self._notice.say("" if person else tr("Add a participant to see their visits."))
        self._title.setText(tr("Visits"))
        self._about.clear()
        if person:
            who = person.participant
            self._title.setText(tr("Visits of {code}", code=who.code))
            if who.affected_hand:
                hand = tr("Left hand") if who.affected_hand == "left" else tr("Right hand")
                day = tr("stroke on {date}", date=who.stroke_date) if who.stroke_date else ""
                self._about.setText("  ·  ".join(filter(None, (hand, day))))
        steps = person.progress if person else ()
        rows = [
            (p, (visit_name(p.step.visit), step_title(p.step), _state(p), _date(p))) for p in steps
        ]
        self.table.fill(rows, next((i for i, p in enumerate(steps) if p.is_open), 0))

    def _offer_actions(self) -> None:
        progress: Progress | None = self.table.value
        active = bool(progress and self._person and not self._person.participant.withdrawn)
        is_open = bool(active and progress and progress.is_open)
        kind = progress.step.kind if progress else ""
        self.act_button.setText(tr(_ACTIONS[kind or "session"]))
        self.act_button.setEnabled(is_open or kind == "clinical")
        self.skip_button.setEnabled(is_open)
        self.accept_button.setVisible(
            bool(is_open and progress and progress.sessions and not progress.practised)
        )
        # Scores and guesses are corrected by entering them again.
        undoable = progress and (kind in ("session", "activity") or progress.state == "skipped")
        self.reopen_button.setEnabled(bool(active and not is_open and undoable))

    def _act(self) -> None:
        assert self._view and self._person
        view, code, step = self._view, self._person.participant.code, self.table.value.step
        if step.kind == "session":
            self.run_step.emit(view.folder, code, step.name)
        elif step.kind == "guess":
            dialogs.guesses(self, view.folder, code, self._saved)
        elif step.kind == "activity":
            self._run(lambda: open_study(view.folder).mark_done(code, step.name), self._saved)
        else:

            def enter(assessment: Assessment) -> None:
                dialog = ClinicalDialog(self, assessment)
                dialog.ask(dialog.prepare, self._saved)

            self._run(partial(read_assessment, view.folder, code, step.clinical), enter)

    def _accept(self) -> None:
        about = tr(
            "The last try was cut short, or its device was not armed. It will count as this "
            "step's session."
        )
        self._decide(about, Study.accept)

    def _skip(self) -> None:
        self._decide(tr("The course goes on without this step."), Study.skip)

    def _reopen(self) -> None:
        about = tr("The step must be done again. Its sessions are kept, but no longer count.")
        self._decide(about, Study.reopen)

    def _decide(self, about: str, decision: Callable[[Study, str, str, str], Any]) -> None:
        assert self._view and self._person
        code, step = self._person.participant.code, self.table.value.step
        dialogs.with_reason(
            self,
            self._view.folder,
            code,
            f"{step_name(step)}\n{about}",
            lambda study, reason: decision(study, code, reason, step.name),
            self._saved,
        )

    def _run(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        self._jobs.run(work, done, self._notice.fail, "step")

    def _saved(self, _: object) -> None:
        self.changed.emit()


def _date(progress: Progress) -> str:
    tries = [session for session in progress.sessions if session.counts] or progress.sessions
    return dated(tries[-1].started.date()) if tries else ""


def _state(progress: Progress) -> str:
    if progress.state == "interrupted" and progress.practised:
        return tr("To do (only practised)")
    if progress.state == "done" and progress.practised:
        return tr("Done as practice")
    if progress.state == "interrupted" and progress.sessions[-1].heading.went_unarmed:
        return tr("Not armed")
    if stops := sum(session.heading.emergency_stops for session in progress.sessions):
        return f"{tr(_STATES[progress.state])}; {tr(emergency_stops_in_words(stops))}"
    return tr(_STATES[progress.state])
