"""How far each electrode is from reading EEG in one survey. From 1 up, it looks faulty.

The limits are this project's own. docs/signal-quality.md says how they were set.
"""

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.quality.survey import Survey

#: The likeness of a cap's middle electrode to its best partner: above the first it is surely on
#: a head, and below the second its channels are unrelated.
CLOSE, UNRELATED = 0.6, 0.3
_LONE = 0.22
#: Two electrodes this alike are probably joined by gel, though on a dense cap sound ones may be.
TWINS = 0.9985
#: The share of its likeness that an electrode must keep, in one survey and in several pooled.
_KEPT, _KEPT_POOLED = 0.35, 0.28
#: The norm of its correlations from which one survey can tell, and from which several can.
_STRONG, _WEAK = 1.35, 0.6


def cap_likeness(alike: FloatArray) -> float:
    return float(middle(np.fmax.reduce(np.abs(alike), axis=1, initial=0)))


def middle(values: FloatArray, axis: int = -1) -> FloatArray:
    """The upper median, which costs a tenth of `numpy.median` on arrays this small."""
    return np.sort(values, axis).take(values.shape[axis] // 2, axis)


def lost_likeness(
    alike: FloatArray,
    pooled_alike: FloatArray,
    usual_alike: FloatArray,
    counted: BoolArray,
    temporal: BoolArray,
) -> FloatArray:
    """How little is left of the usual correlations with the partners that are ``counted``.

    At a ``temporal`` electrode they come and go with the jaw's tone, so it takes more and longer.
    """
    weights = np.where(counted & ~np.isnan(usual_alike), usual_alike, 0)
    norm = np.vecdot(weights, weights)
    at_once = (1 - np.vecdot(alike, weights) / np.maximum(norm, 1e-9)) / (1 - _KEPT)
    in_time = (1 - np.vecdot(pooled_alike, weights) / np.maximum(norm, 1e-9)) / (1 - _KEPT_POOLED)
    in_time *= (norm >= _WEAK**2) * np.where(temporal, 0.82, 1)
    return np.where((norm >= _STRONG**2) & ~temporal, at_once, in_time)


def lone(pooled_alike: FloatArray, partners: IntArray, moving: BoolArray) -> FloatArray:
    """How unlike all its partners an electrode is, where they are like theirs."""
    best = np.abs(pooled_alike).max(axis=1)
    in_good_company = (middle(best[partners]) >= CLOSE) & moving[partners].any(axis=1)
    return _LONE / np.maximum(best, 1e-3) * in_good_company


def friendless(pooled_alike: FloatArray, temporal: BoolArray) -> BoolArray:
    """Whether an electrode has next to nothing in common with any partner."""
    return np.abs(pooled_alike).max(axis=1) < _LONE * np.where(temporal, 0.9, 1.5)


def dwarfed(now: Survey, partners: IntArray) -> FloatArray:
    """How much fainter than its partners an electrode is."""
    slow = now.power[:, :3]
    share = (slow / middle(slow[partners], 1)).max(axis=1)
    return 1 / (15 * share)


def faint(gain: FloatArray, factor: float, *, eeg: bool) -> FloatArray:
    """``gain`` is each band's power over its usual. Desynchronisation takes two bands at most."""
    level = np.sort(gain, axis=1)[:, -2]
    if eeg:
        # An amplifier's own noise can match EEG above 13 Hz, but not below.
        level = np.minimum(level, 1.6 * gain[:, :3].max(axis=1))
    return 1 / (factor * level)


def bridged(spread: FloatArray, gain: FloatArray) -> FloatArray:
    """``spread`` is each pair's difference over its usual. A weaker signal shrinks that too."""
    left = spread[..., :3] / np.minimum(gain[:, None, :3], 1)
    to_one = 0.04 / np.fmin.reduce(left.max(axis=2), axis=1)
    return np.maximum(to_one, 0.13 / middle(np.cbrt(left.prod(axis=2))))


def one_with_all(now: Survey) -> FloatArray:
    """How nearly an electrode is a copy of every partner."""
    return 0.01 / middle(now.apart[..., :5] / now.power[:, None, :5]).max(axis=1)


def stands_apart(spread: FloatArray, rank: int) -> FloatArray:
    """How much more an electrode differs from all its partners, in all but ``rank`` bands."""
    return np.sort(np.fmin.reduce(spread, axis=1), axis=1)[:, rank]


def loud(now: Survey, rate_hz: float, *, eeg: bool) -> FloatArray:
    """Scalp muscle reaches about 130 µV²/Hz. Noise with no EEG in it may have 120 µV in all."""
    limit = 300.0 if eeg else min(300.0, 120**2 / (rate_hz / 2))
    return np.sort(now.power[:, 2:], axis=1)[:, 1:3].mean(axis=1) / limit


def humming(now: Survey, usual: FloatArray | None, partners: IntArray) -> FloatArray:
    """Hum that its partners lack means a poor contact. Hum on all of them leaves the EEG sound."""
    around = middle(now.hum[partners])
    if usual is None:
        return now.hum / np.maximum(70**2, 30 * around)
    return now.hum / np.maximum(np.maximum(25**2, 25 * usual), 10 * around)


def much_hum(now: Survey) -> FloatArray:
    """Hum that is a peak, and large enough to hint at a poor contact, though the EEG is sound."""
    return now.hum / np.maximum(25**2, 50 * now.power[:, 3:5].mean(axis=1))


def whitened(gain: FloatArray) -> float:
    """How far the whole cap has lost its slow waves, or kept only its fast ones, as noise has."""
    cap = middle(np.nan_to_num(gain[:, :5], nan=1), 0)
    slow = np.sqrt(cap[0] * cap[1])
    return float(np.clip(np.sqrt(cap[3] * cap[4]) / 4, 1 / 16, 1 / 8) / slow)


def unlike(now: Survey, then: Survey) -> float:
    """How far the cap's spectrum is from a calibration's, its farthest band aside."""
    gain = np.nan_to_num(middle((now.power / then.power)[:, :5], 0), nan=np.inf)
    return float(np.sort(np.abs(np.log(gain)))[-2] / np.log(3))
