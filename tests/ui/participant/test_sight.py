"""Nothing moves, and nothing counts, while the participant cannot see their screen."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from PyQt6.QtWidgets import QApplication, QWidget

from bci_rt.decoding.model import save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.request import SessionRequest
from bci_rt.storage.session import open_session
from bci_rt.training.periods import event_names, find_periods
from bci_rt.ui.participant.sight import may_overlap
from tests.conftest import ROOT
from tests.support import decoding
from tools.rigs.sessions import write_csv

BRIEF = {"stale_after": 10, "baseline.seconds": 1, "gate.enabled": False, "channels": []}
BRIEF |= {"trials.runs": 1, "trials.briefing": [], "trials.practice": 0}


def cues(*parts):
    return [{"phase": phase, "screen": "cross", "seconds": seconds} for phase, seconds in parts]


CALIBRATION = {"trials.count": 60, "trials.cues": cues(("rest", 0.5), ("imagery", 1.5))}
THERAPY = {"trials.cues": cues(("imagery", 1), ("move", 1.5)), "trials.side": "left"}
THERAPY |= {"control.windows": 1, "control.votes": 1, "control.threshold": 1e-9}
WALK = {"trials.cues": cues(("rest", 0.25), ("imagery", 60)), "control.average": 0.25}
WALK |= {"control.start": 2e-9, "control.stop": 1e-9, "control.attention": 1e-9, "control.wait": 0}
WALK |= {"control.warning": 0.25}


@pytest.mark.skipif(
    not all(map(shutil.which, ("xvfb-run", "xdotool", "openbox"))),
    reason="needs xvfb, xdotool and openbox",
)
def test_minimising_covering_and_closing_pause_a_calibration_a_therapy_and_a_walk(tmp_path):
    def request(name, settings, recording, model=None, driver=None):
        labels = [column.label for column in recording.columns]
        file = write_csv(tmp_path / f"{name}.csv", decoding.signal_of(recording), labels)
        more = {"file": file, "options": {"rate_hz": recording.rate_hz}, "screen": True}
        if model:
            save_model(model, tmp_path / f"{name}.npz")
            more |= {"model": tmp_path / f"{name}.npz", "driver": driver, "port": "virtual"}
        protocol = load_protocol(name, BRIEF | settings)
        text = SessionRequest(protocol=protocol, out=tmp_path / name, **more).model_dump_json()
        (tmp_path / f"{name}.json").write_text(text, encoding="utf-8")
        return tmp_path / f"{name}.json"

    walker = decoding.cued([("imagery", 64)], decoding.GAIT_CAP, 250, eog=True, limb="legs")
    requests = [
        request("orthosis-calibration", CALIBRATION, decoding.hand()),
        request("orthosis", THERAPY, decoding.hand(), decoding.hand_model(), "orthosis"),
        request("gait", WALK, walker, decoding.gait_model(), "exoskeleton"),
    ]
    desktop = ["xvfb-run", "-a", "-s", "-screen 0 1600x600x24 -noreset"]
    done = subprocess.run(
        [*desktop, sys.executable, "-m", "tests.support.hidden_screens", *requests],
        env=os.environ | {"QT_QPA_PLATFORM": "xcb"},
        capture_output=True,
        text=True,
        cwd=ROOT,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr

    for path, hidings in zip(requests, json.loads(done.stdout.splitlines()[-1]), strict=True):
        session = open_session(path.with_suffix(""))
        ticks, states = session.ticks(), [e for e in session.events() if e.name == "device"]
        for hiding, told in zip(
            hidings, ("minimised", "Another window", "A question"), strict=True
        ):
            assert told in hiding["title"]
            unseen = ticks[(ticks.time > hiding["from"]) & (ticks.time <= hiding["to"])]
            assert set(unseen.phase) == {"paused"} and set(unseen.command) <= {"", "stop"}
            earlier = [e for e in states if e.onset_s <= hiding["to"]]
            if session.meta.driver:
                assert earlier[-1].fields["value"] != "moving"
                assert all(
                    e.onset_s < hiding["from"] for e in earlier if e.fields["value"] == "moving"
                )
        assert verify(session.path).differences == []

    calibration = open_session(tmp_path / "orthosis-calibration")
    names, decoder = event_names(None, ("rest", "imagery")), calibration.meta.protocol.decoder
    periods, _ = find_periods([calibration.recording()], names, decoder)
    # Each trial is trained on once, and whole, but for the one in which the session was ended.
    last = max(event.fields.get("trial", 0) for event in calibration.events())
    lengths = [period.end_s - period.onset_s for period in periods]
    assert len(lengths) <= 2 * last
    # A pause can end between two ticks.
    assert lengths[: 2 * last - 2] == pytest.approx([0.5, 1.5] * (last - 1), abs=0.25)
    assert last > 1 and any(event.name == "interrupted" for event in calibration.events())


def test_on_wayland_any_window_may_cover_the_stop(qt, monkeypatch):
    window, stop = QWidget(), QWidget()
    window.setGeometry(0, 0, 100, 100)
    stop.setGeometry(300, 300, 50, 50)
    assert not may_overlap(window, stop)
    monkeypatch.setattr(QApplication, "platformName", lambda: "wayland")
    assert may_overlap(window, stop)
