"""EMG sweeps whose responses are known in closed form."""

import numpy as np

ONSET_MS, LENGTH_MS = 22.0, 16.0


def time_ms(rate_hz=1500, before_ms=50, after_ms=150):
    return np.arange(round((before_ms + after_ms) * rate_hz / 1000)) * 1000 / rate_hz - before_ms


def sweeps(amplitudes_uv, time, onset_ms=ONSET_MS, noise_uv=2.0, seed=0):
    """One cycle of a sine for each peak-to-peak amplitude; its area is amplitude × length / π."""
    phase = (time - onset_ms) / LENGTH_MS
    wave = np.sin(2 * np.pi * phase) * ((phase >= 0) & (phase <= 1)) / 2
    noise = np.random.default_rng(seed).normal(0, noise_uv, (len(amplitudes_uv), len(time)))
    return np.outer(amplitudes_uv, wave) + noise


def decay(time, height_uv, tau_ms):
    return height_uv * np.exp(-np.maximum(time, 0) / tau_ms) * (time >= 0)
