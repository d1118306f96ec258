"""A blinded hand study, from calibration to its report."""

import pandas as pd
import pytest

import bci_rt
from bci_rt.core.errors import InputError
from bci_rt.reports.session.report import write_session_report
from bci_rt.reports.study.report import write_study_report
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.replay.recompute import verify
from bci_rt.storage.session import open_session
from bci_rt.studies.models import reopen_calibration
from bci_rt.studies.study import create_study
from tools.rigs.studies import code_by_arm, run_next, study_from, text_of, train_model

pytestmark = pytest.mark.usefixtures("undrawn")

PLAN = """
title = "Sham"
allocation = { arms = ["real", "sham"], block_sizes = [2] }
settings.all = { baseline.seconds = 12, trials = { runs = 1, count = 12, side = "right" } }
visits = [{ name = "course", protocols = ["hand-calibration", "hand"] }]
"""
PERSON = {"labels": ("F3", "C3", "Cz", "C4"), "rate_hz": 128.0, "blinks_per_minute": 0}
PERSON["clenches_per_minute"] = 0


def moves(folder):
    """For each trial of imagery, the tick of it on which the hand moved, or 0."""
    ticks = open_session(folder).ticks()
    moved = set(ticks.trial[ticks.command != ""])
    assert not moved & set(ticks.trial[ticks.phase == "catch"])
    lengths = ticks[ticks.phase == "imagery"].groupby("trial").size()
    return [length if trial in moved else 0 for trial, length in lengths.items()]


def test_the_sham_hand_repeats_a_real_patients_movements_and_nothing_shows_it(tmp_path):
    study, folders, seen = study_from(tmp_path, PLAN), {}, []
    codes = code_by_arm(study, 2)
    for arm, skill in (("real", 1), ("yoked", 0)):
        calibration = run_next(study, codes[arm], skill=skill, **PERSON)
        train_model(study, codes[arm], "csp")
        folders[arm] = run_next(study, codes[arm], send=seen.append, skill=skill, seed=2, **PERSON)
        assert verify(folders[arm]).differences == []
        assert pd.read_csv(folders[arm] / "ticks.csv").score.isna().all()
        events = pd.read_csv(folders[arm] / "events.tsv", sep="\t")
        assert "decision" in set(events.trial_type) and events.correct.isna().all()
        assert (folders[arm] / "adapted-model.npz").is_file()
        assert "Chosen rate of false" not in text_of(write_session_report(folders[arm]))
    assert moves(folders["yoked"]) == moves(folders["real"])
    assert sum(0 < tick < 16 for tick in moves(folders["real"])) > 6
    # The hand's own movement desynchronises the rhythms, and is no part of the patient's ERD.
    analysed = tmp_path / "erd"
    bci_rt.analyze("erd", [folders["real"], calibration], out=analysed)
    report = text_of(analysed / "report.html")
    assert "only 0.5 to 1.5 s of each trial" in report and "1 to 4 s" in report
    ticks = [message.tick for message in seen if isinstance(message, Snapshot) and message.tick]
    assert ticks and all(tick.score is None for tick in ticks)
    assert "False activations in catch trials" not in text_of(write_study_report(study.folder))

    study.unblind("someone", "the end")
    report = text_of(write_session_report(folders["yoked"]))
    assert (
        f"replay of {folders['real'].name}" in report
        and "False activations in catch trials" in report
    )
    assert "Chosen rate of false" in report
    assert pd.read_csv(folders["yoked"] / "ticks-unblinded.csv").score.count() > 0
    assert "the hand moved in the same trials" in text_of(write_study_report(study.folder))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('"sham"]', '"placebo"], placebo_bands = [[16, 18]]'), "no band"),
        (('"hand"]', '"gait"]'), "would not differ"),
    ],
)
def test_arms_that_a_device_cannot_have_are_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        study_from(tmp_path, PLAN.replace(*change).replace("seconds = 12", "seconds = 20"))


@pytest.mark.parametrize(("name", "sessions"), [("hand", 14), ("gait", 12)])
def test_the_templates_make_unblinded_courses(tmp_path, name, sessions):
    study = create_study(tmp_path, name)
    assert sum(step.kind == "session" for step in study.steps()) == sessions
    assert not study.plan.blinded and not study.is_blinded()


def test_a_calibration_that_failed_is_reopened_and_comes_next(tmp_path):
    study = study_from(tmp_path, PLAN.replace("count = 12", "count = 2"))
    code = code_by_arm(study, 2)["real"]
    assert reopen_calibration(study, code) is None
    run_next(study, code, skill=0, **PERSON)
    assert study.find_step(code, None).step.protocol.name == "hand"
    assert reopen_calibration(study, code) == study.find_step(code, None).step.name
    assert study.find_step(code, None).step.protocol.name == "hand-calibration"
