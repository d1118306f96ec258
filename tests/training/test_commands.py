"""``train``, ``evaluate`` and ``analyze electrodes``, and that they score as ``run`` does."""

import json
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from bci_rt.analysis.electrodes import ElectrodeSearch, search_electrodes, subset_index
from bci_rt.cli.wording import said
from bci_rt.decoding.model import load_model, save_model
from bci_rt.jobs.train import train_model
from bci_rt.protocol.load import load_protocol
from bci_rt.reports.analyses.electrodes import advice
from bci_rt.reports.model import model_report
from bci_rt.sources.files.open import open_recording
from bci_rt.storage.session import open_session
from bci_rt.training.evaluation import score
from tests.support.decoding import (
    GAIT_CAP,
    GAIT_TRIAL,
    cued,
    gait,
    gait_model,
    hand_model,
    physionet,
    signal_of,
)
from tools.rigs.sessions import set_flags, simulated_session
from tools.rigs.streams import Amplifier, outlet

EVENTS = ("--event", "rest=T0", "--event", "imagery=T1,T2")


def test_real_imagery_from_training_to_a_file_run(data, tmp_path, cli):
    *runs, held = physionet(data, 15, (4, 8, 12))
    model = tmp_path / "new" / "m"
    trained = cli("train", "orthosis", *runs, *EVENTS, "--out", model, "--json")
    assert json.loads(trained.stdout)["beats_chance"]
    assert {path.name for path in model.parent.iterdir()} == {"m", "m.report.html"}
    result = json.loads(cli("evaluate", model, held, "--json").stdout)
    assert result["auc"] > 0.93
    assert result["trials"] == {"rest": 15, "imagery": 15}

    flags = ["--file", held, "--model", model, "--headless", "--out", tmp_path / "run"]
    # A gate keeps artifacts out of the resting level, and an evaluation has none.
    flags += ["--set", "gate.enabled=false"]
    assert cli("run", "orthosis", *flags).returncode == 0
    ticks, parts = open_session(tmp_path / "run").ticks(), []
    for event in open_recording(held).events:
        inside = ticks.time.between(event.onset_s + 1.499, event.onset_s + event.duration_s + 0.001)
        parts.append(ticks[inside].assign(imagery=event.name != "T0"))
    ticks = pd.concat(parts)
    assert result["auc"] == pytest.approx(roc_auc_score(ticks.imagery, ticks.score))
    accuracy = balanced_accuracy_score(ticks.imagery, ticks.score >= 0.5)
    assert result["balanced_accuracy"] == pytest.approx(accuracy)

    swapped = cli("evaluate", model, held, "--event", "rest=T1,T2", "--event", "imagery=T0")
    assert f"{1 - result['auc']:.3f}" in swapped.stdout
    assert "no (p = 1.000)" in swapped.stdout


def test_an_interrupted_training_never_leaves_a_new_model_with_the_old_report(
    data, tmp_path, monkeypatch
):
    model, report = tmp_path / "m.npz", tmp_path / "m.html"
    monkeypatch.setattr("bci_rt.training.train.train", lambda *_, **__: gait_model())
    save_model(hand_model(), model)
    before = model.read_bytes()
    report.write_text("old")

    def interrupted_in(step):
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr("bci_rt.reports.model.model_report", lambda model: "new")
            patch.setattr("bci_rt.jobs.train._stored_names", lambda *_: {})
            patch.setattr(step, lambda *_: 1 / 0)
            train_model(physionet(data, 15, (4,)), model, protocol=load_protocol("orthosis"))

    interrupted_in("bci_rt.reports.model.model_report")
    assert (model.read_bytes(), report.read_text()) == (before, "old")
    interrupted_in("bci_rt.jobs.train.write_atomically")
    assert model.read_bytes() != before and not report.exists()


@pytest.mark.parametrize("skill", [0, 0.8])
def test_a_calibration_session_needs_no_flags(skill, tmp_path, cli):
    settings = {"trials.runs": 1, "trials.count": 10, "baseline.seconds": 5}
    simulated_session(tmp_path / "s", "orthosis-calibration", settings, {"skill": skill})
    done = cli("train", "orthosis", tmp_path / "s", "--decoder", "csp", "--out", tmp_path / "m")
    assert done.returncode == 0
    assert ("does not beat chance" in done.stderr) == (skill == 0)
    assert "record another run, and train on all the runs" in done.stdout
    # Rest is 3 s, and imagery the last 3 of its 4 s: nine windows each.
    assert load_model(tmp_path / "m").validation.windows == {"rest": 90, "imagery": 90}


def test_live_file_and_offline_scores_are_equal(tmp_path, stream_name, cli):
    model = gait_model()
    save_model(model, tmp_path / "m")
    settings = {"baseline.seconds": 2, "stale_after": 10, "trials.runs": 1, "trials.count": 1}
    settings |= {f"trials.cues.{i}.seconds": 1.5 for i in range(3)} | {"gate.enabled": "false"}
    settings |= {"trials.source": "timeline"}
    flags = ["--model", tmp_path / "m", "--headless", *set_flags(settings)]
    samples = signal_of(gait(1, seed=1)).T.astype(np.float32, order="C")
    with closing(Amplifier(outlet(stream_name, model.channels, 250), 250, samples, chunk=7)):
        source = ["--stream", stream_name, "--publish", f"{stream_name}-out"]
        assert cli("run", "gait", *source, *flags, "--out", tmp_path / "live").returncode == 0
    source = ["--file", tmp_path / "live"]
    assert cli("run", "gait", *source, *flags, "--out", tmp_path / "file").returncode == 0

    live, file = (open_session(tmp_path / name) for name in ("live", "file"))
    columns = ["time", "score", "attention"]
    ticks = live.ticks()[columns].to_numpy(float)
    assert np.isfinite(ticks[-1]).all()
    np.testing.assert_array_equal(file.ticks()[columns].to_numpy(float)[: len(ticks)], ticks)
    np.testing.assert_allclose(score(model, live.recording()).T[: len(ticks)], ticks, rtol=1e-9)


@pytest.mark.parametrize("attention", [0, 1])
def test_imagery_starts_a_walk_only_with_attention(attention, tmp_path):
    save_model(gait_model(), tmp_path / "m")
    person = {"labels": GAIT_CAP, "rate_hz": 250, "skill": 1, "attention": attention, "seed": 2}
    settings = {"trials.runs": 1, "trials.count": 1}
    session = simulated_session(tmp_path / "s", "gait", settings, person, model=tmp_path / "m")
    ticks = session.ticks()
    assert ticks.score[ticks.phase == "imagery"].mean() > 0.7
    assert set(ticks.phase[ticks.command == "walk"]) == ({"imagery"} if attention else set())


def test_mistakes_get_one_message_and_status_2(data, tmp_path, cli):
    (run,) = physionet(data, 3, [4])
    save_model(hand_model("csp"), slow := tmp_path / "slow")
    save_model(gait_model().model_copy(update={"rate_hz": 160}), other := tmp_path / "other")
    out = ["--out", tmp_path / "m"]
    for words, cause in [
        (["train", "orthosis", run, *out], "--event rest=NAME"),
        (["train", "theta", run, *out], "has no decoder"),
        (["train", "orthosis", run, run, *EVENTS, *out], "given twice"),
        (["train", "orthosis", run, *EVENTS, "--decoder", "magic", *out], "ensemble, csp, fbcsp"),
        (["train", "orthosis", run, *EVENTS, "--out", run], "is not a model"),
        (["evaluate", slow, run], "trained at 128 Hz"),
        (["evaluate", other, run], "needs channels FCz, CPz"),
        (["evaluate", run, run], "not a bci-rt model"),
        (["evaluate", tmp_path / "none", run], "no model file"),
    ]:
        done = cli(*words)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr
    assert not (tmp_path / "m").exists()


def test_the_report_has_both_decoders_patterns_and_keeps_names_as_text(tmp_path):
    page = model_report(gait_model().model_copy(update={"recordings": ("<b>",)}))
    (tmp_path / "r").write_text(page, encoding="utf-8")
    html = (tmp_path / "r").read_text(encoding="utf-8")
    assert html.count("data:image/png") == 2
    assert "&lt;b&gt;" in html


def test_the_search_tries_30_combinations_and_finds_where_attention_shows():
    cap = ("F3", "F4", "FC3", "FC4", "C5", "C6", "CPz", "CP6", "P7", "P8")
    recordings = [cued(GAIT_TRIAL * 2, cap, 200, limb="legs", seed=seed) for seed in (1, 2)]
    search = search_electrodes(load_protocol("gait", {"channels": cap}), recordings)
    assert search.cross_validation == "2 folds of whole recordings"
    table = search.table.set_index("groups")
    assert len(set(table.index)) == 30
    assert table.channels["F+CP"] == "F3,F4,CPz,CP6"
    imagery, rest = table.attention_imagery, table.attention_rest
    assert (imagery - rest)["F+CP"] > (imagery - rest)["C+P"] + 0.2


def test_the_index_follows_its_formula_and_survives_zero_areas():
    assert subset_index(np.array([5, 60, 40]), np.array([10, 50, 20])) == pytest.approx(0.7)
    assert subset_index(np.array([0, 50, 0]), np.array([0, 50, 3])) == 2


def test_a_subset_that_never_finds_attention_is_not_recommended():
    rows = [("F", 4.0, 0.04, "F3,F4"), ("C", 0.5, 0.8, "C3,C4"), ("P", -0.2, 0.9, "P3,P4")]
    table = pd.DataFrame(rows, columns=["groups", "index", "attention_imagery", "channels"])
    assert said(advice(ElectrodeSearch(table, {}, "", []))).endswith("--set channels=C3,C4")
    assert "Keep them all" in advice(ElectrodeSearch(table.drop(1), {}, "", []))


def test_analyze_electrodes_says_which_rows_a_cap_lacks(tmp_path, cli):
    settings = {
        "trials.runs": 1,
        "trials.count": 3,
        "baseline.seconds": 5,
        "channels": GAIT_CAP[:4],
    }
    settings |= {f"trials.cues.{i}.seconds": 7 for i in range(3)}
    simulated_session(tmp_path / "s", "gait-calibration", settings)
    done = cli("analyze", "electrodes", tmp_path / "s", "--out", tmp_path / "out")
    assert "no CP, P electrodes" in done.stderr
    table = pd.read_csv(tmp_path / "out" / "results.csv")
    assert list(table.columns[:2]) == ["groups", "index"]
    assert set(table.dropna().groups) == {"F", "F+FC", "F+C", "FC+C"}
    assert (tmp_path / "out" / "report.html").is_file()
