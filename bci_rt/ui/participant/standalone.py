"""The participant's window alone, for ``run``, ``demo`` and ``replay``."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication

from bci_rt.core.errors import explain
from bci_rt.core.messages import set_language, show
from bci_rt.engine.movements import moved_in_words
from bci_rt.runtime.outputs.snapshot import Ended, Snapshot, Started
from bci_rt.ui import wording
from bci_rt.ui.application import application, guarded
from bci_rt.ui.language import LANGUAGES, system_language, tr
from bci_rt.ui.link import SessionLink
from bci_rt.ui.participant.window import ParticipantWindow
from bci_rt.ui.widgets import Notice, Question, column, label, timer
from bci_rt.ui.wording import in_app_words

if TYPE_CHECKING:
    from bci_rt.runtime.process.client import LoopProcess

_FAREWELL_MS = 1500
_WARNING_MS = 10_000


def show_session(
    loop: "LoopProcess",
    language: str | None = None,
    *,
    monitor: int | None = None,
    photodiode: bool = False,
    replay: bool = False,
    tell: Callable[[str], None] = lambda text: None,
) -> Ended:
    """Show the session that ``loop`` runs until it ends. The caller closes ``loop``.

    ``monitor`` counts from 1; without it the screen is a window. ``replay`` says that ``loop``
    shows a stored session. ``tell`` reaches the operator while the window is out of sight.
    """
    application()
    chosen = next((code for code in LANGUAGES if code == language), system_language())
    set_language(chosen)
    link = SessionLink(loop, replay=replay)
    window = ParticipantWindow(link, chosen, photodiode=photodiode)
    controls = Controls(window, tell)
    waiting = QEventLoop()
    errors: list[BaseException] = []

    def failed(error: BaseException) -> None:
        errors.append(error)
        link.emergency_stop()
        link.stop()
        if link.end:
            waiting.quit()

    def ended(end: Ended) -> None:
        window.say_goodbye()
        QTimer.singleShot(_FAREWELL_MS if end.how == "completed" else 0, waiting.quit)

    link.ended.connect(ended)
    with guarded(link.stop, failed):
        window.open_on(monitor)
        window.activateWindow()
        waiting.exec()
        window.finish()
    del controls
    window.deleteLater()
    assert link.end
    if errors:
        return Ended("fault", explain(errors[0]), 1, link.end.recorded)
    return link.end


class Controls:
    """The operator's keys and warnings, laid over the participant's window."""

    def __init__(self, window: ParticipantWindow, tell: Callable[[str], None]) -> None:
        self._tell = tell
        link = self._link = window.link
        self._last_warning = self._hand = ""
        self._question = Question(window)
        window.sight.questions.append(self._question)
        self._warning, self._hidden = Notice(), Notice()
        self._title, self._why_hidden = window.windowTitle(), ""
        self._hide_warning = timer(window, self._warning.hide, once=True)
        self._hint = label(_hint(None, link.replay), wrap=True)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._hint.setStyleSheet("color: #b9c4cf; font-size: 12px")
        self._window, self._practice = window, Notice()
        layout = column(None, self._hidden, self._warning, self._practice, self._hint, spacing=4)
        # The corners are the photodiode patch's and the stop button's.
        margin = window.stop_button.width() + 24
        layout.setContentsMargins(margin, 10, margin, 6)
        window.setLayout(layout)

        for keys, action in {
            "Ctrl+P": self._pause_or_go_on,
            "Ctrl+N": lambda: link.send("skip"),
            "Ctrl+R": lambda: link.send("arm", override=False),
            "Ctrl+T": lambda: link.send("test_move"),
            "Ctrl+G": lambda: link.send("go_without"),
            "Ctrl+Q": self._end_by_key,
        }.items():
            shortcut = QShortcut(QKeySequence(keys), window)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(action)
        window.close_requested.connect(self._ask_to_end)
        window.warned.connect(lambda text: self._warn(tr(text)))
        link.started.connect(self._begin)
        link.advanced.connect(self._show)

    def _begin(self, started: Started) -> None:
        self._hand = wording.hand_name(started.limb)
        if started.practice and started.real_port:
            self._practice.fail(started.practice)

    def _show(self, snapshots: list[Snapshot]) -> None:
        snapshot = snapshots[-1]
        self._hint.setText(_hint(snapshot, self._link.replay, self._hand))
        self._window.show_stop(snapshot.device_state is not None and not self._link.replay)
        if snapshot.hidden != self._why_hidden:
            self._tell_why_hidden(snapshot.hidden)
        if snapshot.warning != self._last_warning:
            self._last_warning = snapshot.warning
            self._warn(show(snapshot.warning))

    def _tell_why_hidden(self, why: str) -> None:
        """The window may be out of the operator's sight too, so its title and the terminal tell."""
        self._why_hidden = why
        told = wording.hidden_screen(why, "Ctrl+P") if why else ""
        self._hidden.say(told, "warn")
        self._window.setWindowTitle(f"{self._title}. {told}" if why else self._title)
        if why:
            QApplication.alert(self._window)
            self._tell(told)

    def _pause_or_go_on(self) -> None:
        if self._why_hidden == "unplugged":
            self._window.bring_back()
        else:
            self._link.toggle_pause()

    def _warn(self, text: str) -> None:
        self._warning.say(text, "warn")
        self._hide_warning.start(_WARNING_MS)

    def _ask_to_end(self) -> None:
        self._question.ask_to_end(self._link.stop)

    def _end_by_key(self) -> None:
        """The second press confirms, since Enter and the space bar are the participant's."""
        if self._question.isVisible():
            self._question.yes.click()
        else:
            self._ask_to_end()


def _hint(snapshot: Snapshot | None, replay: bool, hand: str = "") -> str:
    parts = [
        tr("Ctrl+P resume")
        if snapshot and snapshot.paused and not (snapshot.awaits_arming or snapshot.hidden)
        else tr("Ctrl+P pause"),
        tr("Ctrl+N skip"),
        tr("Ctrl+Q end"),
        tr("F11 full screen"),
    ]
    if hand:
        parts.insert(0, hand)
    if replay:
        parts.insert(0, tr("Replay of a recorded session"))
    if not (snapshot and snapshot.device_state):
        return "   ·   ".join(parts)
    if not replay:
        parts += [tr("Ctrl+R arm"), tr("Ctrl+T test")]
    keys = "   ·   ".join(parts)
    state = tr("Device: {state}", state=wording.device_state(snapshot.device_state))
    lines = [f"{state}. {wording.device_reason(snapshot.device_reason)}", keys]
    if snapshot.moved:
        lines[0] = f"{in_app_words(moved_in_words(*snapshot.moved))}. {lines[0]}"
    if snapshot.awaits_arming and not replay:
        lines.insert(
            0, tr("The trials wait for the device. Ctrl+R arms it, and Ctrl+G goes on without it.")
        )
    return "\n".join(lines)
