"""The reference firmware's logic, built with gcc and joined to a simulated mechanism."""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from bci_rt.devices.driver import load_driver
from bci_rt.devices.folders import write_sketch

HOLD, FORWARD, BACK = range(3)
STRICT = ["-Wall", "-Wextra", "-Werror"]
SHIM = """
#include "bci_device.h"
unsigned device_size(void) { return sizeof(bci_device); }
const char *device_reply(bci_device *device) { return device->reply; }
bool device_armed(bci_device *device) { return device->armed; }
"""


class Inputs(ctypes.Structure):
    _fields_ = [(name, ctypes.c_bool) for name in ("stop_button", "at_home", "at_limit")]


def require(found, what):
    """Skip without a compiler, except in CI, where a silent skip would hide broken firmware."""
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


def build_logic(driver, scratch: Path):
    """Compile the logic for ``driver``. Gives a function that makes boards which run it."""
    require(shutil.which("gcc") and os.name == "posix", "gcc for a POSIX system")
    folder = write_sketch(driver, scratch / "sketch").parent
    (folder / "shim.c").write_text(SHIM, encoding="utf-8")
    flags = ["-std=c99", "-pedantic", "-Wconversion", *STRICT, "-O1", "-shared", "-fPIC"]
    subprocess.run(["gcc", *flags, "bci_device.c", "shim.c", "-ologic.so"], cwd=folder, check=True)
    logic = ctypes.CDLL(str(folder / "logic.so"))
    logic.bci_init.argtypes = [ctypes.c_void_p, ctypes.c_uint32]
    logic.bci_update.argtypes = [ctypes.c_void_p, ctypes.c_uint32, Inputs]
    logic.bci_receive.argtypes = [ctypes.c_void_p, ctypes.c_uint32, ctypes.c_uint8]
    logic.bci_receive.restype = logic.device_armed.restype = ctypes.c_bool
    logic.device_reply.restype = ctypes.c_char_p
    loaded = load_driver(driver)
    return lambda **options: FirmwareBoard(logic, loaded, **options)


class FirmwareBoard:
    """A board whose motor moves ``position`` from 0 (home) at one unit a second."""

    def __init__(self, logic, driver, limit=1e9, origin_ms=0):
        self.position, self.limit, self.jammed, self.drive = 0.0, limit, False, HOLD
        self._logic, self._origin_ms = logic, origin_ms
        self._releases = driver.safe_action == "release"
        self._device = ctypes.create_string_buffer(logic.device_size())
        self._now, self._button = 0.0, False
        self.reboot(0)

    @property
    def armed(self):
        return self._logic.device_armed(self._device)

    def reboot(self, deaf_s=2.0):
        self._deaf_until, self._booted, self.drive = self._now + deaf_s, False, HOLD
        self._logic.bci_init(self._device, self._ms())

    def press_stop_button(self, pressed=True):
        self._button = pressed

    def exchange(self, now, data):
        if not self.jammed:
            speed = {HOLD: 0, FORWARD: 1, BACK: -1}[self.drive]
            self.position = max(0.0, self.position + speed * (now - self._now))
        self._now = now
        if now < self._deaf_until:
            return b""
        if not self._booted:
            self._booted = True
            self._logic.bci_init(self._device, self._ms())
        self._update()
        replies = b""
        for byte in data:
            if self._logic.bci_receive(self._device, self._ms(), byte):
                replies += self._logic.device_reply(self._device)
                self._update()
        return replies

    def _ms(self):
        return (self._origin_ms + round(self._now * 1000)) % 2**32

    def _update(self):
        inputs = Inputs(
            self._button, self._releases and self.position == 0, self.position >= self.limit
        )
        self.drive = self._logic.bci_update(self._device, self._ms(), inputs)


def is_advancing(board):
    """Whether a firmware board or a virtual device is carrying out a movement."""
    return board.drive == FORWARD if isinstance(board, FirmwareBoard) else board.state == "moving"
