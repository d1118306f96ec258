"""A patient who tenses or glances, from the calibration to the movement."""

from dataclasses import replace

import pytest

from bci_rt import open_recording
from bci_rt.protocol.load import load_protocol
from bci_rt.training.train import train
from bci_rt.training.wording import figure_lines
from tests.support.decoding import (
    GAIT_CAP,
    catch_model,
    gait,
    gait_model,
    signal_of,
    with_catch_trials,
)
from tools.bench.habits import outcome
from tools.rigs.faults import run
from tools.rigs.habits import habit_signal, with_habit, without_imagery


@pytest.mark.parametrize("decoder", ["ensemble", "csp"])
@pytest.mark.parametrize(("habit", "cause"), [("forehead", "tension"), ("gaze", "gaze")])
def test_a_model_of_a_habit_alone_does_not_beat_chance(habit, cause, decoder):
    model = train(load_protocol("hand"), [with_catch_trials(skill=0, habit=habit)], decoder=decoder)
    figures = model.summary()
    assert (figures["beats_chance"], figures["habit"], figures["decoder"]) == (False, cause, "erd")
    assert "calibrate again" in model.warnings[0]


def test_imagery_beside_a_habit_is_still_learnt():
    model = train(load_protocol("hand"), [with_catch_trials(32, habit="forehead")])
    assert model.habit == "tension" and model.beats_chance and model.validation.auc > 0.8


def test_a_habit_of_tensing_at_rest_is_no_imagery_either():
    tense = with_habit(with_catch_trials(skill=0), "forehead", 3, during="catch")
    model = train(load_protocol("hand"), [tense])
    assert model.habit == "tension" and not model.beats_chance


def test_a_few_tense_trials_are_left_out():
    honest = with_catch_trials(32)
    cues = [event for event in honest.events if event.name == "imagery"][5::6]
    tense = with_habit(replace(honest, events=cues), "forehead", 4)
    model = train(load_protocol("hand"), [replace(tense, events=honest.events)], decoder="csp")
    assert model.habit is None and model.validation.trials["imagery"] == 14
    assert any("2 trials were left out" in note for note in model.notes)


def test_the_report_says_how_much_is_in_the_rhythms():
    assert catch_model().rhythm_auc > 0.8
    assert (
        "% of the separation"
        in figure_lines(catch_model().summary())["In the sensorimotor rhythms"]
    )


def test_a_gait_model_of_a_tense_person_cannot_be_armed():
    model = train(load_protocol("gait"), [gait(habit="forehead")], decoder="csp")
    assert gait_model().beats_chance and not model.beats_chance
    assert not model.summary()["beats_chance"]


def test_tension_keeps_a_walk_from_starting():
    model, person, walks = gait_model(), gait(3, seed=5), []
    periods = [(e.onset_s, e.duration_s) for e in person.events if e.name == "imagery"]
    tension = habit_signal("forehead", GAIT_CAP, 250, person.n_samples, periods)
    for size in (0, 2):
        signal, settings = signal_of(person), {"baseline.seconds": 6, "channels": []}
        signal[: len(GAIT_CAP)] += size * tension
        ticks = run("gait", settings, model.channels, 250, signal, model, person.events)[1]
        walks.append(sum(tick.command == "walk" for tick in ticks))
    assert walks[0] > 0 == walks[1]


def test_a_trial_with_a_habit_earns_and_teaches_nothing():
    model, found = catch_model(), {}
    for habit in (None, "forehead"):
        person = with_habit(with_catch_trials(order=2, seed=3), habit, 2)
        signal, settings = person.microvolts(), {"baseline.seconds": 8, "channels": []}
        engine, ticks, _ = run("hand", settings, model.channels, 128, signal, model, person.events)
        taught = engine._decoder.imagery.learner._labels
        found[habit] = sum(bool(tick.command) for tick in ticks), int((taught == 1).sum())
    assert min(found[None]) > 5 and found["forehead"] == (0, 0)


def test_habits_earn_nothing_on_real_eeg(data):
    calibration, therapy = (
        open_recording(data / f"catch-trials/G01_{part}.edf") for part in ("calibration", "therapy")
    )
    early = replace(calibration, events=calibration.events[:48], n_samples=125 * 290)
    model = train(load_protocol("hand"), [early])
    found = outcome(model, with_habit(without_imagery(therapy), "jaw"))
    assert found["grasps %"] < 10 and found["told %"] > 90
