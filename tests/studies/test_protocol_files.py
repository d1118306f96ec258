import shutil
from pathlib import Path

import pytest

from bci_rt.core.shipped import shipped_folder
from bci_rt.jobs.simulate import _copy
from bci_rt.protocol.load import load_protocol
from bci_rt.storage.migrate.protocols import as_released
from bci_rt.studies.session import plan_session
from bci_rt.studies.study import open_study
from tools.rigs.studies import study_from

RELEASED = Path(__file__).parents[1] / "released"
PLAN = 'title = "T"\n[[visits]]\nname = "training"\nrepeat = 2\nprotocols = ["SMR"]\n'
#: What a study under way does get from a later release: none of it changes a measurement.
SHOWN = {
    "format_version": True,
    "title": True,
    "instructions": True,
    "blocks": {"demonstration_seconds"},
    "trials": {"briefing", "demonstrations", "practice", "side"},
}


@pytest.fixture
def upgrade(tmp_path, monkeypatch):
    """Installs a release whose ``smr`` has three blocks."""

    def install():
        folder = shutil.copytree(shipped_folder("protocols"), tmp_path / "next-release")
        text = (folder / "smr.toml").read_text(encoding="utf-8")
        (folder / "smr.toml").write_text(text.replace("count = 6", "count = 3"), encoding="utf-8")
        monkeypatch.setattr("bci_rt.protocol.load.shipped_folder", lambda name: folder)

    return install


def test_an_upgrade_changes_only_a_study_that_has_not_begun(tmp_path, upgrade, cli):
    study_from(tmp_path / "begun", PLAN).enrol("P01")
    study_from(tmp_path / "planned", PLAN)
    upgrade()
    assert plan_session(open_study(tmp_path / "begun"), "P01").protocol.blocks.count == 6
    assert open_study(tmp_path / "planned").steps()[0].protocol.blocks.count == 3
    assert "blocks.count" not in cli("study", "log", tmp_path / "begun").stdout

    shutil.rmtree(tmp_path / "begun" / "shipped-protocols")
    assert "blocks.count: 6 → 3" in cli("study", "log", tmp_path / "begun").stdout


def test_the_plans_settings_still_apply_to_the_copy(tmp_path):
    study_from(tmp_path, PLAN).enrol("P01")
    (tmp_path / "study.toml").write_text(PLAN + "settings.smr.blocks.count = 2\n")
    assert open_study(tmp_path).steps()[0].protocol.blocks.count == 2


@pytest.mark.parametrize(("release", "version"), [("0.1.0", 1), ("0.2.0", 2)])
def test_an_earlier_releases_protocols_are_made_again_as_it_had_them(tmp_path, release, version):
    shutil.unpack_archive(RELEASED / f"{release}.zip", tmp_path)
    for released in (tmp_path / "protocols").glob("*.toml"):
        today = (shipped_folder("protocols") / released.name).read_text(encoding="utf-8")
        copy = tmp_path / released.name
        copy.write_text(as_released(released.stem, today, version), encoding="utf-8")
        made, wanted = (load_protocol(path).model_dump(exclude=SHOWN) for path in (copy, released))
        assert made == wanted, released.stem


def test_a_study_of_an_earlier_release_goes_on_as_its_sessions_ran(tmp_path):
    shutil.unpack_archive(RELEASED / "0.2.0.zip", tmp_path)
    folder = tmp_path / "study"
    shutil.move(tmp_path / "sessions" / "smr", folder / "sessions" / "P01")
    plan = (folder / "study.toml").read_text(encoding="utf-8")
    plan = plan.replace("[[16, 18], [14, 16]]", "[[16, 18]]")
    plan += '[[visits]]\nname = "more"\nprotocols = ["smr", "alpha"]\n'
    (folder / "study.toml").write_text(plan, encoding="utf-8")
    ticks = {step.name: step.protocol.tick for step in open_study(folder).steps() if step.protocol}
    assert ticks["more/smr"] == 0.25
    assert ticks["more/alpha"] == load_protocol("alpha").tick < 0.25


def test_a_simulation_runs_the_studys_own_copy(tmp_path):
    study_from(tmp_path / "begun", PLAN).enrol("P01")
    copy = tmp_path / "begun" / "shipped-protocols" / "smr.toml"
    copy.write_text(copy.read_text("utf-8").replace("count = 6", "count = 3"), "utf-8")
    rehearsal = _copy(open_study(tmp_path / "begun"), tmp_path / "rehearsal")
    assert rehearsal.steps()[0].protocol.blocks.count == 3
