"""A plug-in measure for bci-rt: how evenly power is spread over 2–30 Hz, from 0 to 1."""

import numpy as np


def measure(window_uv: np.ndarray, rate_hz: float) -> float:
    """``window_uv`` has shape (n_channels, n_samples)."""
    n = window_uv.shape[1]
    hz = np.fft.rfftfreq(n, 1 / rate_hz)
    power = (np.abs(np.fft.rfft(window_uv * np.hanning(n))) ** 2).sum(axis=0)
    power = power[(hz >= 2) & (hz <= 30)]
    shares = power / power.sum()
    return float(-(shares * np.log(shares)).sum() / np.log(len(shares)))
