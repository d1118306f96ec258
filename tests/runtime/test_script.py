"""`bci_rt.start`, as scripts use it."""

import os
import re
import subprocess
import sys
import time

import pandas as pd
import pytest

import bci_rt
from bci_rt.engine.concealed import Concealed
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.outputs.snapshot import Result
from bci_rt.runtime.process.outbox import Outbox
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from tests.conftest import ROOT
from tools.rigs.sessions import RATE, SHORT, noise, write_csv
from tools.rigs.waiting import wait_until


def manual_script(number):
    page = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", page, re.DOTALL)[number]


def test_a_slow_script_gets_every_tick_and_steers_the_session(tmp_path):
    file, out = write_csv(tmp_path / "eeg.csv", noise(60)), tmp_path / "out"
    with bci_rt.start("smr", out, file=file, rate_hz=RATE, settings={"tick": 0.02}) as live:
        ticks = [next(live)]
        live.pause()
        time.sleep(0.5)
        while ticks[-1].phase != "paused":
            ticks.append(next(live))
        live.mark("señal, 1", 2)
        live.resume()
        while ticks[-1].phase == "paused":
            ticks += live.poll()
        time.sleep(0.5)
        with pytest.raises(bci_rt.InputError, match="needs a text"):
            live.mark(" ")
        live.mark("last")
        live.stop()
        ticks += live
    session = bci_rt.open_session(live)
    stored = session.ticks()
    got = pd.DataFrame(map(vars, ticks)).drop(columns="ready_at").astype(stored.dtypes)
    assert any(name.startswith("signal_") for name in got)
    pd.testing.assert_frame_equal(got, stored)
    marks = [e for e in session.events() if e.fields.get("origin")]
    assert [(e.name, e.duration_s) for e in marks] == [("señal, 1", 2), ("last", 0)]
    assert marks[0].onset_s > 0.5 and live.ended == "stopped"
    assert bci_rt.verify(out).differences == [] and (out / "report.html").exists()


def test_the_manuals_script_needs_no_guard_and_a_killed_one_leaves_a_closed_session(tmp_path):
    script = manual_script(0)
    assert script.count("\n") < 30
    write_csv(tmp_path / "eeg.csv", noise(60))
    script = script.replace('stream="my-eeg"', f'file="eeg.csv", rate_hz={RATE}')
    script = script.replace("120", "0.5").replace("break", "__import__('os')._exit(9)")
    (tmp_path / "task.py").write_text(script)
    ran = subprocess.run(
        [sys.executable, "-u", "task.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.returncode == 9 and ran.stdout.startswith("0.25 baseline"), ran.stderr
    out = tmp_path / "my-session"
    assert wait_until(lambda: bci_rt.open_session(out).meta.ended) == "operator-lost"
    assert bci_rt.verify(out).differences == []


def test_a_session_that_cannot_begin_raises_at_once(tmp_path):
    with pytest.raises(bci_rt.InputError, match="absent"):
        bci_rt.start("theta", tmp_path / "out", file=tmp_path / "absent.edf")
    with pytest.raises(bci_rt.InputError, match="needs a live stream"):
        bci_rt.start("theta", tmp_path / "out", file="eeg.edf", record="emg")


def test_a_blinded_session_gives_a_script_no_value(tmp_path):
    seen, protocol = [], load_protocol("smr", SHORT)
    blinded = {"concealed": Concealed(), "script": True, "realtime": False}
    request = SessionRequest(protocol=protocol, out=tmp_path, simulator={}, **blinded)
    run_session(request, send=seen.append)
    ticks = [message.tick for message in seen if isinstance(message, Result)]
    assert any(tick.feedback for tick in ticks)
    assert {number for tick in ticks for number in (tick.value, *tick.signals)} == {None}


def test_a_frozen_reader_loses_no_tick():
    got, thawed = [], []
    outbox = Outbox(lambda message: wait_until(lambda: thawed) and got.append(message.ready_at))
    for number in range(1000):
        outbox.put(Result(None, number))
    thawed.append(True)
    outbox.close(None)
    assert got == list(range(1000))
