"""The sketch in simavr, behind the bootloader that runs whenever the board's port is opened."""

import pytest

from bci_rt.devices import link
from bci_rt.devices.driver import load_driver
from bci_rt.devices.link import BOOT_S
from bci_rt.devices.probe import Probe
from tools.rigs.device_rig import SimulatedPort
from tools.rigs.device_world import World
from tools.rigs.firmware import ARDUINOS, FORWARD


@pytest.fixture
def just_reset(request, tmp_path):
    def make(name):
        chip, bootloader, address = ARDUINOS[name]
        board = request.getfixturevalue("mega" if chip == "atmega2560" else "uno")("orthosis")
        board.burn_bootloader(bootloader, address, tmp_path)
        return board

    return make


@pytest.mark.parametrize("name", ARDUINOS)
def test_a_board_behind_its_bootloader_connects_and_moves(just_reset, name):
    world = World(load_driver("orthosis"), just_reset(name))
    world.host.link.boots_until = BOOT_S
    world.run(BOOT_S + 0.1)
    assert world.host.greeting == "OK disarmed orthosis 1" and len(world.sent("HELLO")) == 1
    world.operator("arm", False)
    world.run(0.3)
    world.command = "grasp"
    world.run(0.5)
    assert world.board.drive == FORWARD


def test_device_check_greets_a_mega(just_reset, monkeypatch):
    monkeypatch.setattr(link, "BOOT_S", BOOT_S)
    port = SimulatedPort(just_reset("Mega"))
    assert Probe(port, lambda: port.now).greet() == "OK disarmed orthosis 1"


def test_a_mega_that_is_greeted_at_once_stays_in_its_bootloader(just_reset):
    world = World(load_driver("orthosis"), just_reset("Mega"))
    world.run(BOOT_S + 0.1)
    assert world.host.greeting == ""
