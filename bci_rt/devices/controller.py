"""The loop's handle on a device. Its own threads do all the waiting, reading and writing."""

import math
import threading
import time
from contextlib import ExitStack, suppress

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.devices import link
from bci_rt.devices.driver import Driver
from bci_rt.devices.host import Host, Record, rules_for
from bci_rt.devices.ports import PORT_ERRORS, VIRTUAL, Port, open_port
from bci_rt.devices.reasons import REASONS
from bci_rt.devices.supervisor import Event, State
from bci_rt.devices.virtual_port import virtual_port

#: How often the time limits are checked when nothing else wakes the sender.
WATCH_EVERY_S = 0.007
CLOSE_WAIT_S = 1.0


class DeviceController:
    """A device under the supervisor. Opening waits for the handshake, and `close` for the stop.

    Every other method returns at once, and may be called from any thread (but not from a signal
    handler, which could interrupt another call).
    """

    def __init__(
        self,
        driver: Driver,
        port: str,
        *,
        stale_after: float,
        tick_s: float,
        model_beats_chance: bool,
        min_attention: float | None,
        untrusted_s: float = 0.0,
    ) -> None:
        if driver.limits.needs_attention and min_attention is None:
            raise InputError(
                _(
                    'Driver "{name}" never starts without attention, and this protocol does not '
                    "measure it.",
                    name=driver.name,
                ),
                _("Use a protocol such as gait, or another driver."),
            )
        rules = rules_for(
            driver,
            stale_after=stale_after,
            tick_s=tick_s,
            model_beats_chance=model_beats_chance,
            min_attention=min_attention,
            untrusted_s=untrusted_s,
        )
        self.driver = driver
        self._host = Host(driver, rules)
        self._wake = threading.Condition()
        self._close_by = math.inf
        self._pauses: set[str] = set()
        self._port: Port | None = None
        self._origin = time.perf_counter()
        self._boot_s = 0.0 if port == VIRTUAL else link.BOOT_S
        with ExitStack() as stack:
            self._name = stack.enter_context(virtual_port(driver)) if port == VIRTUAL else port
            self._connect()
            self._handle(("connect",))
            self._sender = threading.Thread(target=self._send, name="device-send", daemon=True)
            self._sender.start()
            stack.callback(self._finish)
            self._await_greeting()
            self._resources = stack.pop_all()

    @property
    def state(self) -> State:
        return self._host.supervisor.state

    @property
    def reason(self) -> str:
        """Why the device is in its state: a key of `REASONS`."""
        return self._host.supervisor.reason

    @property
    def is_stopping(self) -> bool:
        """Whether the device was told to end a movement, and has yet to report that it has."""
        return self.state == "armed" and self._host.supervisor.device == "moving"

    def progress(self, data_age_s: float) -> None:
        """Report a turn of the loop, and how long ago samples last arrived."""
        with self._wake:
            self._host.progress(self._now(), float(data_age_s))

    def tick(self, status: str, command: str, attention: float | None) -> None:
        """Report a tick and its status. ``command`` is "", a movement or "stop"."""
        level = float(attention) if attention is not None and math.isfinite(attention) else None
        self._handle(("tick", status, command, level), always_log=bool(command))

    def arm(self, override: bool = False) -> None:
        """The operator's request. Before the first tick, it waits for the signal."""
        self._handle(("arm", bool(override)))

    def disarm(self) -> None:
        self._handle(("disarm", "disarmed"))

    def emergency_stop(self) -> None:
        self._handle(("emergency-stop",))

    def pause(self, cause: str = "operator") -> None:
        with self._wake:
            self._pauses.add(cause)
            self._handle(("pause",))

    def resume(self, cause: str = "operator") -> None:
        """End the pause for ``cause``. Nothing may move while another cause remains."""
        with self._wake:
            self._pauses.discard(cause)
            if not self._pauses:
                self._handle(("resume",))

    def test_move(self) -> None:
        """Ask for one movement on the next tick, under the usual rules but for a pause."""
        with self._wake:
            self._handle(("test-in-pause" if self._host.supervisor.paused else "test-move",))

    def fault(self, reason: str) -> None:
        """Stop until the operator arms again. ``reason`` is a key of `REASONS`."""
        self._handle(("fault", reason if reason in REASONS else "exception"), always_log=False)

    def drain(self) -> list[Record]:
        """The log's new records. Call it once more after `close`."""
        with self._wake:
            return self._host.drain()

    def close(self) -> None:
        """Stop and disarm the device, wait briefly for it to agree, and release the port."""
        self._resources.close()

    def _now(self) -> float:
        return time.perf_counter() - self._origin

    def _handle(self, event: Event, always_log: bool = True) -> None:
        with self._wake:
            self._host.handle(self._now(), event, always_log)
            if self._host.link.busy:
                self._wake.notify()

    def _await_greeting(self) -> None:
        while self._host.supervisor.device != "disarmed" and self.state != "stopped":
            time.sleep(WATCH_EVERY_S)
        # A device with a latched fault does greet. The operator can clear that and then arm.
        if self.state == "stopped" and self.reason != "device-fault":
            raise explain_greeting(self.driver, self._name, self._host.greeting)

    def _finish(self) -> None:
        with self._wake:
            self._close_by = self._now() + CLOSE_WAIT_S
            self._handle(("disarm", "closed"))
        self._sender.join(2 * CLOSE_WAIT_S)

    # The sending thread. It alone writes to the port, and closes it.

    def _send(self) -> None:
        try:
            while (data := self._next_bytes()) is not None:
                self._write(data)
                if self._host.port_is_lost:
                    self._hang_up()
        except Exception:
            # With this thread go the heartbeats, so the device's watchdog stops it.
            self.fault("exception")
            raise
        finally:
            self._hang_up()

    def _next_bytes(self) -> bytes | None:
        """What to write; nothing, after a short wait; or None when it is time to close."""
        with self._wake:
            now = self._now()
            if self._close_by < math.inf and (now > self._close_by or not self._host.link.busy):
                return None
            # An arming that has waited for the signal begins here, and may open a lost port.
            self._host.handle(now, ("clock",))
            if not (self._port or self._host.port_is_lost):
                # The operator has armed again, and the port must be open before HELLO is timed.
                return b""
            if not (data := self._host.transmit(now)):
                self._wake.wait(WATCH_EVERY_S)
            return data

    def _write(self, data: bytes) -> None:
        try:
            if not (self._port or self._host.port_is_lost):
                self._connect()
            if self._port and data:
                self._port.write(data)
        except PORT_ERRORS as error:
            with self._wake:
                self._host.lose_port(self._now(), str(error))

    def _connect(self) -> None:
        port = self._port = open_port(self._name, self.driver.port)
        self._host.link.boots_until = self._now() + self._boot_s
        self._reader = threading.Thread(
            target=self._read, args=(port,), name="device-read", daemon=True
        )
        self._reader.start()

    def _hang_up(self) -> None:
        port, self._port = self._port, None
        if port:
            self._reader.join()
            with suppress(*PORT_ERRORS):
                port.close()

    # The reading thread, one for each opening of the port.

    def _read(self, port: Port) -> None:
        try:
            while self._port is port:
                if data := port.read():
                    with self._wake:
                        self._host.receive(self._now(), data)
                        if self._host.link.busy:
                            self._wake.notify()
        except PORT_ERRORS as error:
            with self._wake:
                self._host.lose_port(self._now(), str(error))


def explain_greeting(driver: Driver, port: str, greeting: str) -> InputError:
    """The cause and the remedy, for a handshake that failed."""
    if not greeting:
        return InputError(
            _('No device answered HELLO on port "{port}".', port=port),
            _(
                "Check the port, the power, and that the firmware runs at {baud} baud. For a "
                "rig that never answers, see the plain-bytes driver.",
                baud=driver.port.baud,
            ),
        )
    return InputError(
        _(
            'The device on port "{port}" answered "{greeting}", but driver "{name}" needs "OK '
            'disarmed {kind} 1".',
            port=port,
            greeting=greeting,
            name=driver.name,
            kind=driver.kind,
        ),
        _("Choose the driver and the port of the same device."),
    )
