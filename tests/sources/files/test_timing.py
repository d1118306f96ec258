import numpy as np
import pytest

from bci_rt.sources.files.timing import Timeline, counter_gaps

RNG = np.random.default_rng(0)
TRUE = np.arange(30_000) / 250


def bursts(times, every_s):
    """Each sample is stamped when its packet arrives, a little late."""
    packet = np.ceil(times / every_s + 1e-9).astype(int)
    return packet * every_s + np.random.default_rng(1).exponential(0.002, packet[-1] + 1)[packet]


STAMPINGS = {
    "exact": lambda times: times,
    "rounded": lambda times: (1.7e9 + times * 1.00002).round(3),
    "jittered": lambda times: times + np.random.default_rng(2).normal(0, 0.003, len(times)),
    "bursts": lambda times: bursts(times, 0.48),
    "unpacked": lambda times: bursts(times, 0.48) + np.arange(len(times)) % 120 * 1e-5,
    "stalled": lambda times: np.where((times > 20) & (times < 23), 23, bursts(times, 0.04)),
}


@pytest.mark.parametrize("stamping", STAMPINGS.values(), ids=STAMPINGS)
def test_late_samples_are_no_gap_and_lost_ones_are(stamping):
    whole = Timeline(stamping(TRUE))
    assert (whole.gaps, whole.nominal_rate_hz()) == ([], 250)
    holed = Timeline(stamping(np.delete(TRUE, slice(12_000, 12_480))))
    assert holed.gaps == [pytest.approx(12_000, abs=2)]
    assert holed.nominal_rate_hz() == 250


@pytest.mark.parametrize("name", ["exact", "jittered", "bursts"])
def test_time_stepping_back_starts_a_segment(name):
    stamps = STAMPINGS[name](TRUE) - 5 * (np.arange(len(TRUE)) >= 12_000)
    assert Timeline(stamps).gaps == [12_000]


def test_exact_stamps_show_single_lost_samples_however_many():
    lost = np.arange(100, 300_000, 100)
    timeline = Timeline(np.delete(np.arange(300_000) / 250, lost))
    assert timeline.gaps == (lost - np.arange(len(lost))).tolist()
    assert timeline.nominal_rate_hz() == 250


@pytest.mark.parametrize("rate", [128, 173.61, 256, 300, 512, 2048])
@pytest.mark.parametrize("decimals", [2, 3, 6])
def test_rounded_times_give_the_rate_and_no_gap(rate, decimals):
    timeline = Timeline((np.arange(20_000) / rate).round(decimals))
    assert (timeline.gaps, timeline.nominal_rate_hz()) == ([], pytest.approx(rate, abs=0.002))


@pytest.mark.parametrize("step", [1, 2])
def test_a_counter_that_wraps_shows_lost_packets(step):
    counts = np.delete(np.arange(2000.0) * step % 256, [700, 701])
    assert counter_gaps(counts, None) == [700]
