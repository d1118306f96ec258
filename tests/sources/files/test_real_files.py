"""Other people's recordings, against their published counts and against MNE and pyxdf."""

import json

import mne
import numpy as np
import pytest
import pyxdf

from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording


@pytest.mark.parametrize(
    ("name", "n_eeg", "rate", "samples", "n_events"),
    [
        ("formats/xdf/minimal.xdf", 3, 10, 9, 9),
        ("formats/xdf/clock_resets.xdf", 8, 100, 27815, 175),
        ("formats/xdf/muse_muselsl2.xdf", 4, 256, 4356, 0),
        ("formats/xdf/openbci_blinky_markers.xdf", 8, 250, 5620, 29),
        ("formats/brainvision/test.vhdr", 26, 1000, 7900, 13),
        ("formats/test_bdf_stim_channel.bdf", 3, 500, 5000, 9),
        ("formats/muselsl_visual_p300.csv", 4, 256, 30732, 197),
        ("blinks/eeglab_data.set", 30, 128, 30504, 154),
        ("blinks/openbci-gui-v6.txt", 8, 250, 22490, 0),
    ],
)
def test_info_gives_the_published_counts(cli, data, name, n_eeg, rate, samples, n_events):
    info = json.loads(cli("info", data / name, "--json").stdout)
    assert (len(info["channels"]), info["rate"], info["samples"]) == (n_eeg, rate, samples)
    assert sum(info["events"].values()) == n_events
    assert len(info["gaps"]) == ("clock_resets" in name)


def test_ambiguous_files_list_the_choices(cli, data):
    dyad = data / "formats/xdf/dyad-example-noise.xdf"
    refused = cli("info", dyad, "--json")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert all(word in refused.stderr for word in ("HS1-EEG", "HS2-EEG", "--xdf-stream"))
    for choice, samples in (("LSLOutletHS1-EEG", 5003), ("7", 5004)):
        info = json.loads(cli("info", dyad, "--xdf-stream", choice, "--json").stdout)
        assert (len(info["channels"]), info["rate"], info["samples"]) == (32, 500, samples)
    empty = cli("info", data / "formats/xdf/empty_streams.xdf")
    assert empty.returncode == 2
    assert "10 samples" in empty.stderr


@pytest.mark.parametrize(
    "name",
    [
        "motor-imagery/S001R04.edf",
        "arithmetic/Subject00_2.edf",
        "formats/test_bdf_stim_channel.bdf",
        "formats/brainvision/test.vhdr",
        "blinks/eeglab_data.set",
    ],
)
def test_samples_and_annotations_equal_mne(data, name):
    recording, raw = open_recording(data / name), mne.io.read_raw(data / name, verbose="error")
    rows = [i for i, column in enumerate(recording.columns) if column.kind == "eeg"]
    expected = raw.get_data(rows, 333, 4321) * 1e6
    np.testing.assert_allclose(recording.microvolts(None, 333, 4321), expected, atol=1e-6)
    if len(raw.annotations):
        assert [event.name for event in recording.events] == list(raw.annotations.description)
        onsets = [event.onset_s for event in recording.events]
        np.testing.assert_allclose(onsets, raw.annotations.onset, atol=0.25 / recording.rate_hz)


def test_trigger_events_equal_mne(data):
    path = data / "formats/test_bdf_stim_channel.bdf"
    found = mne.find_events(mne.io.read_raw(path, verbose="error"), verbose="error")
    events = open_recording(path).events
    assert [[round(e.onset_s * 500), int(e.name)] for e in events] == found[:, [0, 2]].tolist()


@pytest.mark.parametrize(
    ("name", "within_s"), [("openbci_blinky_markers", 0.012), ("clock_resets", 0.03)]
)
def test_xdf_samples_and_marker_times_equal_pyxdf(data, name, within_s):
    path = data / f"formats/xdf/{name}.xdf"
    markers, eeg = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    recording = open_recording(path)
    np.testing.assert_array_equal(recording.read(0, 10**6), eeg["time_series"].T)
    inside = [e for e in recording.events if e.onset_s < recording.duration_s]
    at = eeg["time_stamps"][[round(e.onset_s * recording.rate_hz) for e in inside]]
    np.testing.assert_allclose(at, markers["time_stamps"][: len(inside)], atol=within_s, rtol=0)


def test_labels_name_openbci_channels_with_or_without_its_counter(data):
    names = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
    for labels in (names, ("-", *names)):
        recording = open_recording(data / "blinks/openbci-gui-v6.txt", SourceOptions(labels))
        assert recording.microvolts(["Fp1", "O2"], 0, 1).ravel().tolist() == [61379.36, 1740.11]
