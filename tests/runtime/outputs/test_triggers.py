"""Triggers on a real pseudo-terminal."""

import os
import re
import sys

import pytest

from bci_rt.core.recording import Event
from bci_rt.engine.messages import Marker
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.step import Step
from bci_rt.runtime.outputs.triggers import CODES, TriggerOutput
from tests.conftest import ROOT
from tools.rigs.trigger_box import TriggerBox
from tools.rigs.waiting import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
STEPS = [
    Step("task", Screen("cross"), 1, marker="task"),
    Step("own", Screen("cross"), 1, marker="beep"),
]
DECIDED = Event(1, 0, "decision", {"decided": "imagery", "trusted": 1})


def sent(outputs, *, blinded=False):
    with TriggerBox() as box:
        triggers = TriggerOutput(box.port, STEPS, blinded=blinded)
        for output in outputs:
            triggers.take(output)
        triggers.flush()
        triggers.close()
        wait_until(lambda: len(box.codes) == triggers.asked and box.bytes[-1:] == [0])
    assert len(triggers.delays) == triggers.asked
    return box.bytes


def test_each_cue_and_decision_is_one_pulse():
    names = ("phase/task", "task", "task", "task", "note/go", "phase/own", "own", "beep")
    outside = Event(1, 0, "decision", {"origin": "source"})
    outputs = [DECIDED, outside, *(Marker(1, name) for name in names)]
    assert sent(outputs) == [0, 23, 41, 0, 41, 101, 100, 72, 0]


def test_a_blinded_session_sends_no_decision():
    assert sent([DECIDED, Marker(1, "phase/move")], blinded=True) == [0, 11, 0]


def test_a_lost_port_is_told_once_and_counted():
    ours, theirs = os.openpty()
    triggers = TriggerOutput(os.ttyname(theirs), STEPS, blinded=False)
    os.close(ours)
    os.close(theirs)
    for __ in range(3):
        triggers.command("grasp")
    triggers.close()
    assert (triggers.asked, len(triggers.delays), len(triggers.take_remarks())) == (3, 0, 1)


def test_the_manual_has_every_code():
    page = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    listed = {(name, int(code)) for code, name in re.findall(r"[|,] (\d+) `(\w+)`", page)}
    assert listed == {(name.rpartition("/")[2], code) for name, code in CODES.items()}
    assert len(set(CODES.values())) == len(CODES)
