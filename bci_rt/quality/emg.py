"""Measuring EMG, and telling a muscle at rest from one that is active."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import Literal

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.quality import limits
from bci_rt.quality.check import band_without_mains

#: "unread" is EMG that is absent, late, flat, or too noisy at rest to show a contraction.
MuscleState = Literal["quiet", "active", "unread"]


class EmgMeter:
    """The RMS of each frame of 100 ms, without mains. Chunk sizes change no result.

    Parameters
    ----------
    scales
        For each channel, what a sample is multiplied by.
    """

    def __init__(self, rate_hz: float, scales: Sequence[float]) -> None:
        low_hz, high_hz = limits.EMG_BAND_HZ
        self._filter = band_without_mains((low_hz, min(high_hz, 0.45 * rate_hz)), 2, rate_hz)
        self._rate_hz, self._length = rate_hz, round(limits.EMG_FRAME_S * rate_hz)
        self._scales = np.array(scales)[:, None]
        self._pieces: list[AnyArray] = []
        self._waiting = 0

    def push(self, chunk: AnyArray) -> list[tuple[float, list[float | None]]]:
        """Take (n_channels, n_samples), which is not copied, and give the frames that it completes.

        Returns
        -------
        list
            For each frame, the seconds from its end to the chunk's end, and each channel's RMS.
            That is None where the channel is flat or has an invalid sample.
        """
        self._pieces.append(chunk)
        self._waiting += chunk.shape[1]
        if self._waiting < self._length:
            return []
        samples, frames = np.hstack(self._pieces), []
        while samples.shape[1] >= self._length:
            frame, samples = samples[:, : self._length], samples[:, self._length :]
            frames.append((samples.shape[1] / self._rate_hz, self._levels(frame)))
        self._pieces, self._waiting = [samples], samples.shape[1]
        return frames

    def restart(self) -> None:
        """Say that the next samples do not follow on from the last."""
        self._filter.reset()
        self._pieces, self._waiting = [], 0

    def _levels(self, frame: AnyArray) -> list[float | None]:
        with np.errstate(all="ignore"):
            scaled = frame * self._scales
            rms = np.sqrt(np.mean(self._filter(scaled) ** 2, axis=1))
            usable = np.isfinite(rms) & (np.ptp(scaled, axis=1) > 0)
            # An invalid sample would stay in the filter for ever.
            for row in np.flatnonzero(~np.isfinite(rms)):
                self._filter.settle_row(int(row), scaled[row, -1])
        # Rounded, so that the log holds exactly what the engine saw.
        return [float(f"{x:.4g}") if ok else None for x, ok in zip(rms, usable, strict=True)]


class Muscle:
    """One channel's frames, held against the median of its recent rest.

    Parameters
    ----------
    factor
        Activity is a frame with this many times the resting level.
    in_microvolts
        Whether the unit is known, so that a resting level can be too low or too high.
    """

    def __init__(self, factor: float, *, in_microvolts: bool) -> None:
        self._factor = factor
        usable_uv = limits.EMG_REST_RANGE_UV if in_microvolts else (0.0, math.inf)
        self._lowest, self._highest = usable_uv
        self._rest: deque[float] = deque(maxlen=round(limits.EMG_REST_S / limits.EMG_FRAME_S))
        #: The resting RMS; None until there has been enough rest.
        self.rest_level: float | None = None

    def add_rest(self, level: float) -> None:
        self._rest.append(level)
        if self.rest_level is None:
            self.fit_rest()

    def fit_rest(self) -> None:
        if len(self._rest) >= limits.EMG_LEAST_REST_FRAMES:
            self.rest_level = median(self._rest)

    def state_of(self, level: float | None) -> MuscleState:
        """What a frame with this RMS shows. With no resting level yet, nothing is active."""
        rest = self.rest_level
        if not level or level < self._lowest or (rest and rest > self._highest):
            return "unread"
        if rest and level < limits.EMG_FAINT_SHARE * rest:
            return "unread"
        return "active" if rest and level > self._factor * rest else "quiet"
