"""Trials wait for the device, and only what it did is counted."""

import pytest

from bci_rt.core.interruptions import without_interrupted
from bci_rt.core.recording import Event
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.movements import Movements
from tests.engine.activities.test_control import ORTHOSIS, commands, scripted
from tools.rigs.sessions import RATE, noise


def waiting(name="orthosis", settings=ORTHOSIS):
    return scripted(name, settings, lambda t: (1, 1), screen=True, waits_for_arming=True)


def device(state, reason=""):
    return Command("device", {"state": state, "reason": reason})


def phases(engine, seconds):
    return {tick.phase for tick in engine.feed(noise(seconds)) if isinstance(tick, Tick)}


@pytest.mark.parametrize(("release", "share"), [(device("armed"), 1), (Command("go_without"), 0)])
def test_the_first_trial_waits_unseen_and_then_runs_whole(release, share):
    engine = waiting()
    outputs = list(engine.feed(noise(30))) + engine.command(Command("resume"))
    assert engine.arming.holding and not commands(outputs)
    assert not {"rest", "cross"} & {o.name for o in outputs if not isinstance(o, Tick)}
    engine.command(release)
    assert commands(engine.feed(noise(20))) == [(38.25, "grasp")]
    assert engine.finished and engine.arming.armed_share == share


def test_arming_does_not_end_the_operators_own_pause():
    engine = waiting()
    phases(engine, 5)
    engine.command(Command("pause"))
    engine.command(device("armed"))
    assert phases(engine, 1) == {"paused"} and not engine.arming.holding
    engine.command(Command("resume"))
    assert phases(engine, 1) == {"rest"}


def test_a_stop_holds_the_trial_again_even_after_going_without():
    engine = waiting()
    phases(engine, 5)
    for command in (Command("go_without"), device("armed")):
        engine.command(command)
    assert "imagery" in phases(engine, 5)
    engine.command(device("stopped", "no-reply"))
    assert phases(engine, 20) == {"paused"}
    engine.command(device("armed"))
    assert phases(engine, 3) == {"rest"}


def test_skipping_the_baseline_or_a_run_does_not_get_past_the_wait():
    engine = waiting(settings=ORTHOSIS | {"trials.runs": 2, "trials.break_seconds": 0})
    phases(engine, 3.5)
    for _ in range(2):
        engine.command(Command("skip"))
        assert phases(engine, 1) == {"paused"} and engine.arming.holding


def test_only_movements_that_the_decoder_asked_for_and_the_device_began_count():
    def state(at, value, reason):
        return Event(at, 0, "device", {"value": value, "reason": reason})

    def asks(at, value="walk", **more):
        return Event(at, 0, "command", {"value": value, **more})

    movements = Movements.among(
        [
            asks(1),
            asks(2, "stop"),
            state(3, "armed", "armed"),
            state(4, "moving", "test-move"),
            state(7, "armed", "finished"),
            asks(9, origin="source"),
            asks(10),
            state(10, "moving", "requested"),
            state(16, "stopped", "port-lost"),
            asks(20),
            state(20, "moving", "requested"),
            state(20.4, "stopped", "no-reply"),
            asks(30),
            state(30, "moving", "requested"),
        ]
    )
    assert (movements.moved, movements.asked, movements.seconds(32)) == (2, 4, 8)


HIDDEN, VISIBLE = Command("hidden", {"why": "covered"}), Command("visible")


def test_a_hidden_screen_holds_the_session_whatever_else_is_released():
    engine = waiting()
    engine.command(HIDDEN)
    for command in (device("armed"), Command("pause"), Command("resume")):
        engine.command(command)
        assert phases(engine, 1) == {"paused"}
    engine.command(Command("pause"))
    engine.command(VISIBLE)
    assert phases(engine, 1) == {"paused"}
    engine.command(Command("resume"))
    assert phases(engine, 1) == {"baseline"}


@pytest.mark.parametrize("hidden_at", [5, 7, 9, 10.75])
@pytest.mark.parametrize("hidden_s", [0, 2])
def test_an_interrupted_trial_is_shown_again_and_counts_once(hidden_at, hidden_s):
    def counted(outputs):
        events = without_interrupted([output for output in outputs if isinstance(output, Event)])
        return [(e.name, e.duration_s, e.fields) for e in events if e.name != "interrupted"]

    def engine():
        return scripted("orthosis", ORTHOSIS, lambda t: (1, 1), screen=True)

    broken = engine()
    outputs = [*broken.feed(noise(hidden_at)), *broken.command(HIDDEN)]
    outputs += [*broken.feed(noise(2)[:, : hidden_s * RATE]), *broken.command(VISIBLE)]
    ours, whole = counted([*outputs, *broken.feed(noise(25))]), counted(engine().feed(noise(25)))
    assert [e for e in ours if "trial" in e[2]] == [e for e in whole if "trial" in e[2]]
    assert sum(name == "decision" for name, *_ in ours) == 2
