"""Rhythms put into real EEG, and a protocol of many signals."""

import numpy as np

from tools.rigs.faults import run

#: With the three of `smr`: a mean over electrodes, a ratio, a background and two pairs.
EIGHT_SIGNALS = {
    f"signals.{name}": {"measure": measure, "channels": channels, "band": [8, 12], **more}
    for name, measure, channels, more in (
        ("alpha", "power", "O1,O2", {}),
        ("ratio", "ratio", "Fz", {"over_band": [13, 21]}),
        ("above", "above-background", "Pz", {}),
        ("sides", "asymmetry", "F4", {"against": "F3"}),
        ("pli", "pli", "Fz", {"against": "Pz", "window": 2.0}),
    )
}


def with_waves(signal, labels, rate, start_s, waves):
    """A copy with each of ``waves``, (label, Hz, µV, radians of lag), added from ``start_s``."""
    out, t = signal.copy(), np.arange(signal.shape[1]) / rate
    for label, hz, size_uv, lag in waves:
        out[labels.index(label)] += size_uv * np.sin(2 * np.pi * hz * t - lag) * (t >= start_s)
    return out


def trained(name, labels, rate, signal, baseline_s, settings=None):
    """The feedback ticks whose windows begin after the baseline."""
    settings = {"baseline.seconds": baseline_s, **(settings or {})}
    ticks = run(name, settings, labels, rate, signal)[1]
    return [tick for tick in ticks if tick.phase == "feedback" and tick.time > baseline_s + 3]
