"""The one finder of blinks and sideways glances: spatial filters, learnt from the person's own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.montage import Place
from bci_rt.dsp.mains import deaf_to_mains
from bci_rt.quality import limits

_SHRINKAGE = 0.02
_ROUNDS = 3
#: The lowest quarter of a normal variable's absolute values ends at this many standard deviations.
_QUARTILE_SD = 0.3186


def bump_kernel(n_samples: int, rate_hz: float) -> FloatArray:
    """A kernel, (n_samples, n_lags): the height of a blink-shaped bump at each lag in a window."""
    lag_s = limits.BLINK_LAG_S
    lags = np.arange(lag_s, max(n_samples / rate_hz - 2.5 * lag_s, 1.5 * lag_s), lag_s)
    t = (np.arange(n_samples) - n_samples + 1)[:, None] / rate_hz + lags
    # A bump that the window's edge cuts short would read the strong alpha of closed eyes.
    turns = np.outer(np.arange(n_samples) / rate_hz, np.arange(*limits.ALPHA_HZ, 0.25))
    waves, kernel = np.exp(2j * np.pi * turns).view(float), bump(t)
    damped = waves.T @ waves + 0.1 * n_samples * np.eye(waves.shape[1])
    return deaf_to_mains(kernel - waves @ np.linalg.solve(damped, waves.T @ kernel), rate_hz)


def bump(t: FloatArray) -> FloatArray:
    """Weights along axis 0 that give a blink's height, for samples ``t`` seconds from its peak."""

    def mean_over(seconds: float) -> FloatArray:
        weights = np.cos(np.pi * t / seconds) ** 2 * (np.abs(t) < seconds / 2)
        return weights / weights.sum(axis=0)

    return mean_over(limits.BLINK_S) - mean_over(limits.BLINK_SURROUND_S)


def nearness_to_eyes(places: Sequence[Place | None]) -> FloatArray:
    """Roughly each electrode's share of a blink, (n_channels,); 0 for one with no known place."""
    at = np.array([place or (np.inf,) * 3 for place in places])
    return np.exp(-np.linalg.norm(at - limits.FOREHEAD_M, axis=1) / limits.EYE_REACH_M)


class EyeFilter(NamedTuple):
    #: Weights, (n_channels,), that give a blink's height at the electrode where it is largest.
    detector: FloatArray
    threshold_uv: float
    #: The matrix that takes the eyes out of a channel weighting; None if no blink was seen.
    remover: FloatArray | None


class EyeModel:
    """What one person's eyes add to one cap.

    A guess from the electrodes' places finds the clearest blinks. It uses differences alone, so the
    reference does not matter. Their median is the pattern for a minimum-variance filter.

    Parameters
    ----------
    heights_uv : (n_windows, n_channels, n_lags)
        Windows of signal times `bump_kernel`.
    places : (n_channels,)
    usable : (n_channels,)
    spared : (n_patterns, n_channels)
        Patterns that the filters ignore as far as they can, such as that of a trained rhythm.
    """

    def __init__(
        self,
        heights_uv: FloatArray,
        places: Sequence[Place | None],
        usable: BoolArray,
        spared: FloatArray | None = None,
    ) -> None:
        self._heights = heights_uv
        self._spared = np.empty((0, len(places))) if spared is None else spared
        self._usable = usable & np.array([place is not None for place in places])
        forward = nearness_to_eyes(places) * self._usable
        self._noise = np.eye(len(places))
        #: Each electrode's share of a blink and of a glance, as far as those were seen.
        self.patterns: list[FloatArray] = []
        #: The height of the person's larger blinks, at the electrode where they are largest.
        self.size_uv = 0.0
        self._guess = forward / max(forward.max(), 1e-9)
        if not self._spans(self._usable):
            return
        blink = self._learn(self._guess, signed=True)
        if blink is not None:
            self.patterns = [blink]
            at = np.array([place or (0.0, 0.0, 0.0) for place in places])
            sideways = at[:, 0] * np.exp(at[:, 1] / limits.EYE_REACH_M) * self._usable
            noise, size_uv = self._noise, self.size_uv
            if min(sideways.max(), -sideways.min()) > 0.01:
                glance = self._learn(sideways / np.abs(sideways).max(), signed=False)
                if glance is not None and abs(_cosine(glance, blink)) < limits.GLANCE_LIKENESS:
                    self.patterns.append(glance)
            self._noise, self.size_uv = noise, size_uv

    @property
    def saw_blinks(self) -> bool:
        """Whether what was learnt is large enough for a blink, and falls off from the eyes."""
        if not self.patterns:
            return False
        pattern, guess = self.patterns[0][self._usable], self._guess[self._usable]
        large = np.ptp(pattern) * self.size_uv >= limits.BLINK_SPAN_UV
        return bool(large and np.corrcoef(pattern, guess)[0, 1] >= limits.BLINK_LIKENESS_R)

    def filter(self, sound: BoolArray) -> EyeFilter | None:
        """The filter over the ``sound`` channels, or None if they cannot tell front from back."""
        used = self._usable & sound
        if not self._spans(used):
            return None
        patterns = np.array(self.patterns or [self._guess])
        detector = self._solve(patterns[:1], used, any_reference=not self.patterns)[0]
        noise_uv = limits.BLINK_SD * spread(detector @ self._heights)
        least_uv = limits.BLINK_LEAST_UV
        if not self.patterns:
            return EyeFilter(detector, limits.BLINK_UNSEEN_ROOM * max(noise_uv, least_uv), None)
        if self.saw_blinks:
            least_uv = np.clip(least_uv, *np.multiply(limits.BLINK_LEAST_SHARES, self.size_uv))
        remover = np.eye(len(used)) - self._solve(patterns, used).T @ patterns
        return EyeFilter(detector, float(max(noise_uv, least_uv)), remover)

    def _spans(self, used: BoolArray) -> bool:
        enough = used.sum() > 1 and len(self._heights) > 2
        return bool(enough and np.ptp(self._guess[used]) > limits.EYE_SPAN_SHARE)

    def _learn(self, guess: FloatArray, *, signed: bool) -> FloatArray | None:
        """Learn a pattern, and the quietest filter for it, by turns. None if too few were seen."""
        heights, used = self._heights, self._usable
        weights = (guess - guess[used].mean()) * used
        weights, pattern = weights / (weights @ guess), None
        fewest = max(limits.BLINK_LEAST_WINDOWS, limits.BLINK_LEAST_WINDOWS_SHARE * len(heights))
        for _ in range(_ROUNDS):
            trace = weights @ heights
            limit = max(limits.BLINK_CLEAR_SD * spread(trace), limits.BLINK_CLEAR_UV)
            largest = np.abs(trace).max(axis=1)
            calm = heights[largest <= max(0.8 * limit, np.quantile(largest, 0.2))]
            self._noise = np.einsum("wcl,wdl->cd", calm, calm, optimize=True) / calm[:, 0].size
            lag = (trace if signed else np.abs(trace)).argmax(axis=1)
            peak = trace[np.arange(len(trace)), lag]
            size = peak if signed else np.abs(peak)
            found = size > limit
            if found.sum() < fewest:
                pattern = None
                weights = self._solve(guess[None], used, any_reference=True)[0]
                continue
            found &= size >= np.median(size[found])
            pattern = np.median(heights[found, :, lag[found]] / peak[found, None], axis=0) * used
            self.size_uv = float(np.median(size[found]) * np.abs(pattern).max())
            pattern /= np.abs(pattern).max()
            weights = self._solve(pattern[None], used)[0]
        if pattern is None:
            self.size_uv = 0.0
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


def spread(trace: FloatArray) -> float:
    """The standard deviation from the lowest quarter, which even constant blinking leaves."""
    return float(np.quantile(np.abs(trace), 0.25)) / _QUARTILE_SD


def _cosine(a: FloatArray, b: FloatArray) -> float:
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))
