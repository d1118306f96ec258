"""Spatial filters for blinks and sideways glances, learnt from a baseline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.montage import Place
from bci_rt.dsp.mains import deaf_to_mains

#: The eyes' share of a channel falls off over this distance from the forehead, in metres.
_FOREHEAD, _REACH_M = np.array([0.0, 0.088, 0.0]), 0.06
_BLINK_S, _AROUND_S, _LAG_S = 0.3, 0.8, 0.05
#: In standard deviations of the blink-free signal: what is learnt from, and what is a blink.
_CLEAR, _DETECTED = 4.0, 3.3
#: Nor is anything a blink that is under this share of the person's own, or under these µV.
_LEAST_SHARE, _LEAST_UV = 0.15, 4.0
#: Where the baseline showed no blink, only a larger bump is taken for one.
_UNSEEN = 1.5
_SHRINKAGE = 0.02
#: Blinks must show in this many windows, which takes two of them, and in this share of all.
_LEAST_WINDOWS, _LEAST_OF_ALL = 6, 0.01
_ROUNDS = 3


def bumps(n_samples: int, rate_hz: float) -> FloatArray:
    """A kernel, (n_samples, n_lags): the height of a blink-shaped bump at each lag in a window."""
    lags = np.arange(_LAG_S, max(n_samples / rate_hz - 2.5 * _LAG_S, 1.5 * _LAG_S), _LAG_S)
    t = (np.arange(n_samples) - n_samples + 1)[:, None] / rate_hz + lags

    def mean_over(seconds: float) -> FloatArray:
        weights = np.cos(np.pi * t / seconds) ** 2 * (np.abs(t) < seconds / 2)
        return weights / weights.sum(axis=0)

    return deaf_to_mains(mean_over(_BLINK_S) - mean_over(_AROUND_S), rate_hz)


class EyeFilter(NamedTuple):
    #: Weights that give the blink's height at the electrode where it is largest.
    detector: FloatArray
    threshold_uv: float
    #: The matrix that takes the eyes out of a channel weighting; None if no blink was seen.
    remover: FloatArray | None


class Eyes:
    """What this person's eyes add to this cap.

    A guess from the electrodes' places finds the baseline's blinks. It uses differences alone, so
    the reference does not matter. Their mean is the pattern for a minimum-variance filter.
    """

    def __init__(
        self,
        heights: FloatArray,
        places: Sequence[Place | None],
        usable: BoolArray,
        spared: FloatArray,
    ) -> None:
        """``heights`` are `bumps` of a baseline, (n_windows, n_channels, n_lags).

        The filters ignore the patterns ``spared``, (n_patterns, n_channels), as far as they can.
        """
        self._heights, self._spared = heights, spared
        self._usable = usable & np.array([place is not None for place in places])
        at = np.array([place or (0.0, 0.0, 0.0) for place in places])
        forward = np.exp(-np.linalg.norm(at - _FOREHEAD, axis=1) / _REACH_M) * self._usable
        self._noise = np.eye(len(places))
        self._patterns: list[FloatArray] = []
        self._guess, self._size_uv = forward / max(forward.max(), 1e-9), 0.0
        if not self._spans(self._usable):
            return
        blink = self._learn(self._guess, signed=True)
        if blink is not None:
            self._patterns = [blink]
            sideways = at[:, 0] * np.exp(at[:, 1] / _REACH_M) * self._usable
            noise, size_uv = self._noise, self._size_uv
            if min(sideways.max(), -sideways.min()) > 0.01:
                glance = self._learn(sideways / np.abs(sideways).max(), signed=False)
                if glance is not None and abs(_cosine(glance, blink)) < 0.7:
                    self._patterns.append(glance)
            self._noise, self._size_uv = noise, size_uv

    def filter(self, sound: BoolArray) -> EyeFilter | None:
        """The filter over the ``sound`` channels, or None if they cannot tell front from back."""
        used = self._usable & sound
        if not self._spans(used):
            return None
        patterns = np.array(self._patterns or [self._guess])
        detector = self._solve(patterns[:1], used, any_reference=not self._patterns)[0]
        spread = _spread(detector @ self._heights)
        threshold, remover = _UNSEEN * max(_DETECTED * spread, _LEAST_UV), None
        if self._patterns:
            threshold = max(_DETECTED * spread, _LEAST_SHARE * self._size_uv, _LEAST_UV)
            remover = np.eye(len(used)) - self._solve(patterns, used).T @ patterns
        return EyeFilter(detector, threshold, remover)

    def _spans(self, used: BoolArray) -> bool:
        return bool(used.sum() > 1 and np.ptp(self._guess[used]) > 0.3 and len(self._heights) > 2)

    def _learn(self, guess: FloatArray, *, signed: bool) -> FloatArray | None:
        heights, used = self._heights, self._usable
        weights = (guess - guess[used].mean()) * used
        weights, pattern = weights / (weights @ guess), None
        for _ in range(_ROUNDS):
            trace = weights @ heights
            limit = max(_CLEAR * _spread(trace), 2 * _LEAST_UV)
            largest = np.abs(trace).max(axis=1)
            calm = heights[largest <= max(0.8 * limit, np.quantile(largest, 0.2))]
            self._noise = np.einsum("wcl,wdl->cd", calm, calm, optimize=True) / calm[:, 0].size
            lag = (trace if signed else np.abs(trace)).argmax(axis=1)
            peak = trace[np.arange(len(trace)), lag]
            size = peak if signed else np.abs(peak)
            found = size > limit
            if found.sum() < max(_LEAST_WINDOWS, _LEAST_OF_ALL * len(trace)):
                pattern = None
                weights = self._solve(guess[None], used, any_reference=True)[0]
                continue
            found &= size >= np.median(size[found])
            pattern = np.median(heights[found, :, lag[found]] / peak[found, None], axis=0) * used
            self._size_uv = float(np.median(size[found]) * np.abs(pattern).max())
            pattern /= np.abs(pattern).max()
            weights = self._solve(pattern[None], used)[0]
        if pattern is None:
            self._size_uv = 0.0
        return pattern

    def _solve(
        self, patterns: FloatArray, used: BoolArray, *, any_reference: bool = False
    ) -> FloatArray:
        """For each pattern, the quietest weights that give it whole and none of the others."""
        noise = self._noise[np.ix_(used, used)]
        level = np.trace(noise) / len(noise) + 1e-9
        spared = self._spared[:, used]
        noise = noise + level * (_SHRINKAGE * np.eye(len(noise)) + spared.T @ spared)
        wanted = patterns[:, used]
        scaled = np.linalg.solve(noise + 1e3 * level * any_reference, wanted.T)
        weights = np.zeros(patterns.shape)
        weights[:, used] = np.linalg.pinv(wanted @ scaled, rcond=1e-6) @ scaled.T
        return weights


def _spread(trace: FloatArray) -> float:
    """The standard deviation from the lowest quarter, which even constant blinking leaves."""
    return float(np.quantile(np.abs(trace), 0.25)) / 0.3186


def _cosine(a: FloatArray, b: FloatArray) -> float:
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))
