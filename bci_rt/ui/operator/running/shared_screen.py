"""Two windows on one monitor: the participant sees theirs, and the operator keeps the stop."""

from PyQt6.QtCore import QMargins, QObject, QPoint, QRect, QSize, Qt
from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.ui import wording
from bci_rt.ui.language import tr
from bci_rt.ui.operator.running.page import RunPage
from bci_rt.ui.participant.sight import may_overlap
from bci_rt.ui.participant.window import ParticipantWindow
from bci_rt.ui.stop_button import StopButton
from bci_rt.ui.widgets import Question, button, label, row

_SMALLEST = QSize(240, 135)
#: A desktop may put a window a little off, by its border or its title bar.
_LEEWAY = QMargins(12, 40, 12, 40)


class SharedScreen(QObject):
    """It lasts as long as the running page."""

    def __init__(
        self, window: ParticipantWindow, page: RunPage, stop: StopButton, question: Question
    ) -> None:
        QObject.__init__(self, page)
        self._window, self._page, self._stop, self._question = window, page, stop, question
        self._aside = self._asking = False
        #: The monitor that the window filled before it stepped aside, counted from 1.
        self._monitor: int | None = None
        self._placed: QRect | None = None
        self.state = label()
        self.state.setStyleSheet("color: #b9c4cf")
        self.arm_button = button(tr("Arm"), page.arm, "primary")
        self.arm_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._bar = QWidget(window)
        self._bar.setLayout(row(None, self.state, self.arm_button))
        self._bar.hide()
        window.setMinimumSize(_SMALLEST)
        window.window_place = self._its_own_place
        window.sight.questions.append(question)
        window.sight.covered.connect(self._stay_in_front)
        window.link.advanced.connect(self._follow)
        window.link.ended.connect(self._bar.hide)
        window.link.ended.connect(lambda: setattr(window, "window_place", window.geometry))

    def _follow(self, snapshots: list[Snapshot]) -> None:
        now, window = snapshots[-1], self._window
        if window.link.replay:
            self._keep_in_place()
            return
        asking = self._question.isVisible()
        aside = window.link.paused_by_operator or now.awaits_arming or asking
        if aside and not self._aside:
            self._step_aside()
        elif self._aside and not aside:
            self._come_back()
        if asking and not self._asking and (desk := self._page.window()):
            desk.raise_()
        self._aside, self._asking = aside, asking
        self._keep_in_place()
        self._offer_controls(now)

    def _step_aside(self) -> None:
        window, desk = self._window, self._page.window()
        if desk and window.isFullScreen() and window.screen() is desk.screen():
            self._monitor = window.monitor_number
            window.open_on(None)

    def _come_back(self) -> None:
        if self._monitor:
            self._window.open_on(self._monitor)
        self._monitor = None
        if not self._window.sight.unplugged:
            self._window.bring_back()

    def _stay_in_front(self) -> None:
        """Each click in the operator's window brings that forward, and must not cost a trial."""
        desk = self._page.window()
        # While the session waits, it comes forward only where it hides nothing of the operator's.
        in_the_way = self._aside and (self._question.isVisible() or not self._is_in_place())
        in_use = in_the_way or QApplication.activePopupWidget() or self._window.isFullScreen()
        # A window also counts as active while one of its dialogs is.
        if desk is QApplication.activeWindow() and not in_use:
            self._window.raise_()

    def _is_in_place(self) -> bool:
        return bool(self._placed and (self._placed + _LEEWAY).contains(self._window.geometry()))

    def _offer_controls(self, now: Snapshot) -> None:
        """Where the app's own stop cannot be seen, the participant's window has one."""
        window, desk = self._window, self._page.window()
        shown = window.isVisible() and not window.isMinimized()
        hidden = (shown and may_overlap(window, self._stop)) or bool(desk and desk.isMinimized())
        window.show_stop(hidden and now.device_state is not None)
        self._bar.setVisible(hidden and now.device_state is not None)
        if hidden and now.device_state:
            self.state.setText(tr("Device: {state}", state=wording.device_state(now.device_state)))
            self.arm_button.setVisible(now.device_state in ("disarmed", "stopped"))
            stop = window.stop_button.geometry()
            self._bar.resize(self._bar.sizeHint().width(), stop.height())
            self._bar.move(stop.left() - self._bar.width() - 24, stop.top())

    def _its_own_place(self) -> QRect:
        """The room that the page leaves it, where it hides neither the EEG nor a control."""
        room, window = self._page.make_room(), self._window
        frame, inside = window.frameGeometry(), window.geometry()
        place = QRect(room.mapToGlobal(QPoint()), room.size())
        place.setTop(place.top() + inside.top() - frame.top())
        self._placed = place
        return place

    def _keep_in_place(self) -> None:
        """It follows the page. If only the window was moved, it stays where it was put."""
        if self._placed is not None and not self._window.isFullScreen():
            before = self._placed
            if (place := self._its_own_place()) != before:
                self._window.setGeometry(place)
