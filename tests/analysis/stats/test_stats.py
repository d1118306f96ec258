import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bci_rt.analysis.stats import intervals, levels, mixed
from bci_rt.analysis.stats.visits import in_order, session_times
from bci_rt.results.slopes import spearman_trend
from tools.rigs.null_studies import null_rates, null_study

X = null_study(np.random.default_rng(0))
A, B = X[:9, 0], 2 * X[9:, 1] + 1


def ends(row, name="difference"):
    return row[f"{name}_low"], row[f"{name}_high"]


def test_the_tests_are_scipys():
    apart = np.where(np.arange(20)[:, None] % 3 == range(3), X[:, :1], np.nan)
    for ours, theirs in (
        (levels.unpaired(A, B, False), stats.mannwhitneyu(B, A, method="exact")),
        (levels.unpaired(A, B, True), stats.ttest_ind(B, A, equal_var=False)),
        (levels.paired(*X.T[:2], True), stats.ttest_rel(*X.T[1::-1])),
        (levels.friedman(np.vstack([X, [np.nan, *X[0, 1:]]]), True), stats.friedmanchisquare(*X.T)),
        (levels.kruskal(apart, True), stats.kruskal(*(X[n::3, 0] for n in range(3)))),
    ):
        assert (ours["statistic"], ours["p"]) == pytest.approx(tuple(theirs))
        if hasattr(theirs, "confidence_interval"):
            assert ends(ours) == pytest.approx(tuple(theirs.confidence_interval()))
    days = pd.Series(np.arange(20.0) ** 2)
    assert spearman_trend(days, pd.Series(X[:, 0])) == pytest.approx(
        stats.spearmanr(days, X[:, 0]), abs=0.01
    )
    assert spearman_trend(days[:3], days[:3]) == pytest.approx((1, 1 / 3))


def test_t_tests_where_values_do_not_vary():
    # Against a group at a scale's ceiling, Welch's test is the one-sample test: t = -2 / (1 / √3).
    row = levels.unpaired(np.full(4, 66.0), np.array([63.0, 64, 65]), True)
    t = -2 * 3**0.5
    assert (row["statistic"], row["p"]) == pytest.approx((t, 1 + t / (2 + t**2) ** 0.5))
    row = levels.paired(np.arange(4.0), np.arange(4.0) + 2, True)
    assert np.isnan(row["p"]) and ends(row) == (2, 2)


@pytest.mark.parametrize("n", [9, 60])
def test_a_rank_interval_ends_where_scipys_test_begins_to_reject(n):
    a, b = np.random.default_rng(n).standard_normal((2, n))
    tests = (
        (levels.paired(a, b, False), lambda shift: stats.wilcoxon(b - a - shift).pvalue),
        (
            levels.unpaired(a, b, False),
            lambda shift: (
                stats.mannwhitneyu(b - shift, a, method="exact" if n < 50 else "auto").pvalue
            ),
        ),
    )
    for (row, p), (end, outward) in product(tests, enumerate((-1e-9, 1e-9))):
        assert p(ends(row)[end] + outward) < 0.0503 and p(ends(row)[end] - outward) > 0.0497


def test_cohens_interval_is_the_noncentral_ts():
    row, size = levels.unpaired(A, B, True), 9 * 11 / 20
    t = stats.ttest_ind(B, A).statistic
    assert row["cohen_d"] == pytest.approx(t / size**0.5)
    tails = stats.nct.cdf(t, 18, np.multiply(ends(row, "cohen"), size**0.5))
    assert tails == pytest.approx([0.975, 0.025], abs=1e-5)
    assert np.isnan(intervals.paired_shift(np.arange(5.0))[1:]).all()


def test_the_mixed_model_is_statsmodels():
    from statsmodels.formula.api import mixedlm

    values, second = X.copy(), np.arange(20) >= 8
    values[np.random.default_rng(1).random(X.shape) < 0.2] = np.nan
    days = np.array([0, 1, 2, 4, 5, 7.0])
    cells = [(p, int(second[p]), days[s], y) for (p, s), y in np.ndenumerate(values)]
    rows = pd.DataFrame(cells, columns=["person", "arm", "day", "y"]).dropna()
    for ours, formula in (
        (mixed.trend(values, days), "y ~ day"),
        (mixed.trend(values, days, second), "y ~ day * arm"),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = mixedlm(formula, rows, groups="person", re_formula="~day").fit()
        assert ours["difference"] == pytest.approx(theirs.fe_params.iloc[-1], rel=1e-3)
        error = ours["difference"] / ours["statistic"]
        assert error == pytest.approx(theirs.bse_fe.iloc[-1], rel=0.01)


def test_with_no_session_missing_the_mixed_model_is_a_t_test_of_slopes():
    slopes = np.polyfit(np.arange(6), X.T, 1)[0]
    ours = mixed.trend(X, np.arange(6.0), np.arange(20) >= 10)
    assert ours["p"] == pytest.approx(stats.ttest_ind(slopes[10:], slopes[:10]).pvalue, rel=1e-3)


def test_null_studies_are_rejected_at_about_the_nominal_rate():
    # 3 to 19 of 200 covers 99.5% of what a true 5% gives.
    for name, (rejected, missed) in null_rates(200, people=10).items():
        assert 0.015 <= rejected <= 0.095 and not missed > 0.095, name


def test_values_that_never_vary_or_are_absent_give_no_effect():
    same, none = np.ones(6), np.full(6, np.nan)
    assert levels.unpaired(same, same, False)["p"] == levels.friedman(np.ones((6, 3)))["p"] == 1
    for row in (
        levels.unpaired(same, none, False),
        levels.unpaired(same, same + 1, True),
        levels.paired(same, same + 1, True),
        mixed.trend(np.ones((6, 4)), np.arange(4.0)),
        mixed.trend(X[:1], np.arange(6.0)),
    ):
        assert np.isnan(row["p"])


def test_sessions_are_put_in_time_by_their_names():
    assert in_order(["post", "mid", "pre"]) == ["pre", "mid", "post"]
    for pair in (["before", "after"], ["Antes", "Después"], ["pre-test", "post-test"]):
        assert in_order(pair[::-1]) == pair
    for visits in (["pre", "post", "6 months"], ["before", "during", "after", "follow-up"]):
        assert in_order(visits) == visits
    assert in_order(["followup", "post", "pre", "task"]) == ["pre", "task", "post", "followup"]
    assert in_order(["pre", "post", "therapy"]) == ["pre", "therapy", "post"]
    assert in_order(["6 weeks", "baseline"]) == ["baseline", "6 weeks"]
    assert in_order(["day-10", "day-2", "day-1"]) == ["day-1", "day-2", "day-10"]
    assert session_times(["s1", "s2", "s10"]).tolist() == [1, 2, 10]
    assert session_times(["-7", "0", "30"]).tolist() == [-7, 0, 30]
    assert session_times(["pre", "week2", "post"]).tolist() == [1, 2, 3]
