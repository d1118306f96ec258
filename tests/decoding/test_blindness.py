import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.signal import sosfilt

from bci_rt.decoding.blindness import _STRENGTH, Artifacts, Blindness, _moves
from bci_rt.decoding.views import View, delayed
from tests.support.decoding import CAP, RATE, hand_model

VIEW = View(mapping="bounded", band=0, copies=3, delay=2, projection=np.eye(6))


def test_an_artifacts_move_is_that_of_adding_its_samples():
    """The artifact is a sine at an eighth of the rate, on two channels."""
    pattern, n = np.array([1.0, -0.5]), 8000
    artifacts = Artifacts(np.outer(pattern, pattern)[None], np.array([[[2.0]]]), np.array([1 / 8]))
    signal = delayed(np.outer(pattern, 2 * np.sin(np.pi * np.arange(n + 4) / 4)), n, 3, 2)
    expected = VIEW.mapped(np.eye(6) + signal @ signal.T / n) - VIEW.mapped(np.eye(6))
    np.testing.assert_allclose(_moves(VIEW, artifacts)[0], expected, atol=1e-9)


def test_it_is_the_inverse_square_root_of_the_penalty():
    artifacts = hand_model().imagery.filters.artifacts(CAP[:2], RATE)
    moves = _moves(VIEW, artifacts)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    penalty = np.eye(VIEW.n_features) + _STRENGTH * moves.T @ moves / len(moves)
    shrunk = Blindness([VIEW], artifacts)(np.eye(VIEW.n_features))
    np.testing.assert_allclose(shrunk, np.linalg.inv(sqrtm(penalty)), atol=1e-6)


def test_imagined_muscle_is_taken_through_the_filters():
    filters = hand_model().imagery.filters
    artifacts, impulse = filters.artifacts(CAP, RATE), np.eye(1, 256)[0]
    gains = [np.abs(np.fft.rfft(sosfilt(sos, impulse)))[1:] ** 2 for sos in filters.bands]
    at_13_hz = artifacts.spectra[:2, 0, 25]
    assert at_13_hz[0] / at_13_hz[1] == pytest.approx(gains[0][25] / gains[1][25], rel=1e-3)
