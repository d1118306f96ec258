"""Connectivity within one window, as a mean over pairs of signals.

Each estimator takes signals, (n_signals, n_samples), and pairs the first few with all the others.
"""

import itertools

import numpy as np
from scipy.signal import firwin
from scipy.signal.windows import dpss

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.kernels import band_bins

_TIME_BANDWIDTH, _TAPERS = 3, 5
#: The phase filter is this many times as long as the inverse of its band's width.
_FILTER_WIDTHS = 3
#: Phases are taken this many times as often as the band is wide, and no more than so many.
_PHASES_PER_HZ, _MOST_PHASES = 16, 200
#: A phase difference under this, in radians, is rounding error and counts as no lag.
_NO_LAG = 1e-5
#: Faster signals are thinned to about these rates: for phases, and for an autoregressive model.
_PHASE_HZ, _MODEL_HZ = 250, 125
#: How far back that model looks.
_MODEL_S = 0.1
_TINY = 1e-30


class _Estimator:
    """Works on the sums of neighbouring samples, which turn no signal's phase against another's."""

    def __init__(self, top_hz: float, n_samples: int, rate_hz: float, enough_hz: float) -> None:
        step = max(int(rate_hz / max(enough_hz, 3 * top_hz)), 1)
        self._ones, self._n, self._rate_hz = np.ones(step), n_samples // step, rate_hz / step

    def _thinned(self, signals: FloatArray) -> FloatArray:
        step = len(self._ones)
        if step == 1:
            return signals
        return signals[:, -self._n * step :].reshape(-1, step).dot(self._ones).reshape(-1, self._n)


class Coherence(_Estimator):
    """Multitaper coherence, squared; or the size of the imaginary coherency (Nolte et al. 2004)."""

    def __init__(
        self, band_hz: tuple[float, float], n_samples: int, rate_hz: float, *, imaginary: bool
    ) -> None:
        super().__init__(band_hz[1], n_samples, rate_hz, _PHASE_HZ)
        self._imaginary, bins = imaginary, band_bins(band_hz, n_samples, rate_hz)
        angle = 2 * np.pi * np.outer(np.arange(self._n), bins) / self._rate_hz
        # Each frequency's cosine and sine lie side by side, so that a product views as complex.
        self._waves = np.exp(-1j * angle).view(float)
        self._tapers = np.ascontiguousarray(dpss(self._n, _TIME_BANDWIDTH, _TAPERS))

    def __call__(self, signals: FloatArray, n_first: int) -> float:
        """From 0 to 1, between the first ``n_first`` of (n_signals, n_samples) and the rest."""
        signals = self._thinned(signals)
        tapered = (signals - signals.mean(axis=1, keepdims=True))[:, None] * self._tapers
        spectra = tapered.reshape(-1, self._n).dot(self._waves).view(complex)
        spectra = spectra.reshape(len(signals), _TAPERS, -1)
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + _TINY
        coherency = (spectra[:n_first, None] * spectra[n_first:].conj()).sum(axis=2)
        if self._imaginary:
            return float(np.abs(coherency.imag.mean(axis=-1)).mean())
        return float((np.abs(coherency) ** 2).mean())


class PhaseLag(_Estimator):
    """The phase lag index over time (Stam et al. 2007), or its weighted form (Vinck et al. 2011).

    The phases come from a one-sided FIR band-pass that stays wholly inside the window.
    """

    def __init__(
        self, band_hz: tuple[float, float], n_samples: int, rate_hz: float, *, weighted: bool
    ) -> None:
        super().__init__(band_hz[1], n_samples, rate_hz, _PHASE_HZ)
        self._weighted, width = weighted, band_hz[1] - band_hz[0]
        n, rate_hz = self._n, self._rate_hz
        length = min(round(_FILTER_WIDTHS * rate_hz / width), n // 2)
        turn = np.exp(-1j * np.pi * sum(band_hz) * np.arange(length) / rate_hz)
        taps = firwin(length, width / 2, fs=rate_hz) * turn
        stride = max(round(rate_hz / (_PHASES_PER_HZ * width)), n // _MOST_PHASES, 1)
        placed = [np.pad(taps, (at, n - length - at)) for at in range(n - length, -1, -stride)]
        self._filters = np.ascontiguousarray(np.transpose(placed)).view(float)

    def __call__(self, signals: FloatArray, n_first: int) -> float:
        """From 0 to 1, between the first ``n_first`` of (n_signals, n_samples) and the rest."""
        analytic = self._thinned(signals).dot(self._filters).view(complex)
        cross = (analytic[:n_first, None] * analytic[n_first:].conj()).reshape(-1, len(analytic.T))
        lags = cross.imag * (np.abs(cross.imag) > _NO_LAG * np.abs(cross.real))
        if self._weighted:
            return float((np.abs(lags.sum(1)) / (np.abs(lags).sum(1) + _TINY)).sum()) / len(lags)
        return sum(map(abs, np.add.reduce(np.sign(lags), 1).tolist())) / lags.size


class DirectedCoherence(_Estimator):
    """Partial directed coherence from the first signals to the others, in a model of each pair.

    Baccalá and Sameshima 2001.
    """

    def __init__(self, band_hz: tuple[float, float], n_samples: int, rate_hz: float) -> None:
        super().__init__(band_hz[1], n_samples, rate_hz, _MODEL_HZ)
        self._order = order = max(round(_MODEL_S * self._rate_hz), 2)
        cycles = band_bins(band_hz, n_samples, rate_hz) / self._rate_hz
        self._turns = np.exp(-2j * np.pi * np.outer(cycles, np.arange(order, 0, -1)))
        self._lagged = np.arange(order + 1)[:, None] + np.arange(self._n - order)

    def __call__(self, signals: FloatArray, n_first: int) -> float:
        """From 0 to 1, from the first ``n_first`` rows of (n_signals, n_samples) to the rest."""
        signals = self._thinned(signals)
        frames = (signals - signals.mean(axis=1, keepdims=True))[:, self._lagged]
        pairs = list(itertools.product(frames[:n_first], frames[n_first:]))
        return sum(self._of_pair(*pair) for pair in pairs) / len(pairs)

    def _of_pair(self, source: FloatArray, target: FloatArray) -> float:
        past, now = np.concatenate([source[:-1], target[:-1]]), np.array([source[-1], target[-1]])
        products = past @ past.T
        products.flat[:: len(past) + 1] += 1e-12 * products.trace() + _TINY
        from_source = np.linalg.solve(products, past @ now.T)[: self._order]
        outflow = np.abs([1, 0] - self._turns @ from_source) ** 2
        return float(np.sqrt(outflow[:, 1] / (outflow.sum(axis=1) + _TINY)).mean())
