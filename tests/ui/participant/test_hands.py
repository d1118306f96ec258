"""The drawn hands, and what a patient with aphasia or neglect sees and hears."""

from dataclasses import replace

import numpy as np
import pytest

from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.screen import Screen
from bci_rt.protocol.timeline import expand
from bci_rt.ui.participant import stage as stage_module
from bci_rt.ui.participant.stage import Stage
from bci_rt.ui.participant.voice import Voice
from bci_rt.ui.sound import multimedia_loads
from tests.support.snapshots import SCREENS, painted, pixels, snapshot_of
from tools.rigs.waiting import wait_until


class Clock:
    now = 100.0

    def perf_counter(self):
        return self.now


@pytest.fixture
def clock(qt, monkeypatch):
    monkeypatch.setattr(stage_module, "time", clock := Clock())
    monkeypatch.setattr(stage_module, "SILENCE_S", 1000)
    return clock


def frames(clock, screen, moments, **changes):
    stage, began = Stage("en"), clock.now
    stage.update(snapshot_of(screen, **changes))
    pictures = []
    for seconds in moments:
        while clock.now < began + seconds:
            clock.now = min(clock.now + 0.05, began + seconds)
            stage.advance()
        pictures.append(pixels(painted(stage)))
    return pictures


def skin(picture):
    """Where lit skin is, below the caption."""
    red, green, blue = picture.transpose(2, 0, 1)
    found = (red > 150) & (green < 0.85 * red) & (blue > 0.45 * red) & (blue < green)
    found[:90] = False
    return found


@pytest.mark.parametrize("side", ["left", "right"])
def test_only_the_meant_hand_is_lit_and_its_thumb_points_inward(clock, side):
    (picture,) = frames(clock, Screen("hand", {"side": side}), [0])
    picture = picture if side == "right" else picture[:, ::-1]
    rows, columns = np.nonzero(skin(picture))
    assert columns.min() > 320 and picture[90:, :320].max() > 40
    # The thumb is the digit that ends nearest the wrist.
    assert rows[columns.argmin()] > rows.min() + 40


@pytest.mark.parametrize(
    ("outcome", "device", "closes"),
    [
        *(("hit", device, True) for device in (None, "armed", "moving", "stopped")),
        ("", "moving", True),
        ("miss", None, False),
        ("untrusted", "armed", False),
    ],
)
def test_the_hand_closes_at_once_on_a_hit_and_opens_again(clock, outcome, device, closes):
    screen = Screen("hand", {"side": "left", "outcome": outcome})
    shown = frames(clock, screen, [0.001, 0.035, 1.0, 2.99], device_state=device)
    first, soon, closed, last = (np.nonzero(skin(picture))[0].min() for picture in shown)
    assert (closed > first + 30) == closes and abs(last - first) < 2 and soon < first + 8
    assert np.array_equal(shown[0], shown[1]) != closes


@pytest.mark.parametrize("attends", ["", "left", "right"])
@pytest.mark.parametrize("name", ["hand", "hand-calibration"])
def test_every_class_is_judged_before_the_same_pixels_and_in_silence(clock, name, attends):
    settings = {"trials.side": "left", "trials.runs": 1, "trials.count": 4}
    stage, judged, spoken = Stage("es"), {}, set()
    for number, step in enumerate(expand(load_protocol(name, settings), 1, watched=True)):
        about = {"phase": step.phase, "step": number, "attends": attends}
        stage.update(snapshot_of(step.screen, habit="gaze" if number % 2 else "", **about))
        for _ in range(2):
            stage.advance()
            picture = painted(stage, 320, 180)
            if step.phase in ("baseline", "rest", "imagery", "catch"):
                assert stage.words == ""
            if step.phase in ("rest", "imagery", "catch"):
                judged.setdefault(step.phase, []).append(pixels(picture))
            spoken.add(stage.words)
            clock.now += 0.7
    assert len(judged) == 3 and {"Mano izquierda.", "Descanse."} < spoken
    cross = judged["rest"][0]
    assert all(np.array_equal(cross, other) for some in judged.values() for other in some)
    middle = np.nonzero(cross.any(axis=2))[1].mean() / 320
    assert middle == pytest.approx({"": 0.5, "left": 0.3, "right": 0.7}[attends], abs=0.01)


def test_every_screen_moves_whole_to_the_attended_side(clock):
    for screen in SCREENS:
        stage = Stage("en")
        stage.update(snapshot := snapshot_of(screen, attends="right"))
        moved = pixels(painted(stage))
        stage.update(replace(snapshot, attends=""))
        assert not moved[:, :256].any(), screen.kind
        assert np.abs(moved[:, 256:] - pixels(painted(stage, 384, 360))).mean() < 0.5, screen.kind


def test_tasks_are_demonstrated_but_a_counted_cue_is_still(clock):
    def moves(screen):
        # The caption and the scene's meter are left out.
        first, *later = (p[90:320] for p in frames(clock, screen, [0.01, 1.0, 4.0]))
        return any((np.abs(first - other) > 60).any(axis=2).sum() > 500 for other in later)

    steps = expand(load_protocol("hand", {"trials.side": "right"}), 1, watched=True)
    assert [moves(step.screen) for step in steps[:4]] == [True, False, True, True]
    cues = [step for step in steps if step.screen.kind == "task" and not step.screen.args["catch"]]
    assert cues[0].phase == "practice" and moves(cues[0].screen) and not moves(cues[1].screen)

    protocol = load_protocol("theta", {"feedback.scene": "mixed"})
    *shown, rest = expand(protocol, 1, watched=True)[:4]
    assert [step.screen.args["scene"] for step in shown] == ["rise", "steady", "race"]
    assert all(moves(step.screen) for step in shown) and rest == expand(protocol, 1)[0]


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_notice_covers_no_instruction(clock, language):
    steps = expand(load_protocol("hand", {"trials.side": "left"}), 1, watched=True)
    for step in steps[:20]:
        stage = Stage(language)
        stage.update(snapshot_of(step.screen, phase=step.phase, signal="lost", step_left_s=None))
        bare = pixels(painted(stage))
        stage.advance()
        covered = (pixels(painted(stage)) != bare).any(axis=2)
        assert covered.any() and bare[covered].max() < 200, step.screen


def test_speech_can_be_turned_off_and_never_goes_with_a_measured_phase(clock):
    def words(**changes):
        stage = Stage("en")
        stage.update(snapshot_of(Screen("message", text={"en": "Think"}), **changes))
        painted(stage, 64, 36)
        return stage.words

    assert words(phase="instructions") == "Think."
    assert words(phase="instructions", speech=False) == words(phase="imagery") == ""


def test_the_voice_speaks_and_is_cut_short_or_else_stays_silent(capfd):
    absent = Voice("en", "no-such-engine")
    absent.say("Left hand.")
    absent.close()
    assert not absent.speaking
    if not multimedia_loads():
        pytest.skip("Qt's text-to-speech needs its multimedia library.")
    assert capfd.readouterr().err == ""
    # Qt's own engine for tests takes a tenth of a second over each word.
    voice = Voice("en", "mock")
    voice.say("word " * 2000)
    wait_until(lambda: voice.speaking, 20)
    voice.say("")
    wait_until(lambda: not voice.speaking, 20)
    voice.close()
