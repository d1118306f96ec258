"""A device under the supervisor with no session, to fit it and try its movement."""

from bci_rt.devices.controller import DeviceController
from bci_rt.devices.driver import Driver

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

    def close(self) -> None:
        self.device.close()
