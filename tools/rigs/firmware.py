"""The reference sketches on simulated boards, wired to a mechanism whose parts can fail."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bci_rt.devices.driver import load_driver
from bci_rt.devices.folders import write_sketch

HOLD, FORWARD, BACK = range(3)
STRICT = ["-Wall", "-Wextra", "-Werror"]
BOARDS = Path(__file__).with_name("boards")
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
AVR = ["-DF_CPU=16000000L", "-DARDUINO=10819", "-Os", "-ffunction-sections"]
AVR += [f"-I{ARDUINO / 'cores/arduino'}"]
#: The pin layout of Arduino's core for each chip.
VARIANTS = {"atmega328p": "standard", "atmega2560": "mega"}
#: Each board's chip, its bootloader, and where that starts. Debian's build of Optiboot is 20 bytes
#: too long for the chip's flash, so its source is compiled for the next larger boot section.
ARDUINOS = {
    "Uno, or Nano since 2018": ("atmega328p", "optiboot/optiboot.c", 0x7C00),
    "older Nano": ("atmega328p", "atmega/ATmegaBOOT_168_atmega328.hex", 0x7800),
    "Mega": ("atmega2560", "stk500v2/stk500boot_v2_mega2560.hex", 0x3E000),
}
#: As in Optiboot's Makefile.
OPTIBOOT = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-DLED_START_FLASHES=3", "-DBAUD_RATE=115200"]
OPTIBOOT += ["-w", "-Os", "-nostartfiles", "-nostdlib"]
CORE = ["main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "abi.cpp"]
CORE += ["wiring.c", "wiring_digital.c", "hooks.c"]

_SWITCH = {"shorted": 1, "cut": 2, "loose": 3}
_OUTPUT = {"cut": 1, "stuck on": 2}
_PARTS = {
    "orthosis": {
        "stop button": 2, "open switch": 3, "closed switch": 4, "flex": 5, "extend": 6, "power": 7,
    },
    "exoskeleton": {"stop button": 2, "travel switch": 4, "walk": 5, "permit": 7},
}  # fmt: skip
#: The pin and its failure, by name. A switch that sticks reads as one that is cut or shorted.
FAILURES = {
    kind: {
        f"{part} {how}": (pin, code)
        for part, pin in parts.items()
        for how, code in (_SWITCH if pin < 5 else _OUTPUT).items()
    }
    | {"jammed": None}
    for kind, parts in _PARTS.items()
}


def require(found, what):
    """Skip without a compiler, except in CI on Linux, where that would hide broken firmware."""
    if not found:
        required = os.environ.get("CI") == "true" and sys.platform == "linux"
        (pytest.fail if required else pytest.skip)(f"{what} is not installed")


def _run(folder, *command):
    subprocess.run(list(map(str, command)), cwd=folder, check=True)


def build_logic(driver, scratch: Path):
    """Compile the sketch of ``driver`` for this computer. Gives a function that makes boards."""
    require(shutil.which("g++") and sys.platform == "linux", "g++ for Linux")
    folder, flags = write_sketch(driver, scratch / "sketch").parent, [*STRICT, "-O2", "-fPIC"]
    _run(folder, "gcc", *flags, "-std=c99", "-pedantic", "-Wconversion", "-c", "bci_device.c")
    sources = ["-I.", f"-I{BOARDS}", BOARDS / "native.cpp", "bci_device.o"]
    _run(folder, "g++", *flags, "-shared", "-Wl,-Bsymbolic", *sources, "-oboard.so")
    return _boards(folder, driver)


def build_avr(driver, scratch: Path, chip="atmega328p"):
    """Compile it with Arduino's own core. Gives a function that makes simavr boards."""
    require(shutil.which("avr-gcc") and ARDUINO.is_dir(), "gcc-avr or arduino-core-avr")
    require(Path("/usr/include/simavr").is_dir(), "libsimavr-dev")
    sketch = write_sketch(driver, scratch / "sketch")
    folder, own = sketch.parent, [sketch, sketch.with_name("bci_device.c")]
    flags = [*AVR, f"-mmcu={chip}", f"-I{ARDUINO / 'variants' / VARIANTS[chip]}"]
    for source in (*own, *(ARDUINO / "cores/arduino" / name for name in CORE)):
        language = ["-xc", "-std=gnu11"] if source.suffix == ".c" else ["-xc++", "-std=gnu++11"]
        _run(
            folder,
            "avr-gcc",
            *flags,
            *(STRICT if source in own else ["-w"]),
            *language,
            "-c",
            source,
        )
    _run(folder, "avr-gcc", *flags, "-Wl,--gc-sections", *folder.glob("*.o"), "-osketch.elf")
    board = [f'-DMCU="{chip}"', f"-D{VARIANTS[chip].upper()}", BOARDS / "avr.c"]
    _run(folder, "gcc", "-O2", "-shared", "-fPIC", *board, "-lsimavr", "-oboard.so")
    return _boards(folder, driver)


def _boards(folder, driver):
    # PyDLL keeps the interpreter's lock, since a native sketch has globals.
    library = ctypes.PyDLL(str(folder / "board.so"))
    program, kind = bytes(folder / "sketch.elf"), load_driver(driver).kind
    return lambda **options: FirmwareBoard(library, program, kind, **options)


class Mechanism(ctypes.Structure):
    """The struct of boards/mechanism.h."""

    _fields_ = (
        *((name, ctypes.c_double) for name in ("position", "limit", "opening_speed")),
        *((name, ctypes.c_uint32) for name in ("ms", "origin_ms", "deaf_until_ms", "stalled_ms")),
        ("drive", ctypes.c_int32),
        ("failures", ctypes.c_uint8 * 14),
        *((name, ctypes.c_bool) for name in ("button", "jammed", "reversed", "has_power_switch")),
        *((name, ctypes.c_bool) for name in ("light", "armed", "booted")),
    )


class FirmwareBoard:
    """A board whose motor moves ``rig.position`` from 0 (open) at one unit a second."""

    def __init__(self, library, program, kind, **mechanism):
        self._library, self._failures = library, FAILURES[kind]
        self._board = ctypes.create_string_buffer(library.board_size())
        self._reply = ctypes.create_string_buffer(1024)
        self.rig = Mechanism.from_buffer(self._board)
        sound = {"limit": 1e9, "opening_speed": 1, "has_power_switch": True}
        for name, value in (sound | mechanism).items():
            setattr(self.rig, name, value)
        library.board_open(self._board, program)
        self.reboot(0)

    def __del__(self):
        self._library.board_close(self._board)

    @property
    def armed(self):
        return self.rig.armed

    @property
    def drive(self):
        return self.rig.drive

    @property
    def is_open(self):
        """Within a twentieth of a second of the end stop."""
        return self.rig.position <= 0.05

    def reboot(self, deaf_s=2.0):
        """Reset, as opening the port does. The pins float while the bootloader runs."""
        rig = self.rig
        rig.deaf_until_ms, rig.booted, rig.drive = rig.ms + round(deaf_s * 1000), False, HOLD
        self._library.board_reset(self._board)

    def burn_bootloader(self, name, address, scratch: Path):
        """Put one of Arduino's own bootloaders before the sketch of a simavr board, and reset."""
        source = ARDUINO / "bootloaders" / name
        if source.suffix == ".c":
            place = f"-Wl,--section-start=.text={address:#x}"
            _run(scratch, "avr-gcc", *OPTIBOOT, place, source, "-obootloader.elf")
            _run(scratch, "avr-objcopy", "-j.text", "-Obinary", "bootloader.elf", "bootloader.bin")
        else:
            _run(scratch, "avr-objcopy", "-Iihex", "-Obinary", source, "bootloader.bin")
        code = (scratch / "bootloader.bin").read_bytes()
        self._library.board_burn_bootloader(self._board, code, len(code), address)
        self.reboot(0)

    def press_stop_button(self, pressed=True):
        self.rig.button = pressed

    def fail(self, name):
        """Break one part, by its name in `FAILURES`."""
        if wire := self._failures[name]:
            self.rig.failures[wire[0]] = wire[1]
        else:
            self.rig.jammed = True

    def mend(self):
        self.rig.failures[:], self.rig.jammed = bytes(14), False

    def exchange(self, now, data):
        reply = self._reply
        n = self._library.board_exchange(
            self._board, round(now * 1000), data, len(data), reply, len(reply)
        )
        return reply[:n] if n else b""


def is_advancing(board):
    """Whether a firmware board or a virtual device is carrying out a movement."""
    if isinstance(board, FirmwareBoard):
        return board.rig.drive == FORWARD
    return board.state == "moving"
