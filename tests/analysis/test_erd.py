from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from bci_rt.analysis.eeg.bands import Band
from bci_rt.analysis.erd import ErdSettings, analyse_erd, wavelet_power
from bci_rt.results.origin import Origin
from bci_rt.results.slopes import erd_slopes, session_times, timed_values
from bci_rt.storage.inputs import open_input
from tests.support.errors import refused
from tools.rigs.analyses import recording_of, wave, white

ALPHA = ErdSettings(bands=(Band("alpha", 8, 13),), baseline_s=(-3, -0.5))


def trials(rate, rest_uv, imagery_uv):
    """Trials of 10 s in which C3's rhythm changes from 4 s to 9 s, and C4's does not."""
    seconds = 10 * len(rest_uv)
    steps = [
        [rest] * 4 + [imagery] * 5 + [rest]
        for rest, imagery in zip(rest_uv, imagery_uv, strict=True)
    ]
    rhythm = wave(seconds, rate, 10)
    data = [np.repeat(np.ravel(steps), rate) * rhythm, 10 * rhythm] + 0.01 * white(2, seconds, rate)
    events = [(10 * n + 4, 4, "imagery") for n in range(len(rest_uv))]
    return recording_of(data, rate, ["C3", "C4"], events)


def values(recording, settings):
    return analyse_erd(recording, settings).table.set_index("channel")["value"]


@pytest.mark.parametrize("rate", [128, 160, 250, 500])
def test_half_the_amplitude_is_a_quarter_of_the_power(rate):
    erd = values(trials(rate, [10] * 3, [5] * 3), ALPHA)
    assert erd.to_dict() == pytest.approx({"C3": -0.75, "C4": 0}, abs=0.005)


def test_the_two_ways_of_averaging():
    recording = trials(128, [10, 20], [10, 10])
    of_ratios = ErdSettings(**{**vars(ALPHA), "average": "mean-of-ratios"})
    assert values(recording, ALPHA)["C3"] == pytest.approx(200 / 500 - 1, abs=0.005)
    assert values(recording, of_ratios)["C3"] == pytest.approx((1 + 0.25) / 2 - 1, abs=0.005)


def test_the_outlying_trial_is_dropped():
    erd = values(trials(128, [10] * 10, [5] * 9 + [100]), ALPHA)
    assert erd["C3"] == pytest.approx(-0.75, abs=0.005)


def test_wavelet_power_is_mnes():
    from mne.time_frequency import tfr_array_morlet

    data, frequencies, centres = white(2, 6, 256), np.array([8, 12.5, 32]), np.arange(300, 1200, 13)
    theirs = tfr_array_morlet(data[None], 256, frequencies, 6, zero_mean=True, output="power")
    ours = wavelet_power(data, 256, centres, frequencies)
    np.testing.assert_allclose(ours, theirs[0][:, :, centres], rtol=1e-3)


def test_without_imagery_the_events_are_listed():
    with refused(match=r"(?s)T1 ×1.*--event imagery="):
        analyse_erd(recording_of(white(1, 20, 128), 128, events=[(5, 4, "T1")]))


def test_imagery_gives_central_erd_in_real_eeg(data):
    settings = ErdSettings(events={"imagery": ("T1", "T2")}, affected="left")
    table = analyse_erd(open_input(data / "motor-imagery" / "S015R08.edf"), settings).table
    assert (table[table["site"].isin(["C_aff", "C_un"])]["value"] < -0.2).all()
    assert table.loc[table["value"].idxmin(), "channel"][0] == "C"


def test_slopes_are_per_person_and_per_day_since_the_stroke():
    days = {"a1": 100, "a2": 102, "a3": 110, "b1": 50, "b2": 51, "b3": 52}
    origins = {
        n: Origin(n[0], started=datetime(2026, 1, 1), days_since_stroke=d) for n, d in days.items()
    }
    erd = [-0.01 * day if name[0] == "a" else 0.02 * day for name, day in days.items()]
    table = pd.DataFrame({"recording": list(days), "value": erd})
    table = table.assign(channel="C3", band="alpha", condition="imagery", hemisphere="", site="")
    slopes = erd_slopes(timed_values(table, session_times(origins)))
    assert slopes["slope"].tolist() == pytest.approx([-0.01, 0.02])
    assert set(slopes["against"]) == {"days since the stroke"}
