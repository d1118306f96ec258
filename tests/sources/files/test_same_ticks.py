"""One signal gives the same ticks, whatever its file, unit, channel order and spelling."""

import mne
import numpy as np
import pytest

from bci_rt.sources.files.open import open_recording
from bci_rt.storage.session import open_session
from tools.rigs import recordings as make
from tools.rigs.sessions import set_flags

RATE = 128
NEW = ["Fz", "F3", "F4", "Cz", "T7", "T8", "P7", "P8"]
OLD = ["FZ", "f3", "EEG F4-Ref", "Cz..", "T3", "T4", "T5", "T6"]
ORDER = [6, 3, 7, 0, 5, 1, 4, 2]
NAMES = [OLD[i] for i in ORDER]
TIMES = np.arange(14 * RATE) / RATE
COUNTS = np.round(make.noise(8, len(TIMES)) * 4)
COUNTS[0] += np.round(100 * np.sin(2 * np.pi * 6 * TIMES) * np.sin(TIMES))
COUNTS[:, 10 * RATE : 10 * RATE + 20] += np.arange(8)[:, None] * 1000
MIXED = COUNTS[ORDER]


def in_volts(folder):
    volts = MIXED * 1e-7
    return [make.write_csv(folder / "a.csv", ["t", *NAMES], [TIMES, *volts]), "--unit", "V"]


def in_counts_with_no_names(folder):
    path = make.write_csv(folder / "a.csv", [], (MIXED + 500_000).astype(int), "\t")
    return [path, "--unit", "0.1", "--rate", RATE, "--labels", ",".join(NAMES)]


def in_xdf(folder):
    eeg = make.xdf_eeg(MIXED.astype(np.int16), TIMES, RATE, NAMES)
    return [make.write_xdf(folder / "a.xdf", eeg), "--unit", "0.1"]


def in_edf(folder):
    signals = [(name, "uV", counts) for name, counts in zip(NAMES, MIXED, strict=True)]
    return [make.write_edf(folder / "a.edf", [("ECG", "mV", MIXED[0]), *signals], 14)]


def in_fif(folder):
    raw = mne.io.RawArray(MIXED * 1e-7, mne.create_info(NAMES, RATE, "eeg"), verbose="error")
    raw.save(folder / "a_raw.fif", fmt="double", verbose="error")
    return [folder / "a_raw.fif"]


@pytest.fixture
def ticks(cli, monkeypatch):
    # The report takes most of a short run's time, and is not the subject.
    monkeypatch.setattr("bci_rt.reports.session.report.write_session_report", lambda folder: folder)

    def run(out, *file_and_flags):
        flags = set_flags({"baseline.seconds": 5})
        done = cli("run", "theta", "--headless", "--out", out, *flags, "--file", *file_and_flags)
        assert done.returncode == 0, done.stderr
        return open_session(out).ticks()

    return run


@pytest.mark.parametrize("write", [in_volts, in_counts_with_no_names, in_xdf, in_edf, in_fif])
def test_same_ticks(ticks, tmp_path, write):
    clean = make.write_csv(tmp_path / "clean.csv", ["time", *NEW], [TIMES, *COUNTS / 10])
    expected, found = ticks(tmp_path / "clean", clean), ticks(tmp_path / "other", *write(tmp_path))
    assert {"ok", "artifact"} <= set(expected.status)
    assert expected.feedback.max() > 0
    assert found.status.tolist() == expected.status.tolist()
    for column in ("time", "value", "feedback"):
        np.testing.assert_allclose(found[column], expected[column], rtol=1e-5, atol=1e-6)


def test_a_sessions_own_xdf_opens_as_a_plain_recording(ticks, tmp_path):
    ticks(tmp_path / "session", *in_edf(tmp_path))
    recording = open_recording(tmp_path / "session" / "recording.xdf")
    np.testing.assert_allclose(recording.microvolts(NEW), COUNTS / 10, atol=1e-9)
    assert (recording.rate_hz, recording.gaps) == (RATE, ())
    assert (5, 0, "phase/feedback") in make.events_of(recording)
    assert not any(event.name.startswith("{") for event in recording.events)
