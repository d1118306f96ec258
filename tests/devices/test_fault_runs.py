"""A few of the seeded runs of tools/bench/device_faults.py, and proof that their judge judges."""

import pytest

from bci_rt.core.shipped import shipped_folder
from bci_rt.devices import link, supervisor
from bci_rt.devices.driver import load_driver
from bci_rt.devices.folders import copy_driver
from bci_rt.devices.supervisor import Supervisor
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.device_campaign import fault_run
from tools.rigs.device_judge import Unsafe
from tools.rigs.firmware import build_logic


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


@pytest.mark.parametrize(
    ("guard", "removed"),
    [
        ("if (!device->latched) begin_stroke", "begin_stroke"),
        ("if (kept != KEPT_LATCHED) safe_action(device, now);", "safe_action(device, now);"),
    ],
)
def test_the_judge_catches_firmware_with_a_guard_removed(guard, removed, tmp_path):
    folder = copy_driver("orthosis", tmp_path / "orthosis").parent
    source = (shipped_folder("drivers") / "common/bci_device.c").read_text(encoding="utf-8")
    assert guard in source
    (folder / "bci_device.c").write_text(source.replace(guard, removed), encoding="utf-8")
    boards, driver = build_logic(folder, tmp_path), load_driver(folder)
    with pytest.raises(Unsafe):
        for seed in range(400):
            fault_run(seed, driver, boards(), 10, 0.05)
