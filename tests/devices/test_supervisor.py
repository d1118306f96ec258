"""The supervisor alone, event by event: the orders, the state and the reason."""

from dataclasses import replace

import pytest

from bci_rt.devices.supervisor import Moment, Rules, Supervisor

RULES = Rules(
    "rig",
    ("grasp", "walk"),
    ("grasp",),
    5.0,
    1.0,
    3.0,
    0.4,
    0.25,
    None,
    True,
    halfway={"grasp": 1.5},
)
HELLO, SAFE = "OK disarmed rig 1", ["STOP", "DISARM"]


class Script:
    """A supervisor that has been taken as far as ``stage``."""

    def __init__(self, stage, rules=RULES, movement="grasp"):
        self.supervisor, self.now = Supervisor(rules), 100.0
        steps = {
            "new": [],
            "connected": [("connect",), ("reply", "HELLO", HELLO), ("tick", "ok", "", None)],
            "arming": [("arm", False)],
            "armed": [("reply", "HELLO", HELLO), ("reply", "ARM", "OK idle")],
            "ordered": [("tick", "ok", movement, 1.0)],
            "moving": [("reply", f"MOVE {movement}", "OK moving")],
        }
        for name, events in steps.items():
            for event in events:
                self(*event)
            if name == stage:
                break

    def __call__(self, *event, after=0.0, loop_age=0.0, data_age=0.0):
        self.now += after
        return self.supervisor.step(Moment(self.now, loop_age, data_age), event)

    def tick(self, command="", status="ok", attention=1.0, after=0.0):
        return self("tick", status, command, attention, after=after)

    def go_on(self, seconds):
        assert [self.tick(after=seconds / 20) for _ in range(20)] == [[]] * 20

    @property
    def status(self):
        return self.supervisor.state, self.supervisor.reason


@pytest.mark.parametrize(
    ("stage", "event", "orders", "status"),
    [
        ("new", ("connect",), ["HELLO"], "disarmed connected"),
        ("new", ("arm", False), [], "disarmed waiting-for-signal"),
        ("new", ("reply", "HELLO", "OK disarmed other 1"), SAFE, "stopped wrong-device"),
        ("connected", ("arm", False), ["HELLO", "ARM"], "disarmed arming"),
        ("connected", ("reply", "PING", "OK idle"), SAFE, "stopped unexpected-state"),
        ("connected", ("reply", "PING", "OK fault"), SAFE, "stopped device-fault"),
        ("connected", ("reply", "STOP", "OK moving"), [], "disarmed connected"),
        ("connected", ("reply", "ARM", "OK idle"), [], "disarmed connected"),
        ("arming", ("arm", False), [], "disarmed arming"),
        ("arming", ("reply", "PING", "OK fault"), [], "disarmed arming"),
        ("arming", ("reply", "PING", "OK idle"), [], "disarmed arming"),
        ("arming", ("reply", "ARM", "OK moving"), SAFE, "stopped unexpected-state"),
        ("arming", ("reply", "ARM", "ERR fault"), SAFE, "stopped device-fault"),
        ("arming", ("reply", "ARM", "ERR idle"), SAFE, "stopped refused"),
        ("armed", ("arm", False), [], "armed armed"),
        ("armed", ("tick", "ok", "jump", 1.0), [], "armed unknown-movement"),
        ("armed", ("tick", "ok", "stop", 1.0), [], "armed armed"),
        ("armed", ("tick", "artifact", "grasp", 1.0), [], "armed untrusted"),
        ("armed", ("tick", True, "grasp", 1.0), ["MOVE grasp"], "moving requested"),
        ("armed", ("pause",), [], "armed armed"),
        ("armed", ("reply", "PING", "OK moving"), SAFE, "stopped unexpected-state"),
        ("armed", ("reply", "PING", "OK disarmed"), SAFE, "stopped device-reset"),
        ("armed", ("nonsense",), SAFE, "stopped exception"),
        ("ordered", ("reply", "MOVE grasp", "ERR moving"), SAFE, "stopped still-moving"),
        ("ordered", ("reply", "MOVE grasp", "OK idle"), SAFE, "stopped unexpected-state"),
        ("ordered", ("reply", "PING", "OK idle"), [], "moving requested"),
        ("moving", ("arm", False), [], "moving requested"),
        ("moving", ("reply", "PING", "OK moving"), [], "moving requested"),
        ("moving", ("tick", "ok", "stop", 1.0), ["STOP"], "armed stop-requested"),
        ("moving", ("tick", "artifact", "", 1.0), ["STOP"], "armed untrusted"),
        ("moving", ("pause",), ["STOP"], "armed paused"),
        ("moving", ("disarm", "closed"), SAFE, "disarmed closed"),
        ("moving", ("emergency-stop",), SAFE, "stopped emergency-stop"),
        ("moving", ("fault", "signal"), SAFE, "stopped signal"),
        ("moving", ("link-lost", "no-reply", "PING"), SAFE, "stopped no-reply"),
        ("moving", ("link-lost", "no-reply", "STOP"), [], "stopped no-reply"),
    ],
)
def test_one_event(stage, event, orders, status):
    script = Script(stage)
    assert (script(*event), " ".join(script.status)) == (orders, status)


@pytest.mark.parametrize("stage", ["arming", "armed", "moving"])
@pytest.mark.parametrize(
    ("age", "limit", "reason"), [("loop_age", 0.35, "loop-late"), ("data_age", 0.4, "stale")]
)
def test_an_outage_latches_just_past_its_limit(stage, age, limit, reason):
    script = Script(stage)
    assert script("clock", **{age: limit}) == []
    assert script("clock", **{age: limit + 0.001}) == SAFE and script.status[1] == reason


def test_a_waiting_request_arms_only_with_a_tick_and_live_signal():
    script = Script("new")
    assert script("arm", False, data_age=9) == script("clock") == script.tick() == []
    assert script("clock", data_age=9) == [] and script("clock") == ["HELLO", "ARM"]


def test_a_stop_keeps_its_cause_until_the_device_reports_a_fault():
    script = Script("moving")
    script("emergency-stop")
    assert script("disarm", "closed") == script("reply", "PING", "OK idle") == SAFE
    for request, words in [("STOP", "OK moving"), ("PING", "OK disarmed")]:
        assert script("reply", request, words) == script("fault", "signal") == []
    assert script.status == ("stopped", "emergency-stop")
    assert script("reply", "PING", "OK fault") == [] and script.status[1] == "device-fault"


def test_heartbeats_need_the_loop_and_a_device_that_is_known_to_be_safe():
    script = Script("moving")

    def beats(loop_age=0.0):
        return script.supervisor.allows_heartbeat(Moment(script.now, loop_age, 0.0))

    assert beats(0.35) and not beats(0.351)
    script("emergency-stop")
    assert not beats()
    script("reply", "DISARM", "OK disarmed")
    assert beats()
    script("link-lost", "no-reply", "PING")
    assert not beats()


def test_a_stop_cancels_arming_and_forgets_what_the_device_said():
    script = Script("connected")
    script("arm", False)
    script("disarm", "disarmed")
    assert not script.supervisor.allows_heartbeat(Moment(script.now, 0.0, 0.0))
    script("reply", "ARM", "OK idle")
    assert script.status == ("disarmed", "disarmed")


@pytest.mark.parametrize("ending", ["finished", "stopped", "armed again"])
def test_the_rest_runs_from_when_the_device_is_still(ending):
    script = Script("moving")
    script.go_on(3)
    if ending == "stopped":
        script.tick("stop")
        assert script.tick("grasp", after=2) == [] and script.status[1] == "resting"
    elif ending == "armed again":
        script("emergency-stop")
        script("arm", False)
    script("reply", "ARM" if ending == "armed again" else "PING", "OK idle")
    assert script.tick("grasp", after=0.99) == [] and script.status == ("armed", "resting")
    assert script.tick("grasp", after=0.02) == ["MOVE grasp"]


def test_a_movement_ends_at_its_longest_time_or_without_ticks_and_must_then_stop():
    long, silent = Script("moving"), Script("moving")
    long.go_on(4.99)
    assert long.tick(after=0.02) == ["STOP"] and long.status == ("armed", "longest")
    assert silent("clock", after=0.64) == [] and silent("clock", after=0.02) == ["STOP"]
    assert silent("clock", after=2.99) == [] and silent("clock", after=0.02) == SAFE
    assert silent.status == ("stopped", "did-not-stop")


def test_a_walk_may_end_only_when_it_is_told_to():
    told, untold = Script("moving", movement="walk"), Script("moving", movement="walk")
    told.tick("stop")
    assert told("reply", "STOP", "OK idle") == [] and told.status == ("armed", "stop-requested")
    assert told("clock", after=9) == [] and untold("reply", "PING", "OK idle") == SAFE


@pytest.mark.parametrize(
    ("seconds", "reason"),
    [(1.4, "finished"), (1.48, "ended-halfway"), (1.7, "ended-halfway"), (1.8, "finished")],
)
def test_only_a_grasp_that_ends_halfway_is_doubted(seconds, reason):
    script = Script("moving")
    script.go_on(seconds)
    assert script("reply", "PING", "OK idle") == [] and script.status == ("armed", reason)


@pytest.mark.parametrize("attention", [None, 0.49])
def test_attention_is_needed_until_the_device_has_started(attention):
    rules = replace(RULES, min_attention=0.5)
    armed, ordered, moving = (Script(stage, rules) for stage in ("armed", "ordered", "moving"))
    assert armed.tick("walk", attention=attention) == [] and armed.status[1] == "no-attention"
    assert armed.tick("walk", attention=0.5) == ["MOVE walk"]
    assert ordered.tick() == [] and ordered.tick(attention=attention) == ["STOP"]
    assert moving.tick(attention=attention) == []


def test_artifacts_are_counted_afresh_for_each_walk():
    rules = replace(RULES, through_artifacts=("walk",), untrusted=0.75, rest=0)
    script = Script("moving", rules, "walk")
    for _ in range(2):
        assert [script.tick(status="artifact") for _ in range(3)] == [[], [], ["STOP"]]
        script("reply", "STOP", "OK idle")
        script.tick("walk")
        script("reply", "MOVE walk", "OK moving")
    script = Script("moving", replace(RULES, through_artifacts=("walk",)), "walk")
    assert script.tick(status="artifact") == ["STOP"]


def test_a_test_movement_is_for_the_next_tick_alone_and_only_while_armed():
    script = Script("arming")
    script("test-move")
    script("reply", "ARM", "OK idle")
    assert script.tick() == []
    script("test-move")
    assert script.tick(status="artifact") == script.tick() == []
    script("test-move")
    script("emergency-stop")
    script("arm", False)
    script("reply", "ARM", "OK idle")
    assert script.tick() == []
    script("test-move")
    assert script.tick() == ["MOVE grasp"] and script.status == ("moving", "test-move")


def test_a_pause_lets_only_a_test_that_was_asked_for_in_it_move():
    script = Script("armed")
    script("test-in-pause")
    script("pause")
    assert script.tick() == [] and script.status == ("armed", "paused")
    script("test-move")
    assert script.tick() == []
    script("test-in-pause")
    assert script.tick("grasp") == []
    script("test-in-pause")
    assert script.tick() == ["MOVE grasp"]


def test_a_model_at_chance_needs_the_override():
    script = Script("connected", replace(RULES, model_beats_chance=False))
    assert script("arm", False) == [] and script.status == ("disarmed", "model-at-chance")
    script("arm", True)
    script("reply", "ARM", "OK idle")
    assert script.status == ("armed", "armed-override")


def test_a_grasp_may_start_again_after_a_pause():
    script = Script("armed")
    script("pause")
    assert script.tick("grasp") == script("resume") == [] and script.tick("grasp") == ["MOVE grasp"]


def test_arming_without_signal_is_refused_and_not_kept_for_later():
    script = Script("connected")
    assert script("arm", False, data_age=9) == [] and script.status == ("disarmed", "no-signal")
    assert script.tick() == script("clock") == []


def test_the_hello_before_arming_must_be_the_drivers_device():
    script = Script("arming")
    assert script("reply", "HELLO", "OK idle") == SAFE and script.status[1] == "wrong-device"


def test_a_grasp_that_ends_by_itself_outlasts_any_run_of_artifacts():
    script = Script("moving", replace(RULES, through_artifacts=("grasp",)))
    assert [script.tick(status="artifact", after=0.25) for _ in range(8)] == [[]] * 8
    assert script.tick(status="electrode") == ["STOP"]


def test_a_grasp_that_ends_halfway_after_a_whole_one_latches():
    script = Script("moving", replace(RULES, rest=0))
    script.go_on(3)
    script("reply", "PING", "OK idle")
    script.tick("grasp")
    script("reply", "MOVE grasp", "OK moving")
    script.go_on(1.5)
    assert script("reply", "PING", "OK idle") == SAFE
    assert script.status == ("stopped", "ended-halfway")
