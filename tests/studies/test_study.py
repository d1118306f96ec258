import json
from datetime import date, timedelta

import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.storage.session import open_session
from bci_rt.studies import clinical
from bci_rt.studies.models import keep_model
from bci_rt.studies.people import correct_details, home_of
from bci_rt.studies.session import plan_session
from bci_rt.studies.study import create_study, open_study
from tests.support.decoding import hand_model
from tests.support.errors import refused
from tools.rigs.studies import run_next, study_from, theta_study


@pytest.fixture
def study(tmp_path):
    study = theta_study(tmp_path, arms=["real"])
    study.enrol("P01")
    return study


def states(study):
    return [progress.state for progress in open_study(study.folder).progress("P01")]


@pytest.mark.parametrize(
    "code", ["", "..", "a/b", "a\\b", "P 1", "P1.", "NUL", "com1", "José", "-1", "=A1", "x" * 25]
)
def test_codes_that_cannot_name_a_folder_everywhere_are_refused(study, code):
    with pytest.raises(InputError):
        study.enrol(code)
    assert len(study.participants()) == 1


def test_codes_differ_by_more_than_case(study):
    with pytest.raises(InputError, match=r"already enrolled.\n.*P02"):
        study.enrol(" p01 ")
    assert plan_session(study, "p01").out.parent.name == "P01"


def test_the_arrow_points_to_the_paretic_hand_opposite_the_lesion(tmp_path):
    study = create_study(tmp_path, "orthosis")
    for code, typed, hand, lesion in (
        ("A", "Izquierda", "left", "right"),
        ("B", "R", "right", "left"),
    ):
        study.enrol(code, typed, "23/04/2024")
        planned = plan_session(study, code)
        assert planned.protocol.trials.side == planned.tags["affected_hand"] == hand
        assert planned.tags["affected_hemisphere"] == lesion
        assert planned.tags["stroke_date"] == "2024-04-23"
    assert correct_details(study, "A", {"affected_hand": "right"}).stroke_date == date(2024, 4, 23)
    assert plan_session(study, "A").protocol.trials.side == "right"


@pytest.mark.parametrize(
    ("hand", "day", "message"),
    [
        (None, "2024-04-23", "needs the affected hand"),
        ("left", "", "needs the affected hand"),
        ("both", "2024-04-23", "left or right"),
        ("left", "03/04/2024", "could be"),
        ("left", date.today() + timedelta(2), "to today"),
    ],
)
def test_bad_details_use_up_no_allocation(tmp_path, hand, day, message):
    study = create_study(tmp_path, "orthosis")
    with pytest.raises(InputError, match=message):
        study.enrol("P01", hand, day)
    assert study.enrol("P01", "left", "2024-04-03").number == 1


def test_eye_order_alternates_between_participants_and_not_between_visits(tmp_path):
    study = create_study(tmp_path, "theta")
    orders = [
        [
            plan_session(study, code, step).protocol.rest.eyes_first
            for step in ("pre/rest", "post/rest")
        ]
        for code in [study.enrol(study.free_code()).code for _ in range(3)]
    ]
    assert orders == [["closed"] * 2, ["open"] * 2, ["closed"] * 2]


def test_an_aborted_session_is_kept_and_does_not_count(study):
    aborted = run_next(study, "P01", abort=True)
    assert states(study) == ["interrupted", "pending"]
    repeated = run_next(study, "P01")
    assert states(study) == ["done", "pending"]
    assert [(s.path, s.counts) for s in study.sessions("P01")] == [
        (aborted, False),
        (repeated, True),
    ]
    assert open_session(repeated).meta.tags["visit"] == "training-1"
    assert home_of(repeated) == study.folder.resolve()
    with pytest.raises(InputError, match="already done"):
        plan_session(study, "P01", "training-1")


def test_accepting_skipping_and_reopening_are_logged(study):
    with pytest.raises(InputError, match="no session to accept"):
        study.accept("P01", "why")
    aborted = run_next(study, "P01", abort=True)
    with pytest.raises(InputError, match="reason"):
        study.accept("P01", " ")
    assert study.accept("P01", "tired").path == aborted
    study.skip("P01", "ill")
    assert states(study) == ["done", "skipped"]
    assert study.next_step("P01") is None
    study.reopen("P01", "wrong cap", "training-1")
    assert states(study) == ["interrupted", "skipped"]
    assert plan_session(study, "P01").out.name == f"{aborted.name}_try-2"
    logged = [entry.note for entry in study.log.entries("accepted", "skipped", "reopened")]
    assert logged == ["tired", "ill", "wrong cap"]


def test_a_session_that_was_never_closed_or_is_damaged_does_not_count(study):
    meta = run_next(study, "P01") / "session.json"
    meta.write_text(json.dumps(json.loads(meta.read_bytes()) | {"ended": None}), encoding="utf-8")
    with refused(match="bci-rt repair"):
        study.accept("P01", "why")
    meta.write_text("{", encoding="utf-8")
    assert states(study) == ["pending", "pending"]
    assert "damaged" in study.unreadable("P01")[0]
    assert plan_session(study, "P01").out != meta.parent


def test_clinical_scores_and_activities_are_steps(tmp_path):
    plan = """
        title = "x"
        visits = [
            { name = "pre", clinical = "pre" },
            { name = "usual", activity = "Therapy" },
            { name = "train", protocols = ["theta"] },
        ]
    """
    study = study_from(tmp_path, plan)
    study.enrol("P01")
    with pytest.raises(InputError, match="not a session"):
        plan_session(study, "P01")
    clinical.enter(tmp_path, "P01", "pre", {"fma": 0})
    with pytest.raises(InputError, match="Enter them again"):
        study.reopen("P01", "why", "pre")
    assert study.mark_done("P01").name == "usual/activity"
    with pytest.raises(InputError, match="only once it is recorded"):
        study.mark_done("P01")
    study.withdraw("P01", "moved away")
    assert study.next_step("P01") is None
    with pytest.raises(InputError, match="withdrawn"):
        plan_session(study, "P01", "train")


def test_a_broken_electrode_can_be_left_out(study):
    assert plan_session(study, "P01", exclude=["f3", " F3"]).protocol.exclude == ("F3",)


@pytest.mark.parametrize(("cut", "codes"), [(1, ["P01", "P02"]), (30, ["P02"])])
def test_the_log_survives_a_cut_last_line(study, cut, codes):
    (log,) = study.log.files()
    log.write_bytes(log.read_bytes()[:-cut])
    open_study(study.folder).enrol("P02")
    assert [person.code for person in study.participants()] == codes


@pytest.mark.parametrize(("encoding", "newline"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_the_log_survives_an_editor(study, encoding, newline):
    (log,) = study.log.files()
    log.write_text(log.read_text("utf-8"), encoding, newline=newline)
    study.enrol("P02")
    assert [person.code for person in open_study(study.folder).participants()] == ["P01", "P02"]


@pytest.mark.parametrize(
    ("line", "message"), [(b"{\n", "Line 5 .* damaged"), (b'{"format_version": 3}\n', "Update")]
)
def test_a_log_that_cannot_be_trusted_is_refused(study, line, message):
    with study.log.files()[0].open("ab") as log:
        log.write(line)
    with pytest.raises(InputError, match=message):
        open_study(study.folder)


def test_therapy_takes_the_persons_own_real_model_for_their_affected_hand(tmp_path):
    plan = 'title = "Hands"\nvisits = [{ name = "therapy", protocols = ["orthosis"] }]'
    study = study_from(tmp_path, plan)
    study.enrol("P01", "left")

    def keep(*identity):
        model = hand_model("csp").model_copy(update={"identity": Identity(*identity)})
        return keep_model(study, "P01", model, "a test")

    real, simulated = keep("P01", "left", False), keep("P01", "left", True)
    assert plan_session(study, "P01").model == real
    assert plan_session(study, "P01", practice=True).model == simulated
    with pytest.raises(InputError, match="belongs to P02"):
        keep("P02", "left", False)
    correct_details(study, "P01", {"affected_hand": "right"})
    with pytest.raises(InputError, match="left hand"):
        plan_session(study, "P01")
