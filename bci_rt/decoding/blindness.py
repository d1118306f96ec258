"""Making a covariance decoder blind to muscle and to the eyes.

A few hundred imagined artifacts each add a known covariance to a window, and so move its features
in a known direction. A decoder is kept from giving weight to those directions. What is left of a
rhythm is its narrow band, which neither muscle nor the eyes have.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import sosfreqz

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import place
from bci_rt.decoding.views import View

_MUSCLES, _EYES = 240, 200
#: A direction that all the artifacts share keeps 1 / √(1 + this) of its length.
_STRENGTH = 1e4
_FREQUENCIES = 129
_EYES_M = np.array([[-0.032, 0.085, -0.03], [0.032, 0.085, -0.03]])


class Artifacts(NamedTuple):
    """Imagined artifacts, as a cap and a decoder's filters would see them."""

    #: (n_artifacts, n_channels, n_channels)
    spatial: FloatArray
    #: The power at each of `cycles` after each band's filter: (n_bands, n_artifacts,
    #: n_frequencies).
    spectra: FloatArray
    #: As a share of the rate at which the bands run.
    cycles: FloatArray


def imagine_artifacts(
    labels: Sequence[str],
    front: FloatArray,
    bands: Sequence[FloatArray],
    rates_hz: tuple[float, float],
) -> Artifacts:
    """Muscles all around the head, and both eyes, with many reaches, spectra and references.

    ``front`` runs at the first of ``rates_hz``, and each of ``bands`` at the second.
    """
    # Unlike NumPy's newer generators, this one is promised never to change its numbers.
    random, (rate_hz, slow_hz) = np.random.RandomState(0), rates_hz
    hz = np.linspace(0, slow_hz / 2, _FREQUENCIES)[1:]
    places = [place(label) for label in labels]
    front_gain = np.abs(sosfreqz(front, hz, fs=rate_hz)[1]) ** 2
    spatial, spectra = [], []
    for k in range(_MUSCLES + _EYES):
        # An electrode with no known place may lie anywhere.
        at = np.array([known or random.normal(0, 0.05, 3) for known in places])
        covariance, spectrum = _muscle(at, hz, random) if k < _MUSCLES else _eyes(at, hz, random)
        reference = np.eye(len(at))
        if k % 3 == 0:
            reference -= np.mean(reference, axis=0)
        spatial.append(reference @ covariance @ reference.T)
        spectra.append(spectrum * hz[0] * front_gain)
    gains = np.abs([sosfreqz(sos, hz, fs=slow_hz)[1] for sos in bands]) ** 2
    return Artifacts(np.array(spatial), gains[:, None] * spectra, hz / slow_hz)


def _muscle(
    at: FloatArray, hz: FloatArray, random: np.random.RandomState
) -> tuple[FloatArray, FloatArray]:
    """A muscle of 1 µV or so on the rim of the scalp. Its motor units are partly in step."""
    angle = random.uniform(0, 2 * np.pi)
    centre = 0.085 * np.cos(angle), 0.1 * np.sin(angle) - 0.015, random.uniform(-0.02, 0.05)
    squares = (np.linalg.norm(at - centre, axis=1) / random.uniform(0.025, 0.08)) ** 2
    pattern, apart = np.exp((squares.min() - squares) / 2), random.uniform() ** 2
    # It may lie under the reference electrode too.
    shared = pattern - (random.uniform() if random.uniform() < 0.2 else 0)
    covariance = (1 - apart) * np.outer(shared, shared) + apart * np.diag(pattern**2)
    rise = 1 / (1 + (random.uniform(12, 30) / hz) ** random.uniform(3, 10))
    fall = 1 / (1 + (hz / random.uniform(40, 150)) ** 4)
    return covariance, rise * fall * random.uniform(0.3, 2) ** 2 / 40


def _eyes(
    at: FloatArray, hz: FloatArray, random: np.random.RandomState
) -> tuple[FloatArray, FloatArray]:
    """A blink or a glance: a step, more or less sharp."""
    eyes = _EYES_M + np.array([0, random.uniform(-0.02, 0.01), random.uniform(0, 0.04)])
    distances = np.linalg.norm(at[:, None] - eyes, axis=2) / random.uniform(0.04, 0.11)
    pattern = np.exp(-(distances ** random.uniform(1, 2))) @ (1, random.choice([-1, 1]))
    pattern *= random.normal(1, 0.05, len(at)) / max(np.abs(pattern).max(), 1e-3)
    spectrum = 1 / (1 + hz**2) / (1 + (hz / random.uniform(4, 25)) ** random.uniform(2, 5))
    return np.outer(pattern, pattern), spectrum * random.uniform(5, 50) ** 2


class Blindness:
    """Shrinks the directions in which ``artifacts`` move the features of ``views``, joined.

    Weights that are fitted to shrunk features, and then shrunk themselves, apply to whole features.
    """

    def __init__(self, views: Sequence[View], artifacts: Artifacts) -> None:
        moves = np.hstack([_moves(view, artifacts) for view in views])
        moves /= np.linalg.norm(moves, axis=1, keepdims=True) + 1e-30
        values, vectors = np.linalg.eigh(moves @ moves.T)
        # This is (1 − (1 + cv)^−½) / v, written so that it holds as v goes to 0.
        scale = _STRENGTH / len(moves)
        root = np.sqrt(1 + scale * np.maximum(values, 0))
        self._moves, self._mixing = moves, (vectors * (scale / (root + root**2))) @ vectors.T

    def __call__(self, features: FloatArray) -> FloatArray:
        """``features`` or weights, (..., n_features), with those directions shrunk."""
        return features - features @ self._moves.T @ self._mixing @ self._moves


def _moves(view: View, artifacts: Artifacts) -> FloatArray:
    """What each artifact does to the features of a usual window: (n_artifacts, n_features)."""
    lags = view.delay * np.arange(view.copies)
    waves = np.cos(2 * np.pi * np.outer(artifacts.cycles, lags))
    by_lag = artifacts.spectra[view.band] @ waves
    copies = np.arange(view.copies)
    in_time = by_lag[:, np.abs(copies[:, None] - copies)]
    usual, white = np.eye(len(view.projection)), view.projection
    added = np.einsum("kab,kij->kaibj", in_time, artifacts.spatial).reshape(-1, *usual.shape)
    windows = white @ added @ white.T + usual
    return np.array([view.mapped(window) for window in windows]) - view.mapped(usual)
