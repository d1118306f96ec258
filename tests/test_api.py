import warnings

import pandas as pd
import pytest

import bci_rt
from tools.rigs.sessions import CAP, FZ, SHORT, noise, write_csv


def test_every_public_name_can_be_imported():
    assert all(callable(getattr(bci_rt, name)) for name in bci_rt.__all__)


def test_a_script_runs_reads_and_verifies_a_session(tmp_path):
    signal, out = noise(8), tmp_path / "out"
    file = write_csv(tmp_path / "eeg.csv", signal, [f"ch{i}" for i in range(len(CAP))])
    source = {"labels": CAP, "rate_hz": 256}
    session = bci_rt.run("theta", str(out), file=str(file), settings=SHORT, **source)
    assert len(session.ticks()) == bci_rt.verify(out).ticks == 32
    assert bci_rt.repair(out).originals is None
    for recording in (bci_rt.open_recording(out), bci_rt.open_recording(file, **source)):
        assert recording.microvolts(["fz"])[0] == pytest.approx(signal[FZ], abs=1e-4)
    with pytest.raises(bci_rt.InputError, match="already holds a session"):
        bci_rt.run("theta", out, file=file, **source)


def test_a_notebook_trains_and_evaluates(data, tmp_path):
    first, second = (data / "motor-imagery" / f"S003R{run:02}.edf" for run in (4, 8))
    events = {"rest": "T0", "imagery": ["T1", "T2"]}
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        trained = bci_rt.train("orthosis", first, tmp_path / "m.npz", events=events, decoder="csp")
        other, same = (bci_rt.evaluate(tmp_path / "m.npz", [path]) for path in (second, first))
    assert trained["decoder"].item() == "csp" and 0.5 < other["auc"].item() < same["auc"].item()
    assert any("too good" in str(warning.message) for warning in said)


def test_an_analysis_gives_its_table_and_names_only_a_folder_that_was_asked_for(tmp_path, capsys):
    file = write_csv(tmp_path / "eeg.csv", noise(12, n_channels=3), ["C3", "Cz", "C4"])
    table = bci_rt.analyze("coherence", file, rate=256, band="alpha", pool=False)
    said = capsys.readouterr()
    assert not said.out and "results.csv" not in said.err
    bci_rt.analyze("coherence", [file], tmp_path / "out", rate_hz=256, bands=["alpha"])
    assert str(tmp_path / "out") in capsys.readouterr().err
    written = pd.read_csv(tmp_path / "out" / "results.csv")
    pd.testing.assert_frame_equal(table, written, check_dtype=False)


def test_a_session_stands_for_its_folder_and_settings_may_be_words(tmp_path):
    file, out = write_csv(tmp_path / "eeg.csv", noise(12)), tmp_path / "out"
    with pytest.raises(bci_rt.InputError, match='"a"'):
        bci_rt.run("theta", out, file=file, rate_hz=256, settings=["a=1"])
    session = bci_rt.run("theta", out, file=file, rate_hz=256, settings=["baseline.seconds=6"])
    assert session.meta.protocol.baseline.seconds == 6
    options = {"channels": "F3,F4", "band": "alpha"}
    assert bci_rt.analyze("pli", session, **options).equals(bci_rt.analyze("pli", out, **options))
    assert bci_rt.verify(session).differences == []
