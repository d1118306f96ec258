"""The signal path of format version 1, with which those sessions verify. No new session runs it.

Its gate has only upper limits, in two bands of three channels. Change nothing that it computes.
"""

from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.decoding.model import Model
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.filters import band_pass
from bci_rt.dsp.kernels import envelope, periodogram
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.baseline import artifact_events
from bci_rt.engine.signal.blocks import Blocks
from bci_rt.engine.signal.lanes import Problem
from bci_rt.engine.signal.reading import Reading
from bci_rt.protocol.schema import Protocol

_FLAT_UV, _JUMP_UV, _IMPOSSIBLE_UV = 0.01, 2000.0, 1e15


class _Check(NamedTuple):
    cause: str
    kernel: FloatArray
    factor: float


class _Feature:
    def __init__(
        self, protocol: Protocol, rate_hz: float, concealed_band: tuple[float, float] | None
    ) -> None:
        assert protocol.feature
        feature = protocol.feature
        self._ratio, self._concealed = feature.over_band is not None, concealed_band is not None
        n = round(feature.window * rate_hz)
        bands = [band for band in (feature.band, concealed_band, feature.over_band) if band]
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        self.kernels: list[FloatArray] = [
            envelope(band, n, rate_hz, feature.delay, sos)
            if feature.estimator == "envelope"
            else periodogram(band, n, rate_hz)
            for band in bands
        ]

    def values(self, powers: list[float]) -> tuple[float, float]:
        """The value, and what feedback follows, from powers that begin with those of `kernels`."""
        value = powers[0]
        if self._ratio:
            value /= max(powers[1 + self._concealed], 1e-12)
        return value, powers[1] if self._concealed else value


class OldSignalPath:
    warning = ""

    def __init__(
        self, setup: Setup, model: Model | None, concealed_band: tuple[float, float] | None
    ) -> None:
        protocol, plan, rate_hz = setup.protocol, setup.plan, setup.rate_hz
        self._protocol, self._n = protocol, len(plan.watched)
        rows = list(dict.fromkeys((*plan.watched, *plan.model)))
        self._labels = [setup.label(i) for i in rows]
        self._blocks = Blocks(setup, rows)
        self._model_rows = [rows.index(i) for i in plan.model]
        self.decoder = model.start(protocol.tick) if model else None
        self.remarks: list[str] = []
        self._never_flat = self._n if protocol.gate.enabled else min(len(plan.weights), 1)
        self._mains_period = max(round(rate_hz / protocol.mains_hz), 1)

        self._feature = _Feature(protocol, rate_hz, concealed_band) if protocol.feature else None
        own = self._feature.kernels if self._feature else []
        checks = _checks(setup)
        self._own = len(own)
        self._factors = [check.factor for _ in plan.gate for check in checks]
        self._reasons = [f"{c.cause} {setup.label(i)}" for i in plan.gate for c in checks]
        signals = [plan.weights] * bool(own) + [((i, 1.0),) for i in plan.gate]
        self._mix = np.array([[dict(s).get(i, 0.0) for i in plan.watched] for s in signals])
        self._meter = None
        if signals:
            sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
            self._meter = PowerMeter(np.eye(len(signals)), sos, own + [c.kernel for c in checks])
        self.thresholds: list[float] = []
        self.gate_powers: list[float] = []
        self._window = round(max(protocol.window_s, model.window_s if model else 0) * rate_hz)
        self._problem, self._clear_at = Problem("warming"), self._window
        self._gap = False
        self._found: Problem | None = None

    @property
    def samples(self) -> int:
        return self._blocks.samples

    @property
    def wanted(self) -> int:
        return self._blocks.wanted

    def mark_gap(self) -> None:
        self._gap = True

    def take(self, chunk: AnyArray) -> None:
        self._blocks.take(chunk)

    def rehearse(self) -> None:
        """A replay is in no hurry."""

    def read(self) -> Reading:
        block = self._blocks.block
        problem = Problem("gap") if self._gap else self._health(self._blocks.padded[: self._n])
        if problem:
            self._problem, self._clear_at = problem, self.samples + self._window
        self._found = problem
        status, reason = ("ok", "") if self.samples >= self._clear_at else self._problem[:2]
        value = drive = score = attention = None
        if self._meter and not (problem and problem.unreadable):
            powers = self._meter.measure(self._mix @ block[: self._n]).tolist()
            if self._feature and self._meter.ready:
                value, drive = self._feature.values(powers[0])
            self.gate_powers = [p for row in powers[self._own > 0 :] for p in row[self._own :]]
            over = [p > t for p, t in zip(self.gate_powers, self.thresholds, strict=False)]
            if status == "ok" and True in over:
                status, reason = "artifact", self._reasons[over.index(True)]
        if self.decoder:
            if self._gap:
                self.decoder.restart()
            score, attention = self.decoder.step(block[self._model_rows])
            if score is None and status == "ok":
                status = "warming"
        return Reading(status, reason, value, None if drive is None else [drive], score, attention)

    def advance(self, status: str) -> None:
        if self._meter and self._found and self._found.unreadable:
            self._meter.restart()
        elif self._meter:
            self._meter.advance(self._mix @ self._blocks.block[: self._n], self._blocks.next_length)
            if self._found and self._found.jumped:
                self._meter.reseed()
        self._blocks.advance()
        self._gap = False

    def thresholds_for(self, baseline: FloatArray) -> FloatArray:
        return np.maximum(np.median(baseline, axis=0) * self._factors, 0.5)

    def _health(self, recent_uv: FloatArray) -> Problem | None:
        highs = recent_uv.max(axis=1).tolist()
        swings = [high - low for high, low in zip(highs, recent_uv.min(1).tolist(), strict=True)]
        if not abs(sum(highs)) + sum(swings) < _IMPOSSIBLE_UV:
            possible = (np.abs(recent_uv) < _IMPOSSIBLE_UV / (4 * len(highs))).all(axis=1)
            return Problem("invalid", f"invalid {self._labels[int(possible.argmin())]}")
        large = self._large_swing(recent_uv, max(swings))
        if self._never_flat and (least := min(swings[: self._never_flat])) < _FLAT_UV:
            jumped = large is not None and large.jumped
            return Problem("flat", f"flat {self._labels[swings.index(least)]}", jumped)
        return large

    def _large_swing(self, recent_uv: FloatArray, largest_uv: float) -> Problem | None:
        max_uv = self._protocol.gate.max_uv if self._protocol.gate.enabled else np.inf
        if largest_uv <= min(max_uv, _JUMP_UV):
            return None
        steps = np.abs(np.diff(recent_uv)).max(axis=1)
        if steps.max() > _JUMP_UV:
            return Problem("artifact", f"amplitude {self._labels[steps.argmax()]}", jumped=True)
        period = min(self._mains_period, recent_uv.shape[1] - 1)
        sums = np.cumsum(recent_uv, axis=1)
        swings = np.ptp(sums[:, period:] - sums[:, :-period], axis=1) / period
        if swings.max() > max_uv:
            return Problem("artifact", f"amplitude {self._labels[swings.argmax()]}")
        return None


def _checks(setup: Setup) -> list[_Check]:
    gate, feature = setup.protocol.gate, setup.protocol.feature
    windows = [(gate.window, 1.0)] * gate.enabled
    if gate.enabled and feature and feature.estimator == "envelope":
        windows.append((0.3, 4.0))
    return [
        _Check(cause, periodogram(band, round(s * setup.rate_hz), setup.rate_hz), factor * more)
        for s, more in windows
        for cause, band, factor in (
            ("blink", gate.blink_band, gate.blink_factor),
            ("muscle", gate.muscle_band, gate.muscle_factor),
        )
    ]


class OldBaselineReadings:
    def __init__(self, setup: Setup, signal: OldSignalPath) -> None:
        self._protocol, self._signal = setup.protocol, signal
        self._usable: list[tuple[float, float | None]] = []
        self._powers: list[list[float]] = []
        self._total = 0

    def add(self, reading: Reading, time: float) -> None:
        self._total += reading.status != "warming"
        if reading.status == "ok":
            self._usable.append((time, reading.drives[0] if reading.drives else None))
            self._powers.append(self._signal.gate_powers)

    def outlook(self) -> str:
        return ""

    def shortfall(self) -> str:
        clean = int(self._clean().sum())
        if clean >= max(self._protocol.baseline.min_clean * self._total, 3):
            return ""
        return _(
            "The baseline had too little clean signal: {clean} of {total} ticks.",
            clean=clean,
            total=self._total,
        )

    def calibrate(self) -> list[list[float]]:
        self._signal.thresholds = self._signal.thresholds_for(np.array(self._powers)).tolist()
        pairs = zip(self._usable, self._clean(), strict=True)
        return [[drive for (_time, drive), clean in pairs if clean and drive is not None]]

    def findings(self, tick_s: float, now: float) -> list[Event]:
        pairs = zip(self._usable, self._clean(), strict=True)
        return artifact_events((time for (time, _drive), clean in pairs if not clean), tick_s)

    def _clean(self) -> BoolArray:
        if not self._usable:
            return np.ones(0, dtype=bool)
        powers = np.array(self._powers)
        return np.asarray((powers <= self._signal.thresholds_for(powers)).all(axis=1))
