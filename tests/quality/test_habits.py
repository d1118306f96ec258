import numpy as np
import pytest

from bci_rt.core.montage import place
from bci_rt.quality.habits import HabitCheck, gaze_filters, glance_pattern
from tools.rigs.habits import habit_signal
from tools.rigs.sessions import noise

CAP = ("F3", "C3", "T7", "P3", "Fz", "Cz", "Pz", "F4", "C4", "T8", "P4")
RATE = 128
TRIAL = ["rest"] * 16 + ["imagery"] * 16 + ["other"] * 8


def refusals(kind=None, size=1.0, trials=range(8), during=(4, 4), tasks=TRIAL * 8, labels=CAP):
    """For each 10 s, the last reason that the check gave, or ""."""
    signal = noise(80, RATE, uv=3, n_channels=len(labels)) + noise(80, RATE, 10, 1, 1)
    if kind:
        periods = [(10 * k + during[0], during[1]) for k in trials]
        signal += size * habit_signal(kind, labels, RATE, signal.shape[1], periods)
    check, found = HabitCheck(labels, [place(label) for label in labels], RATE), [""] * 8
    for k, (block, task) in enumerate(zip(np.split(signal, 320, axis=1), tasks, strict=True)):
        if verdict := check.update(block, task):
            found[k // 40] = verdict.cause
    return found


def test_a_quiet_person_is_never_refused():
    assert refusals() == [""] * 8


@pytest.mark.parametrize(("kind", "cause"), [("jaw", "tension"), ("glances", "gaze")])
def test_a_large_rise_refuses_its_own_trial_alone(kind, cause):
    assert refusals(kind, 3, [2]) == ["", "", cause, *[""] * 5]


def test_a_slight_rise_is_refused_once_it_is_a_habit_and_until_it_stops():
    assert refusals("jaw", 0.6, range(6)) == [""] * 3 + ["tension"] * 3 + [""] * 2


def test_blinks_count_only_when_nearly_every_trial_has_them():
    assert refusals("blinks", 2, [0, 2, 4, 6]) == [""] * 8
    assert refusals("blinks", 2) == [""] * 4 + ["gaze"] * 4


@pytest.mark.parametrize("kind", ["flutter", "tremor"])
def test_an_artifact_within_the_rhythms_is_refused_once_it_is_a_habit(kind):
    assert refusals(kind, 2, [3]) == [""] * 8
    assert refusals(kind, 2)[-3:] == ["tremor"] * 3


def test_tone_that_rises_in_the_rest_too_is_no_habit():
    assert refusals("jaw", 3, range(4, 8), during=(0, 10)) == [""] * 8


def test_with_no_rest_to_go_by_nothing_is_claimed():
    assert refusals("jaw", 3, tasks=["other" if t == "rest" else t for t in TRIAL] * 8) == [""] * 8


def test_in_free_walking_the_past_stands_in_for_the_rest():
    assert refusals("jaw", 3, [5], (1, 4), ["free"] * 320) == [*[""] * 5, "tension", "", ""]


def test_one_electrode_is_enough_for_muscle():
    assert refusals("jaw", 10, [2], labels=["C3"])[2] == "tension"


def test_the_gaze_filters_ignore_the_reference_and_need_a_cap_that_sees_the_eyes():
    places = [place(label) for label in CAP]
    filters = gaze_filters(places)
    np.testing.assert_allclose(filters @ glance_pattern(places), [1, 0], atol=1e-9)
    np.testing.assert_allclose(filters.sum(axis=1), 0, atol=1e-9)
    assert not gaze_filters([place("Pz"), place("POz"), place("Oz")]).any()
    assert not gaze_filters([None] * 4).any()
