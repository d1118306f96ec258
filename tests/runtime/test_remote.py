"""What another program may and may not do to a session."""

from types import SimpleNamespace

import numpy as np
import pytest

from bci_rt.engine.messages import Command
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.remote import RemoteControl
from tools.rigs.sessions import CAP, RATE, make_engine, scripted_model, ticks_of


def steered(engine):
    inbox, told_device = Inbox(), []
    inbox.act_at_once(lambda command: told_device.append(command.name))
    remote = RemoteControl(engine, inbox)

    def program(name):
        remote.ask(name)
        for command in remote.granted():
            engine.command(command)
        return engine.sequencer.step.phase

    def operator(*names):
        for name in names:
            inbox.submit(Command(name))
        for command in inbox.take():
            remote.operator_did(command)
            engine.command(command)

    return SimpleNamespace(**locals())


def test_a_program_pauses_resumes_and_stops_but_never_arms():
    session = steered(make_engine())
    asked = ("pause", "pause", "arm", "go_without", "test_move", "resume", "stop")
    assert [*map(session.program, asked)] == [*["paused"] * 5, "baseline", "done"]
    assert session.told_device == ["pause", "resume", "stop"]
    assert len(session.remote.take_remarks()) == 3


@pytest.mark.parametrize("first", ["operator", "program"])
def test_the_operators_pause_is_not_undone(first):
    session = steered(make_engine())
    if first == "program":
        session.program("pause")
    session.operator("pause")
    assert [*map(session.program, ("resume", "pause", "resume"))] == ["paused"] * 3
    assert "resume" not in session.told_device
    assert "own" in session.remote.take_remarks()[0]


def test_nor_one_that_is_still_on_its_way():
    session = steered(make_engine())
    session.program("pause")
    session.inbox.submit(Command("pause"))
    assert session.program("resume") == "paused"
    session.operator()
    assert not list(session.remote.granted()) and "resume" not in session.told_device


def test_nor_that_of_a_failed_baseline():
    session = steered(make_engine(screen=True))
    session.engine.command(Command("continue"))
    ticks_of(session.engine, np.zeros((len(CAP), 30 * RATE)))
    assert "resume" in session.engine.warning
    assert [*map(session.program, ("pause", "resume"))] == ["paused"] * 2


def test_trials_still_wait_for_arming():
    settings = {"gate.enabled": False, "baseline.seconds": 0}
    model = scripted_model(lambda: (0.5, None))
    engine = make_engine("orthosis", settings, model=model, waits_for_arming=True)
    while not engine.arming.holding:
        engine.command(Command("skip"))
    session = steered(engine)
    assert [*map(session.program, ("resume", "pause", "resume"))] == ["paused"] * 3
    assert engine.arming.holding
