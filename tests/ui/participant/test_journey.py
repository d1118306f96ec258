"""The balloon's journey."""

import itertools

import numpy as np

from bci_rt.engine.activities.tally import Tally
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.setup import Handover
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.screen import Screen
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.ui.participant.scenes.motion import Motion
from bci_rt.ui.participant.scenes.places import PLACES, POINTS_TO_A_PLACE
from bci_rt.ui.participant.stage import Stage
from tests.support.snapshots import painted, pixels, snapshot_of
from tools.rigs.sessions import SHORT

BALLOON = Screen("feedback", {"scene": "rise", "sound": False})


def view(tally, screen=BALLOON, **changes):
    stage = Stage("en")
    stage.update(snapshot_of(screen, standing=tally.standing, journey=True, **changes))
    return pixels(painted(stage))


def after(points):
    return Tally(100, Handover(points=points))


def test_the_next_session_starts_where_the_rewards_of_the_last_one_led(qt):
    tally = after(0)
    start = view(tally)
    for rewarded in [False] * 400:
        tally.count(0.25, rewarded=rewarded)
    assert np.array_equal(view(tally), start)
    for rewarded in [True, False] * 800:
        tally.count(0.25, rewarded=rewarded)
    # The block's own points are in the left corner.
    there, next_day = view(tally)[:, 120:], view(after(tally.points))[:, 120:]
    assert np.array_equal(there, next_day) and np.abs(there - start[:, 120:]).mean() > 10


def test_in_the_yoked_arm_the_journey_follows_what_was_shown_and_goes_on(tmp_path):
    def totals(name, yoked):
        request = SessionRequest(
            protocol=load_protocol("theta", SHORT | {"gate.enabled": False}),
            out=tmp_path / name,
            simulator={},
            realtime=False,
            tags={"participant": "P01"},
            concealed=Concealed(yoked=yoked),
        )
        seen = []
        run_session(request, Inbox(), seen.append)
        return [each.standing.total for each in seen if isinstance(each, Snapshot)]

    # Twelve seconds of blocks, with every second tick rewarded, and then with none.
    first, second = totals("a", (0.9, 0.1)), totals("b", (0.1,))
    assert (first[0], first[-1], set(second)) == (0, 6, {6})


def test_each_place_looks_different_and_so_does_the_second_round(qt):
    lands = [
        view(after(n * POINTS_TO_A_PLACE + 5))[230:320, 240:400] for n in range(len(PLACES) + 1)
    ]
    assert all(np.abs(a - b).mean() > 5 for a, b in itertools.combinations(lands, 2))


def test_a_break_shows_the_places_reached(qt):
    def lit(points):
        tally = after(points)
        tally.end_block()
        row = view(tally, Screen("break", {"block": 1, "blocks": 2}))[270:302, :470]
        return (np.abs(row - (0x5F, 0x8F, 0xBD)).sum(axis=2) < 10).sum()

    assert 0 < lit(0) == lit(110) < lit(130) < lit(700)


def test_the_scene_catches_up_with_the_points_without_going_back():
    motion, path = Motion(points=50.0), []
    for frame in range(400):
        motion.count(1 / 60, 50 + min(frame // 15 * 0.25, 3))
        path.append(motion.points)
    assert np.diff(path).min() > -1e-9 and np.diff(path).max() < 1.2 / 60
    assert abs(path[-1] - 53) < 1e-3
