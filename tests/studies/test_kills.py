"""A kill at any moment of a change leaves the old state or the new one."""

import os
import shutil
import sys
from itertools import count
from pathlib import Path

import pytest

from bci_rt.decoding.model import save_model
from bci_rt.studies.backup import back_up, restore
from bci_rt.studies.erasure import erase_person
from bci_rt.studies.findings import quick_findings
from bci_rt.studies.people import open_home, rename_person
from tests.support.decoding import hand_model
from tools.rigs.records import mentions, state_of

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="each kill needs a fork"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
ARCHIVES = sorted((Path(__file__).parents[1] / "released").glob("0.[12].0.zip"))
CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.chmod")


def killed(work, at):
    """Run ``work`` in a process that dies before its ``at``-th change to any file.

    Gives whether it died, which it does not if it made fewer changes.
    """
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -9)
        return status == -9
    changes = count(1)

    def watch(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        counts = (writes or event in CHANGES) and not str(arguments[0]).endswith(".lock")
        if counts and next(changes) == at:
            os.kill(os.getpid(), 9)

    sys.addaudithook(watch)
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)


def after_each_kill(start, tmp_path, work):
    """Gives the folder after a kill at each moment in turn, and last after no kill."""
    for at in count(1):
        folder = shutil.copytree(start, tmp_path / f"kill-{at}", copy_function=copy)
        died = killed(lambda folder=folder: work(open_home(folder)), at)
        yield folder
        if not died:
            assert at > 3
            return


def copy(source, target):
    """Nothing here writes into a session's files, so they can be shared."""
    return (os.link if "sessions" in Path(source).parts else shutil.copy)(source, target)


@pytest.fixture(
    params=[(archive, part) for archive in ARCHIVES for part in ("study", "")],
    ids=lambda p: p[0].stem + p[1],
)
def old(request, tmp_path):
    archive, part = request.param
    shutil.unpack_archive(archive, tmp_path / "old")
    (tmp_path / "old" / "expected.json").unlink()
    if not part:
        for path in (tmp_path / "old").iterdir():
            if path.is_dir() and path.name not in ("sessions", "people"):
                shutil.rmtree(path)
        for path in sorted((tmp_path / "old" / "sessions").iterdir()):
            if path.name not in ("theta", "device"):
                shutil.rmtree(path)
        save_model(hand_model("csp"), tmp_path / "old" / "models" / "P01" / "a.npz")
        (tmp_path / "old" / "clinical").mkdir()
        scores = '{"format_version": 1, "visits": {"pre": {"values": {"fma": 12}}}}'
        (tmp_path / "old" / "clinical" / "P01.json").write_text(scores)
    return tmp_path / "old" / part


def test_an_upgrade_and_a_new_code(old, tmp_path):
    before = state_of(old)
    assert before["P01"]["scores"]["pre"].values["fma"] == 12
    after = {code.replace("P01", "N7"): state for code, state in before.items()}
    for folder in after_each_kill(
        old, tmp_path, lambda home: rename_person(home, "P01", "N7", "typo")
    ):
        assert state_of(folder) in (before, after)
        assert quick_findings(open_home(folder)) == []
        open_home(folder).log.upgrade()
        assert state_of(folder) in (before, after) and not list(folder.glob("clinical/*"))
    assert state_of(folder) == after


def test_an_erasure(old, tmp_path):
    open_home(old).log.upgrade()
    before = state_of(old)
    after = {code: state for code, state in before.items() if code != "P01"}
    for folder in after_each_kill(old, tmp_path, lambda home: erase_person(home, "P01", "asked")):
        state = state_of(folder)
        assert state in (before, after) and quick_findings(open_home(folder)) == []
        assert state == before or not (mentions(folder, '"P01"') or list(folder.rglob("P01*")))
    assert state == after


def test_a_restore(trial, tmp_path):
    back_up(trial.folder, file := tmp_path / "b.zip")
    for at in count(1):
        died = killed(lambda: restore(file, tmp_path / "out"), at)
        if (tmp_path / "out").exists():
            break
        assert died
        # What a kill leaves lies beside the folder, and the next restore clears it.
        if at % 5:
            shutil.rmtree(tmp_path / ".out.restoring", ignore_errors=True)
    assert at > 10 and state_of(tmp_path / "out") == state_of(trial.folder)
    assert not list(tmp_path.glob(".out*"))
