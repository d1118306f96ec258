"""The blink and muscle gate."""

from collections.abc import Sequence
from operator import gt

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.dsp.kernels import periodogram
from bci_rt.protocol.schema import Protocol

#: Keeps a nearly noiseless baseline from setting a threshold that anything would cross.
_LEAST_THRESHOLD_UV2 = 0.5
# The envelope answers sooner than the gate's window does, so a blink would be rewarded before it
# was caught. A second, short window closes that gap; it is noisier, and so needs more to trip.
_QUICK_WINDOW_S = 0.3
_QUICK_FACTOR = 4.0


class ArtifactGate:
    """Compares band powers, channel by channel, with multiples of their baseline medians."""

    def __init__(self, protocol: Protocol, rate_hz: float, labels: Sequence[str]) -> None:
        gate = protocol.gate
        windows = [(gate.window, 1.0)]
        if protocol.feature and protocol.feature.estimator == "envelope":
            windows.append((_QUICK_WINDOW_S, _QUICK_FACTOR))
        checks = [
            (name, periodogram(band, round(seconds * rate_hz), rate_hz), factor * more)
            for seconds, more in windows
            for name, band, factor in (
                ("blink", gate.blink_band, gate.blink_factor),
                ("muscle", gate.muscle_band, gate.muscle_factor),
            )
        ]
        self.kernels = [kernel for _, kernel, _ in checks]
        self._factors = [factor for _ in labels for _, _, factor in checks]
        self._reasons = [f"{name} {label}" for label in labels for name, _, _ in checks]
        self._thresholds: list[float] = []

    def __call__(self, powers: list[float]) -> str:
        """Why the gate is shut, or "". ``powers`` holds each channel's kernels in turn."""
        over = list(map(gt, powers, self._thresholds))
        return self._reasons[over.index(True)] if True in over else ""

    def passed_by(self, baseline: FloatArray) -> BoolArray:
        """Which rows of ``baseline``, (n_ticks, n_powers), lie under its own thresholds."""
        return np.asarray((baseline <= self._thresholds_for(baseline)).all(axis=1))

    def calibrate(self, baseline: FloatArray) -> None:
        self._thresholds = self._thresholds_for(baseline).tolist()

    def _thresholds_for(self, baseline: FloatArray) -> FloatArray:
        return np.maximum(np.median(baseline, axis=0) * self._factors, _LEAST_THRESHOLD_UV2)
