"""After a session: pain, fatigue, the reason for a stop, and a note."""

from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QCheckBox, QWidget

from bci_rt.studies.people import session_in_its_home
from bci_rt.studies.tolerance import Answers, Tolerance, read_tolerance, record_tolerance
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import text_field
from bci_rt.ui.operator.signature import ask_signed
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, Form, Notice, button, card, column, row


class TolerancePanel(QWidget):
    """First answers are also saved when the panel is left, so that none is lost."""

    saved = Signal(Path, Tolerance)

    def __init__(self) -> None:
        super().__init__()
        self._jobs = Jobs(self)
        self._session: Path | None = None
        self._stored = Answers()
        ends = {0: tr("0: none"), 10: tr("10: the worst imaginable")}
        ratings = [(None, tr("Not asked")), *((n, ends.get(n, str(n))) for n in range(11))]
        self.pain, self.fatigue = Choice(ratings), Choice(ratings)
        self.stop_reason, self.remark = text_field(), text_field(tr("Optional"))
        self.adverse = QCheckBox(tr("This is an adverse event"))
        self._form = Form(
            (tr("Reason for stopping"), self.stop_reason),
            (tr("Pain"), self.pain),
            (tr("Fatigue"), self.fatigue),
            (tr("Note"), self.remark),
            name_width=90,
        )
        self.save_button, self.notice = button(tr("Save"), self._save), Notice()
        footer = row(self.adverse, None, self.save_button)
        self.setLayout(
            column(card(tr("Tolerance of the session"), self.notice, self._form, footer))
        )
        self.hide()

    def offer(self, session: Path | None, tolerance: Tolerance | None) -> None:
        self.keep_first_answers()
        self._session = session if tolerance else None
        self._stored = answers = tolerance.answers if tolerance else Answers()
        self.pain.select(answers.pain)
        self.fatigue.select(answers.fatigue)
        self.stop_reason.setText(answers.stop_reason or "")
        self.remark.setText(answers.remark or "")
        self.adverse.setChecked(bool(answers.adverse_event))
        asks = bool(tolerance and tolerance.needs_reason)
        self._form.setRowVisible(0, asks)
        wanted = tr("The session had an emergency stop or ended early. Enter the reason.")
        self.notice.say(wanted if asks and not answers.stop_reason else "", "warn")
        self.setVisible(tolerance is not None)

    def keep_first_answers(self) -> None:
        first = {k: v for k, v in self._edited().items() if getattr(self._stored, k) is None}
        if self._session and first:
            self._stored = self._stored.model_copy(update=first)
            work = partial(_record, self._session, first, "")
            self._jobs.run(work, partial(self._saved, self._session), self._failed)

    def hideEvent(self, event: QHideEvent | None) -> None:
        if event and not event.spontaneous():
            self.keep_first_answers()

    def _edited(self) -> dict[str, Any]:
        stored = self._stored
        typed = {
            "pain": self.pain.value,
            "fatigue": self.fatigue.value,
            "stop_reason": self.stop_reason.text().strip() or None,
            "remark": self.remark.text().strip() or None,
            "adverse_event": self.adverse.isChecked()
            or (None if stored.adverse_event is None else False),
        }
        return {key: value for key, value in typed.items() if value != getattr(stored, key)}

    def _save(self) -> None:
        edited, session = self._edited(), self._session
        if session and any(getattr(self._stored, key) is not None for key in edited):
            about = tr("The earlier answer stays in the audit trail.")
            work = partial(_record, session, edited)
            ask_signed(
                self, tr("Change an answer"), about, lambda: work, partial(self._saved, session)
            )
        else:
            self.keep_first_answers()

    def _saved(self, session: Path, tolerance: Tolerance) -> None:
        if session == self._session:
            self._stored = tolerance.answers
            self.notice.say(tr("Saved."), "good")
        self.saved.emit(session, tolerance)

    def _failed(self, message: str) -> None:
        self._stored = Answers()
        self.notice.fail(message)


def _record(session: Path, answers: dict[str, Any], reason: str) -> Tolerance:
    home, held = session_in_its_home(session)
    record_tolerance(home, held, answers, reason)
    return read_tolerance(home.records, held)
