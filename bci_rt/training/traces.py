"""Recordings as the imagery decoder sees them: one window of filtered signal a tick."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.decoding.filter_bank import FilterBank
from bci_rt.decoding.imagery import Filters, window_power
from bci_rt.decoding.level import LOUD
from bci_rt.training.channels import tick_blocks
from bci_rt.training.periods import Windows
from bci_rt.training.progress import Progress

_DRIFT_HZ = 0.5


@dataclass(frozen=True)
class Traces:
    """The ticks that have a window."""

    windows: Windows
    #: Each is (n_bands + 1, n_channels, length). The extra, last band is for the patterns.
    signals: list[FloatArray]
    #: The samples in a window, and their rate.
    n: int
    rate_hz: float
    #: Whether no channel was flat.
    whole: BoolArray
    power: FloatArray

    def clean(self) -> BoolArray:
        """The windows that are fit to train on."""
        clean = self.whole.copy()
        for recording in np.unique(self.windows.recording):
            here = self.windows.recording == recording
            clean[here] &= self.power[here] <= LOUD * np.median(self.power[here])
        return clean

    def artifact_notes(self, labelled: BoolArray) -> list[str]:
        """Says how many of the ``labelled`` windows are not `clean`, if any."""
        if not (left_out := int((labelled & ~self.clean()).sum())):
            return []
        return [
            _(
                "{left_out} of {count} windows held artifacts, and were not fitted.",
                left_out=left_out,
                count=labelled.sum(),
            )
        ]


def trace(
    recordings: Sequence[Recording],
    labels: Sequence[str],
    filters: Filters,
    *,
    reach: int,
    window_s: float,
    tick_s: float,
    progress: Progress,
) -> Traces:
    """Run the recordings through the filter bank of the live decoder, tick by tick."""
    rate_hz = recordings[0].rate_hz
    slow_hz, n = rate_hz / filters.thinning, filters.window_samples(window_s, rate_hz)
    everything = butter(2, _DRIFT_HZ, "high", fs=slow_hz, output="sos")
    filters = filters.model_copy(update={"bands": (*filters.bands, everything)})
    ticks, signals = [], []
    for i, recording in enumerate(progress.over(recordings)):
        bank = filters.start(len(labels), rate_hz, window_s, reach)
        found, kept = _run(bank, recording, labels, tick_s)
        ticks += [(i, end_s, whole) for end_s, whole in found]
        signals += kept
    index, end_s, whole = np.array(ticks, dtype=np.float64).reshape(-1, 3).T
    power = np.array([window_power(signal, n) for signal in signals])
    windows = Windows(index.astype(np.int64), end_s, window_s)
    return Traces(windows, signals, n, slow_hz, whole.astype(bool), power)


def _run(
    bank: FilterBank, recording: Recording, labels: Sequence[str], tick_s: float
) -> tuple[list[tuple[float, bool]], list[FloatArray]]:
    """Windows overlap, so they are kept as views of one array that holds each sample once."""
    ticks, pieces, follows = [], [], False
    for block in tick_blocks(recording, labels, tick_s):
        if block.holds_gap:
            bank.restart()
        bands = bank.push(block.samples_uv)
        if bands is not None:
            length = bands.shape[2]
            new = min(bank.fresh, length) if follows and not block.holds_gap else length
            pieces.append(bands[..., length - new :].copy())
            ticks.append((block.end_s, bank.whole))
        follows = bands is not None
    if not pieces:
        return [], []
    joined, length = np.concatenate(pieces, axis=2), pieces[0].shape[2]
    ends = np.cumsum([piece.shape[2] for piece in pieces])
    return ticks, [joined[..., end - length : end] for end in ends]
