import itertools
import re
from typing import get_args

import numpy as np
import pytest

from bci_rt.protocol.load import load_protocol, shipped_protocols
from bci_rt.protocol.screen import Screen, glide_s
from bci_rt.protocol.stages import CueScreen
from bci_rt.protocol.timeline import expand
from bci_rt.ui.participant import stage as stage_module
from bci_rt.ui.participant.scenes.motion import Motion
from bci_rt.ui.participant.stage import PAINTERS, Stage
from tests.support.snapshots import SCREENS, SEEN_SCENES, painted, pixels, snapshot_of

FRAME_S = 1 / 60


@pytest.fixture(autouse=True)
def patient(qt, monkeypatch):
    """A busy machine must not look like a silent loop."""
    monkeypatch.setattr(stage_module, "SILENCE_S", 1000)


def settled(screen, feedback=0.0, language="en", **changes):
    stage = Stage(language)
    stage.update(snapshot_of(screen, feedback, **changes))
    stage.advance()
    stage.motion = Motion(points=stage.motion.points)
    for _ in range(180):
        stage.motion.advance(FRAME_S, stage.feedback, 0.25)
    return stage


def picture(*arguments, **changes):
    return pixels(painted(settled(*arguments, **changes)))


def scene(name):
    return Screen("feedback", {"scene": name, "sound": False})


def centre_of(image, colour):
    rows, columns = np.nonzero(np.abs(image - colour).sum(axis=2) < 20)
    return columns.mean(), rows.mean()


def test_every_kind_of_screen_that_a_protocol_can_ask_for_is_drawn():
    kinds = {"paused", "done", "demonstration", "walk-warning", "walking", *get_args(CueScreen)}
    for name in shipped_protocols():
        kinds |= {step.screen.kind for step in expand(load_protocol(name), 0, ["a.png"])}
    assert (
        kinds
        == {*PAINTERS, "feedback", "demonstration", "picture"}
        == {s.kind for s in SCREENS} | {"picture"}
    )


def test_no_two_screens_look_alike_and_those_with_words_follow_the_language():
    english = [picture(screen) for screen in SCREENS]
    assert not any(np.array_equal(a, b) for a, b in itertools.combinations(english, 2))
    wordless = re.compile(r"cross|black|grey|blue|arrow|grid|digit|corsi")
    for screen, image in zip(SCREENS, english, strict=True):
        same = np.array_equal(image, picture(screen, language="es"))
        assert same == bool(wordless.fullmatch(screen.kind)), screen.kind


@pytest.mark.parametrize("position", range(9))
def test_the_square_is_in_its_cell_counted_row_by_row(position):
    x, y = centre_of(picture(Screen("grid", {"position": position})), (0x56, 0xB4, 0xE9))
    assert (round((y - 180) / 88) + 1, round((x - 320) / 88) + 1) == divmod(position, 3)


@pytest.mark.parametrize(("side", "way"), [("left", -1), ("right", 1)])
def test_the_arrow_points_to_its_side(side, way):
    heights = (picture(Screen("arrow", {"side": side}))[..., 0] > 128).sum(axis=0)
    assert np.sign(heights.argmax() - 320) == way


def test_a_cues_text_does_not_change_the_brightness_behind_the_cross():
    cue = Screen("message", text={"en": "Imagine squeezing a ball."})
    text, cross = (picture(screen, phase="imagery", trial=1) for screen in (cue, Screen("cross")))
    assert (text[5, 5] == cross[5, 5]).all()


def test_the_balloon_rises_and_the_car_leads_with_the_feedback():
    levels = (0.1, 0.4, 0.6, 0.9)
    heights = [centre_of(picture(scene("rise"), f), (0xD5, 0x5E, 0x00))[1] for f in levels]
    places = [centre_of(picture(scene("race"), f), (0xF2, 0x8C, 0x00))[0] for f in levels]
    assert (np.diff(heights) < -10).all() and (np.diff(places) > 5).all()


def test_the_sea_calms_with_the_feedback():
    def swell(feedback):
        nearest = (picture(scene("steady"), feedback)[240:, :190] == (0x0E, 0x2C, 0x4E)).all(axis=2)
        return np.ptp(nearest.argmax(axis=0))

    assert swell(0.05) > swell(0.5) > swell(0.95)


@pytest.mark.parametrize("name", SEEN_SCENES)
def test_a_reward_shows_without_colour(name):
    def brightness(feedback):
        return picture(scene(name), feedback)[:320] @ (0.2126, 0.7152, 0.0722)

    assert (brightness(0.501) - brightness(0.499) > 25).sum() > 300


def test_a_step_in_the_feedback_becomes_a_glide():
    motion, levels = Motion(), [0.0]
    for _ in range(60):
        motion.advance(FRAME_S, 1.0, 0.25)
        levels.append(motion.level)
    assert np.diff(levels).min() > 0 and np.diff(levels).max() < 0.07
    assert levels[round(0.17 / FRAME_S)] > 0.5 and levels[-1] > 0.99


@pytest.mark.parametrize("tick_s", [1 / 64, 0.032, 0.05, 0.25])
def test_a_scene_is_as_late_as_a_session_says(tick_s):
    """The phase of a slow sine, taken at each tick and shown at each frame, gives the delay."""
    turn, frames = 2 * np.pi * 0.25, np.arange(6000) * 0.0167
    motion, levels = Motion(), []
    for now in frames:
        motion.advance(0.0167, 0.5 + 0.4 * np.sin(turn * (now // tick_s * tick_s)), tick_s)
        levels.append(motion.level)
    waves = np.column_stack([np.sin(turn * frames), np.cos(turn * frames), np.ones(len(frames))])
    sine, cosine, _ = np.linalg.lstsq(waves[200:], levels[200:], rcond=None)[0]
    # Each frame then stays on the screen until the next.
    delay_s = np.arctan2(-cosine, sine) / turn + 0.0167 / 2
    assert delay_s == pytest.approx(tick_s / 2 + glide_s(tick_s), abs=0.003)
    assert tick_s > 0.05 or glide_s(tick_s) <= 0.025


def test_doubt_never_gains_anything():
    motion = Motion()
    for _ in range(10):
        motion.advance(FRAME_S, 1.0, 0.25)
    for _ in range(30):
        level, lead = motion.level, max(motion.lead, 0)
        motion.advance(FRAME_S, None, 0.25)
        assert motion.level <= level and motion.lead <= lead
    assert motion.reward < 0.01


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"status": "artifact", "reason": "blink Fz"}, "Keep your eyes still"),
        ({"status": "artifact", "reason": "muscle F3"}, "Relax your jaw and forehead"),
        ({"status": "flat", "reason": "flat Fz"}, "Waiting for the signal…"),
        ({"signal": "lost"}, "Waiting for the signal…"),
    ],
)
def test_doubt_is_explained_and_not_rewarded(changes, notice):
    stage = settled(scene("rise"), 0.9, **changes)
    assert (stage.notice, stage.feedback, stage.motion.reward) == (notice, None, 0)


def test_a_silent_loop_is_not_rewarded(monkeypatch):
    stage = settled(scene("rise"), 0.9)
    assert stage.feedback == 0.9
    monkeypatch.setattr(stage_module, "SILENCE_S", 0)
    assert stage.feedback is None


def test_imagery_cues_stay_bare_unless_the_protocol_gives_live_feedback():
    black = Screen("black")
    assert not picture(black, phase="imagery", status="artifact", reason="blink Fz").any()
    assert picture(black, 0.8, phase="imagery").any()


def test_a_habit_is_pointed_out_only_while_the_eeg_is_not_judged():
    hand, cross = Screen("hand", {"side": "left", "outcome": "untrusted"}), Screen("cross")
    images = [picture(hand, phase="move", habit=habit) for habit in ("", "tension", "gaze")]
    assert not any(np.array_equal(a, b) for a, b in itertools.combinations(images, 2))
    assert "mirada" in settled(Screen("blue"), language="es", phase="interval", habit="gaze").notice
    for phase in ("rest", "imagery", "catch"):
        assert settled(cross, phase=phase, habit="tension").notice == ""
