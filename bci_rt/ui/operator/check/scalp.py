"""The head, with a verdict on each electrode."""

import itertools
import math
from collections.abc import Collection, Sequence

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from bci_rt.quality.electrodes.cap_check import GOOD
from bci_rt.ui import theme
from bci_rt.ui.operator.check.preview import Cap
from bci_rt.ui.signals import Signal

#: Fill, text and corner rounding. Any fault is square, so that colour is not needed to see it.
_LOOKS: dict[str | None, tuple[str, str, float]] = {
    None: ("#e9edf2", theme.MUTED, 1),
    GOOD: (theme.ACCENT, "white", 1),
    **dict.fromkeys(("flat", "railed", "faint", "invalid"), ("#7a1616", "white", 0.25)),
}
_OTHER_FAULT = ("#ffc43d", theme.INK, 0.25)
_HEAD = 1.22
_LARGEST_PIXELS, _SMALLEST_PIXELS = 19, 7


class ScalpMap(QWidget):
    """Electrodes whose names have no known place stand in rows below, never on the head."""

    #: The name of an electrode that was clicked.
    clicked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(280, 240)
        self._cap: Cap | None = None
        self._verdicts: Sequence[str | None] = ()
        self._excluded: Collection[str] = ()

    def draw(
        self, cap: Cap | None, verdicts: Sequence[str | None], excluded: Collection[str]
    ) -> None:
        self._cap, self._verdicts, self._excluded = cap, verdicts, excluded
        self.update()

    def layout_now(self) -> tuple[QPointF, float, list[QRectF]]:
        """The head's centre, the pixels in one unit of `scalp_place`, and each electrode's box."""
        places = self._cap.places if self._cap else ()
        loose = places.count(None)
        cell = min(
            2 * _LARGEST_PIXELS + 4, math.sqrt(self.width() * self.height() / (2 * loose + 1))
        )
        per_row = max(int(self.width() // cell), 1)
        below = math.ceil(loose / per_row) * cell
        unit = max(min(self.width(), self.height() - below) / (2 * _HEAD + 0.34), 1)
        centre = QPointF(self.width() / 2, (self.height() - below) / 2 + 0.04 * unit)
        known = [place for place in places if place]
        nearest = min(itertools.starmap(math.dist, itertools.combinations(known, 2)), default=1)
        radius = min(max(0.48 * nearest * unit, _SMALLEST_PIXELS), _LARGEST_PIXELS)
        boxes, slots = [], itertools.count()
        for place in places:
            if place:
                shrink = min(1, (_HEAD + 0.05) / max(math.hypot(*place), 1e-9)) * unit
                x, y, half = centre.x() + place[0] * shrink, centre.y() - place[1] * shrink, radius
            else:
                line, slot = divmod(next(slots), per_row)
                x, y = (slot + 0.5) * cell, self.height() - below + (line + 0.5) * cell
                half = cell / 2 - 2
            boxes.append(QRectF(x - half, y - half, 2 * half, 2 * half))
        return centre, unit, boxes

    def paintEvent(self, event: QPaintEvent | None) -> None:
        centre, unit, boxes = self.layout_now()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            _draw_head(painter, centre, _HEAD * unit)
            labels = self._cap.contents.labels if self._cap else []
            for label, box, verdict in itertools.zip_longest(labels, boxes, self._verdicts):
                _draw_electrode(painter, box, label, verdict, label in self._excluded)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self._cap:
            for label, box in zip(self._cap.contents.labels, self.layout_now()[2], strict=True):
                if box.contains(event.position()):
                    self.clicked.emit(label)
                    return


def _draw_head(painter: QPainter, centre: QPointF, radius: float) -> None:
    painter.setPen(QPen(QColor("#bcc6d0"), 2))
    painter.setBrush(QColor("#f8fafc"))
    for side in (-1, 1):
        painter.drawEllipse(centre + QPointF(side * radius, 0), 0.07 * radius, 0.17 * radius)
    nose = [QPointF(x, y) * radius for x, y in ((-0.13, -0.97), (0, -1.13), (0.13, -0.97))]
    painter.drawPolygon(*(centre + point for point in nose))
    painter.drawEllipse(centre, radius, radius)


def _draw_electrode(
    painter: QPainter, box: QRectF, label: str, verdict: str | None, excluded: bool
) -> None:
    fill, ink, rounding = _LOOKS.get(None if excluded else verdict, _OTHER_FAULT)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(fill))
    painter.drawRoundedRect(box, rounding * box.width() / 2, rounding * box.width() / 2)
    font = painter.font()
    font.setPixelSize(max(min(round(box.width() / (0.62 * max(len(label), 3) + 0.5)), 13), 5))
    painter.setFont(font)
    painter.setPen(QColor(ink))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter.value, label)
    if excluded:
        painter.drawLine(QLineF(box.bottomLeft(), box.topRight()))
