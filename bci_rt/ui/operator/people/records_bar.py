"""Above the participants: who is operating, backups, and the state of the records."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from bci_rt.core.errors import InputError
from bci_rt.core.messages import joined
from bci_rt.core.private import restrict
from bci_rt.jobs import Progress
from bci_rt.studies.backup import back_up, backup_reminder, restore
from bci_rt.studies.people import Person, open_home
from bci_rt.studies.study import is_study
from bci_rt.studies.transfer import Moved, export_person, import_person
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, pick, text_field
from bci_rt.ui.operator.people.check_dialog import CheckDialog, questions_in
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.signature import OperatorField
from bci_rt.ui.operator.studies.view import known_studies
from bci_rt.ui.operator.work import unclosed_sessions
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, Notice, button, holding, label, menu_button, row


class RecordsBar(QWidget):
    #: The records have changed.
    changed = Signal()
    #: A session's folder.
    open_session = Signal(Path)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences, self._jobs = preferences, Jobs(self)
        self.operator = OperatorField(preferences)
        #: The page puts these at its foot, where their coming and going moves no button.
        self.reminder, self.notice = Notice(), Notice()
        self._unclosed: list[Path] = []
        self.unclosed_notice = Notice()
        self.unclosed_button = button(
            tr("Go to the session"), lambda: self.open_session.emit(self._unclosed[0]), "primary"
        )
        self.unclosed = holding(row((self.unclosed_notice, 1), self.unclosed_button))
        self.unclosed.hide()
        self.check_button = button(tr("Check the records"), self.check)
        self.backup_button = button(tr("Back up…"), self._ask_where_to_back_up)
        entries = [
            (tr("Import a person…"), self._ask_whom_to_import),
            (tr("Restore a backup…"), self._ask_what_to_restore),
            (tr("The clinic's name…"), self._name_the_clinic),
        ]
        self.more_button = menu_button(tr("More"), entries)
        buttons = (self.check_button, self.backup_button, self.more_button)
        tools = row(label(tr("Operator"), "muted"), (self.operator, 1), None, *buttons)
        self.setLayout(tools)

    def look_over(self, homes: Sequence[Path]) -> None:
        """Say whether the folders that have people in them need an answer, a repair or a backup."""

        def read() -> str:
            count = len(questions_in(self._folders()))
            questions = tr("Problems to review: {count}. Press Check the records.", count=count)
            reminders = map(
                backup_reminder, _outermost([*self._backed_up(), *homes]) if homes else ()
            )
            return joined([questions if count else "", *reminders], " ")

        self._jobs.run(
            read, lambda text: self.reminder.say(text, "warn"), self.notice.fail, "state"
        )
        self._jobs.run(
            lambda: unclosed_sessions(self._folders()),
            self._announce_unclosed,
            self.notice.fail,
            "unclosed",
        )

    def _announce_unclosed(self, sessions: list[Path]) -> None:
        self._unclosed = sessions
        text = tr(
            "Sessions that were not closed, as after a power cut: {count}. Go to each one under "
            "Past sessions, and press Repair.",
            count=len(sessions),
        )
        self.unclosed_notice.say(text if sessions else "", "bad")
        self.unclosed.setVisible(bool(sessions))

    def check(self) -> None:
        dialog = CheckDialog(self, self._folders())
        dialog.finished.connect(lambda: self.changed.emit())
        dialog.start()

    def back_up_to(self, place: Path) -> None:
        """One file for the data folder, and one for each study that lies outside it."""

        def done(files: list[Path]) -> str:
            self._preferences.backups = place
            return tr("Backed up and checked: {files}", files=", ".join(map(str, files)))

        self._run(partial(_back_up, self._backed_up(), place), tr("Backing up"), done)

    def restore_from(self, file: Path, place: Path) -> None:
        out = place / file.stem

        def done(_: object) -> str:
            if is_study(out):
                self._preferences.studies = [*self._preferences.studies, out]
                return tr("Restored to {path}, which is now among your studies.", path=out)
            self._offer_to_work_in(out)
            return tr(
                "Restored to {path}. To work in it, use Change folder… under Past sessions.",
                path=out,
            )

        self._run(partial(restore, file, out), tr("Restoring"), done)

    def _offer_to_work_in(self, folder: Path) -> None:
        def use(_: object) -> None:
            self._preferences.data_folder = folder
            self._preferences.save()
            self.notice.say(tr("Data are kept in {path}", path=folder), "good")
            self.changed.emit()

        about = tr(
            "The app will show the records in {new}, and keep new sessions there. The present "
            "folder, {old}, stays as it is.",
            new=folder,
            old=self._preferences.data_folder,
        )
        title, accept = tr("Work in the restored folder?"), tr("Use the restored folder")
        dialog = FormDialog(self, title, accept, label(about, wrap=True))
        dialog.ask(lambda: partial(restrict, folder), use)

    def export_to(self, person: Person, place: Path) -> None:
        out = place / f"{person.code}_{datetime.now():%Y-%m-%d_%H%M%S}.zip"
        said = tr(
            "Written to {path}. On the other computer, choose Import a person under More.", path=out
        )
        self._run(partial(_export, person, out), tr("Exporting"), lambda _: said)

    def import_from(self, file: Path) -> FormDialog:
        homes = Choice((h, h.name if is_study(h) else tr("No study")) for h in self._folders())
        answers = {False: tr("Ask me"), True: tr("They are the same person")}
        same, code = (
            Choice(answers.items()),
            text_field(tr("Only if the person needs another code")),
        )
        form = Form(
            (tr("Study"), homes), (tr("New code"), code), (tr("If the code is taken"), same)
        )
        dialog = FormDialog(
            self, tr("Import a person"), tr("Import"), label(file.name, "muted"), form
        )

        def work(home: Path, new: str, same_person: bool) -> Moved:
            return import_person(open_home(home), file, code=new or None, same_person=same_person)

        def done(moved: Moved) -> None:
            said = tr(
                "Imported {code}. New sessions: {sessions}. New models: {models}.", **vars(moved)
            )
            self.notice.say(said, "good")
            self.changed.emit()

        dialog.ask(lambda: partial(work, homes.value, code.text().strip(), same.value), done)
        return dialog

    def _folders(self) -> list[Path]:
        return [self._preferences.data_folder, *known_studies(self._preferences)]

    def _backed_up(self) -> list[Path]:
        return _outermost([folder for folder in self._folders() if folder.is_dir()])

    def _run(self, work: Callable[..., Any], doing: str, done: Callable[[Any], str]) -> None:
        def advance(n: int, total: int) -> None:
            self.notice.say(f"{doing}… {n / total:.0%}")

        def ended(result: Any) -> None:
            self.backup_button.setEnabled(True)
            self.notice.say(done(result), "good")
            self._preferences.save()
            self.changed.emit()

        def failed(message: str) -> None:
            self.backup_button.setEnabled(True)
            self.notice.fail(message)

        self.backup_button.setEnabled(False)
        self.notice.say(f"{doing}…")
        self._jobs.run_apart(work, ended, failed, advance)

    @property
    def place(self) -> Path:
        """Where a file dialog for backups and exports opens."""
        return self._preferences.backups or Path.home()

    def _ask_where_to_back_up(self) -> None:
        pick(self, tr("A folder on another drive"), self.place, None, self.back_up_to)

    def _ask_what_to_restore(self) -> None:
        def chosen(file: Path) -> None:
            title, start = (
                tr("Where to put the restored folder"),
                self._preferences.data_folder.parent,
            )
            pick(self, title, start, None, partial(self.restore_from, file))

        pick(self, tr("Restore a backup"), self.place, "*.zip", chosen)

    def _ask_whom_to_import(self) -> None:
        pick(self, tr("Import a person"), self.place, "*.zip", self.import_from)

    def _name_the_clinic(self) -> None:
        name = text_field(tr("The name heads each printed summary"), self._preferences.clinic)
        dialog = FormDialog(self, tr("Clinic"), tr("Save"), Form((tr("Name"), name)))

        def save(text: str) -> None:
            self._preferences.clinic = text.strip()
            self._preferences.save()

        dialog.ask(lambda: partial(save, name.text()), lambda _: None)


def _outermost(folders: Sequence[Path]) -> list[Path]:
    resolved = dict.fromkeys(folder.resolve() for folder in folders)
    return [folder for folder in resolved if not any(p in resolved for p in folder.parents)]


def _back_up(folders: Sequence[Path], place: Path, progress: Progress) -> list[Path]:
    if any(place.resolve().is_relative_to(folder) for folder in folders):
        raise InputError(
            tr("A backup inside the data would be lost with them. Choose another drive.")
        )
    files = []
    for folder in folders:
        files.append(place / f"{folder.name}_{datetime.now():%Y-%m-%d_%H%M%S}.zip")
        back_up(folder, files[-1], progress)
    return files


def _export(person: Person, out: Path, progress: Progress) -> Moved:
    return export_person(*person.reopened(), out, progress=progress)
