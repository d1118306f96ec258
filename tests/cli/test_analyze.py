import socket

import numpy as np
import pandas as pd
import pytest

from tools.rigs.analyses import CAP_11, pink, save_table, wave
from tools.rigs.studies import run_next, text_of, theta_study

COLUMNS = {
    "features": "recording condition channel measure value",
    "erd": "recording channel band value",
    "pli": "recording band source target value",
    "coherence": "recording band source target value",
    "pdc": "recording band source target value significant",
}


@pytest.fixture
def lagged(tmp_path):
    return save_table(tmp_path / "lag.csv", [wave(12, 128, 10, 20, p) for p in (0, 1)], ["a", "b"])


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_kind_copes_with_a_faulty_recording(cli, tmp_path, kind):
    data, marks = pink(10, 24, 128), np.zeros(24 * 128)
    data[2], data[4, 100], data[:, -128:], marks[[640, 1280, 1920]] = 0, np.nan, 0, 1
    path = save_table(tmp_path / "=$x^$&.csv", [*data, marks], [*CAP_11[:10], "Marker"])
    events = ["--event", "imagery=1", "--affected", "left"] * (kind == "erd")
    done = cli("analyze", kind, path, "--rate", 128, "--out", tmp_path / "out", *events)
    assert done.returncode == 0, done.stderr
    table, columns = pd.read_csv(tmp_path / "out" / "results.csv"), COLUMNS[kind].split()
    assert list(table)[: len(columns)] == columns
    assert not table.duplicated(columns[: columns.index("value")]).any()
    assert np.isfinite(table["value"]).all()
    assert set(table["recording"]) == {"'=$x^$&.csv"}
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    figures = sorted(path.suffix for path in (tmp_path / "out" / "figures").iterdir())
    assert figures.count(".svg") == figures.count(".csv") == report.count("<img") > 0
    assert "most of the time: T7" in report
    assert "most of the time: T7" in done.stderr


def test_a_bad_file_is_named_and_earlier_results_are_kept(cli, tmp_path, lagged):
    (tmp_path / "bad.edf").write_bytes(b"not an EDF")
    out = tmp_path / "out"
    out.mkdir()
    (out / "results.csv").write_text("earlier", encoding="utf-8")
    flags = ["--rate", 128, "--band", "8-13", "--jobs", 1, "--out", out]
    done = cli("analyze", "pli", tmp_path / "bad.edf", lagged, *flags)
    assert done.returncode == 2
    assert "bad.edf" in done.stderr
    assert "bad.edf" in text_of(out / "report.html")
    assert pd.read_csv(out / "results.csv")["value"].item() > 0.98
    assert (out / "earlier-1" / "results.csv").read_text(encoding="utf-8") == "earlier"


def test_a_cluster_gives_the_same_table(cli, tmp_path, lagged):
    from distributed import LocalCluster

    command = ["analyze", "coherence", lagged, tmp_path / "absent.csv", "--rate", 128, "--out"]
    # Even with no dashboard a scheduler opens a status port, by default one that may be taken.
    status = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_kwargs": status}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        done = cli(*command, tmp_path / "there", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 2
    assert (done.returncode, "absent.csv" in done.stderr) == (2, True)
    cli(*command, tmp_path / "here", "--jobs", 1)
    here, there = ((tmp_path / name / "results.csv").read_bytes() for name in ("here", "there"))
    assert here == there


def test_a_scheduler_that_does_not_answer(cli, tmp_path, lagged, monkeypatch):
    monkeypatch.setattr("bci_rt.analysis.batch._CONNECT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli("analyze", "pli", lagged, "--out", tmp_path / "out", "--scheduler", address)
    assert (done.returncode, "No Dask scheduler answers" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("kind", "flags", "message"),
    [
        ("erd", [], "--event imagery="),
        ("erd", ["--days", "1,2"], "one for each input"),
        ("pli", ["--event", "T9"], 'no event named "T9"'),
        ("pli", ["--band", "70,90"], "nothing above 64 Hz"),
        ("coherence", ["--channels", "Cz"], "it has a, b"),
        ("coherence", ["--pairs", "hemisphere"], "--pairs all"),
        ("pdc", ["--alpha", "nan"], "Invalid value"),
        ("features", ["--ica-remove", "0"], "no ICA components"),
        ("features", ["--band", "60,90"], "not within"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, lagged, kind, flags, message):
    done = cli("analyze", kind, lagged, "--rate", 128, "--out", tmp_path / "out", *flags)
    assert done.returncode == 2
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("undrawn")
def test_a_blinded_study_keeps_its_arms_until_it_is_unblinded(cli, tmp_path):
    study = theta_study(tmp_path / "study", arms=("real", "placebo"), rest=4, seconds=4)
    for code in ("P1", "P2", "P3", "P4"):
        study.enrol(code)
        run_next(study, code)
    sessions = [study.sessions(person.code)[0].path for person in study.participants()]
    flags = ["--channels", "Fz", "--event", "baseline", "--event", "feedback", "--band", "theta"]
    out = tmp_path / "out"
    assert cli("analyze", "coherence", sessions[0], "--out", sessions[0]).returncode == 2
    assert cli("analyze", "features", *sessions, *flags, "--jobs", 1, "--out", out).returncode == 0
    assert set(pd.read_csv(out / "results.csv")["participant"]) == {"P1", "P2", "P3", "P4"}
    assert "placebo" not in text_of(out / "report.html") + (out / "results.csv").read_text("utf-8")
    compare = ["analyze", "compare", out / "results.csv", "--only", "measure=rp_theta", "--study"]
    refused = cli(*compare, study.folder, "--out", tmp_path / "arms")
    assert (refused.returncode, "still blinded" in refused.stderr) == (2, True)
    study.unblind(by="test", reason="finished")
    assert cli(*compare, study.folder, "--out", tmp_path / "arms").returncode == 0
    tests = pd.read_csv(tmp_path / "arms" / "results.csv")
    assert tests.groupby("arm")["n"].sum().to_dict() == {"placebo": 2, "real": 2}
