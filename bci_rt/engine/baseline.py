"""The opening rest's readings, and whether enough of them are clean."""

from collections import Counter

import numpy as np

from bci_rt.core.arrays import BoolArray
from bci_rt.core.recording import Event
from bci_rt.engine.gate import ArtifactGate
from bci_rt.engine.signal_path import Reading

_LEAST_TICKS = 3
_REMEDIES = {
    "flat": "Check that electrode, or leave it out with the exclude setting",
    "invalid": "Check that channel, or leave it out with the exclude setting",
    "amplitude": "Check that electrode and the source's --unit, ask the participant to sit still",
    "gap": "Check the amplifier's link and battery",
    "late": "Close other programs",
    "rate": "Check the amplifier's sampling rate, or give it with --rate",
}


class BaselineReadings:
    def __init__(self, gate: ArtifactGate | None, min_clean: float) -> None:
        self._gate = gate
        self._min_clean = min_clean
        self._usable: list[Reading] = []
        self._times: list[float] = []
        self._spoilt: Counter[str] = Counter()

    def add(self, reading: Reading, time: float) -> None:
        if reading.status == "ok":
            self._usable.append(reading)
            self._times.append(time)
        elif reading.status != "warming":
            self._spoilt[reading.reason or reading.status] += 1

    def shortfall(self) -> str:
        """Why thresholds cannot be set from the readings so far, or ""."""
        clean, total = int(self._clean().sum()), len(self._usable) + self._spoilt.total()
        if clean >= max(self._min_clean * total, _LEAST_TICKS):
            return ""
        cause = self._spoilt.most_common(1)[0][0] if self._spoilt else ""
        remedy = _REMEDIES.get(cause.partition(" ")[0], "Use a longer baseline.seconds")
        commonest = f'; the commonest cause was "{cause}"' if cause else ""
        return (
            f"The baseline had too little clean signal: {clean} of {total} ticks{commonest}.\n"
            f"{remedy}, and start a new session."
        )

    def calibrate(self) -> list[float]:
        """Set the gate's thresholds, and give the clean values that feedback is scaled to."""
        if self._gate:
            self._gate.calibrate(np.array([r.gate_powers for r in self._usable]))
        pairs = zip(self._usable, self._clean(), strict=True)
        return [r.drive for r, clean in pairs if clean and r.drive is not None]

    def artifacts(self, tick_s: float) -> list[Event]:
        """The runs of ticks that passed as "ok" only because there were no thresholds yet."""
        runs: list[list[float]] = []
        for time, clean in zip(self._times, self._clean(), strict=True):
            if not clean and runs and time - runs[-1][1] < 1.5 * tick_s:
                runs[-1][1] = time
            elif not clean:
                runs.append([time, time])
        # Half a tick to spare at each end, so that no rounding moves a tick in or out.
        return [Event(a - tick_s / 2, b - a + tick_s, "baseline_artifact") for a, b in runs]

    def _clean(self) -> BoolArray:
        if not (self._gate and self._usable):
            return np.ones(len(self._usable), dtype=bool)
        return self._gate.passed_by(np.array([r.gate_powers for r in self._usable]))
