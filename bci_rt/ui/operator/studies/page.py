"""Studies: their participants, and how far each has come."""

from functools import partial
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.core.messages import joined, later
from bci_rt.core.operator import computer
from bci_rt.core.remedies import CheckRecords
from bci_rt.jobs.report import write_report
from bci_rt.studies.people import Person, open_person
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import SideBySide, Table, open_outside, pick
from bci_rt.ui.operator.people.details_dialog import DetailsDialog
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.studies import dialogs
from bci_rt.ui.operator.studies.steps_panel import StepsPanel
from bci_rt.ui.operator.studies.view import (
    PersonView,
    StudyView,
    checked_study,
    known_studies,
    read_study,
    visit_name,
)
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Notice, button, card, column, row

_MOST_PROBLEMS = 3
_ARMS = {"real": later("Real"), "placebo": later("Placebo"), "yoked": later("Yoked")}


class StudiesPage(QWidget):
    #: A study's folder.
    edit_plan = Signal(Path)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._jobs = Jobs(self)
        self.view: StudyView | None = None
        self.notice = Notice()
        self.studies = Choice(name=tr("Study"), chosen=self.load)
        self.new_button = button(
            tr("New study…"), lambda: dialogs.new_study(self, preferences, self.load)
        )
        self.report_button = button(tr("Report"), self._report)
        self.plan_button = button(tr("Edit plan"), lambda: self.edit_plan.emit(self.studies.value))
        self.unblind_button = button(tr("Unblind…"), self._unblind)
        self.take_over_button = button(tr("Enrol here…"), self._take_over)
        self._folder_button = button(tr("Open folder"), self._open_folder)
        self.people = Table([tr("Code"), tr("Done"), tr("Next"), tr("Group")], stretch=2)
        self.people.itemSelectionChanged.connect(self._show_person)
        self.add_button = button(tr("Add participant…"), lambda: self._details(None), "primary")
        self._correct_button = button(tr("Correct…"), lambda: self._details(self.people.value))
        self.withdraw_button = button(tr("Withdraw…"), self._withdraw)
        self.steps = StepsPanel()
        self.steps.changed.connect(self._reload)

        tools = row(
            (self.studies, 1),
            self.new_button,
            button(tr("Open another…"), self._open_another),
        )
        of_the_study = row(
            self.plan_button,
            self.report_button,
            self._folder_button,
            self.unblind_button,
            self.take_over_button,
            None,
        )
        actions = row(self.add_button, self._correct_button, self.withdraw_button, None)
        people = card(tr("Participants"), actions, (self.people, 1))
        self._body = SideBySide((people, 2), (self.steps, 3))
        layout = column(tools, of_the_study, (self._body, 1000), self.notice, None)
        self.setLayout(layout)
        self._show(None, None)

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self._reload()

    def load(self, folder: Path | None, code: str | None = None) -> None:
        """Show the study in ``folder``, or else the first one, with ``code`` selected."""

        def listed(folders: list[Path]) -> None:
            self.studies.offer(((f, f.name) for f in folders), folder)
            self.studies.setEnabled(bool(folders))
            if folders:
                read = partial(read_study, self.studies.value, with_problems=True)
                self._jobs.run(read, partial(self._show, code=code), self._unreadable, "study")
            else:
                self._show(None, None)
                self.notice.say(
                    tr("A study keeps coded participants and their visits. Begin with New study.")
                )

        self._jobs.run(partial(known_studies, self._preferences), listed, self._unreadable, "study")

    def _reload(self, *_: object) -> None:
        person = self.people.value
        self.load(self.studies.value, person.participant.code if person else None)

    def _unreadable(self, message: str) -> None:
        self._show(None, None)
        self._failed(message)

    def _failed(self, message: str) -> None:
        self.report_button.setEnabled(self.view is not None)
        self.notice.fail(message)

    def _show(self, view: StudyView | None, code: str | None) -> None:
        self.view = view
        self.notice.say(_warnings(view) if view else "", "warn")
        self.take_over_button.setVisible(bool(view and view.allocator))
        self._body.setVisible(view is not None)
        self.report_button.setEnabled(view is not None)
        for action in (self._folder_button, self.plan_button):
            action.setEnabled(self.studies.value is not None)
        self.unblind_button.setVisible(bool(view and view.blinded))
        self.people.setColumnHidden(3, not (view and view.plan.blinded))
        people = view.people if view else {}
        selected = list(people).index(code) if code in people else 0
        self.people.fill(((person, _cells(person)) for person in people.values()), selected)

    def _show_person(self) -> None:
        person = self.people.value
        self.steps.show_person(self.view, person)
        self._correct_button.setEnabled(person is not None)
        self.withdraw_button.setEnabled(person is not None and not person.participant.withdrawn)

    def _open_another(self) -> None:
        def opened(folder: Path) -> None:
            self._preferences.studies = list(dict.fromkeys([*self._preferences.studies, folder]))
            self._preferences.save()
            self.load(folder)

        def chosen(folder: Path) -> None:
            self._jobs.run(partial(checked_study, folder), opened, self._failed)

        pick(self, tr("A study's folder"), self._preferences.data_folder, None, chosen)

    def _open_folder(self) -> None:
        open_outside(self.studies.value, self.notice)

    def _details(self, person: PersonView | None) -> None:
        assert self.view
        folder = self.view.folder

        def ask(known: Person | None) -> None:
            dialog = DetailsDialog(self, [folder], known)
            dialog.ask(dialog.prepare, lambda saved: self.load(*saved))

        if person is None:
            ask(None)
        else:
            self._jobs.run(partial(open_person, folder, person.participant.code), ask, self._failed)

    def _withdraw(self) -> None:
        assert self.view
        code = self.people.value.participant.code
        dialogs.with_reason(
            self,
            self.view.folder,
            tr("Withdraw {code}", code=code),
            tr("Their sessions are kept, and no more can be run. This cannot be undone."),
            lambda study, reason: study.withdraw(code, reason),
            self._reload,
        )

    def _take_over(self) -> None:
        assert self.view
        about = tr(
            'People are now enrolled on the computer "{name}". Before this one takes over, make '
            "sure that the folder has synced, or two people could get the same place in the list.",
            name=self.view.allocator,
        )
        dialogs.with_reason(
            self,
            self.view.folder,
            tr("Enrol on this computer"),
            about,
            lambda study, reason: study.hand_over(computer(), reason),
            self._reload,
        )

    def _unblind(self) -> None:
        assert self.view
        person = self.people.value
        code = person.participant.code if person and person.arm is None else None
        dialogs.unblind(self, self.view.folder, code, self._reload)

    def _report(self) -> None:
        assert self.view

        def advance(done: int, total: int) -> None:
            self.notice.say(tr("Writing the report… {done} of {all}", done=done, all=total))

        def written(report: Path) -> None:
            self.report_button.setEnabled(True)
            self.notice.say("")
            open_outside(report, self.notice)

        self.report_button.setEnabled(False)
        self.notice.say(tr("Writing the report…"))
        work = partial(write_report, self.view.folder)
        self._jobs.run_apart(work, written, self._failed, advance, "report")

    def open_nothing(self) -> None:
        """Let a report that is being written end without opening the browser."""
        self._jobs.forget("report")


def _warnings(view: StudyView) -> str:
    problems = [*view.problems[:_MOST_PROBLEMS], CheckRecords(view.folder)] if view.problems else []
    return joined([view.practice, *problems])


def _cells(person: PersonView) -> list[str]:
    done = sum(not progress.is_open for progress in person.progress)
    following = tr("Withdrawn from the study") if person.participant.withdrawn else tr("Finished")
    if steps := person.open_steps:
        following = visit_name(steps[0].visit) or tr("Closing questions")
    return [
        person.participant.code,
        f"{done}/{len(person.progress)}",
        following,
        tr(_ARMS[person.arm]) if person.arm else tr("Hidden"),
    ]
