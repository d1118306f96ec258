"""One recorded session: how it went, and what can be done with it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QAction, QResizeEvent
from PyQt6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from bci_rt.core.messages import capital, joined, local_formats
from bci_rt.engine.arming import unarmed_warning
from bci_rt.jobs.report import write_report
from bci_rt.runtime.outputs.snapshot import Ended
from bci_rt.studies.session import end_session
from bci_rt.studies.tolerance import Tolerance
from bci_rt.ui import wording
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import clock, dated, tr
from bci_rt.ui.operator import work
from bci_rt.ui.operator.fields import SideBySide, open_outside
from bci_rt.ui.operator.people.actions import reassign
from bci_rt.ui.operator.picture import Picture
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.results.tolerance_panel import TolerancePanel
from bci_rt.ui.operator.results.training_panel import TrainingPanel
from bci_rt.ui.operator.setup.protocol_panel import title_of
from bci_rt.ui.operator.studies.view import visit_name
from bci_rt.ui.signals import Signal
from bci_rt.ui.theme import Tone
from bci_rt.ui.widgets import Notice, button, card, column, empty, holding, label, menu_button, row
from bci_rt.ui.wording import in_app_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bci_rt.reports.session.summary import Fact

_TONES: dict[str | None, Tone] = {None: "bad", "fault": "bad", "bad-input": "bad"}
#: The room that a figure and its name need.
_FACT_PIXELS = 152


class SummaryPanel(QWidget):
    replay = Signal(work.Summary)
    review = Signal(Path)
    #: The session was repaired or reassigned, and is to be read again.
    repaired = Signal()

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._jobs = Jobs(self)
        self.summary: work.Summary | None = None
        self._title, self._about = label("", "title", wrap=True), label("", "muted", wrap=True)
        self._about.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.ending, self.caveat, self.notice = Notice(), Notice(), Notice()
        self.meaning = Notice()
        self.meaning.setProperty("role", "lead")
        self._facts: list[QWidget] = []
        self._figures = QGridLayout()
        self._figures.setSpacing(12)
        self.picture = Picture()
        self._picture_card = card("", self.picture)
        self.report_button = button(tr("Open report"), self._open_report)
        self.replay_button = button(tr("Replay"), lambda: self.replay.emit(self.summary))
        self.repair_button = button(tr("Repair"), self._repair, "primary")
        self.review_button = button(tr("Review"), self._review)
        self.more_button = menu_button(tr("More"), [(tr("Open folder"), self._open_folder)])
        self.reassign_action = QAction(tr("Reassign…"), self)
        self.reassign_action.triggered.connect(lambda: self._reassign())
        if menu := self.more_button.menu():
            menu.addAction(self.reassign_action)
        self._actions = (
            self.report_button,
            self.review_button,
            self.replay_button,
            self.more_button,
        )
        self.training, self.tolerance = TrainingPanel(preferences), TolerancePanel()
        self.tolerance.saved.connect(self._tolerance_saved)
        self._end: Ended | None = None
        self._head = card(
            "",
            column(
                column(self._title, self._about, spacing=2),
                self.caveat,
                self.ending,
                row(self.repair_button, None),
                self.meaning,
                self._figures,
                spacing=12,
            ),
        )
        self._head.installEventFilter(self)
        outcome = column(self._head, self.training, self._picture_card, None)
        # The buttons are over all that a session fills in, so that they never move.
        body = SideBySide((outcome, 7), (column(self.tolerance, None), 3))
        self.setLayout(column(row(*self._actions, None), self.notice, (body, 1)))
        self._clear("")

    def load(self, folder: Path, end: Ended | None = None) -> None:
        """Given the ``end`` that it has just had, its report is written and a model trained."""
        self._clear(tr("Reading the session…"))
        show = partial(self._show, end=end)
        self._jobs.run(partial(work.summarise, folder), show, self._unreadable, "summary")
        if end:
            self._jobs.run(partial(end_session, folder), lambda _: None, self._failed)
            self._jobs.run_apart(partial(write_report, folder), lambda _: None, self._failed)

    def open_nothing(self) -> None:
        """Let a report that is being written end without opening the browser."""
        self._jobs.forget("action")
        self.notice.say("")
        self.report_button.setEnabled(self.summary is not None)

    def _clear(self, text: str) -> None:
        self.summary = None
        self._jobs.forget("action")
        self._title.clear()
        self._about.setText(text)
        self.ending.say("")
        self.caveat.say("")
        self.notice.say("")
        self.meaning.say("")
        self._show_facts([])
        self.picture.present(None)
        self._picture_card.hide()
        self.repair_button.hide()
        self.training.offer(None)
        self.tolerance.offer(None, None)
        for action in self._actions:
            action.setEnabled(False)

    def _unreadable(self, message: str) -> None:
        self._clear("")
        self._failed(message)

    @local_formats()
    def _show(self, summary: work.Summary, end: Ended | None) -> None:
        from bci_rt.reports.session import summary as words

        self.summary, meta, result = summary, summary.meta, summary.result
        title = (title_of(meta.protocol), in_app_words(words.limb_name(meta.protocol)))
        self._title.setText("  ·  ".join(filter(None, title)))
        seconds = summary.figures.get("recorded_s", 0) + summary.figures.get("lost_s", 0)
        when = dated(meta.started), tr("Length: {time}", time=clock(seconds)) if seconds else ""
        place = (meta.tags.get("participant"), visit_name(meta.tags.get("visit", "")))
        self._about.setText("  ·  ".join(filter(None, (*place, *when))))
        self._end = end
        self._show_ending(summary)
        self.tolerance.offer(summary.path, summary.tolerance)
        self.reassign_action.setVisible(bool(summary.codes))
        unarmed = unarmed_warning(meta.armed_share or 0.0) if meta.went_unarmed else ""
        self.caveat.say(joined([meta.practice_notice, unarmed]), "warn")
        if not summary.problem:
            self.meaning.say(words.meaning(result), "warn" if result.could_be_chance else "plain")
            self._show_facts([*words.outcome_facts(result), *words.signal_facts(result)])
            self._picture_card.show()
            self.picture.present(partial(_draw, summary))
        for action in self._actions:
            action.setEnabled(True)
        whole = meta.samples is not None and not summary.problem
        self.repair_button.setVisible(not whole)
        self.repair_button.setEnabled(True)
        if whole and meta.protocol.decoder and not meta.protocol.control:
            self.training.offer(summary)
            if end and meta.ended == "completed":
                self.training.train()

    def _show_ending(self, summary: work.Summary) -> None:
        from bci_rt.reports.session import summary as words

        meta, end, tolerance = summary.meta, self._end, summary.tolerance
        saved = tr("The recording is saved.") if end and meta.ended else ""
        ending = wording.ending(meta.ended, 0 if tolerance else meta.emergency_stops)
        noted = capital(tolerance.in_words(with_ending=False)) if tolerance else ""
        warnings = words.warnings(summary.result)
        # Where trials were cut short, the first warning already says that it ended early.
        repeats = (
            summary.result.interrupted
            and summary.result.trials
            and ending == wording.ending("stopped")
        )
        opening = " ".join(["" if repeats else f"{ending}.", *map(in_app_words, warnings), saved])
        told = tolerance.app_notes if tolerance else ()
        lines = (opening, noted, *told, end.message if end else meta.message, summary.problem)
        eventful = warnings or (tolerance.is_eventful if tolerance else meta.emergency_stops)
        tone = (
            "good" if meta.ended == "completed" and not eventful else _TONES.get(meta.ended, "warn")
        )
        self.ending.say("\n".join(map(in_app_words, filter(None, lines))).strip(), tone)

    def _tolerance_saved(self, session: Path, tolerance: Tolerance) -> None:
        if self.summary and self.summary.path == session:
            self.summary = replace(self.summary, tolerance=tolerance)
            self._show_ending(self.summary)

    def _reassign(self) -> None:
        assert self.summary
        reassign(self, self.summary.path, list(self.summary.codes), lambda _: self.repaired.emit())

    def _show_facts(self, facts: Sequence["Fact"]) -> None:
        empty(self._figures)
        self._facts = []
        for fact in facts:
            value = label(in_app_words(fact.value), "figure")
            caption = label(in_app_words(joined([fact.name, fact.detail])), "muted", wrap=True)
            self._facts.append(holding(column(value, caption, None, spacing=0)))
        self._arrange_facts()

    def _arrange_facts(self) -> None:
        across = max(self._head.width() // _FACT_PIXELS, 1)
        for i, cell in enumerate(self._facts):
            # A line of figures must not keep the page from getting narrower.
            cell.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self._figures.removeWidget(cell)
            self._figures.addWidget(cell, *divmod(i, across))
        for place in range(max(across, self._figures.columnCount())):
            self._figures.setColumnStretch(place, int(place < across))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QResizeEvent) and event.size().width() != event.oldSize().width():
            self._arrange_facts()
        return False

    def _review(self) -> None:
        assert self.summary
        self.review.emit(self.summary.path)

    def _open_folder(self) -> None:
        if self.summary:
            open_outside(self.summary.path, self.notice)

    def _open_report(self) -> None:
        assert self.summary
        folder = self.summary.path

        def show(report: Path | None) -> None:
            if report is None:
                self.notice.say(tr("Writing the report…"))
                write = partial(write_report, folder)
                self._jobs.run_apart(write, show, self._failed, topic="action")
                return
            self.report_button.setEnabled(True)
            self.notice.say("")
            open_outside(report, self.notice)

        self.report_button.setEnabled(False)
        self._jobs.run(partial(work.current_report, folder), show, self._failed, "action")

    def _repair(self) -> None:
        assert self.summary
        self.repair_button.setEnabled(False)
        self.notice.say(tr("Repairing the session. A copy of the original files is kept."))
        mend = partial(work.repair_session, self.summary.path)
        self._jobs.run_apart(mend, lambda _: self.repaired.emit(), self._failed)

    def _failed(self, message: str) -> None:
        self.notice.fail(message)
        for action in (self.report_button, self.repair_button):
            action.setEnabled(self.summary is not None)


def _draw(summary: work.Summary, width_inches: float) -> tuple["Figure", str]:
    from bci_rt.reports.session.picture import session_picture

    return session_picture(summary.result, width_inches, summary.earlier())
