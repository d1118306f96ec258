import pytest

from bci_rt.engine.sequencer import Sequencer
from bci_rt.protocol.load import load_protocol, shipped_protocols
from bci_rt.protocol.timeline import expand
from bci_rt.protocol.timing import as_run, rounding_notes
from bci_rt.reports.methods import methods_paragraph


def ran_s(protocol):
    """The session's length by the engine's own count of ticks."""
    return Sequencer(expand(protocol, 1, ["a.png"]), protocol.tick, True, print).total_s


@pytest.mark.parametrize(
    ("name", "settings", "said"),
    [
        ("n-back", {"n_back.on_seconds": 0.1, "n_back.off_seconds": 1.4}, "0.25 s on, 1.5 s off"),
        ("pictures", {"pictures.seconds": 0.6, "pictures.rest_seconds": 0.1}, "for 0.5 s"),
        ("theta", {"blocks.seconds": 10.2, "closing.seconds": 3.3}, "blocks of 10.25 s"),
        ("rest", {"rest.wander_seconds": 5.1, "rest.cue_seconds": 0.95}, "5 s of mind-wandering"),
        ("gait", {"trials.cues.0.seconds": 0.1, "trials.cues.1.seconds": 2.2}, "rest 0.25 s"),
    ],
)
def test_the_methods_give_the_durations_that_the_engine_runs(name, settings, said):
    protocol = load_protocol(name, settings)
    stated_s = sum(step.seconds for step in expand(as_run(protocol), 1, ["a.png"]))
    assert stated_s == pytest.approx(ran_s(protocol))
    assert said in methods_paragraph(protocol)
    assert [note.split()[0] for note in rounding_notes(protocol)] == list(settings)


def test_an_item_of_a_span_is_two_steps_and_a_range_has_two_ends():
    assert as_run(load_protocol("corsi", {"span.item_seconds": 0.25})).span.item_seconds == 0.5
    drawn = as_run(load_protocol("orthosis", {"trials.cues.6.seconds": [0.1, 0.9]}))
    assert drawn.trials.cues[6].seconds == (0.25, 1)


def test_no_shipped_duration_is_rounded():
    assert not [note for n in shipped_protocols() for note in rounding_notes(load_protocol(n))]
