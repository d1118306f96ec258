"""The operator's three plots: traces, spectrum, and the trained value against its threshold."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QColor

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.dsp.filters import CausalFilter, band_pass
from bci_rt.dsp.ring import RingBuffer
from bci_rt.quality.electrodes.cap_check import Quality
from bci_rt.ui import theme
from bci_rt.ui.language import decimal
from bci_rt.ui.operator.fields import ChannelChoice

TRACE_S = 6
TREND_S = 60
#: Points closer than this would share a pixel, and only cost time.
_TREND_STEP_S = 0.09
_TRACE_BAND_HZ = (1.0, 40.0)
_TRACE_RATE_HZ = 125
#: Smooth lines cost several times more, and are lost on a crowded plot.
_MOST_SMOOTH_TRACES = 20
_SPECTRUM_TOP_HZ = 70


class _Plot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(background=theme.CARD)
        self.plot_item = self.getPlotItem()
        self.plot_item.setMouseEnabled(x=False, y=False)
        self.plot_item.setMenuEnabled(False)
        self.plot_item.hideButtons()
        self.plot_item.disableAutoRange()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumHeight(90)
        font = self.font()
        font.setPixelSize(12)
        for side in ("left", "bottom"):
            axis = self.plot_item.getAxis(side)
            axis.setPen(theme.LINE)
            axis.setTextPen(theme.MUTED)
            axis.setStyle(tickFont=font, tickLength=0, maxTextLevel=0)
        self.plot_item.getAxis("left").setWidth(48)

    def sizeHint(self) -> QSize:
        """Small, so that plots share the room by their stretch alone."""
        return QSize(200, self.minimumHeight())

    def curve(self, colour: str | QColor, width: float = 1, **options: object) -> pg.PlotCurveItem:
        item = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), antialias=True, **options)
        self.plot_item.addItem(item)
        return item

    def name_ticks(self, side: str, names: dict[float, str]) -> None:
        self.plot_item.getAxis(side).setTicks([list(names.items())])


class Traces(_Plot):
    """The EEG channels over the last seconds, band-passed for the eye."""

    def __init__(self) -> None:
        super().__init__()
        #: Microvolts from one channel's line to the next.
        self.scale_uv = 100
        #: For the page to place.
        self.channels = ChannelChoice(self._narrow)
        self._curve = self.curve("#2b4a68", skipFiniteCheck=True)
        self._ring: RingBuffer | None = None
        self.plot_item.setXRange(-TRACE_S, 0, padding=0.01)
        self.name_ticks("bottom", {-s: f"−{s} s" for s in range(1, TRACE_S, 2)})
        self.name_ticks("left", {})

    def begin(self, labels: Sequence[str], rate_hz: float) -> None:
        top_hz = min(_TRACE_BAND_HZ[1], 0.4 * rate_hz)
        band = (min(_TRACE_BAND_HZ[0], top_hz / 4), top_hz)
        self._filter = CausalFilter(band_pass(band, rate_hz, 2))
        self._stride, self._skip = max(int(rate_hz // _TRACE_RATE_HZ), 1), 0
        self._length = round(TRACE_S * rate_hz / self._stride)
        self._ring = RingBuffer(len(labels), self._length)
        self._times = np.linspace(-TRACE_S, 0, self._length)
        self._all_labels = labels
        self.channels.offer_channels(labels)

    def _narrow(self, rows: list[int]) -> None:
        self._rows, self._lanes = rows, -np.arange(len(rows))[:, None]
        self._curve.opts["antialias"] = len(rows) <= _MOST_SMOOTH_TRACES
        self.plot_item.setYRange(-len(rows) + 0.2, 0.8, padding=0)
        self._labels, self._named_every = [self._all_labels[row] for row in rows], 0

    def blank(self) -> None:
        self._ring = None
        self._curve.clear()
        self.name_ticks("left", {})

    def push(self, chunks: Sequence[AnyArray]) -> None:
        if self._ring is None or not chunks:
            return
        chunk_uv = np.hstack(chunks).astype(np.float64)
        # One NaN would stay in the filter for good.
        chunk_uv[~(np.abs(chunk_uv) < 1e9)] = 0
        self._ring.push(self._filter(chunk_uv)[:, self._skip :: self._stride])
        self._skip = (self._skip - chunk_uv.shape[1]) % self._stride

    def redraw(self) -> None:
        if self._ring is None or (n := self._ring.filled) < 2:
            return
        self._name_lanes()
        heights = np.clip(self._ring.last(n)[self._rows] / self.scale_uv, -1.5, 1.5) + self._lanes
        joined = np.ones(heights.shape, bool)
        joined[:, -1] = False
        times = np.tile(self._times[-n:], len(heights))
        self._curve.setData(times, heights.ravel(), connect=joined.ravel())

    def _name_lanes(self) -> None:
        every = math.ceil(len(self._labels) * 12 / max(self.height() - 24, 12))
        if every != self._named_every:
            self._named_every = every
            self.name_ticks("left", {-i: n for i, n in enumerate(self._labels) if i % every == 0})


class Spectrum(_Plot):
    """The median of the channels, inside the range that they span."""

    def __init__(self) -> None:
        super().__init__()
        self._lowest, self._highest = self.curve("#c5dcee"), self.curve("#c5dcee")
        self.plot_item.addItem(pg.FillBetweenItem(self._lowest, self._highest, brush="#e0edf7"))
        self._median = self.curve(theme.ACCENT, 2)
        self._median.setZValue(1)
        self.plot_item.setRange(xRange=(0, _SPECTRUM_TOP_HZ), yRange=(-2.5, 3.5), padding=0)
        self.name_ticks("bottom", {hz: f"{hz} Hz" for hz in range(10, _SPECTRUM_TOP_HZ, 10)})
        self.name_ticks("left", {power: decimal(10.0**power) for power in range(-2, 4)})

    def draw(self, quality: Quality | None) -> None:
        curves = (self._lowest, self._median, self._highest)
        live = [v not in ("flat", "railed", "invalid") for v in quality.verdicts] if quality else []
        if quality is None or not any(live):
            for curve in curves:
                curve.setData([], [])
            return
        shown = (quality.frequencies_hz >= 1) & (quality.frequencies_hz <= _SPECTRUM_TOP_HZ)
        levels = np.log10(np.maximum(quality.density[live][:, shown], 1e-6))
        for curve, level in zip(curves, np.percentile(levels, (0, 50, 100), axis=0), strict=True):
            curve.setData(quality.frequencies_hz[shown], level)


class Point(NamedTuple):
    time_s: float
    trusted: bool
    #: The participant was asked to imagine.
    cued: bool
    value: float | None
    threshold: float | None
    attention: float | None


class Trend(_Plot):
    """One number a tick. Untrusted ticks leave a break in the line and a mark below it."""

    def __init__(self) -> None:
        super().__init__()
        self._points: deque[Point] = deque()
        self._cues = pg.PlotCurveItem(pen=None, brush="#e0edf7", fillLevel=0, stepMode="left")
        self.plot_item.addItem(self._cues)
        self._fixed = self._changed = False
        self._threshold = self.curve(theme.INK, connect="finite")
        self._threshold.setPen(pg.mkPen(theme.INK, width=1, style=Qt.PenStyle.DashLine))
        self._attention = self.curve("#cc79a7", 2, connect="finite")
        self._value = self.curve(theme.ACCENT, 2, connect="finite")
        self._doubts = pg.ScatterPlotItem(symbol="s", size=6, pen=None, brush=theme.AMBER)
        self.plot_item.addItem(self._doubts)
        self.plot_item.setXRange(-TREND_S, 0, padding=0.01)
        self.name_ticks("bottom", {-s: f"−{s} s" for s in range(10, TREND_S, 10)})
        self.name_ticks("left", {})

    def begin(self, *, from_0_to_1: bool) -> None:
        self._fixed = from_0_to_1

    def add(self, point: Point) -> None:
        if self._points:
            last = self._points[-1]
            least_s = _TREND_STEP_S if point.trusted == last.trusted else 0
            if point.time_s <= last.time_s + least_s:
                return
        self._points.append(point)
        while self._points[0].time_s < point.time_s - TREND_S:
            self._points.popleft()
        self._changed = True

    def redraw(self) -> None:
        if not self._changed:
            return
        self._changed = False
        times, trusted, cued, values, thresholds, attention = np.array(self._points, float).T
        times, values = times - times[-1], np.where(trusted, values, np.nan)
        top = 1.0 if self._fixed else _axis_top(values, thresholds)
        bottom = 0.0
        if (values < 0).any() or (thresholds < 0).any():
            # An asymmetry, or a plug-in's value, lies on both sides of 0.
            top = _axis_top(np.abs(values), np.abs(thresholds))
            bottom = -top
        span = top - bottom
        self.plot_item.setYRange(bottom - 0.08 * span, top + 0.06 * span, padding=0)
        self.name_ticks("left", {y: decimal(y) for y in (bottom, bottom + span / 2, top)})
        self._cues.setData(times, cued * top)
        self._value.setData(times, values)
        self._threshold.setData(times, thresholds)
        self._attention.setData(times, attention)
        doubted = times[trusted == 0]
        self._doubts.setData(doubted, np.full(doubted.size, bottom - 0.04 * span))


def _axis_top(values: FloatArray, thresholds: FloatArray) -> float:
    """A round number, so that it changes seldom. A few peaks may pass it."""
    usual = values[np.isfinite(values)]
    heights = [*1.5 * thresholds[np.isfinite(thresholds)], 1e-9]
    number = max(*heights, 1.2 * np.percentile(usual, 95) if usual.size else 1)
    decade = 10.0 ** math.floor(math.log10(number))
    return next(step * decade for step in (1, 2, 3, 4, 6, 8, 10) if step * decade >= number)
