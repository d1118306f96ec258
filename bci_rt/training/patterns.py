"""What a decoder has learnt, as maps that an operator can read (after Haufe et al. 2014).

A classifier's weights also serve to cancel noise, so they mislead. What its output goes together
with does not, and can be drawn the same way for every decoder.
"""

import numpy as np
from scipy.signal import periodogram

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.decoding.figures import Pattern
from bci_rt.training.attention import AttentionFit
from bci_rt.training.traces import Traces

_BANDS = {"eyes": (1.0, 4.0), "mu": (8.0, 13.0), "beta": (13.0, 30.0), "muscle": (32.0, 45.0)}
_MAX_WINDOWS = 2000
#: With fewer channels, their average holds too much of each.
_LEAST_FOR_AVERAGE = 5


def imagery_patterns(traces: Traces, outputs: FloatArray, used: BoolArray) -> list[Pattern]:
    """The correlation of held-out outputs with each channel's log power, in four bands."""
    rows = np.flatnonzero(used)
    rows = rows[:: len(rows) // _MAX_WINDOWS + 1]
    signals = np.array([traces.signals[i][-1, :, -traces.n :] for i in rows])
    if signals.shape[1] >= _LEAST_FOR_AVERAGE:
        signals -= signals.mean(axis=1, keepdims=True)
    n_fft = max(traces.n, round(traces.rate_hz))
    hz, spectra = periodogram(signals, traces.rate_hz, "hann", n_fft)
    patterns = []
    for name, (low, high) in _BANDS.items():
        power = spectra[..., (hz >= low) & (hz <= high)].sum(axis=2)
        correlations = _correlations(np.log(power + 1e-12), outputs[rows])
        patterns.append(Pattern(name=name, band=(low, high), correlations=correlations))
    return patterns


def attention_patterns(fit: AttentionFit) -> list[Pattern]:
    bands = fit.model.chain.settings.bands
    by_band = _correlations(fit.features, fit.leaning).reshape(-1, len(bands)).T
    return [
        Pattern(name="attention", band=band, correlations=correlations)
        for band, correlations in zip(bands, by_band, strict=True)
    ]


def _correlations(columns: FloatArray, values: FloatArray) -> FloatArray:
    columns, values = columns - columns.mean(axis=0), values - values.mean()
    return values @ columns / (np.linalg.norm(columns, axis=0) * np.linalg.norm(values) + 1e-30)
