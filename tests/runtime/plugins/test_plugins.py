"""Named signals in whole sessions, and measures that other packages offer."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bci_rt.core.errors import InputError
from bci_rt.protocol.load import load_protocol
from bci_rt.reports.session.report import write_session_report
from bci_rt.runtime.plugins import host as plugins
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.replay.repair import repair
from tests.support.plugins import put_on_path
from tools.rigs.sessions import SHORT, simulated_session
from tools.rigs.waiting import wait_until

pytestmark = pytest.mark.usefixtures("undrawn", "warm_children")

EXAMPLE = Path(__file__).parents[3] / "examples/spectral-entropy"
FICKLE = """
import os, time
def measure(window_uv, rate_hz):
    print("a stray line")
    if (order := window_uv[0, 0]) == 1:
        raise KeyError("no such thing")
    if order == 2:
        time.sleep(0.4)
    if order == 3:
        os._exit(9)
    if order == 4:
        time.sleep(1000)
    return float("nan") if order == 5 else order
def often_fails(window_uv, rate_hz):
    return 1 / (window_uv[0, -1] < 0.8 * window_uv.std()).item() * window_uv.std()
"""


def plug_in(name):
    signal = {"role": "reward", "measure": "plugin", "plugin": name, "channels": "Pz,Cz"}
    return {**SHORT, "tick": 0.25, "baseline.seconds": 8, "signals.smr": signal}


@pytest.fixture
def fickle(tmp_path, monkeypatch):
    about = tmp_path / "site/fickle-2.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Name: fickle\nVersion: 2\n")
    names = ("measure", "often_fails", "absent")
    lines = ["[bci_rt.measures]", *(f"{name} = fickle:{name}" for name in names)]
    (about / "entry_points.txt").write_text("\n".join(lines))
    (about.parent / "fickle.py").write_text(FICKLE)
    put_on_path(monkeypatch, about.parent)
    return about.parent


def test_the_example_installs_runs_and_is_missed_when_gone(tmp_path, monkeypatch):
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *options, EXAMPLE], check=True)
    with monkeypatch.context() as installed:
        put_on_path(installed, tmp_path / "site")
        session = simulated_session(tmp_path / "s", "smr", plug_in("spectral-entropy"))
        assert verify(session.path).differences == []
    package = session.meta.plugins["spectral-entropy"]
    assert (package.name, package.version) == ("spectral-entropy", "1.0")
    ticks = session.ticks().query("status == 'ok'")
    assert ticks.value.between(0.3, 1).all() and ticks.feedback.max() > 0.5
    assert ticks.value.equals(ticks.signal_smr) and ticks.signal_theta.gt(0).all()
    streams = pyxdf.load_xdf(session.path / "recording.xdf", [{"name": "bci-rt-ticks"}])[0]
    assert streams[0]["time_series"][-1, -3:] == pytest.approx(
        session.ticks().iloc[-1, -3:].tolist()
    )
    report = write_session_report(session.path).read_text(encoding="utf-8")
    assert "came from spectral-entropy 1.0" in report and "22–30 Hz power at Cz" in report

    (missing,) = verify(session.path).differences
    assert '"spectral-entropy" of spectral-entropy 1.0 is not installed' in missing
    table = (session.path / "ticks.csv").read_bytes()
    (session.path / "ticks.csv").unlink()
    repair(session.path)
    assert (session.path / "ticks.csv").read_bytes() == table
    with pytest.raises(InputError, match="No installed package offers"):
        plugins.PluginHost(session.meta.protocol, realtime=False)


def test_a_measure_that_raises_costs_its_ticks_and_a_changed_one_is_noticed(tmp_path, fickle):
    session = simulated_session(tmp_path / "s", "smr", plug_in("often_fails"))
    ticks = session.ticks()
    failed = ticks[ticks.status == "plugin"]
    assert 5 < len(failed) < len(ticks) / 2 and ticks.feedback.max() > 0.5
    assert failed.value.isna().all() and failed.signal_theta.notna().all()
    assert set(failed.feedback) == {0}
    assert sum("ZeroDivisionError" in note for note in session.meta.notes) == 1
    assert verify(session.path).differences == []
    (fickle / "fickle.py").write_text(FICKLE.replace("return 1 /", "return 22 /"))
    assert "in version 2, and gives" in verify(session.path).differences[0]


def test_a_measure_that_is_late_dies_or_hangs_comes_back(fickle, monkeypatch):
    monkeypatch.setattr(plugins, "_HUNG_S", 0.8)
    host = plugins.PluginHost(load_protocol("smr", plug_in("measure")), realtime=True)

    def answer(order):
        return host("smr", [np.full((2, 8), order)])[0]

    try:
        for order in (1, 5, 2, 3, 4):
            assert answer(order) is None
            wait_until(lambda order=order: answer(10 + order) == 10 + order)
    finally:
        host.close()
    first, second = host.take_remarks()
    assert "KeyError: 'no such thing' (fickle.py:6)" in first and "over 125 ms" in second


def test_a_measure_that_cannot_load_is_refused_before_anything_is_recorded(fickle):
    with pytest.raises(InputError, match="did not load: AttributeError"):
        plugins.PluginHost(load_protocol("smr", plug_in("absent")), realtime=True)
