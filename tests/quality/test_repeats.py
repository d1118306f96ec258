import numpy as np
import pytest

from bci_rt.quality.repeats import FillCheck, FrozenCheck, earlier_copies
from tools.rigs.streams import breaks_in, noise

N = 5000
INDEX = np.arange(N)


def test_copies_are_counted_only_within_reach():
    prints = np.array([1, 2, 9, 1, 2, 8, 7, 1, 2.0]).tobytes()
    assert [earlier_copies(prints, 9, 2, reach) for reach in (3, 4, 6, 7)] == [0, 1, 1, 2]
    assert earlier_copies(prints, 1, 2, 7) == 0


def test_a_signal_that_always_repeats_is_a_test_but_for_a_device():
    period = np.tile(noise(256).T.astype(float), 12)
    for spares_tests in (True, False):
        check = FrozenCheck(256, spares_tests=spares_tests)
        found = [check.update(block) for block in np.split(period, 48, axis=1)]
        assert found == [False] * 8 + [not spares_tests] * 40


@pytest.mark.parametrize(("rate_hz", "dtype"), [(250, "f4"), (250, "i2"), (2048, "f8")])
def test_the_quick_look_at_one_column_misses_no_fill(rate_hz, dtype):
    rng, least = np.random.default_rng(0), max(4, round(rate_hz / 100))
    for _ in range(40):
        samples, size = rng.normal(0, 900, (2500, 4)).astype(dtype), rng.integers(20, 600)
        start, lag = rng.integers(1800, 2300), rng.choice([1, 2, 31, 32])
        for i in range(start, start + least):
            samples[i] = samples[i - lag]
        found = breaks_in(FillCheck(range(4), rate_hz), samples, size)
        assert found == [start + least - 1, start + least]


@pytest.mark.parametrize("size", [1, 7, 62])
@pytest.mark.parametrize("packet", [1, 4, 12, 32])
def test_a_fill_is_found_at_both_ends_however_it_is_chunked(packet, size):
    signal = noise(600)
    signal[500:550] = np.resize(signal[500 - packet : 500], (50, 4))
    assert breaks_in(FillCheck(range(4), 250), signal, size) == [503, 550]


def test_a_long_fill_never_passes_for_eeg():
    signal = noise(2000)
    signal[500:] = np.resize(signal[496:500], (1500, 4))
    assert np.diff([500, *breaks_in(FillCheck(range(4), 250), signal, 62), 2000]).max() <= 62


def test_test_signals_and_coarse_counts_are_no_fill():
    sine = np.sin(2 * np.pi * INDEX / 25).astype(np.float32)[:, None]
    for signal in (sine * (1 + (INDEX > 999))[:, None], np.round(noise(N, 1) / 10), sine * 0):
        assert breaks_in(FillCheck([0], 250), signal, 62) == []


def test_missing_values_are_no_fill():
    signal = noise(1000)
    signal[500:560] = np.nan
    assert breaks_in(FillCheck(range(4), 250), signal, 62) == []
