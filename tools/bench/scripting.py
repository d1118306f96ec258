"""What a script, a recorded stream and a trigger box cost. Each part takes under two minutes.

"script": from the loop's result until a script that iterates over `bci_rt.start` has the tick.
"record": from pushing 250 ms of EEG into LSL until the result is back, for sessions with and
without a 1 kHz EMG stream. They run at once and take turns, so that all meet the same machine
noise. "again" is a second session without, and shows that noise. In "judged", the protocol names
the EMG's channels too.
"triggers": from the loop's handing over a code until it is read at the other end of a pty.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.stats import bootstrap

import bci_rt
from bci_rt.runtime.outputs.triggers import TriggerOutput
from bci_rt.sources.lsl.library import confine_to_loopback
from bci_rt.sources.simulator.person import THETA_CAP
from tools.bench.latency import TICK_S, WARM_UP_TICKS, Contender

RATE_HZ, EMG_RATE_HZ, EMG_LABELS = 256, 1000, ("FDS", "EDC", "APB", "FDI")
SCRIPT_LIMIT_MS, RECORD_LIMIT = 2.0, 1.10


def spread(delays_ms) -> str:
    p10, median, p99 = np.percentile(delays_ms, [10, 50, 99], method="higher")
    return f"10% {p10:.3f} ms, median {median:.3f} ms, 99% {p99:.3f} ms, of {len(delays_ms)}"


def script(seconds: float, scratch: Path) -> bool:
    from tools.rigs.streams import Amplifier, outlet

    name, delays_ms = f"eeg-{os.getpid()}", []
    amplifier = Amplifier(outlet(name, THETA_CAP, RATE_HZ), RATE_HZ, chunk=32)
    try:
        settings = {"baseline.seconds": 8, "stale_after": 2}
        with bci_rt.start("theta", scratch / "script", stream=name, settings=settings) as live:
            for tick in live:
                delays_ms.append(1e3 * (time.perf_counter() - tick.ready_at))
                if tick.time >= seconds:
                    break
    finally:
        amplifier.close()
    print(f"A tick to a script: {spread(delays_ms)}")
    return np.median(delays_ms) <= SCRIPT_LIMIT_MS


def record(seconds: float, scratch: Path) -> bool:
    from tools.rigs.streams import Amplifier, outlet

    name = f"emg-{os.getpid()}"
    emg = Amplifier(outlet(name, EMG_LABELS, EMG_RATE_HZ, type="EMG"), EMG_RATE_HZ, chunk=10)
    flags = {
        "without": [],
        "recorded": ["--record", name],
        "again": [],
        "judged": ["--record", name, "--set", f"emg.channels={','.join(EMG_LABELS)}"],
    }
    sessions = {
        kind: Contender(f"bci-rt {kind}", len(THETA_CAP), RATE_HZ, scratch, flags=more)
        for kind, more in flags.items()
    }
    try:
        take_turns(list(sessions.values()), round(seconds / TICK_S))
    finally:
        for session in sessions.values():
            session.close()
        emg.close()
    plain_ms = sessions["without"].delays_ms + sessions["again"].delays_ms
    for kind, session in sessions.items():
        print(f"{kind:<9} {spread(session.delays_ms)}")
    ratios = {}
    for kind in ("recorded", "judged"):
        both = sessions[kind].delays_ms, plain_ms
        low, high = bootstrap(both, ratio, n_resamples=999, method="percentile").confidence_interval
        ratios[kind] = ratio(*both)
        print(f"{kind} / plain, at the median: {ratios[kind]:.3f} (95%: {low:.2f} to {high:.2f})")
    return ratios["recorded"] <= RECORD_LIMIT


def ratio(delays_ms, plain_ms) -> float:
    return np.median(delays_ms) / np.median(plain_ms)


def take_turns(sessions: list[Contender], ticks: int) -> None:
    """Each keeps its own slot, since a session prepares for its tick by the clock.

    A tick is 25 of the EMG's chunks, so the slots drift, or each would meet those at one phase.
    """
    rng, due = np.random.default_rng(0), time.perf_counter()
    slot_s, give_up = (TICK_S - 0.0003) / len(sessions), due + 120
    while len(sessions[0].delays_ms) < ticks:
        warm = all(session.answers >= WARM_UP_TICKS for session in sessions)
        if not warm and due > give_up:
            sys.exit("The sessions gave no steady results.")
        chunk = rng.normal(0, 10, (RATE_HZ // 4, len(THETA_CAP))).astype(np.float32)
        for session in sessions:
            due += slot_s
            time.sleep(max(due - time.perf_counter(), 0))
            delay_ms, __ = session.tick(chunk, 0.9 * slot_s)
            if warm:
                session.delays_ms.append(delay_ms)


def triggers(seconds: float, scratch: Path) -> bool:
    from tools.rigs.trigger_box import TriggerBox

    asked = []
    with TriggerBox() as box:
        output = TriggerOutput(box.port, [], blinded=False)
        for __ in range(round(min(seconds, 20) / 0.1)):
            time.sleep(0.1)
            asked.append(time.perf_counter())
            output.command("grasp")
        output.close()
        time.sleep(0.1)
    print(f"A trigger to the other end of a pty: {spread(1e3 * np.subtract(box.times, asked))}")
    return True


def main() -> None:
    parts = {part.__name__: part for part in (script, record, triggers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--seconds", type=float, default=45)
    arguments = parser.parse_args()
    confine_to_loopback()
    with tempfile.TemporaryDirectory() as scratch:
        chosen = arguments.parts or parts
        missed = [name for name in chosen if not parts[name](arguments.seconds, Path(scratch))]
    if missed:
        sys.exit(f"Over the limit: {', '.join(missed)}")


if __name__ == "__main__":
    main()
