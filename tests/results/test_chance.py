import itertools

import pytest
from scipy.stats import binomtest, fisher_exact

from bci_rt.results.chance import Share, chance_p, smallest_p
from bci_rt.results.trials import Trial, trial_measures


@pytest.mark.parametrize(("attempts", "controls"), [(1, 1), (3, 3), (6, 2), (54, 18), (900, 300)])
def test_chance_is_fishers_exact_test(attempts, controls):
    counts = (range(0, n + 1, max(n // 6, 1)) for n in (attempts, controls))
    found = []
    for hits, false in itertools.product(*counts):
        table = [[hits, attempts - hits], [false, controls - false]]
        found.append(chance_p(Share(hits, attempts), Share(false, controls)))
        assert found[-1] == pytest.approx(
            fisher_exact(table, "greater").pvalue, rel=1e-6, abs=1e-290
        )
    assert smallest_p(Share(0, attempts), Share(0, controls)) == min(found)


def test_without_control_trials_nothing_beats_chance():
    assert trial_measures([Trial("imagery", 1, n, True) for n in range(40)])["chance_p"] == 1


def test_a_response_to_the_cue_and_an_unusable_control_do_not_beat_chance():
    kinds = ["imagery"] * 12 + ["catch"] * 4
    trials = [Trial(kind, 1, n, True) for n, kind in enumerate(kinds)]
    trials += [Trial("rest", 1, n, False) for n in range(16)]
    trials += [Trial("catch", 2, n, False, usable=False) for n in range(12)]
    measures = trial_measures(trials)
    assert measures["chance_p"] == 1
    assert (measures["catch_triggered_periods"], measures["catch_periods"]) == (4, 16)


@pytest.mark.parametrize("correct", [0, 11, 17, 18, 24])
def test_a_cursor_is_tested_against_always_going_to_the_commonest_target(correct):
    ways = ["left"] * 13 + ["right"] * 6 + ["feet"] * 5
    trials = [Trial(way, 1, n, n < correct) for n, way in enumerate(ways)]
    measures = trial_measures([*trials, Trial("left", 2, 25, False, usable=False)])
    expected = binomtest(correct, 24, 13 / 24, "greater").pvalue
    assert measures["chance_p"] == pytest.approx(expected)
    assert (measures["correct_cursor_trials"], measures["cursor_trials"]) == (correct, 25)
