"""The host's side of the link: supervisor, link and log, on a clock that the caller supplies."""

import math
from dataclasses import asdict
from typing import Any

from bci_rt.devices.driver import Driver
from bci_rt.devices.link import FrameLink, PlainLink
from bci_rt.devices.supervisor import REPORT_DELAY_S, Event, Moment, Rules, Supervisor

LOG_FORMAT_VERSION = 2
#: The age that stands for "never", since JSON has no infinity.
_NEVER_S = 999.0

Record = dict[str, Any]


def rules_for(
    driver: Driver,
    *,
    stale_after: float,
    tick_s: float,
    model_beats_chance: bool,
    min_attention: float | None,
    untrusted_s: float = 0.0,
) -> Rules:
    """The supervisor's rules for one session with ``driver``."""
    return Rules(
        kind=driver.kind,
        movements=tuple(driver.movements),
        self_ending=tuple(name for name, move in driver.movements.items() if move.seconds),
        longest=driver.limits.longest,
        rest=driver.limits.rest,
        stopping=driver.limits.stopping,
        stale_after=stale_after,
        tick=tick_s,
        min_attention=min_attention,
        model_beats_chance=bool(model_beats_chance),
        through_artifacts=tuple(
            name for name, move in driver.movements.items() if move.through_artifacts
        ),
        untrusted=untrusted_s,
        halfway={
            name: move.seconds / 2
            for name, move in driver.movements.items()
            # In a brief movement, halfway cannot be told from the end.
            if move.seconds and move.seconds > 4 * REPORT_DELAY_S
            if driver.safe_action == "release"
        },
    )


class Host:
    """Passes events to the supervisor and its orders to the link, and records both.

    An event that changes nothing and orders nothing is left out of the log, as are healthy
    heartbeats. What remains is enough to run the supervisor again.
    """

    def __init__(self, driver: Driver, rules: Rules) -> None:
        self.supervisor = Supervisor(rules)
        self.link = PlainLink(driver, driver.plain) if driver.plain else FrameLink()
        self.port_is_lost = False
        #: The device's last reply to HELLO.
        self.greeting = ""
        self._loop_at = self._sample_at = -math.inf
        self._records: list[Record] = []
        self._log("setup", 0.0, format_version=LOG_FORMAT_VERSION, rules=asdict(rules))

    def progress(self, now: float, data_age_s: float) -> None:
        """The loop has made a turn."""
        # An outage that this turn ends must be judged before it is forgotten.
        self.handle(now, ("clock",))
        self._loop_at = now
        self._sample_at = now - data_age_s if math.isfinite(data_age_s) else -math.inf

    def handle(self, now: float, event: Event, always_log: bool = False) -> None:
        """Give the supervisor an event."""
        at, supervisor = self._moment(now), self.supervisor
        before = vars(supervisor).copy()
        orders = supervisor.step(at, event)
        if orders or always_log or vars(supervisor) != before:
            ages = {"loop_age": at.loop_age, "data_age": at.data_age}
            self._log("input", now, event=list(event), **ages, orders=orders)
        if (supervisor.state, supervisor.reason) != (before["state"], before["reason"]):
            self._log("state", now, state=supervisor.state, reason=supervisor.reason)
        # Only the operator's arming, which begins with HELLO, opens a lost port again.
        self.port_is_lost = self.port_is_lost and "HELLO" not in orders
        for order in () if self.port_is_lost else orders:
            self.link.submit(order)

    def receive(self, now: float, data: bytes) -> None:
        """Check the time limits, and take bytes from the port."""
        # A STOP that is due cancels the request in flight, and so the reply to it.
        self.handle(now, ("clock",))
        if not (reply := self.link.receive(now, data)):
            return
        if reply.request == "HELLO":
            self.greeting = reply.words
        routine = reply.request == "PING" and reply.words == f"OK {self.supervisor.device}"
        if reply.seq is not None and not routine:
            self._log("reply", now, seq=reply.seq, words=reply.words)
        self.handle(now, ("reply", reply.request, reply.words))

    def transmit(self, now: float) -> bytes:
        """Check the time limits, and give the bytes to write now, if any."""
        # Time alone brings a plain-bytes link its assumed replies.
        self.receive(now, b"")
        if request := self.link.give_up(now):
            self.handle(now, ("link-lost", "no-reply", request), always_log=True)
        sent = self.link.transmit(now, self.supervisor.allows_heartbeat(self._moment(now)))
        if not sent:
            return b""
        if sent.words != "PING" or sent.attempt > 1:
            self._log("sent", now, seq=sent.seq, words=sent.words, attempt=sent.attempt)
        return sent.data

    def lose_port(self, now: float, error: str) -> None:
        """The port could not be opened, read or written."""
        if not self.port_is_lost:
            self.port_is_lost = True
            self.link.clear()
            self._log("port-error", now, error=error)
            self.handle(now, ("link-lost", "port-lost", ""), always_log=True)

    def drain(self) -> list[Record]:
        """The records made since the last call."""
        records, self._records = self._records, []
        return records

    def _moment(self, now: float) -> Moment:
        loop_age, data_age = now - self._loop_at, now - self._sample_at
        # Rounded before use, so that the log holds exactly what the supervisor saw.
        return Moment(
            round(now * 1e4) / 1e4,
            round(loop_age * 1e4) / 1e4 if loop_age < _NEVER_S else _NEVER_S,
            round(data_age * 1e4) / 1e4 if data_age < _NEVER_S else _NEVER_S,
        )

    def _log(self, kind: str, now: float, **fields: Any) -> None:
        self._records.append({"kind": kind, "t": self._moment(now).now, **fields})
