"""A widget for each kind of option. Each gives its value as it would be typed in a terminal."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QMenu, QWidget

from bci_rt.analysis.eeg.bands import NAMED_BANDS
from bci_rt.core.messages import show
from bci_rt.core.text.numbers import is_number, readings
from bci_rt.jobs.options.base import Offered, Widget
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import pick, scrolling, text_field
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Choice, button, column, label, row

_NUMBER_PIXELS = 96
_EVENT_PIXELS = 34
_EVENTS_IN_VIEW = 5
_MOST_EVENTS = 200


class Entry(QWidget):
    changed = Signal()

    def __init__(self, option: Offered, start: Path) -> None:
        """``start`` is the folder where a chooser opens."""
        super().__init__()
        self.option, self._start = option, start
        self.setAccessibleName(show(option.about.label))
        self._build()

    def values(self) -> list[str]:
        """One text for each use of the flag; none if the option keeps its default."""
        raise NotImplementedError

    def problem(self) -> str:
        """Why what is typed cannot be turned into `values`; "" if it can."""
        return ""

    def offer(self, choices: Mapping[str, str]) -> None:
        """Take what the chosen recording or table holds: the words to show, by value."""

    def _build(self) -> None:
        raise NotImplementedError

    def _field(self, placeholder: str = "") -> QLineEdit:
        field = text_field(placeholder)
        field.setAccessibleName(self.accessibleName())
        field.textChanged.connect(self.changed)
        return field

    def _box(self, text: str) -> QCheckBox:
        box = QCheckBox(text.replace("&", "&&"))
        box.toggled.connect(self.changed)
        return box

    def _number_field(self, default: object) -> QLineEdit:
        field = self._field("" if default is None else str(default).removesuffix(".0"))
        field.setFixedWidth(_NUMBER_PIXELS)
        return field


class SwitchEntry(Entry):
    def _build(self) -> None:
        self.box = self._box(self.accessibleName())
        self.setLayout(row(self.box))

    def values(self) -> list[str]:
        return ["true"] if self.box.isChecked() else []


class ChoiceEntry(Entry):
    def _build(self) -> None:
        listed = [(value, show(words)) for value, words in self.option.about.choices.items()]
        unset = [(None, tr("Not specified"))] if self.option.default is None else []
        self.choice = Choice([*unset, *listed], self.option.default)
        self.choice.setAccessibleName(self.accessibleName())
        self.choice.activated.connect(self.changed)
        self.setLayout(row(self.choice))

    def values(self) -> list[str]:
        return [] if self.choice.value == self.option.default else [self.choice.value]


class NumberEntry(Entry):
    """Not a spin box, which cannot be left empty for the default, and clips in silence."""

    def _build(self) -> None:
        self.field = self._number_field(self.option.default)
        self.setLayout(row(self.field, label(self.option.unit), None))

    def values(self) -> list[str]:
        text = self.field.text().strip()
        # A whole number refuses either mark, since "1.000" and "1,000" would pass for 1.
        whole = self.option.widget.typed_as is int
        return [text.replace(".", ",") if whole else text.replace(",", ".")] if text else []

    def problem(self) -> str:
        text = self.field.text().strip()
        if len(meanings := sorted(set(readings(text).values()), key=abs)) < 2:
            return ""
        small, large = (f"{number:g}" for number in meanings)
        # With a fourth decimal, the mark cannot be one between thousands.
        small = small if text.endswith("0") else f"{text}0"
        return tr(
            '"{field}": does {text} mean {small} or {large}? Type the one that you mean.',
            field=self.option.about.label,
            text=text,
            small=small,
            large=large,
        )


class SpanEntry(Entry):
    def _build(self) -> None:
        start, end = self.ends = list(
            map(self._number_field, (self.option.default or ",").split(","))
        )
        self.setLayout(row(start, label(tr("to")), end, label(self.option.unit), None))

    def values(self) -> list[str]:
        return [",".join(self._typed())] if any(end.text().strip() for end in self.ends) else []

    def problem(self) -> str:
        if not self.values() or all(map(is_number, self._typed())):
            return ""
        return tr('"{field}" needs a number in each of its boxes.', field=self.option.about.label)

    def _typed(self) -> list[str]:
        return [
            (end.text().strip() or end.placeholderText()).replace(",", ".") for end in self.ends
        ]


class TextEntry(Entry):
    """Free text, with a menu of whatever is known to fit."""

    def _build(self) -> None:
        default, repeats = self.option.default, self.option.widget.repeats
        self._takes_list = self.option.widget.kind in ("channels", "columns")
        several = tr("Separate several with ;") if repeats and not self._takes_list else ""
        self.field = self._field(default if isinstance(default, str) else several)
        self.button = button(tr("Choose…"), self._choose)
        self.setLayout(row((self.field, 1), self.button))
        self.offer(self.option.about.choices)

    def values(self) -> list[str]:
        text = self.field.text()
        parts = text.split(";") if self.option.widget.repeats else [text]
        return [part.strip() for part in parts if part.strip()]

    def suggest(self, value: object) -> None:
        """Fill the field, unless the operator has."""
        if not self.field.isModified():
            self.field.setText(str(value))

    def offer(self, choices: Mapping[str, str]) -> None:
        self._choices = choices
        self.button.setVisible(bool(choices))

    def _choose(self) -> None:
        menu = QMenu(self)
        menu.aboutToHide.connect(menu.deleteLater)
        for value, words in self._choices.items():
            action = menu.addAction(show(words).replace("&", "&&"), partial(self._toggle, value))
            assert action
            action.setCheckable(True)
            action.setChecked(value in self._listed())
        menu.popup(self.button.mapToGlobal(self.button.rect().bottomLeft()))

    def _listed(self) -> list[str]:
        return [part.strip() for part in self.field.text().split(",") if part.strip()]

    def _toggle(self, value: str) -> None:
        listed = self._listed() if self._takes_list else []
        self._type(
            ",".join([v for v in listed if v != value] if value in listed else [*listed, value])
        )

    def _type(self, text: str) -> None:
        self.field.setText(text)
        self.field.setModified(True)


class PathEntry(TextEntry):
    def offer(self, choices: Mapping[str, str]) -> None:
        """The button is always there."""

    def values(self) -> list[str]:
        # Windows' "Copy as path" adds the quotes.
        return [path.strip('"') for path in super().values()]

    def _choose(self) -> None:
        kind, repeats = self.option.widget.kind, self.option.widget.repeats

        def chosen(path: Path) -> None:
            earlier = self.values() if repeats and self.field.isModified() else []
            path = path / "model.npz" if kind == "new model" else path
            self._type("; ".join([*earlier, str(path)]))

        kinds = tr("All files (*)") if kind == "file" else None
        pick(self, self.accessibleName(), self._start, kinds, chosen, several=repeats)


class BandsEntry(Entry):
    def _build(self) -> None:
        by_frequency = sorted(NAMED_BANDS.values(), key=lambda band: (band.low_hz, band.high_hz))
        self.boxes = {band.name: self._box(show(str(band))) for band in by_frequency}
        grid = QGridLayout()
        for place, box in enumerate(self.boxes.values()):
            grid.addWidget(box, *divmod(place, 2))
        self.field = self._field(tr("Others, such as 7.5-12; smr=12-15"))
        self.setLayout(column(grid, self.field, spacing=6))

    def values(self) -> list[str]:
        others = (part.strip() for part in self.field.text().split(";"))
        return [
            *(name for name, box in self.boxes.items() if box.isChecked()),
            *filter(None, others),
        ]


class EventsEntry(Entry):
    """The chosen recording's events. Those that are given one name form one condition."""

    def _build(self) -> None:
        self.rows: dict[str, tuple[QCheckBox, TextEntry]] = {}
        #: The condition of each ticked event that the file now chosen does not list.
        self._unlisted: dict[str, str] = {}
        self._list = scrolling(column())
        self._list.hide()
        self._grouped = self.option.widget.kind == "events"
        self.field = self._field(
            tr("Others, such as imagery=T1,T2; rest=T0") if self._grouped else tr("Other events")
        )
        self.setLayout(column(self._list, self.field, spacing=6))

    def values(self) -> list[str]:
        others = (part.strip() for part in self.field.text().split(";"))
        ticked = (
            f"{''.join(condition.values()) or name.replace('=', ' ')}={name}"
            for name, (box, condition) in self.rows.items()
            if box.isChecked()
        )
        return [*ticked, *filter(None, others)]

    def offer(self, choices: Mapping[str, str]) -> None:
        """What was ticked is so in every recording that has it, whatever was chosen between."""
        earlier, before, self.rows = self.rows, self.values(), {}
        for name, (box, condition) in earlier.items():
            if name not in choices and box.isChecked():
                self._unlisted[name] = condition.field.text()
        grid, inside = QGridLayout(), QWidget()
        grid.setContentsMargins(6, 0, 6, 0)
        grid.setVerticalSpacing(0)
        for place, name in enumerate(list(choices)[:_MOST_EVENTS]):
            box, condition = self.rows[name] = earlier.get(name) or self._row(
                self._unlisted.pop(name, None)
            )
            box.setText(choices[name].replace("&", "&&"))
            grid.addWidget(box, place, 0)
            grid.addWidget(condition, place, 1)
            grid.setRowMinimumHeight(place, _EVENT_PIXELS)
            condition.setVisible(self._grouped and box.isChecked())
        grid.setColumnStretch(1, 1)
        inside.setLayout(grid)
        self._list.setWidget(inside)
        self._list.setFixedHeight(_EVENT_PIXELS * min(len(self.rows), _EVENTS_IN_VIEW))
        self._list.setVisible(bool(self.rows))
        if self.values() != before:
            self.changed.emit()

    def _row(self, ticked_as: str | None) -> tuple[QCheckBox, TextEntry]:
        name = replace(self.option, widget=Widget("text"))
        box, condition = self._box(""), TextEntry(name, self._start)
        condition.field.setPlaceholderText(tr("Condition's name"))
        condition.field.setText(ticked_as or "")
        with QSignalBlocker(box):
            box.setChecked(ticked_as is not None)
        condition.changed.connect(self.changed)
        if self._grouped:
            box.toggled.connect(condition.setVisible)
        return box, condition


#: By `Widget.kind`. The page itself supplies the kinds that are not here.
ENTRIES: dict[str, type[Entry]] = {
    "switch": SwitchEntry,
    "choice": ChoiceEntry,
    "number": NumberEntry,
    "span": SpanEntry,
    "bands": BandsEntry,
    **dict.fromkeys(("events", "event"), EventsEntry),
    **dict.fromkeys(("text", "channels", "column", "columns"), TextEntry),
    **dict.fromkeys(("file", "folder", "new model"), PathEntry),
}
