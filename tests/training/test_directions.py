"""Training and scoring a cursor's classes, and the other hand as a control."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bci_rt.core.errors import InputError
from bci_rt.decoding.attention import LABELLED
from bci_rt.decoding.model import load_model, save_model
from bci_rt.decoding.pairs import coupled, pairs_of
from bci_rt.decoding.views import View
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.timeline import expand
from bci_rt.reports.model import model_report
from bci_rt.training.direction_habits import find_direction_habits
from bci_rt.training.evaluation import evaluate, score
from bci_rt.training.periods import find_periods
from bci_rt.training.train import train
from tests.support.decoding import CURSOR_CAP, cued, cursor_model, with_directions

CURSOR = load_protocol("cursor")


def test_coupling_gives_back_the_probabilities_that_the_pairs_came_from():
    true = np.array([0.6, 0.1, 0.3])
    scores = np.array([true[j] / (true[i] + true[j]) for i, j in pairs_of(range(3))])
    assert coupled(scores, 3) == pytest.approx(true)


def test_mirrored_features_are_those_of_the_mirrored_cap():
    view = View(mapping="bounded", band=0, copies=3, delay=2, projection=np.eye(12))
    bands, opposite = np.random.default_rng(0).normal(size=(1, 4, 60)), np.array([2, 1, 0, 3])
    moved = view.features(bands, 50)[view.mirrored(opposite)]
    assert moved == pytest.approx(view.features(bands[:, opposite], 50))


def test_three_classes_are_learnt_stored_scored_and_reported(tmp_path):
    save_model(cursor_model(), tmp_path / "m.npz")
    model = load_model(tmp_path / "m.npz")
    assert model.classes == ("left", "right", "feet") and model.beats_chance and not model.habit
    later = with_directions(model.classes, each=3, seed=5)
    figures = evaluate(model, [later])
    assert figures["percent_correct"] > 85 and figures["trials"] == dict.fromkeys(model.classes, 3)

    time_s, _score, _attention, left, right, _feet = score(model, later)
    inside = {
        name: sum(
            (time_s >= e.onset_s + 1.5) & (time_s <= e.onset_s + 3)
            for e in later.events
            if e.name == name
        ).astype(bool)
        for name in ("left", "right")
    }
    used = inside["left"] | inside["right"]
    area = roc_auc_score(inside["right"][used], (right / left)[used])
    assert figures["auc_pairs"]["left/right"] == pytest.approx(area)
    assert "for right against feet" in model_report(model)


@pytest.mark.parametrize(("habit", "cause"), [("jaw", "tension"), ("gaze", "gaze")])
def test_a_habit_toward_the_target_does_not_beat_chance(habit, cause):
    model = train(CURSOR, [with_directions(skill=0, habit=habit)], decoder="csp")
    assert (model.habit, model.beats_chance) == (cause, False)
    # The jaw alone does separate the classes, so it is the guard that refuses.
    assert habit == "gaze" or model.validation.p_value <= 0.01


def test_a_habit_is_found_where_the_trials_leave_no_rest():
    recording, names = with_directions(rest_s=0, skill=0, habit="jaw"), ("left", "right")
    periods = find_periods([recording], {name: (name,) for name in names}, CURSOR.decoder)[0]
    found = find_direction_habits([recording], CURSOR_CAP, periods, [*map(LABELLED.index, names)])
    assert found.confound.cause == "tension"


def test_classes_of_another_kind_of_model_are_refused():
    recording = with_directions(each=1)
    with pytest.raises(InputError, match='no class "left"'):
        train(load_protocol("hand"), [recording], {"left": ["left"]})
    with pytest.raises(InputError, match='no class "imagery"'):
        train(CURSOR, [recording], {"imagery": ["T1"]})
    with pytest.raises(InputError, match='no events of class "feet"'):
        train(CURSOR, [recording], {"feet": ["T3"]})


def test_the_other_hand_is_cued_and_trained_against():
    settings = {"trials.side": "right", "trials.other_hand": 0.25, "trials.catch": 0.25}
    steps = expand(load_protocol("hand-calibration", settings), 0)
    shown = Counter(
        (step.phase, cue.screen.args["side"]) for cue, step in pairwise(steps) if cue.phase == "cue"
    )
    assert shown == {("imagery", "right"): 40, ("catch", "right"): 20, ("other_hand", "left"): 20}
    with pytest.raises(InputError, match="affected one is unknown"):
        load_protocol("hand-calibration", {"trials.other_hand": 0.25})

    recording = cued((("rest", 3), ("imagery", 3), ("rest", 3), ("other_hand", 3)) * 7)
    model = train(load_protocol("hand"), [recording], decoder="erd")
    assert model.beats_chance and model.validation.auc_against["other_hand"] > 0.9
    assert model.events["other_hand"] == ("other_hand",)
