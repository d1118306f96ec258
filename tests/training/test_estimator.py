"""The default decoder as a scikit-learn estimator."""

import pickle

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils import estimator_checks

import bci_rt
from tests.support.decoding import CURSOR_CAP, RATE, with_directions

#: scikit-learn's checks that do not depend on the input being a table.
CHECKS = (
    "check_estimator_cloneable", "check_estimator_repr", "check_estimator_tags_renamed",
    "check_valid_tag_types", "check_mixin_order", "check_no_attributes_set_in_init",
    "check_do_not_raise_errors_in_init_or_set_params", "check_parameters_default_constructible",
    "check_get_params_invariance", "check_set_params", "check_estimators_unfitted",
    "check_complex_data", "check_fit1d", "check_requires_y_none",
)  # fmt: skip


@pytest.fixture(scope="module")
def epochs():
    recording = with_directions(("left", "right", "feet"), each=6)
    cued = [event for event in recording.events if event.name != "rest"]
    starts = [round((event.onset_s + 0.5) * RATE) for event in cued]
    signal = recording.microvolts(["C3", "Cz", "C4"])
    return np.array([signal[:, s : s + 2 * RATE] for s in starts]), np.array([e.name for e in cued])


@pytest.mark.parametrize("check", CHECKS)
def test_it_passes_scikit_learns_check(check):
    getattr(estimator_checks, check)("ImageryClassifier", bci_rt.ImageryClassifier())


def test_it_is_cross_validated_with_two_classes_or_three(epochs):
    x, y = epochs
    classifier = bci_rt.ImageryClassifier(RATE, channels=["C3", "Cz", "C4"])
    hands = y != "feet"
    assert cross_val_score(classifier, x[hands], y[hands], cv=2, scoring="roc_auc").mean() > 0.95
    classifier.fit(x[:12], y[:12])
    assert classifier.score(x[12:], y[12:]) > 0.8
    probabilities = pickle.loads(pickle.dumps(classifier)).predict_proba(x[12:])
    assert probabilities.sum(axis=1) == pytest.approx(1)
    assert probabilities[2] == pytest.approx(classifier.predict_proba(x[14:15])[0])


def test_its_windows_are_those_of_the_loop(epochs):
    x, y = epochs
    classifier = bci_rt.ImageryClassifier(RATE).fit(x[y != "feet"], y[y != "feet"])
    bank = classifier._filters.start(3, RATE, 1.0, classifier._reach)
    pushed = (bank.push(block) for block in np.split(x[0], 8, axis=1))
    live = [window.copy() for window in pushed if window is not None]
    np.testing.assert_allclose(classifier._windows(x[0])[::-1], live, atol=1e-9)


def test_bad_epochs_are_refused(epochs):
    x, y = epochs
    for classifier, given, classes, words in (
        (bci_rt.ImageryClassifier(RATE), x[:, 0], y, "shape"),
        (bci_rt.ImageryClassifier(RATE), x, ["left"] * len(y), "one class"),
        (bci_rt.ImageryClassifier(RATE), 0 * x, y, "flat"),
        (bci_rt.ImageryClassifier(RATE), np.nan * x, y, "NaN"),
        (bci_rt.ImageryClassifier(RATE, channels=CURSOR_CAP), x, y, "7 channels are named"),
        (bci_rt.ImageryClassifier(50), x, y, "does not hold"),
    ):
        with pytest.raises(ValueError, match=words):
            classifier.fit(given, classes)
