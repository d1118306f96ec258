"""The stop on one small laptop, with real X input: Qt's own test events skip grabs and modality."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from bci_rt.decoding.model import save_model
from bci_rt.training.train import train
from tests.conftest import ROOT
from tools.rigs.sessions import simulated_session

ABLE = {"skill": 1.0, "blinks_per_minute": 0, "clenches_per_minute": 0}


@pytest.mark.skipif(
    not all(map(shutil.which, ("xvfb-run", "xdotool", "openbox"))),
    reason="needs xvfb, xdotool and openbox",
)
def test_a_therapist_on_a_laptop_at_150_percent(home, tmp_path, stream_name):
    settings = {"trials.runs": 1, "trials.count": 12, "baseline.seconds": 4}
    recorded = simulated_session(tmp_path / "c", "orthosis-calibration", settings, ABLE)
    model = train(recorded.meta.protocol, [recorded.recording()], decoder="csp")
    save_model(model, home / "models" / "P01" / "model.npz")
    brief = {"stale_after": 10, "baseline.seconds": 1, "gate.enabled": False}
    saved = {"format_version": 1, "language": "en", "settings": {"orthosis": brief}}
    (home / "app.json").write_text(json.dumps(saved | {"publish": stream_name}), encoding="utf-8")

    laptop = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -noreset"]
    done = subprocess.run(
        [*laptop, sys.executable, "-m", "tests.support.real_clicks"],
        env=os.environ | {"QT_QPA_PLATFORM": "xcb", "QT_SCALE_FACTOR": "1.5"},
        capture_output=True,
        text=True,
        cwd=ROOT,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    seen = json.loads(done.stdout.splitlines()[-1])
    assert len(seen) == 11
    assert [what for what, held in seen.items() if not held] == []
