"""The gate for a decoder, which reads a cap from 8 Hz up: clenches and pops, seldom blinks."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, iirnotch, tf2sos
from scipy.special import logit

from bci_rt.core.arrays import FloatArray
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.filters import CausalFilter, band_pass
from bci_rt.dsp.mains import mains_frequencies
from bci_rt.dsp.ring import RingBuffer
from bci_rt.engine.gate import MOST_KEPT
from bci_rt.engine.setup import Setup
from bci_rt.engine.signal.reading import Lesson
from bci_rt.engine.watch import Watch
from bci_rt.quality.eyes import EyeFilter, Eyes, bumps

_MUSCLE_FROM_HZ = 20.0
#: A clench shows on this share of the cap. One electrode alone needs this many times the factor.
_CLENCH_SHARE, _ALONE = 0.25, 5.0
#: Less muscle than this, in µV² on many electrodes, is a change of tone and no clench.
_LEAST_CLENCH_UV2 = 10.0
_POP_BAND_HZ = (13.0, 70.0)
#: A pop is this many times the window's mean size, and at least these µV.
_POP_CREST, _LEAST_POP_UV = 10.0, 25.0
_NEIGHBOURS = 4
#: Blinks matter to a model if they raise its log odds by this much, and by this many errors.
_BLINK_EFFECT, _BLINK_ERRORS = 1.0, 3.0


class _Tick(NamedTuple):
    muscle: FloatArray
    pop: str
    heights: FloatArray
    log_odds: float


class CapGate:
    """Looks at each channel as recorded, and against its neighbours, where noise stands out."""

    def __init__(self, setup: Setup, watch: Watch, window_s: float) -> None:
        protocol, rate_hz, n = setup.protocol, setup.rate_hz, len(watch.columns)
        self._protocol, self._watch = protocol, watch
        low, high = protocol.gate.muscle_band
        notches = [
            tf2sos(*iirnotch(hz, hz / 6, rate_hz))
            for hz in mains_frequencies(rate_hz)
            if hz < 0.49 * rate_hz
        ]
        sharp = (_POP_BAND_HZ[0], min(_POP_BAND_HZ[1], 0.45 * rate_hz))
        self._filters = [
            CausalFilter(
                np.vstack([butter(order, band, "band", fs=rate_hz, output="sos"), *notches])
            )
            for order, band in ((4, (min(low, _MUSCLE_FROM_HZ), high)), (2, sharp))
        ]
        local = np.eye(n)
        if n > 1:
            neighbours = watch.partners[:, :_NEIGHBOURS]
            np.put_along_axis(local, neighbours, -1 / neighbours.shape[1], axis=1)
        self._views = np.vstack([np.eye(n), local])
        self._length = round(max(window_s, protocol.tick) * rate_hz)
        self._ring = RingBuffer(4 * n, self._length)
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        heights = bumps(round(protocol.gate.window * rate_hz), rate_hz)
        self._eye_meter: PowerMeter | None = PowerMeter(np.eye(n), sos, [heights])
        self._eye_filter: EyeFilter | None = None
        self._blink_effect = np.inf
        self._usual: FloatArray | None = None
        self._tick: _Tick | None = None
        self._kept: deque[_Tick] = deque(maxlen=MOST_KEPT)

    def read(self, block_uv: FloatArray, score: float | None) -> str:
        """Take a block of the watch's columns, and say why the gate is shut, or ""."""
        self._ring.push(np.vstack([self._views @ stage(block_uv) for stage in self._filters]))
        muscle, sharp = np.split(self._ring.last(self._length), 2)
        size = np.abs(sharp)
        pops = size.max(axis=1) / np.maximum(_POP_CREST * size.mean(axis=1), _LEAST_POP_UV)
        pop = ""
        if pops.max() > 1:
            pop = f"pop {self._label(int((size.max(axis=1) * (pops > 1)).argmax()))}"
        heights = np.empty((len(block_uv), 0))
        if self._eye_meter:
            self._eye_meter.measure(block_uv)
            self._eye_meter.advance(block_uv, block_uv.shape[1])
            heights = self._eye_meter.terms_by_channel()
        log_odds = np.nan if score is None else float(logit(np.clip(score, 1e-6, 1 - 1e-6)))
        self._tick = _Tick(np.vecdot(muscle, muscle) / self._length, pop, heights, log_odds)
        return self._judge(self._tick, self._usual, self._eye_filter, self._blink_effect)

    def _judge(
        self, tick: _Tick, usual: FloatArray | None, eyes: EyeFilter | None, effect: float
    ) -> str:
        if tick.pop or usual is None:
            return tick.pop
        factor = self._protocol.gate.muscle_factor
        excess = (tick.muscle / np.maximum(factor * usual, usual + _LEAST_CLENCH_UV2)).reshape(
            2, -1
        )
        if (excess > 1).mean(axis=1).max() >= _CLENCH_SHARE + 1e-9 or excess.max() > _ALONE:
            return f"muscle {self._label(int(excess.argmax()))}"
        if eyes and _blinks(eyes, tick.heights) and not tick.log_odds - effect >= self._sure():
            return f"blink {self._label(int(np.abs(eyes.detector).argmax()))}"
        return ""

    def _sure(self) -> float:
        """The log odds from which a window counts as imagery whatever else happens."""
        control = self._protocol.control
        if control is None or control.rule == "mean":
            return np.inf
        return float(logit(control.start if control.rule == "walk" else control.threshold))

    def _label(self, row: int) -> str:
        return self._watch.labels[row % len(self._watch.labels)]

    def restart(self) -> None:
        """Say that the next block does not follow on from the last."""
        for stage in self._filters:
            stage.reset()
        self._ring.clear()
        if self._eye_meter:
            self._eye_meter.restart()

    def keep(self) -> None:
        """Keep the tick just read, as part of the baseline."""
        assert self._tick
        self._kept.append(self._tick)

    def forget(self) -> None:
        self._kept.clear()

    def lesson(self) -> Lesson:
        if not self._kept:
            return Lesson([], [], lambda: None)
        usual = np.median([tick.muscle for tick in self._kept], axis=0)
        heights = np.array([tick.heights for tick in self._kept])
        every = np.ones(heights.shape[1], dtype=bool)
        eyes = Eyes(heights, self._watch.places, every, np.empty((0, len(every)))).filter(every)
        effect = np.inf
        if eyes and self._protocol.decoder:
            effect = self._effect_of(np.array([_blinks(eyes, h) for h in heights]))
            eyes = eyes if effect else None

        def adopt() -> None:
            self._usual, self._eye_filter, self._blink_effect = usual, eyes, effect
            self._eye_meter = self._eye_meter if eyes else None
            self._kept.clear()

        return Lesson([self._judge(tick, usual, eyes, effect) for tick in self._kept], [], adopt)

    def _effect_of(self, blinking: FloatArray) -> float:
        """By how much, at most, blinks raised the log odds; 0 unless they clearly did."""
        log_odds = np.array([tick.log_odds for tick in self._kept])
        during, between = (log_odds[(blinking == b) & ~np.isnan(log_odds)] for b in (True, False))
        # Windows overlap, so only one in this many says anything new.
        overlap = max(self._protocol.window_s / self._protocol.tick, 1)
        if min(len(during), len(between)) < 3 * overlap:
            return 0.0
        effect = float(during.mean() - between.mean())
        error = float(
            np.sqrt(overlap * (during.var() / len(during) + between.var() / len(between)))
        )
        return effect + 2 * error if effect > max(_BLINK_EFFECT, _BLINK_ERRORS * error) else 0.0


def _blinks(eyes: EyeFilter, heights: FloatArray) -> bool:
    return bool(np.abs(eyes.detector @ heights).max() > eyes.threshold_uv)
