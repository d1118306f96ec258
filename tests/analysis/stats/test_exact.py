from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bci_rt.analysis.stats import levels
from bci_rt.analysis.stats.clusters import find_clusters, neighbours
from bci_rt.analysis.stats.table import Design, run_tests
from tools.rigs.analyses import CAP_11

EVERY = stats.PermutationMethod(n_resamples=np.inf)


def test_five_people_in_order_have_two_chances_in_120():
    assert levels.spearman(np.arange(5.0), np.arange(5.0) ** 3) == pytest.approx((1, 2 / 120))


def test_spearman_with_ties_by_enumeration_and_by_shuffles():
    x, y = np.array([1.0, 2, 2, 4, 5, 7]), np.array([0.0, 1, 0, 3, 3, 2])
    every = np.abs(np.corrcoef(stats.rankdata(x), list(permutations(stats.rankdata(y))))[0, 1:])
    rho = stats.spearmanr(x, y).statistic
    assert levels.spearman(x, y) == pytest.approx((rho, np.mean(every > rho - 1e-9)))
    x, y = np.random.default_rng(0).standard_normal((2, 25))
    assert levels.spearman(x, x + 2 * y) == pytest.approx(stats.spearmanr(x, x + 2 * y), abs=0.005)


def test_tied_rank_tests_are_scipys_permutation_tests():
    changes = np.array([0.0, 0, 1, 1, -1, 2, 2, 3, 1])
    theirs = stats.wilcoxon(changes, zero_method="pratt", method=EVERY)
    ours = levels.paired(np.zeros(9), changes, False)
    assert (ours["statistic"], ours["p"], ours["unchanged"]) == pytest.approx((*theirs, 2))
    old = levels.paired(np.zeros(9), changes, False, approximate=True)
    assert old["p"] == pytest.approx(stats.wilcoxon(changes).pvalue)
    a, b = changes[:4], changes[4:]
    theirs = stats.mannwhitneyu(b, a, method=EVERY)
    assert levels.unpaired(a, b, False)["p"] == pytest.approx(theirs.pvalue)


def test_friedman_and_kruskal_by_enumeration():
    scores = np.array([[1.0, 2, 3], [1, 1, 2], [2, 1, 3], [0, 2, 2]])
    every = [
        stats.friedmanchisquare(*np.transpose(o))[0] for o in product(*map(permutations, scores))
    ]
    ours = levels.friedman(scores)
    assert ours["p"] == pytest.approx(np.mean(np.array(every) > ours["statistic"] - 1e-9))
    many = np.random.default_rng(0).standard_normal((25, 8))
    assert levels.friedman(many)["p"] == pytest.approx(
        stats.friedmanchisquare(*many.T)[1], abs=0.02
    )
    # Three groups of two are in order in 3! of the 90 ways to split six people.
    groups = np.where(np.arange(6)[:, None] // 2 == range(3), np.arange(6.0)[:, None], np.nan)
    assert [levels.kruskal(groups)[key] for key in ("p", "smallest_p")] == pytest.approx(
        [6 / 90] * 2
    )


def test_with_whole_numbers_an_interval_holds_0_only_if_the_test_accepts_it():
    rng, rejected, covered = np.random.default_rng(0), 0, []
    for n in [8, 12, 20] * 100:
        a, b = rng.integers(0, 3, (2, n)).astype(float)
        for row in (levels.paired(a, b + 1, False), levels.unpaired(a, b + 1, False)):
            low, high = row["difference_low"], row["difference_high"]
            assert (low <= 0 <= high) == (row["p"] > 0.05)
            assert np.isnan(low) or low <= row["difference"] <= high
            rejected += row["p"] <= 0.05
            covered.append(low <= 1 <= high)
    assert rejected > 200 and np.mean(covered) > 0.95


@pytest.mark.parametrize("paired", [True, False])
def test_power_and_sample_size_are_statsmodels(paired):
    from statsmodels.stats.power import TTestIndPower, TTestPower

    values = np.random.default_rng(1).standard_normal(24) + np.repeat([0, 0.6], 12)
    people = np.arange(24) % (12 if paired else 24)
    table = pd.DataFrame(
        {"participant": people, "level": np.repeat(["a", "b"], 12), "value": values}
    )
    design = Design("level", ["a", "b"], paired=paired, test="t", wanted_power=0.9)
    row, theirs = run_tests(table, design).iloc[0], TTestPower() if paired else TTestIndPower()
    d = abs(row["cohen_dz" if paired else "cohen_d"])
    assert row["power"] == pytest.approx(theirs.power(d, 12, 0.05))
    assert row["n_needed"] == np.ceil(theirs.solve_power(d, None, 0.05, 0.9))


def test_electrodes_that_two_people_wore_do_not_hide_an_effect_at_the_others():
    rng = np.random.default_rng(0)
    worn = {"C3": -np.arange(1.0, 9), "C4": rng.standard_normal(8)}
    worn |= {f"E{n}": rng.standard_normal(2) for n in range(10)}
    table = pd.DataFrame(
        {"channel": channel, "participant": person, "value": value}
        for channel, values in worn.items()
        for person, value in enumerate(values)
    )
    tests = run_tests(table, Design(None, by=["channel"], against=0))
    theirs = stats.false_discovery_control([stats.wilcoxon(worn[c]).pvalue for c in ("C3", "C4")])
    assert tests["p_adjusted"][:2].tolist() == pytest.approx(theirs)
    assert tests["channel"][tests["significant"]].tolist() == ["C3"]
    together = run_tests(table, Design(None, by=["channel"], against=0, one_family=True))
    assert not together["significant"].any()


def test_a_planted_cluster_is_found_as_mne_finds_it():
    from mne.stats import combine_adjacency, permutation_cluster_1samp_test

    x = np.random.default_rng(0).standard_normal((7, len(CAP_11), 4, 5))
    x[:, [CAP_11.index("C3"), CAP_11.index("P3")], 1:3, 1:4] -= 3
    first, *others = find_clusters(x, CAP_11)
    adjacency = combine_adjacency(neighbours(CAP_11), 4, 5)
    t, found, p, _ = permutation_cluster_1samp_test(x, adjacency=adjacency, verbose="error")
    assert (first.mass, first.p) == pytest.approx((t[found[p.argmin()]].sum(), p.min()))
    assert first.p == 1 / 2**6 and first.points[[1, 3], 1:3, 1:4].all()
    assert min(cluster.p for cluster in others) > 0.05
    touching = neighbours(CAP_11).toarray()[CAP_11.index("C3")]
    assert {"F3", "T7", "Cz", "P3"} <= set(np.array(CAP_11)[touching]) and not touching[-4:].any()
