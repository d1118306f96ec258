"""Decoders that other packages offer, from training to whole sessions."""

import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.decoding.model import load_model, save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.plugins.host import PluginHost
from bci_rt.runtime.replay.recompute import verify
from bci_rt.training import plugin
from bci_rt.training.evaluation import evaluate
from bci_rt.training.train import train
from tests.support.decoding import CAP, RATE, hand
from tests.support.plugins import put_on_path
from tools.rigs.sessions import simulated_session

pytestmark = pytest.mark.usefixtures("undrawn", "warm_children")

EXAMPLE = Path(__file__).parents[3] / "examples/riemann-decoder"
LAB = """
import itertools, os
import numpy as np
from sklearn.base import BaseEstimator

CALLS = itertools.count()

class Power(BaseEstimator):
    def __init__(self, channels, rate_hz):
        self.channels, self.rate_hz = channels, rate_hz
    def fit(self, X, y):
        print("a stray line")
        assert X.shape[1:] == (len(self.channels), self.rate_hz)
        return self
    def decision_function(self, X):
        if next(CALLS) > int(os.getenv("LAB_FAILS_AFTER", 10**9)):
            raise KeyError("no such thing")
        if len(X) == 1 and (output := os.getenv("LAB_GIVES")):
            return np.full(1, float(output))
        return -np.log(X[:, self.channels.index("C3")].var(axis=1))

class Unseeded(Power):
    def decision_function(self, X):
        return np.random.default_rng().normal(size=len(X))
"""
ORTHOSIS = load_protocol("orthosis")


def session_with(folder, model):
    save_model(model, folder / "m.npz")
    settings = {"baseline.seconds": 15, "trials.runs": 1, "trials.count": 2, "trials.catch": 0.0}
    person = {"labels": CAP, "rate_hz": RATE, "skill": 1, "blinks_per_minute": 0, "seed": 3}
    person["clenches_per_minute"] = 0
    return simulated_session(folder / "s", "hand", settings, person, model=folder / "m.npz")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    about = tmp_path / "site/lab-2.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Name: lab\nVersion: 2\n")
    lines = ["power = lab:Power", "unseeded = lab:Unseeded", "absent = lab:Absent"]
    (about / "entry_points.txt").write_text("\n".join(["[bci_rt.decoders]", *lines]))
    (about.parent / "lab.py").write_text(LAB)
    put_on_path(monkeypatch, about.parent)
    return about.parent


def test_the_example_installs_trains_and_asks_for_grasps(tmp_path, monkeypatch):
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *options, EXAMPLE], check=True)
    monkeypatch.setattr(plugin, "LABELLINGS", 2)
    with monkeypatch.context() as installed:
        put_on_path(installed, tmp_path / "site")
        model = train(ORTHOSIS, [hand(5)], decoder="riemann")
        session = session_with(tmp_path, model)
    assert model.validation.auc > 0.9 and session.meta.model["decoder"] == "riemann"
    assert (session.ticks().command == "grasp").sum() == 2
    assert not session.meta.protocol.decoder.adapt
    with zipfile.ZipFile(tmp_path / "m.npz") as archive:
        assert {Path(name).suffix for name in archive.namelist()} == {".json", ".npy"}
    (missing,) = verify(session.path).differences
    assert '"riemann" of riemann-decoder 1.0 is not installed' in missing
    with pytest.raises(InputError, match='No installed package offers the decoder "riemann"'):
        evaluate(load_model(tmp_path / "m.npz"), [hand(5)])


def test_a_decoder_that_fails_moves_nothing_and_a_changed_one_is_refused(
    tmp_path, lab, monkeypatch, capsys
):
    model = train(ORTHOSIS, [hand()], decoder="power")
    assert model.beats_chance and not capsys.readouterr().out
    # It raises from just before the first trial's imagery.
    monkeypatch.setenv("LAB_FAILS_AFTER", "80")
    session = session_with(tmp_path, model)
    ticks = session.ticks()
    failed = ticks[ticks.status == "plugin"]
    assert len(failed) > 10 and np.isnan(failed.score).all() and set(ticks.command) == {""}
    assert sum("KeyError: 'no such thing' (lab.py:" in note for note in session.meta.notes) == 1

    ((name, own),) = model.own_classifiers.items()
    for output, answered, words in (("1e30", 0, "far beyond"), ("5", 3, "stuck at 5")):
        monkeypatch.setenv("LAB_GIVES", output)
        with closing(PluginHost(ORTHOSIS, model, realtime=False)) as host:
            values = [host(name, [epoch])[0] for epoch in own.epochs[:6]]
        assert values == [5.0] * answered + [None] * (6 - answered)
        assert words in host.take_remarks()[0]

    (lab / "lab.py").write_text(LAB.replace("-np.log", "+2 * np.log"))
    with pytest.raises(InputError, match="gives other answers"):
        PluginHost(ORTHOSIS, model, realtime=True)


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent", "failed: AttributeError"), ("unseeded", "fixed seed"), ("typo", "erd, absent")],
)
def test_a_decoder_that_cannot_serve_is_refused_in_training(lab, name, words):
    with pytest.raises(InputError, match=words):
        train(ORTHOSIS, [hand(5)], decoder=name)
