import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_rt.devices.driver import load_driver
from bci_rt.devices.folders import copy_driver, write_sketch
from bci_rt.devices.frames import FrameReader, encode
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.firmware import BACK, FORWARD, HOLD, STRICT, require

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
UNO = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-DARDUINO=10819", "-Os", "-ffunction-sections"]
UNO += [f"-I{ARDUINO / 'cores/arduino'}", f"-I{ARDUINO / 'variants/standard'}"]
CORE = ["main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "abi.cpp"]
CORE += ["wiring.c", "wiring_digital.c", "hooks.c"]


class Talk:
    def __init__(self, board, *requests):
        self.board, self.now, self.seq = board, 0.0, 0
        for words in requests:
            assert self.ask(words).startswith("OK")

    def ask(self, words):
        self.seq = (self.seq + 1) % 256
        return FrameReader().feed(self.board.exchange(self.now, encode(self.seq, words)))[0].words

    def wait(self, seconds, pinging=True):
        for _ in range(round(seconds * 100)):
            self.now += 0.01
            self.ask("PING") if pinging else self.board.exchange(self.now, b"")


@pytest.mark.parametrize("origin_ms", [0, 2**32 - 200])
@pytest.mark.parametrize(
    ("kind", "move", "safe"), [("orthosis", "grasp", BACK), ("exoskeleton", "walk", HOLD)]
)
def test_the_watchdog_takes_the_safe_action_at_500_ms(firmware, kind, move, safe, origin_ms):
    talk = Talk(firmware(kind, origin_ms=origin_ms), "ARM", f"MOVE {move}")
    talk.wait(0.49, pinging=False)
    assert talk.board.drive == FORWARD
    talk.wait(0.01, pinging=False)
    assert talk.board.drive == safe and talk.ask("PING") == "OK disarmed"


def test_a_grasp_flexes_up_to_its_travel_limit_and_opens_again(firmware):
    talk = Talk(firmware("orthosis", limit=1.0), "ARM", "MOVE grasp")
    talk.wait(1.1)
    assert talk.board.drive == BACK and talk.board.position < 1 and talk.ask("PING") == "OK moving"
    talk.wait(1)
    assert (talk.board.drive, talk.board.position, talk.ask("PING")) == (HOLD, 0, "OK idle")


def test_a_restart_in_mid_grasp_opens_the_hand(firmware):
    talk = Talk(firmware("orthosis"), "ARM", "MOVE grasp")
    talk.wait(1)
    talk.board.reboot(0)
    talk.wait(1.1)
    assert (talk.board.position, talk.ask("PING")) == (0, "OK disarmed")


def test_a_jammed_release_gives_up_with_a_fault(firmware):
    talk = Talk(firmware("orthosis"), "ARM", "MOVE grasp")
    talk.wait(1)
    talk.board.jammed = True
    talk.wait(3.6)
    assert (talk.board.drive, talk.ask("PING")) == (HOLD, "OK fault")


def test_both_end_switches_at_once_are_a_fault(firmware):
    talk = Talk(firmware("orthosis", limit=0.0), "HELLO")
    assert talk.ask("ARM") == "ERR fault"


@pytest.mark.parametrize(("options", "seconds"), [({"limit": 2.0}, 2.0), ({}, 60.5)])
def test_a_walk_ends_at_its_travel_limit_or_its_longest_time(firmware, options, seconds):
    talk = Talk(firmware("exoskeleton", **options), "ARM", "MOVE walk")
    talk.wait(seconds - 0.02)
    assert talk.board.drive == FORWARD
    talk.wait(0.04)
    assert (talk.board.drive, talk.ask("PING")) == (HOLD, "OK fault")


def test_the_stop_button_releases_and_no_command_overrides_it(firmware):
    talk = Talk(firmware("orthosis"), "ARM", "MOVE grasp")
    talk.wait(0.5)
    talk.board.press_stop_button()
    talk.wait(0.01)
    assert talk.board.drive == BACK
    talk.ask("HELLO")
    assert [talk.ask("ARM"), talk.ask("MOVE grasp")] == ["ERR fault"] * 2
    talk.board.press_stop_button(False)
    assert talk.ask("ARM") == "ERR fault"
    talk.ask("HELLO")
    assert talk.ask("ARM") == "OK idle"


WORDS = [
    "ARM",
    "MOVE walk",
    "PING",
    "STOP",
    "DISARM",
    "HELLO",
    "MOVE",
    "MOVE walk ",
    "arm",
    "A" * 57,
]
GOOD = st.builds(encode, st.sampled_from([0, 1, 10, 255, 256]), st.sampled_from(WORDS))
INPUT = GOOD | GOOD.map(lambda frame: frame[:-1] + b"\r\n") | st.binary(max_size=80)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.sampled_from([0, 0.125, 0.5]), INPUT), min_size=10, max_size=40))
def test_the_firmware_and_the_virtual_device_answer_alike(firmware, steps):
    board, virtual, now = firmware("exoskeleton"), VirtualDevice(load_driver("exoskeleton")), 0.0
    for pause, data in steps:
        now += pause
        assert board.exchange(now, data) == virtual.exchange(now, data)


def compile_for_uno(sources, folder, flags):
    for source in map(str, sources):
        language = ["-xc", "-std=gnu11"] if source.endswith(".c") else ["-xc++", "-std=gnu++11"]
        subprocess.run(["avr-gcc", *UNO, *flags, *language, "-c", source], cwd=folder, check=True)
    return list(folder.glob("*.o"))


@pytest.fixture(scope="module")
def arduino_core(tmp_path_factory):
    require(shutil.which("avr-gcc") and ARDUINO.is_dir(), "gcc-avr or arduino-core-avr")
    sources = [ARDUINO / "cores/arduino" / name for name in CORE]
    return compile_for_uno(sources, tmp_path_factory.mktemp("core"), ["-w"])


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_a_copied_folder_gives_a_sketch_that_links_for_an_uno(kind, arduino_core, tmp_path):
    sketch = write_sketch(copy_driver(kind, tmp_path / "mine"), tmp_path / "my_sketch")
    objects = compile_for_uno([sketch, "bci_device.c"], sketch.parent, STRICT)
    program = tmp_path / "firmware.elf"
    link = ["avr-gcc", *UNO, "-Wl,--gc-sections", *objects, *arduino_core, "-o", program]
    subprocess.run(link, check=True)
    assert sketch.name == "my_sketch.ino" and f" {kind} 1".encode() in program.read_bytes()
