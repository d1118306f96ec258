"""Time from pushing 250 ms of EEG into LSL until the result comes back, beside the peers.

All get the same samples, and take turns within each 250 ms so that all meet the same machine noise.
"relay" computes nothing and is the floor. "bci-rt" is the theta protocol as shipped, with its gate
and its recording; "bci-rt car" takes the peers' common average, so that results can be compared.
With --against FOLDER, the bci-rt of another checkout runs too, under that folder's name.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_rt.core.recording import Column
from bci_rt.sources.lsl.library import confine_to_loopback, load_pylsl
from bci_rt.sources.lsl.outlets import signal_outlet
from bci_rt.sources.simulator.person import THETA_CAP

PEERS = ("numpy", "brainflow", "scipy", "ezmsg", "mne-lsl")
# BrainFlow finds its library through pkg_resources on Python 3.11.
PACKAGES = ("pylsl", "scipy", "brainflow", "setuptools<81", "ezmsg-sigproc", "mne-lsl")
PEERS_VENV = Path(__file__).resolve().parents[2] / ".venv-peers"
TICK_S = 0.25
#: Enough to pass the baseline, so that the gate and the feedback are timed too.
WARM_UP_TICKS = 48
BASELINE_S = 8


class Contender:
    def __init__(
        self,
        name: str,
        n_channels: int,
        rate: int,
        scratch: Path,
        checkout: Path | None = None,
        flags: Sequence[str] = (),
    ) -> None:
        self.name = name
        eeg, result = (f"{kind}-{name}-{n_channels}-{os.getpid()}" for kind in ("eeg", "result"))
        labels = [*THETA_CAP, *(f"E{i}" for i in range(17, n_channels + 1))][:n_channels]
        channels = [Column(label, "eeg") for label in labels]
        self._outlet = signal_outlet(eeg, channels, rate, eeg)
        self._resolver = load_pylsl().ContinuousResolver("name", result)
        self._inlet = None
        self._process = subprocess.Popen(
            [*command(name, eeg, result, scratch / name), *flags],
            cwd=checkout,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL if name.startswith("bci-rt") else None,
        )
        self.answers = 0
        self.delays_ms: list[float] = []
        self.values: list[float] = []

    def tick(self, chunk: np.ndarray, patience_s: float) -> tuple[float, float]:
        """The delay in ms, and the result; infinite and NaN if none came in time."""
        pylsl = load_pylsl()
        if self._process.poll() is not None:
            sys.exit(f"{self.name} ended with status {self._process.returncode}")
        if self._inlet:
            self._inlet.flush()
        elif found := self._resolver.results():
            self._inlet, self._resolver = pylsl.StreamInlet(found[0], recover=False), None
        pushed = pylsl.local_clock()
        self._outlet.push_chunk(chunk, pushed)
        sample = self._inlet.pull_sample(patience_s)[0] if self._inlet else None
        delay_ms = 1e3 * (pylsl.local_clock() - pushed)
        self.answers += sample is not None
        return (np.inf, np.nan) if sample is None else (delay_ms, sample[0])

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


def command(name: str, eeg: str, result: str, out: Path) -> list[str]:
    if not name.startswith("bci-rt"):
        return [
            sys.executable if name == "relay" else peers_python(),
            "-W",
            "ignore",
            str(Path(__file__).with_name("peers.py")),
            name,
            eeg,
            result,
        ]
    flags = ["--stream", eeg, "--publish", result, "--out", str(out), "--headless"]
    flags += ["--set", f"baseline.seconds={BASELINE_S}"]
    flags += ["--set", "spatial.kind=car"] * name.endswith("car")
    return [sys.executable, "-m", "bci_rt", "run", "theta", *flags]


def peers_python() -> str:
    python = str(PEERS_VENV / ("Scripts" if os.name == "nt" else "bin") / "python")
    if not (PEERS_VENV / "installed").exists():
        print(f"Installing the peers in {PEERS_VENV.name}...", file=sys.stderr)
        venv.create(PEERS_VENV, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        (PEERS_VENV / "installed").touch()
    return python


def race(contenders: list[Contender], shape: tuple[int, int], ticks: int) -> None:
    rng = np.random.default_rng(0)
    slot_s, due = TICK_S / len(contenders), time.perf_counter()
    give_up = due + 120
    while len(contenders[0].delays_ms) < ticks:
        cold = [c.name for c in contenders if c.answers < WARM_UP_TICKS]
        if cold and due > give_up:
            sys.exit(f"No steady results from {', '.join(cold)}")
        chunk = rng.normal(0, 10, shape).astype(np.float32)
        for contender in contenders:
            due += slot_s
            time.sleep(max(due - time.perf_counter(), 0))
            delay_ms, value = contender.tick(chunk, 0.9 * slot_s)
            if not cold:
                contender.delays_ms.append(delay_ms)
                contender.values.append(value)


def report(contenders: list[Contender]) -> bool:
    """Print the table, and say whether all that should compute the same thing do."""
    floor_ms = np.median(contenders[0].delays_ms)
    ours = np.array(next(c.values for c in contenders if c.name == "bci-rt car"))
    print(f"{'':<12}{'median ms':>10}{'99% ms':>9}{'x relay':>9}{'missed':>8}{'differs by':>12}")
    agree = True
    for contender in contenders:
        median, p99 = np.percentile(contender.delays_ms, [50, 99], method="higher")
        line = f"{contender.name:<12}{median:>10.3f}{p99:>9.3f}{median / floor_ms:>9.2f}"
        line += f"{np.isinf(contender.delays_ms).sum():>8}"
        if contender.name in PEERS:
            difference = np.nanmedian(np.abs(contender.values / ours - 1))
            agree &= difference < 0.01
            line += f"{difference:>12.3%}"
        print(line)
    return agree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--sizes", nargs="+", default=["16x256", "256x2048"], metavar="CHANNELSxHZ")
    parser.add_argument("--against", nargs="+", type=Path, default=[], metavar="FOLDER")
    arguments = parser.parse_args()
    confine_to_loopback()
    if arguments.peers:
        peers_python()
    agree = True
    for size in arguments.sizes:
        n_channels, rate = map(int, size.split("x"))
        print(f"\n{n_channels} channels at {rate} Hz")
        with tempfile.TemporaryDirectory() as scratch:
            names = ["relay", "bci-rt", "bci-rt car", *arguments.peers]
            contenders = [Contender(name, n_channels, rate, Path(scratch)) for name in names]
            contenders += [
                Contender(f"bci-rt {folder.name}", n_channels, rate, Path(scratch), folder)
                for folder in arguments.against
            ]
            try:
                race(contenders, (rate // 4, n_channels), round(arguments.seconds / TICK_S))
            finally:
                for contender in contenders:
                    contender.close()
            agree &= report(contenders)
    if not agree:
        sys.exit("A peer's result differs from ours by over 1%.")


if __name__ == "__main__":
    main()
