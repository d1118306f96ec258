import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from bci_rt.core.recording import SourceOptions
from bci_rt.export.bids import export_bids
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import open_session
from tools.rigs.recordings import noise, write_csv
from tools.rigs.sessions import SHORT
from tools.rigs.studies import code_by_arm, run_next, theta_study

mne_bids = pytest.importorskip("mne_bids")

SIGNAL = noise(6, 1280) / 2
SIGNAL[1, 1000] = np.nan


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sesión")
    header = ["Fz", "F3", "Cz", "VEOG", "=AUX", "=AUX"]
    file = write_csv(folder / "a.csv", header, SIGNAL / 1e3)
    protocol = load_protocol("theta", {**SHORT, "spatial.kind": "none"})
    options = SourceOptions(unit="mV", rate_hz=128)
    run_session(
        SessionRequest(
            protocol=protocol, out=folder / "s", file=file, options=options, realtime=False
        )
    )
    with (folder / "s" / "events.tsv").open("a", encoding="utf-8") as events:
        events.write("1.0\t0\tnote\tn/a\tn/a\tn/a\tAna Ruiz sneezed\n")
    return folder / "s"


def all_text(root):
    files = [path for path in root.rglob("*.*") if path.suffix != ".eeg"]
    return "\n".join(f"{path.name}\n{path.read_text(encoding='utf-8')}" for path in files)


def test_mne_bids_reads_a_session_back(cli, session, tmp_path):
    assert cli("export", session, "--bids", tmp_path).returncode == 0
    path = mne_bids.BIDSPath("01", task="theta", root=tmp_path, datatype="eeg")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert raw.ch_names == ["Fz", "F3", "Cz", "VEOG", "_AUX", "_AUX-6"]
    assert raw.get_channel_types() == ["eeg"] * 3 + ["eog", "misc", "misc"]
    np.testing.assert_allclose(raw.get_data()[:4] * 1e6, SIGNAL[:4], atol=1e-4)
    np.testing.assert_allclose(raw.get_data()[4:], SIGNAL[4:] / 1e3, atol=1e-7)
    events = [e for e in open_session(session).events() if e.name != "note"]
    found = zip(raw.annotations.onset, raw.annotations.description, strict=True)
    assert sorted(found) == sorted((event.onset_s, event.name) for event in events)
    assert not re.search("Ruiz|Brain Products", all_text(tmp_path))


def test_sessions_join_a_dataset_and_overwrite_nothing(cli, session, tmp_path):
    assert cli("export", session, "--bids", tmp_path).returncode == 0
    again = cli("export", session, "--bids", tmp_path)
    assert (again.returncode, "--subject" in again.stderr) == (2, True)
    other = cli("export", session, "--bids", tmp_path, "--subject", "../P-2", "--visit", "día 1")
    assert other.returncode == 0
    assert (tmp_path / "sub-P2/ses-dia1/eeg/sub-P2_ses-dia1_task-theta_eeg.vhdr").is_file()
    listed = pd.read_csv(tmp_path / "participants.tsv", sep="\t").participant_id
    assert sorted(listed) == ["sub-01", "sub-P2"]


def test_a_killed_export_leaves_no_dataset_and_can_be_run_again(
    cli, session, tmp_path, monkeypatch
):
    with monkeypatch.context() as killed:
        # A killed process cleans nothing up.
        killed.setattr("shutil.rmtree", lambda *_, **__: None)
        killed.setattr("bci_rt.export.bids._describe", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            export_bids(session, tmp_path / "set")
    assert [path.name for path in tmp_path.iterdir()] == [".set.partial"]
    assert cli("export", session, "--bids", tmp_path / "set").returncode == 0
    assert [path.name for path in tmp_path.iterdir()] == ["set"]


def test_refusals(cli, session, tmp_path):
    killed = shutil.copytree(session, tmp_path / "killed")
    meta = json.loads((killed / "session.json").read_text(encoding="utf-8"))
    (killed / "session.json").write_text(json.dumps(meta | {"ended": None}), encoding="utf-8")
    for folder, out, cause in (
        (tmp_path, tmp_path / "out", "neither a session nor a study"),
        (session, tmp_path, "not an empty folder"),
        (killed, tmp_path / "out", "bci-rt repair"),
    ):
        done = cli("export", folder, "--bids", out)
        assert (done.returncode, cause in done.stderr) == (2, True)


def test_a_study_stays_blinded_until_all_of_it_is_unblinded(cli, tmp_path):
    study = theta_study(tmp_path / "study", arms=("real", "placebo"))
    codes = code_by_arm(study, 2)
    run_next(study, codes["real"], abort=True)
    for code in codes.values():
        run_next(study, code)
    study.unblind("A. Doctor", "an emergency", codes["placebo"])
    done = cli("export", study.folder, "--bids", tmp_path / "blind")
    assert "Exported 2 recordings" in done.stdout
    assert "left out: 1" in done.stderr
    assert not re.search(r"\b(real|placebo|threshold\t)", all_text(tmp_path / "blind"))

    study.unblind("A. Doctor", "the end")
    assert cli("export", study.folder, "--bids", tmp_path / "open").returncode == 0
    people = pd.read_csv(tmp_path / "open" / "participants.tsv", sep="\t")
    assert dict(zip(people.arm, people.code, strict=True)) == codes


def test_a_session_reads_back_with_the_same_samples_channels_and_events(cli, tmp_path):
    rows = np.delete(np.arange(1280), slice(700, 710))
    cues = np.where(rows == 300, '"left, then right"', "")
    header, columns = ["time", "Fz", "Cz", "VEOG", "AUX", "marker"], SIGNAL[:4, rows]
    file = write_csv(tmp_path / "a.csv", header, [rows / 128, *columns, cues])
    assert (
        cli("run", "n-back", "--file", file, "--headless", "--out", tmp_path / "s").returncode == 0
    )
    assert cli("export", tmp_path / "s", "--bids", tmp_path / "bids").returncode == 0
    ours, back = open_input(tmp_path / "s"), open_input(tmp_path / "bids")
    assert (back.columns, back.rate_hz, back.gaps) == (ours.columns, 128, (700,))
    np.testing.assert_allclose(back.read(0, 1270), ours.read(0, 1270), rtol=2e-7)
    assert back.events == ours.events and len(ours.events) > 5
    # Without its tables, the BrainVision files still have the events.
    next((tmp_path / "bids").rglob("*_events.tsv")).unlink()
    alone = [event.name for event in open_input(tmp_path / "bids").events]
    assert sorted(alone) == sorted(f"Comment/{event.name}" for event in ours.events)
