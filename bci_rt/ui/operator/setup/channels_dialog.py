"""Naming a source's columns, and giving its unit and rate where it does not."""

import re
from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QWidget

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.columns import check_options
from bci_rt.ui.language import tr
from bci_rt.ui.operator.fields import FormDialog, Number, scrolling, text_field
from bci_rt.ui.operator.setup.source import Contents, Source
from bci_rt.ui.widgets import Choice, Form, button, label, row

_PER_LINE = 4
_COUNTS = "counts"


class ChannelsDialog(FormDialog):
    def __init__(
        self, parent: QWidget, source: Source, options: SourceOptions, contents: Contents | None
    ) -> None:
        self._options = options
        self._shown = _current_names(source, options, contents)
        self.names = [text_field(tr("not used"), name) for name in self._shown]
        grid = QGridLayout()
        grid.setHorizontalSpacing(14)
        grid.setContentsMargins(0, 0, 6, 0)
        for i, field in enumerate(self.names):
            field.setAccessibleName(str(i + 1))
            field.textEdited.connect(partial(self._spread, i))
            number = label(f"{i + 1}", "muted")
            number.setMinimumWidth(24)
            number.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            grid.addLayout(row(number, field, spacing=6), *divmod(i, _PER_LINE))
        grid.setRowStretch(grid.rowCount(), 1)
        table = scrolling(grid)
        table.setFixedHeight(min(38 * -(-len(self.names) // _PER_LINE), 300))

        named_units = {None: tr("As the source says"), "uV": "µV", "mV": "mV", "V": "V"}
        unit = options.unit if options.unit in named_units else _COUNTS
        self.unit = Choice([*named_units.items(), (_COUNTS, tr("Amplifier counts"))], unit)
        self._scale = text_field(
            tr("µV per count"), (options.unit or "") if unit == _COUNTS else ""
        )
        self._scale.setEnabled(unit == _COUNTS)
        self.unit.activated.connect(lambda: self._scale.setEnabled(self.unit.value == _COUNTS))
        self._rate = Number(0, 20_000, "Hz", 2)
        self._rate.setSpecialValueText(tr("As the source says"))
        self._rate.setValue(options.rate_hz or 0)
        self._stream = text_field(tr("Only if the file holds several"), options.stream or "")
        self.reference = text_field(
            tr("Only if it is on the scalp, such as Fz"), options.reference or ""
        )
        form = Form(
            (tr("Unit"), row((self.unit, 1), (self._scale, 1))),
            (tr("Sampling rate"), self._rate),
            (tr("Reference electrode"), self.reference),
        )
        if source.name.lower().endswith(".xdf"):
            form.add(tr("Stream"), self._stream)

        about = tr(
            "Type the electrode on each input, such as Fz or C3, or paste a list. Leave unused "
            "inputs empty. The names are remembered for this source."
        )
        forget = row(button(tr("Use the source's own names"), self._forget), None)
        items = (label(about, "muted", wrap=True), table, forget) if self.names else ()
        super().__init__(parent, tr("Channels"), tr("Save"), *items, form)
        self.setMinimumWidth(620)

    def prepare(self) -> Callable[[], SourceOptions]:
        typed = [field.text().strip() for field in self.names]
        labels = self._options.labels
        if typed != self._shown:
            labels = tuple(name or "-" for name in typed) if any(typed) else None
        unit = self._scale.text().strip() if self.unit.value == _COUNTS else self.unit.value
        stream = self._stream.text().strip() or None
        reference = self.reference.text().strip() or None
        options = SourceOptions(labels, unit, self._rate.number or None, stream, reference)
        return partial(_checked, options, max(len(typed), len(labels or ()), 1))

    def _spread(self, first: int, text: str) -> None:
        """A list typed or pasted into one field goes on into the following ones."""
        parts = re.split(r"\s*[,;\t\r\n]\s*", text.strip())
        if len(parts) == 1 and len(text.split()) > 2:
            parts = text.split()
        if len(parts) > 1:
            filled: list[QLineEdit] = self.names[first : first + len(parts)]
            for field, name in zip(filled, parts, strict=False):
                field.setText(name)
            filled[-1].setFocus()

    def _forget(self) -> None:
        for field in self.names:
            field.clear()
        self._shown = []
        self.ok.click()


def _current_names(source: Source, options: SourceOptions, contents: Contents | None) -> list[str]:
    if contents:
        return [column.label if column.kind != "other" else "" for column in contents.columns]
    told = ["" if name == "-" else name for name in options.labels or ()]
    return told + [""] * (source.n_columns - len(told))


def _checked(options: SourceOptions, n_columns: int) -> SourceOptions:
    """Refuses repeated names and impossible units, by the rules that a session applies."""
    check_options(options, n_columns)
    return options
