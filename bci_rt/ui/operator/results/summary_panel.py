"""One recorded session: how it went, and what can be done with it."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from bci_rt.core.messages import capital, later
from bci_rt.engine.arming import unarmed_warning
from bci_rt.jobs.report import write_report
from bci_rt.runtime.outputs.snapshot import Ended
from bci_rt.studies.session import end_session
from bci_rt.studies.tolerance import Tolerance
from bci_rt.ui import wording
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import clock, tr
from bci_rt.ui.operator import work
from bci_rt.ui.operator.fields import open_outside
from bci_rt.ui.operator.people.actions import reassign
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.results.tolerance_panel import TolerancePanel
from bci_rt.ui.operator.results.training_panel import TrainingPanel
from bci_rt.ui.operator.setup.protocol_panel import title_of
from bci_rt.ui.operator.studies.view import visit_name
from bci_rt.ui.signals import Signal
from bci_rt.ui.theme import Tone
from bci_rt.ui.widgets import Notice, button, card, column, empty, holding, label, row
from bci_rt.ui.wording import in_app_words

_FIGURES = {
    "clean_percent": (later("Clean signal"), "{:.0f}%"),
    "rewarded_percent": (later("Time rewarded"), "{:.0f}%"),
    "percent_correct": (later("Decided correctly"), "{:.0f}%"),
    "detected_percent": (later("Imagery detected"), "{:.0f}%"),
    "catch_triggered_percent": (later("Catch trials triggered"), "{:.0f}%"),
    "count_triggered_percent": (later("False starts in counting"), "{:.0f}%"),
    "walked_s": (later("Seconds walked"), "{:.0f}"),
    "hits": (later("Hits"), "{}"),
    "misses": (later("Misses"), "{}"),
    "false_alarms": (later("False alarms"), "{}"),
    "d_prime": ("d′", "{:.2f}"),
    "reaction_time_s": (later("Reaction time"), "{:.2f} s"),
    "forward_span": (later("Forward span"), "{}"),
    "backward_span": (later("Backward span"), "{}"),
}
_TONES: dict[str | None, Tone] = {None: "bad", "fault": "bad", "bad-input": "bad"}
_PER_LINE = 3


class SummaryPanel(QWidget):
    replay = Signal(work.Summary)
    review = Signal(Path)
    #: The session was repaired or reassigned, and is to be read again.
    repaired = Signal()

    def __init__(self, preferences: Preferences, *, narrow: bool = False) -> None:
        super().__init__()
        self._jobs = Jobs(self)
        self.summary: work.Summary | None = None
        self._title, self._about = label("", "title", wrap=True), label("", "muted", wrap=True)
        self._about.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.ending, self.caveat, self.notice = Notice(), Notice(), Notice()
        self._figures = QGridLayout()
        self.report_button = button(tr("Open report"), self._open_report)
        self.replay_button = button(tr("Replay"), lambda: self.replay.emit(self.summary))
        self.repair_button = button(tr("Repair"), self._repair, "primary")
        self._folder_button = button(tr("Open folder"), self._open_folder)
        self.review_button = button(tr("Review"), self._review)
        self._actions = (
            self.report_button,
            self.review_button,
            self.replay_button,
            self._folder_button,
        )
        self.reassign_button = button(tr("Reassign…"), self._reassign)
        self.training, self.tolerance = TrainingPanel(preferences), TolerancePanel()
        self.tolerance.saved.connect(self._tolerance_saved)
        self._end: Ended | None = None
        lines = (
            (self._actions[:2], self._actions[2:], (self.reassign_button,))
            if narrow
            else ((*self._actions, self.reassign_button),)
        )
        actions = column(*(row(*line, None) for line in lines), spacing=8)
        actions.insertLayout(0, row(self.repair_button, None))
        facts = (
            self._title,
            self._about,
            self.caveat,
            self.ending,
            self._figures,
            actions,
            self.notice,
        )
        self.setLayout(
            column(card("", column(*facts, spacing=12)), self.training, self.tolerance, None)
        )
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
        self._show_figures({})
        self.repair_button.hide()
        self.training.offer(None)
        self.tolerance.offer(None, None)
        self.reassign_button.hide()
        for action in self._actions:
            action.setEnabled(False)

    def _unreadable(self, message: str) -> None:
        self._clear("")
        self._failed(message)

    def _show(self, summary: work.Summary, end: Ended | None) -> None:
        self.summary, meta = summary, summary.meta
        self._title.setText(title_of(meta.protocol))
        place = (meta.tags.get("participant"), visit_name(meta.tags.get("visit", "")))
        self._about.setText("  ·  ".join(filter(None, (*place, f"{meta.started:%Y-%m-%d %H:%M}"))))
        self._end = end
        self._show_ending(summary)
        self.tolerance.offer(summary.path, summary.tolerance)
        self.reassign_button.setVisible(bool(summary.codes))
        unarmed = unarmed_warning(meta.armed_share or 0.0) if meta.went_unarmed else ""
        caveats = [in_app_words(text) for text in (meta.practice_notice, unarmed) if text]
        self.caveat.say("\n".join(caveats), "warn")
        self._show_figures(summary.figures)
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
        meta, end, tolerance = summary.meta, self._end, summary.tolerance
        saved = tr("The recording is saved.") if end and meta.ended else ""
        ending = wording.ending(meta.ended, 0 if tolerance else meta.emergency_stops)
        noted = capital(tolerance.in_words(with_ending=False)) if tolerance else ""
        lines = (f"{ending}. {saved}", noted, end.message if end else meta.message, summary.problem)
        eventful = tolerance.is_eventful if tolerance else meta.emergency_stops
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

    def _show_figures(self, figures: dict[str, Any]) -> None:
        empty(self._figures)
        shown = [(tr("Length"), clock(figures["seconds"]))] if figures else []
        if "movements_asked" in figures:
            moved = tr("{n} of {all}", n=figures["movements_made"], all=figures["movements_asked"])
            shown.append((tr("Moved"), moved))
        shown += [
            (tr(name), form.format(figures[key]))
            for key, (name, form) in _FIGURES.items()
            if figures.get(key) is not None and math.isfinite(figures[key])
        ]
        for i, (name, text) in enumerate(shown):
            cell = holding(
                column(label(text, "figure"), label(name, "muted", wrap=True), None, spacing=0)
            )
            self._figures.addWidget(cell, *divmod(i, _PER_LINE))
        for place in range(_PER_LINE):
            self._figures.setColumnStretch(place, 1)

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
