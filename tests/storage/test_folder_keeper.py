"""A session whose folder is taken away while it records."""

import re
import shutil
import sys
import tempfile

import numpy as np
import pytest

from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage import append_file
from bci_rt.storage.session import open_session
from tools.rigs.sessions import SHORT, simulated_session
from tools.rigs.waiting import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses to do it")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return simulated_session(tmp_path_factory.mktemp("undisturbed")).recording().microvolts()


@pytest.fixture
def disturbed(monkeypatch):
    """Runs a session, with ``mishap`` after 8 s. Gives its end, and the operator's warnings."""
    monkeypatch.setattr(append_file, "_COPY_BYTES", 1000)
    monkeypatch.setattr(append_file, "_SYNC_EVERY_S", 0.02)

    def run(out, mishap):
        warnings, pending = set(), [mishap]

        def watch(message):
            if isinstance(message, Snapshot):
                warnings.add(message.warning)
                if pending and message.time_s > 8:
                    pending.pop()()

        protocol = load_protocol("theta", SHORT)
        request = SessionRequest(protocol=protocol, out=out, simulator={}, seed=1, realtime=False)
        return run_session(request, send=watch), " ".join(warnings)

    return run


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        # The first files may be back before the last is gone, and then the folder stays.
        (lambda out: shutil.rmtree(out, ignore_errors=True), "deleted"),
        (lambda out: out.rename(out.with_name("other")), "renamed or moved"),
        (lambda out: (out / "ticks.csv").unlink(), "deleted"),
    ],
)
def test_the_session_is_put_back_whole(tmp_path, disturbed, undisturbed, mishap, cause):
    out = tmp_path / "session"

    def happen():
        mishap(out)
        wait_until((out / "ticks.csv").exists)

    ended, warned = disturbed(out, happen)
    assert ended.how == "completed" and cause in ended.message and cause in warned
    assert ("incomplete" in ended.message) == (cause != "deleted")
    assert verify(out).differences == []
    session = open_session(out)
    assert np.array_equal(session.recording().microvolts(), undisturbed)
    assert ended.message in session.meta.notes


def test_with_its_place_taken_it_is_saved_elsewhere(tmp_path, disturbed, undisturbed, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    out, other = tmp_path / "session", tmp_path / "other.xdf"
    other.write_text("another recording")
    ended, __ = disturbed(out, lambda: other.replace(out / "recording.xdf"))
    assert (ended.exit_status, ended.recorded) == (1, False)
    rescued = re.search('is in "(.*)"', ended.message)[1]
    assert verify(rescued).differences == []
    assert np.array_equal(open_session(rescued).recording().microvolts(), undisturbed)
    assert (out / "recording.xdf").read_text() == "another recording"
