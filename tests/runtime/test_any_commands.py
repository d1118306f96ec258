"""Whatever the operator, the screen and the source do, a session ends whole and verifies."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_rt.decoding.model import save_model
from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.replay.repair import repair
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.storage.session import open_session
from tests.support import decoding
from tools.rigs.sessions import SHORT

SMALL = {"labels": ("F3", "Fz", "C3", "Cz", "C4"), "rate_hz": decoding.RATE}
WALKER = {"labels": decoding.GAIT_CAP, "rate_hz": 250, "eog": True, "limb": "legs"}
CUED = {"baseline.seconds": 4, "trials.count": 2, "trials.break_seconds": 1, "channels": []}
SESSIONS = {
    "theta": (SHORT, SMALL, None),
    "n-back": ({"n_back.blocks": 2, "n_back.stimuli": 6, "n_back.targets": 2}, SMALL, None),
    "digit-span": ({"span.longest": 4}, SMALL, None),
    "orthosis": (CUED, SMALL, decoding.hand_model),
    "gait": (CUED, WALKER, decoding.gait_model),
}
commands = st.one_of(
    st.sampled_from(["pause", "resume", "resume", "skip", "continue", "gap"]).map(Command),
    st.sampled_from([Command("hidden", {"why": "covered"}), *[Command("visible")] * 2]),
    st.sampled_from(["space", "enter", "3", "backspace"]).map(lambda k: Command("key", {"key": k})),
    st.integers(0, 12).map(lambda step: Command("shown", {"step": step})),
    st.floats(0, 1).map(lambda rate: Command("difficulty", {"reward_rate": rate})),
    st.text(max_size=8).map(lambda text: Command("note", {"text": text})),
)


class Script(Inbox):
    """Gives each command after its number of the loop's turns, and then stops the session."""

    def __init__(self, script):
        super().__init__()
        self._turns = [[]] * 20
        for wait, command in [*script, (20, Command("stop"))]:
            self._turns += [[] for _ in range(wait)]
            self._turns[-1] = [*self._turns[-1], command]

    def take(self):
        return iter(self._turns.pop(0))


@pytest.mark.parametrize("name", SESSIONS)
@settings(max_examples=8)
@given(
    script=st.lists(st.tuples(st.integers(0, 12), commands), min_size=5, max_size=25),
    screen=st.booleans(),
    kept=st.floats(0, 1),
)
def test_any_commands_leave_a_session_that_verifies(tmp_path_factory, name, script, screen, kept):
    scratch = tmp_path_factory.mktemp("commands")
    overrides, person, model = SESSIONS[name]
    if model:
        save_model(model(), scratch / "model.npz")
    request = SessionRequest(
        protocol=load_protocol(name, overrides),
        out=scratch / "session",
        simulator={**person, "seed": 1},
        model=scratch / "model.npz" if model else None,
        screen=screen,
        realtime=False,
        seed=1,
    )
    ended = run_session(request, Script(script))
    assert ended.how in ("completed", "stopped"), ended.message
    assert verify(request.out).differences == []
    ticks = open_session(request.out).ticks()
    idle = ticks[(ticks.status != "ok") | (ticks.phase == "paused")]
    assert not idle.feedback.any() and set(idle.command.dropna()) <= {"", "stop"}

    whole = (request.out / "recording.xdf").read_bytes()
    (request.out / "recording.xdf").write_bytes(whole[: round(kept * len(whole))])
    repair(request.out)
    assert verify(request.out).differences == []
    left = open_session(request.out).ticks()
    assert left.feedback.tolist() == ticks.feedback[: len(left)].tolist()
