"""Input fields, tables and dialogs that several pages use."""

import html
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol

from PyQt6.QtCore import QEvent, QItemSelection, QItemSelectionModel, QLocale, Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QResizeEvent, QValidator, QWheelEvent
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QDialog,
    QDoubleSpinBox,
    QFileDialog,
    QHeaderView,
    QLayout,
    QLineEdit,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from bci_rt.core.messages import later
from bci_rt.sources.files.formats import file_suffixes
from bci_rt.ui.jobs import Jobs
from bci_rt.ui.language import decimal, tr
from bci_rt.ui.widgets import Choice, Item, Notice, button, column, holding, label, row

_TWO_COLUMNS_PIXELS = 900
_ROW_PIXELS = 34
_REST_OF_A_DIALOG_PIXELS = 320
_FEW = 8
_LONG_CELL = 40
_WIDEST_PIXELS = 320
_REGIONS = {
    "Fp|AF|F": later("Frontal"),
    "FC|C|CP": later("Central"),
    "FT|T|TP": later("Temporal"),
    "P|PO|O|I": later("Posterior"),
}
_SCALES_UV = (25, 50, 100, 200, 500)


class Number(QDoubleSpinBox):
    """Takes a decimal point or a comma in any language: 4,5 must never become 45."""

    def __init__(self, lowest: float, highest: float, unit: str = "", decimals: int = 0) -> None:
        super().__init__()
        self.setLocale(QLocale.c())
        # Two decimals are always read, so that a whole number can drop them instead of the point.
        self.setDecimals(2)
        self._decimals = decimals
        self.setRange(lowest, highest)
        self.setSuffix(f" {unit}" if unit else "")
        self.setCorrectionMode(self.CorrectionMode.CorrectToNearestValue)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    @property
    def number(self) -> float:
        return self.value() if self._decimals else round(self.value())

    def validate(self, text: str | None, place: int) -> tuple[QValidator.State, str, int]:
        state, __, place = super().validate((text or "").replace(",", "."), place)
        return state, text or "", place

    def valueFromText(self, text: str | None) -> float:
        return round(super().valueFromText((text or "").replace(",", ".")), self._decimals)

    def textFromValue(self, value: float) -> str:
        return decimal(value)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            event.ignore()


class Table(QTableWidget):
    """Rows of plain text, each standing for a value, of which one can be selected."""

    def __init__(self, headers: Sequence[str], stretch: int, widest: int = _WIDEST_PIXELS) -> None:
        super().__init__(0, len(headers))
        self._widest = widest
        self._values: list[Any] = []
        self._most_rows = 0
        self.setHorizontalHeaderLabels(headers)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setMinimumHeight(140)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across is not None and down is not None
        down.hide()
        down.setDefaultSectionSize(_ROW_PIXELS)
        across.setHighlightSections(False)
        across.setResizeContentsPrecision(100)
        across.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        across.setSectionResizeMode(stretch, QHeaderView.ResizeMode.Stretch)
        self._fitted = [i for i in range(len(headers)) if i != stretch]

    @property
    def value(self) -> Any:
        return self._values[items[0].row()] if (items := self.selectedItems()) else None

    @property
    def values(self) -> list[Any]:
        """All that are selected, in a table that allows several."""
        return [self._values[i] for i in sorted({index.row() for index in self.selectedIndexes()})]

    def select_values(self, values: Sequence[Any]) -> None:
        model, selection, wanted = self.model(), QItemSelection(), set(values)
        assert model
        for i in (i for i, value in enumerate(self._values) if value in wanted):
            selection.select(model.index(i, 0), model.index(i, self.columnCount() - 1))
        if selecting := self.selectionModel():
            selecting.select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def wrap_rows(self) -> None:
        """Give a long cell more lines, where its end matters."""
        self.setWordWrap(True)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        down = self.verticalHeader()
        assert down is not None
        down.setMinimumSectionSize(_ROW_PIXELS)
        down.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        down.sectionResized.connect(lambda *_: self._fit())

    def give_two_lines(self) -> None:
        """For a table with too many rows to measure each one, as `wrap_rows` does."""
        self.setWordWrap(True)
        down = self.verticalHeader()
        assert down is not None
        down.setDefaultSectionSize(_ROW_PIXELS + self.fontMetrics().lineSpacing())

    def fit_rows(self, most: int) -> None:
        """Be as tall as the rows, up to ``most`` of them."""
        self._most_rows = most
        self._fit()

    def _fit(self) -> None:
        if self._most_rows and (down := self.verticalHeader()):
            rows_pixels = min(down.length(), _ROW_PIXELS * self._most_rows)
            self.setFixedHeight(rows_pixels + _ROW_PIXELS + 8)

    def fill(self, rows: Iterable[tuple[Any, Sequence[str]]], selected: int = 0) -> None:
        """Replace the rows, and say once that the selection changed."""
        listed = list(rows)
        self.blockSignals(True)
        self.clearSelection()
        self._values = [value for value, _ in listed]
        self.setRowCount(len(listed))
        for i, (_, cells) in enumerate(listed):
            for j, text in enumerate(cells):
                self.setItem(i, j, item := QTableWidgetItem(text))
                if len(text) > _LONG_CELL:
                    # The column may cut it short. A tool tip would read plain text as markup.
                    item.setToolTip(f"<p>{html.escape(text)}</p>")
        for i in self._fitted:
            self.resizeColumnToContents(i)
            self.setColumnWidth(i, min(self.columnWidth(i), self._widest))
        self.setCurrentCell(selected, 0)
        self.blockSignals(False)
        self.itemSelectionChanged.emit()


class FormDialog(QDialog):
    """Asks for something, and stays open with the cause until it has been accepted."""

    def __init__(self, parent: QWidget, title: str, accept: str, *items: Item) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(520)
        self.problem, self.jobs = Notice(), Jobs(self)
        self.ok = button(accept, self._submit, "primary")
        self.ok.setDefault(True)
        self._cancel = button(tr("Cancel"), self.reject)
        footer = row(None, self._cancel, self.ok)
        layout = column(label(title, "title"), *items, self.problem, footer, spacing=12)
        layout.setContentsMargins(22, 18, 22, 18)
        self.setLayout(layout)

    def ask(self, prepare: Callable[[], Callable[[], Any]], done: Callable[[Any], object]) -> None:
        """Open. ``prepare`` reads the fields and gives the work, whose result goes to ``done``."""
        self._prepare, self._done = prepare, done
        self.open()

    def event(self, event: QEvent | None) -> bool:
        handled = super().event(event)
        # Qt does not make room by itself for wrapped text that appears later.
        if event and event.type() == QEvent.Type.LayoutRequest:
            self.resize(self.width(), max(self.heightForWidth(self.width()), self.minimumHeight()))
        return handled

    def reject(self) -> None:
        # What is being saved cannot be taken back, so its outcome has to be seen.
        if self._cancel.isEnabled():
            super().reject()

    def _submit(self) -> None:
        work = self._prepare()
        self._set_busy(True)
        self.jobs.run(work, self._succeeded, self._failed)

    def _set_busy(self, busy: bool) -> None:
        self.ok.setEnabled(not busy)
        self._cancel.setEnabled(not busy)

    def _succeeded(self, result: Any) -> None:
        self.accept()
        self._done(result)

    def _failed(self, message: str) -> None:
        self._set_busy(False)
        self.problem.fail(message)


def text_field(placeholder: str = "", text: str = "") -> QLineEdit:
    field = QLineEdit(text)
    field.setPlaceholderText(placeholder)
    return field


class Scaled(Protocol):
    scale_uv: int

    def update(self) -> None: ...


def scale_choice(traces: Scaled) -> Choice:
    def chosen(scale_uv: int) -> None:
        traces.scale_uv = scale_uv
        traces.update()

    scales = ((uv, f"{uv} µV") for uv in _SCALES_UV)
    choice = Choice(scales, traces.scale_uv, name=tr("Scale"), chosen=chosen)
    choice.setFixedWidth(104)
    return choice


class ChannelChoice(Choice):
    """Narrows traces to a part of the head, or to a few inputs. ``show`` is given their rows."""

    def __init__(self, show: Callable[[list[int]], None]) -> None:
        super().__init__(name=tr("Channels in view"), chosen=show)
        self.setMinimumContentsLength(12)

    def offer_channels(self, labels: Sequence[str]) -> None:
        every = list(range(len(labels)))
        groups = [(every, tr("All"))]
        for pattern, name in _REGIONS.items():
            rows = [row for row in every if re.fullmatch(rf"({pattern})(z|\d+h?)", labels[row])]
            groups += [(rows, tr(name))] if 0 < len(rows) < len(every) else []
        for first in every[::_FEW] if len(every) > _FEW else ():
            rows = every[first : first + _FEW]
            groups.append((rows, f"{labels[rows[0]]} – {labels[rows[-1]]}"))
        self.offer(groups)
        if view := self.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
        self._chosen(every)


def scrolling(layout: QLayout) -> QScrollArea:
    """So that a small screen or large text hides nothing."""
    area = QScrollArea()
    area.setWidget(holding(layout))
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def dialog_part(layout: QLayout, parent: QWidget, pixels: int) -> QScrollArea:
    """The long part of a dialog. It is ``pixels`` tall, or less if the screen is too small."""
    area, screen = scrolling(layout), parent.screen()
    room = screen.availableGeometry().height() - _REST_OF_A_DIALOG_PIXELS if screen else pixels
    area.setMinimumHeight(max(min(pixels, room), 100))
    return area


class SideBySide(QScrollArea):
    """Two parts of a page. On a narrow screen the second goes under the first."""

    def __init__(self, left: Item, right: Item) -> None:
        super().__init__()
        self._parts = row(left, right, spacing=12)
        self.setWidget(holding(self._parts))
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        ways, narrow = QBoxLayout.Direction, self.width() < _TWO_COLUMNS_PIXELS
        self._parts.setDirection(ways.TopToBottom if narrow else ways.LeftToRight)
        super().resizeEvent(event)


def pick(
    parent: QWidget,
    title: str,
    start: Path,
    kinds: str | None,
    chosen: Callable[[Path], object],
    *,
    several: bool = False,
) -> None:
    """Ask for an existing file of ``kinds``, such as "Models (*.npz)", or with None a folder."""
    dialog = QFileDialog(parent, title, str(start if start.is_dir() else Path.home()))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if kinds is None:
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    else:
        modes = QFileDialog.FileMode
        dialog.setFileMode(modes.ExistingFiles if several else modes.ExistingFile)
        dialog.setNameFilters(dict.fromkeys([kinds, tr("All files (*)")]))
    dialog.filesSelected.connect(lambda names: [chosen(Path(name)) for name in names])
    dialog.open()


def pick_recording(parent: QWidget, start: Path, chosen: Callable[[Path], object]) -> None:
    """Ask for a file in any of the formats that bci-rt reads."""
    patterns = " ".join(f"*{suffix}" for suffix in file_suffixes())
    title = tr("Recordings")
    pick(parent, title, start, f"{title} ({patterns})", chosen)


def open_outside(path: Path, notice: Notice) -> None:
    """Open a page in the browser, or a folder in the file manager."""
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
        notice.say(
            tr("No program on this computer opens the file. It is at {path}", path=path), "warn"
        )
