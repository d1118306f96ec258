"""The supervisor alone, under any events at all, with a device that may say anything."""

import copy

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from bci_rt.devices.reasons import REASONS
from bci_rt.devices.supervisor import Moment, Rules, Supervisor

MOVEMENTS = ("walk", "grasp")
RULES = Rules("rig", MOVEMENTS, ("grasp",), 5.0, 1.0, 3.0, 0.4, 0.25, 0.5, True, MOVEMENTS, 0.5)
REPLIES = {"HELLO": "OK disarmed rig 1", "ARM": "OK idle", "DISARM": "OK disarmed"}
REPORTS = ["OK idle", "OK moving", "OK disarmed", "OK fault", "ERR busy", "OK", "OK ?"]
STOPS = [
    ("emergency-stop",),
    ("disarm", "disarmed"),
    ("fault", "recording-failed"),
    ("link-lost", "no-reply", "PING"),
    ("link-lost", "port-lost", ""),
]


class AnyEvents(RuleBasedStateMachine):
    moves = 0

    def __init__(self):
        super().__init__()
        self.supervisor = Supervisor(RULES)
        self.at = Moment(0.0, 0.0, 0.0)
        self.unanswered = []
        # The test's own account of what has happened.
        self.asked_to_arm = self.armed = self.paused = self.ticked = self.testing = False
        self.moving_since = None
        self.status = self.order = ""

    def send(self, *event):
        if self.ticked and (self.at.data_age > 0.4 or self.at.loop_age > 0.35):
            self.armed = False
        orders = self.supervisor.step(self.at, event)
        self.unanswered = orders if "STOP" in orders else self.unanswered + orders
        if "ARM" in orders:
            assert self.asked_to_arm
            self.asked_to_arm = False
        if "STOP" in orders:
            self.moving_since = None
        if any(order.startswith("MOVE") for order in orders):
            name, status, command, attention = event
            assert name == "tick" and self.armed and status == "ok"
            assert not self.paused or (self.testing and not command)
            assert attention is not None and attention >= 0.5
            assert self.moving_since is None
            self.moving_since, self.order = self.at.now, orders[-1]
            AnyEvents.moves += 1

    @initialize(stage=st.sampled_from(["moving", "armed", "waiting", "new"]))
    def begin(self, stage):
        if stage == "waiting":
            self.operator_arms(False)
        if stage in ("armed", "moving"):
            self.all_goes_well()
        if stage == "moving":
            self.tick("ok", "walk", 1.0)

    @rule(
        seconds=st.sampled_from([0.01, 0.25, 1.1, 6.0]),
        loop_age=st.sampled_from([0.0, 0.0, 0.35, 0.36]),
        data_age=st.sampled_from([0.0, 0.0, 0.4, 0.41]),
        watched=st.booleans(),
    )
    def time_passes(self, seconds, loop_age, data_age, watched):
        self.at = Moment(self.at.now + seconds, loop_age, data_age)
        if watched:
            self.send("clock")

    @rule(
        status=st.sampled_from(["ok", "ok", "artifact", "electrode"]),
        command=st.sampled_from(["walk", "grasp", "", "stop", "jump"]),
        attention=st.sampled_from([1.0, 0.5, 0.49, None]),
    )
    def tick(self, status, command, attention):
        self.send("tick", status, command, attention)
        self.ticked = True
        twice, self.status = status == self.status == "artifact", status
        if status == "electrode" or command == "stop" or (twice and self.order == "MOVE walk"):
            assert self.moving_since is None

    @rule(override=st.booleans())
    def operator_arms(self, override):
        self.asked_to_arm = True
        self.send("arm", override)

    @rule()
    def all_goes_well(self):
        """Random events seldom get as far as an armed device, so this takes them there."""
        self.at = Moment(self.at.now, 0.0, 0.0)
        self.tick("ok", "", 1.0)
        self.operator_arms(False)
        while self.unanswered:
            self.device_replies(None)
        self.time_passes(1.1, 0.0, 0.0, True)

    @rule(lie=st.none() | st.sampled_from(REPORTS))
    def device_replies(self, lie):
        request = self.unanswered.pop(0) if self.unanswered else "PING"
        words = lie or REPLIES.get(request, "OK moving" if "MOVE" in request else "OK idle")
        if words != "OK idle" and words != "OK moving":
            self.armed = False
        elif request == "ARM":
            self.armed = words == "OK idle"
        self.send("reply", request, words)
        if request == "PING" and words == "OK idle" and self.supervisor.reason == "finished":
            self.moving_since = None

    @rule(event=st.sampled_from(STOPS), answered=st.booleans())
    def something_stops_it(self, event, answered):
        self.armed = self.asked_to_arm = False
        self.send(*event)
        assert self.supervisor.state in ("stopped", "disarmed")
        if answered:
            self.device_replies(None)

    @rule(name=st.sampled_from(["pause", "resume", "test-move", "test-in-pause"]))
    def operator_presses(self, name):
        self.paused = {"pause": True, "resume": False}.get(name, self.paused)
        self.testing = name == "test-in-pause" or (self.testing and name != "pause")
        self.send(name)

    @invariant()
    def not_even_a_perfect_request_would_move_it_unless_armed(self):
        twin, later = copy.copy(self.supervisor), Moment(self.at.now + 2, 0.0, 0.0)
        orders = twin.step(later, ("tick", "ok", "walk", 1.0)) + twin.step(later, ("clock",))
        assert "MOVE walk" not in orders or (self.armed and not self.paused)
        assert "ARM" not in orders or self.asked_to_arm

    @invariant()
    def whatever_forbids_a_movement_has_stopped_it(self):
        assert self.moving_since is None or (self.armed and (self.testing or not self.paused))

    @invariant()
    def there_is_a_reason_and_no_heartbeat_without_the_loop(self):
        assert self.supervisor.reason in {"", *REASONS}
        assert not (self.at.loop_age > 0.35 and self.supervisor.allows_heartbeat(self.at))


def test_no_sequence_of_events_moves_a_device_that_must_not_move():
    run_state_machine_as_test(
        AnyEvents, settings=settings(max_examples=200, stateful_step_count=40)
    )
    assert AnyEvents.moves > 20
