"""Common spatial patterns in one or several bands (Ramoser et al. 2000; Ang et al. 2008)."""

from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.decoding.views import Discriminant, View, log_variance
from bci_rt.decoding.whitening import whitener
from bci_rt.training.lda import Targets
from bci_rt.training.swarm import Swarm


def fit_csp(
    n_bands: int,
    n_filters: int,
    swarm: Swarm | None,
    windows: Sequence[FloatArray],
    targets: Targets,
    test: Sequence[FloatArray],
    n: int,
) -> tuple[Discriminant, FloatArray]:
    """Fit spatial filters in each band, let the swarm choose among them, and fit an LDA.

    The outputs for the permutation test use every filter, for true and shuffled labels alike:
    a swarm for each of hundreds of shuffles would take minutes.
    """
    filters, trained, tested = _patterns(n_bands, n_filters, windows, targets, test, n)
    x, contrasts = targets.centred(trained), targets.contrasts().T[..., None]
    gram, moments = targets.shrunk(x.mT @ x), x.mT @ contrasts
    outputs = (tested @ np.linalg.solve(gram, moments))[..., 0]

    kept = np.ones(x.shape[2], dtype=bool)
    if swarm:
        kept = swarm.select(x[0], targets.labels[0], gram[0], moments[0, :, 0])
    weights = np.linalg.solve(gram[0][np.ix_(kept, kept)], moments[0, kept, 0])
    return _discriminant(filters, kept, weights, trained[0]), outputs


def fit_falls(
    n_bands: int,
    n_filters: int,
    windows: Sequence[FloatArray],
    targets: Targets,
    test: Sequence[FloatArray],
    n: int,
) -> tuple[Discriminant, FloatArray]:
    """Fit the spatial filters whose power falls most in imagery, and reward only a fall.

    An artifact adds power, whatever its source, so it can only lower this decoder's output.
    """
    filters, trained, tested = _patterns(n_bands, n_filters, windows, targets, test, n, falls=True)
    x, contrasts = targets.centred(trained), targets.contrasts().T[..., None]
    slopes = (x.mT @ contrasts)[..., 0] / ((x * x).sum(axis=1) + 1e-30)
    weights = np.minimum(slopes, -1e-9)
    kept = np.ones(x.shape[2], dtype=bool)
    return _discriminant(filters, kept, weights[0], trained[0]), np.vecdot(tested, weights[:, None])


def _patterns(
    n_bands: int,
    n_filters: int,
    windows: Sequence[FloatArray],
    targets: Targets,
    test: Sequence[FloatArray],
    n: int,
    *,
    falls: bool = False,
) -> tuple[list[FloatArray], FloatArray, FloatArray]:
    """Each band's true filters, and the training and test windows' features for each labelling."""
    filters, parts = [], []
    for band in range(n_bands):
        covariances = np.array([w[band, :, -n:] @ w[band, :, -n:].T / n for w in (*windows, *test)])
        fitted = spatial_filters(
            covariances[: len(windows)], targets.labels, n_filters, falls=falls
        )
        filters.append(fitted[0])
        parts.append(_log_variances(covariances, fitted))
    trained, tested = np.split(np.concatenate(parts, axis=2), [len(windows)], axis=1)
    return filters, trained, tested


def _discriminant(
    filters: Sequence[FloatArray], kept: BoolArray, weights: FloatArray, features: FloatArray
) -> Discriminant:
    views = tuple(
        View(mapping="variance", band=band, projection=filters[band][chosen])
        for band, chosen in enumerate(kept.reshape(len(filters), -1))
        if chosen.any()
    )
    bias = -float(weights @ features[:, kept].mean(axis=0))
    return Discriminant(views=views, weights=weights, bias=bias)


def spatial_filters(
    covariances: FloatArray, labels: IntArray, n_filters: int, *, falls: bool = False
) -> FloatArray:
    """The filters whose power differs most, or ``falls`` most: (n_labellings, k, n_channels)."""
    white = whitener(covariances.mean(axis=0))
    shares = labels / labels.sum(axis=1, keepdims=True)
    shares -= (1 - labels) / (1 - labels).sum(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(white @ np.tensordot(shares, covariances, 1) @ white)
    strongest = np.argsort(values if falls else -np.abs(values), axis=1)[:, :n_filters]
    return np.take_along_axis(vectors.mT, strongest[..., None], axis=1) @ white


def _log_variances(covariances: FloatArray, filters: FloatArray) -> FloatArray:
    """Shape (n_labellings, n_windows, k), from one matrix product over the upper triangles."""
    rows, columns = np.triu_indices(covariances.shape[1])
    products = filters[..., rows] * filters[..., columns] * np.where(rows == columns, 1, 2)
    return log_variance(np.tensordot(products, covariances[:, rows, columns], (2, 1))).mT
