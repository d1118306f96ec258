"""The safety supervisor: every order to a device is decided here, and nowhere else.

It has no clock, thread or port. Each event comes with a `Moment` and gives a list of orders, so
the same events always give the same orders, and a session's log can be checked afterwards.

    disarmed --operator arms--> armed --trusted request--> moving
        ^                       |   ^                        |
        +----operator disarms---+   +---ends, or any doubt---+

    any state --emergency stop or fault--> stopped, until the operator arms again

MOVE is ordered only in `_start`. ARM is ordered only in `_watch`, and only after `_ask_to_arm`.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

#: The loop reports several times in this span. Silence for longer means that it has hung.
LOOP_TIMEOUT_S = 0.35
#: What a device reports when it will not start a movement.
SAFE_REPORTS = ("disarmed", "fault")
#: A movement that ends at halfway is reported up to this much later.
REPORT_DELAY_S = 0.25
REFUSALS = {"ERR fault": "device-fault", "ERR moving": "still-moving"}

State = Literal["disarmed", "armed", "moving", "stopped"]
Event = tuple[Any, ...]


@dataclass(frozen=True)
class Rules:
    """What the driver, the protocol and the model fix for one session. Times are in seconds."""

    kind: str
    movements: tuple[str, ...]
    #: The movements that the device ends by itself. The others last until STOP.
    self_ending: tuple[str, ...]
    longest: float
    rest: float
    stopping: float
    stale_after: float
    tick: float
    min_attention: float | None
    model_beats_chance: bool
    #: The movements that an artifact does not end at once.
    through_artifacts: tuple[str, ...] = ()
    #: The run of artifacts that ends one of those, if it does not end by itself.
    untrusted: float = 0.0
    #: When each movement that closes and opens again turns round.
    halfway: dict[str, float] = field(default_factory=dict)


class Moment(NamedTuple):
    """When an event happens, and how long ago the loop last ran and EEG last arrived."""

    now: float
    loop_age: float
    data_age: float


@dataclass
class Supervisor:
    rules: Rules
    state: State = "disarmed"
    #: Why: a key of `bci_rt.devices.reasons.REASONS`.
    reason: str = ""
    #: The state that the device last reported, or must be assumed to be in.
    device: str = "unknown"
    #: An operator's request to arm, until the device acknowledges it.
    arming: Literal["no", "waiting", "sent"] = "no"
    has_ticked: bool = False
    paused: bool = False
    test_wanted: bool = False
    #: The test was asked for during this pause, which then does not forbid it.
    test_in_pause: bool = False
    has_finished: bool = False
    movement: str = ""
    started_at: float = 0.0
    #: The last tick that let the movement go on, and the artifacts in a row up to it.
    upheld_at: float = 0.0
    artifacts: int = 0
    stop_by: float = 0.0
    rest_until: float = 0.0
    _orders: list[str] = field(default_factory=list)

    def step(self, at: Moment, event: Event) -> list[str]:
        """Take one event, and give the orders for the device."""
        self._orders = []
        # Time limits come first, so that no event is judged on a state that has expired.
        self._watch(at)
        match event:
            case ("clock",):
                pass
            case ("connect",):
                self.reason = "connected"
                self._orders.append("HELLO")
            case ("tick", status, command, attention):
                # Logs of format 1 say only whether a tick was trusted.
                self._on_tick(at, "ok" if status is True else status, command, attention)
            case ("reply", request, words):
                self._on_reply(at, request.split()[0], words)
            case ("link-lost", reason, request):
                self._on_link_lost(reason, request)
            case ("arm", override):
                self._ask_to_arm(at, override)
            case ("disarm", reason):
                self._disarm(reason)
            case ("test-move" | "test-in-pause" as name,):
                self.test_wanted = self.state == "armed"
                self.test_in_pause = name == "test-in-pause"
            case ("pause",):
                self.paused, self.test_in_pause = True, False
                self._end_movement(at, "paused")
            case ("resume",):
                self.paused = False
            case ("emergency-stop",):
                self._latch("emergency-stop")
            case ("fault", reason):
                self._fault(reason)
            case _:
                self._fault("exception")
        orders, self._orders = self._orders, []
        return orders

    def allows_heartbeat(self, at: Moment) -> bool:
        """Without heartbeats the device stops by itself, so any doubt withholds them."""
        as_expected = self.state in ("armed", "moving") or self.device in SAFE_REPORTS
        return as_expected and at.loop_age <= LOOP_TIMEOUT_S

    # Time limits.

    def _watch(self, at: Moment) -> None:
        outage = self._outage(at)
        if outage and (self.state in ("armed", "moving") or self.arming == "sent"):
            self._latch(outage)
        elif self.state == "moving" and at.now - self.started_at >= self.rules.longest:
            self._end_movement(at, "longest")
        elif self.state == "moving" and self._ticks_are_missing(at):
            self._end_movement(at, "untrusted")
        elif self.state == "armed" and self.device == "moving" and at.now > self.stop_by:
            self._latch("did-not-stop")
        elif self.arming == "waiting" and self.has_ticked and not outage:
            self.arming, self.reason = "sent", "arming"
            # HELLO checks which device is there, and clears a fault that has been put right.
            self._orders += ["HELLO", "ARM"]

    def _outage(self, at: Moment) -> str:
        if at.loop_age > LOOP_TIMEOUT_S:
            return "loop-late"
        return "stale" if at.data_age > self.rules.stale_after else ""

    def _ticks_are_missing(self, at: Moment) -> bool:
        return at.now - self.upheld_at > self.rules.tick + self.rules.stale_after

    # Arming.

    def _ask_to_arm(self, at: Moment, override: bool) -> None:
        if self.state in ("armed", "moving") or self.arming != "no":
            return
        if not (self.rules.model_beats_chance or override):
            self.reason = "model-at-chance"
        elif self.has_ticked and self._outage(at):
            # Only a session's start may wait: later, nobody would expect the device to arm.
            self.reason = "no-signal"
        else:
            self.state, self.arming, self.reason = "disarmed", "waiting", "waiting-for-signal"
            self._watch(at)

    # Moving.

    def _on_tick(self, at: Moment, status: str, command: str, attention: float | None) -> None:
        self.has_ticked = True
        trusted = status == "ok"
        test, self.test_wanted = self.test_wanted, False
        needed = self.rules.min_attention
        attentive = needed is None or (attention is not None and attention >= needed)
        if self.state == "moving":
            self._keep_moving(at, status, command, attentive)
        elif self.state != "armed" or command == "stop":
            return
        elif command:
            self._start(at, command, trusted, attentive, "requested")
        elif test and self.rules.self_ending:
            self._start(at, self.rules.self_ending[0], trusted, attentive, "test-move")
        elif test:
            self.reason = "no-test-move"

    def _start(self, at: Moment, movement: str, trusted: bool, attentive: bool, why: str) -> None:
        """Reached only when armed, and `_watch` has just found the loop and the EEG live."""
        if movement not in self.rules.movements:
            self.reason = "unknown-movement"
        elif self.paused and not (why == "test-move" and self.test_in_pause):
            self.reason = "paused"
        elif not trusted:
            self.reason = "untrusted"
        elif not attentive:
            self.reason = "no-attention"
        elif self.device != "idle" or at.now < self.rest_until:
            self.reason = "resting"
        else:
            self.state, self.reason, self.movement = "moving", why, movement
            self.started_at, self.upheld_at, self.artifacts = at.now, at.now, 0
            self._orders.append(f"MOVE {movement}")

    def _keep_moving(self, at: Moment, status: str, command: str, attentive: bool) -> None:
        self.artifacts = self.artifacts + 1 if status == "artifact" else 0
        if status != "ok" and not (status == "artifact" and self._outlasts_artifacts()):
            self._end_movement(at, "untrusted")
        elif command == "stop":
            self._end_movement(at, "stop-requested")
        elif not attentive and self.device != "moving":
            # The MOVE is not acknowledged yet, so it could still be sent again.
            self._end_movement(at, "no-attention")
        else:
            self.upheld_at = at.now

    def _outlasts_artifacts(self) -> bool:
        rules = self.rules
        # A MOVE that is not acknowledged yet could be sent again, and a start needs trust.
        if self.movement not in rules.through_artifacts or self.device != "moving":
            return False
        brief = self.artifacts * rules.tick < rules.untrusted - 1e-9
        return brief or self.movement in rules.self_ending

    # Listening to the device.

    def _on_reply(self, at: Moment, request: str, words: str) -> None:
        if request == "HELLO" and words != f"OK disarmed {self.rules.kind} 1":
            self._latch("wrong-device")
            return
        before = self.device
        self.device = words.split()[1] if words.startswith("OK ") else "unknown"
        if self.state == "stopped":
            if request == "PING" and self.device not in SAFE_REPORTS:
                self._make_safe()
            elif self.device == "fault":
                # Whatever stopped the device, a hand that then fails to open matters more.
                self.reason = "device-fault"
        elif self.device not in self._expected(request, before):
            causes = {"disarmed": "device-reset", "fault": "device-fault", "unknown": "refused"}
            cause = causes.get(self.device, "unexpected-state")
            self._latch(REFUSALS.get(words, cause))
        elif request == "ARM" and self.arming == "sent":
            self.state, self.arming = "armed", "no"
            # A stop may have cut a movement short, and arming again must not skip its rest.
            self.rest_until = at.now + self.rules.rest if self.movement else 0.0
            self.reason = "armed" if self.rules.model_beats_chance else "armed-override"
        elif before == "moving" and self.device == "idle":
            self.rest_until = at.now + self.rules.rest
            if self.state == "moving":
                self._finish(at)

    def _finish(self, at: Moment) -> None:
        """Firmware that believes a cut hand-open wire skips the opening, and reports no fault."""
        halfway = self.rules.halfway.get(self.movement)
        if not (halfway and -0.05 <= at.now - self.started_at - halfway <= REPORT_DELAY_S):
            self.state, self.reason, self.has_finished = "armed", "finished", True
        elif self.has_finished:
            self._latch("ended-halfway")
        else:
            # This may be a sound device that is simply twice as quick as its driver says.
            self.state, self.reason = "armed", "ended-halfway"

    def _expected(self, request: str, before: str) -> tuple[str, ...]:
        """The reports that agree with what the device has been told."""
        if self.state == "disarmed":
            if request == "ARM":
                return ("idle",)
            if request == "STOP" or (self.arming == "sent" and request != "HELLO"):
                # A DISARM or a HELLO follows, and its reply is the one to judge.
                return ("idle", "moving", *SAFE_REPORTS)
            return ("disarmed",)
        if request == "MOVE":
            return ("moving",)
        if before != "moving":
            return ("idle",)
        may_end = self.state == "armed" or self.movement in self.rules.self_ending
        return ("moving", "idle") if may_end else ("moving",)

    def _on_link_lost(self, reason: str, request: str) -> None:
        self._fault(reason)
        self.device = "unknown"
        if request == "STOP":
            # More frames would only keep the device's watchdog from stopping it.
            self._orders = []

    # Stopping.

    def _end_movement(self, at: Moment, reason: str) -> None:
        """Stop, and stay armed."""
        if self.state == "moving":
            self.state, self.reason, self.device = "armed", reason, "moving"
            self.stop_by = at.now + self.rules.stopping
            self._orders.append("STOP")

    def _disarm(self, reason: str) -> None:
        if self.state != "stopped":
            self.state, self.reason = "disarmed", reason
        self._make_safe()

    def _fault(self, reason: str) -> None:
        """Latch, keeping the first cause of a stop."""
        if self.state != "stopped":
            self._latch(reason)

    def _latch(self, reason: str) -> None:
        self.state, self.reason = "stopped", reason
        self._make_safe()

    def _make_safe(self) -> None:
        self.arming, self.test_wanted, self.device = "no", False, "unknown"
        self._orders = ["STOP", "DISARM"]
