import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from bci_rt.analysis.mep.detect import Sweeps, measure_sweeps
from bci_rt.analysis.mep.settings import MepSettings
from bci_rt.core.errors import InputError
from tests.support.mep import LENGTH_MS, ONSET_MS, decay, sweeps, time_ms

AMPLITUDES = np.geomspace(200, 5000, 8)
TIME = time_ms()


def measure(samples, rate_hz=1500, stimulus_s=0.05, **settings):
    result = measure_sweeps(Sweeps("emg", samples, rate_hz, stimulus_s), MepSettings(**settings))
    return pd.DataFrame(result.responses), result


def assert_known_response(table, onset_ms=ONSET_MS):
    assert table["present"].all()
    np.testing.assert_allclose(table["amplitude_uv"], AMPLITUDES, rtol=0.06)
    np.testing.assert_allclose(table["latency_ms"], onset_ms, atol=1.1)
    np.testing.assert_allclose(table["area"], AMPLITUDES * LENGTH_MS / np.pi, rtol=0.08)


@pytest.mark.parametrize("rate_hz", [1000, 1500, 2048, 10_000])
@pytest.mark.parametrize("before_ms", [0, 10, 500])
@pytest.mark.parametrize("polarity", [1, -1])
def test_any_rate_polarity_and_lead(rate_hz, before_ms, polarity):
    samples = polarity * sweeps(AMPLITUDES, time_ms(rate_hz, before_ms)) + 40_000
    assert_known_response(measure(samples, rate_hz, before_ms / 1000)[0])


@pytest.mark.parametrize(
    "nuisance",
    [
        decay(TIME, 20_000, 1),
        decay(TIME, -3000, 6),
        decay(TIME, 1000, 40),
        np.minimum(decay(TIME, 40_000, 3), 3000),
        decay(TIME, 8000, 1.5) * np.cos(2.5 * TIME),
        300 * np.sin(2 * np.pi * 0.0601 * TIME + 1) + 60 * np.sin(2 * np.pi * 0.1803 * TIME),
        300 * np.sin(2 * np.pi * 0.05 * TIME) + decay(TIME, 5000, 3) + TIME,
    ],
    ids=["spike", "decay", "slow decay", "saturated", "ringing", "60 Hz", "all at once"],
)
def test_artifacts_neither_bend_a_response_nor_make_one(nuisance):
    assert_known_response(measure(sweeps(AMPLITUDES, TIME) + nuisance)[0])
    assert not measure(sweeps(np.zeros(10), TIME) + nuisance)[0]["present"].any()


@pytest.mark.parametrize("onset_ms", [10, 44])
def test_a_response_is_measured_whole_at_either_end_of_the_search(onset_ms):
    assert_known_response(measure(sweeps(AMPLITUDES, TIME, onset_ms))[0], onset_ms)


def test_a_response_after_the_search_is_pointed_out():
    samples = sweeps(AMPLITUDES, TIME, 55)
    assert set(measure(samples)[0]["status"]) == {"late"}
    assert_known_response(measure(samples, search_ms=(20, 80))[0], 55)


def test_the_ten_millisecond_window_cuts_a_long_response():
    table, _ = measure(sweeps([1000], TIME, 44))
    assert table["window_amplitude_uv"][0] < 0.6 * table["amplitude_uv"][0]


def test_fifty_microvolts_decides_and_absent_responses_follow_the_rule():
    table, result = measure(sweeps([0, 44, 56], TIME, noise_uv=0.5))
    assert list(table["present"]) == list(table["kept"]) == [False, False, True]
    assert table.loc[:1, ["amplitude_uv", "area", "latency_ms"]].values.tolist() == [[0, 0, 50]] * 2
    assert result.summary()["latency_ms"] == pytest.approx(ONSET_MS, abs=1)


def test_loud_background_is_no_response():
    table, result = measure(sweeps(np.zeros(60), TIME, noise_uv=40))
    assert set(table["status"]) == {"noisy"}
    assert list(result.summary().values()) == [0, 50, 0, 0]
    assert "absent-MEP rule" in result.notes[-1]


def test_the_twenty_clearest_of_thirty_are_kept():
    noisy = np.arange(30) % 3 == 0
    samples = sweeps(np.full(30, 800), TIME) + noisy[:, None] * sweeps(np.zeros(30), TIME, 0, 25, 1)
    table, _ = measure(samples)
    assert table["present"].all()
    assert list(table["kept"]) == list(~noisy)


def test_broken_sweeps_are_named_and_never_made_zero():
    samples = sweeps(np.full(4, 2000), TIME)
    samples[0, 100], samples[1], samples[2] = np.nan, 0, np.clip(samples[2], -500, 500)
    table, result = measure(samples)
    assert list(table["status"]) == ["no signal", "no signal", "clipped", "ok"]
    assert table["amplitude_uv"][:2].isna().all()
    assert "2 of 4 sweeps (0, 1)" in result.notes[0]


def test_a_pulse_time_in_milliseconds_is_refused():
    with pytest.raises(InputError, match="in seconds"):
        measure(sweeps(AMPLITUDES, TIME), stimulus_s=50)


@pytest.mark.parametrize("name", ["ID01", "ID03"])
def test_real_responses_agree_with_the_reference_toolbox(data, name):
    table, _ = measure(loadmat(data / "mep" / f"{name}.mat")["meps"].T, 3000)
    reference = pd.read_csv(data / "mep" / f"{name}_features.csv")
    there = reference["Amplitude"] > 0
    close = (abs(table["amplitude_uv"] / reference["Amplitude"] - 1) <= 0.1) & (
        abs(table["latency_ms"] - reference["Latency"]) <= 3
    )
    assert close[there].mean() >= 0.9
    assert list(table["present"]) == list(there)
