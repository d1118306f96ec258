"""Each rule of the supervisor and the link, on a simulated clock, with exact times."""

import pytest

from bci_rt.devices.driver import load_driver
from bci_rt.devices.frames import encode
from bci_rt.devices.host import Host, rules_for
from bci_rt.devices.virtual import Faults, VirtualDevice
from tools.rigs.device_rig import edited_driver
from tools.rigs.device_world import SIGNAL_FAULTS, World
from tools.rigs.firmware import is_advancing


def connected(kind="exoskeleton", board=None, **options):
    driver = load_driver(kind)
    return World(driver, board or VirtualDevice(driver), **options)


def armed(*arguments, **options):
    world = connected(*arguments, **options)
    world.operator("arm", False)
    world.run(1)
    assert world.status == ("armed", "armed")
    return world


def ask(world, seconds=0.3):
    world.command = next(iter(world.driver.movements))
    world.run(seconds)


def moving(*arguments, **options):
    world = armed(*arguments, **options)
    ask(world)
    assert world.status == ("moving", "requested") and is_advancing(world.board)
    return world


def assert_latched(world, reason):
    """It ends safe, ignores requests for good, and works again once the operator arms it."""
    world.run(5)
    ask(world, 3)
    assert world.status == ("stopped", reason) and not is_advancing(world.board)
    world.operator("arm", False)
    world.run(3)
    ask(world)
    assert is_advancing(world.board)


def test_nothing_moves_or_arms_without_the_operator():
    world = connected()
    ask(world, 2)
    assert world.status == ("disarmed", "connected")
    assert not world.sent("ARM") and not world.sent("MOVE")
    assert 19 <= len(world.sent("PING")) <= 20


def test_arming_at_the_start_waits_for_the_signal_but_not_for_trust():
    world = connected()
    world.spell("no-eeg", 3)
    world.spell("untrusted", 10)
    world.operator("arm", False)
    world.run(2.9)
    assert world.status == ("disarmed", "waiting-for-signal")
    world.run(0.2)
    assert world.status == ("armed", "armed")


def test_a_fault_cancels_a_waiting_request_to_arm():
    world = connected()
    world.operator("arm", False)
    world.operator("fault", "stream-lost")
    assert_latched(world, "stream-lost")


def test_arming_without_signal_later_on_is_refused_and_not_kept():
    world = armed()
    world.spell("no-eeg", 2)
    world.run(1)
    world.operator("arm", False)
    assert_latched(world, "no-signal")


def test_a_model_at_chance_arms_only_with_a_recorded_override():
    world = connected()
    options = {"stale_after": 0.4, "tick_s": 0.25, "min_attention": 0.5}
    world.host = Host(world.driver, rules_for(world.driver, model_beats_chance=False, **options))
    world.operator("arm", False)
    world.run(1)
    assert world.status == ("disarmed", "model-at-chance") and not world.sent("ARM")
    world.operator("arm", True)
    world.run(1)
    assert world.status == ("armed", "armed-override")
    assert any(record.get("event") == ["arm", True] for record in world.log)


@pytest.mark.parametrize(
    "event",
    [("emergency-stop",)]
    + [
        ("fault", r)
        for r in ("stream-lost", "operator-lost", "recording-failed", "signal", "exception")
    ],
)
def test_an_emergency_stop_or_a_fault_stops_at_once_and_latches(event):
    world = moving()
    world.operator(*event)
    assert world.sent("STOP") == [world.now]
    assert_latched(world, event[-1])


def test_a_repeated_fault_keeps_the_first_cause_and_sends_nothing():
    world = moving()
    for reason in ("stream-lost", "stream-lost", "signal"):
        world.operator("fault", reason)
        world.run(0.1)
    assert world.status == ("stopped", "stream-lost") and len(world.sent("STOP")) == 1


def test_stale_eeg_stops_at_stale_after_and_latches():
    world = moving()
    last_sample = world.now
    world.spell("no-eeg", 1)
    assert_latched(world, "stale")
    assert world.sent("STOP")[0] - last_sample == pytest.approx(0.41)


def test_a_hung_loop_stops_the_device_and_its_heartbeats():
    world = moving()
    last_turn = world.now
    world.spell("hung", 2)
    assert_latched(world, "loop-late")
    assert world.sent("STOP")[0] - last_turn == pytest.approx(0.36)
    assert not [at for at in world.sent("PING") if 0.351 < at - last_turn < 1.99]


def test_a_frozen_host_leaves_the_stop_to_the_watchdog_and_wakes_up_latched(any_board):
    world = moving(board=any_board("exoskeleton"))
    world.spell("frozen", 2)
    world.run(0.51)
    assert not is_advancing(world.board)
    assert_latched(world, "loop-late")


def test_untrusted_eeg_stops_a_movement_without_latching():
    world = moving()
    world.spell("untrusted", 0.3)
    world.run(0.26)
    assert world.status == ("armed", "untrusted") and not is_advancing(world.board)
    world.run(2)
    ask(world)
    assert is_advancing(world.board)


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
@pytest.mark.parametrize("status", [*SIGNAL_FAULTS, False])
def test_untrusted_eeg_stops_at_once_unless_it_is_an_artifact(kind, status):
    world = moving(kind)
    world.host.handle(world.now, ("tick", status, "", 1.0))
    world.run(0.02)
    assert world.status == ("armed", "untrusted") and not is_advancing(world.board)


def test_a_grasp_finishes_through_artifacts_and_the_next_waits_for_trust(any_board):
    world = moving("orthosis", any_board("orthosis"))
    world.spell("artifact", 10)
    world.run(5)
    assert world.status == ("armed", "finished") and not world.sent("STOP")
    ask(world)
    assert world.status == ("armed", "untrusted") and len(world.sent("MOVE")) == 1


@pytest.mark.parametrize(
    ("cause", "status"),
    [
        (lambda world: world.operator("pause"), ("armed", "paused")),
        (lambda world: world.operator("emergency-stop"), ("stopped", "emergency-stop")),
        (lambda world: world.spell("no-eeg", 1), ("stopped", "stale")),
        (lambda world: world.spell("untrusted", 1), ("armed", "untrusted")),
        (lambda world: setattr(world, "command", "stop"), ("armed", "stop-requested")),
    ],
)
def test_artifacts_shield_a_grasp_from_no_other_stop(cause, status):
    world = moving("orthosis")
    world.spell("artifact", 10)
    world.run(0.5)
    cause(world)
    world.run(0.42)
    assert world.status == status and not is_advancing(world.board)


def test_a_walk_outlasts_single_artifacts_and_ends_after_the_protocols_time():
    world = moving()
    for _ in range(3):
        world.spell("artifact", 0.25)
        world.run(0.5)
    assert world.status == ("moving", "requested")
    world.spell("artifact", 0.5)
    world.run(0.5)
    assert world.status == ("armed", "untrusted") and not is_advancing(world.board)


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_artifacts_end_a_movement_whose_driver_does_not_allow_them(kind, tmp_path):
    path = edited_driver(kind, tmp_path, format_version=1) / "driver.toml"
    text = path.read_text(encoding="utf-8").replace("through_artifacts", "#")
    path.write_text(text, encoding="utf-8")
    world = moving(path)
    world.spell("artifact", 0.25)
    world.run(0.25)
    assert world.status == ("armed", "untrusted") and not is_advancing(world.board)


def test_artifacts_cancel_a_move_that_is_still_being_repeated():
    world = armed("orthosis", sound_cable=False)
    world.run(0.24)
    world.spell("deaf", 0.3)
    ask(world, 0.1)
    world.spell("artifact", 1)
    world.run(1)
    assert world.sent("MOVE") and world.board.movements == []


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_a_loop_that_turns_without_ticks_stops_a_movement(kind):
    world = moving(kind)
    world._tick = lambda: None
    world.run(0.7)
    assert world.status == ("armed", "untrusted") and not is_advancing(world.board)


@pytest.mark.parametrize(
    ("spell", "reason"),
    [("untrusted", "untrusted"), ("artifact", "untrusted"), ("inattentive", "no-attention")],
)
def test_a_start_needs_trust_and_attention(spell, reason):
    world = armed()
    world.spell(spell, 1)
    ask(world, 2)
    assert world.status == ("armed", reason) and not world.sent("MOVE")


def test_a_pause_stops_and_refuses_until_resumed():
    world = moving()
    world.operator("pause")
    world.run(3)
    ask(world)
    assert world.status == ("armed", "paused") and not is_advancing(world.board)
    world.operator("resume")
    ask(world)
    assert is_advancing(world.board)


def test_the_longest_movement_and_the_rest_are_enforced():
    world = moving()
    world.run(60)
    assert world.status == ("armed", "longest")
    assert world.sent("STOP")[0] - world.sent("MOVE")[0] == pytest.approx(60)
    ask(world)
    assert world.status == ("armed", "resting")
    world.run(2)
    ask(world)
    assert len(world.sent("MOVE")) == 2


def test_a_grasp_ends_by_itself_and_healthy_heartbeats_stay_out_of_the_log(any_board):
    world = moving("orthosis", any_board("orthosis"))
    world.run(3)
    assert world.status == ("armed", "finished") and not world.sent("STOP")
    records = len(world.log)
    world.run(30)
    assert len(world.log) == records and len(world.sent("PING")) > 256


@pytest.mark.parametrize(
    ("kind", "status"),
    [("orthosis", ("moving", "test-move")), ("exoskeleton", ("armed", "no-test-move"))],
)
def test_only_a_movement_that_ends_by_itself_can_be_a_test(kind, status):
    world = armed(kind)
    world.operator("test-move")
    world.run(0.3)
    assert world.status == status


@pytest.mark.parametrize(
    ("events", "status"),
    [
        (("pause", "test-in-pause"), ("moving", "test-move")),
        (("pause", "test-in-pause", "pause"), ("armed", "paused")),
        (("test-move", "pause"), ("armed", "paused")),
    ],
)
def test_only_a_test_asked_for_during_a_pause_moves_in_it(events, status):
    world = armed("orthosis")
    for name in events:
        world.host.handle(world.now, (name,))
    world.host.handle(world.now, ("tick", "ok", "", None))
    assert world.status == status


def test_a_lost_reply_repeats_the_frame_but_not_the_movement(any_board):
    world = armed("orthosis", any_board("orthosis"))
    world.run(0.24)
    world.spell("mute", 0.2)
    ask(world, 5)
    assert len(world.sent("MOVE")) > 1 and world.judge.movements == 1
    assert world.status == ("armed", "finished")


def test_stop_overtakes_a_move_that_is_still_being_repeated():
    world = armed(sound_cable=False)
    world.run(0.24)
    world.spell("deaf", 0.15)
    ask(world, 0.1)
    world.operator("emergency-stop")
    world.run(1)
    assert world.sent("MOVE") and world.board.movements == []


@pytest.mark.parametrize("spell", ["mute", "deaf"])
def test_a_silent_device_latches_and_is_then_left_to_its_watchdog(spell, any_board):
    world = moving(board=any_board("exoskeleton"), sound_cable=False)
    began = world.now
    world.spell(spell, 3)
    world.run(0.52)
    assert not is_advancing(world.board) and world.status == ("stopped", "no-reply")
    world.run(4)
    assert len(world.sent("STOP")) == 5 and world.frames[-1][0] < began + 1
    assert_latched(world, "no-reply")


def test_a_cable_that_loses_some_frames_does_not_stop_a_session():
    world = moving()
    world.board.faults = Faults(lost_requests=0.05, lost_replies=0.05, corrupt_replies=0.05)
    world.run(50)
    assert world.status == ("moving", "requested")


@pytest.mark.parametrize(("deaf_s", "reason"), [(0.0, "device-reset"), (2.0, "no-reply")])
def test_a_reboot_latches(deaf_s, reason, any_board):
    world = moving(board=any_board("exoskeleton"))
    world.board.reboot(deaf_s)
    assert_latched(world, reason)


def test_the_devices_stop_button_latches(any_board):
    world = moving(board=any_board("exoskeleton"))
    world.spell("button", 0.05)
    assert_latched(world, "device-fault")


def test_a_device_that_moves_unasked_is_stopped():
    world = armed()
    world.board.state = "moving"
    world.judge.ordered = True
    world.run(0.12)
    assert not is_advancing(world.board)
    assert_latched(world, "unexpected-state")


def test_a_walk_that_ends_unasked_latches():
    world = moving()
    world.board.state = "idle"
    assert_latched(world, "unexpected-state")


def test_a_device_that_ignores_stop_is_disarmed():
    world = moving()
    world.board.faults.ignores_stop = True
    world.judge.must_stop = lambda *_: None
    world.command = "stop"
    world.run(3.3)
    assert world.status == ("stopped", "did-not-stop") and world.board.state == "disarmed"


def test_echoes_and_replies_to_other_frames_acknowledge_nothing():
    class Parrot(VirtualDevice):
        def exchange(self, now, data):
            return data + encode(99, "OK disarmed exoskeleton 1")

    world = connected(board=Parrot(load_driver("exoskeleton")))
    world.run(6)
    assert world.status == ("stopped", "no-reply")
    assert world.sent("HELLO")[-1] - world.sent("HELLO")[0] == pytest.approx(5, abs=0.2)
