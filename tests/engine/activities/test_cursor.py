"""Whole sessions in which the simulated participant steers the cursor."""

import pytest

from bci_rt.core.errors import InputError
from bci_rt.decoding.model import load_model, save_model
from bci_rt.protocol.load import load_protocol
from bci_rt.reports.session.report import write_session_report
from bci_rt.runtime.model_match import match_decoder
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.replay.stored_state import StoredState
from bci_rt.storage.tables import read_ticks
from tests.support.decoding import CURSOR_CAP, RATE, cursor_model
from tools.rigs.sessions import make_engine, simulated_session

SHORT = {"baseline.seconds": 10, "trials.runs": 1, "trials.cues.3.seconds": 0.5}
PERSON = {"labels": CURSOR_CAP, "rate_hz": RATE, "blinks_per_minute": 0, "clenches_per_minute": 0}


def steer(folder, count, **person):
    save_model(cursor_model(), folder / "m.npz")
    settings, person = {**SHORT, "trials.count": count}, {**PERSON, "seed": 7, **person}
    session = simulated_session(folder / "s", "cursor", settings, person, model=folder / "m.npz")
    return session, [event for event in session.events() if event.name == "decision"]


def test_imagery_steers_to_each_of_the_models_targets(tmp_path):
    session, decisions = steer(tmp_path, 3, skill=1)
    assert sorted(d.fields["decided"] for d in decisions) == ["feet", "left", "right"]
    assert all(d.fields["correct"] for d in decisions)
    ticks = session.ticks()
    for _, trial in ticks[ticks.phase.isin(("left", "right", "feet"))].groupby("trial"):
        assert trial.feedback.iloc[0] == 0.5 and trial.feedback.iloc[-1] > 0.9
        assert trial.feedback.nunique() > 4
    assert set(ticks.command) == {""} and verify(session.path).differences == []
    adapted = load_model(session.path / "adapted-model.npz")
    assert "Adapted to 3 trials" in adapted.notes[-1]
    for before, after in zip(cursor_model().parts, adapted.parts, strict=True):
        assert (before.discriminant.weights != after.discriminant.weights).any()
    assert "taken for feet" in write_session_report(session.path).read_text(encoding="utf-8")

    state = StoredState(session, read_ticks(session.path / "ticks.csv", session.meta.protocol), [])
    state.advance(decisions[0].onset_s + 0.25)
    assert state.screen.args["outcome"] in ("hit", "near") and state.activity.points == 1


@pytest.mark.parametrize(("habit", "count", "refused"), [("jaw", 3, 2), ("gaze", 6, 1)])
def test_a_habit_toward_the_target_is_refused(tmp_path, habit, count, refused):
    # Glances of this size count from the fourth, and until then the decoder is blind to them.
    decisions = steer(tmp_path, count, skill=0, habit=habit)[1]
    sideways = [d.fields for d in decisions if d.fields["period"] != "feet"]
    assert [(d["trusted"], d["correct"]) for d in sideways[-refused:]] == [(0, 0)] * refused


def test_a_cursors_model_moves_no_hand_and_one_with_a_habit_no_cursor():
    with pytest.raises(InputError, match="only steers a cursor"):
        make_engine("hand", {}, CURSOR_CAP, RATE, model=cursor_model())
    failed = cursor_model().validation.model_copy(update={"beats_chance": False})
    tense = cursor_model().model_copy(update={"habit": "tension", "validation": failed})
    with pytest.raises(InputError, match="could steer the cursor"):
        match_decoder(tense, load_protocol("cursor"), override=False)
