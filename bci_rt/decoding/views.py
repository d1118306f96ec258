"""How one band's window becomes features, and those become the decoder's output."""

import functools
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import lapack

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.settings import Settings
from bci_rt.core.stored_arrays import Array, require

Mapping = Literal["variance", "logarithm", "bounded"]

#: The bounded map is steepest at this multiple of the usual power, and flat far from it.
_KNEE = 3.0
_FLOOR = 1e-6


class View(Settings):
    """Delayed copies of one band's channels, projected, and reduced to a vector of features.

    ``variance`` gives the log variance of each projection, as after common spatial patterns.
    The others whiten, and flatten the covariance C: ``logarithm`` gives log C, the tangent space
    of Barachant et al. 2012, and ``bounded`` gives −(C + 3 I)⁻¹. That bends like the logarithm
    near the usual covariance, but no artifact or dead channel can carry it far.
    """

    mapping: Mapping
    #: Which of the filter bank's bands.
    band: int = Field(ge=0)
    copies: int = Field(default=1, ge=1, le=32)
    #: Samples from one copy to the next.
    delay: int = Field(default=1, ge=1, le=1000)
    #: Shape (n_outputs, copies × n_channels).
    projection: Array

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        shape = self.projection.shape
        require(len(shape) == 2 and not shape[1] % self.copies, "the projections")
        require(self.mapping == "variance" or shape[0] == shape[1], "the projections")
        return self

    @property
    def reach(self) -> int:
        """How many samples before the window the oldest copy starts."""
        return (self.copies - 1) * self.delay

    @property
    def n_features(self) -> int:
        size = len(self.projection)
        return size if self.mapping == "variance" else len(_pooling(size, self.copies)[2])

    def mirrored(self, opposite: IntArray) -> IntArray:
        """Which feature each becomes when every channel changes places with its ``opposite``."""
        size = len(self.projection)
        cells, pools, _ = _pooling(size, self.copies)
        upper = np.zeros((size, size), dtype=np.int64)
        upper.flat[cells] = pools
        rows = (len(opposite) * np.arange(self.copies)[:, None] + opposite).ravel()
        moved = np.zeros(self.n_features, dtype=np.int64)
        moved[pools] = np.maximum(upper, upper.T)[np.ix_(rows, rows)].flat[cells]
        return moved

    def features(self, bands: FloatArray, n: int) -> FloatArray:
        """The features of the last ``n`` samples of ``bands``, (n_bands, n_channels, length)."""
        projected = self.projection @ delayed(bands[self.band], n, self.copies, self.delay)
        if self.mapping == "variance":
            return log_variance(np.vecdot(projected, projected) / n)
        return self.mapped(projected @ projected.T / n)

    def mapped(self, covariance: FloatArray) -> FloatArray:
        """The features of a whitened ``covariance``, which is overwritten."""
        mapped = _bounded(covariance) if self.mapping == "bounded" else _logarithm(covariance)
        cells, pools, scale = _pooling(len(mapped), self.copies)
        return np.bincount(pools, mapped.ravel()[cells]) * scale


class Discriminant(Settings):
    """A linear function of some views' features, which is higher in imagery."""

    views: tuple[View, ...] = Field(min_length=1, max_length=32)
    weights: Array
    bias: float

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        require(self.weights.shape == (sum(v.n_features for v in self.views),), "the weights")
        return self

    @property
    def reach(self) -> int:
        return max(view.reach for view in self.views)

    def __call__(self, bands: FloatArray, n: int) -> float:
        features = np.concatenate([view.features(bands, n) for view in self.views])
        return float(self.weights @ features) + self.bias

    def outputs(self, windows: Sequence[FloatArray], n: int) -> FloatArray:
        """One for each of ``windows``."""
        return np.array([self(bands, n) for bands in windows])


def delayed(signal: FloatArray, n: int, copies: int, delay: int) -> FloatArray:
    """The last ``n`` samples, stacked on their delayed copies: (copies × n_channels, n)."""
    ends = signal.shape[1] - delay * np.arange(copies)
    return np.vstack([signal[:, end - n : end] for end in ends.tolist()])


def log_variance(variance: FloatArray) -> FloatArray:
    """The logarithm of a whitened variance, which stays finite on a dead channel."""
    return np.log(np.maximum(variance, _FLOOR))


def _logarithm(covariance: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * log_variance(values)) @ vectors.T


def _bounded(covariance: FloatArray) -> FloatArray:
    """Only the upper triangle of the result is filled."""
    # The second term keeps the matrix positive definite, despite rounding, in a huge artifact.
    covariance.flat[:: len(covariance) + 1] += _KNEE + 1e-12 * np.trace(covariance)
    return -lapack.dpotri(lapack.dpotrf(covariance)[0])[0]


@functools.cache
def _pooling(size: int, copies: int) -> tuple[IntArray, IntArray, FloatArray]:
    """The upper triangle's cells, the feature that each adds to, and each feature's scale.

    In a stationary signal, cells for the same two channels at the same delay are equal, so they
    are pooled. The scale keeps the matrix's Frobenius norm.
    """
    rows, columns = np.triu_indices(size)
    n = size // copies
    keys = ((columns // n - rows // n) * n + rows % n) * n + columns % n
    _, first, pools, counts = np.unique(keys, True, True, True)
    scale = np.sqrt(np.where(rows[first] == columns[first], 1, 2) / counts)
    return rows * size + columns, pools, scale
