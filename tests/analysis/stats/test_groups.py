import numpy as np
import pandas as pd
import pytest

from bci_rt.analysis.stats.false_discovery import benjamini_hochberg
from bci_rt.analysis.stats.levels import paired


def paired_test(first, second):
    return pd.Series(paired(np.array(first, float), np.array(second, float), parametric=False))


def test_wilcoxon_by_enumeration():
    # Only rank 2 is negative. Of the 2⁸ ways to sign the ranks, {}, {1} and {2} sum to 2 or less.
    change = np.array([1, -2, 3, 4, 5, 6, 7, 8])
    test = paired_test([*np.zeros(8), np.nan], [*change, 1])
    assert (test.n, test.statistic, test.median_change) == (8, 2, 4.5)
    assert test.p == pytest.approx(2 * 3 / 2**8)
    assert test.rank_biserial == pytest.approx((34 - 2) / 36)
    assert test.cohen_dz == pytest.approx(4 / (76 / 7) ** 0.5)


def test_no_change_and_no_people():
    same = paired_test([1, 2], [1, 2])
    assert (same.p, same.rank_biserial) == (1, 0)
    assert np.isnan(paired_test([np.nan], [1]).p)


def test_changes_that_are_equal_on_paper_are_tied():
    assert paired_test([0.1, 0.3], [0.2, 0.2]).rank_biserial == 0


def test_benjamini_hochberg_is_statsmodels():
    from statsmodels.stats.multitest import fdrcorrection

    p = np.random.default_rng(0).random(30) ** 3
    adjusted = benjamini_hochberg([np.nan, *p])
    np.testing.assert_allclose(adjusted, [np.nan, *fdrcorrection(p)[1]])
