"""The signal check: are the electrodes good enough to start?"""

import time

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QWidget

from bci_rt.quality.advice import advice, not_eeg_warning
from bci_rt.quality.electrodes.cap_check import GOOD, Quality
from bci_rt.ui.language import decimal, tr
from bci_rt.ui.operator.check.preview import Cap, Preview
from bci_rt.ui.operator.check.scalp import ScalpMap
from bci_rt.ui.operator.fields import scale_choice
from bci_rt.ui.operator.plots import Spectrum, Traces
from bci_rt.ui.signals import Signal
from bci_rt.ui.widgets import Notice, button, card, column, label, row, timer
from bci_rt.ui.wording import in_app_words

_FRAME_MS = 33
_SILENT_S = 1.5
_RATE_TOLERANCE = 0.02


class CheckPage(QWidget):
    back = Signal()
    start = Signal()
    #: The electrodes that the operator has left out.
    excluded = Signal(tuple)

    def __init__(self) -> None:
        super().__init__()
        self._preview: Preview | None = None
        self._cap: Cap | None = None
        self._quality: Quality | None = None
        self._excluded: tuple[str, ...] = ()
        self.scalp, self.verdict, self._rate = ScalpMap(), Notice(), label("", "muted")
        self.impedance = Notice()
        self._traces, self._spectrum = Traces(), Spectrum()
        self.start_button = button(tr("Start session"), self.start.emit, "primary")
        self.scalp.clicked.connect(self._toggle)
        self._frames = timer(self, self._next_frame)

        hint = label(tr("Click an electrode to leave it out of this session."), "muted", wrap=True)
        electrodes = card(tr("Electrodes"), (self.scalp, 1), self.verdict, self.impedance, hint)
        heading = row(
            label(tr("EEG"), "heading"),
            self._rate,
            None,
            self._traces.channels,
            scale_choice(self._traces),
        )
        plots = column(
            (card("", heading, self._traces), 5),
            (card(tr("Spectrum (µV²/Hz)"), self._spectrum), 2),
            spacing=12,
        )
        footer = row(button(tr("Back to set-up"), self.back.emit), None, self.start_button)
        self.setLayout(
            column((row((electrodes, 2), (plots, 3), spacing=12), 1), footer, spacing=12)
        )

    def watch(self, preview: Preview, excluded: tuple[str, ...]) -> None:
        """Show ``preview`` until this page is hidden."""
        self.stop()
        self._preview, self._excluded = preview, excluded
        self._cap = self._quality = None
        self._traces.blank()
        self._draw_quality()
        self._rate.clear()
        self.verdict.say(tr("Connecting…"))
        self._frames.start(_FRAME_MS)

    def stop(self) -> None:
        self._frames.stop()
        if self._preview:
            self._preview.stop()
            self._preview = None

    def hideEvent(self, event: QHideEvent | None) -> None:
        if event and not event.spontaneous():
            self.stop()

    def _next_frame(self) -> None:
        preview = self._preview
        if preview and preview.problem:
            self._doubt(in_app_words(preview.problem))
        elif preview and preview.cap:
            if self._cap is None:
                self._cap = preview.cap
                self._traces.begin(self._cap.contents.labels, self._cap.contents.rate_hz)
                self._draw_quality()
                self.verdict.say(tr("Checking the electrodes…"))
            self._traces.push([preview.chunks.popleft() for _ in range(len(preview.chunks))])
            self._traces.redraw()
            if time.perf_counter() - preview.heard_at > _SILENT_S:
                self._doubt(tr("No samples are arriving. Check the amplifier."))
            elif preview.quality is not self._quality:
                self._quality = preview.quality
                self._draw_quality()

    def _doubt(self, text: str) -> None:
        # Old verdicts must not stand for a signal that is gone.
        self._quality = None
        self._draw_quality()
        self.verdict.say(text, "bad")

    def _draw_quality(self) -> None:
        cap, quality = self._cap, self._quality
        self.scalp.draw(cap, quality.verdicts if quality else (), self._excluded)
        self._spectrum.draw(quality)
        readings = self._preview.impedances if self._preview and quality else {}
        listed = "; ".join(f"{name} {decimal(value, '.4g')}" for name, value in readings.items())
        self.impedance.say(listed and tr("Impedance, in the board's own unit: {list}", list=listed))
        if cap is None or quality is None or self._preview is None:
            return
        used = [
            (name, verdict)
            for name, verdict in zip(cap.contents.labels, quality.verdicts, strict=True)
            if name not in self._excluded
        ]
        faults = {name: verdict for name, verdict in used if verdict != GOOD}
        lines = in_app_words(advice(faults)).splitlines()
        if not quality.like_eeg:
            lines.append(in_app_words(not_eeg_warning()))
        declared, measured = cap.contents.rate_hz, self._preview.measured_rate_hz
        self._rate.setText(rate_text(declared, measured))
        if measured and abs(measured / declared - 1) > _RATE_TOLERANCE:
            lines.append(tr("The sampling rate is not the declared one."))
        good = tr("All {count} electrodes have a good signal.", count=len(used))
        self.verdict.say("\n".join(lines) or good, "warn" if lines else "good")

    def _toggle(self, name: str) -> None:
        if not name.startswith("#"):
            self._excluded = tuple(sorted(set(self._excluded) ^ {name}))
            self._draw_quality()
            self.excluded.emit(self._excluded)


def rate_text(declared_hz: float, measured_hz: float | None) -> str:
    if measured_hz is None:
        return f"{decimal(declared_hz)} Hz"
    return tr("{rate:g} Hz, measured {measured:.1f} Hz", rate=declared_hz, measured=measured_hz)
