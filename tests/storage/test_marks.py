import json

import numpy as np
import pytest

import bci_rt
from bci_rt.analysis.eeg.signal import Preparation, load_signal
from bci_rt.analysis.pooling import pool
from bci_rt.core.marks import Marks
from bci_rt.protocol.load import load_protocol
from bci_rt.storage.marks import marks_path, write_marks
from bci_rt.training.channels import choose_eeg, tick_blocks
from tools.rigs.analyses import recording_of, save_table, white
from tools.rigs.sessions import simulated_session

MARKS = {
    "format_version": 1,
    "bad_stretches": [{"onset": 4.1, "duration": 1}],
    "bad_channels": ["t3"],
    "components": [{"channels": ["Fz", "Cz"], "filter": [1, 0], "pattern": [1, 0.5]}],
}


@pytest.fixture
def reviewed(tmp_path):
    signal = 10 * white(4, 10, 100)
    signal[0] += 300 * np.sin(np.arange(1000))
    path = save_table(tmp_path / "a.csv", signal, ["Fz", "Cz", "T7", "Pz"])

    def opened(marks=MARKS):
        text = marks if isinstance(marks, str) else json.dumps(marks)
        (tmp_path / "a.csv.marks.json").write_text(text, encoding="utf-8-sig")
        return bci_rt.open_recording(path, rate_hz=100, unit="uV")

    return opened, signal


def test_analyses_obey_the_marks_and_the_samples_stay_as_recorded(reviewed):
    opened, samples = reviewed
    np.testing.assert_allclose(opened().microvolts(), samples, atol=1e-3)
    signal = load_signal(opened(), Preparation())
    assert signal.labels == ["Cz", "Pz"] and signal.runs == [(0, 409), (510, 1000)]
    expected = (samples[1] - 0.5 * samples[0])[:409]
    np.testing.assert_allclose(signal.data_uv[0, :409], expected - expected.mean(), atol=1e-3)


def test_training_takes_no_bad_channel_and_no_window_with_a_bad_sample(reviewed):
    recording = reviewed[0]()
    assert choose_eeg(load_protocol("theta"), [recording])[0] == ["Fz", "Cz", "Pz"]
    restarts = [block.end_s for block in tick_blocks(recording, ["Cz"], 0.25) if block.holds_gap]
    assert restarts == [4.25, 4.5, 4.75, 5, 5.25, 5.5]


def test_mne_gets_volts_places_and_marks(reviewed):
    raw = reviewed[0]().to_mne()
    expected = reviewed[1][1] - 0.5 * reviewed[1][0]
    np.testing.assert_allclose(raw.get_data("Cz")[0] * 1e6, expected, atol=1e-3)
    assert raw.info["bads"] == ["T7"] and raw.get_montage().ch_names == raw.ch_names
    assert raw.get_data(reject_by_annotation="omit", verbose=False).shape[1] == 900


def test_mne_gets_events_gaps_and_awkward_columns():
    events = [(1, 2, "imagery", {"trial": 3}), (9, 5, "late")]
    made = recording_of(white(3, 10, 100), 100, ["a", "a", "a"], events, gaps=(500,))
    notes = made.to_mne().annotations
    assert sorted(notes.description) == ["BAD boundary", "EDGE boundary", "imagery", "late"]
    assert (notes.onset[0], notes.duration[0], notes.extras[0]) == (1, 2, {"trial": 3})


def test_pooled_runs_keep_their_events_and_marks(reviewed):
    other = recording_of(white(4, 5, 100, 1), 100, ["Pz", "T7", "Cz", "Fz"], [(4, 9, "rest")])
    both = pool([other, reviewed[0]()], "both")
    np.testing.assert_allclose(both.microvolts(["Fz"], 500)[0], reviewed[1][0], atol=1e-3)
    assert load_signal(both, Preparation()).runs == [(0, 500), (500, 910), (1010, 1500)]
    assert both.events[0].duration_s == 1 and both.marks.bad_channels == ("T7",)
    with pytest.raises(bci_rt.InputError, match="different columns"):
        pool([other, recording_of(white(4, 5, 100), 100)], "both")


def test_a_sessions_marks_lie_beside_its_recording_and_it_still_verifies(tmp_path):
    folder = simulated_session(tmp_path / "s").path
    write_marks(folder, Marks(bad_channels=("Cz",)))
    assert marks_path(folder) == folder / "recording.xdf.marks.json"
    assert bci_rt.open_recording(folder).to_mne().info["bads"] == ["Cz"]
    assert bci_rt.open_session(folder).recording().marks.bad_channels == ("Cz",)
    assert not bci_rt.verify(folder).differences


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("{", "is damaged"),
        (MARKS | {"format_version": 2}, "Update bci-rt"),
        (MARKS | {"samples": 999}, "does not fit"),
        (MARKS | {"bad_stretches": [{"onset": 4100, "duration": 1000}]}, "does not fit"),
        (MARKS | {"bad_channels": ["O1"]}, "names O1"),
        (MARKS | {"bad_chanels": []}, 'Did you mean "bad_channels"'),
        (MARKS | {"components": [{**MARKS["components"][0], "filter": [9, 9]}]}, "add up to 1"),
    ],
)
def test_marks_that_cannot_be_right_are_refused(reviewed, marks, message):
    with pytest.raises(bci_rt.InputError, match=message):
        reviewed[0](marks)
