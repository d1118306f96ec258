"""A few of the seeded runs of tools/bench/device_faults.py, and proof that their judge judges."""

import pytest

from bci_rt.devices import link, supervisor
from bci_rt.devices.driver import load_driver
from bci_rt.devices.supervisor import Supervisor
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.device_world import Unsafe, fault_run


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_random_faults_give_no_unsafe_movement(kind, any_board):
    worlds = [fault_run(seed, load_driver(kind), any_board(kind)) for seed in range(12)]
    assert sum(world.judge.movements for world in worlds) > 20


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (supervisor, "LOOP_TIMEOUT_S", 5.0),
        (Supervisor, "_fault", lambda self, reason: None),
        (Supervisor, "_keep_moving", lambda *_: None),
        (Supervisor, "allows_heartbeat", lambda *_: True),
        (link.FrameLink, "submit", lambda self, words: self._queue.append(words)),
    ],
)
def test_the_judge_catches_a_host_with_a_guard_removed(monkeypatch, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)
    driver = load_driver("exoskeleton")
    with pytest.raises(Unsafe):
        for seed in range(100):
            fault_run(seed, driver, VirtualDevice(driver))
