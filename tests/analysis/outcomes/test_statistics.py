from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from bci_rt.analysis.outcomes.cohort import Cohort
from bci_rt.analysis.outcomes.compare import compare
from bci_rt.analysis.outcomes.regression import regress
from bci_rt.analysis.outcomes.search import Search
from bci_rt.analysis.outcomes.stepwise import StepwiseSettings, stepwise
from bci_rt.analysis.outcomes.validation import correlated
from bci_rt.core.errors import InputError
from tools.rigs.outcomes import sample

QUICK = StepwiseSettings(permutations=19)


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-12, 1, 1e9)])
def test_regression_agrees_with_statsmodels_in_any_units(units):
    plain = sample(15, 3, effects=(1, -2))
    plain = replace(plain, x=plain.x + 5)
    expected = sm.OLS(plain.y, sm.add_constant(plain.x)).fit()
    result = regress(replace(plain, x=plain.x * units))
    scale = np.array([1, *units])
    np.testing.assert_allclose(result.terms["estimate"] * scale, expected.params)
    np.testing.assert_allclose(result.terms[["low", "high"]] * scale[:, None], expected.conf_int())
    np.testing.assert_allclose(result.terms["p"], expected.pvalues)
    assert (result.p, result.adjusted_r2) == pytest.approx(
        (expected.f_pvalue, expected.rsquared_adj)
    )
    np.testing.assert_allclose(plain.y - result.left_out, expected.get_influence().resid_press)


def test_regression_refuses_what_cannot_be_solved():
    with pytest.raises(InputError, match="need 11 patients"):
        regress(sample(10, 9))
    twins = sample(10, 3)
    twins.x[:, 2] = twins.x[:, 0] - twins.x[:, 1]
    with pytest.raises(InputError, match='"x2" can be worked out'):
        regress(twins)


def test_friedman_and_spearman_agree_with_scipy_under_ties():
    scores = np.random.default_rng(1).integers(0, 5, (12, 4)) + np.arange(4.0)
    result = compare(Cohort("t", pd.DataFrame(scores, columns=list("abcd"))), "*")
    assert (result.chi_square, result.friedman_p) == pytest.approx(
        stats.friedmanchisquare(*scores.T)
    )
    np.testing.assert_array_equal(correlated(scores), stats.spearmanr(scores).pvalue < 0.05)


def test_a_change_has_scipys_interval_and_full_agreement_has_a_w_of_one():
    table = pd.DataFrame({"a": [1.0, 4, 2, 8], "b": [2.0, 9, 4, 9], "c": [3.0, 12, 5, 20]})
    result = compare(Cohort("t", table), "a,b,c")
    interval = stats.ttest_rel(table.b, table.a).confidence_interval()
    assert (result.pairs[0].low, result.pairs[0].high) == pytest.approx(tuple(interval))
    assert result.kendall_w == pytest.approx(1)


def test_nemenyi_gives_five_percent_at_the_tabled_critical_difference():
    # Three visits have q = 2.343, so with 11 patients mean ranks must differ by 0.999.
    table = pd.DataFrame([[1.0, 2.0, 3.0]] * 11, columns=list("abc"))
    assert compare(Cohort("t", table), "a,b,c").pairs[0].p == pytest.approx(0.05, abs=0.001)


def test_visits_that_never_differ_have_p_of_one():
    result = compare(Cohort("t", pd.DataFrame({"a": [4.0] * 5, "b": [4.0] * 5})), "a,b")
    assert (result.friedman_p, result.pairs[0].p) == (1, 1)


def textbook_search(x, y):
    """Stepwise from every starting set, one statsmodels fit at a time."""
    n, p = x.shape
    subsets = [s for k in range(min(p, n - 2) + 1) for s in combinations(range(p), k)]
    fits = {s: sm.OLS(y, np.column_stack([np.ones(n), x[:, s]])).fit() for s in subsets}
    sound = [
        s
        for s in subsets[1:]
        if fits[s].pvalues[1:].max() < 0.05
        and all(stats.spearmanr(x[:, a], x[:, b]).pvalue >= 0.05 for a, b in combinations(s, 2))
    ]
    return min(sound, key=lambda s: fits[s].f_pvalue, default=()), fits


@pytest.mark.parametrize("seed", range(8))
def test_the_full_search_finds_the_most_significant_sound_model(seed):
    made = sample(9, 6, seed, effects=(1, 1, 1), noise=0.6)
    made.x[:, 5] += 2 * made.x[:, 0]
    expected, fits = textbook_search(made.x, made.y)
    choice = Search(made.x, 2048, False).best(made.y)
    assert choice.columns == expected
    assert 10**choice.log_p == pytest.approx(fits[expected].f_pvalue if expected else 1)


@pytest.mark.parametrize("seed", range(6))
def test_one_path_takes_the_textbook_steps(seed):
    made = sample(25, 6, seed, effects=(1, 1, 0.5))
    made.x[:, 5] = made.x[:, 0] + made.x[:, 1] + 0.6 * made.x[:, 5]
    _, fits = textbook_search(made.x, made.y)

    def p(term, model):
        return fits[model].pvalues[1 + model.index(term)]

    model, path = (), []
    while model not in path:
        path.append(model)
        larger = {t: tuple(sorted((*model, t))) for t in range(6) if t not in model}
        best = min(larger, key=lambda t: p(t, larger[t]))
        if p(best, larger[best]) < 0.05:
            model = larger[best]
        elif model and p(worst := max(model, key=lambda t: p(t, model)), model) > 0.05:
            model = tuple(t for t in model if t != worst)
    sound = [m for m in path[1:] if fits[m].pvalues[1:].max() < 0.05]
    assert Search(made.x, 1, True).best(made.y).columns == min(
        sound, key=lambda m: fits[m].f_pvalue
    )


def test_noise_fits_almost_perfectly_and_is_called_noise():
    result = stepwise(sample(10, 46), QUICK)
    assert result.r2 > 0.99 and result.cv_r2 < 0
    assert "no better than the mean" in result.warnings[0]
    assert result.as_json()["cut_short"]


def test_permutation_p_is_uniform_on_noise():
    made = (sample(10, 12, seed) for seed in range(100))
    settings = StepwiseSettings(permutations=19, max_starts=13)
    p = np.array([stepwise(one, settings).selection.permutation_p for one in made])
    # The 99% binomial ranges for 100 tables.
    assert 1 <= np.sum(p <= 0.05) <= 11
    assert 14 <= np.sum(p <= 0.25) <= 37


def test_a_left_out_patient_has_no_say_in_their_own_prediction():
    made = sample(10, 12, 3)
    changed = replace(made, y=made.y + 50 * (np.arange(10) == 4))
    before, after = stepwise(made, QUICK), stepwise(changed, QUICK)
    assert before.selection.stability != after.selection.stability
    assert before.left_out[4] == after.left_out[4]


def test_a_planted_effect_is_found():
    seen = []
    result = stepwise(sample(60, 14, effects=(2, -1)), QUICK, lambda *step: seen.append(step))
    slopes = result.as_json()["coefficients"]
    assert (slopes["x0"], slopes["x1"]) == pytest.approx((2, -1), abs=0.3)
    assert result.cv_r2 > 0.7 and result.selection.permutation_p == 0.05 and not result.warnings
    assert seen[-1] == (79, 79)


def test_exact_fits_twin_columns_and_tiny_p_do_not_break_the_search():
    made = sample(200, 4, effects=(1, 1), noise=0)
    made.x[:, 3] = made.x[:, 2]
    result = stepwise(made, QUICK)
    assert result.predictors == ["x0", "x1"] and result.cv_r2 == pytest.approx(1)
