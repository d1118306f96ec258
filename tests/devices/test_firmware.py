import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_rt.devices.driver import load_driver
from bci_rt.devices.folders import write_sketch
from bci_rt.devices.frames import FrameReader, encode
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.firmware import BACK, BOARDS, FORWARD, HOLD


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
    assert (
        talk.board.drive == BACK and talk.board.rig.position < 1 and talk.ask("PING") == "OK moving"
    )
    talk.wait(1)
    assert (talk.board.drive, talk.board.is_open, talk.ask("PING")) == (HOLD, True, "OK idle")


def test_a_restart_in_mid_grasp_opens_the_hand(firmware):
    talk = Talk(firmware("orthosis"), "ARM", "MOVE grasp")
    talk.wait(1)
    talk.board.reboot(0)
    talk.wait(1.1)
    assert (talk.board.is_open, talk.ask("PING")) == (True, "OK disarmed")


def test_a_jammed_release_gives_up_with_a_fault(firmware):
    talk = Talk(firmware("orthosis"), "ARM", "MOVE grasp")
    talk.wait(1)
    talk.board.fail("jammed")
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
    talk.ask("DISARM")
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


def test_another_kind_of_board_is_told_what_it_must_add(firmware, tmp_path):
    sketch = write_sketch("orthosis", tmp_path / "my_sketch")
    command = ["g++", "-fsyntax-only", "-xc++", f"-I{tmp_path}", sketch]
    (tmp_path / "Arduino.h").write_bytes((BOARDS / "Arduino.h").read_bytes())
    firmware("orthosis")
    assert "suits AVR boards" in subprocess.run(command, capture_output=True, text=True).stderr
    assert sketch.name == "my_sketch.ino"
