"""A verdict on each electrode, from its last few seconds. The limits are this project's own."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import welch

from bci_rt.core.arrays import FloatArray

Verdict = Literal["good", "flat", "railed", "noisy", "mains"]

WINDOW_S = 4.0
FLAT_UV = 0.5
NOISY_UV = 80.0
MAINS_UV = 25.0
#: A constant this far from zero is an amplifier at its limit, not a short circuit.
RAIL_UV = 1000.0
#: A signal is clipped if this share of it sits on one extreme, and it swings at least this far.
CLIPPED_SHARE, CLIPPED_UV = 0.05, 200.0
_MAINS_HZ = (50, 60)


@dataclass(frozen=True)
class Quality:
    verdicts: tuple[Verdict, ...]
    frequencies_hz: FloatArray
    #: µV²/Hz, (n_channels, n_frequencies).
    density: FloatArray


def judge(recent_uv: FloatArray, rate_hz: float) -> Quality:
    """Judge ``recent_uv``, (n_channels, n_samples), which holds at least a second."""
    usable = (np.abs(recent_uv) < 1e12).all(axis=1, keepdims=True)
    signal = np.where(usable, recent_uv, 0.0)
    # The median over segments keeps one blink from condemning a frontal electrode.
    frequencies, density = welch(
        signal, rate_hz, nperseg=max(round(rate_hz), 2), detrend="linear", average="median"
    )

    def rms(low_hz: float, high_hz: float) -> FloatArray:
        inside = (frequencies >= low_hz) & (frequencies <= high_hz)
        return np.sqrt(density[:, inside].sum(axis=1) * frequencies[1])

    highest, lowest = signal.max(axis=1, keepdims=True), signal.min(axis=1, keepdims=True)
    swing = (highest - lowest)[:, 0]
    at_extreme = np.maximum((signal == highest).mean(axis=1), (signal == lowest).mean(axis=1))
    still = np.ptp(signal[:, -max(round(rate_hz), 2) :], axis=1) < FLAT_UV
    # Hum is a peak; as much power between the two mains frequencies is plain noise.
    hum = np.max([rms(hz - 2, hz + 2) for hz in _MAINS_HZ], axis=0)
    faults: dict[Verdict, np.ndarray] = {
        "railed": (still & (np.abs(signal[:, -1]) >= RAIL_UV))
        | (~still & (at_extreme >= CLIPPED_SHARE) & (swing >= CLIPPED_UV)),
        "flat": still,
        "mains": hum > np.maximum(MAINS_UV, 2 * rms(53, 57)),
        "noisy": rms(1, 45) > NOISY_UV,
    }
    good: Verdict = "good"
    verdicts = tuple(
        next((verdict for verdict, found in faults.items() if found[i]), good)
        for i in range(len(signal))
    )
    return Quality(verdicts, frequencies, density)
