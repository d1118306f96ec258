"""The loop's side of a device: which commands and faults reach the supervisor."""

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.decoding.model import Model
from bci_rt.devices.controller import DeviceController
from bci_rt.devices.driver import load_driver
from bci_rt.engine.messages import Command
from bci_rt.runtime.request import SessionRequest


def open_device(request: SessionRequest, model: Model) -> DeviceController:
    """Open the request's port and greet its device, which stays disarmed."""
    protocol, control = request.protocol, request.protocol.control
    assert control and request.driver and request.port
    driver = load_driver(request.driver)
    if control.movement not in driver.movements:
        raise InputError(
            _(
                'Protocol "{name}" asks for the movement "{movement}", but driver "{name2}" has '
                "only {movements}.",
                name=protocol.name,
                movement=control.movement,
                name2=driver.name,
                movements=", ".join(driver.movements),
            ),
            _("Choose the driver that goes with the protocol, or change control.movement."),
        )
    return DeviceController(
        driver,
        request.port,
        stale_after=protocol.stale_after,
        tick_s=protocol.tick,
        model_beats_chance=model.beats_chance,
        min_attention=control.attention if control.rule == "walk" else None,
        untrusted_s=control.untrusted if control.rule == "walk" else 0.0,
    )


def pass_on(device: DeviceController, command: Command) -> None:
    """Do what a command means for the device. Any thread may call this."""
    match command.name:
        case "emergency_stop":
            device.emergency_stop()
        case "stop" if why := command.args.get("why"):
            device.fault(why)
        case "stop" | "disarm":
            device.disarm()
        case "pause":
            device.pause()
        case "resume":
            device.resume()
        case "hidden":
            device.pause("screen")
        case "visible":
            device.resume("screen")
        case "arm":
            device.arm(bool(command.args.get("override")))
        case "test_move":
            device.test_move()
