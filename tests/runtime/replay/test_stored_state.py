"""A replay shows what the engine showed, though it has only the stored session."""

import random

import pytest

from bci_rt.decoding.model import save_model
from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.replay.recompute import engine_of
from bci_rt.runtime.replay.stored_state import StoredState
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.session import open_session
from bci_rt.storage.tables import read_ticks
from tests.support import decoding
from tools.rigs.sessions import SHORT, simulated_session

HAND = {"labels": decoding.CAP, "rate_hz": decoding.RATE, "skill": 1, "blinks_per_minute": 0}
CUED = {"baseline.seconds": 10, "trials.runs": 2, "trials.count": 3, "channels": []}
WALKS = {"baseline.seconds": 2, "gate.enabled": False, "channels": [], "trials.runs": 1}
WALKS |= {"trials.cues.0.seconds": 30, "control.wait": 1, "control.attention": 0.001}
WALKS |= {"control.start": 0.002, "control.stop": 0.001}
SESSIONS = {
    "theta": (SHORT | {"blocks.count": 4}, {}),
    "n-back": ({"n_back.blocks": 2, "n_back.stimuli": 6, "n_back.targets": 2}, HAND),
    "digit-span": ({"span.longest": 4}, HAND),
    "hand": (CUED | {"trials.break_seconds": 2}, HAND),
    "gait-free": (
        WALKS,
        {"labels": decoding.GAIT_CAP, "rate_hz": 250, "eog": True, "limb": "legs"},
    ),
}
MODELS = {"hand": decoding.catch_model, "gait-free": decoding.gait_model}


class Restless(Inbox):
    """A participant who presses keys at random, and an operator who now and then steps in."""

    def __init__(self):
        super().__init__()
        self._chance, self._paused = random.Random(1), False

    def take(self):
        draw = self._chance.random()
        if draw < (0.3 if self._paused else 0.02):
            self._paused = not self._paused
            yield Command("pause" if self._paused else "resume")
        elif draw < 0.03:
            yield Command("difficulty", {"reward_rate": 0.7})
        elif draw < 0.06:
            yield Command("continue")
        elif draw > 0.7:
            yield Command(
                "key", {"key": self._chance.choice(["space", "enter", "backspace", *"123"])}
            )


def shown(state):
    activity, sequencer = state.activity, state.sequencer
    rates = [goal.reward_rate for goal in activity.goals]
    return sequencer.step.phase, state.screen, sequencer.step_left_s, activity.standing, rates


@pytest.mark.parametrize("name", SESSIONS)
def test_each_tick_has_the_screen_that_the_engine_gave_it(name, tmp_path):
    settings, person = SESSIONS[name]
    if model := tmp_path / "model.npz" if name in MODELS else None:
        save_model(MODELS[name](), model)
    request = SessionRequest(
        protocol=load_protocol(name, settings),
        out=tmp_path / "session",
        simulator=person,
        model=model,
        screen=True,
        realtime=False,
        seed=1,
    )
    assert run_session(request, Restless()).how == "completed"
    assert "paused" in assert_shown_as_by_the_engine(open_session(request.out))


def test_cues_that_came_from_markers_are_shown(tmp_path):
    settings = CUED | {"trials.runs": 1}
    cued = simulated_session(tmp_path / "cued", "hand-calibration", settings, HAND)
    save_model(decoding.catch_model(), model := tmp_path / "model.npz")
    protocol = load_protocol("hand", settings | {"trials.source": "markers"})
    out = tmp_path / "session"
    run_session(
        SessionRequest(protocol=protocol, out=out, file=cued.path, model=model, realtime=False)
    )
    assert open_session(out).meta.marker_cues
    assert {"rest", "imagery", "interval"} <= assert_shown_as_by_the_engine(open_session(out))


def assert_shown_as_by_the_engine(session):
    """Gives the phases that were compared."""
    ticks = read_ticks(session.file("ticks.csv"), session.meta.protocol)
    engine, stored = engine_of(session), StoredState(session, ticks, session.record().commands)
    for entry in session.journal():
        if isinstance(entry, Command):
            engine.command(entry)
        values = getattr(entry, "values", None)
        while values is not None and values.size and not engine.finished:
            if (wanted := engine.wanted) <= values.shape[1]:
                stored.advance(engine.now)
                assert shown(stored) == shown(engine), engine.now
            list(engine.feed(values[:, :wanted]))
            values = values[:, wanted:]
    stored.advance(engine.now)
    assert stored.activity.points == pytest.approx(engine.activity.points)
    return {tick.phase for tick in ticks}
