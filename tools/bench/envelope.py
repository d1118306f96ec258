"""How closely, and how late, feedback follows the true theta envelope in resting EEG.

The truth is the zero-phase 4-8 Hz Hilbert envelope of the trained signal. The estimate is the root
of the ticks' values, held from each tick to the next, so the lag includes the hold.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

import bci_rt
from bci_rt.core.recording import Recording
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Tick
from bci_rt.engine.plan import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol

EDGE_S = 3
LONGEST_LAG_S = 1.2


def follow(recording: Recording, name: str, settings: dict[str, object]) -> tuple[float, float]:
    """The lag in ms at which the correlation peaks, and that correlation."""
    rate, columns = recording.rate_hz, recording.columns
    protocol = load_protocol(name, {"baseline.seconds": recording.duration_s + 1, **settings})
    plan = plan_signal(protocol, columns, rate, None, recording.name)
    engine = Engine(Setup(protocol=protocol, seed=0, rate_hz=rate, columns=columns, plan=plan))
    raw = recording.read(0, recording.n_samples)
    held = np.zeros(recording.n_samples)
    for tick in engine.feed(raw):
        if isinstance(tick, Tick) and tick.value:
            held[round(tick.time * rate) :] = np.sqrt(tick.value)
    trained = sum(weight * raw[i] * columns[i].uv_per_count for i, weight in plan.weights)
    band = signal.butter(4, (4, 8), "bandpass", fs=rate, output="sos")
    truth = np.abs(signal.hilbert(signal.sosfiltfilt(band, trained)))
    edge = round(EDGE_S * rate)
    fits = [
        np.corrcoef(truth[edge:-edge], held[edge + lag : lag - edge])[0, 1]
        for lag in range(round(LONGEST_LAG_S * rate))
    ]
    return 1e3 * float(np.argmax(fits)) / rate, max(fits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    recordings = [bci_rt.open_recording(path) for path in parser.parse_args().recordings]
    print(f"Medians over {len(recordings)} recordings, and their range")
    for name in ("theta", "theta-fast"):
        for kind in ("laplacian", "none"):
            lags, fits = np.array([follow(r, name, {"spatial.kind": kind}) for r in recordings]).T
            print(
                f"{name:<11} {kind:<10} lag {np.median(lags):3.0f} ms ({lags.min():.0f} to "
                f"{lags.max():.0f}), r {np.median(fits):.3f} ({fits.min():.2f} to {fits.max():.2f})"
            )


if __name__ == "__main__":
    main()
