import math

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from bci_rt.results.arms import (
    ARTIFACTS,
    PRIMARY,
    between_arms,
    correlations,
    outcomes,
    within_arms,
)


def table_of(people):
    """``people`` maps a code to an arm and, by protocol and measure, each session's value."""
    rows = [
        (code, arm, protocol, measure, number, len(values), value)
        for code, (arm, series) in people.items()
        for (protocol, measure), values in series.items()
        for number, value in enumerate(values, 1)
        if value is not None
    ]
    names = ["participant", "arm", "protocol", "measure", "number", "planned", "value"]
    return pd.DataFrame(rows, columns=names)


def test_each_participant_gets_one_number_for_each_outcome():
    series = {
        ("theta", PRIMARY): [-50, None, 100],
        ("theta", "rest_before"): [10, 11, 15],
        ("n-back", "d_prime"): [1.0, 2.5],
        ("corsi", "forward_span"): [4, None],
    }
    found = outcomes(table_of({"A": ("real", series)})).set_index(["measure", "summary"]).value
    assert found.to_dict() == pytest.approx(
        {
            # A halving and a doubling cancel.
            (PRIMARY, "mean"): 0,
            (PRIMARY, "slope"): 75,
            ("rest_before", "percent change"): 50,
            ("d_prime", "change"): 1.5,
        }
    )


def test_p_values_are_the_exact_ones():
    gains = {"real": [10, 20, 30, 40, 50, 60], "placebo": [-3, -2, -1, 1.5, 2.5, 3.5]}
    people = outcomes(
        table_of(
            {
                f"{arm}{gain}": (arm, {("theta", PRIMARY): [gain], ("n", "d_prime"): [0, gain**3]})
                for arm, values in gains.items()
                for gain in values
            }
        )
    )
    real, placebo = within_arms(people).query("primary").itertuples()
    assert (real.arm, real.n, real.median, real.p) == ("real", 6, pytest.approx(35), 2 / 2**6)
    assert placebo.p > 0.8
    (between,) = between_arms(people).query("primary").itertuples()
    assert between.p_adjusted == pytest.approx(2 / math.comb(12, 6))
    assert between.effect == 1
    assert between.difference == pytest.approx(34.75)
    assert correlations(people).rho.tolist() == pytest.approx([1])


def test_an_arm_without_results_is_not_compared():
    people = outcomes(table_of({"A": ("placebo", {("theta", PRIMARY): [5]})}))
    assert between_arms(people).empty
    assert within_arms(people).n.tolist() == [1]


def test_secondary_outcomes_are_adjusted_together_and_the_primary_stands_alone():
    random = np.random.default_rng(0)
    gains = {"d_prime": 2.0, "forward_span": 1.0, "backward_span": 0.3, "reaction_time_s": 0.0}

    def person(arm):
        success = random.normal(arm == "real", 0.7)
        changes = {("task", m): [0, gain * success + random.normal()] for m, gain in gains.items()}
        return arm, {("theta", PRIMARY): [10 * success], **changes}

    arms = ["real", "placebo", "yoked"] * 8
    people = outcomes(table_of({f"P{n}": person(arm) for n, arm in enumerate(arms)}))
    families = [family for _, family in within_arms(people).groupby(["primary", "arm"])]
    families += [family for _, family in between_arms(people).groupby("primary")]
    families.append(correlations(people))
    assert list(map(len, families)) == [4, 4, 4, 1, 1, 1, 8, 2, 4]
    for family in families:
        expected = multipletests(family.p, method="fdr_bh")[1]
        assert family.p_adjusted.tolist() == pytest.approx(expected)
        assert len(family) == 1 or (family.p_adjusted > family.p).any()


def test_artifacts_count_only_in_training_and_one_session_is_no_change():
    series = {
        ("theta", PRIMARY): [10],
        ("theta", "rest_before"): [10],
        ("theta", ARTIFACTS): [4],
        ("n-back", ARTIFACTS): [1, 3],
        ("n-back", "d_prime"): [2.0],
    }
    found = outcomes(table_of({"A": ("real", series)}))
    assert found[["protocol", "measure", "summary"]].to_numpy().tolist() == [
        ["theta", PRIMARY, "mean"],
        ["theta", ARTIFACTS, "mean"],
    ]
    assert found.value.tolist() == pytest.approx([10, 4])


def test_arms_that_do_not_differ_at_all_have_p_of_one():
    people = {
        f"{arm}{n}": (arm, {("theta", PRIMARY): [5]}) for arm in ("real", "sham") for n in "12"
    }
    assert between_arms(outcomes(table_of(people))).p.tolist() == [1]


@pytest.mark.parametrize(
    ("changes", "tested"), [([0, 1, 2, 3], 0), ([0, 0, 0, 1, 1], 1), ([2, 2, 2, 2, 2], 0)]
)
def test_a_correlation_needs_five_people_who_differ(changes, tested):
    people = {
        f"P{n}": ("real", {("theta", PRIMARY): [n], ("n-back", "d_prime"): [0, change]})
        for n, change in enumerate(changes)
    }
    assert correlations(outcomes(table_of(people))).primary.tolist() == [False] * tested
