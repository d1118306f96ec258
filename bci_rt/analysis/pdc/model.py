"""Autoregressive fits, their PDC and its significance level.

Baccalá and Sameshima 2001; Schelter et al. 2006. Many small models, such as one for each pair of
channels, are fitted at once from one matrix of lagged products.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt.core.arrays import AnyArray, FloatArray, IntArray

#: Keeps the products of a noiseless or heavily low-passed signal positive definite.
_RIDGE = 1e-12
#: This many samples stay in the processor's cache.
_BLOCK = 2000


@dataclass(frozen=True)
class Fits:
    """Models of m channels each. Lags beyond a model's own order have zero weight."""

    orders: IntArray
    #: (n_models, max_order, m, m): the weight of [lag - 1, target, source].
    weights: FloatArray
    #: (n_models, m): each target's residual variance.
    noise: FloatArray
    #: (n_models, max_order * m, max_order * m): R, where RᵀR inverts the products of the stacked
    #: lags in lag-major order. That inverse is Schelter's H divided by the number of samples.
    root: FloatArray
    #: (n_models, m, m): how the residuals correlate, which is what no lag explains.
    correlation: FloatArray


def lagged_products(pieces: Sequence[FloatArray], max_order: int) -> tuple[FloatArray, int]:
    """Sums of the products of [x(t-1), ..., x(t-max_order), x(t)] with itself.

    Parameters
    ----------
    pieces : each (n_channels, n_samples)
        In µV. Each has its straight-line trend removed first.

    Returns
    -------
    The sums in µV², a square of side (max_order + 1) × n_channels, and how many samples they cover.
    """
    n, width = len(pieces[0]), max_order + 1
    # A block of the sums depends only on how far apart its two lags are, but for each piece's ends.
    # So the sums over a piece padded with zeros are taken once for each distance, and the frames
    # that reach into the padding are taken off. That is a tenth of the work.
    by_distance, ends, count = np.zeros((width, n, n)), [np.empty((width, n, 0))], 0
    for piece in pieces:
        if (length := piece.shape[1]) <= max_order:
            continue
        padded = np.pad(piece, ((0, 0), (max_order, max_order)))
        _remove_line(padded[:, max_order:-max_order])
        for start in range(max_order, max_order + length, _BLOCK):
            stop = min(start + _BLOCK, max_order + length)
            for distance, total in enumerate(by_distance):
                total += padded[:, start:stop] @ padded[:, start - distance : stop - distance].T
        frames = sliding_window_view(padded, width, axis=1).transpose(2, 0, 1)[::-1]
        ends += [frames[:, :, :max_order].copy(), frames[:, :, length:].copy()]
        count += length - max_order
    lags = [*range(1, width), 0]
    blocks = [[by_distance[b - a] if b >= a else by_distance[a - b].T for b in lags] for a in lags]
    outside = np.concatenate(ends, axis=2)[lags].reshape(width * n, -1)
    return np.block(blocks) - outside @ outside.T, count


def _remove_line(piece: FloatArray) -> None:
    """Take each channel's least-squares line out of (n_channels, n_samples), in place."""
    along = np.arange(piece.shape[1]) - (piece.shape[1] - 1) / 2
    for channel in piece:
        channel -= channel.mean() + along * (along @ channel) / (along @ along)


def fit_models(
    products: FloatArray, count: int, members: IntArray, max_order: int, orders: IntArray | None
) -> Fits:
    """Fit autoregressive models of m channels each by least squares.

    Parameters
    ----------
    products, count
        From `lagged_products`, with the same ``max_order``.
    members : (n_models, m)
        Each model's channels.
    orders : (n_models,)
        None chooses each model's order by AIC.
    """
    n_models, m = members.shape
    past = max_order * m
    n_channels = len(products) // (max_order + 1)
    rows = (np.arange(max_order + 1)[:, None] * n_channels + members[:, None]).reshape(n_models, -1)
    own = products[rows[:, :, None], rows[:, None, :]]
    diagonal = np.einsum("kii->ki", own)
    diagonal += _RIDGE * diagonal + np.finfo(float).tiny
    # The Cholesky factor's leading blocks are the factors of every lower order, so one serves all.
    factor = np.linalg.cholesky(own)
    explained = factor[:, past:, :past].reshape(n_models, m, max_order, m)
    gains = np.einsum("kilm,kjlm->klij", explained, explained)
    unexplained = factor[:, past:, past:] @ factor[:, past:, past:].swapaxes(1, 2)
    residuals = unexplained[:, None] + np.cumsum(gains[:, ::-1], axis=1)[:, ::-1] - gains
    if orders is None:
        aic = np.linalg.slogdet(residuals)[1] + 2 * np.arange(1, max_order + 1) * m * m / count
        orders = aic.argmin(axis=1) + 1
    used = np.arange(past) < orders[:, None] * m
    root = np.linalg.inv(factor[:, :past, :past]) * used[:, :, None]
    weights = (factor[:, past:, :past] @ root).reshape(n_models, m, max_order, m).swapaxes(1, 2)
    left = residuals[np.arange(n_models), orders - 1]
    squares = np.einsum("kii->ki", left)
    correlation = left / np.sqrt(squares[:, :, None]) / np.sqrt(squares[:, None, :])
    return Fits(orders, weights, squares / (count - orders[:, None] * m), root, correlation)


def mean_pdc(fits: Fits, cycles: FloatArray) -> FloatArray:
    """Partial directed coherence (Baccalá and Sameshima 2001), averaged over frequencies.

    Parameters
    ----------
    cycles : (n_frequencies,)
        In cycles per sample.

    Returns
    -------
    (n_models, target, source), from 0 to 1.
    """
    squared = _transfer(fits, cycles)[1]
    return np.sqrt(squared / squared.sum(axis=2, keepdims=True)).mean(axis=1)


def _transfer(fits: Fits, cycles: FloatArray) -> tuple[AnyArray, FloatArray]:
    """e^(-iωl) for each frequency and lag, and |Ā|² as (n_models, n_freq, target, source)."""
    n_models, max_order, m, _ = fits.weights.shape
    turns = np.exp(-2j * np.pi * np.outer(cycles, np.arange(1, max_order + 1)))
    summed = turns @ fits.weights.reshape(n_models, max_order, -1)
    return turns, np.abs(np.eye(m) - summed.reshape(n_models, -1, m, m)) ** 2


def pdc_and_level(fits: Fits, cycles: FloatArray, alpha: float) -> tuple[FloatArray, FloatArray]:
    """PDC, and the level above which it is significant (Schelter et al. 2006).

    Parameters
    ----------
    cycles : (n_frequencies,)
        In cycles per sample.
    alpha
        The chance that an absent link is above its level at one frequency.

    Returns
    -------
    PDC and its level, each (n_models, n_frequencies, target, source).
    """
    from scipy.special import chdtri

    n_models, max_order, m, _ = fits.weights.shape
    turns, squared = _transfer(fits, cycles)
    outflow = squared.sum(axis=2, keepdims=True)
    by_source = fits.root.reshape(n_models, -1, max_order, m).transpose(0, 3, 2, 1)
    # Σ_k Σ_l H_jj(k, l) cos((k - l)ω), over the number of samples.
    spread = (np.abs(turns @ by_source) ** 2).sum(axis=3).swapaxes(1, 2)
    variance = fits.noise[:, None, :, None] * spread[:, :, None, :]
    return np.sqrt(squared / outflow), np.sqrt(variance * chdtri(1, alpha) / outflow)
