"""Small building blocks. Every label shows its text as plain text, whoever wrote it."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from PyQt6.QtCore import QEvent, QObject, Qt, QTimer
from PyQt6.QtGui import QMouseEvent, QPixmap, QWheelEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QStyledItemDelegate,
    QVBoxLayout,
    QWidget,
)

from bci_rt.ui.language import tr
from bci_rt.ui.theme import Tone
from bci_rt.ui.wording import in_app_words

#: A widget, a layout, None for stretchy space, or either of the first two with its stretch.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
Box = TypeVar("Box", bound=QBoxLayout)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


class _OneClickButton(QPushButton):
    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """Ignored: the first click may have put this button under the pointer."""


def button(
    text: str, action: Callable[[], object], role: str = "", *, repeats: bool = False
) -> QPushButton:
    """Only a button that ``repeats`` takes the second click of a double-click."""
    widget = QPushButton(text) if repeats else _OneClickButton(text)
    widget.setProperty("role", role)
    widget.setAutoDefault(False)
    # A click must not take the focus, or the participant's space bar would press the button.
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: action())
    return widget


def menu_button(text: str, entries: Iterable[tuple[str, Callable[[], object]]]) -> QPushButton:
    widget = button(text, lambda: None)
    menu = QMenu(widget)
    for name, action in entries:
        menu.addAction(name, lambda action=action: action())
    widget.setMenu(menu)
    return widget


def row(*items: Item, spacing: int = 8) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing)


def foot(*items: Item, spacing: int = 8) -> QHBoxLayout:
    """A row at the foot of a page, whose buttons stay put when a message beside them grows."""
    layout = row(*items, spacing=spacing)
    for item in items:
        if isinstance(item, QPushButton):
            layout.setAlignment(item, Qt.AlignmentFlag.AlignBottom)
    return layout


def fit_texts(widget: QPushButton, *texts: str) -> None:
    """Make a button wide enough for each of the texts that it will have. It keeps the last."""
    for text in texts:
        widget.setText(text)
        widget.setMinimumWidth(max(widget.minimumWidth(), widget.sizeHint().width()))


def column(*items: Item, spacing: int = 10) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing)


def card(title: str, *items: Item) -> QFrame:
    """A white panel with a heading."""
    frame = QFrame()
    frame.setProperty("role", "card")
    layout = column(*([label(title, "heading")] if title else []), *items, spacing=8)
    layout.setContentsMargins(16, 12, 16, 14)
    frame.setLayout(layout)
    return frame


def holding(layout: QLayout) -> QWidget:
    """A bare widget around ``layout``, so that its parts can be hidden or sized together."""
    holder = QWidget()
    holder.setLayout(layout)
    return holder


def empty(layout: QLayout) -> None:
    """Take every widget out of ``layout``, and delete it."""
    while (item := layout.takeAt(0)) and (old := item.widget()):
        old.hide()
        old.deleteLater()


def show_png(target: QLabel, png: bytes, pixel_ratio: float) -> None:
    picture = QPixmap()
    picture.loadFromData(png)
    picture.setDevicePixelRatio(pixel_ratio)
    target.setPixmap(picture)


def timer(
    parent: QObject, action: Callable[[], object], *, once: bool = False, precise: bool = False
) -> QTimer:
    """A timer that is not yet started, and that goes when ``parent`` does."""
    made = QTimer(parent)
    made.setSingleShot(once)
    if precise:
        made.setTimerType(Qt.TimerType.PreciseTimer)
    made.timeout.connect(action)
    return made


def restyle(widget: QWidget, name: str, value: str) -> None:
    """Change a property that the style sheet selects on."""
    if widget.property(name) != value and (style := widget.style()):
        widget.setProperty(name, value)
        style.unpolish(widget)
        style.polish(widget)


class Form(QFormLayout):
    """Named fields, one to a row."""

    def __init__(self, *rows: tuple[str, QWidget | QLayout], name_width: int = 130) -> None:
        super().__init__()
        self._name_width = name_width
        self.setContentsMargins(0, 0, 0, 0)
        self.setVerticalSpacing(7)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, field in rows:
            self.add(name, field)

    def add(self, name: str, field: QWidget | QLayout) -> None:
        caption = label(name, "muted")
        caption.setMinimumSize(self._name_width, 30 if name else 0)
        if isinstance(field, QWidget) and name:
            field.setAccessibleName(name)
        self.addRow(caption, field)


class Notice(QLabel):
    """A tinted line of text that takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setProperty("tone", "plain")
        self.hide()

    def say(self, message: str, tone: Tone = "plain") -> None:
        """Show ``message`` in the operator's language, with the app's own remedies."""
        restyle(self, "tone", tone)
        self.setText(in_app_words(message))
        self.setVisible(bool(self.text()))

    def fail(self, message: str) -> None:
        self.say(message, "bad")


class Choice(QComboBox):
    """A drop-down list of (value, text). ``name`` is for screen readers.

    ``chosen`` is given the value, and only when a person chooses. An option whose value is a
    function, such as "Another file…", calls that instead and never stays selected.
    """

    def __init__(
        self,
        options: Iterable[tuple[Any, str]] = (),
        value: Any = None,
        *,
        name: str = "",
        chosen: Callable[[Any], object] = lambda value: None,
    ) -> None:
        super().__init__()
        self._values: list[Any] = []
        self._chosen, self._selected = chosen, -1
        self.setAccessibleName(name)
        self.currentIndexChanged.connect(self._remember)
        self.activated.connect(self._activate)
        self.setItemDelegate(QStyledItemDelegate(self))
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(16)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.offer(options, value)

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    @property
    def values(self) -> list[Any]:
        return list(self._values)

    def offer(self, options: Iterable[tuple[Any, str]], value: Any = None) -> None:
        """Replace the options, and select ``value`` or else the first."""
        listed = list(options)
        self._values = [option for option, _ in listed]
        self.clear()
        self.addItems([text for _, text in listed])
        self.setCurrentIndex(0 if listed else -1)
        self.select(value)

    def select(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def _remember(self, index: int) -> None:
        if not callable(self.value):
            self._selected = index

    def _activate(self) -> None:
        if callable(action := self.value):
            self.setCurrentIndex(self._selected)
            action()
        else:
            self._chosen(self.value)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        # Scrolling the page past a list must not change a participant or a port.
        if event:
            event.ignore()


class Question(QFrame):
    """A yes-or-no question inside a window. Unlike a dialog, it blocks no stop button or key."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setProperty("role", "question")
        self.setCursor(Qt.CursorShape.ArrowCursor)
        self._window = window
        self._action: Callable[[], object] | None = None
        self._title = label("", "title", wrap=True)
        self._text = label(wrap=True)
        self.yes = button("", self._accept, "primary")
        self.no = button("", self.hide)
        layout = column(self._title, self._text, row(None, self.no, self.yes), spacing=14)
        layout.setContentsMargins(24, 20, 24, 20)
        self.setLayout(layout)
        self.hide()
        window.installEventFilter(self)

    def ask(self, title: str, text: str, yes: str, no: str, action: Callable[[], object]) -> None:
        self._title.setText(title)
        self._text.setText(text)
        self.yes.setText(yes)
        self.no.setText(no)
        self._action = action
        self.show()
        self.raise_()
        self._centre()

    def ask_to_end(self, end: Callable[[], object]) -> None:
        kept = tr("Everything recorded so far is kept.")
        self.ask(tr("End the session?"), kept, tr("End session"), tr("Keep going"), end)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Resize:
            self._centre()
        return False

    def _centre(self) -> None:
        width = min(500, self._window.width())
        self.resize(width, self.heightForWidth(width))
        self.move(self._window.rect().center() - self.rect().center())

    def _accept(self) -> None:
        self.hide()
        if self._action:
            self._action()


def _filled(layout: Box, items: Iterable[Item], spacing: int) -> Box:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, stretch)
        else:
            layout.addLayout(part, stretch)
    return layout
