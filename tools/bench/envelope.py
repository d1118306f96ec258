"""How closely, and how late, feedback follows the true theta envelope in resting EEG.

The truth is the zero-phase 4-8 Hz Hilbert envelope of the trained signal. The estimate is the root
of the ticks' values, held from each tick to the next, so the lag includes the hold. Only what
follows the opening rest is scored. The placebo's smoothness is set beside the real feedback's.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

import bci_rt
from bci_rt.core.recording import Recording
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.protocol.load import load_protocol

EDGE_S, BASELINE_S, LONGEST_S = 3, 10, 100
PLACEBO_BANDS = ((12, 14), (16, 18), (22, 24))
LONGEST_LAG_S = 1.2


def run(recording: Recording, name: str, concealed: Concealed | None = None):
    """The ticks, and the trained signal as recorded."""
    rate, columns = recording.rate_hz, recording.columns
    protocol = load_protocol(name, {"baseline.seconds": BASELINE_S})
    plan = plan_signal(protocol, columns, rate, None, recording.name)
    setup = Setup(protocol=protocol, seed=0, rate_hz=rate, columns=columns, plan=plan)
    raw = recording.read(0, min(recording.n_samples, round(LONGEST_S * rate)))
    ticks = [tick for tick in Engine(setup, None, concealed).feed(raw) if isinstance(tick, Tick)]
    return ticks, sum(weight * raw[i] * columns[i].uv_per_count for i, weight in plan.weights)


def follow(ticks: list[Tick], trained: np.ndarray, rate: float) -> tuple[float, float]:
    """The lag in ms at which the correlation peaks, and that correlation."""
    held = np.zeros(len(trained))
    for tick in (tick for tick in ticks if tick.value):
        held[round(tick.time * rate) :][: round(rate)] = np.sqrt(tick.value)
    band = signal.butter(4, (4, 8), "bandpass", fs=rate, output="sos")
    truth = np.abs(signal.hilbert(signal.sosfiltfilt(band, trained)))
    start, edge = round(BASELINE_S * rate), round(EDGE_S * rate)
    fits = [
        np.corrcoef(truth[start:-edge], held[start + lag : lag - edge])[0, 1]
        for lag in range(round(LONGEST_LAG_S * rate))
    ]
    return 1e3 * float(np.argmax(fits)) / rate, max(fits)


def smoothness(ticks: list[Tick], lag_s: float) -> float:
    """The autocorrelation of the trusted feedback."""
    given = np.array([t.feedback if t.status == "ok" else np.nan for t in ticks if t.block])
    lag = round(lag_s * (len(ticks) - 1) / (ticks[-1].time - ticks[0].time))
    pairs = np.array([given[lag:], given[:-lag]])
    return np.corrcoef(pairs[:, ~np.isnan(pairs).any(axis=0)])[0, 1]


def spread(figures, digits: int) -> str:
    return "{:.{n}f} ({:.{n}f} to {:.{n}f})".format(*np.quantile(figures, [0.5, 0, 1]), n=digits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    recordings = [bci_rt.open_recording(path) for path in parser.parse_args().recordings]
    print(f"Medians over {len(recordings)} recordings, and their range")
    for name in ("theta", "theta-fast"):
        runs = [run(recording, name) for recording in recordings]
        lags, fits = np.array(
            [follow(*a, r.rate_hz) for a, r in zip(runs, recordings, strict=True)]
        ).T
        print(f"{name:<11} lag {spread(lags, 0)} ms, r {spread(fits, 3)}")
    print("Autocorrelation of theta-fast's feedback at 0.1 and 0.25 s")
    for band in (None, *PLACEBO_BANDS):
        runs = [run(r, "theta-fast", Concealed(band)) for r in recordings] if band else runs
        figures = ([smoothness(ticks, lag_s) for ticks, _ in runs] for lag_s in (0.1, 0.25))
        print(f"{band or 'real'!s:<11}", *(spread(each, 2) for each in figures))


if __name__ == "__main__":
    main()
