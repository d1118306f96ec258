"""A device under the supervisor with no session, to fit it and try its movement."""

import time
from collections.abc import Callable

from bci_rt.core.errors import Fault
from bci_rt.devices.controller import DeviceController
from bci_rt.devices.driver import Driver
from bci_rt.devices.reasons import REASONS

#: How often `Fitting.turn` is called.
TURN_S = 0.05
_STALE_AFTER_S = 0.4


class Fitting:
    """There is no decoder, so only the operator's test moves the device.

    Whoever shows the stop calls `turn`. If they freeze, the supervisor latches and heartbeats end.
    """

    def __init__(self, driver: Driver, port: str) -> None:
        self.device = DeviceController(
            driver,
            port,
            stale_after=_STALE_AFTER_S,
            tick_s=TURN_S,
            model_beats_chance=True,
            # No attention is ever reported, so a device that needs it does not start.
            min_attention=1.0 if driver.limits.needs_attention else None,
        )

    def turn(self) -> None:
        self.device.progress(0.0)
        self.device.tick("ok", "", None)
        self.device.drain()

    def move_once(self, stopped: Callable[[], bool]) -> bool:
        """Arm, and wait for one whole test movement. False if ``stopped`` came first."""
        device = self.device
        self.turn()
        device.arm()
        while not stopped():
            if device.reason == "armed":
                device.test_move()
            self.turn()
            if device.reason == "finished":
                return True
            if device.reason not in ("waiting-for-signal", "arming", "armed", "test-move"):
                self._await_rest(stopped)
                raise Fault(REASONS[device.reason])
            time.sleep(TURN_S)
        return False

    def _await_rest(self, stopped: Callable[[], bool]) -> None:
        """After a STOP, the supervisor learns only later whether the device obeyed."""
        while self.device.is_stopping and not stopped():
            time.sleep(TURN_S)
            self.turn()

    def close(self) -> None:
        self.device.close()
