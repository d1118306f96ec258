"""How soon a device starts and stops, through whole sessions over LSL and a pty.

The device is the firmware's logic, stepped every 10 ms. A pty has no baud rate: on a cable at
115200 baud a MOVE takes 1.7 ms more, a STOP 1.2 ms, and USB adds its own delay. POSIX only.
"""

import argparse
import random
import secrets
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from bci_rt.devices.virtual_port import serve
from bci_rt.engine.messages import Command
from bci_rt.runtime.process.client import LoopProcess
from bci_rt.sources.lsl.library import confine_to_loopback
from tools.rigs.device_rig import Tap
from tools.rigs.device_session import CHUNK, RATE_HZ, EagerSession
from tools.rigs.firmware import build_logic
from tools.rigs.waiting import wait_until

TICK_S = 0.25
ARM = Command("arm", {"override": True})


class Bench:
    def __init__(self, folder: Path, grasp_s: float) -> None:
        folder.mkdir()
        self._folder = folder
        self._session = EagerSession(folder, stale_after=0.4, grasp_s=grasp_s)
        self._new_board = build_logic(self._session.driver, folder)

    @contextmanager
    def _rig(self) -> Iterator[tuple[str, str, Path]]:
        name = f"bench-{secrets.token_hex(4)}"
        self.tap = Tap(self._new_board())
        with serve(self.tap) as port, self._session.amplifier(name) as self.amplifier:
            yield name, port, self._folder / name

    @contextmanager
    def command_line(self) -> Iterator[subprocess.Popen[bytes]]:
        """``bci-rt run --headless``."""
        with self._rig() as where:
            command = [sys.executable, "-m", "bci_rt", *self._session.arguments(*where)]
            with subprocess.Popen(command, stderr=subprocess.DEVNULL) as host:
                try:
                    yield host
                finally:
                    host.kill()

    @contextmanager
    def app(self) -> Iterator[LoopProcess]:
        """The loop's process, as the operator's window starts and commands it."""
        with (
            self._rig() as where,
            closing(LoopProcess.start(self._session.request(*where))) as loop,
        ):
            yield loop

    def await_mid_grasp(self) -> None:
        wait_until(lambda: self.tap.advancing)
        time.sleep(random.uniform(0.1, 0.1 + TICK_S))

    def await_frame(self, words: str, since: float) -> float:
        return wait_until(lambda: self.tap.first(words, since))


def sample_to_move(bench: Bench, count: int) -> list[float]:
    with bench.command_line():
        moves: list[float] = [0.0]
        for _ in range(count):
            moves.append(bench.await_frame("MOVE grasp", moves[-1] + 1))
    per_tick = round(TICK_S * RATE_HZ / CHUNK)
    tick_ends = bench.amplifier.pushed_at[per_tick - 1 :: per_tick]
    return [move - max(at for at in tick_ends if at < move) for move in moves[1:]]


def emergency_stop(bench: Bench, count: int) -> list[float]:
    delays = []
    with bench.app() as loop:
        for _ in range(count):
            bench.await_mid_grasp()
            pressed = time.perf_counter()
            loop.send(Command("emergency_stop"))
            delays.append(bench.await_frame("STOP", pressed) - pressed)
            loop.send(ARM)
    return delays


def last_sample_to_stop(bench: Bench, count: int) -> list[float]:
    delays = []
    with bench.app() as loop:
        for _ in range(count):
            bench.await_mid_grasp()
            bench.amplifier.dropping = True
            stopped = bench.await_frame("STOP", time.perf_counter())
            delays.append(stopped - bench.amplifier.pushed_at[-1])
            bench.amplifier.dropping = False
            time.sleep(1.5)
            loop.send(ARM)
    return delays


def host_lost(bench: Bench, count: int, how: signal.Signals) -> list[float]:
    delays = []
    for _ in range(count):
        with bench.command_line() as host:
            bench.await_mid_grasp()
            lost = time.perf_counter()
            host.send_signal(how)
            delays.append(wait_until(lambda: bench.tap.halted_at) - lost)
    return delays


def report(what: str, seconds: list[float], limit_ms: float | None = None) -> bool:
    median, longest = np.median(seconds) * 1000, max(seconds) * 1000
    limit = f", limit {limit_ms} ms" if limit_ms else ""
    print(f"{what}: median {median:.1f} ms, longest {longest:.1f} ms of {len(seconds)}{limit}")
    return limit_ms is None or longest <= limit_ms


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="trials of each kind")
    count = parser.parse_args().count
    confine_to_loopback()
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Bench(Path(scratch, "short"), 0.2), Bench(Path(scratch, "long"), 60)
        few = max(count // 2, 1)
        met = [
            report("Newest sample to MOVE at the device", sample_to_move(short, 2 * count)),
            report("Emergency stop to STOP at the device", emergency_stop(long, count), 20),
            report("Last sample to STOP at the device", last_sample_to_stop(long, count), 450),
            report("Host killed to safe action", host_lost(long, few, signal.SIGKILL), 550),
            report("Host frozen to safe action", host_lost(long, few, signal.SIGSTOP), 550),
        ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
