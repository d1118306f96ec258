"""From the filtered signal at each site to the value of each named signal. NaN is no value."""

import copy
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp import kernels
from bci_rt.dsp.background import AboveBackground, Density, usual_density
from bci_rt.dsp.connectivity import Coherence, DirectedCoherence, PhaseLag
from bci_rt.dsp.filters import band_pass
from bci_rt.dsp.mains import deaf_to_mains
from bci_rt.engine.setup import Setup
from bci_rt.protocol.named_signal import LOGARITHMIC, OF_POWERS, Signal
from bci_rt.protocol.schema import Protocol

#: Gives a named plug-in signal's value for each window, (n_channels, n_samples), or None.
Plugins = Callable[[str, Sequence[FloatArray]], list[float | None]]
Band = tuple[float, float]
_LEAST = 1e-12

#: Each makes an estimator of two sets of signals, from a band, a window's length and the rate.
_OF_PAIRS: dict[str, Callable[[Band, int, float], Callable[[FloatArray, int], float]]] = {
    "coherence": lambda *given: Coherence(*given, imaginary=False),
    "imaginary-coherence": lambda *given: Coherence(*given, imaginary=True),
    "pli": lambda *given: PhaseLag(*given, weighted=False),
    "wpli": lambda *given: PhaseLag(*given, weighted=True),
    "pdc": DirectedCoherence,
}


def level(signal: Signal, value: float) -> float:
    """``value`` on the scale on which thresholds and distances are taken."""
    return math.log(max(value, _LEAST)) if signal.measure in LOGARITHMIC else value


def value_at(signal: Signal, level: float) -> float:
    return math.exp(level) if signal.measure in LOGARITHMIC else level


class Lever(NamedTuple):
    """Where more power could earn a reward."""

    #: The sites' rows, and the kernel's column, in the table of powers.
    rows: list[int]
    column: int
    band: Band


class Measure:
    """One signal. Its band's power always has a kernel, which the gate also reads."""

    def __init__(
        self,
        name: str,
        signal: Signal,
        protocol: Protocol,
        rate_hz: float,
        sites: Sequence[str],
        plugins: Plugins | None = None,
    ) -> None:
        self.name, self.signal, self._plugins = name, signal, plugins
        self._rate_hz = rate_hz
        self.sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        #: Where its electrodes are among the sites: ``channels``, and then ``against``.
        self.rows = [sites.index(label) for label in signal.electrodes]
        self._first, self._second = (
            self.rows[: len(signal.channels)],
            self.rows[len(signal.channels) :],
        )
        self.length = round(signal.window * rate_hz)
        self._gate_length = round(min(protocol.gate.window, signal.window) * rate_hz)
        #: Whether it takes a window of samples, and not only the powers of its kernels.
        self.windowed = signal.measure not in OF_POWERS
        #: Where its kernels begin among all.
        self.column = 0
        #: Whether its envelope is fitted to the person.
        self.fits = signal.fit and signal.estimator == "envelope"
        self._build(0.0, usual_density if self.fits else None)

    def _build(self, shift_hz: float, density: Density | None) -> None:
        signal, rate_hz, n = self.signal, self._rate_hz, self.length
        self.kernels: list[FloatArray] = []
        self.band = signal.band and (signal.band[0] + shift_hz, signal.band[1] + shift_hz)
        for band, shift in ((signal.band, shift_hz), (signal.over_band, 0.0)):
            if band and signal.estimator == "envelope":
                moved = band[0] + shift, band[1] + shift
                kernel = kernels.envelope(moved, n, rate_hz, signal.delay, self.sos, density)
                self.kernels.append(deaf_to_mains(kernel, rate_hz))
            elif band:
                length = self._gate_length if self.windowed else n
                self.kernels.append(kernels.periodogram(band, length, rate_hz, shift))
        if self.band and signal.measure in _OF_PAIRS:
            self._of_pairs = _OF_PAIRS[signal.measure](self.band, n, rate_hz)
        if self.band and signal.measure == "above-background":
            self._above = AboveBackground(self.band, n, rate_hz, self.sos)

    def tuned(self, shift_hz: float, density: Density | None) -> "Measure":
        """A copy whose band is moved, and whose envelope suits a signal of that ``density``."""
        tuned = copy.copy(self)
        tuned._build(shift_hz, density)
        return tuned

    def bounded(self, value: float) -> float:
        """``value``, kept within what the measure can be."""
        return min(max(value, 0.0), 1.0) if self.signal.measure in _OF_PAIRS else value

    @property
    def lever(self) -> Lever | None:
        """None if this is no reward, if only less power earns it, or if a plug-in decides."""
        signal = self.signal
        if signal.role != "reward" or signal.plugin or not signal.reach:
            return None
        if signal.measure in _OF_PAIRS:
            return Lever(self.rows, self.column, signal.reach)
        if signal.direction == "up":
            return Lever(self._first, self.column, signal.reach)
        if signal.over_band:
            return Lever(self._first, self.column + 1, signal.over_band)
        return Lever(self._second, self.column, signal.reach) if self._second else None

    def discounted(self, value: float, share: float) -> float:
        """``value`` if only this ``share`` of what earns a reward counts. A plug-in's is kept."""
        if self.signal.plugin:
            return value
        factor = share if self.signal.direction == "up" else 1 / share
        return value + math.log(factor) if self.signal.measure == "asymmetry" else value * factor

    def of_powers(self, powers: list[list[float]]) -> float:
        """``powers`` has a row for each site, and a column for each kernel."""
        column, first = self.column, self._first
        if len(first) == 1:
            power = powers[first[0]][column]
        else:
            power = sum(powers[row][column] for row in first) / len(first)
        if self.signal.over_band:
            return power / max(sum(powers[row][column + 1] for row in first) / len(first), _LEAST)
        if self._second:
            other = sum(powers[row][column] for row in self._second) / len(self._second)
            return math.log(max(power, _LEAST) / max(other, _LEAST))
        return power

    def of_windows(self, windows: Sequence[FloatArray]) -> list[float]:
        """Each window has this measure's `rows`, and its `length`."""
        if self.signal.plugin:
            given = self._plugins(self.name, windows) if self._plugins else [None] * len(windows)
            return [math.nan if value is None else value for value in given]
        if self.signal.measure in _OF_PAIRS:
            return [self._of_pairs(window, len(self._first)) for window in windows]
        if self.windowed:
            return [self._above(window) for window in windows]
        powers = np.zeros((len(windows), max(self.rows) + 1, self.column + len(self.kernels)))
        for column, kernel in enumerate(self.kernels, self.column):
            powers[:, self.rows, column] = [((w @ kernel) ** 2).sum(axis=1) for w in windows]
        return [self.of_powers(tick) for tick in powers.tolist()]


def measures_of(
    setup: Setup, concealed_band: Band | None, plugins: Plugins | None
) -> tuple[list[Measure], list[int]]:
    """A measure for each signal and placebo, and the one that each reward or inhibit follows."""
    signals, where = setup.signals, (setup.protocol, setup.rate_hz, list(setup.plan.sites))
    measures = [Measure(name, signal, *where, plugins) for name, signal in signals.items()]
    followed = []
    for i, (name, signal) in enumerate(signals.items()):
        if signal.role == "reward" and concealed_band:
            followed.append(len(measures))
            placebo = signal.placebo(concealed_band, setup.protocol.filter.band)
            measures.append(Measure(name, placebo, *where))
        elif signal.role != "record":
            followed.append(i)
    for before, measure in itertools.pairwise(measures):
        measure.column = before.column + len(before.kernels)
    return measures, followed
