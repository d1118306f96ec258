"""Set-up: who, what and with which equipment. The foot of the page says what is missing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.core.app_notes import NO_SOUND
from bci_rt.protocol.scenes import SCENES
from bci_rt.protocol.schema import Protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.storage.practice import practice_notice
from bci_rt.studies.participants import Details
from bci_rt.studies.people import Person, add_person, open_person
from bci_rt.studies.prescription import Prescription
from bci_rt.ui import sound
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import decimal, tr
from bci_rt.ui.operator.check.preview import Preview
from bci_rt.ui.operator.fields import SideBySide
from bci_rt.ui.operator.people.view import next_protocol
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.device_panel import DevicePanel
from bci_rt.ui.operator.setup.draft import SIDE, Draft, Readiness, make_request, review
from bci_rt.ui.operator.setup.equipment_panel import EquipmentPanel
from bci_rt.ui.operator.setup.person_panel import PersonPanel
from bci_rt.ui.operator.setup.protocol_panel import ProtocolPanel, setting_name, title_of
from bci_rt.ui.operator.setup.screen_panel import ScreenPanel
from bci_rt.ui.operator.setup.source_panel import SourcePanel
from bci_rt.ui.operator.setup.verdict import as_list
from bci_rt.ui.operator.work import retrain_without
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Notice, Question, button, card, column, foot, label, restyle, timer
from bci_rt.ui.wording import in_app_words

_SETTLE_MS = 60
_MOST_CHANGES = 4


class SetupPage(QWidget):
    check = Signal(Preview)
    #: Start was pressed. `ready` or `refused` follows.
    starting = Signal()
    ready = Signal(SessionRequest, Readiness)
    refused = Signal()
    reviewed = Signal()
    #: The model's calibration failed, and the operator asks to repeat it. It has the advice.
    recalibrate = Signal(str)

    def __init__(self, preferences: Preferences, question: Question) -> None:
        super().__init__()
        self._preferences, self._question = preferences, question
        #: Whether the choices on the page were made for someone, and so must not pass to the next.
        self._used = False
        #: The study and the code that the signal has served. Practice must not pass to another.
        self._signal_served: tuple[Path | None, str] | None = None
        self._known: tuple[Details, Prescription | None] | None = None
        #: While the person's records are being read: whether Start was pressed meanwhile.
        self._start_waits: bool | None = None
        self._jobs = Jobs(self)
        self.excluded: tuple[str, ...] = ()
        #: None while the latest choices are being reviewed.
        self.readiness: Readiness | None = None
        #: Why the session would be practice, or "".
        self.practice = ""
        self.person, self.protocol = PersonPanel(preferences), ProtocolPanel(preferences)
        self.source, self.device = SourcePanel(preferences), DevicePanel(preferences)
        self.screens, self.equipment = ScreenPanel(preferences), EquipmentPanel()
        self._plan = label("", "muted", wrap=True)
        self._plan_card = card(tr("Protocol"), self._plan)
        self._plan_card.hide()
        self.status, self.failure = Notice(), Notice()
        self.check_button = button(tr("Check the signal"), self._check)
        self.retrain_button = button("", self._retrain, "primary")
        self.retrain_button.hide()
        self._retraining = False
        self.start_button = button(tr("Start session"), self.start, "primary")
        self.repeat_button = button(tr("Repeat the calibration"), self._recalibrate, "primary")
        self.repeat_button.hide()
        self.advice = Notice()
        #: What to change in the calibration that is being repeated.
        self._advice_for_repeat = ""
        #: The doubt about the computer's date that the operator has already answered.
        self._clock_accepted = ""

        left = column(self.person, self.protocol, self._plan_card, None, spacing=12)
        right = column(self.source, self.device, self.screens, self.equipment, None, spacing=12)
        repeating = foot((self.advice, 1), self.repeat_button, spacing=10)
        buttons = (self.retrain_button, self.check_button, self.start_button)
        footer = foot((self.status, 1), *buttons, spacing=10)
        panels = SideBySide((left, 6), (right, 5))
        self.setLayout(column((panels, 1), repeating, self.failure, footer))

        self._settle = timer(self, self._review, once=True)
        self.person.person_changed.connect(self._person_changed)
        self.source.changed.connect(self._source_changed)
        self.source.searched.connect(self.equipment.offer)
        self.device.fitting.active_changed.connect(self._fitting_changed)
        for panel in (self.person, self.protocol, self.source, self.device, self.equipment):
            panel.changed.connect(self._changed)
        self.status.say(tr("Getting ready…"))
        self._person_changed()

    def exclude(self, labels: tuple[str, ...]) -> None:
        self.excluded = labels
        self._changed()

    def advise(self, advice: str) -> None:
        """Show ``advice`` while a calibration is being set up, until the next session ends."""
        self._advice_for_repeat = advice
        self._changed()

    def notice_model(self, code: str) -> None:
        """``code`` has a new model, which matters if theirs is the session being set up."""
        if code == self.person.participant:
            self.device.belong_to(code)

    def move_on(self) -> None:
        """After a session. Without a code, there is no telling that the same person comes next."""
        self.person.move_on()
        self.advise("")
        self._used, self._signal_served = True, self._who
        if not self.person.participant:
            self._person_changed()

    def call_in(self, study: Path | None, code: str, step: str | None = None) -> None:
        """Set up for someone who was chosen on another page, out of sight of the signal."""
        self._signal_served = self._who
        self.person.use(study, code, step)

    def take_over(self, other: "SetupPage") -> None:
        """Keep the choices made on ``other``, the same page in another language."""
        self.person.use(other.person.study, other.person.participant, other.person.step)
        self.protocol.use(other.protocol.name, other.protocol.settings)
        self.device.belong_to(other.person.participant, other.device.picked_model)
        self.exclude(other.excluded)
        self.equipment.take_over(other.equipment)
        self.source.bridge, other.source.bridge = other.source.bridge, None
        if other.source.source:
            self.source.use(other.source.source)

    def prepare_therapy(self, protocol: str, calibration: Protocol, code: str, model: Path) -> None:
        """Carry a calibration's person, hand, electrodes and new model over to ``protocol``."""
        self.person.use(None, code)
        self.protocol.use(protocol, _carried(calibration))
        self.device.belong_to(code, model)
        self.exclude(calibration.exclude)

    def prepare_calibration(self, protocol: str, before: Protocol, code: str) -> None:
        """Carry a session's person, hand and electrodes over to the calibration ``protocol``."""
        is_chosen = (code, protocol) == (self.person.participant, self.protocol.name)
        settings = self.protocol.settings if is_chosen else {}
        self.person.use(None, code)
        self.protocol.use(protocol, settings | _carried(before))
        self.exclude(before.exclude)

    def start(self) -> None:
        self._final_draft()
        self.device.fitting.end()
        self.starting.emit()
        if self._start_waits is None:
            self._prepare()
        else:
            self._start_waits = True

    def _prepare(self) -> None:
        def prepare(draft: Draft) -> tuple[SessionRequest | None, Readiness]:
            release_port()
            readiness = review(draft)
            if readiness.missing or readiness.is_new or self._doubts_clock(readiness):
                return None, readiness
            return place(make_request(draft, readiness, self._preferences)), readiness

        def prepared(result: tuple[SessionRequest | None, Readiness]) -> None:
            request, readiness = result
            self._show(readiness, pressed=True)
            if request:
                self.ready.emit(request, readiness)
            else:
                self.refused.emit()
                if not readiness.missing and self._doubts_clock(readiness):
                    self._ask_about_clock(readiness.clock)
                elif not readiness.missing:
                    self._ask_if_new(draft.participant)

        draft = self._final_draft()
        place = self.screens.placing(draft.study or draft.data_folder, draft.participant)
        release_port = self.device.fitting.release
        self._jobs.run(partial(prepare, draft), prepared, self._fail_to_start)

    def _fail_to_start(self, message: str) -> None:
        self.failure.fail(message)
        self.refused.emit()

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self.person.reload()
            self._read_person()

    def _doubts_clock(self, readiness: Readiness) -> bool:
        return readiness.clock not in ("", self._clock_accepted)

    def _ask_about_clock(self, doubt: str) -> None:
        def accept() -> None:
            self._clock_accepted = doubt
            if self.isEnabled():
                self.start()

        remedy = tr(
            "If the date is wrong, correct it first: the session is stored under that date."
        )
        title = tr("Is this computer's date right?")
        self._question.ask(
            title, f"{doubt} {remedy}", tr("The date is right"), tr("Cancel"), accept
        )

    def _recalibrate(self) -> None:
        if self.readiness and self.readiness.failed:
            self.recalibrate.emit(as_list(self.readiness.failed.advice))

    def _ask_if_new(self, code: str) -> None:
        def add() -> None:
            # The question blocks nothing, so the code may have been corrected meanwhile.
            if code == self.person.participant and self.isEnabled():
                self._used = True
                self.starting.emit()
                work = partial(add_person, self._preferences.data_folder, code, Details())
                self._jobs.run(work, lambda _: self._prepare(), self._fail_to_start)

        self._question.ask(
            tr("Is this a new patient?"),
            tr(
                "Nobody has the code {code} yet. If they have been here before, correct the code.",
                code=code,
            ),
            tr("Yes, add {code}", code=code),
            tr("Correct the code"),
            add,
        )

    def _check(self) -> None:
        def reviewed(readiness: Readiness) -> None:
            self._show(readiness, pressed=True)
            if draft.source and readiness.protocol:
                self.check.emit(
                    Preview(draft.source, draft.options, readiness.protocol, readiness.model)
                )

        draft = self._final_draft()
        self._run_review(draft, reviewed, "check")

    def _retrain(self) -> None:
        def ended(failure: str = "") -> None:
            self._retraining = False
            self.failure.fail(failure)
            self._changed()

        def advance(done: int, total: int) -> None:
            self.retrain_button.setText(tr("Training… {share:.0%}", share=done / total))

        if self.readiness and self.readiness.model_path and self.readiness.lacking:
            self._retraining = True
            self.retrain_button.setEnabled(False)
            advance(0, 1)
            work = partial(retrain_without, self.readiness.model_path, self.readiness.lacking)
            self._jobs.run_apart(work, lambda _: ended(), ended, advance)

    def _offer_retraining(self, lacking: tuple[str, ...]) -> None:
        if not self._retraining:
            words = tr("Train again without {names}", names=", ".join(lacking))
            self.retrain_button.setText(words.replace("&", "&&"))
            self.retrain_button.setEnabled(True)
            self.retrain_button.setVisible(bool(lacking))

    def _final_draft(self) -> Draft:
        # A number that is still being typed counts only once its field loses the focus.
        if focused := QApplication.focusWidget():
            focused.clearFocus()
        self._settle.stop()
        self._jobs.forget("review")
        self.failure.say("")
        return self._draft()

    def use_next_protocol(self, person: Person) -> None:
        source = self.source.source
        simulated = bool(source and source.made_by == "simulator")
        usual = self.protocol.name
        self.protocol.use(next_protocol(person, usual, self._preferences, simulated=simulated))

    def _draft(self) -> Draft:
        return Draft(
            study=self.person.study,
            participant=self.person.participant,
            step=self.person.step,
            protocol=self.protocol.name,
            settings=self.protocol.settings | {"mains_hz": self._preferences.mains_hz},
            excluded=self.excluded,
            source=self.source.source,
            options=self.source.options,
            contents=self.source.contents,
            markers=self.source.markers,
            equipment=self.equipment.chosen,
            model=self.device.model,
            vouched_for=self.device.vouched_for,
            data_folder=self._preferences.data_folder,
            driver=self.device.driver,
            port=self.device.port,
            their_hand=self.protocol.their_hand,
        )

    @property
    def _who(self) -> tuple[Path | None, str]:
        return self.person.study, self.person.participant

    def _person_changed(self) -> None:
        if self._signal_served not in (None, self._who):
            self._signal_served = None
            self.source.stop_practising()
        self.protocol.setVisible(self.person.study is None)
        self.protocol.belong_to(keep_edits=not self._used)
        if self._used:
            self.device.start_afresh()
        self._used, self._known = False, None
        self.device.belong_to(self.person.participant)
        self.exclude(())
        self.screens.speak(None)
        self.screens.attend(None, new_person=True)
        self._read_person()

    def _read_person(self) -> None:
        self._jobs.forget("details")
        code = self.person.participant
        self._start_waits = bool(self._start_waits) if code else None
        if code:
            read = partial(open_person, self.person.study or self._preferences.data_folder, code)
            # The review says what is wrong with a code.
            self._jobs.run(read, self._know, lambda _: self._know(None), "details")

    def _know(self, person: Person | None) -> None:
        waiting, self._start_waits = self._start_waits, None
        known = (person.details, person.prescription) if person else None
        if person and known != self._known:
            self._used, self._known, self._signal_served = True, known, self._who
            self.screens.speak(person.details.language)
            self.screens.attend(person.details.attends)
            self.protocol.know(person.details.affected_hand, person.prescription)
            if person.prescription:
                self.device.start_afresh(person.prescription)
                if not self.protocol.is_chosen:
                    self.use_next_protocol(person)
                # The page has just changed, so the operator must see it before it starts.
                if waiting:
                    waiting = False
                    self.refused.emit()
            self._changed()
        if waiting:
            self._prepare()

    def _source_changed(self) -> None:
        self.equipment.follow(self.source.source)
        self.device.follow(self.source.source.made_by if self.source.source else None)

    def _fitting_changed(self, active: bool) -> None:
        # These open the system's own dialogs, which would block the stop.
        for panel in (self.person, self.protocol, self.source):
            panel.setEnabled(not active)

    def _changed(self) -> None:
        self.readiness = None
        self._jobs.forget("review")
        self._settle.start(_SETTLE_MS)

    def _review(self) -> None:
        self._run_review(self._draft(), self._show, "review")

    def _run_review(self, draft: Draft, done: Callable[[Readiness], None], topic: str) -> None:
        self._jobs.run(
            partial(review, draft), done, lambda text: done(Readiness([in_app_words(text)])), topic
        )

    def _show(self, readiness: Readiness, *, pressed: bool = False) -> None:
        self.readiness, protocol = readiness, readiness.protocol
        self._plan_card.setVisible(readiness.planned is not None)
        if protocol:
            self._plan.setText(
                f"{title_of(protocol)}.\n{tr('The study sets the protocol and its settings.')}"
            )
        if protocol or self.person.study:
            self.device.suit(protocol, in_study=self.person.study is not None)
        self.device.ask_about(readiness.claim)
        self._offer_retraining(readiness.lacking)
        self.practice = in_app_words(practice_notice(readiness.practice, readiness.port))
        self.reviewed.emit()
        calibrates = protocol and protocol.decoder and not protocol.control
        if readiness.failed:
            self.advice.fail(readiness.failed.text)
        else:
            self.advice.say(self._advice_for_repeat if calibrates else "")
        self.repeat_button.setVisible(readiness.failed is not None)
        restyle(self.start_button, "role", "" if readiness.failed else "primary")
        if readiness.missing or protocol is None:
            self.status.say("\n".join(readiness.missing), "bad" if pressed else "plain")
            return
        cautions = list(filter(None, (self.practice, *readiness.cautions)))
        if readiness.changes:
            cautions.append(_changes_in_words(readiness))
        if protocol.mains_hz != (here := self._preferences.mains_hz):
            cautions.append(
                tr(
                    "The study's mains frequency is {plan} Hz, but here it is {here} Hz.",
                    plan=protocol.mains_hz,
                    here=here,
                )
            )
        if _uses_sound(protocol) and not sound.has_audio_device():
            cautions.append(tr(NO_SOUND))
        if readiness.failed:
            repeat = tr("Repeat the calibration before therapy.")
            self.status.say(" ".join([repeat, *cautions]), "warn")
            return
        minutes = max(round(readiness.seconds / 60), 1)
        timed = not (protocol.span or protocol.pictures)
        ready = tr("Ready: about {minutes} min.", minutes=minutes) if timed else tr("Ready.")
        place = f"{in_app_words(readiness.place)}." if readiness.place else ""
        self.status.say(
            " ".join(filter(None, [ready, place, *cautions])), "warn" if cautions else "good"
        )


def _carried(protocol: Protocol) -> dict[str, object]:
    """The settings that a person's calibration and therapy must share."""
    if protocol.trials and protocol.trials.counting != "hard":
        return {"trials.counting": protocol.trials.counting}
    return {SIDE: protocol.limb} if protocol.cues_a_hand else {}


def _changes_in_words(readiness: Readiness) -> str:
    changes = "; ".join(
        f"{setting_name(key)} {_plain(usual)} → {_plain(now)}"
        for key, usual, now in readiness.changes[:_MOST_CHANGES]
    )
    changes += "…" if len(readiness.changes) > _MOST_CHANGES else "."
    if readiness.is_prescribed:
        return tr("Differs from the prescription: {changes}", changes=changes)
    return tr("Differs from the protocol: {changes}", changes=changes)


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return tr("yes") if value else tr("no")
    return decimal(value) if isinstance(value, float) else str(value)


def _uses_sound(protocol: Protocol) -> bool:
    tones = protocol.trials and any(cue.tone for cue in protocol.trials.cues)
    heard = protocol.feedback.sound or SCENES[protocol.feedback.scene].heard
    return bool(tones or protocol.rest or (protocol.blocks and heard))
