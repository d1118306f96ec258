"""How far each electrode is from reading EEG, in one second of signal.

Unless it says otherwise, each function gives a severity for each electrode, (n_channels,), and from
1 up the electrode looks faulty. The arguments that they share are:

correlations, pooled : (n_channels, n_neighbours)
    `ChannelStats.alike` of the last second, and its mean over the last few.
gain : (n_channels, n_bands)
    `ChannelStats.power` over its usual value.
spread : (n_channels, n_neighbours, n_bands)
    `ChannelStats.apart` over its usual value.
neighbours : (n_channels, n_neighbours)
    Each electrode's neighbours, by row.
temporal : (n_channels,)
    Whether the electrode lies over a jaw muscle.
"""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.quality import limits
from bci_rt.quality.check import middle
from bci_rt.quality.electrodes.stats import ChannelStats


def cap_correlation(correlations: FloatArray) -> float:
    """The correlation of the median electrode with its best neighbour."""
    return float(middle(np.fmax.reduce(np.abs(correlations), axis=1, initial=0)))


def correlation_lost(
    correlations: FloatArray,
    pooled: FloatArray,
    usual: FloatArray,
    counted: BoolArray,
    temporal: BoolArray,
) -> FloatArray:
    """How little is left of the ``usual`` correlations with the neighbours that are ``counted``."""
    weights = np.where(counted & ~np.isnan(usual), usual, 0)
    norm = np.vecdot(weights, weights)
    at_once, in_time = (
        (1 - np.vecdot(now, weights) / np.maximum(norm, 1e-9)) / (1 - kept)
        for now, kept in ((correlations, limits.KEPT_SHARE), (pooled, limits.KEPT_POOLED_SHARE))
    )
    in_time *= (norm >= limits.WEAK_NORM**2) * np.where(temporal, limits.TEMPORAL_LOSS_SHARE, 1)
    return np.where((norm >= limits.STRONG_NORM**2) & ~temporal, at_once, in_time)


def ties(correlations: FloatArray, neighbours: IntArray) -> FloatArray:
    """How strongly each electrode is tied to half of the cap: the weakest link of its best chain.

    Electrodes that have come off together may share their noise, but have no such chain.
    """
    if (n := len(neighbours)) < 2:
        return np.zeros(n)
    apart = np.ones((n, n))
    np.put_along_axis(apart, neighbours, 1 - np.fmin(np.abs(np.nan_to_num(correlations)), 1), 1)
    chains = cophenet(linkage(squareform(np.minimum(apart, apart.T), checks=False), "single"))
    return 1 - middle(squareform(chains))


def cut_off(now: FloatArray, usual: FloatArray, temporal: BoolArray) -> FloatArray:
    """How far an electrode's `ties` have fallen from their ``usual`` strength."""
    least = np.where(temporal, limits.UNCORRELATED_TEMPORAL_R, limits.UNCORRELATED_R)
    least = np.minimum(least, limits.TIE_KEPT_SHARE * usual) * (usual >= limits.TIED_R)
    return least / np.maximum(now, 1e-3)


def alone_among_sound(pooled: FloatArray, neighbours: IntArray, moving: BoolArray) -> FloatArray:
    """How unlike all its neighbours an electrode is, where they are like theirs."""
    best = np.abs(pooled).max(axis=1)
    among_sound = (middle(best[neighbours]) >= limits.ON_HEAD_R) & moving[neighbours].any(axis=1)
    return limits.ALONE_AMONG_SOUND_R / np.maximum(best, 1e-3) * among_sound


def uncorrelated_with_neighbours(pooled: FloatArray, temporal: BoolArray) -> BoolArray:
    """Whether an electrode has next to nothing in common with any neighbour."""
    least = np.where(temporal, limits.UNCORRELATED_TEMPORAL_R, limits.UNCORRELATED_R)
    return np.abs(pooled).max(axis=1) < least


def fainter_than_neighbours(now: ChannelStats, neighbours: IntArray) -> FloatArray:
    slow = now.power[:, :3]
    share = (slow / middle(slow[neighbours], 1)).max(axis=1)
    return 1 / (limits.FAINTER_THAN_NEIGHBOURS_FACTOR * share)


def faint(gain: FloatArray, factor: float, *, eeg: bool) -> FloatArray:
    """How far nearly all bands have fallen. Desynchronisation takes two bands at most."""
    level = np.sort(gain, axis=1)[:, -2]
    if eeg:
        level = np.minimum(level, limits.FAINT_SLOW_ROOM * gain[:, :3].max(axis=1))
    return 1 / (factor * level)


def bridged(spread: FloatArray, gain: FloatArray) -> FloatArray:
    """How far the difference from a neighbour has shrunk, beyond what a weaker signal explains."""
    left = spread[..., :3] / np.minimum(gain[:, None, :3], 1)
    to_one = limits.BRIDGED_TO_ONE_SHARE / np.fmin.reduce(left.max(axis=2), axis=1)
    return np.maximum(to_one, limits.BRIDGED_TO_MOST_SHARE / middle(np.cbrt(left.prod(axis=2))))


def copy_of_neighbours(now: ChannelStats) -> FloatArray:
    return limits.COPY_SHARE / middle(now.apart[..., :5] / now.power[:, None, :5]).max(axis=1)


def growth_apart(spread: FloatArray, rank: int) -> FloatArray:
    """The factor by which an electrode differs more from every neighbour, ``rank`` bands aside."""
    return np.sort(np.fmin.reduce(spread, axis=1), axis=1)[:, rank]


def loud(now: ChannelStats, rate_hz: float, *, eeg: bool) -> FloatArray:
    limit = limits.LOUD_DENSITY
    if not eeg:
        limit = min(limit, limits.LOUD_NOISE_UV**2 / (rate_hz / 2))
    return np.sort(now.power[:, 2:], axis=1)[:, 1:3].mean(axis=1) / limit


def humming(now: ChannelStats, usual: ChannelStats | None, neighbours: IntArray) -> FloatArray:
    """Hum that the neighbours lack means a poor contact. Hum on all leaves the EEG sound."""
    around = middle(now.hum[neighbours])
    if usual is None:
        return now.hum / np.maximum(limits.HUM_UV**2, limits.HUM_OVER_NEIGHBOURS * around)
    new = np.maximum(limits.NEW_HUM_UV**2, limits.NEW_HUM_FACTOR * usual.hum)
    return now.hum / np.maximum(new, limits.NEW_HUM_OVER_NEIGHBOURS * around)


def much_hum(now: ChannelStats) -> FloatArray:
    """Hum that is a peak, and large enough to hint at a poor contact, though the EEG is sound."""
    over_eeg = limits.HUM_HINT_OVER_EEG * now.power[:, 3:5].mean(axis=1)
    return now.hum / np.maximum(limits.HUM_HINT_UV**2, over_eeg)


def slow_waves_lost(gain: FloatArray) -> float:
    """How far the whole cap has lost its slow waves, or kept only its fast ones, as noise has."""
    cap = middle(np.nan_to_num(gain[:, :5], nan=1), 0)
    slow, fast = np.sqrt(cap[0] * cap[1]), np.sqrt(cap[3] * cap[4])
    least, most, fast_kept = limits.SLOW_LOST_SHARES
    return float(np.clip(fast * most / fast_kept, least, most) / slow)


def unlike(now: ChannelStats, calibration: ChannelStats, *, small: bool) -> float:
    """How far the whole cap's spectrum is from a calibration's, its farthest band aside."""
    gain = np.nan_to_num(middle((now.power / calibration.power)[:, :5], 0), nan=np.inf)
    return float(np.sort(np.abs(np.log(gain)))[-2] / np.log(limits.UNLIKE_FACTORS[small]))


def tense(apart: FloatArray, usual: FloatArray | float) -> BoolArray:
    """Whether the difference from the nearest neighbour has grown as muscle makes it.

    ``apart`` and its ``usual`` value are (n_channels, n_bands).
    """
    added = apart - usual
    fast, slow = added[:, 4:].mean(axis=1), np.abs(added[:, 1:3]).mean(axis=1)
    grown = fast > (1 - 1 / limits.TENSE_FACTOR) * apart[:, 4:].mean(axis=1)
    return grown & (fast > limits.TENSE_TILT * slow)


def clipped(recent_uv: FloatArray) -> FloatArray:
    """How much of (n_channels, n_samples) stays at an extreme. Hum only touches it."""
    highest, lowest = recent_uv.max(axis=1, keepdims=True), recent_uv.min(axis=1, keepdims=True)
    extreme = ((recent_uv == highest) | (recent_uv == lowest))[:, 2:]
    stays = (recent_uv[:, 2:] == recent_uv[:, 1:-1]) & (recent_uv[:, 2:] == recent_uv[:, :-2])
    return (extreme & stays).mean(axis=1) / limits.CLIPPED_SHARE
