"""A running session, or a replay: where it is, how the signal is, and the operator's controls."""

from functools import partial
from typing import cast

from PyQt6.QtCore import QObject, QSizeF, Qt, QTimer
from PyQt6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QBoxLayout, QLabel, QProgressBar, QVBoxLayout, QWidget

from bci_rt.core.limits import MAX_SESSION_S
from bci_rt.core.messages import capital
from bci_rt.engine.movements import moved_in_words
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.signals import signal_name
from bci_rt.runtime.outputs.snapshot import Snapshot, Started
from bci_rt.ui import wording
from bci_rt.ui.language import clock, decimal, tr
from bci_rt.ui.operator.check.page import rate_text
from bci_rt.ui.operator.fields import scale_choice, scrolling, text_field
from bci_rt.ui.operator.plots import Point, Traces, Trend
from bci_rt.ui.operator.running.device_control import DeviceControl
from bci_rt.ui.operator.running.emg_card import EmgCard
from bci_rt.ui.operator.running.goals import GoalControl
from bci_rt.ui.participant import cues
from bci_rt.ui.participant.canvas import Canvas
from bci_rt.ui.participant.stage import Stage
from bci_rt.ui.participant.window import ParticipantWindow
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import (
    Notice,
    Question,
    button,
    card,
    column,
    fit_texts,
    foot,
    label,
    row,
    timer,
)
from bci_rt.ui.wording import in_app_words

FRAME_MS = 32
_SIDE_PIXELS, _CHOICE_PIXELS = 345, 104
_LEAST_ROOM = 250, 170


class Mirror(QWidget):
    """The participant's screen, small."""

    def __init__(self, stage: Stage) -> None:
        super().__init__()
        self._stage = stage
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.setFixedHeight(self.width() * 9 // 16)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            self._stage.paint(Canvas(painter, QSizeF(self.size()), self.devicePixelRatioF()))


class RunPage(QWidget):
    """Made anew for each session."""

    end_requested = Signal()

    def __init__(
        self,
        screen: ParticipantWindow,
        protocol: Protocol,
        question: Question,
        beats_chance: bool,
        has_device: bool,
    ) -> None:
        super().__init__()
        link = self._link = screen.link
        self._screen, self._protocol, self._question = screen, protocol, question
        self._started: Started | None = None
        self._unseen: list[Snapshot] = []
        self._room: QWidget | None = None
        self._last_warning = ""
        self.phase = label(tr("Connecting…"), "figure", wrap=True)
        self._place = label("", "muted", wrap=True)
        self._place.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._step_left, self._left = label("–", "figure"), label("–", "figure")
        self._points = label("–", "figure")
        self._progress = QProgressBar()
        self._progress.setTextVisible(False)
        self._progress.setRange(0, 1000)
        self.warning, self.signal, self._age = Notice(), Notice(), label("", "muted")
        self.advice, self.hidden = Notice(), Notice()
        self.show_button = button(tr("Show the participant's screen"), self._show_screen, "primary")
        self.show_button.hide()
        self._trend, self.traces, self._mirror = Trend(), Traces(), Mirror(screen.stage)
        self.trend_title, self._reading = label("", "heading", wrap=True), label("", "muted")
        self._beats_chance, self._has_device = beats_chance, has_device
        self.device = DeviceControl(link.send, self.arm, buttons=not link.replay)
        self.moved = label("", "heading")
        self.moved.setToolTip(
            tr("Movements that the device made, of those that the decoder asked for")
        )
        self.waiting = Notice()
        self.without_button = button(tr("Go on without the device"), self._go_without)
        self.without_button.hide()
        self._device_card = card("", self.device, self.waiting, self.moved)
        self._device_card.hide()
        self.pause_button = button(tr("Pause"), link.toggle_pause)
        fit_texts(self.pause_button, tr("Resume"), tr("Pause"))
        self.skip_button = button(tr("Skip ahead"), self._skip)
        self.repeat_button = button(tr("Repeat the opening rest"), self._repeat_baseline)
        self.repeat_button.hide()
        self.end_button = button(
            tr("End replay") if link.replay else tr("End session"), self.end_requested.emit
        )
        self.continue_button = button(tr("Continue"), lambda: link.send("continue"), "primary")
        self.continue_button.hide()
        self.accept_button = button(
            tr("Accept the restart"), lambda: link.send("accept_restart"), "primary"
        )
        self.accept_button.hide()
        self.note = text_field(tr("Type a note and press Enter"))
        self.note.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.note.returnPressed.connect(self._add_note)
        deciding = [name for name, s in protocol.all_signals.items() if s.role != "record"]
        self.goals = {name: GoalControl(name, protocol, link.send) for name in deciding}
        self.emg = EmgCard(protocol.emg) if protocol.emg else None
        self._lay_out()

        link.started.connect(self._begin)
        link.advanced.connect(self._take)
        screen.warned.connect(self._warn_of)
        self._frames = timer(self, self._next_frame, precise=True)
        self._frames.start(FRAME_MS)
        link.ended.connect(self._frames.stop)

    def make_room(self) -> QWidget:
        """Give most of the page to the participant's window, and say where that is to lie."""
        if self._room is None:
            show = button(tr("Show window"), self._show_screen)
            self._room = card("", None, row(None, show, None), None)
            self._room.setMinimumSize(*_LEAST_ROOM)
            self._mirror_card.hide()
            for place, widget in enumerate((self.warning, self.advice), 1):
                self._side.insertWidget(place, widget)
            # After the device and the signal, which matter most.
            for place, moved in enumerate(self._secondary, 5):
                self._side.insertWidget(place, moved)
            self._plots.insertWidget(0, self._room, 16)
            # The heading goes beside the traces, which have little height left.
            QObject.setParent(self._eeg_heading, cast(QObject, None))
            self._eeg_heading.setDirection(QBoxLayout.Direction.TopToBottom)
            self.traces.channels.setFixedWidth(_CHOICE_PIXELS)
            self._eeg.addLayout(self._eeg_heading)
        return self._room

    def arm(self) -> None:
        """Arm, after asking about anything that makes the movements doubtful."""
        started, doubts = self._started, []
        if started and started.practice and started.real_port:
            doubts.append(in_app_words(started.practice))
        if not self._beats_chance:
            doubts.append(
                tr(
                    "The model is no better than chance, so the device may move when the "
                    "participant does not intend it. Your decision is recorded."
                )
            )
        arm = partial(self._link.send, "arm", override=not self._beats_chance)
        if doubts:
            title = (
                tr("Arm a real device for practice?")
                if self._beats_chance
                else tr("Arm with this model?")
            )
            self._question.ask(title, "\n".join(doubts), tr("Arm anyway"), tr("Cancel"), arm)
        else:
            arm()

    def _go_without(self) -> None:
        self._question.ask(
            tr("Go on without the device?"),
            tr(
                "Nothing will move until you arm the device. If most trials run without it, the "
                "session counts in a study only if you accept it there."
            ),
            tr("Go on without the device"),
            tr("Cancel"),
            partial(self._link.send, "go_without"),
        )

    def _lay_out(self) -> None:
        protocol, replay = self._protocol, self._link.replay
        figures = [
            (self._step_left, tr("Time left in this part")),
            (self._left, tr("Time left in total")),
        ]
        if protocol.blocks or protocol.control or protocol.n_back or protocol.span:
            figures.append((self._points, _points_name(protocol, self._has_device)))
        now = row((self.phase, 1), (self._place, 1))
        numbers = row(*((_figure(*figure), 1) for figure in figures))
        state = card("", now, self._progress, numbers)
        self._secondary = [state]
        plots = self._plots = column(state, self.warning, self.advice, spacing=10)
        if protocol.all_signals or protocol.control:
            legend = label(_legend(protocol), "muted", wrap=True)
            heading = row((self.trend_title, 1), self._reading)
            self._secondary.append(card("", heading, (self._trend, 1), legend))
            plots.addWidget(self._secondary[-1], 4)
        self._eeg_heading = row(
            label(tr("EEG"), "heading"), None, self.traces.channels, scale_choice(self.traces)
        )
        self._eeg = row((self.traces, 1))
        plots.addWidget(card("", self._eeg_heading, (self._eeg, 1)), 5)

        show = button(tr("Show window"), self._show_screen)
        heading = row(label(tr("Participant's screen"), "heading", wrap=True), show)
        self._mirror_card = card("", heading, self._mirror)
        # Buttons come first, so that no message that comes or goes can move them.
        buttons = self._device_card
        if protocol.blocks and not replay:
            buttons = card(tr("Difficulty"), *self.goals.values())
        signal = card(tr("Signal"), self.signal, self._age)
        side = self._side = column(buttons, self._mirror_card, signal, None, spacing=10)
        if self.emg:
            side.insertWidget(side.count() - 1, self.emg)
        # Those that are offered for a while appear to the left of those that always are.
        offered = (
            self.accept_button,
            self.without_button,
            self.repeat_button,
            self.continue_button,
        )
        always = (self.pause_button, self.skip_button, self.end_button)
        self.footer = foot(None if replay else (self.note, 1), *offered, *always)
        hidden = foot((self.hidden, 1), self.show_button)
        beside = scrolling(side)
        beside.setMinimumWidth(_SIDE_PIXELS)
        body = row((scrolling(plots), 2), (beside, 1), spacing=10)
        self.setLayout(column((body, 1), hidden, self.footer))

    def _begin(self, started: Started) -> None:
        self._started, self.device.virtual = started, not started.real_port
        self.traces.begin(started.labels, started.rate_hz)
        self._trend.begin(from_0_to_1=started.blinded or bool(self._protocol.control))
        if self._protocol.control and started.blinded:
            self.trend_title.setText(tr("The decoder's score is hidden (blinded study)"))
        elif self._protocol.control:
            self.trend_title.setText(tr("Decoder's score for imagery"))
        elif started.blinded:
            self.trend_title.setText(tr("Feedback given (blinded study)"))
        elif signal := next(iter(self._protocol.all_signals.values()), None):
            title = capital(signal_name(signal.on(started.stand_ins)))
            unit = " (µV²)" if signal.measure == "power" else ""
            own = tr(", moved to the person's peak") if signal.usual_peak else ""
            self.trend_title.setText(f"{title}{own}{unit}")

    def _take(self, snapshots: list[Snapshot]) -> None:
        self._unseen += snapshots

    def _next_frame(self) -> None:
        snapshots, self._unseen = self._unseen, []
        self._mirror.update()
        if snapshots:
            self.traces.push([snapshot.eeg_uv for snapshot in snapshots])
            for snapshot in snapshots:
                self._plot(snapshot)
            self._trend.redraw()
            self._show(snapshots[-1])
        elif self._link.silent_s > 2:
            self.signal.say(tr("The recording is not responding."), "bad")
        self.traces.redraw()

    def _plot(self, snapshot: Snapshot) -> None:
        tick = snapshot.tick
        if tick is None or self._started is None:
            return
        value, threshold = (tick.score if self._protocol.control else tick.value), tick.threshold
        if self._started.blinded:
            value, threshold = (tick.feedback, 0.5) if tick.phase == "feedback" else (None, None)
        trusted, cued = tick.status == "ok", tick.phase in ("imagery", *self._protocol.classes)
        self._trend.add(Point(tick.time, trusted, cued, value, threshold, tick.attention))
        parts = [] if value is None else [decimal(value, ".2f")]
        if threshold is not None:
            parts.append(tr("threshold {value:.2f}", value=threshold))
        self._reading.setText("  ·  ".join(parts))

    def _show(self, snapshot: Snapshot) -> None:
        phase = wording.phase("paused" if snapshot.paused else snapshot.phase)
        self.phase.setText(tr("Device not armed") if snapshot.awaits_arming else phase)
        self._place.setText(self._place_text(snapshot))
        left_s = snapshot.step_left_s
        self._step_left.setText("–" if left_s is None else clock(left_s))
        # With cues from outside, nobody knows the length.
        self._left.setText(clock(snapshot.left_s) if snapshot.total_s < MAX_SESSION_S else "–")
        self._points.setText(_points(self._protocol, snapshot))
        self._progress.setValue(round(1000 * (1 - snapshot.left_s / max(snapshot.total_s, 1e-9))))
        self.signal.say(*wording.signal_state(snapshot))
        age = tr("Last sample {ms} ms ago", ms=10 * round(100 * snapshot.data_age_s))
        rate = rate_text(self._started.rate_hz, snapshot.measured_rate_hz) if self._started else ""
        self._age.setText(f"{rate}\n{age}")
        for goal in self.goals.values():
            goal.follow(snapshot)
        self.pause_button.setText(tr("Resume") if self._link.paused_by_operator else tr("Pause"))
        self.continue_button.setVisible(cues.waits_for_key(snapshot) and not self._link.replay)
        self.repeat_button.setVisible(snapshot.phase == "baseline" and not self._link.replay)
        self.accept_button.setVisible(snapshot.signal == "restarted")
        self._show_device(snapshot)
        self._show_hidden(snapshot.hidden)
        if self.emg:
            self.emg.follow(snapshot.emg)
        self.advice.say(snapshot.advice)
        if snapshot.warning != self._last_warning:
            self._last_warning = snapshot.warning
            self.warning.say(snapshot.warning, "warn")

    def _show_hidden(self, why: str) -> None:
        name = tr('"{button}"', button=self.show_button.text())
        self.hidden.say(wording.hidden_screen(why, name) if why else "", "warn")
        self.show_button.setVisible(why not in ("", "list", "question", "silent"))

    def _show_device(self, snapshot: Snapshot) -> None:
        if snapshot.device_state is None:
            return
        self._device_card.show()
        self.device.show_state(snapshot.device_state, snapshot.device_reason)
        self.moved.setText(in_app_words(moved_in_words(*snapshot.moved or (0, 0))))
        waits = snapshot.awaits_arming and not self._link.replay
        self.waiting.say(tr("The trials start once the device is armed.") if waits else "", "warn")
        self.without_button.setVisible(waits)

    def _place_text(self, snapshot: Snapshot) -> str:
        parts = []
        if snapshot.block and snapshot.blocks:
            name = tr("Run {n} of {all}") if self._protocol.trials else tr("Block {n} of {all}")
            parts.append(name.format(n=snapshot.block, all=snapshot.blocks))
        if snapshot.trial and snapshot.trials:
            parts.append(tr("Trial {n} of {all}", n=snapshot.trial, all=snapshot.trials))
        return "\n".join(parts)

    def _warn_of(self, english: str) -> None:
        self.warning.say(tr(english), "warn")

    def _show_screen(self) -> None:
        if self._screen.isHidden():
            self._screen.open_on(None)
        self._screen.bring_back()
        self._screen.activateWindow()

    def _skip(self) -> None:
        latest = self._link.latest
        if latest is None or self._link.replay or latest.phase in ("break", "instructions"):
            self._link.send("skip")
            return

        def skip() -> None:
            # If that part ended while the question stood, the next one must not go instead.
            now = self._link.latest
            if now and _part(now) == _part(latest):
                self._link.send("skip")

        self._question.ask(
            tr("Skip the rest of this part?"),
            tr("The session goes on with the next block or rest. This cannot be undone."),
            tr("Skip ahead"),
            tr("Cancel"),
            skip,
        )

    def _repeat_baseline(self) -> None:
        self._question.ask(
            tr("Repeat the opening rest?"),
            tr("It starts again from the beginning. The recording goes on."),
            tr("Repeat"),
            tr("Keep going"),
            partial(self._link.send, "repeat_baseline"),
        )

    def _add_note(self) -> None:
        if (text := self.note.text().strip()) and (latest := self._link.latest):
            self._link.send("note", text=text)
            self.note.clear()
            self.note.setPlaceholderText(
                tr("Note saved at {time}. Click here to type another", time=clock(latest.time_s))
            )
        # The keyboard goes back to the participant, but only after this Enter, which would
        # otherwise count as theirs and end a break.
        QTimer.singleShot(0, self.note.clearFocus)


def _figure(number: QLabel, name: str) -> QVBoxLayout:
    return column(number, label(name, "muted", wrap=True), None, spacing=0)


def _legend(protocol: Protocol) -> str:
    parts = [tr("Dashed line: threshold. Amber: untrusted signal.")]
    if protocol.control:
        parts.append(tr("Shaded: imagery periods."))
    if protocol.attention:
        parts.append(tr("Pink: attention."))
    return " ".join(parts)


def _points_name(protocol: Protocol, has_device: bool) -> str:
    if protocol.control and protocol.control.rule == "walk":
        return tr("Time walked") if has_device else tr("Walking time requested")
    if protocol.control:
        return tr("Attempts detected")
    if protocol.n_back:
        return tr("Hits")
    return tr("Points") if protocol.blocks else tr("Right answers")


def _points(protocol: Protocol, snapshot: Snapshot) -> str:
    if protocol.blocks:
        return str(int(snapshot.points))
    if protocol.control and protocol.control.rule == "walk":
        return clock(snapshot.points)
    return tr("{count} of {total}", count=int(snapshot.points), total=snapshot.attempts)


def _part(snapshot: Snapshot) -> tuple[object, ...]:
    between = snapshot.phase in ("baseline", "break", "transfer", "closing")
    return snapshot.block, snapshot.phase if between else ""
