"""Protocols and study plans: opening one, trying it, and saving it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.core.text.files import read_text, read_toml
from bci_rt.protocol.load import protocol_path, shipped_protocols
from bci_rt.protocol.schema import Protocol
from bci_rt.studies.plan import PLAN, TEMPLATES, Plan
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.editor import files
from bci_rt.ui.operator.editor.editor import Editor
from bci_rt.ui.operator.fields import FormDialog, pick, pick_recording, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.source import SIMULATOR, Source
from bci_rt.ui.operator.signature import ask_signed
from bci_rt.ui.operator.studies.view import known_studies
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, Notice, Question, button, column, menu_button, row


class Opened(NamedTuple):
    path: Path
    #: It comes with bci-rt, and can only be saved under another name.
    shipped: bool = False

    @property
    def is_plan(self) -> bool:
        return self.path.name == PLAN or self.path.parent == TEMPLATES


class EditorPage(QWidget):
    #: A protocol's file, and the source to try it on.
    try_protocol = Signal(Path, Source)
    #: A study's folder.
    try_study = Signal(Path)
    saved = Signal()

    def __init__(self, preferences: Preferences, question: Question) -> None:
        super().__init__()
        self._preferences, self._question, self._jobs = preferences, question, Jobs(self)
        self.opened: Opened | None = None
        self.choice = Choice(name=tr("File"), chosen=self.open)
        self.notice, self.editor = Notice(), Editor()
        self.save_button = button(tr("Save"), lambda: self.save(lambda _: None))
        self.save_as_button = button(
            tr("Save as…"), lambda: self.save_as(lambda _: None), "primary"
        )
        tries: list[tuple[str, Callable[[], object]]] = [
            (tr("On the simulator"), partial(self.try_on, SIMULATOR)),
            (tr("On a recording…"), self._try_on_a_file),
        ]
        self.try_button = menu_button(tr("Try it"), tries)
        self.rehearse_button = button(tr("Try it"), partial(self.try_on, SIMULATOR))
        self.rehearse_button.hide()
        self._actions = (
            self.try_button,
            self.rehearse_button,
            self.save_button,
            self.save_as_button,
        )
        tools = row((self.choice, 1), *self._actions)
        self.setLayout(column(tools, self.notice, (self.editor, 1)))
        self.editor.checked.connect(self._allow)
        self._allow(False)

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self._list_files()
            if self.opened is None and not self._jobs.busy:
                self.open(Opened(protocol_path("theta"), shipped=True))

    def open(self, opened: Opened) -> None:
        def read() -> str:
            read_toml(opened.path)
            return read_text(opened.path)

        def load() -> None:
            self._jobs.run(read, partial(self._edit, opened), self.notice.fail, "open")

        self._list_files()
        self.unless_modified(load)

    def unless_modified(self, action: Callable[[], object]) -> None:
        """Ask before changes that are not saved are lost."""

        def discard() -> None:
            self.editor.discard()
            action()

        if not self.editor.modified:
            action()
            return
        self._question.ask(
            tr("Discard the changes?"),
            tr("The protocol or plan in the editor has changes that are not saved."),
            tr("Discard"),
            tr("Keep editing"),
            discard,
        )

    def save(self, then: Callable[[Path], object]) -> None:
        assert self.opened
        text, path = self.editor.document.text, self.opened.path
        done, own = partial(self._saved, then), self._preferences.protocols_folder
        if not self.opened.is_plan:
            self._jobs.run(partial(files.save_protocol, text, path), done, self.notice.fail)
            return
        work = partial(files.save_plan, text, path.parent, own)

        def save(needs_reason: bool) -> None:
            if needs_reason:
                about = tr("People are enrolled, so each changed setting goes in the audit trail.")
                ask_signed(self, tr("Change the plan"), about, lambda: work, done)
            else:
                self._jobs.run(work, done, self.notice.fail)

        self._jobs.run(partial(files.has_participants, path.parent), save, self.notice.fail)

    def save_as(self, then: Callable[[Path], object]) -> None:
        assert self.opened
        text, preferences, plan = self.editor.document.text, self._preferences, self.opened.is_plan

        def save(name: str) -> Path:
            own = preferences.protocols_folder
            if plan:
                return files.save_plan_as(text, preferences.studies_folder, name, own)
            return files.save_protocol_as(text, own, name)

        name, title = text_field(), tr("New study") if plan else tr("New protocol")
        dialog = FormDialog(self, title, tr("Save"), Form((tr("Name"), name)))
        dialog.ask(lambda: partial(save, name.text().strip()), partial(self._saved, then))

    def try_on(self, source: Source) -> None:
        """A session needs a file, so what has changed is saved first."""
        assert self.opened
        plan, shipped = self.opened.is_plan, self.opened.shipped

        def go(path: Path) -> None:
            if plan:
                self.try_study.emit(path.parent)
            else:
                self.try_protocol.emit(path, source)

        if self.editor.modified or (plan and shipped):
            (self.save_as if shipped else self.save)(go)
        else:
            go(self.opened.path)

    def _try_on_a_file(self) -> None:
        start = self._preferences.data_folder
        pick_recording(self, start, lambda path: self.try_on(Source.file(path)))

    def _edit(self, opened: Opened, text: str) -> None:
        self.opened, own = opened, self._preferences.protocols_folder
        self.notice.say("")
        if opened.is_plan:
            study = None if opened.shipped else opened.path.parent
            names = [*shipped_protocols(), *(path.name for path in files.own_protocols(own))]
            check = partial(files.check_plan, study=study, protocols=own)
            self.editor.edit(Plan, text, check, {"protocols": names})
        else:
            self.editor.edit(Protocol, text, files.check_protocol, {})
        self.save_button.setVisible(not opened.shipped)
        self.try_button.setVisible(not opened.is_plan)
        self.rehearse_button.setVisible(opened.is_plan)
        self._list_files()

    def _saved(self, then: Callable[[Path], object], path: Path) -> None:
        self._edit(Opened(path), read_text(path))
        self.notice.say(tr("Saved as {path}", path=path))
        self.saved.emit()
        then(path)

    def _allow(self, sound: bool) -> None:
        for action in self._actions:
            action.setEnabled(sound)

    def _list_files(self) -> None:
        preferences = self._preferences
        protocols = [
            *map(Opened, files.own_protocols(preferences.protocols_folder)),
            *(Opened(protocol_path(name), shipped=True) for name in shipped_protocols()),
        ]
        plans = [
            *(Opened(folder / PLAN) for folder in known_studies(preferences)),
            *(Opened(path, shipped=True) for path in sorted(TEMPLATES.glob("*.toml"))),
        ]
        listed = dict.fromkeys([*protocols, *plans, *filter(None, [self.opened])])
        options = [*((one, _name(one)) for one in listed), (self._browse, tr("Another file…"))]
        self.choice.offer(options, self.opened)

    def _browse(self) -> None:
        start = self._preferences.data_folder
        pick(self, tr("File"), start, "*.toml", lambda path: self.open(Opened(path)))


def _name(opened: Opened) -> str:
    if opened.is_plan and opened.shipped:
        return tr("Study template: {name}", name=opened.path.stem)
    if opened.is_plan:
        return tr("Study: {name}", name=opened.path.parent.name)
    if opened.shipped:
        return tr("Protocol: {name}", name=opened.path.stem)
    return tr("Own protocol: {name}", name=opened.path.stem)
