"""The running decoder on a new day, through long imagery, and through bad signal."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from bci_rt.decoding.model import save_model
from bci_rt.training.evaluation import evaluate, score
from tests.support.decoding import (
    GAIT_CAP,
    RATE,
    cued,
    gait_model,
    hand,
    hand_model,
    signal_of,
    with_signal,
)


def between(ticks, start_s, end_s, row=1):
    return ticks[row, (ticks[0] > start_s) & (ticks[0] <= end_s)]


def walking(cues, **person):
    return cued(cues, GAIT_CAP, 250, eog=True, limb="legs", seed=1, **person)


def test_the_first_score_comes_with_the_first_whole_window():
    ticks = score(hand_model(), hand(2, seed=1))
    assert ticks[0, np.isnan(ticks[1])].tolist() == [0.25, 0.5, 0.75]


@pytest.mark.parametrize("gains", [[0.6] * 4, [1.6] * 4, [1.3, 0.7, 1, 1.2]])
def test_the_threshold_holds_when_the_electrodes_gains_change(gains):
    recording = cued([("baseline", 30), *[("rest", 4), ("imagery", 4)] * 8], seed=1)
    new_day = with_signal(recording, signal_of(recording) * np.c_[gains] + 50_000)
    assert evaluate(hand_model(), [new_day])["balanced_accuracy"] > 0.8


def test_long_imagery_and_long_rest_are_not_washed_out():
    ticks = score(hand_model(), cued([("rest", 35), ("imagery", 48), ("rest", 200)], seed=1))
    assert between(ticks, 73, 83).mean() > 0.8
    assert between(ticks, 243, 283).mean() < 0.3


@pytest.mark.parametrize("spoilt", [np.nan, np.inf, 1e30, 0.0, "movement"])
def test_twenty_seconds_of_bad_signal_leave_no_trace(spoilt):
    recording = hand(seed=1)
    signal = signal_of(recording)
    bad = signal[1, 24 * RATE : 44 * RATE]
    bad[:] = np.random.default_rng(0).normal(0, 500, len(bad)) if spoilt == "movement" else spoilt
    clean, after = (
        between(score(hand_model(), r), 47, 64) for r in (recording, with_signal(recording, signal))
    )
    assert np.abs(after - clean).mean() < 0.05


def test_a_dead_cap_gives_no_score():
    signal = signal_of(hand(2))
    signal[:, 8 * RATE :] = 0
    assert np.isnan(between(score(hand_model(), with_signal(hand(2), signal)), 9, 16)).all()


def test_evaluation_warns_of_a_dead_channel_and_of_training_data():
    signal = signal_of(hand(2))
    signal[1] = 0
    seen, dead = evaluate(hand_model(), [with_signal(hand(2), signal)])["warnings"]
    assert "too good" in seen
    assert "exclude=C3" in dead


def test_no_window_reaches_back_over_a_gap():
    ticks = score(hand_model(), replace(hand(2), gaps=(8 * RATE,)))
    assert np.isnan(between(ticks, 7.5, 9.25)).tolist() == [0, 0, 1, 1, 1, 0, 0]


def test_attention_is_high_only_in_attentive_imagery():
    cues = [("rest", 15), ("imagery", 12), ("count", 12)]
    ticks = score(gait_model(), walking(cues, blinks_per_minute=20))
    assert np.isnan(between(ticks, 0, 5.25, row=2)).all()
    rest, imagery, count = (between(ticks, end - 5, end, row=2).mean() for end in (15, 27, 39))
    assert max(rest, count) < 0.2 < 0.8 < imagery
    absent = score(gait_model(), walking(cues, attention=0))
    assert between(absent, 18, 27).mean() > 0.7
    assert np.nanmax(absent[2]) < 0.5


def test_a_clench_does_not_pass_for_attention():
    recording = walking([("imagery", 20)])
    signal = signal_of(recording)
    signal[:6, 2500:] += (
        np.random.default_rng(0).normal(0, 5, (6, 2500)) * np.c_[[4, 4, 4, 4, 20, 4]]
    )
    ticks = score(gait_model(), with_signal(recording, signal))
    assert between(ticks, 8, 10, row=2).min() > 0.7
    assert between(ticks, 17, 20, row=2).max() == 0


def test_attention_does_not_depend_on_the_tick():
    recording = walking([("rest", 7), ("imagery", 7)])
    fine, coarse = (
        score(gait_model().model_copy(update={"tick_s": tick}), recording) for tick in (0.1, 0.5)
    )
    np.testing.assert_array_equal(fine[2, 4::5], coarse[2])


def test_running_a_model_loads_no_training_library(tmp_path):
    save_model(gait_model(), tmp_path / "m")
    code = (
        "import sys, numpy; from bci_rt.decoding.model import load_model\n"
        "load_model(sys.argv[1]).start(0.25).step(numpy.eye(10, 500))\n"
        "sys.exit(sorted({'sklearn', 'pyriemann', 'mne', 'pandas'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "m"], check=True)
