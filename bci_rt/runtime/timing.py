"""How long a session's ticks took, and how late its feedback was, part by part."""

from array import array

import numpy as np
from scipy.signal import sosfreqz

from bci_rt.dsp.filters import band_pass
from bci_rt.dsp.kernels import group_delay_s
from bci_rt.engine.signal.measures import Measure
from bci_rt.protocol.schema import Protocol
from bci_rt.protocol.screen import SWELL_S, glide_s


class Timing:
    """Times are gathered in seconds and reported in milliseconds."""

    def __init__(self) -> None:
        #: From a tick's last sample leaving the source until the tick was published.
        self.compute = array("f")
        #: From a new step leaving the loop until the participant's window had painted it.
        self.display = array("f")
        self.late_ticks = 0

    def summary(self, measured_rate_hz: float | None) -> dict[str, float | None]:
        return {
            "ticks": len(self.compute),
            "late_ticks": self.late_ticks,
            "compute_ms_median": _percentile_ms(self.compute, 50),
            "compute_ms_p99": _percentile_ms(self.compute, 99),
            "compute_ms_max": _percentile_ms(self.compute, 100),
            "measured_rate_hz": measured_rate_hz,
        }

    def delays(
        self, protocol: Protocol, rate_hz: float, model_window_s: float | None
    ) -> dict[str, float | None]:
        """Empty for a protocol that gives no feedback. A part that was not measured is None."""
        if signal := next(iter(protocol.all_signals.values()), None):
            filter_s = _filter_delay_s(
                protocol, sum(signal.band or protocol.filter.band) / 2, rate_hz
            )
            window_s = signal.window / 2
            if signal.band and signal.estimator == "envelope":
                kernel = Measure("", signal, protocol, rate_hz, signal.electrodes).kernels[0]
                window_s = group_delay_s(kernel, signal.band, rate_hz)
            filter_ms = 1e3 * filter_s
        elif model_window_s:
            window_s, filter_ms = model_window_s / 2, None
        else:
            return {}
        parts = {
            "filter_ms": filter_ms,
            "window_ms": 1e3 * window_s,
            "hold_ms": 1e3 * protocol.tick / 2,
            "compute_ms": _percentile_ms(self.compute, 50),
            "display_ms": _percentile_ms(self.display, 50),
        }
        if self.display and protocol.blocks:
            parts["glide_ms"] = 1e3 * _scene_delay_s(protocol)
        parts["total_ms"] = sum(part or 0 for part in parts.values())
        return {name: part and round(part, 3) for name, part in parts.items()}


def trigger_summary(delays: "array[float]", asked: int) -> dict[str, float | None]:
    """The keys that a trigger box adds to `Timing.summary`. ``delays`` are in seconds."""
    return {
        "triggers": len(delays),
        "triggers_lost": asked - len(delays),
        "trigger_ms_median": _percentile_ms(delays, 50),
        "trigger_ms_max": _percentile_ms(delays, 100),
    }


def _scene_delay_s(protocol: Protocol) -> float:
    if protocol.feedback.scene == "media":
        return SWELL_S
    # A lab's own scene is shown one frame after it was asked for.
    return glide_s(protocol.tick) + (1 / 60 if protocol.feedback.scene == "plugin" else 0)


def _percentile_ms(seconds: "array[float]", percent: float) -> float | None:
    return round(1e3 * float(np.percentile(seconds, percent)), 3) if seconds else None


def _filter_delay_s(protocol: Protocol, at_hz: float, rate_hz: float) -> float:
    sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
    step_hz = 1e-3
    _, (here, above) = sosfreqz(sos, [at_hz, at_hz + step_hz], fs=rate_hz)
    return float(np.angle(here / above) / (2 * np.pi * step_hz))
