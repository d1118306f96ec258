"""Training with catch trials: what a cue alone does must not pass for imagery."""

from dataclasses import replace

import pytest

from bci_rt.core.errors import InputError
from bci_rt.protocol.load import load_protocol
from bci_rt.training.evaluation import evaluate
from bci_rt.training.train import train
from bci_rt.training.wording import figure_lines
from tests.support.decoding import catch_model, cued, hand, with_catch_trials


def responding_to_any_cue(trials):
    """The signal changes after every cue, whichever it was."""
    cues = with_catch_trials(trials).events
    alike = cued([("imagery" if e.name == "catch" else e.name, e.duration_s) for e in cues])
    return replace(alike, events=cues)


def test_a_response_to_the_cue_passes_the_orthosis_test_but_not_the_hand_test():
    recording = responding_to_any_cue(24)
    old, new = (train(load_protocol(name), [recording]) for name in ("orthosis", "hand"))
    assert old.beats_chance and old.validation.triggered_percent["catch"] > 70
    assert any("catch trials" in warning for warning in old.warnings)
    assert "catch" not in old.events
    assert not new.beats_chance and new.validation.auc < 0.65 < new.validation.auc_against["rest"]
    assert new.sufficiency != "enough"


def test_figures_are_against_catch_trials_and_show_their_triggers():
    later = evaluate(catch_model(), [with_catch_trials(order=2, seed=3)])
    for figures in (catch_model().summary(), later):
        assert figures["beats_chance"] and figures["auc"] == figures["auc_against"]["catch"] > 0.8
        assert figures["trials"] == {"rest": 16, "imagery": 8, "catch": 8}
        share = 100 * figures["trial_confusion"]["catch"]["imagery"] / 8
        assert f"{share:.0f}% of catch" in figure_lines(figures)["Taken for imagery"]


def test_catch_trials_are_optional_unless_they_are_named():
    model = train(load_protocol("hand"), [hand()], decoder="csp")
    assert model.validation.against == "rest" and any("catch" in note for note in model.notes)
    with pytest.raises(InputError, match="catch"):
        train(load_protocol("hand"), [hand()], {"catch": ["T3"]})


@pytest.mark.parametrize(
    ("trials", "skill", "verdict"), [(16, 1, "more"), (32, 1, "enough"), (70, 0, "futile")]
)
def test_it_says_what_more_trials_would_bring(trials, skill, verdict):
    recording = with_catch_trials(trials, skill=skill)
    assert train(load_protocol("hand"), [recording], decoder="csp").sufficiency == verdict
