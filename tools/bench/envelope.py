"""How closely, and how late, each protocol's feedback follows the true rhythm in resting EEG.

The truth is the zero-phase Hilbert envelope of the trained band at the trained electrodes or, for a
ratio or an asymmetry, the logarithm of two such envelopes' ratio. The estimate is the ticks' values
on the same scale, held from each tick to the next, so the lag includes the hold. Only what follows
the opening rest is scored. The placebo's smoothness is set beside the real feedback's.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

import bci_rt
from bci_rt.core.recording import Event
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.engine import Engine
from bci_rt.engine.messages import Tick
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.tuning import as_trained
from bci_rt.protocol.load import load_protocol, parse_settings

PROTOCOLS = ("theta", "theta-fast", "smr", "alpha", "theta-beta", "alpha-asymmetry")
EDGE_S, BASELINE_S, LONGEST_S = 3, 10, 100
PLACEBO_BANDS = ((12, 14), (16, 18), (22, 24))
LONGEST_LAG_S = 1.2


def run(recording, name, settings, concealed=None):
    """The ticks, and the rewarded signal's true course, one value for each sample."""
    rate, columns = recording.rate_hz, recording.columns
    protocol = load_protocol(name, {"baseline.seconds": BASELINE_S} | settings)
    plan = plan_signal(protocol, columns, rate, None, recording.name)
    setup = Setup(protocol=protocol, seed=0, rate_hz=rate, columns=columns, plan=plan)
    raw = recording.read(0, min(recording.n_samples, round(LONGEST_S * rate)))
    outputs = list(Engine(setup, None, concealed).feed(raw))
    events = [output for output in outputs if isinstance(output, Event)]
    trained = next(iter(as_trained(setup.signals, events).values()))

    def envelope(labels, band):
        sites = [
            sum(w * raw[i] * columns[i].uv_per_count for i, w in plan.sites[c]) for c in labels
        ]
        sos = signal.butter(4, band, "bandpass", fs=rate, output="sos")
        return np.sqrt(np.mean(np.abs(signal.hilbert(signal.sosfiltfilt(sos, sites))) ** 2, axis=0))

    ticks = [output for output in outputs if isinstance(output, Tick)]
    truth, scale = envelope(trained.channels, trained.band), np.sqrt
    if trained.measure != "power":
        other = envelope(trained.against or trained.channels, trained.over_band or trained.band)
        truth, scale = np.log(truth / other), np.log if trained.over_band else float
    held = np.zeros(len(truth))
    for tick in (tick for tick in ticks if tick.value):
        held[round(tick.time * rate) :][: round(rate)] = scale(tick.value)
    return ticks, truth, held


def follow(truth, held, rate):
    """The lag in ms at which the correlation peaks, and that correlation."""
    start, edge = round(BASELINE_S * rate), round(EDGE_S * rate)
    fits = [
        np.corrcoef(truth[start:-edge], held[start + lag : lag - edge])[0, 1]
        for lag in range(round(LONGEST_LAG_S * rate))
    ]
    return 1e3 * float(np.argmax(fits)) / rate, max(fits)


def smoothness(ticks: list[Tick], lag_s: float) -> float:
    """The autocorrelation of the trusted feedback."""
    given = np.array([t.feedback if t.status == "ok" else np.nan for t in ticks if t.block])
    lag = max(round(lag_s * (len(ticks) - 1) / (ticks[-1].time - ticks[0].time)), 1)
    pairs = np.array([given[lag:], given[:-lag]])
    return np.corrcoef(pairs[:, ~np.isnan(pairs).any(axis=0)])[0, 1]


def spread(figures, digits: int) -> str:
    return "{:.{n}f} ({:.{n}f} to {:.{n}f})".format(*np.quantile(figures, [0.5, 0, 1]), n=digits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--protocols", nargs="+", default=PROTOCOLS)
    parser.add_argument("--placebo", action="store_true", help="compare the arms' smoothness too")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    recordings = [bci_rt.open_recording(path) for path in options.recordings]
    settings = parse_settings(options.set)
    print(f"Medians over {len(recordings)} recordings, and their range")
    for name in options.protocols:
        runs = [run(recording, name, settings) for recording in recordings]
        lags, fits = np.array(
            [follow(*ran[1:], r.rate_hz) for ran, r in zip(runs, recordings, strict=True)]
        ).T
        print(f"{name:<16} lag {spread(lags, 0)} ms, r {spread(fits, 3)}")
        for band in (None, *PLACEBO_BANDS) if options.placebo else ():
            runs = [run(r, name, settings, Concealed(band)) for r in recordings] if band else runs
            figures = ([smoothness(ran[0], lag_s) for ran in runs] for lag_s in (0.1, 0.25))
            arm = f"{band or 'real'!s:<9}"
            print(f"  {arm} autocorrelation at 0.1 and 0.25 s:", *(spread(f, 2) for f in figures))


if __name__ == "__main__":
    main()
