"""Choosing a protocol, and its main settings as a form."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QGridLayout, QSizePolicy, QWidget

from bci_rt.core.messages import later
from bci_rt.protocol.fields import in_language
from bci_rt.protocol.load import load_protocol, shipped_protocols
from bci_rt.protocol.scenes import SCENES, lab_scenes
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.heading import Titled
from bci_rt.studies.prescription import Prescription
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import current_language, tr
from bci_rt.ui.operator.editor.files import own_protocols
from bci_rt.ui.operator.fields import Number, pick, text_field
from bci_rt.ui.operator.preferences import Preferences
from bci_rt.ui.operator.setup.draft import SIDE
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, button, card, column, holding, label, row

Changed = Callable[[Any], None]
Editor = Callable[[Any, Changed], QWidget]


def _number(lowest: float, highest: float, unit: str = "", decimals: int = 0) -> Editor:
    def editor(value: float, changed: Changed) -> QWidget:
        field = Number(min(lowest, value), max(highest, value), unit, decimals)
        field.setValue(value)
        field.valueChanged.connect(lambda: changed(field.number))
        return field

    return editor


def _one_of(options: dict[Any, str]) -> Editor:
    def editor(value: Any, changed: Changed) -> QWidget:
        return Choice(((key, tr(text)) for key, text in options.items()), value, chosen=changed)

    return editor


def _band(value: tuple[float, float], changed: Changed) -> QWidget:
    low, high = Number(0.1, 500, "Hz", 2), Number(0.1, 500, "Hz", 2)
    low.setValue(value[0])
    high.setValue(value[1])
    for field in (low, high):
        field.setMinimumWidth(60)
        field.valueChanged.connect(lambda: changed([low.number, high.number]))
    return holding(row((low, 1), (high, 1), spacing=4))


def _name(value: str, changed: Changed) -> QWidget:
    field = text_field(text=value)
    field.textEdited.connect(changed)
    return field


def _switch(value: bool, changed: Changed) -> QWidget:
    field = QCheckBox(tr("On"))
    field.setChecked(value)
    field.toggled.connect(changed)
    return field


def _path(title: str, kinds: str | None, value: str, changed: Changed) -> QWidget:
    def chosen(path: Path) -> None:
        field.setText(path.name.replace("&", "&&"))
        changed(str(path))

    text = Path(value).name.replace("&", "&&") or tr("Choose…")
    field = button(text, lambda: pick(field, tr(title), Path(value), kinds and tr(kinds), chosen))
    return field


_SECONDS = _number(0, 3600, "s", 2)
_COUNT = _number(1, 1000)
_LAB_SCENES = {name: name for name in lab_scenes()}
_SCENES = {name: row.title for name, row in SCENES.items() if name != "plugin" or _LAB_SCENES}
#: Each key's name in the form, and what makes its field.
_SETTINGS: dict[str, tuple[str, Editor]] = {
    "feature.channel": (later("Channel"), _name),
    "feature.band": (later("Band"), _band),
    "feedback.direction": (
        later("Direction of training"),
        _one_of({"up": later("Up"), "down": later("Down")}),
    ),
    "feedback.scene": (later("Scene"), _one_of(_SCENES)),
    "feedback.plugin": (
        later("Name of the lab's own scene"),
        _one_of({"": later("Choose…"), **_LAB_SCENES}),
    ),
    "feedback.media": (
        later("Own music or video"),
        partial(
            _path,
            "Own music or video",
            later("Music and video (*.mp3 *.wav *.flac *.ogg *.m4a *.mp4 *.mov *.mkv *.webm)"),
        ),
    ),
    "blocks.count": (later("Number of blocks"), _COUNT),
    "blocks.seconds": (later("Block length"), _SECONDS),
    "blocks.break_seconds": (later("Break length"), _SECONDS),
    "feedback.difficulty": (
        later("Difficulty"),
        _one_of({"adaptive": later("Adapts each block"), "fixed": later("Fixed")}),
    ),
    "feedback.carry_over": (later("Start from the last thresholds"), _switch),
    "feedback.sound": (later("Reward sound"), _switch),
    SIDE: (
        later("Affected hand"),
        _one_of({None: later("Choose…"), "left": later("Left"), "right": later("Right")}),
    ),
    "trials.runs": (later("Number of runs"), _COUNT),
    "trials.count": (later("Trials per run"), _COUNT),
    "trials.break_seconds": (later("Break length"), _SECONDS),
    "trials.counting": (
        later("Counting task"),
        _one_of(
            {
                "hard": later("Hard: 781 − 9"),
                "medium": later("Medium: 84 − 3"),
                "easy": later("Easy: 60, 59, 58"),
            }
        ),
    ),
    "trials.catch": (later("Share of catch trials"), _number(0, 0.8, "", 2)),
    "control.false_rate": (later("Share of false activations"), _number(0.01, 0.5, "", 2)),
    "n_back.blocks": (later("Number of blocks"), _COUNT),
    "n_back.break_seconds": (later("Break length"), _SECONDS),
    "span.longest": (later("Longest sequence"), _number(2, 9)),
    "span.tries": (later("Tries at each length"), _number(1, 5)),
    "rest.eyes_first": (
        later("Begin with"),
        _one_of({"closed": later("Eyes closed"), "open": later("Eyes open")}),
    ),
    "rest.noise_seconds": (later("Pink noise"), _SECONDS),
    "rest.wander_seconds": (later("Mind-wandering"), _SECONDS),
    "rest.guided_seconds": (later("Each guided thought"), _SECONDS),
    "pictures.folder": (later("Pictures"), partial(_path, "Pictures", None)),
    "pictures.seconds": (later("Time per picture"), _SECONDS),
    "pictures.rest_seconds": (later("Rest between pictures"), _SECONDS),
    "baseline.seconds": (later("Opening rest"), _SECONDS),
    "closing.seconds": (later("Closing rest"), _SECONDS),
}


def setting_name(key: str) -> str:
    return tr(_SETTINGS[key][0]) if key in _SETTINGS else key


def title_of(protocol: Protocol | Titled) -> str:
    return in_language(protocol.title, current_language()) or protocol.name


class ProtocolPanel(QWidget):
    """A person's settings are their prescription's. Changes here last until the next person."""

    changed = Signal()
    loaded = Signal(Protocol)

    def __init__(self, preferences: Preferences, *, asks_the_hand: bool = True) -> None:
        super().__init__()
        self._preferences, self._asks_the_hand = preferences, asks_the_hand
        self._prescription: Prescription | None = None
        self._protocol: Protocol | None = None
        self._edits: dict[str, Any] = {}
        #: Whether a protocol has been chosen since the person was.
        self.is_chosen = False
        self._jobs = Jobs(self)
        self._titles = {name: _offered_as(name) for name in _in_order()}
        self.name = ""
        self.their_hand: str | None = None
        #: The form's fields, by protocol key.
        self.editors: dict[str, QWidget] = {}
        self.choice = Choice(name=tr("Protocol"), chosen=self.use)
        self._reset = button(tr("Restore defaults"), self._restore)
        self._form = QWidget()
        self._inside = column(row((self.choice, 1), self._reset), self._form)
        self.setLayout(column(card(tr("Protocol"), self._inside)))
        known = preferences.protocol in self._titles or Path(preferences.protocol).is_file()
        self.use(preferences.protocol if known else "theta")

    @property
    def settings(self) -> dict[str, Any]:
        """The keys that differ from the protocol's own."""
        usual = self._preferences.settings.get(self.name, {})
        if self._prescription and self._prescription.protocol == self.name:
            usual = self._prescription.settings
        return _impersonal(usual) | self._edits

    def use(self, name: str, carried: dict[str, Any] | None = None) -> None:
        """Choose a shipped protocol or a file, with ``carried`` over its usual settings."""
        self.name = self._preferences.protocol = name
        self._edits, self.is_chosen = dict(carried or {}), True
        self._titles.setdefault(name, Path(name).name)
        self.list_own()
        self._show_form(None)
        # A file that does not load gets no form; the set-up's review says why.
        self._jobs.run(partial(load_protocol, name), self._show_form, lambda _: None, "load")
        self.changed.emit()

    def belong_to(self, *, keep_edits: bool) -> None:
        """Let go of the last person. ``keep_edits`` is for changes made before any code."""
        before = _impersonal(self.settings)
        self._edits = _impersonal(self._edits) if keep_edits else {}
        self._prescription = self.their_hand = None
        self.is_chosen = False
        self._refresh(before)

    def know(self, hand: str | None, prescription: Prescription | None) -> None:
        """Take the person's dose, and their affected hand unless one has been chosen."""
        before = _impersonal(self.settings)
        self.their_hand, self._prescription = hand, prescription
        self._refresh(before)

    def _refresh(self, before: dict[str, Any]) -> None:
        if _impersonal(self.settings) == before:
            self._show_hand()
        else:
            self._show_form(self._protocol)

    def list_own(self) -> None:
        """Offer the protocols that the editor has saved."""
        own = own_protocols(self._preferences.protocols_folder)
        self._titles |= {str(path): path.stem for path in own}
        self.choice.offer(
            [*self._titles.items(), (self._browse, tr("Another protocol file…"))], self.name
        )

    def _show_hand(self) -> None:
        if isinstance(field := self.editors.get(SIDE), Choice):
            if self.their_hand and not self.settings.get(SIDE):
                self._edits[SIDE] = self.their_hand
                self.changed.emit()
            field.select(self.settings.get(SIDE))

    def _browse(self) -> None:
        start, kinds = self._preferences.data_folder, tr("Protocols (*.toml)")
        pick(self, tr("Protocol"), start, kinds, lambda path: self.use(str(path)))

    def _restore(self) -> None:
        self._preferences.settings.pop(self.name, None)
        self.use(self.name)

    def _show_form(self, protocol: Protocol | None) -> None:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(10)
        self.editors, self._protocol = {}, protocol
        for key, (name, make_field) in _SETTINGS.items():
            if (
                protocol is None
                or not _applies(key, protocol)
                or (key == SIDE and not self._asks_the_hand)
            ):
                continue
            usual = None if key == SIDE else reduce(getattr, key.split("."), protocol)
            value = self.settings.get(key, usual)
            editor = make_field(value, partial(self._set, key))
            editor.setAccessibleName(tr(name))
            editor.setFixedHeight(32)
            editor.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            line, place = divmod(len(self.editors), 3)
            cell = column(None, label(tr(name), "muted", wrap=True), editor, spacing=2)
            grid.addLayout(cell, line, place)
            self.editors[key] = editor
        for place in range(3):
            grid.setColumnStretch(place, 1)
        form = holding(grid)
        self._inside.replaceWidget(self._form, form)
        self._form.hide()
        self._form.deleteLater()
        self._form = form
        for before, after in pairwise([self._reset, *self.editors.values()]):
            QWidget.setTabOrder(before, after)
        self._reset.setEnabled(bool(self.settings))
        self._show_hand()
        if protocol:
            self.loaded.emit(protocol)

    def _set(self, key: str, value: Any) -> None:
        self._edits[key] = value
        self._reset.setEnabled(True)
        self.changed.emit()


def _impersonal(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key != SIDE}


def _offered_as(name: str) -> str:
    """Someone with an orthosis would otherwise pick the protocols that are named after it."""
    title, family = title_of(load_protocol(name)), name.partition("-")[0]
    if family == "hand":
        return tr("{title} (recommended)", title=title)
    return tr("{title} (as first published)", title=title) if family == "orthosis" else title


def _in_order() -> list[str]:
    """Neurofeedback, then each calibration before its therapy, then the assessments."""
    families = ("theta", "smr", "alpha", "hand", "orthosis", "gait", "cursor")

    def place(name: str) -> tuple[int, bool]:
        family = name.partition("-")[0]
        rank = families.index(family) if family in families else len(families)
        return rank, not name.endswith("-calibration")

    return sorted(shipped_protocols(), key=place)


def _applies(key: str, protocol: Protocol) -> bool:
    table = key.partition(".")[0]
    if key == SIDE:
        return protocol.cues_a_hand
    if key == "feedback.plugin" and not _LAB_SCENES:
        return False
    if key == "trials.counting":
        return bool(protocol.trials and any(cue.screen == "count" for cue in protocol.trials.cues))
    if key == "trials.catch":
        return protocol.knows_catch
    if key == "control.false_rate":
        return bool(protocol.control and protocol.control.rule == "mean")
    if table in ("feedback", "closing"):
        return protocol.blocks is not None
    if table == "baseline":
        return protocol.needs_baseline
    return getattr(protocol, table) is not None
