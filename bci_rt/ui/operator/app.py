"""The operator's window, and the app around it."""

import contextlib

from PyQt6.QtCore import QLibraryInfo, QSize, QTimer, QTranslator
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import QDialog, QMainWindow

from bci_rt.core.errors import explain
from bci_rt.core.messages import set_language
from bci_rt.core.private import make_private_folder, restrict
from bci_rt.core.windows import firewall_notice
from bci_rt.protocol.fields import Language
from bci_rt.ui.application import application, guarded
from bci_rt.ui.jobs import wait_for_background
from bci_rt.ui.language import current_language, system_language, tr
from bci_rt.ui.operator.preferences import Preferences, load_preferences
from bci_rt.ui.operator.workspace import Workspace
from bci_rt.ui.wording import in_app_words

_USUAL_SIZE = QSize(1440, 860)
#: 1366 × 768 at 150% is 910 × 512, less a task bar and a title bar.
_SMALLEST = QSize(860, 400)


class OperatorWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self._leaving = self._failed_in_session = False
        self._qt_words = QTranslator(self)
        self.setWindowTitle("bci-rt")
        self.setMinimumSize(_SMALLEST)
        self._build(preferences.language or system_language())

    def open(self) -> None:
        self.workspace.show_page(self.workspace.people)
        screen = self.screen()
        room = screen.availableGeometry() if screen else self.geometry()
        self.resize(_USUAL_SIZE.boundedTo(room.size()))
        if self.size() == _USUAL_SIZE:
            self.move(room.center() - self.rect().center())
            self.show()
        else:
            self.showMaximized()

    def leave(self) -> None:
        """Close without asking, once any session has been stopped and saved."""
        self._leaving = True
        for dialog in self.findChildren(QDialog):
            dialog.done(0)
        self.workspace.flow.stop()
        self.close()

    def fail(self, error: BaseException) -> None:
        """A window that has gone wrong cannot be trusted to show a device, so the session ends."""
        flow, text = self.workspace.flow, in_app_words(explain(error))
        flow.setup.device.fitting.end()
        if flow.busy and not self._failed_in_session:
            self._failed_in_session = True
            flow.emergency_stop()
            flow.stop()
        if self._failed_in_session:
            text += f"\n{tr('The session was stopped. Everything recorded so far is kept.')}"
        self.workspace.notice.say(text, "bad")

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        flow = self.workspace.flow
        if not (flow.busy or self._leaving) and self.workspace.editors.editor.modified:
            event.ignore()
            self.workspace.editors.unless_modified(self.close)
            return
        if not flow.busy:
            self._pack_up()
            return
        event.ignore()
        if flow.link and flow.link.replay and not self._leaving:
            self.leave()
        elif not self._leaving:
            self.workspace.question.ask(
                tr("End the session and close?"),
                tr("Everything recorded so far is kept."),
                tr("End and close"),
                tr("Keep going"),
                self.leave,
            )

    def _build(self, language: Language) -> None:
        set_language(language)
        # Qt's own words, in file dialogs and the menus of text fields.
        application().removeTranslator(self._qt_words)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if language != "en" and self._qt_words.load(f"qtbase_{language}", folder):
            application().installTranslator(self._qt_words)
        self.workspace = Workspace(self.preferences)
        self.workspace.language_chosen.connect(self._change_language)
        self.workspace.flow.busy_changed.connect(self._busy_changed)
        self.setCentralWidget(self.workspace)

    def _change_language(self, language: Language) -> None:
        if self.workspace.editors.editor.modified:
            self.workspace.language.select(current_language())
            self.workspace.editors.unless_modified(lambda: self._change_language(language))
            return
        old, buttons = self.workspace.flow.setup, list(self.workspace.page_buttons.values())
        shown = [one.isChecked() for one in buttons]
        self.workspace.analyse.running.cancel()
        self.preferences.language = language
        old.device.fitting.end()
        self.workspace.flow.check.stop()
        self.workspace.flow.close_participant_window()
        self.workspace.close_manual()
        self._build(language)
        self.workspace.flow.setup.take_over(old)
        for page, was_shown in zip(self.workspace.page_buttons, shown, strict=True):
            if was_shown:
                self.workspace.show_page(page)
        self.preferences.save()

    def _busy_changed(self, busy: bool) -> None:
        if busy:
            self._failed_in_session = False
        elif self._leaving:
            QTimer.singleShot(0, self.close)

    def _pack_up(self) -> None:
        """Reports that are being written go on to their end; training can be done again."""
        workspace = self.workspace
        workspace.close_manual()
        workspace.flow.setup.device.fitting.end()
        workspace.flow.check.stop()
        workspace.flow.close_participant_window()
        for summary in (workspace.flow.summary, workspace.history.summary):
            summary.training.jobs.end_processes()
            summary.tolerance.keep_first_answers()
        workspace.people.stop_measuring()
        workspace.analyse.running.cancel()
        workspace.flow.setup.source.stop_bridge()
        with contextlib.suppress(OSError):
            self.preferences.save()


def run_app() -> int:
    """Show the operator's window until it is closed."""
    preferences, damage = load_preferences()
    # A folder on a drive that is not plugged in is named when it is first needed.
    with contextlib.suppress(OSError):
        make_private_folder(preferences.data_folder)
    restrict(preferences.data_folder)
    app = application()
    window = OperatorWindow(preferences)
    window.workspace.notice.say(damage or firewall_notice(), "warn")
    with guarded(window.leave, window.fail):
        window.open()
        status = app.exec()
    wait_for_background()
    return status
