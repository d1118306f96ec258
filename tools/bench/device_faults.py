"""Seeded sessions with random faults of the signal, the computer, the cable and the hardware.

Of every 20 seeds, 16 run the sketch with a part that may fail, and 4 the virtual device. One
orthosis seed and one exoskeleton seed take their ticks from the real engine as a cap comes off.
"""

import argparse
import functools
import sys
import tempfile
from collections import Counter
from pathlib import Path

from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs import no_brain
from tools.rigs.device_campaign import fault_run
from tools.rigs.device_judge import Unsafe
from tools.rigs.firmware import build_logic

KINDS = ("orthosis", "exoskeleton")
PEOPLE = 3
#: One run in so many lasts 15 s and not 5, and one in so many takes steps of 10 ms and not 50.
LONG_EVERY, FINE_EVERY = 7, 29


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", choices=["cap-on", "cap-off"], help="skip the other seeds")
    arguments = parser.parse_args()
    count, stops = Counter[str](), Counter[str]()
    drivers = {kind: load_driver(kind) for kind in KINDS}
    with tempfile.TemporaryDirectory() as scratch:
        firmware = {kind: build_logic(kind, Path(scratch) / kind) for kind in KINDS}
        pool = functools.cache(lambda kind: list(no_brain.traces(kind, Path(scratch), PEOPLE)))
        for seed in range(arguments.first, arguments.first + arguments.runs):
            kind, cap_off = KINDS[seed % 2], seed % 20 < 2
            if arguments.only == ("cap-on" if cap_off else "cap-off"):
                continue
            board = VirtualDevice(drivers[kind]) if seed % 20 >= 16 else firmware[kind]()
            trace = pool(kind)[seed // 20 % len(pool(kind))] if cap_off else None
            seconds = 5 if seed % LONG_EVERY else 15
            step_s = 0.05 if seed % FINE_EVERY else 0.01
            count.update({"runs": 1, "with the cap off": cap_off})
            try:
                world = fault_run(seed, drivers[kind], board, seconds, step_s, trace)
            except Unsafe as error:
                count["unsafe"] += 1
                print(f"Seed {seed}: {error}", f"({trace.name})" if trace else "", flush=True)
                continue
            count.update(
                {"with a failed part": bool(world.failure), "movements": world.judge.movements}
            )
            stops.update(r["reason"] for r in world.log if r.get("state") == "stopped")
    unsafe = count.pop("unsafe", 0)
    print(", ".join(f"{n} {what}" for what, n in count.items()) + f": {unsafe} unsafe runs")
    print(f"{stops.total()} latched stops:", ", ".join(f"{r} {n}" for r, n in stops.most_common()))
    return int(unsafe > 0)


if __name__ == "__main__":
    sys.exit(main())
