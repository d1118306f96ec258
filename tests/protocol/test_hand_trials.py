import pytest

from bci_rt.core.errors import InputError
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.timeline import expand


def cued(steps):
    return [step.phase for step in steps if step.phase in ("imagery", "catch")]


@pytest.mark.parametrize(("name", "each"), [("hand", 6), ("hand-calibration", 10)])
def test_each_run_has_its_share_of_catch_trials_in_an_order_of_its_own(name, each):
    protocol = load_protocol(name)
    runs = [
        cued(step for step in expand(protocol, seed) if step.block == run)
        for seed in (1, 2)
        for run in (1, 2, 3)
    ]
    assert [run.count("catch") for run in runs] == [each] * 6
    assert len(set(map(tuple, runs))) == 6


@pytest.mark.parametrize("name", ["hand", "hand-calibration"])
def test_only_the_cue_tells_the_classes_apart(name):
    steps = expand(load_protocol(name, {"trials.side": "left"}), 1)
    judged = [step for step in steps if step.phase in ("rest", "imagery", "catch")]
    assert {(s.screen.kind, str(s.screen.args), s.seconds) for s in judged} == {("cross", "{}", 4)}
    assert {(s.screen.sound, s.marker) for s in judged if s.phase != "rest"} == {("tone", "go")}
    told = [step.screen.args["catch"] for step in steps if step.phase == "cue"]
    assert told == [phase == "catch" for phase in cued(steps)]


def test_a_participant_at_a_screen_is_briefed_and_practises_before_the_same_trials():
    protocol = load_protocol("hand")
    plain, watched = expand(protocol, 1), expand(protocol, 1, watched=True)
    before = watched[: watched.index(plain[0])]
    assert [step.waits for step in before] == [True] * 4 + [False] * 10
    assert {step.phase for step in before} == {"instructions", "practice"}
    assert watched[len(before) : -1] == plain and watched[-1].screen.kind == "break"


@pytest.mark.parametrize("settings", [{"trials.catch": 0.2}, {"decoder.adapt": True}])
@pytest.mark.parametrize("name", ["orthosis", "gait"])
def test_other_protocols_refuse_what_they_cannot_do(name, settings):
    with pytest.raises(InputError, match="hand protocol"):
        load_protocol(name, settings)
