import math

import pandas as pd
import pytest

from bci_rt.analysis.arms import PRIMARY, between_arms, correlations, outcomes, within_arms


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
