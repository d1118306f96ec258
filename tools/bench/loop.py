"""The loop's own costs: a tick, start-up, an hour from a file, memory, replay and repair."""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import edfio
import numpy as np
import psutil

from bci_rt.core.recording import Column
from bci_rt.engine.engine import Engine
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol
from bci_rt.sources.lsl.library import confine_to_loopback
from bci_rt.sources.lsl.outlets import signal_outlet
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import THETA_CAP, Person

BCI_RT = (sys.executable, "-m", "bci_rt")
RATE = 256


def tick_cost(name: str, n_channels: int, rate: int, kind: str) -> tuple[float, float]:
    """Median µs until the tick is ready, and for all of the engine's work on it."""
    protocol = load_protocol(name, {"baseline.seconds": 5, "spatial.kind": kind})
    labels = [*THETA_CAP, *(f"E{i}" for i in range(17, n_channels + 1))]
    columns = tuple(Column(label, "eeg") for label in labels)
    plan = plan_signal(protocol, columns, rate, None, "noise")
    engine = Engine(Setup(protocol=protocol, seed=0, rate_hz=rate, columns=columns, plan=plan))
    rng, ready, whole = np.random.default_rng(0), [], []
    for _ in range(400):
        block = 10 * rng.standard_normal((engine.wanted, n_channels), np.float32)
        began = time.perf_counter()
        outputs = engine.feed(block.T)
        next(outputs)
        ready.append(time.perf_counter() - began)
        list(outputs)
        whole.append(time.perf_counter() - began)
    return 1e6 * statistics.median(ready), 1e6 * statistics.median(whole)


def timed(*arguments: object) -> tuple[float, list[float]]:
    """A command's seconds, and its resident MB every 20 ms."""
    began = time.perf_counter()
    process = psutil.Popen(
        [*BCI_RT, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    memory = []
    while process.poll() is None:
        memory.append(process.memory_info().rss / 1e6)
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"bci-rt {arguments[0]} failed")
    return time.perf_counter() - began, [mb for mb in memory if mb]


def help_s() -> float:
    """Without the polling of `timed`, which would show in so short a time."""
    began = time.perf_counter()
    subprocess.run([*BCI_RT, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def first_sample_s(scratch: Path) -> float:
    """From the command until the session's first tick is on disk."""
    name, done = f"start-{os.getpid()}-{scratch.name}", threading.Event()
    outlet = signal_outlet(name, [Column(c, "eeg") for c in THETA_CAP], RATE, name)

    def publish() -> None:
        rng = np.random.default_rng(0)
        while not done.wait(8 / RATE):
            outlet.push_chunk(rng.normal(0, 10, (8, len(THETA_CAP))).astype(np.float32))

    publisher = threading.Thread(target=publish)
    publisher.start()
    began = time.perf_counter()
    process = subprocess.Popen(
        [*BCI_RT, "run", "theta", "--headless", "--stream", name, "--out", str(scratch)],
        stderr=subprocess.DEVNULL,
    )
    ticks = scratch / "ticks.csv"
    while process.poll() is None and not (ticks.exists() and ticks.read_bytes().count(b"\n") > 1):
        time.sleep(0.01)
    seconds = time.perf_counter() - began
    process.kill()
    process.wait()
    done.set()
    publisher.join()
    return seconds


def write_edf(path: Path, hours: int) -> Path:
    hour = SimulatedParticipant(Person()).generate(3600 * RATE)
    signals = [
        edfio.EdfSignal(np.tile(row, hours), RATE, label=label, physical_dimension="uV")
        for label, row in zip(THETA_CAP, hour, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


def long_session(scratch: Path, hours: int) -> None:
    file, out = write_edf(scratch / f"{hours}.edf", hours), scratch / f"{hours}h"
    lasting = ["--set", f"blocks.count={12 * hours}"]
    for action, arguments in {
        "run --file": ["run", "theta", "--headless", "--file", file, "--out", out, *lasting],
        "replay --verify": ["replay", out, "--verify"],
        "repair": ["repair", out],
    }.items():
        if action == "repair":
            os.truncate(out / "recording.xdf", (out / "recording.xdf").stat().st_size - 1000)
        seconds, memory = timed(*arguments)
        print(
            f"{hours:>2} h of 16 channels, {action:<16} {seconds:5.1f} s, peak {max(memory):.0f} MB"
        )


def main() -> None:
    confine_to_loopback()
    for name, n_channels, rate, kind in [
        ("theta", 16, 256, "laplacian"),
        ("theta-fast", 16, 256, "laplacian"),
        ("theta", 256, 2048, "laplacian"),
        ("theta", 16, 256, "car"),
        ("theta", 64, 1024, "car"),
        ("theta", 256, 2048, "car"),
    ]:
        ready, whole = tick_cost(name, n_channels, rate, kind)
        size = f"{n_channels} channels at {rate} Hz, {kind}"
        print(f"{name:<11}{size:<38} ready in {ready:4.0f} µs, whole tick {whole:4.0f} µs")
    print(f"--help: {statistics.median(help_s() for _ in range(7)):.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        starts = [first_sample_s(Path(scratch, str(i))) for i in range(5)]
        print(f"From the command to the first recorded tick: {statistics.median(starts):.2f} s")
        for hours in (1, 10):
            long_session(Path(scratch), hours)


if __name__ == "__main__":
    main()
