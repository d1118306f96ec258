"""A simulated orthosis study, from its sessions to its outcome report."""

import json
import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from bci_rt.results.outcome_table import study_table
from bci_rt.storage.meta import read_meta, write_meta
from bci_rt.studies.models import needs_training
from bci_rt.studies.study import open_study
from tests.support import mep
from tools.rigs.studies import run_next, study_from, text_of, train_model

PLAN = """
title = "Short orthosis course"
stroke = true
sequences.late = ["pre", "mid", "therapy", "post"]
visits = [
    { name = "pre", protocols = ["orthosis-calibration"], clinical = "pre" },
    { name = "mid", clinical = "mid" },
    { name = "therapy", repeat = 3, protocols = ["orthosis"] },
    { name = "post", protocols = ["orthosis-calibration"], clinical = "post" },
]
[settings.all]
baseline.seconds = 5
trials.runs = 1
trials.count = 10
"""
#: How clearly the patient's imagery shows at each session.
SKILLS = (0.4, 0.0, 0.5, 1.0, 1.0)
SCORES = """patient,visit,fma,grip_1,grip_2,grip_3
P01,pre,10,2,2,2
P01,mid,12,,,
P01,post,19,5,5.5,6
P02,pre,20,,,
P02,mid,22,,,
P02,post,23,,,
P03,pre,30,,,
P03,mid,31,,,
P03,post,33,,,
"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    study = study_from(tmp_path_factory.mktemp("study"), PLAN)
    for code in ("P01", "P02", "P03"):
        study.enrol(code, "left", "2024-01-15")
    for seed, skill in enumerate(SKILLS):
        while study.next_step("P01").step.kind == "clinical":
            study.mark_done("P01")
        if needs_training(study, "P01"):
            train_model(study, "P01", "csp")
        run_next(study, "P01", skill=skill, seed=seed, rate_hz=128.0)
    return study.folder


@pytest.fixture
def folder(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "study")


def test_sessions_and_entries_become_the_table_and_its_report(cli, folder, tmp_path):
    def run(*arguments):
        done = cli(*arguments)
        assert done.returncode == 0, done.stderr
        return done

    (tmp_path / "scores.csv").write_text(SCORES, encoding="utf-8")
    run("outcomes", "import", folder, tmp_path / "scores.csv")
    assert "Repeat try 3" in run("outcomes", "enter", folder, "p01", "pre", "pinch=1,1,2").stderr
    run("outcomes", "enter", folder, "P01", "pre", "pinch=1,1,2,1")
    for visit, amplitude in (("pre", 0), ("post", 400)):
        np.save(tmp_path / "emg.npy", mep.sweeps([amplitude] * 3, mep.time_ms()))
        run(
            *("analyze", "mep", tmp_path / "emg.npy", "--rate", 1500, "--stimulus", 0.05),
            *("--out", tmp_path / visit, "--study", folder, "--participant", "P01"),
            *("--visit", visit, "--hemisphere", "affected"),
        )
    done = run("outcomes", "table", folder, "--slope-per", "session", "--jobs", 1, "--json")

    path = json.loads(done.stdout)["table"]
    row = pd.read_csv(path).iloc[0]
    assert (row["fma_gain"], row["fma_gain_bci"], row["d_grip"], row["pre_pinch"]) == (9, 7, 3.5, 1)
    assert np.isnan(row[["d_pinch", "d_mep_amplitude_un", "arat_gain"]].astype(float)).all()
    assert row["d_mep_amplitude_aff"] == pytest.approx(400, rel=0.05)
    assert row["d_mep_latency_aff"] == pytest.approx(mep.ONSET_MS - 50, abs=1)
    assert (
        row.filter(regex="^d_(erd|coh)_").count() == 46 and row.filter(regex="^slope").count() == 23
    )
    # The left hand is imagined ever more clearly, so power falls over the right hemisphere.
    assert row["d_erd_alpha_C_aff"] < 0 and row["slope_alpha_C_aff"] < 0 < row["slope_accuracy"]
    assert row["pre_erd_alpha_C_aff"] < row["pre_erd_alpha_C_un"]

    report = text_of(folder / "outcomes" / "report.html")
    assert f"Friedman p | {6 / 6**3:.4g}" in report and "absent-MEP rule" in report
    refused = cli(
        "outcomes", "regress", path, "--target", "fma_gain", "--predictors", "d_mep_area_aff"
    )
    assert "P02 (no d_mep_area_aff)" in refused.stderr


def test_slopes_are_by_day_and_a_damaged_session_is_named(folder):
    study = open_study(folder)
    sessions = study.sessions("P01")
    for session, day in zip(sessions, (0, 1, 3, 10, 11), strict=True):
        started = sessions[0].started + timedelta(days=day)
        write_meta(session.path, read_meta(session.path).model_copy(update={"started": started}))
    (sessions[-1].path / "recording.xdf").unlink()
    result = study_table(study, jobs=1)
    therapy, row = result.sessions.query("kind == 'therapy'"), result.patients.iloc[0]
    expected = np.polyfit([1, 3, 10], 100 * therapy["erd_beta_Cz"], 1)[0]
    assert row["slope_beta_Cz"] == pytest.approx(expected)
    assert np.isnan(row["d_erd_alpha_Cz"]) and np.isfinite(row["pre_erd_alpha_Cz"])
    assert sessions[-1].path.name in result.warnings[0]


def test_the_columns_are_those_of_the_published_table(tmp_path, data):
    study = study_from(tmp_path, PLAN)
    study.enrol("P01", "left", "2024-01-15")
    published = pd.read_csv(data / "stroke-cohort" / "cohort.csv").columns
    assert set(published) - set(study_table(study).patients.columns) == {"first_therapy"}
