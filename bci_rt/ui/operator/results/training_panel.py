"""From a calibration to a model, a plain verdict on it, and on to therapy or another try."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QPixmap
from PyQt6.QtWidgets import QProgressBar, QScrollArea, QWidget

from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import open_outside
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.verdict import as_list, findings, verdict_on
from bci_rt.ui.operator.work import Summary, Trained, train_on
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Notice, button, card, column, label, restyle, row, timer
from bci_rt.ui.wording import in_app_words

#: About what the verdict takes. The room is kept while training, so that nothing below moves.
_VERDICT_PIXELS = 350


class _Picture(QWidget):
    """A picture that fits whatever width there is."""

    def __init__(self) -> None:
        super().__init__()
        self.pixmap = QPixmap()
        self.setFixedHeight(170)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        ratio = self.devicePixelRatioF()
        fitted = self.pixmap.scaled(
            self.size() * ratio,
            Qt.AspectRatioMode.KeepAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        fitted.setDevicePixelRatio(ratio)
        with QPainter(self) as painter:
            painter.drawPixmap(0, (self.height() - round(fitted.height() / ratio)) // 2, fitted)


class TrainingPanel(QWidget):
    therapy = Signal(Summary, Trained)
    #: A calibration to record again, and the advice on what to change.
    repeat = Signal(Summary, str)
    #: Whether the panel has the page's main button.
    leads = Signal(bool)
    #: The code of a participant who has a new model.
    saved = Signal(str)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.jobs = Jobs(self)
        self._calibration: Summary | None = None
        self.trained: Trained | None = None
        self.verdict, self._detail = Notice(), label("", "muted", wrap=True)
        self._patterns, self.advice = _Picture(), Notice()
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self.train_button = button(tr("Train a model"), self.train, "primary")
        self.therapy_button = button(tr("Go on to therapy"), self._go_on, "primary")
        self.repeat_button = button(tr("Repeat the calibration"), self._repeat, "primary")
        self.anyway_button = button(tr("Use it anyway"), self._go_on)
        self._report_button = button(tr("Model's report"), self._open_report)
        main = (self.repeat_button, self.train_button, self.therapy_button)
        # Once the panel has been laid out again.
        self._reveal = timer(self, self._scroll_to_verdict, once=True)
        self._buttons = (*main, self._report_button, self.anyway_button)
        actions = row(*self._buttons, None)
        parts = (
            self.verdict,
            actions,
            self._progress,
            self.advice,
            self._detail,
            self._patterns,
            None,
        )
        self.setLayout(column(card(tr("Model"), *parts)))

    def offer(self, calibration: Summary | None) -> None:
        """Training that is under way goes on and saves its model, but is no longer shown."""
        self._calibration, self.trained = calibration, None
        self.setVisible(calibration is not None)
        self.verdict.say("")
        self._detail.setText(tr("Therapy needs a model, which is trained on this calibration."))
        self.setMinimumHeight(0)
        self._show_only(self.train_button)
        self.leads.emit(calibration is not None)

    def train(self) -> None:
        calibration = self._calibration
        assert calibration

        def advance(done: int, total: int) -> None:
            if self._calibration is calibration:
                self._progress.setRange(0, total)
                self._progress.setValue(done)

        def done(trained: Trained) -> None:
            self.saved.emit(calibration.meta.tags.get("participant", ""))
            if self._calibration is calibration:
                self._show(trained)

        def failed(message: str) -> None:
            if self._calibration is calibration:
                self.verdict.fail(message)
                self._show_only(self.repeat_button, self.train_button)

        self.setMinimumHeight(_VERDICT_PIXELS)
        self.verdict.say(tr("Training the model…"))
        self._progress.setRange(0, 0)
        self._show_only(self._progress)
        work = partial(train_on, calibration.path, self._preferences.data_folder)
        self.jobs.run_apart(work, done, failed, advance)

    def _show_only(self, *shown: QWidget) -> None:
        self.advice.say("")
        restyle(self.train_button, "role", "" if self.repeat_button in shown else "primary")
        for part in (self._progress, self._patterns, *self._buttons):
            part.setVisible(part in shown)

    def _show(self, trained: Trained) -> None:
        self.trained, summary = trained, trained.summary
        verdict = verdict_on(summary)
        self.verdict.say(verdict.text, verdict.tone)
        lines = [findings(summary), *map(in_app_words, summary["warnings"])]
        if verdict.advice:
            self._show_only(self.repeat_button, self._report_button, self.anyway_button)
            self.advice.say(as_list(verdict.advice))
            self._reveal.start(0)
        else:
            self._patterns.pixmap.loadFromData(trained.patterns)
            self._show_only(self._patterns, self.therapy_button, self._report_button)
            if summary["sufficiency"] == "more":
                lines.append(tr("A longer calibration should give a better model."))
        self._detail.setText("\n".join(lines))

    def _scroll_to_verdict(self) -> None:
        """On a small screen, a failure would otherwise lie out of sight below "Completed"."""
        parent = self.parentWidget()
        while parent and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        if isinstance(parent, QScrollArea):
            parent.ensureWidgetVisible(self.advice, 0, 0)

    def _repeat(self) -> None:
        self.repeat.emit(self._calibration, self.advice.text())

    def _go_on(self) -> None:
        self.therapy.emit(self._calibration, self.trained)

    def _open_report(self) -> None:
        if self.trained:
            open_outside(self.trained.report, self.verdict)
