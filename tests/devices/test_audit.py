import copy

import pytest

from bci_rt.devices.audit import verify_log
from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.device_world import World

COMMANDS = ["", "walk", "", "stop", "walk"]


@pytest.fixture
def log():
    driver = load_driver("exoskeleton")
    world = World(driver, VirtualDevice(driver))
    world.operator("arm", False)
    for world.command in COMMANDS:
        world.run(1)
    world.operator("disarm", "closed")
    world.run(0.1)
    return world.log


def find(log, **fields):
    return next(r for r in log if all(r.get(key) == value for key, value in fields.items()))


def test_a_true_log_verifies_wherever_a_crash_cuts_it(log):
    assert [verify_log(log[:end], COMMANDS) for end in range(len(log) + 1)] == [[]] * (len(log) + 1)


@pytest.mark.parametrize(
    ("which", "change", "told"),
    [
        (
            {"orders": ["MOVE walk"]},
            {"event": ["tick", "artifact", "walk", 0.5]},
            "supervisor gives []",
        ),
        ({"orders": ["MOVE walk"]}, {"data_age": 0.5}, "supervisor gives ['STOP', 'DISARM']"),
        ({"orders": ["STOP"]}, {"orders": []}, "supervisor gives ['STOP']"),
        ({"state": "moving"}, {"state": "armed"}, "supervisor gives moving"),
        ({"words": "STOP"}, {"words": "MOVE walk"}, "ahead of a STOP"),
        ({"words": "DISARM"}, {"words": "MOVE walk"}, "had not ordered it"),
        ({"orders": ["STOP"]}, {"event": None}, "damaged"),
        ({"kind": "setup"}, {"format_version": 3}, "Update bci-rt"),
    ],
)
def test_a_changed_record_is_found(log, which, change, told):
    find(log, **which).update(change)
    assert told in verify_log(log)[0]


def test_a_move_sent_twice_is_found(log):
    move = find(log, words="MOVE walk")
    log.insert(log.index(move), copy.copy(move))
    assert "had not ordered it" in verify_log(log)[0]


@pytest.mark.parametrize(
    "commands", [["walk", "walk", "walk"], ["walk", "stop"], [*COMMANDS, "stop"]]
)
def test_requests_must_be_those_of_the_ticks(log, commands):
    assert "where the ticks have" in verify_log(log, commands)[0]
