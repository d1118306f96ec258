"""The trained signal, and what could falsify it: blinks, muscle, pops and noise in all bands."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.filters import band_pass
from bci_rt.dsp.kernels import periodogram, response
from bci_rt.dsp.mains import deaf_to_mains
from bci_rt.engine.feature import Feature
from bci_rt.engine.reading import Lesson
from bci_rt.engine.setup import Setup
from bci_rt.trust.eyes import EyeFilter, Eyes, bumps

#: The most baseline ticks that a gate keeps to learn from.
MOST_KEPT = 4800
#: Keeps a nearly noiseless baseline from setting a threshold that anything would cross.
_LEAST_THRESHOLD_UV2 = 0.5
# The envelope answers sooner than the gate's window does, so an artifact would be rewarded before
# it was caught. A second, short window closes that gap; it is noisier, and so needs more to trip.
_QUICK_WINDOW_S, _QUICK_FACTOR = 0.3, 4.0
#: A rhythm under the trained electrode reaches about this far, in metres.
_RHYTHM_M = 0.04
#: The rows of the mix. The gate's own channels, as recorded, come after them.
_OUTPUT, _EYES, _RAW = range(3)


class _Check(NamedTuple):
    signal: int
    kernel: int
    factor: float
    #: The share of the trained band's power that can spill into this one.
    leak: float
    reason: str


class _Limits(NamedTuple):
    checks: list[tuple[_Check, float]]
    eyes: Eyes | None = None
    eye_filter: EyeFilter | None = None
    corrects: bool = False
    #: The log of the factor by which a whole blink still raises the value after correction.
    remnant: float = 0.0


class FeedbackGate:
    """Measures the trained signal and its gate in one set of products, on the rows of a block."""

    def __init__(
        self,
        setup: Setup,
        columns: list[int],
        weights: FloatArray,
        concealed_band: tuple[float, float] | None,
    ) -> None:
        """``weights`` has one for each row: the ``columns``, and their mean if it is used."""
        protocol, plan, rate_hz = setup.protocol, setup.plan, setup.rate_hz
        self._gate, self._tick_s, self._weights = protocol.gate, protocol.tick, weights
        self._feature = Feature(protocol, rate_hz, concealed_band)
        self._centre = setup.label(plan.weights[0][0])
        kernels = list(self._feature.kernels)
        if protocol.feature and protocol.feature.estimator == "envelope":
            kernels = [deaf_to_mains(kernel, rate_hz) for kernel in kernels]
        self._raw = np.eye(len(weights))[[columns.index(i) for i in plan.gate]]
        self._checks = self._add_checks(setup, kernels) if protocol.gate.enabled else []
        self._first_bump = len(kernels)
        heights = bumps(round(protocol.gate.window * rate_hz), rate_hz)
        self._n_bumps = heights.shape[1] * protocol.gate.enabled
        kernels += [heights[:, [lag]] for lag in range(self._n_bumps)]

        self._places = [plan.places.get(i) if i in plan.context else None for i in columns]
        self._places += [None] * (len(weights) - len(columns))
        self._spared = _rhythm_patterns(setup, columns, len(weights))
        self._sound: BoolArray = np.ones(len(weights), dtype=bool)
        self._kept: deque[FloatArray] = deque(maxlen=MOST_KEPT)
        self._limits = _Limits([])
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        self.meter = PowerMeter(self._mix(self._limits), sos, kernels)

    def _add_checks(self, setup: Setup, kernels: list[FloatArray]) -> list[_Check]:
        gate, feature, rate_hz = self._gate, setup.protocol.feature, setup.rate_hz
        assert feature
        windows = [(gate.window, 1.0)]
        if feature.estimator == "envelope":
            windows.append((_QUICK_WINDOW_S, _QUICK_FACTOR))
        checks = []
        for seconds, more in windows:
            for raw_cause, own_cause, band, factor in (
                ("blink", "pop", gate.blink_band, gate.blink_factor),
                ("muscle", "muscle", gate.muscle_band, gate.muscle_factor),
            ):
                kernel = periodogram(band, round(seconds * rate_hz), rate_hz)
                kernels.append(deaf_to_mains(kernel, rate_hz))
                leak = 1.5 * response(kernels[-1], np.linspace(*feature.band, 17), rate_hz).max()
                names = [f"{raw_cause} {setup.label(i)}" for i in setup.plan.gate]
                signals = [*enumerate(names, _RAW), (_OUTPUT, f"{own_cause} {self._centre}")]
                checks += [_Check(s, len(kernels) - 1, factor * more, leak, r) for s, r in signals]
        return checks

    @property
    def lacks_blinks(self) -> bool:
        """Whether blinks should be corrected, but the baseline gave nothing to do it with."""
        return self._gate.enabled and self._gate.blinks == "correct" and not self._limits.corrects

    def read(self, block_uv: FloatArray) -> tuple[float, float, str]:
        """The value, what feedback follows, and why the gate is shut or ""."""
        return self._judge(self.meter.measure(block_uv).tolist(), self._limits)

    def _judge(self, powers: list[list[float]], limits: _Limits) -> tuple[float, float, str]:
        value, drive = self._feature.values(powers[_OUTPUT])
        if limits.eye_filter:
            blink = max(powers[_EYES][self._first_bump :]) / limits.eye_filter.threshold_uv**2
            if not limits.corrects and blink > 1:
                return value, drive, f"blink {self._centre}"
            if limits.remnant and blink > 0.25:
                own = powers[_OUTPUT]
                discounted = own[0] * math.exp(-limits.remnant * _blink_share(blink))
                value, drive = self._feature.values([discounted, *own[1:]])
        for (signal, kernel, _, leak, reason), threshold in limits.checks:
            if powers[signal][kernel] > threshold + leak * powers[signal][0]:
                return value, drive, reason
        return value, drive, ""

    def do_without(self, rows: set[int]) -> None:
        """Find and remove blinks without these rows, which the value itself does not use."""
        sound = np.array([row not in rows for row in range(len(self._sound))])
        if (sound != self._sound).any():
            self._sound = sound
            if eyes := self._limits.eyes:
                self._adopt(self._limits._replace(eye_filter=eyes.filter(sound)))

    def keep(self) -> None:
        """Keep the tick just taken in, as part of the baseline."""
        terms = self.meter.terms_by_channel()
        terms[~self._sound & (self._weights == 0)] = np.nan
        self._kept.append(terms)

    def forget(self) -> None:
        self._kept.clear()

    def lesson(self) -> Lesson:
        if not self._kept:
            return Lesson([], [], lambda: None)
        terms = np.array(self._kept)
        usable = np.isnan(terms[..., 0]).mean(axis=0) < 0.2
        whole = ~np.isnan(terms[:, usable, 0]).any(axis=1)
        terms = np.nan_to_num(terms)
        limits = _Limits([])
        if self._n_bumps:
            eyes = Eyes(terms[whole, :, -self._n_bumps :], self._places, usable, self._spared)
            found = eyes.filter(usable)
            corrects = self._gate.blinks == "correct" and bool(found and found.remover is not None)
            limits = _Limits([], eyes, found, corrects)
        powers = self.meter.powers_of(self._mix(limits) @ terms)
        blink = np.zeros(len(powers))
        if limits.eye_filter:
            blink = powers[:, _EYES, self._first_bump :].max(1) / limits.eye_filter.threshold_uv**2
            blink *= whole
        calm = np.median(powers[blink <= max(1, np.quantile(blink, 0.1))], axis=0)
        calm *= allowance(len(terms) * self._tick_s)
        checks = [
            (check, max(check.factor * calm[check.signal, check.kernel], _LEAST_THRESHOLD_UV2))
            for check in self._checks
            if not (limits.corrects and check.reason.startswith("blink"))
        ]
        limits = limits._replace(checks=checks)
        if limits.corrects:
            limits = limits._replace(remnant=_remnant(blink, powers[:, _OUTPUT, 0]))
        judged = [self._judge(tick, limits) for tick in powers.tolist()]
        drives = [drive for _, drive, reason in judged if not reason]
        # The values recorded during the baseline still hold its blinks.
        reasons = [j[2] or "blink" * bool(b > 1) for j, b in zip(judged, blink, strict=True)]

        def adopt() -> None:
            self._kept.clear()
            today = limits.eyes.filter(self._sound) if limits.eyes else None
            self._adopt(limits._replace(eye_filter=today))

        return Lesson(reasons, drives, adopt)

    def _adopt(self, limits: _Limits) -> None:
        self._limits = limits
        self.meter.remix(self._mix(limits))

    def _mix(self, limits: _Limits) -> FloatArray:
        output, eyes = self._weights, np.zeros(len(self._weights))
        if limits.eye_filter:
            eyes = limits.eye_filter.detector
            if limits.corrects and limits.eye_filter.remover is not None:
                output = limits.eye_filter.remover @ output
        return np.vstack([output, eyes, self._raw])


def allowance(baseline_s: float) -> float:
    """A short baseline's median may be far too low, so a limit set from it is raised by this."""
    return 1 + 3 / max(baseline_s, 1)


def _blink_share(blink: float) -> float:
    """From 0 to 1 as the blink's height goes from half its threshold to one and a half times."""
    return min(max(math.sqrt(blink) - 0.5, 0.0), 1.0)


def _remnant(blink: FloatArray, power: FloatArray) -> float:
    """The brain answers a blink with slow waves of its own, which no spatial filter takes out."""
    share = np.array([_blink_share(b) for b in blink.tolist()])
    share -= share.mean()
    return max(float(share @ np.log(power + 1e-12)) / (float(share @ share) + 1), 0.0)


def _rhythm_patterns(setup: Setup, columns: list[int], n_rows: int) -> FloatArray:
    """How a rise in the trained band may look on the cap: at one electrode, or around it."""
    plan = setup.plan
    centre = plan.weights[0][0]

    def strength(column: int) -> list[float]:
        here, there = plan.places.get(column), plan.places.get(centre)
        distance = math.dist(here, there) if here and there else math.inf
        return [column == centre, math.exp(-0.5 * (distance / _RHYTHM_M) ** 2)]

    patterns = np.array([strength(column) for column in columns], dtype=float)
    if setup.reference_index is not None:
        patterns -= strength(setup.reference_index)
    return np.pad(patterns.T, ((0, 0), (0, n_rows - len(columns))))
