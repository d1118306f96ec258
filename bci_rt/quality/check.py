"""What the checks of a window of signal have in common."""

from collections.abc import Sequence
from typing import Any, Protocol, Self

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.dsp.filters import CausalFilter
from bci_rt.dsp.mains import mains_frequencies
from bci_rt.dsp.ring import RingBuffer
from bci_rt.quality import limits
from bci_rt.quality.verdict import Verdict


class Check(Protocol):
    """Measuring is apart from judging, so that a baseline can be judged by its own limits."""

    def measure(self, block_uv: FloatArray, score: float | None) -> Any:
        """Take the next samples, (n_channels, n_samples), and the decoder's score at their end."""

    def judge(self, measured: Any) -> Verdict | None:
        """What is wrong with a tick that `measure` gave this for, if anything is."""

    def fitted(self, baseline: Sequence[Any]) -> Self | None:
        """A copy with limits from what the baseline's ticks measured; None if it is not needed."""

    def restart(self) -> None:
        """Say that the next block does not follow on from the last."""


def allowance(baseline_s: float) -> float:
    """The factor by which a limit is raised, if it was set from only ``baseline_s`` of signal."""
    return 1 + limits.BASELINE_ALLOWANCE_S / max(baseline_s, 1)


def middle(values: FloatArray, axis: int = -1) -> FloatArray:
    """The upper median, which costs a tenth of `numpy.median` on arrays this small."""
    return np.sort(values, axis).take(values.shape[axis] // 2, axis)


def floored(powers: FloatArray) -> FloatArray:
    """A covariance's eigenvalues, with none far under the median one.

    An average reference or a removed component leaves a pattern with no power. A filter would lean
    on that pattern, and take the least change in it for noise. Nothing is known of what is usual
    there, so it counts as the median one.
    """
    median = middle(powers)
    empty = powers < limits.EMPTY_PATTERN_SHARE * median
    return np.where(empty, median, np.maximum(powers, limits.LEAST_PATTERN_SHARE * median))


def typical_mean(covariances: FloatArray) -> FloatArray:
    """The mean of (n_windows, n, n), in which no window weighs more than the median one."""
    powers = np.trace(covariances, axis1=1, axis2=2) + 1e-12
    return np.tensordot(np.minimum(np.median(powers) / powers, 1), covariances, 1) / len(powers)


def typical_covariance(terms: FloatArray) -> FloatArray:
    """The `typical_mean` of the covariances of (n_windows, n_channels, n_terms)."""
    return typical_mean(terms @ terms.mT)


def band_without_mains(band_hz: tuple[float, float], order: int, rate_hz: float) -> CausalFilter:
    """A Butterworth band-pass, with a notch wherever 50 or 60 Hz shows at this rate."""
    mains = (hz for hz in mains_frequencies(rate_hz) if hz < 0.49 * rate_hz)
    notches = [tf2sos(*iirnotch(hz, hz / 6, rate_hz)) for hz in mains]
    band_pass = butter(order, band_hz, "band", fs=rate_hz, output="sos")
    return CausalFilter(np.vstack([band_pass, *notches]))


class LocalWindow:
    """The last window of one band without mains: each channel as recorded, and less its neighbours.

    An electrode's own noise stands out in the second.

    Parameters
    ----------
    neighbours : (n_channels, n_neighbours)
        Each channel's nearest, by row.
    length
        The window, in samples.
    """

    def __init__(
        self,
        band_hz: tuple[float, float],
        order: int,
        neighbours: IntArray,
        rate_hz: float,
        length: int,
    ) -> None:
        self._filter = band_without_mains(band_hz, order, rate_hz)
        n, nearest = len(neighbours), neighbours[:, : limits.LOCAL_NEIGHBOURS]
        local = np.eye(n)
        if n > 1:
            np.put_along_axis(local, nearest, -1 / nearest.shape[1], axis=1)
        self._views, self._length = np.vstack([np.eye(n), local]), length
        self._ring = RingBuffer(2 * n, length)

    def push(self, block_uv: FloatArray) -> FloatArray:
        """Take (n_channels, n_samples), and give a view of (2 × n_channels, length)."""
        self._ring.push(self._views @ self._filter(block_uv))
        return self._ring.last(self._length)

    def restart(self) -> None:
        self._filter.reset()
        self._ring.clear()
