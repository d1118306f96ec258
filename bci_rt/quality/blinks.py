"""Blinks under a decoder. It reads from 8 Hz up, so they count only if they raise its score."""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logit

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.montage import Place
from bci_rt.dsp.band_power import PowerMeter
from bci_rt.dsp.filters import band_pass
from bci_rt.protocol.schema import Protocol
from bci_rt.quality import limits
from bci_rt.quality.eyes import EyeFilter, EyeModel, bump_kernel
from bci_rt.quality.verdict import Verdict, artifact


class Bumps(NamedTuple):
    #: The window times `bump_kernel`, (n_channels, n_lags).
    heights_uv: FloatArray
    #: The decoder's, or NaN.
    log_odds: float


class BlinkCheck:
    """A `Check`. In a protocol with no decoder, every blink counts."""

    def __init__(
        self,
        protocol: Protocol,
        labels: Sequence[str],
        places: Sequence[Place | None],
        rate_hz: float,
    ) -> None:
        self._protocol, self._labels, self._places = protocol, labels, places
        sos = band_pass(protocol.filter.band, rate_hz, protocol.filter.order)
        kernel = bump_kernel(round(protocol.gate.window * rate_hz), rate_hz)
        self._meter = PowerMeter(np.eye(len(labels)), sos, [kernel])
        self._filter: EyeFilter | None = None
        #: By how much, at most, a blink raises the log odds.
        self._effect = np.inf
        #: The log odds from which a window counts as imagery, whatever else happens.
        self._sure = np.inf
        if (control := protocol.control) and control.rule in ("vote", "walk"):
            self._sure = logit(control.start if control.rule == "walk" else control.threshold)

    def measure(self, block_uv: FloatArray, score: float | None) -> Bumps:
        self._meter.measure(block_uv)
        self._meter.advance(block_uv, block_uv.shape[1])
        log_odds = np.nan if score is None else float(logit(np.clip(score, 1e-6, 1 - 1e-6)))
        return Bumps(self._meter.terms_by_channel(), log_odds)

    def judge(self, measured: Bumps) -> Verdict | None:
        if not (self._filter and _blinks(self._filter, measured.heights_uv)):
            return None
        if measured.log_odds - self._effect >= self._sure:
            return None
        return artifact("blink", self._labels[int(np.abs(self._filter.detector).argmax())])

    def fitted(self, baseline: Sequence[Bumps]) -> Self | None:
        heights_uv, log_odds = (np.array(part) for part in zip(*baseline, strict=True))
        fitted, every = copy.copy(self), np.ones(len(self._labels), dtype=bool)
        eyes = fitted._filter = EyeModel(heights_uv, self._places, every).filter(every)
        if eyes and self._protocol.decoder:
            blinking = np.array([_blinks(eyes, window) for window in heights_uv])
            fitted._effect = self._effect_of(blinking, log_odds)
        return fitted if eyes and fitted._effect else None

    def restart(self) -> None:
        self._meter.restart()

    def _effect_of(self, blinking: BoolArray, log_odds: FloatArray) -> float:
        """By how much, at most, blinks raised the log odds; 0 unless they clearly did."""
        during, between = (log_odds[(blinking == b) & ~np.isnan(log_odds)] for b in (True, False))
        # Windows overlap, so only one in this many says anything new.
        overlap = max(self._protocol.window_s / self._protocol.tick, 1)
        if min(len(during), len(between)) < 3 * overlap:
            return 0.0
        effect = float(during.mean() - between.mean())
        if self._protocol.classes:
            # A cursor moves whichever way the odds go.
            effect = abs(effect)
        error = np.sqrt(overlap * (during.var() / len(during) + between.var() / len(between)))
        clear = effect > max(limits.BLINK_EFFECT_LOG_ODDS, limits.BLINK_EFFECT_ERRORS * error)
        return effect + 2 * float(error) if clear else 0.0


def _blinks(eyes: EyeFilter, heights_uv: FloatArray) -> bool:
    return bool(np.abs(eyes.detector @ heights_uv).max() > eyes.threshold_uv)
