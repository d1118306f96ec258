from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.shipped import shipped_folder
from bci_rt.studies.participants import allocate
from bci_rt.studies.plan import TEMPLATES, Plan, read_plan
from bci_rt.studies.study import create_study, open_study
from tools.rigs.studies import study_from

THETA = (TEMPLATES / "theta.toml").read_text(encoding="utf-8")


def test_the_theta_course_has_eight_visits(tmp_path):
    steps = create_study(tmp_path, "theta").steps()
    visits = list(dict.fromkeys(step.visit for step in steps if step.visit))
    assert visits == ["pre", *(f"training-{n}" for n in range(1, 7)), "post"]
    assert [step.visit for step in steps if step.gives_feedback] == visits[1:-1]
    assert steps[-1].kind == "guess"


@pytest.mark.parametrize(
    ("sequence", "order"),
    [
        ("bci-first", ["pre", "therapy", "mid", "conventional", "post"]),
        ("conventional-first", ["pre", "conventional", "mid", "therapy", "post"]),
    ],
)
def test_the_orthosis_course_crosses_over(tmp_path, sequence, order):
    steps = create_study(tmp_path, "orthosis").steps(sequence)
    assert list(dict.fromkeys(step.visit.partition("-")[0] for step in steps)) == order
    assert Counter(step.name.partition("/")[2] for step in steps) == {
        "orthosis": 12,
        "orthosis-calibration": 3,
        "clinical": 3,
        "activity": 1,
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("repeat = 6", "repeats = 6", 'Did you mean "repeat"'),
        ("format_version = 1", "format_version = 2", "Update bci-rt"),
        ('["theta"]', '["thetta"]', "no protocol"),
        ('["theta"]', "[]", "is empty"),
        ("[settings.theta]", "[settings.teta]", "names no protocol"),
        ("blocks.count", "blocks.cuont", 'Did you mean "count"'),
        ('name = "post"', 'name = "training-2"', "two visits are named"),
        ('name = "post"', 'name = "../post"', "cannot be"),
        ("[4, 6]", "[4, 5]", "multiples of 2"),
        ('["real", "placebo"]', '["yoked", "placebo"]', "no arm gets real"),
        ("[16, 18]", "[6, 10]", "overlaps the band trained"),
        ("[16, 18]", "[44, 48]", "outside filter.band"),
        ("[16, 18]", "[16.2, 16.7]", "too narrow"),
        ("[settings.all]", '[sequences]\na = ["pre", "later"]\n[settings.all]', "unknown visit"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_made(tmp_path, old, new, message):
    (tmp_path / "plan.toml").write_text(THETA.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        create_study(tmp_path / "study", tmp_path / "plan.toml")
    assert not (tmp_path / "study").exists()


def test_a_study_is_never_overwritten(tmp_path):
    create_study(tmp_path).enrol("P01")
    for template in ("orthosis", tmp_path / "study.toml"):
        with pytest.raises(InputError, match="already holds a study"):
            create_study(tmp_path, template)
    assert len(open_study(tmp_path).participants()) == 1


def test_own_protocols_and_settings_by_visit(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "My Rest.toml").write_bytes(
        (shipped_folder("protocols") / "rest.toml").read_bytes()
    )
    plan = r"""
        title = "x"
        settings.all.mains_hz = 60
        settings.theta.feedback.scene = "steady"
        [[visits]]
        name = "a"
        protocols = ['own\My Rest.toml', "theta", "own/My Rest.toml"]
        settings.theta.feedback.scene = "race"
        [[visits]]
        name = "b"
        protocols = ["theta"]
    """
    steps = study_from(tmp_path, plan).steps()
    assert [step.name for step in steps] == ["a/my-rest", "a/theta", "a/my-rest-again", "b/theta"]
    assert {step.protocol.mains_hz for step in steps} == {60}
    assert [step.protocol.feedback.scene for step in steps[1::2]] == ["race", "steady"]


def test_visits_may_change_after_enrolment_and_the_allocation_may_not(tmp_path):
    create_study(tmp_path).enrol("P01")
    (tmp_path / "study.toml").write_text(THETA.replace("repeat = 6", "repeat = 8"), "utf-16")
    assert sum(step.gives_feedback for step in open_study(tmp_path).steps()) == 8
    (tmp_path / "study.toml").write_text(THETA.replace("[4, 6]", "[2]"), "utf-8")
    with pytest.raises(InputError, match="changed since enrolment"):
        open_study(tmp_path)


@given(st.integers(0, 2**128))
def test_every_block_is_balanced(seed):
    plan = Plan(
        title="x",
        allocation={"arms": ["real", "real", "yoked"], "block_sizes": [6]},
        sequences={"a": ["v"], "b": ["v"]},
        visits=[{"name": "v", "protocols": ["theta"]}],
    )
    cells = [allocate(plan, seed, number) for number in range(1, 19)]
    for start in (0, 6, 12):
        assert Counter(cells[start : start + 6]) == {
            ("real", "a"): 2,
            ("real", "b"): 2,
            ("yoked", "a"): 1,
            ("yoked", "b"): 1,
        }


def test_each_place_is_a_fair_draw_and_block_sizes_vary():
    plan = read_plan(TEMPLATES / "theta.toml")
    lists = [[allocate(plan, seed, n)[0] == "real" for n in range(1, 7)] for seed in range(400)]
    assert all(160 < sum(place) < 240 for place in zip(*lists, strict=True))
    # A first block of 4 allows 6 × 4 beginnings, and one of 6 adds 8 more.
    assert len(set(map(tuple, lists))) == 32


@pytest.mark.parametrize("template", ["orthosis", "hand", "theta", "gait"])
def test_one_switch_gives_the_published_decoder_unless_the_plan_names_one(tmp_path, template):
    plan = (TEMPLATES / f"{template}.toml").read_text(encoding="utf-8")
    plan = plan.replace("# as_published", "as_published")
    study = study_from(tmp_path / "a", plan)
    decoders = [s.protocol.decoder for s in study.steps(study.plan.cells[0][1]) if s.protocol]
    expected = {"orthosis": {"fbcsp"}, "hand": {"fbcsp"}, "theta": set(), "gait": {"ensemble"}}
    assert study.plan.as_published
    assert {decoder.kind for decoder in decoders if decoder} == expected[template]
    if template == "orthosis":
        assert {decoder.recentre for decoder in decoders} == {0}
        own = study_from(tmp_path / "b", plan.replace("mains_hz = 60", 'decoder.kind = "csp"'))
        assert own.steps("bci-first")[0].protocol.decoder.kind == "csp"
