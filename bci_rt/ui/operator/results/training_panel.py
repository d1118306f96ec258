"""From a calibration to a model, a plain verdict on it, and on to therapy."""

from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QPixmap
from PyQt6.QtWidgets import QProgressBar, QWidget

from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import open_outside
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.work import Summary, Trained, train_on
from bci_rt.ui.signals import Signal
from bci_rt.ui.theme import Tone
from bci_rt.ui.widgets import Notice, button, card, column, label, row
from bci_rt.ui.wording import in_app_words

#: Under this share of periods decided correctly, a model that beats chance is still called weak.
USABLE_PERCENT = 70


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
    #: The code of a participant who has a new model.
    saved = Signal(str)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self.jobs = Jobs(self)
        self._calibration: Summary | None = None
        self.trained: Trained | None = None
        self.verdict, self._detail = Notice(), label("", "muted", wrap=True)
        self._patterns = _Picture()
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self.train_button = button(tr("Train a model"), self.train, "primary")
        self.therapy_button = button(tr("Go on to therapy"), self._go_on, "primary")
        self._report_button = button(tr("Model's report"), self._open_report)
        actions = row(self.train_button, self.therapy_button, self._report_button, None)
        parts = (self.verdict, self._progress, self._detail, self._patterns, actions)
        self.setLayout(column(card(tr("Model"), *parts)))

    def offer(self, calibration: Summary | None) -> None:
        """Training that is under way goes on and saves its model, but is no longer shown."""
        self._calibration, self.trained = calibration, None
        self.setVisible(calibration is not None)
        self.verdict.say("")
        self._detail.setText(tr("A model learns this person's rest and imagery, for therapy."))
        self._show_only(self.train_button)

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
                self._show_only(self.train_button)

        self.verdict.say(tr("Training the model…"))
        self._progress.setRange(0, 0)
        self._show_only(self._progress)
        work = partial(train_on, calibration.path, self._preferences.data_folder)
        self.jobs.run_apart(work, done, failed, advance)

    def _show_only(self, *shown: QWidget) -> None:
        buttons = (self.train_button, self.therapy_button, self._report_button)
        for part in (self._progress, self._patterns, *buttons):
            part.setVisible(part in shown)

    def _show(self, trained: Trained) -> None:
        self.trained, summary = trained, trained.summary
        self.verdict.say(*verdict_on(summary))
        lines = [*map(in_app_words, (*_findings(summary), *summary["warnings"]))]
        self._detail.setText("\n".join(lines))
        self._patterns.pixmap.loadFromData(trained.patterns)
        self._show_only(self._patterns, self.therapy_button, self._report_button)

    def _go_on(self) -> None:
        self.therapy.emit(self._calibration, self.trained)

    def _open_report(self) -> None:
        if self.trained:
            open_outside(self.trained.report, self.verdict)


def _findings(summary: dict[str, Any]) -> list[str]:
    shares = summary["triggered_percent"]
    if "catch" in shares:
        found = tr(
            "On trials that it had not seen, it found {imagery:.0f}% of the imagery, and took "
            "{catch:.0f}% of the catch trials for imagery.",
            imagery=shares["imagery"],
            catch=shares["catch"],
        )
    else:
        found = tr(
            "On trials that it had not seen, it was right {percent:.0f}% of the time. "
            "Guessing gives 50%.",
            percent=summary["percent_correct"],
        )
    lines = [found]
    if "count" in shares:
        lines.append(tr("It took {count:.0f}% of the counting for imagery.", count=shares["count"]))
    if summary["sufficiency"] == "more":
        lines.append(tr("A longer calibration should give a better model."))
    return lines


def verdict_on(summary: dict[str, Any]) -> tuple[str, Tone]:
    attention = summary["attention"]
    if summary.get("simulated") and summary["beats_chance"]:
        return tr("For practice only: it was trained on the simulator."), "warn"
    if summary.get("habit") and summary["beats_chance"]:
        return tr("Weak: the participant tensed or moved their eyes. Calibrate again."), "warn"
    if summary.get("habit"):
        return tr(
            "Not good enough: the participant tensed or moved their eyes. Calibrate again."
        ), "bad"
    if not summary["beats_chance"]:
        return tr(
            "Not good enough: no better than chance. Check the cap and calibrate again."
        ), "bad"
    if attention and not attention["beats_chance"]:
        return tr("Weak: it detects imagery, but not attention. Calibrate again."), "warn"
    correct = summary["percent_correct"]
    if summary.get("against") == "catch":
        # Most periods are without imagery, so never triggering would look right.
        shares = summary["triggered_percent"]
        correct = (shares["imagery"] + 100 - shares["catch"]) / 2
    if correct < USABLE_PERCENT:
        return tr("Usable but weak: expect many mistakes. Another calibration may help."), "warn"
    return tr("Good enough for therapy."), "good"
