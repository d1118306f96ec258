"""The way through a session: set-up, signal check, running, results."""

from pathlib import Path

from PyQt6.QtWidgets import QStackedLayout, QWidget

from bci_rt.core.shipped import shipped_folder
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.outputs.snapshot import Ended
from bci_rt.runtime.process.client import LoopProcess
from bci_rt.runtime.request import SessionRequest
from bci_rt.studies.models import reopen_calibration
from bci_rt.studies.people import Person
from bci_rt.studies.study import open_study
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import tr
from bci_rt.ui.link import SessionLink
from bci_rt.ui.operator.check.page import CheckPage
from bci_rt.ui.operator.check.preview import Preview
from bci_rt.ui.operator.editor.files import own_protocols
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.results.summary_panel import SummaryPanel
from bci_rt.ui.operator.running.page import RunPage
from bci_rt.ui.operator.running.seek_bar import SeekBar
from bci_rt.ui.operator.running.shared_screen import SharedScreen
from bci_rt.ui.operator.setup.draft import Readiness
from bci_rt.ui.operator.setup.page import SetupPage
from bci_rt.ui.operator.setup.protocol_panel import title_of
from bci_rt.ui.operator.setup.source import Source
from bci_rt.ui.operator.work import Summary, Trained, calibration_for, therapy_after
from bci_rt.ui.participant.window import ParticipantWindow
from bci_rt.ui.signals import Signal
from bci_rt.ui.stop_button import StopButton
from bci_rt.ui.widgets import Question, button, column, holding, restyle, row, timer
from bci_rt.ui.wording import in_app_words, trained_hand

SETUP, CHECK, RUNNING, RESULTS = range(4)
_FAREWELL_MS = 2500


class SessionFlow(QWidget):
    #: The stage, and a title for it.
    moved = Signal(int, str)
    #: From Start until the session or replay has ended, nothing else may be opened.
    busy_changed = Signal(bool)
    replay_ended = Signal(Ended)
    #: Why the session in view is practice, or "".
    practice_changed = Signal(str)
    #: The hand that the session in view trains, in words, or "".
    hand_changed = Signal(str)

    def __init__(self, preferences: Preferences, question: Question) -> None:
        super().__init__()
        self._preferences, self._question = preferences, question
        self._jobs = Jobs(self)
        self.stop_button = StopButton(tr("EMERGENCY\nSTOP\n(Esc)"), self.emergency_stop)
        self.busy = self._cancelled = False
        self.stage, self.title = SETUP, tr("New session")
        self.link: SessionLink | None = None
        self.participant_window: ParticipantWindow | None = None
        self.run: RunPage | None = None
        self.setup, self.check = SetupPage(preferences, question), CheckPage()
        self.summary = SummaryPanel(preferences)
        self.next_button = button(tr("Next session"), self.show_setup, "primary")
        # Not at the right, where Start session comes next.
        self._results = holding(column((self.summary, 1), row(self.next_button, None)))
        self._pages = QStackedLayout(self)
        self.shared_screen: SharedScreen | None = None
        for page in (self.setup, self.check, self._results):
            self._pages.addWidget(page)
        self._farewell = timer(self, self.close_participant_window, once=True)

        self.setup.check.connect(self._show_check)
        self.setup.starting.connect(lambda: self._set_busy(True))
        self.setup.refused.connect(self._refused)
        self.setup.ready.connect(self._start)
        self.setup.reviewed.connect(self._mark_set_up)
        self.setup.device.fitting.active_changed.connect(self._arm_the_stop)
        self.check.back.connect(self.show_setup)
        self.check.start.connect(self.setup.start)
        self.check.excluded.connect(self.setup.exclude)
        self.summary.replay.connect(self.replay)
        self.summary.repaired.connect(self._show_repaired)
        self.summary.training.therapy.connect(self.prepare_therapy)
        self.summary.training.repeat.connect(self.repeat_calibration)
        self.summary.training.leads.connect(
            lambda leads: restyle(self.next_button, "role", "" if leads else "primary")
        )
        self.setup.recalibrate.connect(self._recalibrate)

    def show_setup(self) -> None:
        self._go(SETUP, self.setup, tr("New session"))

    def show_results(self, folder: Path, end: Ended) -> None:
        self.summary.load(folder, end)
        self._go(RESULTS, self._results, tr("Results"))

    def prepare_step(self, study: Path, code: str, step: str | None) -> None:
        self.setup.call_in(study, code, step)
        self.show_setup()

    def prepare_person(self, person: Person) -> None:
        if person.in_study:
            self.prepare_step(person.home, person.code, None)
            return
        self.setup.call_in(None, person.code)
        self.setup.use_next_protocol(person)
        self.show_setup()

    def prepare_trial(self, protocol: Path, source: Source) -> None:
        """A protocol as its file has it, with nobody in the chair."""
        self.setup.person.use(None)
        self._preferences.settings.pop(str(protocol), None)
        self.setup.protocol.use(
            protocol.stem if protocol.parent == shipped_folder("protocols") else str(protocol)
        )
        self.setup.source.use(source)
        self.show_setup()

    def prepare_therapy(self, calibration: Summary, trained: Trained) -> None:
        protocol, code = calibration.meta.protocol, calibration.meta.tags.get("participant", "")
        if calibration.study:
            self.prepare_step(calibration.study, code, None)
            self.setup.exclude(protocol.exclude)
            return
        chosen = self.setup.protocol.name
        therapy = therapy_after(chosen if Path(chosen).stem == protocol.name else protocol.name)
        usual = "cursor" if protocol.classes else "gait" if protocol.attention else "hand"
        therapy = therapy or usual
        self.setup.prepare_therapy(therapy, protocol, code, trained.model)
        self.show_setup()

    def repeat_calibration(self, calibration: Summary, advice: str) -> None:
        meta, code = calibration.meta, calibration.meta.tags.get("participant", "")
        self._calibrate_again(calibration.study, code, meta.protocol, advice)

    def _recalibrate(self, advice: str) -> None:
        person, readiness = self.setup.person, self.setup.readiness
        if readiness and readiness.protocol:
            self._calibrate_again(person.study, person.participant, readiness.protocol, advice)

    def _calibrate_again(
        self, study: Path | None, code: str, before: Protocol, advice: str
    ) -> None:
        """``before`` is the protocol of the calibration that failed, or of its therapy."""
        if study is None:
            own = map(str, own_protocols(self._preferences.protocols_folder))
            name = calibration_for(before, [*own, self.setup.protocol.name])
            self.setup.prepare_calibration(name, before, code)
            self.show_setup()
            self.setup.advise(advice)
            return

        def reopened(step: str | None) -> None:
            self.prepare_step(study, code, step)
            self.setup.exclude(before.exclude)
            self.setup.advise(advice)

        def failed(message: str) -> None:
            self.prepare_step(study, code, None)
            self.setup.failure.fail(message)

        self._question.ask(
            tr("Repeat the calibration?"),
            tr("The latest calibration is kept, but no longer counts in the study."),
            tr("Repeat"),
            tr("Cancel"),
            lambda: self._jobs.run(
                lambda: reopen_calibration(open_study(study), code), reopened, failed
            ),
        )

    def replay(self, summary: Summary) -> None:
        stage, page, title = self.stage, self._pages.currentWidget(), self.title
        assert page

        def ended(end: Ended) -> None:
            self._go(stage, page, title)
            self._clean_up(0)
            self.replay_ended.emit(end)

        self._set_busy(True)
        link = SessionLink(LoopProcess.replay(summary.path), replay=True)
        name = tr("Replay: {title}", title=title_of(summary.meta.protocol))
        self._show_running(
            link,
            summary.meta.protocol,
            name,
            beats_chance=True,
            has_device=summary.meta.driver is not None,
        )
        assert self.run
        self.run.footer.insertWidget(0, SeekBar(link, summary.figures.get("recorded_s", 0)), 1000)
        link.ended.connect(ended)

    def ask_to_end(self) -> None:
        if self.link and self.link.replay:
            self.stop()
        elif self.link:
            self._question.ask_to_end(self.stop)

    def stop(self) -> None:
        """End the session, or keep the one that is being prepared from starting."""
        self._cancelled = True
        if self.link:
            self.link.stop()

    def emergency_stop(self) -> None:
        self.setup.device.fitting.emergency_stop()
        if self.link:
            self.link.emergency_stop()

    def close_participant_window(self) -> None:
        self._farewell.stop()
        if window := self.participant_window:
            self.participant_window = None
            window.finish()
            window.deleteLater()

    def _set_busy(self, busy: bool) -> None:
        self.busy, self._cancelled = busy, False
        self.setup.setEnabled(not busy)
        self.check.setEnabled(not busy)
        self._arm_the_stop(busy)
        self.busy_changed.emit(busy)

    def _arm_the_stop(self, needed: bool) -> None:
        self.stop_button.set_live(needed or self.busy)

    def _mark_set_up(self) -> None:
        if self.stage in (SETUP, CHECK):
            self.practice_changed.emit(self.setup.practice)
            readiness = self.setup.readiness
            self.hand_changed.emit(trained_hand(readiness.protocol if readiness else None))

    def _go(self, stage: int, page: QWidget, title: str) -> None:
        self.stage, self.title = stage, title
        self._pages.setCurrentWidget(page)
        self.moved.emit(stage, title)
        if stage == RESULTS:
            self.practice_changed.emit("")
        self._mark_set_up()

    def _show_check(self, preview: Preview) -> None:
        if self.busy or not self.isVisible():
            preview.stop()
            return
        self._go(CHECK, self.check, tr("Signal check"))
        self.check.watch(preview, self.setup.excluded)

    def _refused(self) -> None:
        self.show_setup()
        self._set_busy(False)

    def _start(self, request: SessionRequest, readiness: Readiness) -> None:
        if self._cancelled:
            self._refused()
            return
        link = SessionLink(LoopProcess.start(request))
        title = "  ·  ".join(
            filter(None, (request.tags.get("participant"), title_of(request.protocol)))
        )
        beats_chance = bool(readiness.model and readiness.model.beats_chance)
        window = self._show_running(
            link, request.protocol, title, beats_chance, request.driver is not None
        )
        link.ended.connect(lambda end: self._ended(end, request.out))
        window.open_on(self.setup.screens.monitor)
        self._jobs.run(self._preferences.save, lambda _: None, lambda _: None)

    def _show_running(
        self,
        link: SessionLink,
        protocol: Protocol,
        title: str,
        beats_chance: bool,
        has_device: bool,
    ) -> ParticipantWindow:
        self.close_participant_window()
        window = ParticipantWindow(
            link, self.setup.screens.language, photodiode=self._preferences.photodiode
        )
        window.close_requested.connect(window.hide if link.replay else self._participant_closing)
        self.link, self.participant_window = link, window
        link.started.connect(
            lambda started: self.practice_changed.emit(in_app_words(started.practice))
        )
        self.run = RunPage(window, protocol, self._question, beats_chance, has_device)
        self.shared_screen = SharedScreen(window, self.run, self.stop_button, self._question)
        self.run.end_requested.connect(self.ask_to_end)
        self._pages.addWidget(self.run)
        self._go(RUNNING, self.run, title)
        self.hand_changed.emit(trained_hand(protocol))
        return window

    def _participant_closing(self) -> None:
        if self.link is None:
            self.close_participant_window()
        elif main := self.window():
            main.raise_()
            main.activateWindow()
            self.ask_to_end()

    def _ended(self, end: Ended, folder: Path) -> None:
        if end.recorded:
            self.show_results(folder, end)
            self.setup.move_on()
        else:
            self.setup.failure.fail(end.message)
            self.show_setup()
        self._clean_up(_FAREWELL_MS if end.how == "completed" else 0)

    def _clean_up(self, farewell_ms: int) -> None:
        assert self.link and self.run and self.participant_window
        self._question.hide()
        self.participant_window.say_goodbye()
        self._farewell.start(farewell_ms)
        self._jobs.run(self.link.loop.close, lambda _: None, lambda _: None)
        self._pages.removeWidget(self.run)
        self.run.deleteLater()
        self.link = self.run = self.shared_screen = None
        self._set_busy(False)

    def _show_repaired(self) -> None:
        if self.summary.summary:
            self.summary.load(self.summary.summary.path)
