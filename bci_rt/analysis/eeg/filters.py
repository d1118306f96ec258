"""Zero-phase band-passes and the mains notch, applied to each unbroken stretch."""

from functools import reduce

import numpy as np

from bci_rt.analysis.eeg.signal import Signal
from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.messages import _, later
from bci_rt.dsp.mains import LINE_RATIO, line_ratios

#: A Hamming filter's transition width, in Hz, times its length in seconds.
_HAMMING_WIDTH = 3.3
_NOTCH_S = 4.0
_NOTCH_HALF_WIDTH_HZ = 0.2
WIDE_HZ = (0.4, 98.0)
#: The resting study's order 2000 at 500 Hz, as a length, to give one response at any rate.
RESTING_FILTER_S = 4.0


def band_pass(signal: Signal, low_hz: float, high_hz: float, seconds: float | None = None) -> None:
    """Filter in place with `band_kernel`."""
    _apply(signal, [_logged_band(signal, low_hz, high_hz, seconds)])


def _logged_band(
    signal: Signal, low_hz: float, high_hz: float, seconds: float | None
) -> FloatArray:
    kernel = band_kernel(low_hz, high_hz, signal.rate_hz, seconds)
    shape = _("{low_hz:g}–{high_hz:g} Hz band-pass", low_hz=low_hz, high_hz=high_hz)
    if high_hz >= signal.rate_hz / 2:
        shape = _(
            "{low_hz:g} Hz high-pass (the signal ends at {rate_hz:g} Hz)",
            low_hz=low_hz,
            rate_hz=signal.rate_hz / 2,
        )
    signal.log.steps.append(
        _("{shape}: zero-phase Hamming FIR of order {size}.", shape=shape, size=kernel.size - 1)
    )
    return kernel


def wide_pass(
    signal: Signal, mains_hz: float | None, then_hz: tuple[float, float] | None = None
) -> None:
    """The resting study's first filters, which ICA also sees, and then any narrower band-pass."""
    kernels = [_logged_band(signal, *WIDE_HZ, RESTING_FILTER_S)]
    kernels += _logged_notches(signal, mains_hz, WIDE_HZ[1])
    kernels += [_logged_band(signal, *then_hz, RESTING_FILTER_S)] if then_hz else []
    _apply(signal, kernels)


def band_kernel(
    low_hz: float, high_hz: float, rate_hz: float, seconds: float | None = None
) -> FloatArray:
    """A Hamming FIR band-pass that halves the amplitude at its edges.

    Parameters
    ----------
    low_hz, high_hz
        The edges. One at 0, or at half the rate or above, is left open.
    seconds
        The filter's length. By default it gives transitions of 2 Hz or less.

    Returns
    -------
    (n_taps,), symmetric and of odd length.
    """
    from scipy.signal import firwin

    edges = [edge for edge in (low_hz, high_hz) if 0 < edge < rate_hz / 2]
    if not edges:
        return np.ones(1)
    seconds = seconds or _HAMMING_WIDTH / min(2.0, edges[0], high_hz - low_hz)
    return firwin(_odd(min(seconds, 60) * rate_hz), edges, pass_zero=not low_hz, fs=rate_hz)


def zero_phase(samples: AnyArray, kernel: AnyArray) -> FloatArray:
    """Filter one channel's unbroken stretch with no delay, mirroring it at its ends.

    Parameters
    ----------
    samples : (n_samples,)
    kernel : (n_taps,)
        Symmetric and of odd length, as from `band_kernel`.

    Returns
    -------
    (n_samples,), in the unit of ``samples``.
    """
    from scipy.signal import oaconvolve

    return oaconvolve(np.pad(samples, kernel.size // 2, mode="reflect"), kernel, mode="valid")


def notch_mains(signal: Signal, mains_hz: float | None, high_hz: float) -> None:
    """Remove the mains line, unless a band-pass that ends at ``high_hz`` is going to."""
    _apply(signal, _logged_notches(signal, mains_hz, high_hz))


def _logged_notches(signal: Signal, mains_hz: float | None, high_hz: float) -> list[FloatArray]:
    from scipy.signal import firwin

    kernels = []
    # A filter whose cut-offs were the stop band's own edges would let a fifth of the line through.
    reach_hz = _NOTCH_HALF_WIDTH_HZ + _HAMMING_WIDTH / _NOTCH_S / 2
    for line_hz in (50.0, 60.0) if mains_hz is None else (mains_hz,):
        if not reach_hz < line_hz < min(high_hz + 2, signal.rate_hz / 2 - reach_hz):
            continue
        if mains_hz is None and not _has_line(signal, line_hz):
            continue
        edges = [line_hz - reach_hz, line_hz + reach_hz]
        kernels.append(firwin(_odd(_NOTCH_S * signal.rate_hz), edges, fs=signal.rate_hz))
        step = (
            later(
                "Mains notch at {line_hz:g} ± {half_width_hz} Hz, where the spectrum shows a line."
            )
            if mains_hz is None
            else later("Mains notch at {line_hz:g} ± {half_width_hz} Hz.")
        )
        signal.log.steps.append(_(step, line_hz=line_hz, half_width_hz=_NOTCH_HALF_WIDTH_HZ))
    return kernels


def _apply(signal: Signal, kernels: list[FloatArray]) -> None:
    """In one pass, which for symmetric filters and mirrored ends is the same as one by one."""
    if not kernels:
        return
    kernel = reduce(np.convolve, kernels)
    for start, stop in signal.runs:
        for channel in signal.data_uv:
            channel[start:stop] = zero_phase(channel[start:stop], kernel)


def _odd(samples: float) -> int:
    return 2 * max(1, round(samples / 2)) + 1


def _has_line(signal: Signal, line_hz: float) -> bool:
    data_uv = signal.data_uv[:, slice(*signal.excerpt(60))]
    return bool((line_ratios(data_uv, signal.rate_hz, line_hz) > LINE_RATIO).any())
