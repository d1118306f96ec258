"""Choosing the participant's monitor and language, and the side for its content."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QApplication, QCheckBox, QWidget

from bci_rt.protocol.fields import Language
from bci_rt.runtime.request import SessionRequest
from bci_rt.studies.people import correct_details, open_home
from bci_rt.ui.application import application
from bci_rt.ui.language import LANGUAGES, current_language, tr
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.widgets import Choice, Form, card, column


class ScreenPanel(QWidget):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self._preferences = preferences
        self._monitors = Choice(chosen=partial(setattr, preferences, "monitor"))
        remember = partial(setattr, preferences, "participant_language")
        self._languages = Choice(LANGUAGES.items(), self._usual_language, chosen=remember)
        sides = {
            None: tr("In the middle"),
            "left": tr("Toward the left, for right neglect"),
            "right": tr("Toward the right, for left neglect"),
        }
        self.sides = Choice(sides.items(), chosen=self._side_chosen)
        #: Whether the operator has chosen the side for this person, in place of their records.
        self._side_is_new = False
        self._photodiode = QCheckBox(tr("Photodiode patch"))
        self._photodiode.setChecked(preferences.photodiode)
        self._photodiode.toggled.connect(lambda on: setattr(preferences, "photodiode", on))
        form = Form(
            (tr("Monitor"), self._monitors),
            (tr("Language"), self._languages),
            (tr("Content"), self.sides),
            ("", self._photodiode),
            name_width=90,
        )
        self.setLayout(column(card(tr("Participant's screen"), form)))
        application().screenAdded.connect(self._list_monitors)
        application().screenRemoved.connect(self._list_monitors)
        self._list_monitors()

    @property
    def language(self) -> Language:
        return self._languages.value

    @property
    def _usual_language(self) -> Language:
        return self._preferences.participant_language or current_language()

    def speak(self, language: Language | None) -> None:
        """Use a person's own language, or else the usual one."""
        self._languages.select(language or self._usual_language)

    def attend(self, side: str | None, *, new_person: bool = False) -> None:
        """Show the side in a person's records, unless the operator has just chosen another."""
        self._side_is_new &= not new_person
        if not self._side_is_new:
            self.sides.select(side)

    def placing(self, home: Path, code: str) -> Callable[[SessionRequest], SessionRequest]:
        """A function, for any thread, that gives a request the side and keeps it for ``code``."""
        side, is_new = self.sides.value, self._side_is_new

        def place(request: SessionRequest) -> SessionRequest:
            if not is_new:
                return request
            if code:
                correct_details(open_home(home), code, {"attends": side})
            tags = {name: value for name, value in request.tags.items() if name != "attends"}
            return request.model_copy(update={"tags": tags | ({"attends": side} if side else {})})

        return place

    def _side_chosen(self, side: str | None) -> None:
        self._side_is_new = True

    @property
    def monitor(self) -> int | None:
        """Counted from 1; None for a window."""
        return self._monitors.value or None

    def _list_monitors(self) -> None:
        screens = QApplication.screens()
        options = [(0, tr("A window"))]
        for number, screen in enumerate(screens, 1):
            size = screen.size() * screen.devicePixelRatio()
            name = tr("Monitor {number}, full screen", number=number)
            options.append((number, f"{name} ({size.width()} × {size.height()})"))
        usual = self._preferences.monitor
        if usual is None:
            usual = len(screens) if len(screens) > 1 else 0
        self._monitors.offer(options, usual)
