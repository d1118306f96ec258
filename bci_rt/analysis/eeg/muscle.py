"""Finding bursts of muscle, such as clenches, in any recording.

Muscle reaches into the beta band long before it reaches an amplitude limit. It shows best above the
brain's rhythms, so it is sought there, against each electrode's own quiet level.
"""

import numpy as np

from bci_rt.analysis.eeg.filters import zero_phase
from bci_rt.analysis.eeg.signal import Signal
from bci_rt.core.arrays import BoolArray, FloatArray

BAND_HZ = (30.0, 95.0)
#: Power is a burst at these multiples of the quiet level: on `WIDE_SHARE` of the electrodes, or on
#: one. A real clench gives about 30 and 100 (`bench analysis_accuracy --only muscle`).
WIDE_FACTOR, ALONE_FACTOR, WIDE_SHARE = 4.0, 8.0, 0.25
#: A smaller rise, in µV², is too little to change a measure, however quiet the electrode.
_LEAST_WIDE_UV2, _LEAST_ALONE_UV2 = 4.0, 10.0
#: The quiet level is the lower quartile of this much signal around each moment. So bursts may fill
#: over half of the time, and a lasting change, as from one run to the next, is no burst.
QUIET_S = 120
_STEP_S, _POOLED_STEPS = 0.25, 3
_FILTER_S, _MAINS_REACH_HZ = 0.8, 3.0
#: Amplifiers' own filters bend the spectrum above this share of the rate.
_TOP_SHARE = 0.45
LOWEST_RATE_HZ = 90


def find_muscle(signal: Signal, averaged: bool, room: float = 1.0) -> BoolArray | None:
    """The samples of an unfiltered signal that lie in a burst of muscle.

    Parameters
    ----------
    averaged
        Judge the electrodes against their common average, as the analysis is going to.
    room
        Multiplies the factors.

    Returns
    -------
    (n_samples,), or None if the rate is too low to hold the band.
    """
    from scipy.ndimage import percentile_filter, uniform_filter1d

    if signal.rate_hz < LOWEST_RATE_HZ:
        return None
    step, burst = signal.samples(_STEP_S), np.zeros(signal.data_uv.shape[1], dtype=bool)
    runs = [(start, stop) for start, stop in signal.runs if stop - start >= step]
    if not runs:
        return burst
    powers = [_step_power(signal, start, stop, step, averaged) for start, stop in runs]
    power = np.hstack([uniform_filter1d(own, _POOLED_STEPS, axis=1) for own in powers])
    around = min(round(QUIET_S / _STEP_S), power.shape[1])
    quiet = np.array([percentile_filter(row, 25, size=around) for row in power])
    wide = (power > room * WIDE_FACTOR * quiet) & (power > quiet + _LEAST_WIDE_UV2)
    alone = (power > room * ALONE_FACTOR * quiet) & (power > quiet + _LEAST_ALONE_UV2)
    loud = (wide.mean(axis=0) >= WIDE_SHARE) | alone.any(axis=0)
    ends = np.cumsum([own.shape[1] for own in powers])
    for (start, stop), own in zip(runs, np.split(loud, ends[:-1]), strict=True):
        burst[start:stop] = own[np.minimum(np.arange(stop - start) // step, own.size - 1)]
    return burst


def _step_power(signal: Signal, start: int, stop: int, step: int, averaged: bool) -> FloatArray:
    """The power in the band, less both mains frequencies, as (n_channels, n_steps) in µV²."""
    from scipy.signal import firwin

    top_hz = min(BAND_HZ[1], _TOP_SHARE * signal.rate_hz)
    mains = [line_hz + side * _MAINS_REACH_HZ for line_hz in (50, 60) for side in (-1, 1)]
    edges = [edge for edge in (BAND_HZ[0], *mains) if edge < top_hz]
    edges += [top_hz] if len(edges) % 2 else []
    kernel = firwin(signal.samples(_FILTER_S) | 1, edges, pass_zero=False, fs=signal.rate_hz)
    piece, count = signal.data_uv[:, start:stop], (stop - start) // step
    common = piece.mean(axis=0) if averaged else 0.0
    # Single precision is far finer than the factors, and twice as fast.
    single = ((channel - common).astype(np.float32) for channel in piece)
    filtered = (zero_phase(trace, kernel.astype(np.float32))[: count * step] for trace in single)
    return np.array([(trace.reshape(count, step) ** 2).mean(axis=1) for trace in filtered])
