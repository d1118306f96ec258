import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.protocol.load import load_protocol
from bci_rt.storage.session import open_session
from bci_rt.studies.session import STAND_IN, begin_session, feedback_source, plan_session
from bci_rt.studies.study import create_study, open_study
from bci_rt.studies.yoking import stand_in
from tools.rigs.faults import coloured
from tools.rigs.sessions import CAP, RATE, make_engine, ticks_of
from tools.rigs.studies import code_by_arm, run_next, theta_study


def given_feedback(folder):
    ticks = open_session(folder).ticks()
    return ticks.feedback[(ticks.phase == "feedback") & (ticks.status == "ok")].tolist()


def test_the_placebo_band_follows_the_visit_and_tasks_are_not_concealed(tmp_path):
    study = create_study(tmp_path, "theta")
    code = code_by_arm(study, 6)["placebo"]
    bands = [
        begin_session(study, plan_session(study, code, f"training-{n}")).band for n in range(1, 7)
    ]
    assert bands == [(16, 18), (14, 16), (18, 20), (20, 22), (12, 14), (22, 24)]
    assert begin_session(study, plan_session(study, code, "pre/n-back")) is None


def test_the_yoked_arm_gets_a_stand_in_and_then_a_real_participants_feedback(tmp_path):
    study = theta_study(tmp_path, repeat=3)
    codes = code_by_arm(study, 3)
    run_next(study, codes["placebo"], blinks_per_minute=0)
    first = run_next(study, codes["yoked"], blinks_per_minute=0)
    donors = [run_next(study, codes["real"], seed=seed, blinks_per_minute=0) for seed in range(3)]
    second = run_next(study, codes["yoked"], seed=9, blinks_per_minute=0)
    (donors[2] / "ticks.csv").unlink()
    third = run_next(study, codes["yoked"], seed=9, blinks_per_minute=0)

    assert np.std(given_feedback(first)) > 0.05
    assert given_feedback(second)[:16] == given_feedback(donors[1])[:16]
    assert feedback_source(study, second) is None
    study.unblind("someone", "the end")
    assert [feedback_source(study, folder) for folder in (first, second, third)] == [
        STAND_IN,
        *[f"replay of {donors[1].name}"] * 2,
    ]


@pytest.mark.parametrize("name", ["theta", "theta-fast"])
def test_the_stand_in_moves_like_the_engines_feedback(name):
    # The envelope changes faster, so less of it says as much.
    rest_s = 60 if name == "theta" else 25
    settings = {"baseline.seconds": rest_s, "blocks.count": 1, "blocks.seconds": 2 * rest_s}
    settings |= {"feedback.reward_rate": 0.7, "gate.enabled": False}
    ticks = ticks_of(
        make_engine(name, settings),
        10 * coloured(np.random.default_rng(1), (len(CAP), 3 * rest_s * RATE), RATE),
    )
    real = np.array([tick.feedback for tick in ticks if tick.phase == "feedback"])
    fake = np.array(stand_in(load_protocol(name, settings), 20_000, np.random.default_rng(0)))

    assert np.mean(fake >= 0.5) == pytest.approx(0.7, abs=0.02)
    assert fake.std() == pytest.approx(real.std(), abs=0.05)
    for lag in (1, 2, 4):
        alike = [np.corrcoef(series[lag:], series[:-lag])[0, 1] for series in (real, fake)]
        assert alike[1] == pytest.approx(alike[0], abs=0.1)


def test_unblinding_is_explicit_logged_and_as_narrow_as_asked(tmp_path):
    study = theta_study(tmp_path)
    codes = code_by_arm(study, 3)
    assert [study.arm(code) for code in codes.values()] == [None] * 3
    for by, reason in (("", "why"), ("who", "")):
        with pytest.raises(InputError):
            study.unblind(by, reason)

    study.unblind("the doctor", "an adverse event", codes["yoked"])
    assert {study.arm(code) for code in codes.values()} == {"yoked", None}
    assert study.is_blinded()
    with pytest.raises(InputError, match="not hidden"):
        study.record_guess(codes["yoked"], "participant", "sham")

    study.unblind("the statistician", "the end")
    study = open_study(tmp_path)
    assert {study.arm(code): code for code in codes.values()} == codes
    assert [e.by for e in study.log.entries("unblinded")] == ["the doctor", "the statistician"]
    assert begin_session(study, plan_session(study, codes["placebo"])).band == (16, 18)
    with pytest.raises(InputError, match="has been unblinded"):
        study.enrol("P09")


def test_the_closing_questions_need_both_answers(tmp_path):
    study = theta_study(tmp_path, repeat=1)
    study.enrol("P01")
    study.skip("P01", "ill")
    study.record_guess("P01", "participant", "real", "counting")
    assert study.next_step("P01").step.kind == "guess"
    study.record_guess("P01", "operator", "unsure")
    assert study.next_step("P01") is None


def test_studies_made_without_a_seed_have_different_lists(tmp_path):
    lists = set()
    for n in range(8):
        study = create_study(tmp_path / str(n), "orthosis")
        lists.add(tuple(study.enrol(f"P{i}", "left", "2024-01-01").sequence for i in range(8)))
    assert len(lists) > 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "placebo band .14, 16. Hz overlaps"),
        ("feedback.carry_over = true", "would suit the real arm alone"),
        ("signals.smr.threshold = 3.0", "would suit the real arm alone"),
    ],
)
def test_what_would_give_an_arm_away_is_refused(tmp_path, settings, message):
    plan = tmp_path / "plan.toml"
    plan.write_text(
        'title = "SMR"\n[allocation]\narms = ["real", "placebo"]\nplacebo_bands = [[14, 16]]\n'
        f'[settings.smr]\n{settings}\n[[visits]]\nname = "one"\nprotocols = ["smr"]\n'
    )
    with pytest.raises(InputError, match=message):
        create_study(tmp_path / "study", plan)
