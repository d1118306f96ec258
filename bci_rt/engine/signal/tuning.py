"""Fitting the measures to the person, and taking the baseline's values again with them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray, IntArray
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.dsp.background import find_peak, own_density
from bci_rt.engine.signal.measures import Measure
from bci_rt.protocol.named_signal import Signal

#: Windows overlap, so this many of them say all that a baseline can.
_MOST_WINDOWS = 240
_MOST_VALUES = 20_000_000


class Tape:
    """The filtered channels behind each kept tick of the baseline."""

    def __init__(self, most_ticks: int) -> None:
        self._pieces: deque[AnyArray] = deque(maxlen=most_ticks)
        self._values = 0

    def add(self, new_uv: FloatArray) -> None:
        """Take what a tick's window holds that the last kept one's did not."""
        if len(self._pieces) == self._pieces.maxlen:
            self._values -= self._pieces[0].size
        self._pieces.append(new_uv.astype(np.float32))
        self._values += new_uv.size
        for i in range(len(self._pieces) if self._values > _MOST_VALUES else 0):
            if self._values > 0.9 * _MOST_VALUES:
                self._values -= self._pieces[i].size
                self._pieces[i] = self._pieces[i][:, :0].copy()

    def clear(self) -> None:
        self._pieces.clear()
        self._values = 0

    def play(self, mix: FloatArray) -> "Sites":
        ends = np.cumsum([piece.shape[1] for piece in self._pieces])
        return Sites(np.hstack([mix @ piece for piece in self._pieces]), ends)


class Sites:
    """The baseline's signal at each site, and where each kept tick ends in it."""

    def __init__(self, signal_uv: FloatArray, ends: IntArray) -> None:
        self._signal_uv, self._ends = signal_uv, ends

    def windows(self, measure: Measure, wanted: BoolArray) -> tuple[IntArray, list[FloatArray]]:
        """Some of the ``wanted`` ticks, and their windows. Any first few are spread over all."""
        ticks = np.flatnonzero(wanted & (self._ends >= measure.length))
        ticks = ticks[np.argsort(np.arange(len(ticks)) * 0.618034 % 1)]
        ticks = ticks[: _MOST_WINDOWS if measure.windowed else None]
        signal = self._signal_uv[measure.rows]
        return ticks, [signal[:, end - measure.length : end] for end in self._ends[ticks]]


def is_personal(measure: Measure) -> bool:
    return measure.fits or measure.signal.usual_peak is not None


def tune(
    measures: Sequence[Measure], sites: Sites, clean: BoolArray, tick_s: float, rate_hz: float
) -> tuple[list[Measure], list[Event], list[str]]:
    """The measures for this person, what was found, and what the operator should be told."""
    tuned, events, remarks = list(measures), [], []
    for i, measure in enumerate(measures):
        if not is_personal(measure):
            continue
        signal, windows = measure.signal, sites.windows(measure, clean)[1][:_MOST_WINDOWS]
        seconds = min(clean.sum() * tick_s, len(windows) * signal.window / 2)
        peak_hz = density = None
        if windows and measure.fits:
            density = own_density(np.vstack(windows), seconds, rate_hz, measure.sos)
        if windows and signal.usual_peak:
            peak_hz = find_peak(np.vstack(windows), seconds, signal.peak_band, rate_hz, measure.sos)
        if peak_hz:
            events.append(Event(0, 0, "peak", {"signal": measure.name, "value": peak_hz}))
        elif signal.usual_peak:
            events.append(Event(0, 0, "no_peak", {"signal": measure.name}))
            remarks.append(_no_peak(measure.name, signal))
        if peak_hz or density:
            tuned[i] = measure.tuned(peak_hz - (signal.usual_peak or 0) if peak_hz else 0, density)
    return tuned, events, remarks


def as_trained(signals: dict[str, Signal], events: Sequence[Event]) -> dict[str, Signal]:
    """``signals``, with each personal band where the session's peak put it."""
    moved = dict(signals)
    for event in (event for event in events if event.name == "peak"):
        signal = signals.get(name := str(event.fields.get("signal")))
        if signal and signal.band and signal.usual_peak:
            shift = float(event.fields["value"]) - signal.usual_peak
            band = tuple(round(edge + shift, 6) for edge in signal.band)
            moved[name] = signal.model_copy(update={"band": band, "usual_peak": None})
    return moved


def _no_peak(name: str, signal: Signal) -> str:
    assert signal.band
    return _(
        'The opening rest showed no clear peak in {low:g}–{high:g} Hz, so "{name}" '
        "keeps its usual band, {band_low:g}–{band_high:g} Hz.",
        low=signal.peak_band[0],
        high=signal.peak_band[1],
        name=name,
        band_low=signal.band[0],
        band_high=signal.band[1],
    )
