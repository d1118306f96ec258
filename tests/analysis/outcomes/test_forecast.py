import json

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from bci_rt.analysis.outcomes.forecast import ForecastSettings, forecast
from bci_rt.analysis.outcomes.forest import Forest
from bci_rt.analysis.outcomes.saved_forecast import load_forecast
from bci_rt.core.errors import InputError
from tools.rigs.outcomes import sample

QUICK = ForecastSettings(trees=40, permutations=19)


@pytest.fixture(scope="module")
def planted():
    return forecast(sample(60, 10, effects=(2, -1.5), noise=0.7), QUICK)


def test_the_forest_and_its_plain_trees_agree_with_scikit_learn():
    made, new = sample(40, 4, effects=(2, 1)), sample(30, 4, 1).x
    units = np.array([1e-9, 1, 1e6, 1])
    forest = Forest(made.x * units, made.y, 300, np.random.default_rng(0))
    expected = ExtraTreesRegressor(300, random_state=0).fit(made.x, made.y).predict(new)
    np.testing.assert_allclose(forest.predict(new * units), expected, atol=0.3)
    trees = forest.plain_trees()
    plain = [np.mean([tree.predict(row) for tree in trees]) for row in (new * units).tolist()]
    np.testing.assert_allclose(plain, forest.predict(new * units))


def test_a_planted_effect_is_found(planted):
    assert list(planted.importance)[:2] == ["x0", "x1"]
    assert sum(planted.importance.values()) == pytest.approx(1)
    assert planted.model.cv_mae < 0.7 * planted.model.baseline_mae
    assert planted.model.permutation_p == 0.05 and not planted.warnings


def test_the_interval_covers_new_patients_as_often_as_it_says(planted):
    model, new = planted.model, sample(400, 10, 1, effects=(2, -1.5), noise=0.7)
    predicted = [np.mean([tree.predict(row) for tree in model.trees]) for row in new.x.tolist()]
    assert np.mean(abs(predicted - new.y) <= model.margin) == pytest.approx(0.9, abs=0.08)


def test_noise_is_no_better_than_the_mean_and_few_patients_narrow_the_promise():
    result = forecast(sample(7, 20), QUICK)
    assert "no better than the mean" in result.warnings[0]
    assert result.model.coverage == 7 / 8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "Update bci-rt"),
        ({"predictors": ["x0"]}, "do not match"),
        ({"trees": [{"predictor": [0, -1], "value": [0, 0], "right": [0, -1]}]}, "damaged"),
    ],
)
def test_a_saved_forecast_is_checked(planted, tmp_path, change, cause):
    content = planted.model.model_dump() | change
    (tmp_path / "forecast.json").write_text(json.dumps(content), encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_forecast(tmp_path)
