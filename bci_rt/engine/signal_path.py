"""From raw samples to one reading a tick: the one path that live runs, files and replay share."""

from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.decoding.model import Model
from bci_rt.dsp import kernels
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.filters import band_pass
from bci_rt.dsp.ticks import tick_end
from bci_rt.engine.gate import ArtifactGate
from bci_rt.engine.health import RECENT_S, HealthCheck, Problem
from bci_rt.engine.setup import Setup
from bci_rt.protocol.schema import Protocol

_LEAST_POWER_UV2 = 1e-12


class Reading(NamedTuple):
    status: str
    reason: str
    value: float | None
    #: What feedback follows: the value, or the power in a concealed band.
    drive: float | None
    score: float | None
    attention: float | None
    gate_powers: list[float]


class SignalPath:
    """Gathers samples into tick-sized blocks, so that chunk sizes cannot change a result.

    Call `take` until `wanted` is 0, then `read`, then `advance`.
    """

    def __init__(
        self, setup: Setup, model: Model | None, concealed_band: tuple[float, float] | None
    ) -> None:
        protocol, plan, rate = setup.protocol, setup.plan, setup.rate_hz
        self._tick_s, self._rate_hz = protocol.tick, rate
        rows = list(dict.fromkeys((*plan.watched, *plan.model)))
        labels = [setup.columns[i].label or f"column {i + 1}" for i in rows]
        self._rows = np.array(rows)
        scale = np.array([[setup.columns[i].uv_per_count] for i in rows])
        self._scale = None if (scale == 1).all() else scale
        self._n_watched = len(plan.watched)
        self._model_rows = np.array([rows.index(i) for i in plan.model], dtype=int)
        self._decoder = model.start(protocol.tick) if model else None

        gated = protocol.gate.enabled
        self._health = HealthCheck(
            labels,
            never_flat=self._n_watched if gated else min(len(plan.weights), 1),
            max_uv=protocol.gate.max_uv if gated else None,
            mains_period=round(rate / protocol.mains_hz),
        )
        gate_labels = [labels[rows.index(i)] for i in plan.gate]
        self.gate = ArtifactGate(protocol, rate, gate_labels) if gated else None
        self._feature = protocol.feature
        self._concealed = concealed_band is not None
        own = _feature_kernels(protocol, rate, concealed_band)
        self._meter = self._build_meter(setup, rows, own)
        self._own = len(own)

        self.samples = 0
        self.wanted = self._length = tick_end(1, self._tick_s, rate)
        self._ticks = 0
        # A few samples of the block before stay in front, for the health check.
        self._lead = max(round(RECENT_S * rate) - self._length, 1)
        self._buffer = np.zeros((len(rows), self._lead + self._length + 2))
        self._cut_views()
        self._window = round(max(protocol.window_s, model.window_s if model else 0) * rate)
        self._problem = Problem("warming")
        self._clear_at = self._window
        self._gap = False
        self._found: Problem | None = None
        self._measured = False

    def _build_meter(
        self, setup: Setup, rows: list[int], own: list[FloatArray]
    ) -> PowerMeter | None:
        signals = [setup.plan.weights] if own else []
        signals += [((column, 1.0),) for column in setup.plan.gate]
        if not signals:
            return None
        mix = np.zeros((len(signals), self._n_watched))
        for row, weights in zip(mix, signals, strict=True):
            for column, weight in weights:
                row[rows.index(column)] = weight
        sos = band_pass(setup.protocol.filter.band, setup.rate_hz, setup.protocol.filter.order)
        return PowerMeter(mix, sos, own + (self.gate.kernels if self.gate else []))

    def _cut_views(self) -> None:
        """Slice the buffer ahead of time: after a wait, each NumPy call finds the caches cold."""
        end = self._lead + self._length
        self._room = self._block = self._buffer[:, self._lead : end]
        self._watched = self._block[: self._n_watched]
        self._recent = self._buffer[: self._n_watched, :end]

    def mark_gap(self) -> None:
        """Say that the block being gathered does not follow on from the last."""
        self._gap = True

    def take(self, chunk: AnyArray) -> None:
        """Add at most `wanted` samples of every source column, in their native type."""
        n = chunk.shape[1]
        picked = chunk[self._rows]
        room = self._room if n == self.wanted else self._room[:, :n]
        room[...] = picked if self._scale is None else picked * self._scale
        if not self.samples:
            self._buffer[:, : self._lead] = room[:, :1]
        self.samples += n
        self.wanted -= n
        if self.wanted:
            self._room = self._room[:, n:]

    def rehearse(self) -> None:
        """Run a tick's arithmetic on whatever the buffer holds, and throw the answer away."""
        if not self._health(self._recent) and self._meter:
            self._meter.rehearse(self._watched)

    def read(self) -> Reading:
        problem = self._found = Problem("gap") if self._gap else self._health(self._recent)
        if problem:
            self._problem, self._clear_at = problem, self.samples + self._window
        status, reason = ("ok", "") if self.samples >= self._clear_at else self._problem[:2]

        value = drive = score = attention = None
        gate_powers: list[float] = []
        self._measured = not (problem and problem.status in ("gap", "invalid"))
        if self._meter and self._measured:
            powers = self._meter.measure(self._watched).tolist()
            if self._feature and self._meter.ready:
                value, drive = self._values(powers[0])
            if self.gate and status == "ok":
                gate_powers = [p for row in powers[self._own > 0 :] for p in row[self._own :]]
                if reason := self.gate(gate_powers):
                    status = "artifact"
        if self._decoder:
            if self._gap:
                self._decoder.restart()
            score, attention = self._decoder.step(self._block[self._model_rows])
            if score is None and status == "ok":
                status = "warming"
        return Reading(status, reason, value, drive, score, attention, gate_powers)

    def _values(self, powers: list[float]) -> tuple[float, float]:
        assert self._feature
        value = powers[0]
        if self._feature.over_band:
            value /= max(powers[1 + self._concealed], _LEAST_POWER_UV2)
        return value, powers[1] if self._concealed else value

    def advance(self) -> None:
        """Do the work that the tick's result did not have to wait for."""
        self._buffer[:, : self._lead] = self._buffer[:, self._length : self._length + self._lead]
        self._ticks += 1
        next_end = tick_end(self._ticks + 1, self._tick_s, self._rate_hz)
        self.wanted = self._length = next_end - self.samples
        self._cut_views()
        self._gap = False
        if self._meter and not self._measured:
            self._meter.restart()
        elif self._meter:
            self._meter.advance(self._length)
            if self._found and self._found.jumped:
                self._meter.reseed()


def _feature_kernels(
    protocol: Protocol, rate_hz: float, concealed_band: tuple[float, float] | None
) -> list[FloatArray]:
    if not (feature := protocol.feature):
        return []
    n = round(feature.window * rate_hz)
    bands = [band for band in (feature.band, concealed_band, feature.over_band) if band]
    if feature.estimator == "envelope":
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        return [kernels.envelope(band, n, rate_hz, feature.delay, sos) for band in bands]
    return [kernels.periodogram(band, n, rate_hz) for band in bands]
