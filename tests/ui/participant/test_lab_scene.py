"""A lab's own scene, from an installed package."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.protocol.scenes import lab_scene
from bci_rt.protocol.screen import Screen
from bci_rt.storage.session import open_session
from bci_rt.ui.link import SessionLink
from bci_rt.ui.participant import lab_scene as lab_scene_module
from bci_rt.ui.participant.stage import Stage
from bci_rt.ui.participant.window import ParticipantWindow
from tests.support.plugins import put_on_path
from tests.support.snapshots import painted, pixels, snapshot_of
from tests.support.windows import until
from tools.rigs.waiting import wait_until

EXAMPLE = Path(__file__).parents[3] / "examples/sunflower"
FAULTY = """
import os, time
def raises(canvas, motion):
    return motion.value
def hangs(canvas, motion):
    time.sleep(1000)
def dies(canvas, motion):
    os._exit(9)
"""


@pytest.fixture
def faulty(tmp_path, monkeypatch):
    about = tmp_path / "site/faulty-2.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Name: faulty\nVersion: 2\n")
    lines = [f"{name} = faulty:{name}" for name in ("raises", "hangs", "dies")]
    (about / "entry_points.txt").write_text("\n".join(["[bci_rt.scenes]", *lines]))
    (about.parent / "faulty.py").write_text(FAULTY)
    put_on_path(monkeypatch, about.parent)


def frame(stage, name, feedback):
    stage.update(snapshot_of(Screen("feedback", {"scene": "plugin", "plugin": name}), feedback))
    stage.advance()
    return pixels(painted(stage))


def test_the_example_installs_and_follows_the_feedback(qt, tmp_path, monkeypatch):
    with pytest.raises(InputError, match='No installed package offers the scene "sunflower"'):
        lab_scene("sunflower")
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *options, EXAMPLE], check=True)
    put_on_path(monkeypatch, tmp_path / "site")
    stage = Stage("es")

    def flower_is_at(row, feedback):
        rows, _ = np.nonzero(
            (frame(stage, "sunflower", feedback) == (0x5A, 0x3A, 0x1A)).all(axis=2)
        )
        return len(rows) > 1000 and abs(rows.mean() - row) < 2

    try:
        for feedback in (0.3, 0.9):
            row = 180 + 0.4 * (200 - 380 * feedback)
            wait_until(lambda row=row, feedback=feedback: flower_is_at(row, feedback), 30)
        assert "la flor" in stage.lab_scene.instruction["es"] and "sunflower" not in sys.modules
    finally:
        stage.close()


@pytest.mark.parametrize(("name", "why"), [("hangs", "stopped answering"), ("dies", "ended")])
def test_the_balloon_takes_over_from_a_scene_that_hangs_or_dies(qt, faulty, monkeypatch, name, why):
    monkeypatch.setattr(lab_scene_module, "HUNG_S", 0.3 if name == "hangs" else 20)
    stage = Stage("en")
    try:
        wait_until(lambda: frame(stage, name, 0.5).any() and stage.scene == "rise", 30)
        assert why in stage.lab_scene.failure
        assert (frame(stage, name, 0.5) == (0xD5, 0x5E, 0x00)).all(axis=2).any()
    finally:
        stage.close()


def test_a_scene_that_raises_is_reported_and_the_session_goes_on(qt, faulty, start_loop):
    settings = {"baseline.seconds": 2, "spatial.kind": "none", "gate.enabled": False}
    loop, request = start_loop(
        "theta", settings | {"feedback.scene": "plugin", "feedback.plugin": "raises"}
    )
    window, warnings = ParticipantWindow(SessionLink(loop), "en"), []
    window.warned.connect(warnings.append)
    window.open_on(None)
    until(lambda: window.stage.scene == "rise")
    failed_at = window.link.latest.time_s
    until(lambda: window.link.latest.time_s > failed_at + 0.5)
    window.link.stop()
    until(lambda: window.link.end)
    window.finish()
    assert window.link.end.how == "stopped" and sum("scene failed" in w for w in warnings) == 1
    session = open_session(request.out)
    assert 'The scene "raises" came from faulty 2.' in session.meta.notes
    assert "no attribute 'value'" in (request.out / "events.tsv").read_text("utf-8")
