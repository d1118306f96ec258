import json

import pytest

from bci_rt.core.errors import InputError
from bci_rt.jobs.options.studies import SimulateOptions
from bci_rt.jobs.simulate import simulate_study
from bci_rt.reports.person import has_trends, progress_figure
from bci_rt.results.person_progress import person_progress
from bci_rt.storage.meta import read_meta
from bci_rt.studies.clinical import enter
from bci_rt.studies.participants import Details
from bci_rt.studies.people import (
    add_person,
    attributed,
    find_people,
    open_home,
    open_person,
    rename_person,
)
from bci_rt.studies.session import begin_outside_a_study
from bci_rt.studies.study import open_study
from tools.rigs.sessions import RATE, SHORT, noise, set_flags, simulated_session, write_csv
from tools.rigs.studies import SAME_IN_EVERY_ARM, run_next, theta_study


def test_codes_of_sessions_and_models_are_people(tmp_path):
    simulated_session(tmp_path / "sessions" / "a", tags={"participant": "p07"})
    for name in ("P03", "(no code)"):
        (tmp_path / "models" / name).mkdir(parents=True)
    assert add_person(tmp_path, " p01 ", Details(affected_hand="left")) == "P01"
    with pytest.raises(InputError, match=r"(?s)already.*P02"):
        add_person(tmp_path, "P07", Details())
    people, problems = find_people(tmp_path, [])
    assert [(p.code, len(p.sessions), p.details.affected_hand) for p in people] == [
        ("P01", 0, "left"),
        ("P03", 0, None),
        ("P07", 1, None),
    ]
    (tmp_path / "people").mkdir()
    (tmp_path / "people" / "P03.json").write_text(json.dumps({"format_version": 2}))
    people, (problem,) = find_people(tmp_path, [])
    assert len(people) == 3 and not problems and "Update bci-rt" in problem


def test_a_scale_is_drawn_over_its_whole_range(tmp_path):
    add_person(tmp_path, "P01", Details())
    assert not has_trends(person_progress(open_person(tmp_path, "p01")))
    for visit, score in (("pre", 20), ("post", 22)):
        enter(tmp_path, "P01", visit, {"fma": score})
    (axes,) = progress_figure(person_progress(open_person(tmp_path, "P01")))[0].axes
    assert axes.get_ylim() == (0, 66) and list(axes.lines[0].get_ydata()) == [20, 22]


def test_a_summary_shows_no_trained_value_until_that_person_is_unblinded(tmp_path, cli):
    study = theta_study(tmp_path, arms=("real", "placebo"))
    for code in ("P01", "P02"):
        run_next(study, study.enrol(code).code)
    study.unblind("someone", "a reason", "P02")
    hidden, shown = (person_progress(open_person(tmp_path, code)) for code in ("P01", "P02"))
    lengths = {"recorded_s", "judged_s", "clean_s"}
    assert set(hidden.sessions[0][1].measures) == SAME_IN_EVERY_ARM | lengths
    assert {"during_feedback", "rewarded_percent"} <= set(shown.sessions[0][1].measures)
    assert cli("report", tmp_path, "--participant", "p01").returncode == 0
    page = (tmp_path / "people" / "P01.html").read_text("utf-8")
    assert "Hidden until unblinding" in page and "Clean signal" not in page
    assert "rewarded" not in page and "<img" not in page


def test_a_plan_is_tried_on_simulated_people_in_a_copy(tmp_path):
    study = theta_study(tmp_path / "real", repeat=1)
    options = SimulateOptions(folder=study.folder, out=tmp_path / "copy", people=3)
    assert simulate_study(options).path.is_file()
    copy = open_study(options.out)
    assert not study.participants() and copy.is_blinded() and copy.is_rehearsal()
    assert [len(copy.sessions(person.code)) for person in copy.participants()] == [1, 1, 1]
    assert not any(person.affected_hand or person.stroke_date for person in copy.participants())
    with pytest.raises(InputError, match="not empty"):
        simulate_study(options)


def test_a_prescription_counts_real_sessions_of_its_protocol(tmp_path, cli):
    file, folder = write_csv(tmp_path / "signal.csv", noise(20)), tmp_path / "data"
    source = ("--file", file, "--rate", RATE, "--headless", *set_flags(SHORT))
    first = cli("run", "theta", "--participant", "P01", "--out", folder / "sessions" / "a", *source)
    assert "P01 is new" in first.stderr
    whose = begin_outside_a_study(open_home(folder), "P01", folder / "sessions" / "practice")
    simulated_session(folder / "sessions" / "practice", **whose)
    prescribe = ("person", "prescribe", folder, "P01", "theta", "--sessions", 12)
    assert "Session 2 of 12" in cli(*prescribe, "--set", "blocks.count=3").stdout
    assert "cannot move" in cli(*prescribe, "--device", "orthosis").stderr
    assert "reason" in cli(*prescribe, "--new-course").stderr
    assert "Session 1 of 12" in cli(*prescribe, "--new-course", "--reason", "a relapse").stdout
    assert "blocks.count = 3; planned sessions: 12 →" in cli("person", "log", folder).stdout
    assert cli("check", folder).returncode == 0


def test_a_changed_code_is_found_without_reading_the_studys_other_sessions(tmp_path, monkeypatch):
    study = theta_study(tmp_path, arms=("real", "placebo"), repeat=1, rest=3, seconds=1)
    session = run_next(study, study.enrol("P01").code)
    rename_person(study, "P01", "Q07", "mistyped")
    monkeypatch.setattr("bci_rt.studies.holdings.read_headings", pytest.fail)
    assert attributed(session, read_meta(session)).tags["participant"] == "Q07"
