"""What happens to a clinic's folders. Each ends in the right record, or in a question."""

import json
import shutil
from pathlib import Path

import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.decoding.model import load_model, save_model
from bci_rt.results.origin import read_origin
from bci_rt.runtime.model_match import match_person
from bci_rt.studies import clinical
from bci_rt.studies.backup import backup_reminder
from bci_rt.studies.erasure import erase_person
from bci_rt.studies.findings import check_folder, quick_findings, settle
from bci_rt.studies.models import keep_model, model_identity
from bci_rt.studies.participants import Details
from bci_rt.studies.people import add_person, correct_details, open_home, open_person
from bci_rt.studies.session import begin_outside_a_study, end_session, feedback_source, plan_session
from bci_rt.studies.status import audit_table
from bci_rt.studies.study import open_study
from tests.support.decoding import hand_model
from tools.rigs.records import arms_of, mentions, state_of, sync
from tools.rigs.sessions import simulated_session
from tools.rigs.studies import SMALL_CAP, run_next, text_of, theta_study

RELEASE = Path(__file__).parents[1] / "released" / "0.2.0.zip"


@pytest.fixture
def old_study(tmp_path):
    shutil.unpack_archive(RELEASE, tmp_path / "old")
    return tmp_path / "old" / "study"


def answer(folder, about, choice):
    """Settle the one question that mentions ``about`` with the choice that mentions ``choice``."""
    (finding,) = [f for f in quick_findings(open_home(folder)) if about in f.text]
    (number,) = [n for n, one in enumerate(finding.choices, 1) if choice in one.words]
    settle(folder, finding.id, number, "checked on paper")


def laptop(folder):
    """A data folder whose P01 has a session and a model."""
    add_person(folder, "P01", Details())
    out = folder / "sessions" / folder.name
    whose = begin_outside_a_study(open_home(folder), "P01", out)
    identity = simulated_session(out, person=SMALL_CAP, **whose).meta.identity
    model = hand_model("csp").model_copy(update={"identity": identity})
    save_model(model, folder / "models" / "P01" / f"{folder.name}.npz")
    return folder


def test_a_restored_journal_gives_no_session_to_a_newcomer(trial, before_enrolment, cli):
    folder, before = trial.folder, state_of(trial.folder)
    shutil.rmtree(folder / "journal")
    shutil.copytree(before_enrolment / "journal", folder / "journal")
    for code in ("ZQ2", "zq1"):
        refused = cli("study", "enrol", folder, code)
        assert refused.returncode == 2 and "bci-rt check" in refused.stderr
    checked = cli("check", folder)
    assert checked.returncode == 1 and "ZQ1_training-1_theta" in checked.stdout
    assert open_study(folder).enrol("ZQ3").number == 3

    for code in ("ZQ2", "ZQ1"):
        answer(folder, f"({code})", "again")
        now = state_of(folder)[code]
        assert now["arm"] == before[code]["arm"]
        assert [one for one, __ in now["sessions"]] == [one for one, __ in before[code]["sessions"]]
    assert cli("check", folder).returncode == 0


def test_an_old_log_that_was_restored_gives_no_session_to_a_newcomer(old_study):
    arm, log = state_of(old_study)["P03"]["arm"], old_study / "log.jsonl"
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:3]))
    with pytest.raises(InputError, match="not given out again"):
        open_study(old_study).enrol("P03")
    answer(old_study, "(P03)", "again")
    assert state_of(old_study)["P03"]["arm"] == arm


def test_an_old_release_that_gave_a_code_out_again_has_not_given_its_sessions_away(old_study):
    lines = (log := old_study / "log.jsonl").read_text().splitlines(keepends=True)
    again = lines[3].replace("2026-12-24", "2026-12-26")
    log.write_text("".join([*lines[:3], again]))
    assert state_of(old_study)["P03"]["sessions"] == []
    assert "(P03)" in quick_findings(open_study(old_study))[0].text


def test_conflict_copies_are_read_and_the_safe_side_holds(trial, tmp_path, cli):
    other = open_study(shutil.copytree(trial.folder, tmp_path / "other"))
    other.withdraw("ZQ1", "withdrew consent")
    clinical.enter(other.folder, "ZQ2", "pre", {"fma": 31, "arat": 9})
    correct_details(other, "ZQ2", {"affected_hand": "left"})
    clinical.enter(trial.folder, "ZQ2", "pre", {"fma": 30})
    correct_details(trial, "ZQ2", {"affected_hand": "right"})
    for file in other.log.files():
        shutil.copy(file, trial.log.files()[0].with_name(f"{file.stem} (conflicted copy).jsonl"))

    assert "has withdrawn" in cli("study", "next", trial.folder, "ZQ1").stdout
    assert clinical.read_entries(trial.folder, "ZQ2")["pre"].values == {"arat": 9}
    with pytest.raises(InputError, match="disagree"):
        plan_session(trial, "ZQ2")
    assert "31 / 30" in cli("study", "status", trial.folder).stderr
    (question, __) = json.loads(cli("check", trial.folder, "--json").stdout)
    assert cli("settle", trial.folder, question["id"], 1, "--reason", "paper").returncode == 0
    answer(trial.folder, "disagree", "left" if "fma" in question["text"] else "31")
    assert clinical.read_entries(trial.folder, "ZQ2")["pre"].values == {"fma": 31, "arat": 9}
    assert plan_session(trial, "ZQ2").tags["affected_hand"] == "left"


def test_conflict_copies_of_an_old_release_are_read(old_study):
    log, scores = old_study / "log.jsonl", old_study / "clinical" / "P01.json"
    line = {"format_version": 1, "time": "2026-12-25T10:00:00Z", "action": "withdrawn"}
    withdrawal = json.dumps(line | {"participant": "P01", "note": "consent"})
    log.with_stem("log-LAPTOP").write_text(f"{log.read_text()}{withdrawal}\n")
    scores.with_stem("P01-LAPTOP").write_text(scores.read_text().replace(": 12.0", ": 14.0"))
    study = open_study(old_study)
    assert len(study.participants()) == 3 and study.next_step("P01") is None
    assert clinical.read_entries(old_study, "P01")["pre"].disputed == ("fma",)
    answer(old_study, "fma", "14")
    assert clinical.read_entries(old_study, "P01")["pre"].values["fma"] == 14
    assert study.next_step("P01") is None and not list(old_study.glob("clinical/*"))


@pytest.mark.parametrize("old", [False, True])
def test_where_a_folder_lies_decides_nothing(trial, old_study, old, cli):
    study, (one, other) = (
        (open_study(old_study), ("P01", "P02")) if old else (trial, ("ZQ1", "ZQ2"))
    )
    study.reopen(other, "wrong cap", "training-1")
    before, moved, copied = (
        state_of(study.folder),
        *(study.sessions(c)[0].path for c in (one, other)),
    )
    assert cli("check", study.folder).returncode == 0
    shutil.move(moved, copied.parent)
    shutil.copytree(copied, f"{copied} - Copy")
    assert state_of(study.folder) == before and before[other]["next"] == "training-1/theta"
    checked = cli("check", study.folder)
    assert checked.returncode == 1 and moved.name in checked.stdout and "- Copy" in checked.stdout
    shutil.rmtree(copied)
    assert state_of(study.folder) == before


def test_two_laptops_namesakes_stay_two_people(tmp_path, cli):
    one, other = laptop(tmp_path / "one"), laptop(tmp_path / "other")
    file = tmp_path / "p.zip"
    mine, theirs = open_person(one, "P01"), open_person(other, "P01")
    with pytest.raises(InputError, match="another person who also has the code"):
        match_person(load_model(theirs.models[0]).identity, "P01", mine.id)

    assert cli("person", "export", other, "P01", "--out", file).returncode == 0
    copy = shutil.copytree(one, tmp_path / "copy")
    refused = cli("person", "import", copy, file)
    assert refused.returncode == 2 and "Are they the same person?" in refused.stderr
    assert state_of(copy) == state_of(one)
    for __ in range(2):
        assert cli("person", "import", copy, file, "--code", "P02").returncode == 0
        assert state_of(copy) == state_of(one) | {"P02": state_of(other)["P01"]}

    sync(other, one)
    with pytest.raises(InputError, match="More than one person"):
        begin_outside_a_study(open_home(one), "P01", one / "sessions" / "next")
    joined = shutil.copytree(one, tmp_path / "joined")
    answer(one, "Two people", f"~{theirs.id[:4]} becomes")
    assert state_of(one) == state_of(copy)
    assert model_identity(open_home(one), open_person(one, "P02").models[0]).participant == "P02"
    answer(joined, "Two people", "one person")
    (person,) = state_of(joined).values()
    assert len(person["sessions"]) == len(person["models"]) == 2
    assert cli("check", joined).returncode == 0


def test_a_study_asks_before_it_takes_a_namesakes_model(trial):
    model = hand_model("csp").model_copy(update={"identity": Identity("ZQ1", person="elsewhere")})
    with pytest.raises(InputError, match="same person"):
        keep_model(trial, "ZQ1", model, "a test")
    kept = keep_model(trial, "ZQ1", model, "a test", same_person=True)
    with pytest.raises(InputError, match="belongs to ZQ1"):
        keep_model(trial, "ZQ2", load_model(kept), "a test", same_person=True)


def test_one_computer_allocates_until_it_hands_over(trial, monkeypatch, cli):
    monkeypatch.setenv("BCI_RT_COMPUTER", "ward-2")
    assert "study allocator" in cli("study", "enrol", trial.folder, "ZQ3").stderr
    assert cli("study", "allocator", trial.folder, "--here").returncode == 2
    assert cli("study", "allocator", trial.folder, "--here", "--reason", "new PC").returncode == 0
    assert trial.enrol("ZQ3").number == 3
    monkeypatch.delenv("BCI_RT_COMPUTER")
    with pytest.raises(InputError, match="ward-2"):
        trial.enrol("ZQ4")


def test_changes_to_scores_and_to_the_plan_are_in_the_trail(trial, cli):
    trial.unblind("the statistician", "the end")
    signed = ("--reason", "=misread", "--by", "the assessor")
    assert cli("outcomes", "enter", trial.folder, "ZQ1", "pre", "fma=27", *signed).returncode == 0
    plan = trial.folder / "study.toml"
    plan.write_text(plan.read_text().replace("count = 2", "count = 1"))
    lines = cli("study", "log", trial.folder).stdout.splitlines()
    (score,) = [line for line in lines if "20 → 27" in line]
    assert all(word in score for word in ("ZQ1", "after unblinding", "misread", "the assessor"))
    assert sum("settings.theta.blocks.count: 2 → 1" in line for line in lines) == 1
    assert [row["after_unblinding"] for row in audit_table(trial) if row["new"] == "20"] == [
        False
    ] * 2
    assert "20 → 27" in text_of(Path(cli("report", trial.folder).stdout.strip()))
    assert ",20,27,'=misread," in (trial.folder / "report-audit.csv").read_text("utf-8")


def test_a_line_that_was_changed_by_hand_is_noticed(trial, cli):
    (file,) = trial.log.files()
    file.write_text(file.read_text().replace('fma": 20.0', 'fma": 25.0', 1))
    checked = cli("check", trial.folder)
    assert checked.returncode == 1 and "changed by hand" in checked.stdout


def test_an_open_form_keeps_what_was_entered_meanwhile(trial):
    shown = clinical.read_entries(trial.folder, "ZQ1")["pre"]
    clinical.enter(trial.folder, "ZQ1", "pre", {"arat": 11, "icf": 2})
    form = {"fma": 20, "arat": None, "bbt": 30}
    saved = clinical.enter(trial.folder, "ZQ1", "pre", form, shown=shown)
    assert saved.values == {"fma": 20, "arat": 11, "icf": 2, "bbt": 30}
    for typed, complaint in (({"icf": 3}, "Someone has changed"), ({"fma": 21}, "reason")):
        with pytest.raises(InputError, match=complaint):
            clinical.enter(trial.folder, "ZQ1", "pre", typed, shown=shown)


@pytest.mark.parametrize("old", [False, True])
def test_a_new_code_keeps_everything_and_frees_the_old_one(trial, old_study, old, cli):
    folder, code, taken = (old_study, "P01", "P02") if old else (trial.folder, "ZQ1", "ZQ2")
    before = state_of(folder)
    assert cli("person", "rename", folder, code, taken.lower(), "--reason", "typo").returncode == 2
    assert cli("person", "rename", folder, code, "N7", "--reason", "typo").returncode == 0
    study = open_study(folder)
    assert state_of(folder)["N7"] == before[code]
    first = study.sessions("N7")[0].path
    assert read_origin(first).participant == "N7"
    run_next(study, "N7")
    assert study.sessions("N7")[1].meta.previous.session == first.name
    study.enrol(code)
    assert study.sessions(code) == [] and clinical.read_entries(folder, code) == {}
    assert cli("check", folder).returncode == 0


def test_a_reassigned_session_keeps_the_arm_that_it_ran_in(trial, cli):
    path = run_next(trial, "ZQ1")
    trial.unblind("the doctor", "an emergency", "ZQ2")
    assert cli("person", "reassign", path, "ZQ2", "--reason", "wrong chair").returncode == 0
    assert [(s.path, s.counts) for s in trial.sessions("ZQ2")][1:] == [(path, False)]
    assert trial.next_step("ZQ1").step.name == "training-2/theta"
    assert feedback_source(trial, path) is None
    assert trial.accept("ZQ2", "as treated").path == path
    trial.unblind("the statistician", "the end")
    assert ("trained" in feedback_source(trial, path)) == (trial.arm("ZQ1") == "real")
    assert cli("person", "erase", trial.folder, "ZQ1", "--reason", "asked", "--yes").returncode == 0
    assert path.is_dir() and len(trial.sessions("ZQ2")) == 2


@pytest.mark.parametrize("old", [False, True])
def test_an_erasure_leaves_no_trace_and_a_sound_allocation(trial, old_study, old, tmp_path, cli):
    folder, code = (old_study, "P01") if old else (trial.folder, "ZQ1")
    keep_model(open_study(folder), code, hand_model("csp"), "a test")
    cli("report", folder, "--participant", code)
    cli("report", folder)
    (own := folder / "visits.csv").write_text(f"code,day\n{code},Monday\n")
    intact, before = shutil.copytree(folder, tmp_path / "intact"), state_of(folder)
    command = ("person", "erase", folder, code, "--reason", f"{code} asked")
    assert cli(*command).returncode == 2 and state_of(folder) == before
    assert "visits.csv" in cli(*command, "--yes").stdout

    def traces():
        # Three letters turn up by chance in base64 and in samples.
        found = (
            mentions(folder, f"{code}_")
            + mentions(folder, f'"{code}"')
            + mentions(folder, f"{code},")
        )
        named = list(folder.rglob(f"{code}*"))
        return {path for path in found + named if path.suffix != ".xdf"} - {own}

    del before[code]
    assert traces() == set() and own.exists() and state_of(folder) == before
    assert cli("check", folder).returncode == 0 and code not in cli("study", "log", folder).stdout
    sync(intact, folder)
    assert state_of(folder) == before and traces() == set()
    newcomers = [open_study(one).enrol("N1") for one in (folder, intact)]
    assert newcomers[0].number == newcomers[1].number
    assert arms_of(folder)[newcomers[0].id] == arms_of(intact)[newcomers[1].id]


def test_a_person_outside_a_study_is_erased_with_their_models(tmp_path, cli):
    shutil.unpack_archive(RELEASE, tmp_path)
    save_model(hand_model("csp"), tmp_path / "models" / "P01" / "a.npz")
    theirs = open_person(tmp_path, "P01")
    assert theirs.sessions and theirs.models
    assert cli("person", "erase", tmp_path, "P01", "--reason", "asked", "--yes").returncode == 0
    assert list(state_of(tmp_path)) == ["P09"] and not (tmp_path / "models" / "P01").exists()
    assert not any(session.path.exists() for session in theirs.sessions)
    assert len(state_of(tmp_path / "study")) == 3


def test_a_backup_restores_every_byte_and_never_overwrites(trial, tmp_path, cli):
    def files(folder):
        paths = (p for p in folder.rglob("*") if p.is_file() and p.name != ".log.lock")
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    file, out = tmp_path / "b.zip", tmp_path / "out"
    assert "never" in backup_reminder(trial.folder)
    assert [cli("backup", trial.folder, "--out", file).returncode for __ in "12"] == [0, 2]
    assert backup_reminder(trial.folder) == ""
    assert [cli("restore", file, "--out", out).returncode for __ in "12"] == [0, 2]
    assert files(out) == files(trial.folder) and state_of(out) == state_of(trial.folder)
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    refused = cli("restore", file, "--out", tmp_path / "again")
    assert refused.returncode == 2 and "damaged" in refused.stderr
    assert not list(tmp_path.glob("*again*"))


def test_check_finds_damage_and_loss(trial, cli):
    one, other = (trial.sessions(code)[0].path for code in ("ZQ1", "ZQ2"))
    end_session(one)
    shutil.rmtree(one)
    (other / "ticks.csv").write_bytes((other / "ticks.csv").read_bytes()[:-200])
    shutil.copy(trial.folder / "study.toml", copy := trial.folder / "study-LAPTOP.toml")
    copy.write_text(copy.read_text().replace("repeat = 2", "repeat = 3"))
    found = json.loads(cli("check", trial.folder, "--json").stdout)
    assert [finding["kind"] for finding in found] == ["damage", "conflict", "damage"]


def test_stops_pain_and_notes_reach_the_summary_and_the_report(trial, cli):
    path = run_next(trial, "ZQ1", abort=True)
    assert "no reason given" in cli("person", "tolerance", path, "--pain", 6).stdout
    assert cli("person", "tolerance", path, "--pain", 11).returncode == 2
    assert "reason" in cli("person", "tolerance", path, "--pain", 5).stderr
    cli("person", "tolerance", path, "--stop-reason", "a cramp.", "--fatigue", 0)
    cli("person", "note", trial.folder, "ZQ1", "fell at home", "--adverse")
    for flags in ((), ("--participant", "ZQ1")):
        text = text_of(Path(cli("report", trial.folder, *flags).stdout.strip()))
        assert text.count("reason: a cramp") == 1
        assert "Ended early; reason: a cramp; pain 6/10; fatigue 0/10" in text
        assert "Adverse event; fell at home" in text
    assert "Sessions that count | " in text and "Does not count: " in text


def test_a_reassigned_session_never_displaces_one_that_counts(tmp_path, cli):
    study = theta_study(tmp_path, arms=["real"])
    wrong, own = (run_next(study, study.enrol(code).code) for code in ("P01", "P02"))
    assert cli("person", "reassign", wrong, "P02", "--reason", "wrong code").returncode == 0
    steps = {session.path: session.step for session in study.sessions("P02") if session.counts}
    assert steps == {own: "training-1/theta", wrong: "training-2/theta"}
    assert (read_origin(wrong).participant, read_origin(wrong).visit) == ("P02", "training-2")
    another = run_next(study, "P01")
    assert "Reopen" in cli("person", "reassign", another, "P02", "--reason", "again").stderr


def test_a_person_moves_only_where_their_allocation_holds(
    trial, old_study, before_enrolment, tmp_path, cli
):
    def move(source, code, target):
        file = tmp_path / f"{target.name}.zip"
        assert cli("person", "export", source, code, "--out", file).returncode == 0
        return cli("person", "import", target, file).returncode

    copy = shutil.copytree(before_enrolment, tmp_path / "copy")
    assert move(trial.folder, "ZQ2", copy) == 0
    assert state_of(copy) == {"ZQ2": state_of(trial.folder)["ZQ2"]}
    assert (
        move(trial.folder, "ZQ2", theta_study(tmp_path / "like", arms=("real", "placebo")).folder)
        == 2
    )
    assert move(old_study, "P01", tmp_path / "data") == 0
    (moved,) = state_of(tmp_path / "data").values()
    assert moved["scores"] == state_of(old_study)["P01"]["scores"] and len(moved["sessions"]) == 1
    one, other = (theta_study(tmp_path / name, arms=["real"]) for name in ("one", "other"))
    one.enrol("A1")
    other.enrol("B1")
    assert move(one.folder, "A1", other.folder) == 0
    assert list(state_of(other.folder)) == ["A1", "B1"] and quick_findings(other) == []


def test_an_erasure_takes_analyses_of_the_person_and_nothing_else(trial, cli):
    theirs, other = trial.folder / "results" / "of-1", trial.folder / "results" / "of-2"
    analysed = cli("analyze", "features", trial.sessions("ZQ1")[0].path, "--out", theirs)
    assert analysed.returncode == 0, analysed.stderr
    other.mkdir()
    for name in ("results.csv", "report.html"):
        (other / name).write_bytes((theirs / name).read_bytes().replace(b"ZQ1", b"ZQ2"))
    assert cli("person", "erase", trial.folder, "ZQ1", "--reason", "asked", "--yes").returncode == 0
    assert [path.name for path in (trial.folder / "results").iterdir()] == ["of-2"]


def test_a_journal_that_was_cut_is_named(trial, cli):
    (file,) = trial.log.files()
    file.write_bytes(file.read_bytes()[:-20])
    assert "in the middle of an entry" in cli("check", trial.folder).stdout


@pytest.mark.parametrize("suffix", ["-LAPTOP", " (conflicted copy)"])
def test_two_sessions_that_a_sync_put_in_one_folder_are_both_kept(trial, tmp_path, suffix):
    other = open_study(shutil.copytree(trial.folder, tmp_path / "other"))
    recorded = [run_next(study, "ZQ1", seed=n) for n, study in enumerate((trial, other))]
    contents = [{path.name: path.read_bytes() for path in folder.iterdir()} for folder in recorded]
    (recorded[0] / "my notes.txt").write_text("keep me")
    merged = []
    for name, (first, second) in {"ab": (trial, other), "ba": (other, trial)}.items():
        merged.append(shutil.copytree(first.folder, tmp_path / name))
        sync(second.folder, merged[-1], suffix)
        assert check_folder(merged[-1]) == [] and mentions(merged[-1], "keep me")
        for session, files in zip(
            open_study(merged[-1]).sessions("ZQ1")[1:], contents, strict=True
        ):
            assert {name: (session.path / name).read_bytes() for name in files} == files
    assert state_of(merged[0]) == state_of(merged[1])


def test_an_erasure_spares_a_session_that_was_dropped_into_one_of_theirs(trial):
    before = state_of(trial.folder)["ZQ2"]
    shutil.move(trial.sessions("ZQ2")[0].path, trial.sessions("ZQ1")[0].path)
    erase_person(trial, "ZQ1", "asked")
    assert state_of(trial.folder) == {"ZQ2": before}


@pytest.mark.parametrize("put", [shutil.copytree, shutil.move])
def test_an_erasure_reaches_their_sessions_outside_the_folder_of_sessions(trial, put):
    (aside := trial.folder / "old ones").mkdir()
    for code in ("ZQ1", "ZQ2"):
        put(trial.sessions(code)[0].path, aside / code)
    erased = erase_person(trial, "ZQ1", "asked")
    assert [path.name for path in aside.iterdir()] == ["ZQ2"] and aside / "ZQ1" in erased.results


def test_an_erasure_spares_a_copy_of_a_session_that_was_given_to_someone_else(trial, cli):
    session = trial.sessions("ZQ1")[0].path
    copy = shutil.copytree(session, trial.folder / "copy")
    assert cli("person", "reassign", session, "ZQ2", "--reason", "mistyped").returncode == 0
    erase_person(trial, "ZQ1", "asked")
    assert (copy / "recording.xdf").is_file() and (session / "recording.xdf").is_file()
