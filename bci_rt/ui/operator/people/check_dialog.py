"""Checking the records, and settling what is in dispute."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from bci_rt.core.errors import InputError
from bci_rt.core.messages import capital
from bci_rt.core.terms import term
from bci_rt.jobs import Progress
from bci_rt.studies.findings import Finding, check_folder, quick_findings, settle
from bci_rt.studies.people import open_home
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, Table
from bci_rt.ui.operator.signature import Signature
from bci_rt.ui.widgets import Choice, Form, Notice, button, column, holding, label, row
from bci_rt.ui.wording import in_app_words


class CheckDialog(FormDialog):
    """The questions appear at once. Reading every recording for damage takes longer."""

    def __init__(self, parent: QWidget, folders: Sequence[Path]) -> None:
        self._folders = folders
        self.state, self._text = Notice(), label(wrap=True)
        self.table = Table([tr("Folder"), tr("Kind"), tr("Problem found")], stretch=2)
        self.table.itemSelectionChanged.connect(self._select)
        self.choice, self._signature = Choice(), Signature()
        self._answer = holding(column(Form((tr("Answer"), self.choice)), self._signature))
        self.deep_button = button(tr("Check every recording too"), self._check_files)
        top = row((self.state, 1), self.deep_button)
        super().__init__(
            parent, tr("Check the records"), tr("Settle"), top, self.table, self._text, self._answer
        )
        self.setMinimumWidth(760)
        self._cancel.setText(tr("Close"))
        self._select()
        self._list()

    def start(self) -> None:
        self.ask(self._work, lambda _: None)

    def _work(self) -> Callable[[], str]:
        finding, number = self.table.value, self.choice.value
        return self._signature.signing(partial(_settle, finding, number))

    def _succeeded(self, result: object) -> None:
        """It stays open for the next question."""
        self._set_busy(False)
        self.problem.say("")
        self._signature.reason.clear()
        self._list()

    def _list(self) -> None:
        self.state.say(tr("Checking…"))
        self.jobs.run(partial(questions_in, self._folders), self._show, self.problem.fail, "list")

    def _check_files(self) -> None:
        def advance(done: int, total: int) -> None:
            self.state.say(tr("Checking recording {done} of {all}…", done=done, all=total))

        self.deep_button.setEnabled(False)
        self.state.say(tr("Checking…"))
        work = partial(_damage_in, self._folders)
        self.jobs.run_apart(work, self._show_with_damage, self.problem.fail, advance, "list")

    def _show_with_damage(self, found: list[Finding]) -> None:
        def show(questions: list[Finding]) -> None:
            self._show([*questions, *(f for f in found if f.id not in {q.id for q in questions})])
            if not found:
                self.state.say(tr("The records are whole, and nothing is in dispute."), "good")

        self.jobs.run(partial(questions_in, self._folders), show, self.problem.fail, "list")

    def _show(self, findings: list[Finding]) -> None:
        self.deep_button.setEnabled(True)
        if findings:
            self.state.say(tr("Problems to review: {count}.", count=len(findings)), "warn")
        else:
            self.state.say(tr("Nothing is in dispute or out of place."), "good")
        self.table.setVisible(bool(findings))
        self.table.fill(
            (f, [f.folder.name, in_app_words(capital(term(f.kind))), in_app_words(f.text)])
            for f in findings
        )

    def _select(self) -> None:
        finding: Finding | None = self.table.value
        choices = finding.choices if finding else ()
        self._text.setText(in_app_words(finding.text) if finding else "")
        numbered = ((n, in_app_words(choice.words)) for n, choice in enumerate(choices, 1))
        self.choice.offer([(0, tr("Choose…")), *numbered])
        self._answer.setVisible(bool(choices))
        self.ok.setVisible(bool(choices))

    def done(self, result: int) -> None:
        self.jobs.end_processes()
        super().done(result)


def questions_in(folders: Sequence[Path]) -> list[Finding]:
    findings = []
    for folder in folders:
        try:
            findings += quick_findings(open_home(folder))
        except InputError as error:
            findings.append(Finding(folder, "damage", error.message))
    return findings


def _damage_in(folders: Sequence[Path], progress: Progress) -> list[Finding]:
    """Without their choices, which cannot leave the process."""
    found = (f for folder in folders for f in check_folder(folder, progress))
    return list({f.text: Finding(f.folder, f.kind, f.text) for f in found}.values())


def _settle(finding: Finding, number: int, reason: str) -> str:
    if not number:
        raise InputError(tr("Choose an answer."))
    return settle(finding.folder, finding.id, number, reason)
