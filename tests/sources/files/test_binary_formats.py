import edfio
import mne
import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording
from tools.rigs.recordings import (
    events_of,
    noise,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_gdf,
)

COUNTS = np.round(noise(2, 400) * 10)
LABELS = ["Fz", "Cz"]


def pair(unit="uV"):
    return [(label, unit, counts) for label, counts in zip(LABELS, COUNTS, strict=True)]


def test_edf_written_by_another_library(tmp_path):
    signal = 50_000 + 10 * np.sin(np.arange(1000) / 5)
    edfio.Edf(
        [
            edfio.EdfSignal(signal / 1000, 250, label="EEG FZ-Ref", physical_dimension="mV"),
            edfio.EdfSignal(np.zeros(1000), 250, label="EEG T3-Ref", physical_dimension="uV"),
        ],
        annotations=[edfio.EdfAnnotation(0.5, None, "señal"), edfio.EdfAnnotation(1, 2.5, "rest")],
    ).write(tmp_path / "a.edf")
    recording = open_recording(tmp_path / "a.edf")
    assert recording.labels() == ["Fz", "T7"]
    np.testing.assert_allclose(recording.microvolts(["Fz"])[0], signal, atol=0.01)
    assert events_of(recording) == [(0.5, 0, "señal"), (1, 2.5, "rest")]


def test_discontinuous_edf_has_a_gap_and_events_follow_the_signal(tmp_path):
    annotations = [
        b"+0.5\x14\x14\0+1\x14first\x14\0",
        b"+1.5\x14\x14\0",
        b"+60.5\x14\x14\0+60.75\x151\x14after\x14se\xf1al\x14\0",
        b"+61.5\x14\x14\0",
    ]
    recording = open_recording(write_edf(tmp_path / "a.edf", pair(), 4, annotations, kind="EDF+D"))
    assert recording.gaps == (200,)
    assert events_of(recording) == [(0.5, 0, "first"), (2.25, 1, "after"), (2.25, 1, "señal")]


def test_edf_keeps_the_rate_of_its_eeg(tmp_path):
    signals = [("EMG", "uV", np.arange(2000)), *pair(), ("Oz", "uV", np.arange(200))]
    recording = open_recording(write_edf(tmp_path / "a.edf", signals, 4))
    assert (recording.rate_hz, recording.labels()) == (100, LABELS)
    np.testing.assert_allclose(
        recording.microvolts(None, 33, 250), COUNTS[:, 33:250] / 10, atol=1e-9
    )
    assert "Oz" in recording.notes[0]


@pytest.mark.parametrize("declared", [-1, 2, 99_999_999])
def test_edf_length_comes_from_the_file_not_the_header(tmp_path, declared):
    path = write_edf(tmp_path / "a.edf", pair(), 4, declared=declared)
    path.write_bytes(path.read_bytes()[:-7])
    recording = open_recording(path)
    assert recording.n_samples == 300
    assert bool(recording.notes) == (declared != -1)


@pytest.mark.parametrize(
    ("at", "spell"),
    [
        pytest.param(464, lambda field: field.replace(b".", b","), id="decimal comma"),
        pytest.param(496, lambda field: b"%.1f" % float(field), id="digital range with a point"),
        pytest.param(244, lambda field: field.strip().ljust(8, b"\0"), id="padded with zeros"),
        pytest.param(184, lambda field: b"256     ", id="wrong header length"),
    ],
)
def test_edf_headers_as_some_recorders_write_them(tmp_path, at, spell):
    path = write_edf(tmp_path / "a.edf", pair(), 4)
    content = path.read_bytes()
    field = spell(content[at : at + 8])
    assert len(field) == 8 and field != content[at : at + 8]
    path.write_bytes(content[:at] + field + content[at + 8 :])
    np.testing.assert_allclose(open_recording(path).microvolts(), COUNTS / 10, atol=1e-9)


def test_edf_with_no_unit_is_not_taken_for_volts(tmp_path):
    recording = open_recording(write_edf(tmp_path / "a.rec", pair(unit=""), 4))
    np.testing.assert_allclose(recording.microvolts(), COUNTS / 10, atol=1e-9)


@pytest.mark.parametrize("idle", [0, 255])
def test_biosemi_status_bits_and_idle_level_are_not_events(tmp_path, idle):
    status = np.full(400, idle)
    status[50:53], status[53:55], status[300] = 7, 9, 7
    status[120:] += 0x110000
    path = write_edf(tmp_path / "a.bdf", [*pair(), ("Status", "Boolean", status)], 4, width=3)
    recording = open_recording(path)
    assert events_of(recording) == [(0.5, 0, "7"), (0.53, 0, "9"), (3, 0, "7")]
    np.testing.assert_allclose(recording.microvolts(), COUNTS / 10, atol=1e-9)


@pytest.mark.parametrize(("unit_code", "told"), [(4275, None), (4274, "uV"), (0, None)])
def test_gdf(tmp_path, unit_code, told):
    path = write_gdf(tmp_path / "a.gdf", LABELS, COUNTS, 100, [(100, 769), (250, 770)], unit_code)
    recording = open_recording(path, SourceOptions(unit=told))
    np.testing.assert_allclose(recording.microvolts(), COUNTS / 10, atol=1e-6)
    assert events_of(recording) == [(1, 0, "769"), (2.5, 0, "770")]


@pytest.mark.parametrize(("unit", "resolution"), [("µV", 0.1), ("mV", 0.0001), ("nV", 100)])
def test_brainvision(tmp_path, unit, resolution):
    markers = [("Stimulus", "S  1", 50, 1), ("New Segment", "", 200, 1), ("Comment", "x", 300, 50)]
    path = write_brainvision(tmp_path / "a.vhdr", LABELS, COUNTS, 100, markers, unit, resolution)
    recording = open_recording(path.with_suffix(".eeg"))
    np.testing.assert_allclose(recording.microvolts(), COUNTS / 10, rtol=1e-6)
    assert events_of(recording) == [(0.5, 0, "Stimulus/S  1"), (3, 0.5, "Comment/x")]
    assert recording.gaps == (200,)


def test_brainvision_names_the_part_that_is_missing(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", LABELS, COUNTS, 100)
    path.with_suffix(".vmrk").unlink()
    assert "a.vmrk" in open_recording(path).notes[0]
    path.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg.*not beside it"):
        open_recording(path)


@pytest.mark.parametrize("separate", [False, True])
def test_eeglab(tmp_path, separate):
    events = [(1, 51, 0), ("boundary", 200.5, 700), ("rest", 301, 50)]
    path = write_eeglab(tmp_path / "a.set", LABELS, COUNTS / 10, 100, events, separate=separate)
    recording = open_recording(path)
    np.testing.assert_allclose(recording.microvolts(None, 7, 300), COUNTS[:, 7:300] / 10, rtol=1e-6)
    assert events_of(recording) == [(0.5, 0, "1"), (3, 0.5, "rest")]
    assert recording.gaps == (200,)


@pytest.mark.parametrize("field", [24, 28, 48])
def test_eeglab_damage_that_would_crash_scipy_is_refused(tmp_path, field):
    path = write_eeglab(tmp_path / "a.set", LABELS, COUNTS, 100, [("a", 1, 0)] * 2)
    content = path.read_bytes()
    at = content.index(b"\x10\0\x01\0a") - 48 + field
    path.write_bytes(content[:at] + bytes(4) + content[at + 4 :])
    with pytest.raises(InputError, match=r"MATLAB \w+ is damaged"):
        open_recording(path)


def test_eeglab_with_a_cut_data_file_is_refused(tmp_path):
    path = write_eeglab(tmp_path / "a.set", LABELS, COUNTS, 100, [("a", 1, 0)] * 2, separate=True)
    path.with_suffix(".fdt").write_bytes(bytes(100))
    with pytest.raises(InputError, match=r'"a\.fdt" has 100'):
        open_recording(path)


@pytest.mark.parametrize("date", [None, 1_600_000_000])
@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_fif_that_was_cropped_and_joined(tmp_path, date, name):
    stim = np.zeros(400)
    stim[120:125] = 5
    info = mne.create_info([*LABELS, "E1", "STI 014"], 100, ["eeg", "eeg", "eog", "stim"])
    data = np.vstack([COUNTS * 1e-7, COUNTS[0] * 1e-7, stim])
    raw = mne.io.RawArray(data, info, first_samp=1234, verbose="error").set_meas_date(date)
    raw.set_annotations(mne.Annotations([2], [1], ["imagery"]))
    mne.concatenate_raws([raw, raw.copy()], verbose="error").save(tmp_path / name, verbose="error")
    recording = open_recording(tmp_path / name)
    assert (recording.labels(), recording.labels("eog"), recording.gaps) == (LABELS, ["E1"], (400,))
    np.testing.assert_allclose(recording.microvolts(None, 0, 400), COUNTS / 10, rtol=1e-6)
    assert events_of(recording) == [
        (1.2, 0, "5"),
        (2, 1, "imagery"),
        (5.2, 0, "5"),
        (6, 1, "imagery"),
    ]


def test_rate_flag_moves_events_with_the_signal(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", LABELS, COUNTS, 100, [(100, 769)])
    recording = open_recording(path, SourceOptions(rate_hz=200))
    assert (recording.duration_s, events_of(recording)) == (2, [(0.5, 0, "769")])
    assert "100 Hz" in recording.notes[0]
