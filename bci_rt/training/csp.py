"""Common spatial patterns in one or several bands (Ramoser et al. 2000; Ang et al. 2008)."""

from collections.abc import Sequence

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray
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
    filters, parts = [], []
    for band in range(n_bands):
        covariances = np.array([w[band, :, -n:] @ w[band, :, -n:].T / n for w in (*windows, *test)])
        fitted = spatial_filters(covariances[: len(windows)], targets.labels, n_filters)
        filters.append(fitted[0])
        parts.append(_log_variances(covariances, fitted))
    trained, tested = np.split(np.concatenate(parts, axis=2), [len(windows)], axis=1)
    x, contrasts = targets.centred(trained), targets.contrasts().T[..., None]
    gram, moments = targets.shrunk(x.mT @ x), x.mT @ contrasts
    outputs = (tested @ np.linalg.solve(gram, moments))[..., 0]

    kept = np.ones(x.shape[2], dtype=bool)
    if swarm:
        kept = swarm.select(x[0], targets.labels[0], gram[0], moments[0, :, 0])
    weights = np.linalg.solve(gram[0][np.ix_(kept, kept)], moments[0, kept, 0])
    views = tuple(
        View(mapping="variance", band=band, projection=filters[band][chosen])
        for band, chosen in enumerate(kept.reshape(n_bands, -1))
        if chosen.any()
    )
    bias = -float(weights @ trained[0][:, kept].mean(axis=0))
    return Discriminant(views=views, weights=weights, bias=bias), outputs


def spatial_filters(covariances: FloatArray, labels: IntArray, n_filters: int) -> FloatArray:
    """The filters whose power differs most between the classes, (n_labellings, k, n_channels)."""
    white = whitener(covariances.mean(axis=0))
    shares = labels / labels.sum(axis=1, keepdims=True)
    shares -= (1 - labels) / (1 - labels).sum(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(white @ np.tensordot(shares, covariances, 1) @ white)
    strongest = np.argsort(-np.abs(values), axis=1)[:, :n_filters]
    return np.take_along_axis(vectors.mT, strongest[..., None], axis=1) @ white


def _log_variances(covariances: FloatArray, filters: FloatArray) -> FloatArray:
    """Shape (n_labellings, n_windows, k), from one matrix product over the upper triangles."""
    rows, columns = np.triu_indices(covariances.shape[1])
    products = filters[..., rows] * filters[..., columns] * np.where(rows == columns, 1, 2)
    return log_variance(np.tensordot(products, covariances[:, rows, columns], (2, 1))).mT
