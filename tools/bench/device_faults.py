"""Seeded sessions with random faults, against the virtual device and the firmware logic."""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.device_world import Unsafe, fault_run
from tools.rigs.firmware import build_logic

KINDS = ("orthosis", "exoskeleton")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    movements, unsafe, stops = 0, 0, Counter[str]()
    with tempfile.TemporaryDirectory() as scratch:
        firmware = {kind: build_logic(kind, Path(scratch) / kind) for kind in KINDS}
        for seed in range(runs):
            driver = load_driver(KINDS[seed % 2])
            board = firmware[driver.name]() if seed // 2 % 2 else VirtualDevice(driver)
            try:
                world = fault_run(seed, driver, board)
            except Unsafe as error:
                unsafe += 1
                print(f"Seed {seed}: {error}")
                continue
            movements += world.judge.movements
            stops.update(r["reason"] for r in world.log if r.get("state") == "stopped")
    print(f"{runs} runs of 30 s: {movements} movements, {unsafe} unsafe runs")
    print(f"{stops.total()} latched stops:", ", ".join(f"{r} {n}" for r, n in stops.most_common()))
    return int(unsafe > 0)


if __name__ == "__main__":
    sys.exit(main())
