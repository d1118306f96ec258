"""A command's flags as a form, from the description that `bci_rt.cli.forms` gives."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from bci_rt.core.errors import Fault
from bci_rt.core.messages import _
from bci_rt.ui.child import Child
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import pick, text_field
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, button, column, label, row

#: So many optional flags are in view. Commands list the ones that matter most first.
_IN_VIEW = 3
_ALWAYS = ("out", "study", "participant", "visit", "hemisphere")
_FOLDERS = ("out", "bids", "study", "folder", "freesurfer")


@dataclass(frozen=True)
class Flag:
    name: str
    #: "" for an argument.
    flag: str
    about: str
    example: str
    default: str
    required: bool
    many: bool
    choices: Sequence[str]
    #: "bool", "float", "Path" or "".
    kind: str


@dataclass(frozen=True)
class CommandSpec:
    words: tuple[str, ...]
    about: str
    flags: tuple[Flag, ...]

    def takes(self, name: str) -> bool:
        return any(flag.name == name for flag in self.flags)


def read_commands() -> list[CommandSpec]:
    child = Child([], module="bci_rt.cli.forms", urgent=True)
    text = child.wait()
    if child.status:
        raise Fault(text, _("Install bci-rt again."))
    return [
        CommandSpec(tuple(c["words"]), c["about"], tuple(Flag(**field) for field in c["fields"]))
        for c in json.loads(text[text.index("[\n") :])
    ]


class CommandForm(QWidget):
    """The flags that are ``supplied`` get no field: the page chooses those."""

    changed = Signal()

    def __init__(self, spec: CommandSpec, supplied: Sequence[str], start: Path) -> None:
        super().__init__()
        self.spec, self._start = spec, start
        self.fields: dict[str, QLineEdit | Choice | QCheckBox] = {}
        asked = [flag for flag in spec.flags if flag.name not in supplied]
        optional = [flag for flag in asked if not flag.required and flag.name not in _ALWAYS]
        hidden = optional[_IN_VIEW:] if len(optional) > _IN_VIEW + 1 else []
        in_view = [self._line(flag) for flag in asked if flag not in hidden]
        self.more_button = button(tr("More options"), self._show_more)
        self.more_button.setVisible(bool(hidden))
        self._more = QWidget()
        self._more.setLayout(column(*map(self._line, hidden)))
        self._more.hide()
        self.setLayout(column(*in_view, row(self.more_button, None), self._more))

    def suggest(self, name: str, value: object) -> None:
        """Fill a field, unless the operator has."""
        if isinstance(field := self.fields.get(name), QLineEdit) and not field.isModified():
            field.setText(str(value))

    def values(self, name: str) -> list[str]:
        flag, field = next(f for f in self.spec.flags if f.name == name), self.fields[name]
        if isinstance(field, QCheckBox):
            return [""] * field.isChecked()
        text = (field.value or "") if isinstance(field, Choice) else field.text().strip()
        if flag.kind == "float":
            text = text.replace(",", ".")
        return [part.strip() for part in (text.split(";") if flag.many else [text]) if part.strip()]

    def arguments(self, supplied: Mapping[str, Sequence[str]]) -> tuple[list[str], list[Flag]]:
        """The command's words, and the flags that it still lacks."""
        positional: list[str] = []
        named, lacking = [], []
        for flag in self.spec.flags:
            values = self.values(flag.name) if flag.name in self.fields else supplied[flag.name]
            lacking += [flag] * (flag.required and not values)
            if not flag.flag:
                positional += values
            for value in values if flag.flag else ():
                # A value that starts with a dash must not pass for a flag.
                joined = [f"{flag.flag}={value}"] if value.startswith("-") else [flag.flag, value]
                named += [flag.flag] if flag.kind == "bool" else joined
        return [*self.spec.words, *positional, *named], lacking

    def _line(self, flag: Flag) -> QWidget:
        field: QLineEdit | Choice | QCheckBox
        about = label(flag.about or flag.example or flag.name, wrap=True)
        name = label(flag.flag, "muted")
        if flag.kind == "bool":
            field = QCheckBox()
            field.toggled.connect(self.changed)
            layout = column(row(field, (about, 1), name))
        else:
            if flag.choices:
                field = Choice(
                    [(None, flag.default), *((c, c) for c in flag.choices if c != flag.default)]
                )
                field.activated.connect(self.changed)
            else:
                several = tr("{example}; separate several with ;", example=flag.example)
                field = text_field(flag.default or (several if flag.many else flag.example))
                field.textChanged.connect(self.changed)
            entry = row((field, 1))
            if flag.kind == "Path" and isinstance(field, QLineEdit):
                entry.addWidget(button(tr("Choose…"), partial(self._browse, flag, field)))
            layout = column(row((about, 1), name), entry, spacing=3)
        field.setAccessibleName(about.text())
        self.fields[flag.name], line = field, QWidget()
        line.setLayout(layout)
        return line

    def _browse(self, flag: Flag, field: QLineEdit) -> None:
        def chosen(path: Path) -> None:
            field.setText("; ".join([*self.values(flag.name) * flag.many, str(path)]))
            field.setModified(True)

        kinds = None if flag.name in _FOLDERS else tr("All files (*)")
        pick(self, flag.about, self._start, kinds, chosen)

    def _show_more(self) -> None:
        self._more.show()
        self.more_button.hide()
