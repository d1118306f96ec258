"""Analyse: choose recordings and what to do with them, and see the command that does it."""

from datetime import datetime
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.core.messages import later
from bci_rt.ui.child import Child, as_typed
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.analyse.form import CommandForm, CommandSpec, read_commands
from bci_rt.ui.operator.analyse.inputs import InputsPanel
from bci_rt.ui.operator.command_panel import CommandPanel, terminal_text
from bci_rt.ui.operator.fields import SideBySide, open_outside, scrolling
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.widgets import Choice, Notice, button, card, column, label, row
from bci_rt.ui.wording import in_app_words

_NAMES = {
    "analyze erd": later("Desynchronisation (ERD)"),
    "analyze coherence": later("Coherence"),
    "analyze pli": later("Phase lag index"),
    "analyze pdc": later("Directed coherence (PDC)"),
    "analyze features": later("Resting measures"),
    "analyze compare": later("Compare groups or visits"),
    "analyze electrodes": later("Best electrodes for attention"),
    "analyze mep": later("Measure and import MEPs"),
    "analyze study": later("A study's group results"),
    "report": later("Report, with the comparison of arms"),
    "outcomes import": later("Outcomes: import a table of scores"),
    "outcomes table": later("Outcomes: a study's table of patients"),
    "outcomes compare": later("Outcomes: compare visits"),
    "outcomes regress": later("Outcomes: regression"),
    "outcomes stepwise": later("Outcomes: stepwise regression"),
    "outcomes forecast": later("Outcomes: make a forecast"),
    "outcomes predict": later("Outcomes: apply a forecast"),
    "export": later("Export as BIDS"),
    "study simulate": later("Try a study on simulated people"),
}
#: The arguments that the choice of recordings gives.
_SUPPLIED = ("inputs", "folder")


class AnalysePage(QWidget):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences, self._jobs = preferences, Jobs(self)
        self.form: CommandForm | None = None
        self._result: Path | None = None
        self._last_table: Path | None = None
        self._out = Path()
        self._wanted = ""
        self.inputs = InputsPanel(preferences)
        self.inputs.changed.connect(self._refresh)
        self.choice, self._about = Choice(), label("", "muted", wrap=True)
        self.choice.setAccessibleName(tr("Analysis"))
        self.choice.activated.connect(self._show_form)
        self._holder = column()
        self.command = terminal_text(tr("The same as a command"))
        self.command.setFixedHeight(62)
        copy = button(tr("Copy"), self._copy)
        self.notice, self.running = Notice(), CommandPanel()
        self.running.output.setFixedHeight(110)
        self.running.ended.connect(self._ended)
        self.run_button = button(tr("Run now"), self._run, "primary")
        self.run_button.setEnabled(False)
        self.open_button = button(tr("Open the result"), self._open)
        self.open_button.hide()
        typed = card(tr("The same as a command"), row((self.command, 1), copy))
        what = card(tr("Analysis"), self.choice, self._about, self._holder)
        right = scrolling(column(what, typed, None))
        right.setMinimumHeight(260)
        footer = row((self.notice, 1000), None, self.open_button, self.run_button)
        self.setLayout(column((SideBySide((self.inputs, 1), (right, 1)), 3), self.running, footer))

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous() and not self.choice.count():
            self._jobs.run(read_commands, self._offer, self._failed, "commands")

    def prepare(self, name: str, study: Path) -> None:
        """Choose one of `_NAMES`, for a study."""
        self._wanted = name
        self.inputs.use_study(study)
        if self.choice.count():
            self._offer(self.choice.values)

    def _offer(self, specs: list[CommandSpec]) -> None:
        named = {" ".join(spec.words): spec for spec in specs}
        order = [name for name in dict.fromkeys([*_NAMES, *named]) if name in named]
        self.choice.offer((named[n], tr(_NAMES[n]) if n in _NAMES else n) for n in order)
        self.choice.select(named.get(self._wanted))
        self._show_form()

    def _show_form(self) -> None:
        if self.form:
            self.form.hide()
            self.form.deleteLater()
        self.form = CommandForm(self.choice.value, _SUPPLIED, self._preferences.data_folder)
        self.form.changed.connect(self._describe)
        self._holder.addWidget(self.form)
        self._about.setText(self.form.spec.about)
        self._name_results()

    def _name_results(self) -> None:
        assert self.form
        name = f"{datetime.now():%Y-%m-%d_%H%M%S}_{'-'.join(self.form.spec.words)}"
        self._out = self._preferences.data_folder / "results" / name
        self._refresh()

    def _refresh(self) -> None:
        if not self.form:
            return
        out = self._out
        if self.form.spec.words[0] == "study":
            # Among the studies, so that every page lists it.
            title = self.inputs.study.name if self.inputs.study else ""
            out = self._preferences.studies_folder / f"{title} {tr('simulated')} {out.name[:17]}"
        for name in ("out", "bids"):
            self.form.suggest(name, out)
        if self.form.spec.words != ("outcomes", "import"):
            for name in ("table", "tables"):
                self.form.suggest(name, self._last_table or "")
        if self.form.spec.takes("tables"):
            self.form.suggest("study", self.inputs.study or "")
        self._describe()

    def _arguments(self) -> tuple[list[str], str]:
        """The command, and what it lacks."""
        assert self.form
        chosen = [str(path) for path in self.inputs.chosen]
        study = [str(self.inputs.study)] if self.inputs.study else []
        of_a_study = self.form.spec.words[0] not in ("report", "export") or len(chosen) != 1
        arguments, lacking = self.form.arguments(
            {"inputs": chosen, "folder": study if of_a_study else chosen}
        )
        asks = {"inputs": tr("Choose recordings."), "folder": tr("Choose a study, or one session.")}
        needs = [
            asks.get(f.name) or tr("Fill in: {field}", field=f.about or f.name) for f in lacking
        ]
        return arguments, "".join(needs[:1])

    def _describe(self) -> None:
        arguments, lacking = self._arguments()
        self.command.setPlainText(as_typed(arguments))
        self.run_button.setEnabled(not (lacking or self.running.busy))
        if not self.running.busy:
            self.notice.say(lacking)

    def _run(self) -> None:
        assert self.form
        outs = [
            Path(v) for n in ("out", "bids") if n in self.form.fields for v in self.form.values(n)
        ]
        self._result = outs[0] if outs else None
        self.open_button.hide()
        self.run_button.setEnabled(False)
        self.notice.say(tr("Working…"))
        self.running.run(self._arguments()[0])

    def _ended(self, child: Child) -> None:
        if self._result is None and child.lines and child.lines[-1].endswith(".html"):
            self._result = Path(child.lines[-1])
        made = self._result is not None and self._result.exists() and not child.cancelled
        if made and self._result and (table := self._result / "results.csv").is_file():
            compared = self.form is not None and not any(map(self.form.spec.takes, _SUPPLIED))
            self._last_table = self._last_table if compared else table
        self.open_button.setVisible(made)
        self._describe()
        if child.cancelled:
            self.notice.say(tr("Cancelled. The recordings are unchanged."), "warn")
        elif child.status:
            self.notice.say(tr("It did not finish. The text above says why."), "bad")
        else:
            self.notice.say(tr("Done."), "good")

    def _open(self) -> None:
        assert self._result
        report = self._result / "report.html"
        open_outside(report if report.is_file() else self._result, self.notice)

    def _copy(self) -> None:
        if clipboard := QApplication.clipboard():
            clipboard.setText(self.command.toPlainText())

    def _failed(self, message: str) -> None:
        self.notice.say(in_app_words(message), "bad")
