"""Time and memory to open a recording and read all of it in 4 s pieces, in each format.

    python -m tools.bench.files [--minutes 60] [--channels 16] [--rate 250]

Each file is read in a new process, so its time includes importing the libraries that it needs.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import psutil

from tools.rigs import recordings

_READ = """
import sys, time
from pathlib import Path
from bci_rt.sources.files.open import open_recording
start = time.perf_counter()
recording = open_recording(Path(sys.argv[1]))
opened = time.perf_counter()
step = round(4 * recording.rate_hz)
for at in range(0, recording.n_samples, step):
    recording.read(at, at + step)
print(opened - start, time.perf_counter() - opened)
"""


def write_files(folder: Path, n_channels: int, rate: int, seconds: int) -> list[Path]:
    counts = np.round(recordings.noise(n_channels, seconds * rate) * 10)
    labels = [f"E{number + 1}" for number in range(n_channels)]
    times = np.arange(seconds * rate) / rate
    raw = mne.io.RawArray(counts * 1e-7, mne.create_info(labels, rate, "eeg"), verbose="error")
    raw.save(folder / "a.fif", verbose="error")
    table = np.vstack([times, counts / 10]).T
    np.savetxt(folder / "a.csv", table, "%.4f", ",", header=",".join(["time", *labels]))
    signals = [(label, "uV", row) for label, row in zip(labels, counts, strict=True)]
    eeg = recordings.xdf_eeg((counts / 10).astype(np.float32), times, rate, labels)
    events = [("start", 1, 0), ("end", len(times), 0)]
    return [
        recordings.write_xdf(folder / "a.xdf", eeg),
        recordings.write_edf(folder / "a.edf", signals, seconds),
        recordings.write_gdf(folder / "a.gdf", labels, counts, rate, [(0, 1)]),
        recordings.write_brainvision(folder / "a.vhdr", labels, counts, rate),
        recordings.write_eeglab(folder / "a.set", labels, counts / 10, rate, events, separate=True),
        folder / "a.fif",
        folder / "a.csv",
    ]


def measure(path: Path) -> tuple[float, float, float]:
    """Seconds to open, seconds to read, and the largest resident size in MB."""
    process = psutil.Popen([sys.executable, "-c", _READ, str(path)], stdout=subprocess.PIPE)
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    open_s, read_s = map(float, process.communicate()[0].split())
    return open_s, read_s, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--rate", type=int, default=250)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        paths = write_files(
            Path(folder), arguments.channels, arguments.rate, arguments.minutes * 60
        )
        print(f"{'format':8}{'open, s':>9}{'read, s':>9}{'peak, MB':>10}")
        for path in paths:
            print("{:8}{:9.2f}{:9.2f}{:10.0f}".format(path.suffix, *measure(path)), flush=True)


if __name__ == "__main__":
    main()
