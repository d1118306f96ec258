"""Which windows count, how they are split, and how they are scored."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Event, Recording
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.signal import Control
from bci_rt.training.folds import make_folds, shuffles
from bci_rt.training.metrics import performance
from bci_rt.training.periods import Period, Windows, event_names, find_periods

NAMES = event_names(None, ["rest", "imagery"])


def ticks(seconds):
    end_s = np.arange(4, 4 * seconds + 1) / 4
    return Windows(np.zeros(len(end_s), int), end_s, 1.0)


def ends_by_class(*events):
    recording = Recording("r", 100, (), 2000, None, events)
    periods, notes = find_periods([recording], NAMES, load_protocol("orthosis").decoder)
    windows = ticks(20)
    ends = [windows.end_s[windows.labels(periods) == label] for label in (0, 1)]
    return [(end.min(), end.max()) for end in ends], notes


def in_turn(labels, seconds=4, recording=0):
    starts = seconds * np.arange(len(labels))
    return [Period(recording, s, s, s + seconds, k) for s, k in zip(starts, labels, strict=True)]


def test_own_orthosis_trials_use_0_to_3_and_4_to_7_seconds():
    trial = {"trial": 1}
    ends, _ = ends_by_class(Event(0, 3, "rest", trial), Event(3, 4, "imagery", trial))
    assert ends == [(1, 3), (5, 7)]


def test_other_recordings_start_half_a_second_in():
    ends, _ = ends_by_class(Event(0, 4.2, "rest"), Event(4.2, 4.1, "imagery"))
    assert ends == [(1.5, 4), (5.75, 8.25)]


def test_markers_last_until_the_next_one_or_four_seconds():
    ends, notes = ends_by_class(Event(0, 0, "rest"), Event(3, 0.001, "imagery"))
    assert ends == [(1.5, 3), (4.5, 7)]
    assert "2 events have no duration" in notes[0]


def test_a_window_that_two_classes_claim_is_in_neither():
    ends, _ = ends_by_class(Event(0, 6, "rest"), Event(3.5, 5, "imagery"))
    assert ends == [(1.5, 4.75), (6.25, 8.5)]


@pytest.mark.parametrize(
    ("given", "said"),
    [({"move": ["T1"]}, 'no class "move"'), ({"rest": ["T0"], "imagery": ["T0"]}, "two classes")],
)
def test_wrong_classes_are_refused(given, said):
    with pytest.raises(InputError, match=said):
        event_names(given, ["rest", "imagery"])


@given(st.lists(st.integers(0, 1), max_size=40))
def test_every_fold_has_each_class_and_shuffles_stay_inside_it(more):
    periods = in_turn([0, 1, 0, 1, *more])
    labels, folds = np.array([p.label for p in periods]), make_folds(periods)
    labellings = shuffles(periods, folds.fold, 20)
    assert (labellings[0] == labels).all()
    for k in range(folds.count):
        assert all(set(row[folds.fold == k]) == {0, 1} for row in labellings)
    windows = ticks(4 * len(periods))
    held = windows.periods(periods)
    assert (folds.of(windows)[held >= 0] == folds.fold[held[held >= 0]]).all()


def test_three_recordings_are_left_out_whole():
    periods = [p for i in range(3) for p in in_turn([0, 1] * 4, recording=i)]
    assert make_folds(periods).fold.tolist() == [p.recording for p in periods]


def test_one_block_of_each_class_cannot_be_shuffled():
    periods = in_turn([0] * 20 + [1] * 20)
    assert len(np.unique(shuffles(periods, make_folds(periods).fold, 50), axis=0)) == 1


def test_trials_are_decided_by_two_of_their_last_three_windows():
    windows, periods = ticks(20), in_turn([0, 1, 0, 1], seconds=5)
    scores = np.where(np.isin(windows.end_s, [1, 2, 5, 8, 10, 13, 14, 20]), 0.9, 0.1)
    result = performance(windows, periods, scores, None, Control(rule="vote", movement="x"), 0.5)
    halves = {"rest": 1, "imagery": 1}
    assert result.trial_confusion == {"rest": halves, "imagery": halves}
    assert (result.percent_correct, result.false_starts_per_minute) == (50, 6)
    assert result.confusion["rest"] == {"rest": 29, "imagery": 5}


def test_a_false_walk_needs_both_imagery_and_attention():
    windows, periods = ticks(90), in_turn([0, 1, 2], seconds=30)
    scores = np.where(windows.end_s % 30 >= 20, 0.9, 0.1)
    attention = np.where(windows.end_s > 30, 0.9, 0.1)
    rule = Control(rule="walk", movement="x")
    assert performance(windows, periods, scores, attention, rule, 1).false_starts_per_minute == 1
