"""``bci-rt ports`` and ``bci-rt device``."""

from pathlib import Path
from typing import Annotated

import typer

from bci_rt.cli import options
from bci_rt.cli.app import DEVICES, app
from bci_rt.cli.output import confirmed, note, print_json, print_table
from bci_rt.core.errors import Fault, InputError
from bci_rt.core.messages import _, tr
from bci_rt.core.terms import shipped, term
from bci_rt.devices.reasons import REASONS

device_app = typer.Typer(help=tr("List, copy and check device drivers."), no_args_is_help=True)
app.add_typer(device_app, name="device", rich_help_panel=DEVICES)

DriverName = Annotated[
    str, typer.Argument(metavar="DRIVER", help=tr("A shipped driver's name, or a driver's folder."))
]
NewFolder = Annotated[Path, typer.Option(metavar="DIR", help=tr("A new folder."))]


@app.command(rich_help_panel=DEVICES, help=tr("List the serial ports, without opening any."))
def ports(as_json: options.Json = False) -> None:
    from dataclasses import asdict, astuple

    from bci_rt.devices.ports import list_ports

    found = list_ports()
    if as_json:
        print_json([asdict(port) for port in found])
    elif found:
        print_table(
            [tr("Port"), tr("What it is"), tr("USB id"), tr("Serial number")], map(astuple, found)
        )
    else:
        print(tr("No serial ports. Plug the device in, or practise with --port virtual."))


@device_app.command("list", help=tr("List the shipped drivers."))
def list_drivers(as_json: options.Json = False) -> None:
    from bci_rt.devices.driver import load_driver, shipped_drivers

    drivers = [load_driver(name) for name in shipped_drivers()]
    if as_json:
        print_json([driver.model_dump(mode="json") for driver in drivers])
        return
    rows = [
        (
            d.name,
            shipped(d.title),
            ", ".join(d.movements),
            tr("not guaranteed") if d.plain else term(d.safe_action),
        )
        for d in drivers
    ]
    print_table([tr("Driver"), tr("What it is"), tr("Movements"), tr("Safe action")], rows)


@device_app.command(help=tr("Copy a driver, to edit for your own device."))
def copy(driver: DriverName, out: NewFolder) -> None:
    from bci_rt.devices.folders import copy_driver

    print(
        tr(
            'Edit "{driver}", then give "{out}" wherever a driver is asked for.',
            driver=copy_driver(driver, out),
            out=out,
        )
    )


@device_app.command(help=tr("Write a driver's firmware as a sketch for the Arduino IDE."))
def firmware(driver: DriverName, out: NewFolder) -> None:
    from bci_rt.devices.folders import write_sketch

    print(
        tr('Open "{driver}" in the Arduino IDE, and upload it.', driver=write_sketch(driver, out))
    )


@device_app.command(
    help=tr("Check that a device answers the serial commands correctly. The device will move.")
)
def check(
    driver: DriverName,
    port: Annotated[str, typer.Option(help=tr("A port's name, socket://host:port, or virtual."))],
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help=tr("Confirm that nobody is wearing the device."))
    ] = False,
    as_json: options.Json = False,
) -> None:
    from bci_rt.devices.conformance import check_device, require_replies
    from bci_rt.devices.driver import load_driver
    from bci_rt.devices.ports import VIRTUAL

    loaded = load_driver(driver)
    require_replies(loaded)
    if not (yes or port == VIRTUAL):
        _confirm_unworn(port)
    results = []
    for result in check_device(loaded, port):
        results.append(result)
        line = (
            tr("pass  {check}", check=result.check)
            if result.passed
            else tr("FAIL  {check}: {problem}", check=result.check, problem=result.problem)
        )
        if not as_json:
            print(line, flush=True)
    failed = sum(not result.passed for result in results)
    if as_json:
        print_json({"passed": not failed, "checks": [result._asdict() for result in results]})
    if failed:
        raise Fault(
            tr("The device failed {failed} of {count} checks.", failed=failed, count=len(results)),
            tr("Correct its firmware before anyone wears it."),
        )
    note(tr("All checks passed. They read only replies: try the stop button and limits by hand."))


@device_app.command(
    "test",
    help=tr("Make one test movement, under the supervisor, to check the fit. Ctrl+C stops it."),
)
def move_once(
    driver: DriverName,
    port: Annotated[str, typer.Option(help=tr("A port's name, socket://host:port, or virtual."))],
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help=tr("Move the device without asking first."))
    ] = False,
) -> None:
    from contextlib import closing

    from bci_rt.cli.running import stoppable
    from bci_rt.devices.driver import load_driver
    from bci_rt.devices.ports import VIRTUAL
    from bci_rt.runtime.device_fitting import Fitting

    loaded = load_driver(driver)
    question = _('This arms and MOVES the device on "{port}" once. Go on? [y/N]', port=port)
    if not (yes or port == VIRTUAL or confirmed(question)):
        raise InputError(
            _("The test was not confirmed, so the port was not opened."),
            _("Answer y, or add {flag}.", flag="--yes"),
        )
    with stoppable() as inbox, closing(Fitting(loaded, port)) as fitting:
        if fitting.move_once(lambda: inbox.stopping):
            note(REASONS["finished"])


def _confirm_unworn(port: str) -> None:
    question = tr(
        'This arms and MOVES the device on "{port}". Is it off the person and clear? [y/N]',
        port=port,
    )
    if not confirmed(question):
        raise InputError(
            tr("The check was not confirmed, so the port was not opened."),
            tr("Take the device off, then answer y or add --yes."),
        )
