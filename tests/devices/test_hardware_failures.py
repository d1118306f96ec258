"""Each failure in the table of docs/safety.md, with the real host, at each point of a movement.

The sketch runs compiled for this computer for the fine sweeps, and on simavr's Uno for the rest.
"""

import pytest

from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.device_rig import edited_driver
from tools.rigs.device_world import World
from tools.rigs.firmware import BACK, FAILURES, FORWARD, HOLD

#: A grasp closes this hand by 60%.
TRAVEL = 2.5
#: These change nothing that the board can see, and the device works on.
HIDDEN = {
    "orthosis": {"stop button shorted", "closed switch shorted", "power stuck on"},
    "exoskeleton": {"stop button shorted", "travel switch shorted", "jammed"}
    | {f"{wire} {how}" for wire in ("walk", "permit") for how in ("cut", "stuck on")},
}


@pytest.fixture(params=["native", "uno"])
def boards(request):
    return request.getfixturevalue({"native": "firmware", "uno": "uno"}[request.param])


def armed(boards, kind="orthosis", **mechanism):
    world = World(load_driver(kind), boards(kind, **({"limit": TRAVEL} | mechanism)))
    world.operator("arm", False)
    world.run(0.49)
    assert world.status == ("armed", "armed")
    return world


def start(world, seconds):
    """Ask on the next tick, which `armed` leaves 10 ms away."""
    world.command = next(iter(world.driver.movements))
    world.run(seconds)


def jammed(boards):
    world = armed(boards)
    start(world, 1)
    world.board.fail("jammed")
    world.run(3.8)
    assert world.status == ("stopped", "device-fault") and world.board.drive == HOLD
    return world


def hold_button(world, seconds):
    world.spell("button", seconds)
    world.run(seconds - 0.05)
    world.judge.gave_up = False
    world.run(0.15)


def arms(world):
    world.operator("arm", False)
    world.run(0.5)
    return world.status == ("armed", "armed")


def break_a_grasp(boards, failure, after_s, stop=None):
    world = armed(boards)
    board = world.board
    start(world, after_s)
    board.fail(failure)
    if stop:
        world.operator(*stop)
    world.run(5.5)
    assert board.drive == HOLD, after_s
    assert board.is_open or world.status == ("stopped", "device-fault"), after_s
    if "switch" in failure or "button" in failure:
        assert board.is_open, after_s
    return world


@pytest.mark.parametrize("failure", FAILURES["orthosis"])
@pytest.mark.parametrize("stop", [None, ("emergency-stop",), ("pause",)])
def test_a_hand_ends_open_or_latched_whenever_a_part_fails(firmware, failure, stop):
    for tenths in range(0, 33, 2 if stop is None else 5):
        world = break_a_grasp(firmware, failure, tenths / 10, stop)
        if stop is None:
            # What one grasp could not show, the next does.
            start(world, 5.5)
            hidden = failure in HIDDEN["orthosis"]
            assert world.status[1] == ("finished" if hidden else "device-fault"), tenths
        assert world.board.rig.stalled_ms <= 5500


@pytest.mark.parametrize("failure", FAILURES["orthosis"])
def test_on_an_uno_a_hand_ends_open_or_latched(uno, failure):
    break_a_grasp(uno, failure, 1)


@pytest.mark.parametrize("failure", FAILURES["exoskeleton"])
@pytest.mark.parametrize("after_s", [0, 0.5])
def test_legs_end_standing_whenever_a_part_fails(boards, failure, after_s):
    world = armed(boards, "exoskeleton")
    start(world, after_s)
    world.board.fail(failure)
    world.run(0.8)
    if failure not in HIDDEN["exoskeleton"]:
        assert world.status == ("stopped", "device-fault") and world.board.drive == HOLD
    world.operator("pause")
    world.run(0.03)
    assert world.board.drive == HOLD


def test_a_cut_open_switch_releases_by_time_and_no_grasp_follows(boards):
    world = armed(boards)
    world.board.fail("open switch cut")
    start(world, 0.6)
    assert world.board.drive == BACK and world.board.rig.position < 0.4
    world.run(3)
    assert world.board.is_open and world.status == ("stopped", "device-fault")
    assert not any(record.get("reason") == "finished" for record in world.log)
    assert not arms(world)


def test_nothing_that_the_host_sends_restarts_a_jammed_motor_or_clears_its_fault(boards):
    world = jammed(boards)
    stalled_ms = world.board.rig.stalled_ms
    assert stalled_ms == pytest.approx(3500, abs=30)
    for event in [("emergency-stop",), ("disarm", "disarmed"), ("arm", False)]:
        world.operator(*event)
        start(world, 0.4)
    world.reboot(0.2)
    assert not arms(world) and world.status == ("stopped", "device-fault")
    assert world.board.rig.stalled_ms == stalled_ms and len(world.sent("MOVE")) == 1


def test_holding_the_button_clears_a_fault_once_the_hand_can_open(boards):
    world = jammed(boards)
    hold_button(world, 3.2)
    assert world.board.drive == BACK
    world.run(3)
    assert world.board.drive == HOLD and not arms(world)
    world.board.mend()
    hold_button(world, 3.2)
    world.run(1.1)
    assert world.board.is_open and world.status[0] == "stopped"
    world.reboot(0.2)
    assert arms(world)


@pytest.mark.parametrize("seconds", [0.1, 2.9, 6.1])
def test_a_short_press_or_a_mended_wire_clears_nothing(firmware, seconds):
    world = jammed(firmware)
    world.board.mend()
    hold_button(world, seconds)
    assert world.board.drive == HOLD and not arms(world)


def test_the_press_that_stopped_the_hand_clears_nothing(firmware):
    world = armed(firmware)
    start(world, 1)
    world.board.fail("jammed")
    hold_button(world, 4)
    assert world.board.drive == HOLD and not arms(world)


def test_the_light_blinks_on_a_fault_and_stays_on_when_letting_go_would_clear(firmware):
    def shown():
        return {world.run(0.1) or world.board.rig.light for _ in range(10)}

    world = jammed(firmware)
    world.spell("button", 10)
    assert [shown() for _ in range(8)][2::2] == [{False, True}, {True}, {False, True}]


def test_a_travel_switch_that_ends_a_walk_is_latched_until_it_is_cleared(boards):
    world = armed(boards, "exoskeleton", limit=0.3)
    start(world, 0.5)
    hold_button(world, 3.2)
    world.board.rig.position = 0
    world.reboot(0.2)
    assert not arms(world) and world.status == ("stopped", "device-fault")
    hold_button(world, 3.2)
    assert arms(world)


def test_a_reset_does_not_lose_a_release_by_time(boards):
    world = armed(boards)
    start(world, 1.4)
    world.board.fail("open switch cut")
    world.run(0.1)
    world.reboot(0.2)
    world.run(3.3)
    assert world.board.is_open and world.board.drive == HOLD and not arms(world)


def test_a_hand_opens_although_its_switch_is_cut_while_the_board_restarts(boards):
    world = armed(boards)
    start(world, 1.4)
    world.reboot(0.2)
    world.board.fail("open switch cut")
    world.run(1.9)
    assert world.board.is_open and world.board.drive == HOLD


def test_a_stalled_motor_that_resets_the_board_is_not_started_for_ever(boards):
    world = armed(boards)
    start(world, 1)
    world.board.fail("jammed")
    for _ in range(5):
        world.reboot(0)
        world.run(0.3)
    assert world.board.rig.stalled_ms <= 300 and not arms(world)


def test_no_grasp_starts_while_a_release_may_be_jammed(firmware):
    world = armed(firmware)
    start(world, 1)
    world.board.fail("jammed")
    world.operator("emergency-stop")
    assert arms(world)
    world.run(1)
    start(world, 0.3)
    assert world.status == ("stopped", "still-moving") and world.board.drive == BACK
    world.run(2)
    assert world.status == ("stopped", "device-fault") and world.board.drive == HOLD


def test_a_motor_that_is_wired_backwards_does_not_close_the_hand(firmware):
    world = armed(firmware, reversed=True)
    world.judge.sees_motion = lambda *_: None
    start(world, 4)
    assert world.board.rig.position < 0.2 and world.status == ("stopped", "device-fault")


def test_a_hand_that_closes_unasked_is_a_fault(firmware):
    world = armed(firmware)
    world.board.rig.position = TRAVEL
    world.run(3)
    assert world.board.is_open and world.status == ("stopped", "device-fault")


@pytest.mark.parametrize(
    "mechanism",
    [{}, {"opening_speed": 0.6}, {"opening_speed": 2.5}, {"limit": 1}, {"has_power_switch": False}],
)
def test_a_sound_hand_gives_no_fault(firmware, mechanism):
    for tenths in range(0, 32, 2):
        world = armed(firmware, **mechanism)
        start(world, 0.01 + tenths / 10)
        world.operator("pause")
        world.operator("resume")
        world.run(4)
        start(world, 5)
        assert world.board.is_open and world.status == ("armed", "finished"), tenths


def test_on_an_uno_a_sound_hand_grasps_and_opens_in_its_time(uno):
    world = armed(uno)
    start(world, 1.5)
    assert world.board.drive == FORWARD
    assert world.board.rig.position == pytest.approx(1.49, abs=0.02)
    world.run(1.7)
    assert world.board.is_open and world.status == ("armed", "finished")
    assert world.board.rig.stalled_ms < 10


def test_a_driver_tells_the_firmware_that_its_hand_opens_quickly(firmware, tmp_path):
    world = armed(firmware, edited_driver("orthosis", tmp_path, opening=0.25), opening_speed=4)
    start(world, 2.1)
    assert world.status == ("armed", "finished") and world.board.rig.stalled_ms < 30


def test_a_grasp_that_skips_its_opening_is_not_called_finished():
    """As firmware from before the release by time does, once its hand-open wire is cut."""

    class Skipping(VirtualDevice):
        skips = True

        def _act(self, words):
            reply = super()._act(words)
            self._ends_at -= 1.5 * (self.skips and words.startswith("MOVE"))
            return reply

    world, seen = armed(lambda kind, **_: Skipping(load_driver(kind))), []
    for world.board.skips in (True, False, True):
        start(world, 5)
        seen.append(world.status)
    assert seen == [("armed", "ended-halfway"), ("armed", "finished"), ("stopped", "ended-halfway")]
