import re
import shutil

import pandas as pd
import pytest

from bci_rt.reports.session.report import write_session_report
from bci_rt.reports.study.report import write_study_report
from bci_rt.studies.study import create_study
from tools.rigs.studies import SAME_IN_EVERY_ARM, run_next, text_of, theta_study

CHECKLIST = "1a 1b 2a 2b 2c 2d 2e 3a 3b 3c 3d 3e 4a 4b 4c 4d 4e 5a 5b 5c 6a 6b 7a"


def finding(text, subject):
    found = re.search(rf"theta, {subject}: \D*?([-+][\d.]+).*p = ([\d.e-]+)\)", text)
    return float(found[1]), float(found[2])


def test_a_blinded_study_finds_learning_in_the_real_arm_alone(tmp_path):
    # Everyone is simulated alike. Only feedback that follows their own theta can teach them.
    study = theta_study(tmp_path, ("real", "placebo"), repeat=1, rest=20, seconds=30)
    for n in range(14):
        code = study.enrol(study.free_code()).code
        session = run_next(study, code, seed=n, head=n)
        study.record_guess(code, "participant", "real", "=counting")

    text, table = text_of(write_study_report(tmp_path)), pd.read_csv(tmp_path / "progress.csv")
    assert "Comparison of arms" not in text
    assert "Medians over all participants" in text
    assert table.arm.isna().all()
    assert set(table.measure) == SAME_IN_EVERY_ARM | {"practice"}
    assert "This session is blinded" in text_of(write_session_report(session))

    study.unblind("the statistician", "All visits are done")
    text, table = text_of(write_study_report(tmp_path)), pd.read_csv(tmp_path / "progress.csv")
    real, placebo = finding(text, "real feedback"), finding(text, "placebo bands")
    assert real[0] > 50 and real[1] < 0.05
    assert abs(placebo[0]) < 20 and placebo[1] > 0.05
    assert finding(text, "real feedback minus placebo bands")[1] < 0.01
    assert "Did participants learn?\nYes: real feedback" in text
    assert "Was it the trained band?" in text and "background_band_change_percent" in set(
        table.measure
    )
    assert table.groupby("arm").participant.nunique().to_dict() == {"placebo": 7, "real": 7}
    assert "participant | placebo | 7 | 0 | 0 | -1" in text
    assert "participant | real | 7 | 0 | 0 | 1" in text
    assert "unblinded | All visits are done | the statistician" in text
    assert "so the allocation was not concealed" in text
    assert "Training against opening rest" in text_of(write_session_report(session))
    # Away from its study, nothing says that the session was unblinded.
    copy = shutil.copytree(session, tmp_path / "copy")
    assert "This session is blinded" in text_of(write_session_report(copy))


@pytest.mark.parametrize("template", ["theta", "orthosis"])
def test_a_study_without_sessions_has_methods_and_a_checklist(tmp_path, template):
    study = create_study(tmp_path, template)
    if study.plan.blinded:
        study.unblind("someone", "a trial run")
    text = text_of(write_study_report(tmp_path))
    assert " ".join(re.findall(r"^(\d[a-e]) \|", text, re.MULTILINE)) == CHECKLIST
    assert "randomly permuted blocks" in text
    assert not re.search(r"\b(nan|None)\b", text)


def test_what_is_left_out_or_irregular_is_named(tmp_path):
    study = theta_study(tmp_path, repeat=3)
    study.enrol("P01")
    run_next(study, "P01", abort=True)
    (run_next(study, "P01") / "ticks.csv").unlink()
    run_next(study, "P01")
    study.unblind("the doctor", "an adverse event", "P01")
    run_next(study, "P01")

    text = text_of(write_study_report(tmp_path))
    assert "Sessions that count | 2" in text
    assert re.search(r"Left out: .*try-2.* has no ticks.csv", text)
    assert "1 session began after the participant's arm was known" in text
    # One person's unblinding opens nothing in the study's report, and one person is no pool.
    assert "Participant | Done" in text
    assert "Medians over all participants" not in text
