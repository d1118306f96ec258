import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.recording import SourceOptions
from bci_rt.sources.files.open import open_recording
from tools.rigs.recordings import (
    events_of,
    noise,
    write_xdf,
    xdf_eeg,
    xdf_header,
    xdf_markers,
    xdf_offset,
    xdf_samples,
)

DATA = noise(2, 1000).astype(np.float32)
STAMPS = 500 + np.arange(1000) / 100


@pytest.mark.parametrize("every", [1, 7, 25, 1000])
@pytest.mark.parametrize("dtype", ["int16", "float32", "float64"])
def test_samples_keep_their_type_whichever_stamps_are_left_out(tmp_path, dtype, every):
    data = DATA.astype(dtype)
    stamps = [None if i % every else stamp for i, stamp in enumerate(STAMPS)]
    path = write_xdf(tmp_path / "a.xdf", xdf_eeg(data, stamps, 100), xdf_markers([507.3], [b"go"]))
    recording = open_recording(path)
    assert recording.read(0, 0).dtype == recording.read(0, 1).dtype == dtype
    np.testing.assert_array_equal(recording.read(13, 777), data[:, 13:777])
    assert (recording.gaps, events_of(recording)) == ((), [(7.3, 0, "go")])


def test_a_recording_in_one_chunk(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", xdf_eeg(DATA, STAMPS, 100, per_chunk=1000))
    recording = open_recording(path)
    recording.read(0, 1000)[:] = 0
    np.testing.assert_array_equal(recording.read(500, 600), DATA[:, 500:600])


def test_markers_are_placed_by_the_recorders_clock_across_a_hole(tmp_path):
    stamps = STAMPS + 2 * (np.arange(1000) >= 400)
    path = write_xdf(
        tmp_path / "a.xdf",
        xdf_eeg(DATA, stamps, 100),
        xdf_markers([0.5, 2, 6, 8], [b"early", b"769.0", b"in the hole", b"se\xf1al"]),
        xdf_offset(1, 500, -400),
        *(xdf_offset(2, time, offset) for time, offset in enumerate([99, 99, 99.4, 99, 99])),
    )
    recording = open_recording(path)
    assert recording.gaps == (400,)
    expected = [(-0.5, "early"), (1, "769"), (4, "in the hole"), (5, "señal")]
    assert [(event.onset_s, event.name) for event in recording.events] == expected


def test_a_file_cut_at_any_byte_gives_a_true_prefix(tmp_path):
    path = tmp_path / "a.xdf"
    whole = write_xdf(path, xdf_eeg(DATA[:, :12], STAMPS[:12], 100, per_chunk=4)).read_bytes()
    lengths = []
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        try:
            recording = open_recording(path)
        except InputError:
            lengths.append(0)
            continue
        lengths.append(recording.n_samples)
        np.testing.assert_array_equal(recording.read(0, 99), DATA[:, : recording.n_samples])
    assert lengths == sorted(lengths)
    assert set(lengths) == {0, 4, 8, 12}


def test_the_eeg_is_found_among_other_streams(tmp_path):
    path = write_xdf(
        tmp_path / "a.xdf",
        xdf_eeg(DATA, STAMPS, 100, stream_id=5, type_="Accelerometer"),
        xdf_eeg(DATA[:, :0], [], 100, stream_id=6),
        xdf_eeg(DATA[:, :500], STAMPS[:500], 100, ["Fz", "Cz"], type_="Data"),
        xdf_markers([501], [b'{"a": 1}'], 7, "bci-rt-log"),
        xdf_header(8, "codes", "Markers", 1, 0, "float32"),
        xdf_samples(8, [502], np.float32([[769]])),
    )
    recording = open_recording(path)
    assert (recording.labels(), recording.n_samples) == (["Fz", "Cz"], 500)
    assert events_of(recording) == [(2, 0, "769")]
    with pytest.raises(InputError, match=r'no stream "nope"(.|\n)*5: "amp", type Accelerometer'):
        open_recording(path, SourceOptions(stream="nope"))


def test_a_trigger_column_gives_events_and_is_not_eeg(tmp_path):
    data = np.vstack([DATA, np.float32(np.arange(1000) == 250) * 3])
    path = write_xdf(tmp_path / "a.xdf", xdf_eeg(data, STAMPS, 100, ["Fz", "Cz", "Trig1"]))
    recording = open_recording(path)
    assert (recording.labels(), events_of(recording)) == (["Fz", "Cz"], [(2.5, 0, "3")])


def test_a_declared_rate_that_the_stamps_belie_is_reported(tmp_path):
    recording = open_recording(write_xdf(tmp_path / "a.xdf", xdf_eeg(DATA, STAMPS, 200)))
    assert (recording.rate_hz, recording.gaps) == (200, ())
    assert "timestamps give 100.0 Hz" in recording.notes[0]
