"""All that the operator's window holds, in one language: the side bar and the pages."""

import html
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QKeySequence, QResizeEvent, QShortcut
from PyQt6.QtWidgets import QFrame, QSizePolicy, QStackedLayout, QWidget

from bci_rt import __version__
from bci_rt.runtime.outputs.snapshot import Ended
from bci_rt.studies.plan import PLAN
from bci_rt.ui.language import LANGUAGES, current_language, tr
from bci_rt.ui.operator.analyse.page import AnalysePage
from bci_rt.ui.operator.editor.page import EditorPage, Opened
from bci_rt.ui.operator.help import ComputerCheck, Manual, Topic
from bci_rt.ui.operator.history.page import HistoryPage
from bci_rt.ui.operator.loading import Loading
from bci_rt.ui.operator.people.page import PeoplePage
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.review.page import ReviewPage
from bci_rt.ui.operator.session_flow import CHECK, RESULTS, SessionFlow
from bci_rt.ui.operator.studies.page import StudiesPage
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import (
    Choice,
    Notice,
    Question,
    button,
    column,
    label,
    menu_button,
    restyle,
    row,
)

_SIDEBAR_PIXELS = 184
#: The margins of the page's header, and the gaps in it.
_HEADER_GAPS_PIXELS = 64


class Workspace(QWidget):
    language_chosen = Signal(str)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.manual: Manual | None = None
        content = self._content = QWidget()
        # However much room the pages want, they never push the stop off the screen.
        content.setMinimumSize(1, 1)
        # The question lies over the pages only, so it can never cover the emergency stop.
        self.question = Question(content)
        self.flow = SessionFlow(preferences, self.question)
        self.history, self.studies = HistoryPage(preferences), StudiesPage(preferences)
        self.people, self.review = PeoplePage(preferences), ReviewPage(preferences)
        self.editors = EditorPage(preferences, self.question)
        self.analyse = AnalysePage(preferences)
        self._preferences, self.notice = preferences, Notice()
        #: Each page's name, and its topic in the manual.
        self._names: dict[QWidget, tuple[str, Topic]] = {
            self.people: (tr("Participants"), "people"),
            self.flow: (tr("Session"), "set-up"),
            self.history: (tr("Past sessions"), "history"),
            self.studies: (tr("Studies"), "studies"),
            self.editors: (tr("Protocols"), "editors"),
            self.analyse: (tr("Analyse"), "analyse"),
            self.review: (tr("Review"), "review"),
        }
        self._pages = QStackedLayout()
        self._before_replay: QWidget = self.flow
        self._before_review: QWidget = self.history
        self.page_buttons = {}
        for page, (name, _) in self._names.items():
            self._pages.addWidget(page)
            if page is not self.review:
                role = "research" if page in (self.editors, self.analyse) else "page"
                self.page_buttons[page] = button(name, partial(self.show_page, page), role)
                self.page_buttons[page].setCheckable(True)
        self._title = label("", "title")
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._title.setMinimumHeight(32)
        stages = (tr("Set-up"), tr("Signal"), tr("Session"), tr("Results"))
        self._stages = [label(f"{n}  {name}", "step") for n, name in enumerate(stages, 1)]
        self.practice = label(tr("Practice"), "practice")
        self.hand = label("", "hand")
        self.loading = Loading(self._reading_page)
        header = row(
            (self._title, 1), self.loading, self.hand, self.practice, *self._stages, spacing=4
        )
        inside = column(header, self.notice, (self._pages, 1))
        inside.setContentsMargins(16, 12, 16, 12)
        content.setLayout(inside)
        self.setLayout(row(self._sidebar(), (content, 1), spacing=0))

        self.flow.moved.connect(lambda: self.show_page(self.flow))
        self.flow.practice_changed.connect(self._mark_practice)
        self.flow.hand_changed.connect(self._name_hand)
        self.flow.busy_changed.connect(self._lock)
        self.flow.replay_ended.connect(self._after_replay)
        self.history.summary.replay.connect(self.flow.replay)
        self.history.summary.training.therapy.connect(self.flow.prepare_therapy)
        self.history.summary.training.repeat.connect(self.flow.repeat_calibration)
        for summary in (self.flow.summary, self.history.summary):
            summary.training.saved.connect(self.flow.setup.notice_model)
        self.studies.steps.run_step.connect(self.flow.prepare_step)
        self.studies.edit_plan.connect(self._edit_plan)
        self.people.next_session.connect(self.flow.prepare_person)
        self.people.open_session.connect(self._show_session)
        self.editors.try_protocol.connect(self.flow.prepare_trial)
        self.editors.try_study.connect(self._rehearse)
        self.editors.saved.connect(self.flow.setup.protocol.list_own)
        for asker in (self.flow.summary, self.history.summary, self.analyse.inputs):
            asker.review.connect(self._show_review)
        self.review.back.connect(lambda: self.show_page(self._before_review))
        QShortcut(QKeySequence("F1"), self, self.show_manual)
        self.show_page(self.flow)

    @property
    def page(self) -> QWidget:
        return self._pages.currentWidget() or self.flow

    def _reading_page(self) -> QWidget | None:
        """Set-up is always looking for amplifiers, and a session has a status of its own."""
        if self.page is not self.flow:
            return self.page
        return self.flow.summary if self.flow.summary.isVisible() else None

    def show_manual(self) -> None:
        """At the part about what is in view. During a session it would cover the controls."""
        if not self.flow.busy:
            self.close_manual()
            self.manual = Manual(self._content, self._topic())
            self.manual.finished.connect(lambda: setattr(self, "manual", None))

    def close_manual(self) -> None:
        if self.manual:
            self.manual.close()

    def _topic(self) -> Topic:
        if self.page is self.people and not self.people.people.value:
            return "guide"
        if self.flow.setup.device.fitting.end_button.isVisible():
            return "device"
        if self.page is self.flow and self.flow.stage == CHECK:
            return "signal"
        if self.page is self.flow and self.flow.stage == RESULTS:
            shown = self.flow.summary.summary
            protocol = shown.meta.protocol if shown else None
            if protocol and protocol.decoder and not protocol.control:
                return "calibration"
            return "neurofeedback" if protocol and protocol.blocks else "results"
        return self._names[self.page][1]

    def _edit_plan(self, study: Path) -> None:
        self.editors.open(Opened(study / PLAN))
        self.show_page(self.editors)

    def _rehearse(self, study: Path) -> None:
        self.analyse.prepare("study simulate", study)
        self.show_page(self.analyse)

    def _show_session(self, folder: Path) -> None:
        self.show_page(self.history)
        self.history.show_session(folder)

    def _show_review(self, path: Path) -> None:
        self._before_review = self.page
        self.review.open(path)
        self.show_page(self.review)
        self._title.setText(tr("Review: {name}", name=path.name))

    def _sidebar(self) -> QFrame:
        self.language = Choice(
            LANGUAGES.items(),
            current_language(),
            name=tr("Language"),
            chosen=self.language_chosen.emit,
        )
        self.stop_button = self.flow.stop_button
        self.stop_button.setToolTip(tr("Stops the device and pauses the session"))
        name = row(label("bci-rt", "title"), None, label(__version__))
        name.setContentsMargins(12, 0, 4, 6)
        entries = [
            (tr("Manual (F1)"), self.show_manual),
            (tr("Check this computer"), lambda: ComputerCheck(self, self._preferences.data_folder)),
        ]
        self.help_button = menu_button("?", entries)
        self.help_button.setAccessibleName(tr("Help"))
        self.help_button.setToolTip(tr("Help"))
        settings = row((self.language, 1), self.help_button, spacing=4)
        layout = column(name, *self.page_buttons.values(), None, settings, spacing=1)
        layout.addSpacing(6)
        layout.addWidget(self.stop_button)
        layout.setContentsMargins(12, 12, 12, 12)
        sidebar = QFrame()
        sidebar.setObjectName("navigation")
        sidebar.setFixedWidth(_SIDEBAR_PIXELS)
        sidebar.setLayout(layout)
        return sidebar

    def show_page(self, page: QWidget) -> None:
        if page is not self.flow and self.flow.check.isVisible():
            self.flow.show_setup()
        self._pages.setCurrentWidget(page)
        for other, page_button in self.page_buttons.items():
            page_button.setChecked(other is page)
            if other is not page and page_button.hasFocus():
                page_button.clearFocus()
        self._title.setText(self.flow.title if page is self.flow else self._names[page][0])
        self._show_chips()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._show_chips()

    def _mark_practice(self, why: str) -> None:
        self.practice.setToolTip(html.escape(why, quote=False))
        self._show_chips()

    def _name_hand(self, name: str) -> None:
        self.hand.setText(name)
        self._show_chips()

    def _show_chips(self) -> None:
        page = self._pages.currentWidget()
        self.practice.setVisible(page is self.flow and bool(self.practice.toolTip()))
        self.hand.setVisible(page is self.flow and bool(self.hand.text()))
        for stage, chip in enumerate(self._stages):
            restyle(chip, "role", "step-now" if stage == self.flow.stage else "step")
        # The other stages' names give way to the title.
        marks = (mark for mark in (self.hand, self.practice) if not mark.isHidden())
        needed = sum(part.sizeHint().width() for part in (self._title, *marks, *self._stages))
        roomy = needed <= self.width() - _SIDEBAR_PIXELS - _HEADER_GAPS_PIXELS
        replaying = bool(self.flow.link and self.flow.link.replay)
        for stage, chip in enumerate(self._stages):
            chip.setVisible(
                page is self.flow and not replaying and (roomy or stage == self.flow.stage)
            )

    def _lock(self, busy: bool) -> None:
        if busy:
            self._before_replay = self.page
            self.notice.say("")
            # A browser that opened now would cover the participant's screen.
            for panel in (self.people, self.studies, self.history.summary, self.flow.summary):
                panel.open_nothing()
            self.close_manual()
            for dialog in self.findChildren(ComputerCheck):
                dialog.close()
        others = (one for page, one in self.page_buttons.items() if page is not self.flow)
        for control in (self.language, self.help_button, *others):
            control.setEnabled(not busy)

    def _after_replay(self, end: Ended) -> None:
        self.show_page(self._before_replay)
        self.notice.fail(end.message)
