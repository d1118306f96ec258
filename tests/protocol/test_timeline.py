import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.protocol.load import load_protocol, parse_settings, shipped_protocols
from bci_rt.protocol.timeline import expand


def seconds(steps, phase):
    return sum(step.seconds for step in steps if step.phase == phase)


@pytest.mark.parametrize("name", shipped_protocols())
def test_shipped_protocols_expand_alike_for_one_seed(name):
    protocol = load_protocol(name)
    assert protocol.name == name
    assert expand(protocol, 7, ["a.png"]) == expand(protocol, 7, ["a.png"])


def test_theta_is_the_study_session():
    steps = expand(load_protocol("theta"), 0)
    assert [seconds(steps, phase) for phase in ("baseline", "feedback", "closing")] == [
        120,
        1800,
        120,
    ]
    assert [step.phase for step in steps][1:4] == ["baseline", "feedback", "break"]


def test_orthosis_trial_has_the_study_timing():
    steps = expand(load_protocol("orthosis"), 0)
    trial = [step for step in steps if step.trial == 1]
    onsets = [sum(step.seconds for step in trial[:i]) for i in range(len(trial))]
    cues = {step.marker: onset for step, onset in zip(trial, onsets, strict=True) if step.marker}
    assert cues == {"cross": 0, "tone": 2, "arrow": 3, "grey": 8, "blue": 12}
    pauses = [step.seconds for step in steps if step.marker == "blue"]
    assert len(pauses) == len(set(pauses)) == 60
    assert 3 <= min(pauses) < max(pauses) <= 5


@given(st.integers(0, 2**63))
def test_every_n_back_block_has_twelve_true_targets(seed):
    steps = expand(load_protocol("n-back"), seed)
    for block in range(1, 7):
        stimuli = [step for step in steps if step.marker and step.block == block]
        places = [step.screen.args["position"] for step in stimuli]
        true = [i >= 3 and places[i] == places[i - 3] for i in range(len(places))]
        assert (len(stimuli), sum(true)) == (30, 12)
        assert [step.marker == "target" for step in stimuli] == true


def test_rest_has_each_thought_in_both_eye_states():
    steps = expand(load_protocol("rest", {"rest.eyes_first": "open"}), 3)
    phases = [step.phase for step in steps if step.phase.startswith("eyes")]
    assert phases[:2] == ["eyes-open-wander", "eyes-closed-wander"]
    assert len(set(phases)) == 10


def test_an_endless_protocol_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        expand(load_protocol("orthosis", {"trials.runs": 1000, "trials.count": 1000}), 0)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("feature.chanel=Cz", 'unknown key "feature.chanel".\nDid you mean "channel"'),
        ("feature.band=[8,4]", "below high"),
        ("tick=fast", '"tick" cannot be'),
        ("tick=nan", '"tick" cannot be'),
        ("tick.more=1", 'no key "tick.more"'),
        ("baseline.seconds=0.5", "Set baseline.seconds to 2 or more"),
        ("spatial.kind=surface", "'laplacian', 'car', 'none' or 'auto'"),
        ("tick", "KEY=VALUE"),
    ],
)
def test_bad_settings_name_the_key(assignment, message):
    with pytest.raises(InputError) as error:
        load_protocol("theta", parse_settings([assignment]))
    assert message in str(error.value)


@pytest.mark.parametrize("value", ['["fz","T3"]', "[fz,T3]", "fz,T3"])
def test_lists_survive_any_shell(value):
    assert load_protocol("theta", parse_settings([f"channels={value}"])).channels == ("Fz", "T7")
