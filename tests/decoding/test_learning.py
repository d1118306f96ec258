"""The learner's fit and the day's threshold, against independent calculations."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu, norm
from sklearn.linear_model import Ridge

from bci_rt.decoding.attention import CATCH, IMAGERY, REST
from bci_rt.decoding.imagery import Discriminant
from bci_rt.decoding.learning import Learner
from bci_rt.decoding.trigger import Trigger
from bci_rt.decoding.views import View
from bci_rt.engine.activities.chance_monitor import rank_z


def test_the_fit_is_a_weighted_ridge_regression_on_the_newest_errors():
    random = np.random.default_rng(0)
    view = View(mapping="variance", band=0, projection=np.eye(30))
    start = Discriminant(views=(view,), weights=random.normal(0, 0.1, 30), bias=0.0)
    learner = Learner(start, 0.0, None, 120, 0.25, 1.0)
    labels = np.tile(np.repeat([REST, IMAGERY, REST, CATCH], 5), 40)
    x = random.normal(size=(800, 30)) + (labels == IMAGERY)[:, None]
    for trial in np.split(np.arange(800), 80):
        learner.teach(list(zip(x[trial], labels[trial], strict=True)))
    learner.fit()
    x, labels = x[-560:], labels[-560:]
    counts = np.where(labels == REST, 0.5, 1)
    ridge = Ridge(4 * np.trace(np.cov(x.T, aweights=counts, bias=True)))
    ridge.fit(x, (labels == IMAGERY) - x @ start.weights, counts)
    np.testing.assert_allclose(
        learner.discriminant.weights, start.weights + ridge.coef_, atol=1e-10
    )


@pytest.mark.parametrize("rate", [0.05, 0.2])
@pytest.mark.parametrize(("cue_effect", "spread"), [(0, 1), (2, 1), (0, 2)])
def test_catch_trials_trigger_at_the_chosen_rate_whatever_the_cue_adds(rate, cue_effect, spread):
    random, triggered = np.random.default_rng(1), []
    for _ in range(40):
        trigger = Trigger(rate)
        for trial in range(80):
            trigger.add(random.normal(), catch=False)
            triggered.append(norm.sf(trigger.threshold - cue_effect, scale=spread))
            if trial % 4 == 0:
                trigger.add(random.normal(cue_effect, spread), catch=True)
    assert 0.5 * rate < np.mean(triggered) < rate + 0.02


def test_nothing_triggers_before_there_is_a_spread_to_go_by():
    trigger = Trigger(0.2)
    trigger.add(-5.0, catch=False)
    assert trigger.threshold == np.inf
    trigger.add(-5.0, catch=False)
    assert trigger.threshold > -5


def test_the_rank_test_is_mann_and_whitneys():
    a, b = np.random.default_rng(2).normal([[0.5], [0]], 1, (2, 14))
    test = mannwhitneyu(a, b[:11], use_continuity=False, alternative="greater", method="asymptotic")
    assert norm.sf(rank_z(a.tolist(), b[:11].tolist())) == pytest.approx(test.pvalue)
