"""Each fitted step against the library that is standard for it."""

import numpy as np
import pytest
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from bci_rt.decoding.views import View, delayed
from bci_rt.decoding.whitening import whitener
from bci_rt.training.channels import eog_mix
from bci_rt.training.csp import spatial_filters
from bci_rt.training.lda import Targets, lda_weights
from bci_rt.training.metrics import auc
from bci_rt.training.swarm import Swarm

LABELS = np.arange(200) % 2


def cosine(a, b):
    return abs(a @ b) / np.linalg.norm(a) / np.linalg.norm(b)


@pytest.fixture
def windows():
    """Four mixed sources, of which two change with the class."""
    rng = np.random.default_rng(0)
    gains = np.where(LABELS[:, None], [0.4, 1.4, 1, 1], 1)
    return (np.eye(4) + 0.2 * rng.normal(size=(4, 4))) @ (
        gains[..., None] * rng.normal(size=(200, 4, 128))
    )


def test_csp_finds_pyriemanns_filters(windows):
    covariances = windows @ windows.mT / 128
    ours = spatial_filters(covariances, LABELS[None], 2)[0]
    theirs = CSP(2).fit(covariances, LABELS).filters_
    assert [cosine(*pair) for pair in zip(ours, theirs, strict=True)] == pytest.approx([1, 1], 1e-4)


def test_the_logarithm_is_pyriemanns_tangent_space(windows):
    covariances = windows @ windows.mT / 128
    space = TangentSpace().fit(covariances)
    view = View(mapping="logarithm", band=0, projection=whitener(space.reference_))
    ours = [view.features(window[None], 128) for window in windows]
    np.testing.assert_allclose(ours, space.transform(covariances), atol=2e-3)


def test_pooled_features_are_the_block_diagonals_of_the_inverse(windows):
    stacked = delayed(windows[0, :2], 100, copies=3, delay=2)
    np.testing.assert_array_equal(stacked[4:], windows[0, :2, -104:-4])
    inverse = -np.linalg.inv(stacked @ stacked.T / 100 + 3 * np.eye(6))
    view = View(mapping="bounded", band=0, copies=3, delay=2, projection=np.eye(6))
    features = view.features(windows[:1, :2], 100)
    assert len(features) == view.n_features == 3 + 4 + 4
    assert features[0] == pytest.approx(inverse[[0, 2, 4], [0, 2, 4]].sum() / np.sqrt(3))
    assert features[4] == pytest.approx(inverse[0, 3] + inverse[2, 5])


def test_with_endless_data_the_lda_is_scikit_learns():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(200, 5)) @ rng.normal(size=(5, 5)) + LABELS[:, None]
    ours = lda_weights(features, Targets(LABELS[None], np.zeros(200), seconds=1e12))[0]
    theirs = LinearDiscriminantAnalysis().fit(features, LABELS).coef_[0]
    assert cosine(ours, theirs) == pytest.approx(1)


def test_empty_features_change_nothing_although_they_switch_the_lda_to_its_dual_form():
    features = np.random.default_rng(0).normal(size=(200, 5)) + LABELS[:, None]
    targets = Targets(LABELS[None], np.zeros(200), seconds=50)
    padded = lda_weights(np.pad(features, ((0, 0), (0, 300))), targets)
    np.testing.assert_allclose(padded[:, :5], lda_weights(features, targets))


def test_the_swarm_keeps_just_the_features_that_matter():
    features = np.random.default_rng(0).normal(size=(200, 12))
    features[:, [2, 7]] += 2 * LABELS[:, None]
    features -= features.mean(axis=0)
    kept = Swarm(50, 50).select(features, LABELS, features.T @ features, features.T @ LABELS)
    assert np.flatnonzero(kept).tolist() == [2, 7]


def test_auc_with_ties_is_scikit_learns():
    scores = np.random.default_rng(0).integers(0, 5, 200) + LABELS
    assert auc(scores, LABELS == 1) == pytest.approx(roc_auc_score(LABELS, scores))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("HEOGL VEOGU HEOGR VEOGL", [[0, 1, 0, -1], [1, 0, -1, 0]]),
        ("EOG1 EOG2 EOG3 EOG4", [[1, -1, 0, 0], [0, 0, 1, -1]]),
        ("LOC ROC EOG3", [[0, 0, 1], [1, -1, 0]]),
        ("EOG1 EOG2", [[1, 0], [0, 1]]),
        ("EOG", [[1], [0]]),
        ("", [[], []]),
    ],
)
def test_eog_channels_are_paired(labels, expected):
    assert eog_mix(labels.split()).tolist() == expected
