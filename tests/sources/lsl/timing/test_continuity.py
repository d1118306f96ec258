import numpy as np
import pytest

from bci_rt.sources.lsl.timing.continuity import Continuity
from tools.rigs.streams import STAMP_STYLES, by_chunk, on_arrival

RATE = 250


def gaps_in(stamps, seed=0, continuity=None):
    """The index of each gap, with the stamps judged in pulls of random lengths."""
    continuity, rng = continuity or Continuity(RATE), np.random.default_rng(seed)
    at, gaps = 0, []
    while at < len(stamps):
        ahead = stamps[at : at + rng.integers(1, 63)]
        n, hole_s = len(ahead), None
        earliest, latest = continuity.expected_range(n)
        if not earliest < ahead[-1] < latest:
            n, hole_s = continuity.judge(ahead)
            if not n:
                n, hole_s = continuity.judge(stamps[at : at + 5 * RATE], final=True)
        gaps += [at] * (hole_s is not None)
        continuity.accept(stamps[at : at + n], hole_s is not None)
        at += n
    return gaps


def times(seconds, holes=(), rate=RATE):
    """When samples were measured, with (index, seconds) holes."""
    measured = 5000 + np.arange(round(seconds * rate)) / rate
    for index, length in holes:
        measured[index:] += length
    return measured


@pytest.mark.parametrize("style", STAMP_STYLES)
def test_untidy_stamps_are_no_gap(style):
    for seed in range(3):
        stamps = STAMP_STYLES[style][0](times(40), np.random.default_rng(seed))
        assert [gap for gap in gaps_in(stamps, seed) if gap < 39 * RATE] == []


@pytest.mark.parametrize("style", STAMP_STYLES)
def test_every_hole_is_found_once(style):
    stamp, shortest_s = STAMP_STYLES[style]
    holes = [(3000, shortest_s), (6000, 2.0), (9000, 0.5)]
    found = gaps_in(stamp(times(45, holes), np.random.default_rng(1)))
    assert len(found) == 3
    assert -125 <= found[0] - 3000 <= 2 * RATE
    assert np.abs(np.subtract(found[1:], (6000, 9000))).max() <= 125


def test_counted_stamps_show_each_lost_sample_where_it_is():
    lost = [20, 100, 1000, 1040, 1100, 2000]
    assert gaps_in(times(10, [(index, 1 / RATE) for index in lost])) == lost


def test_packets_lost_again_and_again_are_all_found():
    lost = list(range(120, 4900, 120))
    assert gaps_in(times(20, [(index, 12 / RATE) for index in lost])) == lost


@pytest.mark.parametrize("style", ["counted", "jittered", "small chunks", "half-second bursts"])
@pytest.mark.parametrize("back_s", [2.0, 4000.0])
def test_time_stepping_back_is_a_gap(style, back_s):
    stamps = STAMP_STYLES[style][0](times(20), np.random.default_rng(0))
    stamps[3000:] -= back_s
    assert gaps_in(stamps) == [3000]


@pytest.mark.parametrize("error_s", [-100.0, -0.004, 0.004, 0.3, 1e6])
def test_one_stray_stamp_is_no_gap(error_s):
    stamps = times(12)
    stamps[1500] += error_s
    assert gaps_in(stamps) == []


def test_bursts_that_begin_in_a_tidy_stream_are_no_gap():
    stamps = times(30)
    stamps[2500:5000] = on_arrival(stamps[2500:5000], 125, np.full(20, 0.003))
    assert gaps_in(stamps) == []


def test_a_slow_recovery_from_a_stall_is_no_gap():
    delays = np.random.default_rng(0).exponential(0.001, 500)
    delays[250:275] += np.linspace(0.5, 0, 25)
    assert gaps_in(by_chunk(times(20), 10, delays)) == []


@pytest.mark.parametrize("style", ["counted", "jittered", "chunked"])
@pytest.mark.parametrize("true_hz", [250.3, 256, 137.5])
def test_a_wrong_rate_is_measured_and_is_no_gap(style, true_hz):
    measured, rng = times(30, rate=true_hz), np.random.default_rng(0)
    if style == "chunked":
        index = np.arange(len(measured) // 10 * 10)
        stamps = measured[index // 10 * 10 + 9] + (index % 10 - 9) / RATE
    else:
        stamps = STAMP_STYLES[style][0](measured, rng)
    continuity = Continuity(RATE)
    gaps = gaps_in(stamps, continuity=continuity)
    assert 1 / continuity.meter.period_s == pytest.approx(true_hz, rel=0.003)
    # Until a rate that is far off has been measured, chunks of it can look like losses.
    assert [gap for gap in gaps if gap > 4 * RATE or true_hz > 200] == []


def test_holes_do_not_bend_the_measured_rate():
    continuity = Continuity(RATE)
    gaps_in(times(20, [(3000, 2.0), (4000, 0.048)]), continuity=continuity)
    assert 1 / continuity.meter.period_s == pytest.approx(RATE, abs=0.001)


@pytest.mark.parametrize("name", ["openbci_blinky_markers", "muse_muselsl2", "dyad-example-noise"])
def test_real_amplifiers_that_lost_nothing_have_no_gap(data, name):
    import pyxdf

    path = data / "formats" / "xdf" / f"{name}.xdf"
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False, synchronize_clocks=False)
    eeg = max(streams, key=lambda stream: float(stream["info"]["nominal_srate"][0]))
    continuity = Continuity(float(eeg["info"]["nominal_srate"][0]))
    stamps = eeg["time_stamps"]
    assert gaps_in(stamps, continuity=continuity) == []
    # The same recording with 60 samples cut out.
    cut = np.delete(stamps, slice(3000, 3060))
    assert gaps_in(cut, continuity=Continuity(float(eeg["info"]["nominal_srate"][0]))) == [3000]
