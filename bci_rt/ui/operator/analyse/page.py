"""Analyse: choose recordings and what to do with them, and see the command that does it."""

from datetime import datetime
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.core.messages import show
from bci_rt.core.shell import shell_command
from bci_rt.jobs.registry import JOBS
from bci_rt.results.output import REPORT, RESULTS
from bci_rt.ui.child import Child
from bci_rt.ui.language import tr
from bci_rt.ui.operator.analyse.form import OUTPUTS, JobForm
from bci_rt.ui.operator.analyse.inputs import InputsPanel
from bci_rt.ui.operator.command_panel import CommandPanel, terminal_text
from bci_rt.ui.operator.fields import SideBySide, open_outside, scrolling
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.widgets import Choice, Notice, button, card, column, label, row


class AnalysePage(QWidget):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.form: JobForm | None = None
        self._stamp = ""
        #: The group of the job that ran last, if it measured recordings, and where its results go.
        self._measures = ""
        self._result: Path | None = None
        #: The newest table of "analyze" and of "outcomes", for the jobs that compare it.
        self._tables: dict[str, Path] = {}
        self.inputs = InputsPanel(preferences)
        self.inputs.changed.connect(self._refresh)
        self.choice, self._about = (
            Choice((name, show(job.title)) for name, job in JOBS.items()),
            label("", "muted", wrap=True),
        )
        self.choice.setAccessibleName(tr("Analysis"))
        self.choice.activated.connect(self._show_form)
        self._holder = column()
        self.command = terminal_text(tr("Equivalent command"))
        self.command.setFixedHeight(62)
        copy = button(tr("Copy"), self._copy)
        self.notice, self.running = Notice(), CommandPanel()
        self.running.output.setFixedHeight(110)
        self.running.ended.connect(self._ended)
        self.run_button = button(tr("Run now"), self._run, "primary")
        self.run_button.setEnabled(False)
        self.open_button = button(tr("Open the result"), self._open)
        self.open_button.hide()
        typed = card(tr("Equivalent command"), row((self.command, 1), copy))
        what = card(tr("Analysis"), self.choice, self._about, self._holder)
        right = scrolling(column(what, typed, None))
        right.setMinimumHeight(260)
        footer = row((self.notice, 1000), None, self.open_button, self.run_button)
        self.setLayout(column((SideBySide((self.inputs, 4), (right, 5)), 3), self.running, footer))

    def showEvent(self, event: QShowEvent | None) -> None:
        if not self.form:
            self._show_form()

    def prepare(self, name: str, study: Path) -> None:
        """Choose one of `JOBS`, for a study."""
        self.inputs.use_study(study)
        self.choice.select(name)
        self._show_form()

    def _show_form(self) -> None:
        if self.form:
            self.form.hide()
            self.form.deleteLater()
        self.form = JobForm(self.choice.value, self._preferences.data_folder)
        self.form.changed.connect(self._describe)
        self._holder.addWidget(self.form)
        self._about.setText(show(JOBS[self.form.name].help))
        self._stamp = f"{datetime.now():%Y-%m-%d_%H%M%S}"
        self._refresh()

    def _refresh(self) -> None:
        """Give the form what is chosen on the left, and suggest where to read and write."""
        if not (form := self.form):
            return
        chosen, study = list(map(str, self.inputs.chosen)), self.inputs.study
        studies = [str(study)] if study else []
        either = chosen if len(chosen) == 1 else studies
        form.supplied = {"recordings": chosen, "study": studies, "session or study": either}
        for name in OUTPUTS:
            form.suggest(name, self._destination(form.name))
        if form.name == "analyze compare":
            form.suggest("tables", self._tables.get("analyze", ""))
            form.suggest("study", study or "")
        elif form.name != "outcomes import":
            form.suggest("table", self._tables.get("outcomes", ""))
        self._describe()

    def _destination(self, job: str) -> Path | str:
        folder = (
            self._preferences.data_folder / "results" / f"{self._stamp}_{job.replace(' ', '-')}"
        )
        # A simulated study goes among the studies, so that every page lists it.
        copy = f"{self.inputs.study.name if self.inputs.study else ''} {tr('simulated')}"
        special: dict[str, Path | str] = {
            "study simulate": self._preferences.studies_folder / f"{copy} {self._stamp}",
            "train": folder / "model.npz",
            "retrain": "",
        }
        return special.get(job, folder)

    def _describe(self) -> None:
        assert self.form
        self.form.list_contents()
        problem = self.form.problem()
        self.command.setPlainText(shell_command("bci-rt", self.form.arguments()))
        self.run_button.setEnabled(not (problem or self.running.busy))
        if not self.running.busy:
            self.notice.say(problem)

    def _run(self) -> None:
        assert self.form
        outs = [Path(value) for name in OUTPUTS for value in self.form.values(name)]
        self._result = outs[0] if outs else None
        measures = self.form.values("inputs") or self.form.name == "outcomes table"
        self._measures = self.form.name.split()[0] if measures else ""
        self.open_button.hide()
        self.run_button.setEnabled(False)
        self.notice.say(tr("Working…"))
        self.running.run(self.form.arguments())

    def _ended(self, child: Child) -> None:
        assert self.form
        if self._result is None and child.lines and child.lines[-1].endswith(".html"):
            self._result = Path(child.lines[-1])
        made = self._result if self._result and self._result.exists() else None
        if made and (made / RESULTS).is_file() and self._measures:
            self._tables[self._measures] = made / RESULTS
        self.open_button.setVisible(bool(made) and not child.cancelled)
        self._describe()
        if child.cancelled:
            self.notice.say(tr("Cancelled. The recordings are unchanged."), "warn")
        elif child.status:
            fields = self.form.point_to_flags(child.text)
            self.notice.say(
                " ".join(
                    [tr("The command did not finish. The text above gives the reason."), *fields]
                ),
                "bad",
            )
        else:
            self.notice.say(tr("Done."), "good")

    def _open(self) -> None:
        assert self._result
        reports = (self._result / REPORT, Path(f"{self._result}.{REPORT}"))
        open_outside(next(filter(Path.is_file, reports), self._result), self.notice)

    def _copy(self) -> None:
        if clipboard := QApplication.clipboard():
            clipboard.setText(self.command.toPlainText())
