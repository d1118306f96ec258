"""The time-reversal control, which tells lagged influence from volume conduction.

A mixture of unrelated sources looks the same played backwards, so its PDC is the same too. A link
that comes from a lag turns round, since backwards the effect precedes the cause.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.analysis.eeg.signal import Signal, Stretch, true_stretches
from bci_rt.analysis.pdc.model import Fits, fit_models, lagged_products, mean_pdc
from bci_rt.core.arrays import BoolArray, FloatArray, IntArray

BLOCKS = 8
_MIXING_ALPHA = 0.001
_LEAST_CORRELATION = 0.03


class Models(NamedTuple):
    """Some of the models of one condition."""

    #: (n_models, m): each model's channels.
    members: IntArray
    orders: IntArray
    #: The highest order that was tried.
    top: int


def is_mixed(fits: Fits, count: int, n_channels: int) -> bool:
    """Whether channels share, at no lag, more than chance would give in ``count`` samples."""
    from scipy.special import ndtri

    m = fits.correlation.shape[1]
    largest = np.abs(fits.correlation[:, ~np.eye(m, dtype=bool)]).max()
    chance = -ndtri(_MIXING_ALPHA / n_channels / (n_channels - 1))
    freedom = max(1, count - int(fits.orders.max()) * m - 3)
    return bool(largest > max(_LEAST_CORRELATION, np.tanh(chance / np.sqrt(freedom))))


def survives_reversal(
    signal: Signal,
    stretches: Sequence[Stretch],
    groups: Sequence[Models],
    cycles: Sequence[FloatArray],
    candidates: BoolArray,
    alpha: float,
) -> BoolArray:
    """Which links outdo their opposite link by more in the signal than in the signal reversed.

    So only one direction of a pair can survive. The test is one-sided, with a jackknife over
    `BLOCKS` consecutive parts of the stretches.

    Parameters
    ----------
    cycles : each (n_frequencies,)
        Each band's frequencies, in cycles per sample.
    candidates : (n_bands, target, source)
        The links to test.

    Returns
    -------
    (n_bands, target, source), true for the candidates that survive.
    """
    from scipy.special import stdtrit

    survives, top = np.zeros_like(candidates), groups[0].top
    if not candidates.any():
        return survives
    parts = [
        lagged_products([signal.data_uv[:, a:b] for a, b in block], top)
        for block in _blocks(stretches, signal.data_uv.shape[1])
        if block
    ]
    total, count = sum(part[0] for part in parts), sum(part[1] for part in parts)
    parts = [part for part in parts if part[1]]
    if len(parts) < BLOCKS or count <= 2 * top * groups[0].members.shape[1]:
        return survives
    # Backwards, lag l is what lag top - l was. The present is the last block of the products.
    n, lags = len(signal.labels), [*range(1, top + 1), 0]
    back = np.concatenate([lags.index(top - lag) * n + np.arange(n) for lag in lags])
    for members, orders, __ in groups:
        wanted = candidates[:, members[:, :, None], members[:, None, :]].any(axis=(0, 2, 3))
        if not (members := members[wanted]).size:
            continue
        gains = []
        for products, own in parts:
            rest = total - products
            both = (rest, rest[np.ix_(back, back)])
            ahead, behind = (fit_models(p, count - own, members, top, orders[wanted]) for p in both)
            gains.append([mean_pdc(ahead, band) - mean_pdc(behind, band) for band in cycles])
        net = np.array(gains) - np.swapaxes(gains, -1, -2)
        error = net.std(axis=0) * np.sqrt(BLOCKS - 1)
        passed = net.mean(axis=0) > stdtrit(BLOCKS - 1, 1 - alpha) * error
        survives[:, members[:, :, None], members[:, None, :]] = passed
    return survives & candidates


def _blocks(stretches: Sequence[Stretch], n_samples: int) -> list[list[Stretch]]:
    """The samples in the stretches, each once, in consecutive parts of one length."""
    used = np.zeros(n_samples, dtype=bool)
    ends = set()
    for start, stop in sorted(stretches):
        if not used[start]:
            ends.add(start)
        used[start:stop] = True
    # Stretches that only touch may lie on either side of a gap.
    used[list(ends)] = False
    part = np.cumsum(used) * BLOCKS // (used.sum() + 1)
    return [true_stretches(used & (part == k)) for k in range(BLOCKS)]
