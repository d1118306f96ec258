import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt.core.montage import place
from bci_rt.quality.eyes import EyeModel, bump_kernel, nearness_to_eyes, spread
from tools.rigs.sessions import CAP, RATE, noise

PLACES = [place(label) for label in CAP]
EVERY = np.ones(len(CAP), dtype=bool)
PATTERN = nearness_to_eyes(PLACES) ** 1.5 / nearness_to_eyes(PLACES).max() ** 1.5


def model_of(size_uv, places=PLACES):
    t = np.arange(30 * RATE) / RATE
    signal = noise(30) + np.outer(PATTERN, size_uv * np.exp(-(((t % 3 - 1) / 0.08) ** 2)))
    windows = sliding_window_view(signal, RATE, axis=1)[:, ::64].swapaxes(0, 1)
    return EyeModel(windows @ bump_kernel(RATE, RATE), places, EVERY)


def test_the_planted_pattern_is_learnt_and_removed():
    eyes = model_of(150)
    np.testing.assert_allclose(eyes.patterns[0], PATTERN, atol=0.03)
    found = eyes.filter(EVERY)
    assert eyes.saw_blinks and found.detector @ PATTERN == pytest.approx(1, abs=0.03)
    assert np.abs(found.remover.T @ PATTERN).max() < 0.03


def test_nothing_is_learnt_where_nobody_blinked():
    eyes = model_of(0)
    assert not eyes.saw_blinks and eyes.filter(EVERY).remover is None


def test_a_cap_that_cannot_tell_front_from_back_has_no_filter():
    assert model_of(150, [None] * len(CAP)).filter(EVERY) is None
    assert model_of(150).filter(np.isin(CAP, ["P3", "P4"])) is None


def test_the_spread_is_the_standard_deviation_despite_outliers():
    values = np.random.default_rng(0).normal(0, 5, 20_000)
    values[::30] = 500
    assert spread(values) == pytest.approx(5, rel=0.08)


def test_the_strong_alpha_of_closed_eyes_is_no_bump():
    t, kernel = np.arange(RATE) / RATE, bump_kernel(RATE, RATE)
    for hz in (8.5, 10, 12):
        assert np.abs(100 * np.exp(2j * np.pi * hz * t) @ kernel).max() < 3
    assert (100 * np.exp(-(((t - 0.5) / 0.08) ** 2)) @ kernel).max() > 30


@pytest.mark.parametrize("size_uv", [0, 150])
def test_a_bump_far_smaller_than_a_blink_is_none_however_quiet_the_baseline(size_uv):
    assert 15 < model_of(size_uv).filter(EVERY).threshold_uv <= 30
