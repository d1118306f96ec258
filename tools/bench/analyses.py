"""Time and memory of the EEG analyses, on 32 channels at 500 Hz."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from bci_rt.analysis.pdc.analysis import analyse_pdc
from tools.rigs.analyses import CAP_32, pink, recording_of, wave, white

RATE = 500
KINDS = ("features", "pli", "coherence", "erd", "pdc")


def eeg(seconds: float):
    """Mixed sources with EEG's spectrum, an alpha rhythm and mains."""
    sources = pink(32, seconds, RATE)
    sources[0] += wave(seconds, RATE, 10, 15)
    sources[1] += wave(seconds, RATE, 50, 5)
    return white(32, 32, 1, seed=1) @ sources / 4


def write_recording(path: Path, seconds: float) -> None:
    """An EDF file with the orthosis protocol's pace of imagery trials."""
    from edfio import Edf, EdfAnnotation, EdfSignal

    signals = [
        EdfSignal(channel, RATE, label=label, physical_dimension="uV")
        for label, channel in zip(CAP_32, eeg(seconds), strict=True)
    ]
    trials = [EdfAnnotation(onset, 4, "imagery") for onset in range(4, int(seconds) - 5, 12)]
    Edf(signals, annotations=trials).write(path)


def measure(*arguments: object) -> tuple[float, float, float]:
    """A command's seconds on the clock, its seconds of processor time and its peak megabytes."""
    started, peak, busy = time.perf_counter(), 0, 0.0
    command = [sys.executable, "-m", "bci_rt", "analyze", *map(str, arguments)]
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak, busy = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.perf_counter() - started, busy, peak / 1e6


def all_pairs_of_one_trial() -> float:
    recording = recording_of(eeg(10), RATE, CAP_32, [(0, 10, "picture")])
    analyse_pdc(recording)
    started = time.perf_counter()
    assert len(analyse_pdc(recording).table) == 2 * 496
    return time.perf_counter() - started


def many(scratch: Path, counts: list[int], seconds: int = 20) -> None:
    """``analyze features`` on ever more recordings: here, again unchanged, and on Dask."""
    from distributed import LocalCluster

    write_recording(first := scratch / "first.edf", seconds)
    paths = [shutil.copy(first, scratch / f"{number}.edf") for number in range(max(counts))]
    status = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {
        "host": "127.0.0.1",
        "scheduler_kwargs": status,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        there = ["--scheduler", cluster.scheduler_address]
        for count in counts:
            for how, flags in (("here", ["--jobs", 1]), ("again", ["--jobs", 1]), ("Dask", there)):
                out = scratch / f"{count}-{how == 'Dask'}"
                few = ["--channels", "Fz,C3,Cz,C4,Pz,Oz", "--band", "alpha", "--out", out]
                before = worker_use()
                clock, busy, peak = measure("features", *paths[:count], *few, *flags)
                after = worker_use()
                busy += after[0] - before[0]
                print(
                    f"{count:4} recordings, {how:5} {clock:6.1f} s ({busy:5.1f} s of "
                    f"processor time) {peak:5.0f} MB; the worker holds {after[1]:.0f} MB",
                    flush=True,
                )


def worker_use() -> tuple[float, float]:
    """The processor seconds and the megabytes of this process's children."""
    children = psutil.Process().children(recursive=True)
    seconds = sum(sum(child.cpu_times()[:2]) for child in children)
    return seconds, max(child.memory_info().rss for child in children) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=14)
    parser.add_argument("--regions", action="store_true", help="also time features --regions")
    parser.add_argument("--many", type=int, nargs="+", metavar="N", help="time N short recordings")
    arguments = parser.parse_args()
    if arguments.many:
        with tempfile.TemporaryDirectory() as scratch:
            return many(Path(scratch), arguments.many)
    print(f"PDC, 496 pairs of a 10 s trial in 3 s windows: {all_pairs_of_one_trial():.2f} s")
    commands = [[kind] for kind in KINDS] + [["features", "--regions"]] * arguments.regions
    print("Whole commands, with start-up, reading and the report:")
    with tempfile.TemporaryDirectory() as scratch:
        for minutes in (arguments.minutes / 10, arguments.minutes):
            path = Path(scratch) / f"{minutes:g}.edf"
            write_recording(path, round(60 * minutes))
            # The last command finds its results in the cache.
            for command in [*commands, commands[0]]:
                out = Path(scratch) / "".join(command)
                clock, busy, peak = measure(*command, path, "--out", out)
                figures = f"{clock:6.1f} s ({busy:5.1f} s of processor time) {peak:5.0f} MB"
                print(f"{minutes:5g} min  {' '.join(command):18} {figures}", flush=True)


if __name__ == "__main__":
    main()
