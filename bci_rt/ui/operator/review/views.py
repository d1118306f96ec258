"""The review's two drawings: a screenful of traces, and the whole recording as a strip."""

import bisect
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.core.arrays import FloatArray
from bci_rt.core.marks import Marks
from bci_rt.core.messages import show
from bci_rt.core.terms import term
from bci_rt.ui import theme, wording
from bci_rt.ui.language import clock, tr
from bci_rt.ui.operator.review.opened import Opened
from bci_rt.ui.signals import Signal

#: The pixels left of the traces, above them, and in the three rows below.
_NAMES, _TOP, _REASONS, _FEEDBACK, _AXIS = 52, 18, 12, 30, 18
_UNTRUSTED, _BAD = QColor(230, 159, 0, 45), QColor(198, 40, 40, 55)
_LEAST_DRAG_PIXELS = 4
_MOST_EVENTS = 80
_NO_PEN = Qt.PenStyle.NoPen


class Pages(QWidget):
    """Drag to mark a stretch; click a mark to remove it, or a name to mark its channel."""

    dragged = Signal(float, float)
    clicked_at = Signal(float)
    channel_clicked = Signal(str)
    #: In screenfuls.
    scrolled = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(150)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.scale_uv, self.start_s, self.span_s = 100, 0.0, 10.0
        self.opened: Opened | None = None
        self.marks = Marks()
        self.rows: Sequence[int] = ()
        self.times: FloatArray = np.empty(0)
        self.signal_uv: FloatArray = np.empty((0, 0))
        self._drag: tuple[float, float] | None = None

    def load(self) -> None:
        """Read and draw what is now in view."""
        if self.opened:
            stop_s = self.start_s + self.span_s
            self.times, self.signal_uv = self.opened.traces(self.start_s, stop_s, self.marks)
        self.update()

    def x_of(self, seconds: float) -> float:
        return _NAMES + (seconds - self.start_s) / self.span_s * (self.width() - _NAMES)

    def y_of(self, lane: float) -> float:
        return _TOP + (lane + 0.5) * self._lane_pixels

    @property
    def _bottom(self) -> float:
        feedback = _FEEDBACK if self.opened and self.opened.feedback.size else 0
        return self.height() - _AXIS - feedback

    @property
    def _lane_pixels(self) -> float:
        return (self._bottom - _TOP - _REASONS) / max(len(self.rows), 1)

    def _seconds_at(self, x: float) -> float:
        return self.start_s + max(x - _NAMES, 0) / (self.width() - _NAMES) * self.span_s

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.CARD))
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            if self.opened:
                self._draw_names(painter, self.opened)
                painter.setClipRect(QRectF(_NAMES, 0, self.width(), self.height()))
                self._draw_stretches(painter, self.opened)
                self._draw_times(painter, self.opened)
                self._draw_traces(painter, self.opened)

    def _draw_names(self, painter: QPainter, opened: Opened) -> None:
        labels, every = opened.labels, int(11 // self._lane_pixels) + 1
        right = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value
        for lane, row in enumerate(self.rows):
            if (bad := labels[row] in self.marks.bad_channels) or lane % every == 0:
                painter.setPen(QColor(theme.DANGER if bad else theme.MUTED))
                place = QRectF(0, self.y_of(lane) - 8, _NAMES - 4, 16)
                painter.drawText(place, right, f"× {labels[row]}" if bad else labels[row])

    def _draw_stretches(self, painter: QPainter, opened: Opened) -> None:
        stop_s = self.start_s + self.span_s
        bad = [(s.onset, s.onset + s.duration, tr("Marked bad")) for s in self.marks.bad_stretches]
        bad += [(*sorted(map(self._seconds_at, self._drag)), "")] if self._drag else []  # type: ignore[list-item]
        for stretches, colour, y in (
            (opened.untrusted, _UNTRUSTED, self._bottom - 3),
            (bad, _BAD, _TOP + 12),
        ):
            free = 0.0
            for a, b, why in stretches:
                if b <= self.start_s or a >= stop_s:
                    continue
                left, right = max(self.x_of(a), _NAMES), min(self.x_of(b), self.width())
                painter.fillRect(QRectF(left, _TOP, right - left, self._bottom - _TOP), colour)
                if left >= free:
                    text = why if isinstance(why, str) else wording.doubt(why)
                    painter.setPen(QColor(theme.INK))
                    painter.drawText(QPointF(left + 3, y), text)
                    free = left + painter.fontMetrics().horizontalAdvance(text) + 8

    def _draw_times(self, painter: QPainter, opened: Opened) -> None:
        step = max(round(self.span_s / 10), 1)
        for second in range(
            int(self.start_s // step + 1) * step, int(self.start_s + self.span_s) + 1, step
        ):
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(QPointF(self.x_of(second) - 12, self.height() - 4), clock(second))
        events, free = opened.recording.events, 0.0
        first = bisect.bisect_left(events, self.start_s, key=lambda event: event.onset_s)
        for event in events[first : first + _MOST_EVENTS]:
            x, name = self.x_of(event.onset_s), show(term(event.name))
            painter.setPen(QPen(QColor("#009E73"), 1, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(x, 2, x, self._bottom))
            if x >= free and event.name != "baseline_artifact":
                painter.setPen(QColor("#00664b"))
                painter.drawText(QPointF(x + 3, 12), name)
                free = x + painter.fontMetrics().horizontalAdvance(name) + 8

    def _draw_traces(self, painter: QPainter, opened: Opened) -> None:
        per_second, labels = (self.width() - _NAMES) / self.span_s, opened.labels
        x = _NAMES + (self.times - self.start_s) * per_second
        for lane, row in enumerate(self.rows):
            heights = np.clip(self.signal_uv[row] / self.scale_uv, -3, 3)
            bad = labels[row] in self.marks.bad_channels
            painter.setPen(QPen(QColor("#d9a7a7" if bad else "#2b4a68"), 0))
            _polyline(painter, x, self.y_of(lane) - heights * self._lane_pixels)
        if opened.feedback.size:
            near = np.searchsorted(
                opened.feedback[0], [self.start_s - 1, self.start_s + self.span_s + 1]
            )
            times, given = opened.feedback[:, slice(*near)]
            painter.setPen(QPen(QColor(theme.ACCENT), 2))
            y = self._bottom + _FEEDBACK - 2 - given * (_FEEDBACK - 4)
            _polyline(painter, _NAMES + (times - self.start_s) * per_second, y)
            painter.setClipping(False)
            painter.drawText(QPointF(2, self._bottom + 20), tr("Reward"))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if not (event and self.opened and event.button() == Qt.MouseButton.LeftButton):
            return
        x, lane = event.position().x(), int((event.position().y() - _TOP) // self._lane_pixels)
        if x >= _NAMES:
            self._drag = x, x
        elif 0 <= lane < len(self.rows):
            self.channel_clicked.emit(self.opened.labels[self.rows[lane]])

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._drag:
            self._drag = self._drag[0], event.position().x()
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event and self._drag:
            ends = sorted((self._drag[0], min(event.position().x(), self.width())))
            self._drag = None
            if ends[1] - ends[0] < _LEAST_DRAG_PIXELS:
                self.clicked_at.emit(self._seconds_at(ends[0]))
            else:
                self.dragged.emit(*map(self._seconds_at, ends))
            self.update()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            self.scrolled.emit(-(event.angleDelta().y() or event.angleDelta().x()) / 600)


class Strip(QWidget):
    """Where the untrusted and the marked stretches lie. A click goes there."""

    clicked_at = Signal(float)

    def __init__(self, pages: Pages) -> None:
        super().__init__()
        self._pages = pages
        self.setFixedHeight(18)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        pages = self._pages
        if not pages.opened:
            return
        per_second = self.width() / pages.opened.recording.duration_s
        bad = [(s.onset, s.onset + s.duration, "") for s in pages.marks.bad_stretches]
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.LINE))
            for stretches, colour, top in (
                (pages.opened.untrusted, theme.AMBER, 9),
                (bad, theme.DANGER, 0),
            ):
                painter.setPen(_NO_PEN)
                painter.setBrush(QColor(colour))
                for a, b, _ in stretches:
                    painter.drawRect(QRectF(a * per_second, top, max((b - a) * per_second, 1), 9))
            painter.setPen(QPen(QColor(theme.INK), 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(QRectF(pages.start_s * per_second, 1, pages.span_s * per_second, 16))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and (opened := self._pages.opened):
            self.clicked_at.emit(event.position().x() / self.width() * opened.recording.duration_s)

    mouseMoveEvent = mousePressEvent


def _polyline(painter: QPainter, x: FloatArray, y: FloatArray) -> None:
    painter.drawPolyline(pg.functions.arrayToQPolygonF(x, y))
