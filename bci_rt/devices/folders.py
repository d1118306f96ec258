"""Copying a driver's folder, and making an Arduino sketch from one."""

import re
import shutil
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Command, Option
from bci_rt.core.shipped import shipped_folder
from bci_rt.devices.driver import DRIVER_FILE, Driver, driver_path, load_driver

SKETCH_FILE = "firmware.ino"
SETTINGS_HEADER = "bci_driver.h"


def copy_driver(name: str | Path, out: Path) -> Path:
    """Copy a driver into the new folder ``out``, and give the file to edit."""
    path = driver_path(name)
    _make_new_folder(out)
    shutil.copyfile(path, out / DRIVER_FILE)
    for source in _sources(path.parent):
        shutil.copyfile(source, out / source.name)
    return out / DRIVER_FILE


def write_sketch(name: str | Path, out: Path) -> Path:
    """Write a folder that the Arduino IDE opens as it is, and give the sketch in it.

    It holds the driver's own sources, the logic that all devices share, and the driver's limits.
    """
    driver, folder = load_driver(name), driver_path(name).parent
    _check_sketch(driver, folder, out)
    _make_new_folder(out)
    # The IDE opens only a sketch that is named after its folder.
    sketch = out / f"{out.resolve().name}.ino"
    for source in (*_sources(shipped_folder("drivers") / "common"), *_sources(folder)):
        shutil.copyfile(source, sketch if source.name == SKETCH_FILE else out / source.name)
    (out / SETTINGS_HEADER).write_text(_settings_header(driver), encoding="utf-8")
    return sketch


def _make_new_folder(out: Path) -> None:
    # What is there may have been edited by hand, so it is never written over.
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise InputError(
            _('"{out}" already exists.', out=out), _("Name a new folder, or delete that one.")
        )
    out.mkdir(parents=True, exist_ok=True)


def _sources(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.suffix in (".ino", ".c", ".cpp", ".h")]


def _check_sketch(driver: Driver, folder: Path, out: Path) -> None:
    if driver.plain or not (folder / SKETCH_FILE).is_file():
        raise InputError(
            _(
                'Driver "{name}" has no {sketch_file}, or sends plain bytes.',
                name=driver.name,
                sketch_file=SKETCH_FILE,
            ),
            _(
                "Start from one that has firmware: {command} orthosis {out} my-orthosis",
                out=Option("out"),
                command=Command("device copy"),
            ),
        )
    slowest_s = max(movement.seconds or 0 for movement in driver.movements.values()) / 2
    slowest_s *= driver.limits.opening
    if driver.safe_action == "release" and slowest_s >= driver.limits.stopping:
        raise InputError(
            _(
                'Driver "{name}" takes {slowest_s:g} s to release, and limits.stopping allows '
                "{stopping:g} s.",
                name=driver.name,
                slowest_s=slowest_s,
                stopping=driver.limits.stopping,
            ),
            _("Raise limits.stopping, or shorten the movement."),
        )
    if not re.fullmatch(r"\w[\w.-]{0,62}", out.resolve().name, re.ASCII):
        raise InputError(
            _('The Arduino IDE cannot open a sketch named "{name}".', name=out.resolve().name),
            _("Name the folder with plain letters, digits, - and _ only."),
        )


def _settings_header(driver: Driver) -> str:
    def ms(seconds: float | None) -> str:
        return f"{max(1, round(seconds * 1000)) if seconds else 0}ul"

    port = driver.port
    movements = ", ".join(f'{{"{name}", {ms(m.seconds)}}}' for name, m in driver.movements.items())
    settings = {
        "KIND": f'"{driver.kind}"',
        "RELEASES": int(driver.safe_action == "release"),
        "MOVEMENTS": f"{{{movements}}}",
        "LONGEST_MS": ms(driver.limits.longest),
        "STOPPING_MS": ms(driver.limits.stopping),
        "LEAVING_MS": ms(driver.limits.leaving),
        "OPENING_PERCENT": f"{round(100 * driver.limits.opening)}u",
        "BAUD": f"{port.baud}ul",
        "SERIAL_FORMAT": f"SERIAL_{port.data_bits}{port.parity[0].upper()}{port.stop_bits}",
    }
    lines = [f"#define BCI_{key} {value}\n" for key, value in settings.items()]
    return f"/* Written from {DRIVER_FILE}. Change that file, not this one. */\n" + "".join(lines)
