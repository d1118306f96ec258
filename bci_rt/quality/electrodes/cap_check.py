"""What the sessions' judge of electrodes makes of a cap before one starts, and its spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, Literal, Protocol

import numpy as np
from scipy.signal import welch

from bci_rt.core.arrays import FloatArray
from bci_rt.core.limits import MAX_UV
from bci_rt.core.montage import canonical, place
from bci_rt.dsp.ring import RingBuffer
from bci_rt.quality.electrodes.calibration import CalibrationSignal
from bci_rt.quality.electrodes.judge import ElectrodeJudge
from bci_rt.quality.electrodes.stats import neighbours_of
from bci_rt.quality.limits import NAMED_WITHIN_S
from bci_rt.quality.verdict import Fault

GOOD: Final = "good"
_SPECTRUM_S = 4.0


@dataclass(frozen=True)
class Quality:
    #: For each channel, `GOOD` or its fault.
    verdicts: tuple[Fault | Literal["good"], ...]
    like_eeg: bool
    frequencies_hz: FloatArray
    #: µV²/Hz, (n_channels, n_frequencies).
    density: FloatArray


class Calibrated(Protocol):
    """The part of a model that says how its electrodes read."""

    @property
    def eeg_channels(self) -> tuple[str, ...]: ...
    @property
    def signal(self) -> CalibrationSignal | None: ...


class CapCheck:
    """Judges every electrode as EEG, and a model's own against its calibration too."""

    def __init__(
        self,
        labels: Sequence[str],
        rate_hz: float,
        reference: str | None = None,
        model: Calibrated | None = None,
    ) -> None:
        self._n, self._rate_hz = len(labels), rate_hz
        reference_label = canonical(reference) if reference else None
        live = [row for row, label in enumerate(labels) if label != reference_label] or [0]
        places = [place(labels[row]) for row in live]
        neighbours = neighbours_of([labels[row] for row in live], places)
        self._judges = [(live, ElectrodeJudge(places, neighbours, rate_hz, "recording"))]
        if model and model.signal and set(model.eeg_channels) <= set(labels):
            neighbours, then = model.signal.unpacked()
            rows = [labels.index(label) for label in model.eeg_channels]
            places = [place(label) for label in model.eeg_channels]
            signature = model.signal.signature
            judge = ElectrodeJudge(places, neighbours, rate_hz, "device", then, None, signature)
            self._judges.append((rows, judge))
        self._recent = RingBuffer(self._n, max(round(_SPECTRUM_S * rate_hz), 2))

    def push(self, chunk_uv: FloatArray) -> None:
        self._recent.push(np.where(np.abs(chunk_uv) < MAX_UV, chunk_uv, 0.0))
        for rows, judge in self._judges:
            judge.update(chunk_uv[rows])
            # The cap is still being fitted, so how it was a moment ago is no standard.
            judge.clear_baseline()

    def quality(self) -> Quality | None:
        """None until a fault would have been named."""
        if self._recent.filled < max((NAMED_WITHIN_S + 0.25) * self._rate_hz, 2):
            return None
        verdicts: list[Fault | Literal["good"]] = [GOOD] * self._n
        for rows, judge in self._judges[::-1]:
            for row, cause in (judge.worth_mending() | judge.faults).items():
                verdicts[rows[row]] = cause
        frequencies, density = welch(
            self._recent.last(self._recent.filled),
            self._rate_hz,
            nperseg=max(round(self._rate_hz), 2),
            detrend="linear",
            average="median",
        )
        return Quality(tuple(verdicts), self._judges[0][1].like_eeg, frequencies, density)
