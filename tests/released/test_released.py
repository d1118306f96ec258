"""What each release stored still opens, and what it offered is still there."""

import json
import os
import shutil
from pathlib import Path

import pytest

import bci_rt
from bci_rt.devices.driver import load_driver
from bci_rt.engine.revision import REVISION
from bci_rt.protocol.load import load_protocol
from bci_rt.reports.session.report import write_session_report
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.replay.playback import play_back
from bci_rt.studies.people import find_people
from tests.conftest import ROOT
from tests.released.make import offered

ARCHIVES = sorted(Path(__file__).parent.glob("*.zip"))


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.stem)
def expected(request, tmp_path, monkeypatch):
    """Unpacks a release's files in the working folder, and gives what it said of them."""
    shutil.unpack_archive(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("expected.json").read_text())


def assert_holds(today, released):
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(today[key], value)
    elif isinstance(released, list):
        for pair in zip(today, released, strict=True):
            assert_holds(*pair)
    elif isinstance(released, str):
        assert today.replace(os.sep, "/") == released
    else:
        assert today == pytest.approx(released)


def test_this_version_has_an_archive():
    assert bci_rt.__version__ in [archive.stem for archive in ARCHIVES]
    assert f"version: {bci_rt.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_sessions_and_their_models_verify(expected):
    folders = [meta.parent for meta in Path().rglob("session.json")]
    assert len(folders) >= 13
    for folder in folders:
        session, verdict = bci_rt.open_session(folder), bci_rt.verify(folder)
        assert verdict.differences == [], folder
        assert len(session.ticks()) == verdict.ticks > 0
        assert session.recording().microvolts().shape[1] == session.meta.samples
        assert verdict.recomputed == (session.meta.engine_revision == REVISION)
    assert "MOVE grasp" in str(bci_rt.open_session("sessions/device").device_log())


def test_sessions_replay_report_and_need_no_repair(expected):
    for folder in [meta.parent for meta in Path().rglob("session.json")]:
        before = {path: path.read_bytes() for path in folder.iterdir()}
        assert bci_rt.repair(folder).originals is None
        assert {path: path.read_bytes() for path in folder.iterdir()} == before
        stored = bci_rt.open_session(folder).ticks().round({"time": 9}).set_index("time")
        messages = []
        assert play_back(folder, 60, Inbox(), messages.append, traces=True).how == "completed"
        shown = [m for m in messages[1:] if m.tick and m.tick.phase == m.phase]
        assert len(shown) >= 3
        assert [m.tick.feedback for m in shown] == pytest.approx(
            [stored.feedback[round(m.tick.time, 9)] for m in shown]
        )
        assert messages[-1].phase == "done"
        assert not messages[0].blinded or all(m.tick.value is None for m in shown)
        assert "<table" in write_session_report(folder).read_text(encoding="utf-8")


def test_protocols_and_drivers_load(expected):
    protocols = sorted(Path("protocols").glob("*.toml"))
    assert [load_protocol(str(path)).name for path in protocols] == [p.stem for p in protocols]
    drivers = sorted(path.parent for path in Path("drivers").glob("*/driver.toml"))
    assert [load_driver(str(path)).name for path in drivers] == [path.name for path in drivers]
    assert protocols and drivers


def test_studies_entries_and_forecasts_give_the_same_answers(expected, cli):
    for question, answer in expected["answers"].items():
        assert_holds(json.loads(cli(*question.split()).stdout), answer)
    assert cli("report", "study").returncode == 0


def test_marks_and_peoples_details_open(expected):
    """Release 0.1.0 had neither, and its codes are people all the same."""
    people, problems = find_people(Path(), [Path("study")])
    assert not problems
    assert [p.code for p in people if p.in_study] == ["P01", "P02", "P03"]
    if Path("people").exists() or Path("journal").exists():
        assert [p.details.affected_hand for p in people if p.code == "P09"] == ["left"]
        marks = bci_rt.open_recording("sessions/smr").marks
        assert (marks.bad_stretches[0].duration, marks.bad_channels) == (2, ("F3",))


@pytest.mark.parametrize("expected", ARCHIVES[2:], ids=lambda archive: archive.stem, indirect=True)
def test_backups_exported_people_and_the_apps_settings_open(expected, cli, monkeypatch):
    from bci_rt.ui.operator.preferences import load_preferences

    monkeypatch.setenv("BCI_RT_HOME", "settings")
    assert cli("restore", "backup.zip", "--out", "restored").returncode == 0
    assert cli("person", "add", "other", "X01").returncode == 0
    assert cli("person", "import", "other", "person.zip").returncode == 0
    for folder in ("restored", "other"):
        assert cli("check", folder).returncode == 0
        log = cli("person", "log", folder, "C02").stdout
        assert "dormido" in log and "fma" in log
        (session,) = Path(folder).glob("sessions/*")
        assert bci_rt.verify(session).differences == []
    preferences, damage = load_preferences()
    assert (preferences.clinic, preferences.language, damage) == ("Centro", "es", "")


def test_no_command_flag_or_parameter_has_gone(expected):
    today = offered()
    for name, released in expected["offered"].items():
        assert set(released) <= set(today[name]), name
