import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt.quality.flat import FlatTimer, flat_samples, is_flat, is_valid
from tools.rigs.sessions import noise


def test_a_channel_is_flat_whatever_its_offset_and_rounding():
    wobble = noise(1, n_channels=1)[0] / 10
    rows = np.array([0 * wobble, 5e4 + 1e-4 * wobble, 0.1 * wobble, np.nan * wobble])
    assert is_flat(rows).tolist() == [True, True, False, False]


def test_impossible_samples_are_invalid():
    rows = np.array([[0, 187_500], [0, np.nan], [-np.inf, 0], [0, 3e38]])
    assert is_valid(rows).tolist() == [True, False, False, False]


@given(st.lists(st.sampled_from([0, 0, 0, 0.004, -0.004, 3]), min_size=9), st.integers(2, 8))
def test_flat_samples_are_those_in_any_flat_window(steps, length):
    channel = np.cumsum(steps, dtype=float)
    expected = np.zeros(len(channel), dtype=bool)
    for start in np.flatnonzero(is_flat(sliding_window_view(channel, length))):
        expected[start : start + length] = True
    np.testing.assert_array_equal(flat_samples(channel, length), expected)


def test_a_flat_block_spoils_one_window_and_only_most_channels_are_death():
    timer, seen = FlatTimer(3, 256, 1.0), []
    for flat in [[]] * 2 + [[0]] * 4 + [[]] * 4 + [[0, 1]] * 4:
        block = noise(0.25, n_channels=3)
        block[flat] = 0
        timer.update(block)
        seen.append((timer.in_window, timer.dead))
    assert [spoilt for spoilt, _ in seen] == [False] * 2 + [True] * 7 + [False] + [True] * 4
    assert [dead for _, dead in seen] == [False] * 13 + [True]
