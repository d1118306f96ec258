"""A long live session on a stream that loses samples, sends NaN, stalls and reconnects.

    python -m tools.bench.soak [--minutes 20] [--channels 64] [--rate 1000]

It runs ``bci-rt run theta`` from outside, and checks the session against what the amplifier knows
that it sent. The exit status is 1 if any check fails.
"""

import argparse
import itertools
import os
import sys
import tempfile
from pathlib import Path

from bci_rt.sources.lsl.library import confine_to_loopback
from tools.rigs.soak import Plan, soak
from tools.rigs.soak_amplifier import FAULTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a new folder for the session")
    arguments = parser.parse_args()
    confine_to_loopback()
    plan = Plan(arguments.channels, arguments.rate, 60 * arguments.minutes, seed=arguments.seed)
    with tempfile.TemporaryDirectory() as scratch:
        out = arguments.keep or Path(scratch) / "session"
        outcome = soak(plan, itertools.cycle(FAULTS), f"soak-{os.getpid()}", out)
    print(f"{arguments.minutes:g} minutes, {plan.channels} channels at {plan.rate_hz} Hz")
    for name, figure in outcome.figures.items():
        print(f"  {name}: {figure}")
    print("\n".join(f"FAILED: {failure}" for failure in outcome.failures) or "Every check passed.")
    sys.exit(bool(outcome.failures))


if __name__ == "__main__":
    main()
