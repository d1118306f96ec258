"""The decision rules, on scripted decoder output."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Event
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.scores import task_scores
from tools.rigs.sessions import FZ, RATE, make_engine, noise, scripted_model

ORTHOSIS = {"baseline.seconds": 4, "trials.runs": 1, "trials.count": 1}


def scripted(name, settings, script, **setup):
    """An engine whose decoder gives ``script(time)``: a score and an attention index."""
    times = itertools.count(0.25, 0.25)
    return make_engine(name, settings, model=scripted_model(lambda: script(next(times))), **setup)


def commands(outputs):
    return [(o.time, o.command) for o in outputs if isinstance(o, Tick) and o.command]


@pytest.mark.parametrize("votes", list(itertools.product([0, 1], repeat=3)))
def test_two_of_three_windows_move_the_orthosis_in_the_grey_period(votes):
    # The trial starts at 4 s, so the windows over its 4-7 s end at 9, 10 and 11 s.
    windows = dict(zip((9, 10, 11), votes, strict=True))
    engine = scripted("orthosis", ORTHOSIS, lambda t: (windows.get(t, sum(votes) < 2), None))
    assert commands(engine.feed(noise(25))) == ([(12.25, "grasp")] if sum(votes) >= 2 else [])


def test_an_untrusted_window_or_a_pause_cancels_the_movement():
    signal = noise(25)
    signal[FZ, round(8.5 * RATE) :][:30] += 900
    assert not commands(scripted("orthosis", ORTHOSIS, lambda t: (1, None)).feed(signal))
    engine = scripted("orthosis", ORTHOSIS, lambda t: (1, None))
    outputs = list(engine.feed(noise(11.5)))
    outputs += engine.command(Command("pause")) + engine.command(Command("resume"))
    assert not commands([*outputs, *engine.feed(noise(20))])


def test_percent_correct_counts_rest_and_imagery_periods():
    engine = scripted("orthosis", {**ORTHOSIS, "trials.count": 2}, lambda t: (t > 7.5, None))
    events = [output for output in engine.feed(noise(45)) if isinstance(output, Event)]
    assert task_scores(events) == {
        "periods": 4,
        "percent_correct": 75,
        "detected_percent": 100,
        "rest_triggered_percent": 50,
    }


def test_walking_refuses_a_model_without_attention():
    setup = make_engine("gait", {}).setup
    model = SimpleNamespace(has_attention=False, classes=())
    with pytest.raises(InputError, match="no attention decoder"):
        plan_signal(setup.protocol, setup.columns, RATE, model, "the test")


def test_markers_can_be_the_cues():
    settings = {**ORTHOSIS, "trials.count": 2}
    cues = {"T0": "rest", "T1": "imagery"}
    engine = scripted("orthosis", settings, lambda t: (1, None), marker_cues=cues)
    outputs = list(engine.feed(noise(5)))
    for name in ("T0", "T1", "other", "T0", "T1", "T0"):
        outputs += engine.command(
            Command("marker", {"name": name, "at": engine.now, "duration": 0})
        )
        outputs += engine.feed(noise(4))
    assert commands(outputs) == [(13, "grasp"), (25, "grasp")]
    assert engine.finished


@pytest.mark.parametrize(("cue", "n_trials"), [("1", 1), ("cues/1", 3)])
def test_a_marker_that_two_streams_send_is_a_cue_only_with_its_stream(cue, n_trials):
    settings = {**ORTHOSIS, "trials.count": 9}
    engine = scripted("orthosis", settings, lambda t: (1, None), marker_cues={cue: "imagery"})
    outputs = list(engine.feed(noise(5)))
    for origin in ("cues", "blinks", "cues", "blinks", "cues"):
        marker = {"name": "1", "at": engine.now, "duration": 4, "origin": origin}
        outputs += engine.command(Command("marker", marker))
        outputs += engine.feed(noise(8))
    assert len(commands(outputs)) == n_trials


def test_walking_starts_stops_and_waits():
    engine = scripted(
        "gait-free", {"baseline.seconds": 4}, lambda t: (t > 6 and not 10 < t <= 12, 1)
    )
    assert commands(engine.feed(noise(20))) == [(7.5, "walk"), (11.25, "stop"), (16.25, "walk")]


def test_half_a_second_of_doubt_stops_walking():
    engine = scripted("gait-free", {"baseline.seconds": 4}, lambda t: (1, 1))
    outputs = list(engine.feed(noise(8)))
    engine.command(Command("gap"))
    assert commands([*outputs, *engine.feed(noise(2))]) == [(4.25, "walk"), (8.5, "stop")]


def test_a_walk_that_the_supervisor_ended_is_asked_for_again_after_the_wait():
    engine = scripted("gait-free", {"baseline.seconds": 4}, lambda t: (1, 1))
    outputs = list(engine.feed(noise(8)))
    engine.command(Command("device", {"state": "armed", "reason": "longest"}))
    outputs += engine.feed(noise(6))
    assert commands(outputs) == [(4.25, "walk"), (8.25, "stop"), (13.25, "walk")]


def test_cued_walking_keeps_to_the_imagery_cue():
    engine = scripted("gait", {"baseline.seconds": 4}, lambda t: (t > 6, 1))
    outputs = list(engine.feed(noise(50)))
    assert commands(outputs) == [(19.25, "walk"), (43.25, "stop")]
    assert [o.onset_s for o in outputs if isinstance(o, Event) and o.name == "false_start"] == [7.5]


@given(
    st.lists(st.tuples(st.floats(0.5, 1), st.none() | st.floats(0, 1)), min_size=60, max_size=60)
)
def test_imagery_without_attention_never_starts(readings):
    engine = scripted("gait-free", {"baseline.seconds": 2}, lambda t: readings[int(t * 4) - 1])
    ticks = [output for output in engine.feed(noise(15)) if isinstance(output, Tick)]
    assert len(ticks) == 60
    assert all(
        tick.attention >= 0.5 and tick.status == "ok" for tick in ticks if tick.command == "walk"
    )


def watched_walk(script, seconds=12, interruption=None):
    """The commands and each tick's screen in `gait-free`, whose walk may begin at 4 s."""
    settings = {"baseline.seconds": 4, "trials.briefing": [], "trials.practice": 0}
    engine, outputs, shown = scripted("gait-free", settings, script, screen=True), [], {}
    for block in np.split(noise(seconds), 4 * seconds, axis=1):
        outputs += engine.feed(block)
        shown[engine.now] = engine.screen.kind
        if interruption and engine.now == 5:
            outputs += engine.command(interruption)
    return commands(outputs), shown


def test_a_walk_is_announced_first_and_stops_as_soon_as_without_a_screen():
    def script(t):
        return t <= 8, 1

    unwatched = commands(scripted("gait-free", {"baseline.seconds": 4}, script).feed(noise(12)))
    asked, shown = watched_walk(script)
    assert (unwatched, asked) == (
        [(4.25, "walk"), (9.25, "stop")],
        [(5.75, "walk"), (9.25, "stop")],
    )
    kinds = [shown[time] for time in (4, 4.25, 5.5, 5.75, 9, 9.25)]
    assert kinds == ["message", "walk-warning", "walk-warning", "walking", "walking", "message"]


@pytest.mark.parametrize(
    ("script", "interruption"),
    [
        (lambda t: (t <= 4.25, 1), None),
        (lambda t: (1, t < 5), None),
        (lambda t: (1, 1), Command("gap")),
        (lambda t: (1, 1), Command("hidden", {"why": "covered"})),
    ],
)
def test_relaxing_inattention_doubt_or_a_hidden_screen_calls_a_warning_off(script, interruption):
    asked, shown = watched_walk(script, 9, interruption)
    assert shown[4.25] == "walk-warning" and not asked and "walking" not in shown.values()
