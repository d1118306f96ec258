"""Drawing in units that do not depend on the monitor."""

import functools
from collections.abc import Callable, Sequence

from PyQt6.QtCore import QPointF, QRectF, QSize, QSizeF, Qt
from PyQt6.QtGui import (
    QBrush,
    QColor,
    QFont,
    QFontMetricsF,
    QGradient,
    QImage,
    QLinearGradient,
    QPainter,
    QPainterPath,
    QPen,
    QPixmap,
    QPixmapCache,
    QPolygonF,
    QRadialGradient,
    QTransform,
)

#: This much is always visible, with (0, 0) in the middle and y downwards.
WIDTH, HEIGHT = 1600, 900

# Blue against orange and light against dark survive every kind of colour blindness.
DARK = "#101923"
WHITE = "#f4f7fa"
SOFT = "#a9b8c8"
SLATE = "#33475c"
SKY = "#56b4e9"
GOLD = "#ffc43d"

Fill = str | QColor | QGradient
Point = tuple[float, float]
_CENTRED = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value
_CACHE_KB = 160_000
#: The share of the screen's width that the content takes when it is moved to one side.
_MOVED_WIDTH = 0.6


def content_place(size: QSizeF, attends: str = "") -> QRectF:
    """The part of a screen that is drawn in: all of it, or the side that a patient attends to."""
    width = round(_MOVED_WIDTH * size.width()) if attends else size.width()
    return QRectF(size.width() - width if attends == "right" else 0, 0, width, size.height())


def units_to_pixels(size: QSizeF, attends: str = "") -> QTransform:
    place = content_place(size, attends)
    scale = max(min(place.width() / WIDTH, place.height() / HEIGHT), 1e-3)
    return QTransform(scale, 0, 0, scale, place.center().x(), place.center().y())


def around(x: float, y: float, width: float, height: float) -> QRectF:
    return QRectF(x - width / 2, y - height / 2, width, height)


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(min(max(opacity, 0.0), 1.0))
    return result


def mixed(first: str, second: str, share: float) -> str:
    """The colour that lies ``share`` of the way from ``first`` to ``second``."""
    ends = zip(QColor(first).getRgb(), QColor(second).getRgb(), strict=True)
    return QColor(*(round((a or 0) + share * ((b or 0) - (a or 0))) for a, b in ends)).name()


def downwards(top: float, bottom: float, *colours: str) -> QLinearGradient:
    gradient = QLinearGradient(0, top, 0, bottom)
    for i, colour in enumerate(colours):
        gradient.setColorAt(i / (len(colours) - 1), QColor(colour))
    return gradient


class Canvas:
    """A painter with the few shapes that the screens need."""

    def __init__(self, painter: QPainter, size: QSizeF, pixel_ratio: float = 1.0) -> None:
        self.painter = painter
        self._size = size
        self._pixel_ratio = pixel_ratio
        #: Seconds for which this screen has been shown, for a demonstration to move by.
        self.time_s = 0.0
        #: What the screen has asked to be spoken.
        self.said: list[str] = []
        painter.setRenderHints(
            QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform
        )
        painter.setPen(Qt.PenStyle.NoPen)
        self._lay_out("")

    def _lay_out(self, attends: str) -> None:
        self._place = content_place(self._size, attends)
        transform = units_to_pixels(self._size, attends)
        #: All that is visible, which is more than `WIDTH` × `HEIGHT` on other shapes of screen.
        self.view = transform.inverted()[0].mapRect(self._place)
        self.painter.setTransform(transform)

    @property
    def pixels(self) -> QSize:
        """The size of `view` in the monitor's own pixels."""
        return (self._place.size() * self._pixel_ratio).toSize()

    def move_toward(self, side: str) -> None:
        """Draw from now on in the part of the screen at ``side``, and leave the rest black."""
        self.clear("#000000")
        self.painter.resetTransform()
        self.painter.setClipRect(content_place(self._size, side).toRect())
        self._lay_out(side)

    def say(self, words: str) -> None:
        """Have ``words`` spoken once with this screen, unless the EEG is being measured."""
        self.said.append(words)

    def clear(self, fill: Fill) -> None:
        self.block(self.view.adjusted(-9, -9, 9, 9), fill)

    def block(self, rect: QRectF, fill: Fill) -> None:
        """A rectangle with hard edges, which is quick to fill however large."""
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.painter.fillRect(rect, _brush(fill))
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)

    def backdrop(self, name: str, draw: Callable[["Canvas"], None]) -> None:
        """Fill the screen with what ``draw`` paints, which is painted once for each size."""

        def painted() -> QPixmap:
            picture = QPixmap(self.pixels)
            with QPainter(picture) as painter:
                draw(Canvas(painter, QSizeF(self.pixels)))
            return picture

        self._copy(name, self._place, painted)

    def stamp(self, name: str, rect: QRectF, picture: Callable[[], QImage]) -> None:
        """Fill ``rect`` with a picture, which is made and scaled once for each size."""
        place = self.painter.transform().mapRect(rect)

        def scaled() -> QPixmap:
            pixels = (place.size() * self._pixel_ratio).toSize()
            smooth = Qt.TransformationMode.SmoothTransformation
            return QPixmap.fromImage(picture().scaled(pixels, transformMode=smooth))

        self._copy(name, place, scaled)

    def stamp_drawing(self, name: str, rect: QRectF, draw: Callable[["Canvas"], None]) -> None:
        """What ``draw`` paints within ``rect``, which is painted once for each size."""
        place = self.painter.transform().mapRect(rect)

        def painted() -> QPixmap:
            picture = QPixmap((place.size() * self._pixel_ratio).toSize().expandedTo(QSize(1, 1)))
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                canvas, scale = Canvas(painter, place.size()), picture.width() / rect.width()
                painter.setTransform(QTransform.fromScale(scale, scale))
                painter.translate(-rect.topLeft())
                draw(canvas)
            return picture

        self._copy(name, place, painted)

    def _copy(self, name: str, place: QRectF, make: Callable[[], QPixmap]) -> None:
        key = f"{name}-{place.width():.1f}x{place.height():.1f}x{self._pixel_ratio}"
        picture = QPixmapCache.find(key)
        if picture is None or picture.isNull():
            picture = make()
            picture.setDevicePixelRatio(self._pixel_ratio)
            QPixmapCache.setCacheLimit(_CACHE_KB)
            QPixmapCache.insert(key, picture)
        self.painter.save()
        self.painter.resetTransform()
        self.painter.drawPixmap(place.topLeft().toPoint(), picture)
        self.painter.restore()

    def picture(self, rect: QRectF, picture: QImage) -> None:
        """A picture that changes with each frame. Smooth scaling would cost more than all else."""
        self.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        self.painter.drawImage(rect, picture)
        self.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, True)

    def box(self, rect: QRectF, fill: Fill, radius: float = 0) -> None:
        self.painter.setBrush(_brush(fill))
        self.painter.drawRoundedRect(rect, radius, radius)

    def disc(self, x: float, y: float, radius: float, fill: Fill) -> None:
        self.painter.setBrush(_brush(fill))
        self.painter.drawEllipse(QPointF(x, y), radius, radius)

    def glow(self, x: float, y: float, radius: float, colour: str, strength: float) -> None:
        if strength > 0.01:
            place = self.painter.transform().mapRect(around(x, y, 2 * radius, 2 * radius))
            self.painter.save()
            self.painter.resetTransform()
            self.painter.setOpacity(min(strength, 1.0))
            light = _light(colour, max(round(place.width()), 1))
            self.painter.drawImage(place.topLeft().toPoint(), light)
            self.painter.restore()

    def polygon(self, points: Sequence[Point], fill: Fill) -> None:
        self.painter.setBrush(_brush(fill))
        self.painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in points]))

    def under(self, edge: list[Point], bottom: float, colour: str) -> None:
        """Fill from ``edge`` down. A hard fill and a smooth hairline cost less than `polygon`."""
        line = QPolygonF([QPointF(x, y) for x, y in edge])
        corners = QPolygonF([QPointF(edge[-1][0], bottom), QPointF(edge[0][0], bottom)])
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.painter.setBrush(QColor(colour))
        self.painter.drawPolygon(line + corners)
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
        self.painter.setPen(QPen(QColor(colour), 0))
        self.painter.drawPolyline(line)
        self.painter.setPen(Qt.PenStyle.NoPen)

    def shape(self, path: QPainterPath, fill: Fill) -> None:
        self.painter.fillPath(path, _brush(fill))

    def line(self, start: Point, end: Point, fill: Fill, width: float) -> None:
        self.painter.setPen(QPen(_brush(fill), width, cap=Qt.PenCapStyle.RoundCap))
        self.painter.drawLine(QPointF(*start), QPointF(*end))
        self.painter.setPen(Qt.PenStyle.NoPen)

    def arc(self, rect: QRectF, share: float, fill: Fill, width: float) -> None:
        """``share`` of a ring, clockwise from the top."""
        self.painter.setPen(QPen(_brush(fill), width, cap=Qt.PenCapStyle.RoundCap))
        self.painter.drawArc(rect, 90 * 16, -round(share * 360 * 16))
        self.painter.setPen(Qt.PenStyle.NoPen)

    def text(
        self, rect: QRectF, text: str, size: int, colour: str = WHITE, *, bold: bool = False
    ) -> None:
        """Centred plain text, made smaller if it does not fit."""
        self.painter.setFont(_font(_fitting(text, size, bold, rect.width(), rect.height()), bold))
        self.painter.setPen(QColor(colour))
        self.painter.drawText(rect, _CENTRED, text)
        self.painter.setPen(Qt.PenStyle.NoPen)

    def pill(self, y: float, text: str, size: int, fill: Fill, colour: str) -> None:
        """One line of text on a rounded plate."""
        width = min(QFontMetricsF(_font(size, False)).horizontalAdvance(text) + 2 * size, 1500)
        plate = around(0, y, width, 2 * size)
        self.box(plate, fill, size)
        self.text(plate, text, size, colour)


@functools.lru_cache(maxsize=16)
def _light(colour: str, pixels: int) -> QImage:
    """A glow is drawn once and copied, since a radial gradient is slow."""
    light = QRadialGradient(pixels / 2, pixels / 2, pixels / 2)
    for distance, opacity in ((0, 1), (0.45, 0.45), (1, 0)):
        light.setColorAt(distance, faded(colour, opacity))
    image = QImage(pixels, pixels, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        painter.fillRect(image.rect(), QBrush(light))
    return image


def _brush(fill: Fill) -> QBrush:
    return QBrush(QColor(fill) if isinstance(fill, str) else fill)


def _font(size: int, bold: bool) -> QFont:
    font = QFont()
    font.setPixelSize(size)
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
    return font


@functools.lru_cache(maxsize=256)
def _fitting(text: str, size: int, bold: bool, width: float, height: float) -> int:
    room = QRectF(0, 0, width, height)
    while size > 14:
        needed = QFontMetricsF(_font(size, bold)).boundingRect(room, _CENTRED, text)
        if needed.height() <= height and needed.width() <= width:
            break
        size -= 2
    return size
