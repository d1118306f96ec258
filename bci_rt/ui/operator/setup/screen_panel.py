"""Choosing the participant's monitor and language."""

from functools import partial

from PyQt6.QtWidgets import QApplication, QCheckBox, QWidget

from bci_rt.protocol.fields import Language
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
        self._photodiode = QCheckBox(tr("Photodiode patch"))
        self._photodiode.setChecked(preferences.photodiode)
        self._photodiode.toggled.connect(lambda on: setattr(preferences, "photodiode", on))
        form = Form(
            (tr("Monitor"), self._monitors),
            (tr("Language"), self._languages),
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
