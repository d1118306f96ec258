"""An upper bound of what the eyes add to a trained band, in fluttering lids or slight blinks."""

from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.montage import Place
from bci_rt.quality import limits
from bci_rt.quality.check import floored, typical_covariance
from bci_rt.quality.eyes import nearness_to_eyes


def likely_patterns(places: Sequence[Place | None]) -> FloatArray:
    """Two ways in which the eyes' signal may fall off, (2, n_channels): steeply, and as a slope."""
    back_m, front_m = limits.EYE_SLOPE_M
    forward = np.array([place[1] if place else back_m for place in places])
    slope = np.clip((forward - back_m) / (front_m - back_m), 0, 1) ** 2
    return np.array([nearness_to_eyes(places), slope])


def eye_gauges(
    baseline: FloatArray,
    sites: FloatArray,
    patterns: FloatArray,
    least_gains: FloatArray,
    spared: FloatArray,
    used: BoolArray,
) -> FloatArray:
    """For each pattern of the eyes, the quietest weights that read what it adds to the sites.

    Parameters
    ----------
    baseline : (n_windows, n_channels, n_terms)
        The band's terms in the baseline's clean windows, in µV.
    sites : (n_sites, n_channels)
        The spatial filters.
    patterns : (n_patterns, n_channels)
    least_gains : (n_patterns,)
        A filter may cancel a guessed pattern and not the true one, so it counts as passing this.
    spared : (n_spared, n_channels)
        Patterns of the trained rhythm, which the weights ignore as far as they can.
    used : (n_channels,)

    Returns
    -------
    (n_patterns, n_channels)
    """
    at_sites = sites @ baseline
    site_uv2 = float(np.median(np.vecdot(at_sites, at_sites))) + 1e-12
    # Each rhythm is as large as would raise the sites' power several times.
    seen = np.maximum(np.abs(spared @ sites.T).max(axis=1), limits.EYE_LEAST_GAIN)
    rhythms = (spared / seen[:, None])[:, used]
    powers, axes = np.linalg.eigh(typical_covariance(baseline[:, used]))
    noise = axes * floored(powers) @ axes.T
    noise += site_uv2 * limits.EYE_SPARED_FACTOR * rhythms.T @ rhythms
    noise += site_uv2 * limits.STRAY_SLIGHT_SHARE * np.eye(len(noise))
    # What all channels share is the reference's, which could be anywhere.
    noise += 1e3 * np.trace(noise) / len(noise)
    wanted = patterns[:, used]
    scaled = np.linalg.solve(noise, wanted.T).T
    gains = np.maximum(np.sqrt(((patterns @ sites.T) ** 2).mean(axis=1)), least_gains)
    gauges = np.zeros(patterns.shape)
    gauges[:, used] = scaled * (gains / (np.vecdot(scaled, wanted) + 1e-12))[:, None]
    return gauges
