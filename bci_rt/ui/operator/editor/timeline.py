"""A picture of what follows what, and for how long."""

from collections import Counter
from collections.abc import Sequence

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.ui import theme
from bci_rt.ui.language import clock

#: Okabe and Ito's, which people with colour blindness can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8793a0")
_BAR, _LINE, _SWATCH = 26, 20, 10


class Timeline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(_BAR + 2 * _LINE + 4)
        #: Each part's name and its seconds.
        self.parts: Sequence[tuple[str, float]] = ()

    def draw(self, parts: Sequence[tuple[str, float]]) -> None:
        self.parts = [part for part in parts if part[1] > 0]
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        totals: Counter[str] = Counter()
        for name, seconds in self.parts:
            totals[name] += seconds  # type: ignore[assignment]
        longest = [name for name, _ in totals.most_common()]
        colours = {n: QColor(_COLOURS[min(i, len(_COLOURS) - 1)]) for i, n in enumerate(longest)}
        with QPainter(self) as painter:
            painter.fillRect(QRectF(0, 0, self.width(), _BAR), QColor(theme.LINE))
            x = 0.0
            for name, seconds in self.parts:
                width = seconds / totals.total() * self.width()
                painter.fillRect(QRectF(x, 0, width - (width > 6), _BAR), colours[name])
                x += width
            x, y = 0, _BAR + 4
            painter.setPen(QColor(theme.MUTED))
            for name, seconds in totals.items():
                text = f"{name} {clock(seconds)}"
                width = painter.fontMetrics().horizontalAdvance(text) + 3 * _SWATCH
                if x + width > self.width():
                    x, y = 0, y + _LINE
                painter.fillRect(QRectF(x, y + 5, _SWATCH, _SWATCH), colours[name])
                place = QRectF(x + 1.5 * _SWATCH, y, width, _LINE)
                painter.drawText(place, Qt.AlignmentFlag.AlignVCenter.value, text)
                x += width
