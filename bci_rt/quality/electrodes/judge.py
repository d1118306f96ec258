"""The one judge of electrodes, for sessions, the signal check and training."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.limits import MAX_UV
from bci_rt.core.montage import Place
from bci_rt.dsp.mains import without_mains
from bci_rt.dsp.ring import RingBuffer
from bci_rt.quality import limits
from bci_rt.quality.check import middle
from bci_rt.quality.electrodes import evidence
from bci_rt.quality.electrodes.signature import (
    Signature,
    SignatureCheck,
    SignatureMeter,
    spread_rows,
)
from bci_rt.quality.electrodes.stats import ChannelStats, StatsMeter, typical
from bci_rt.quality.flat import is_flat
from bci_rt.quality.repeats import FrozenCheck
from bci_rt.quality.verdict import Fault

#: This says what becomes of a signal that is unlike EEG from the start. It passes as a "test"; as
#: a "recording" unless it is only an amplifier's noise; for a "device" if the model knows it.
Purpose = Literal["test", "recording", "device"]

_SOON, _LASTING = limits.SOON_STEPS, limits.LASTING_STEPS
#: In how many of how many steps each fault must show. Of several, the first is named.
_FAULTS: dict[Fault, tuple[int, int]] = {
    "invalid": _LASTING, "railed": _LASTING, "flat": _SOON, "frozen": _SOON, "bridged": _SOON,
    "faint": _SOON, "loose": _SOON, "unlike": _SOON, "hum": _LASTING, "noisy": _LASTING,
    "drift": _LASTING,
}  # fmt: skip
_ROW = {fault: row for row, fault in enumerate(_FAULTS)}
_NEEDED, _AMONG = np.array(list(_FAULTS.values())).T
#: Faults, each with its severity for every channel or for the whole cap.
_Evidence = Iterator[tuple[Fault, FloatArray | float]]


class ElectrodeJudge:
    """Takes raw samples, and keeps `faults` up to date four times a second.

    It judges against what EEG is like, against a model's calibration, and against the session's own
    baseline: from 4 s by correlations alone, and by every measure after `end_baseline`.

    Parameters
    ----------
    places : (n_channels,)
    neighbours : (n_channels, n_neighbours)
        From `neighbours_of`.
    calibration
        How the electrodes usually read when the model was calibrated.
    reference
        Where the electrode is that the cap is recorded against, if that is known.
    signature
        The calibration's.
    """

    def __init__(
        self,
        places: Sequence[Place | None],
        neighbours: IntArray,
        rate_hz: float,
        purpose: Purpose,
        calibration: ChannelStats | None = None,
        reference: Place | None = None,
        signature: Signature | None = None,
    ) -> None:
        n = len(neighbours)
        self.neighbours, self._rate_hz = neighbours, rate_hz
        self._should_correlate = np.array(
            [_should_correlate(at, places, reference) for at in places]
        )
        self._temporal = np.array([bool(at and abs(at[0]) > limits.TEMPLE_M) for at in places])
        self._purpose, self._calibration = purpose, calibration
        #: By whether they are the calibration's or the baseline's.
        self._usual_ties = (
            {True: evidence.ties(calibration.alike, neighbours)} if calibration else {}
        )
        self._has_bands = rate_hz >= limits.STATS_LEAST_RATE_HZ
        self.meter = StatsMeter(neighbours, max(rate_hz, limits.STATS_LEAST_RATE_HZ))
        rows = signature.rows if signature else spread_rows(places)
        self._signature_meter = SignatureMeter(self.meter, rows)
        self._as_calibrated = SignatureCheck(signature, other_day=True) if signature else None
        self._length = self.meter.length if self._has_bands else max(int(rate_hz), 2)
        self._ring = RingBuffer(n, self._length)
        self._step = self._due = max(round(limits.STEP_S * rate_hz), 1)
        self._seen = 0
        self._frozen_check = FrozenCheck(rate_hz, spares_tests=purpose != "device")
        self._frozen = False
        self._invalid_until = np.zeros(n)
        self._ages = np.arange(max(_AMONG))
        self._history = np.zeros((len(self._ages), len(_FAULTS), n), dtype=bool)
        self._correlations: deque[FloatArray] = deque(maxlen=limits.POOLED_STEPS)
        self._faulty, self._clear_for = np.zeros(n, dtype=bool), np.zeros(n, dtype=int)
        #: By row, the channels that do not read EEG, and those that have just begun to look so.
        self.faults: dict[int, Fault] = {}
        self.doubts: dict[int, Fault] = {}
        #: How many steps have been judged, and the newest one's statistics with their terms.
        self.steps = 0
        self.stats: ChannelStats | None = None
        self.terms = np.empty((n, 0))
        self._aparts: deque[FloatArray] = deque(maxlen=limits.POOLED_STEPS)
        #: Whether each channel's power has grown as muscle makes it.
        self.tense = np.zeros(n, dtype=bool)
        self._related, self._small = True, n < limits.SMALL_CAP
        self.clear_baseline()

    @property
    def like_eeg(self) -> bool:
        """False for a test signal or a cap that was never on, if there are channels enough to tell.

        The electrodes of a headband, or a few bipolar pairs, may have nothing in common.
        """
        return self._related or self._small

    def clear_baseline(self) -> None:
        """Forget how the session began."""
        #: How each electrode usually is, with NaN for one that was seldom sound.
        self.usual: ChannelStats | None = None
        self.has_baseline = False
        #: How they usually vary together, if the baseline showed that clearly.
        self.signature: Signature | None = None
        self._as_in_baseline: SignatureCheck | None = None
        #: Whether the cap was surely on a head then.
        self.was_eeg = False
        self._baseline: list[tuple[ChannelStats, BoolArray, FloatArray]] = []
        self._offered, self._keep_every, self._next_fit = 0, 1, limits.FIRST_USUAL_STEPS

    def end_baseline(self) -> None:
        """Take the signal so far as how this cap should be."""
        self._fit_usual()
        self.signature = self._signature_meter.signature([step[2] for step in self._baseline])
        if self.signature:
            self._as_in_baseline = SignatureCheck(self.signature, other_day=False)
        self.has_baseline, self._baseline = self.usual is not None, []

    def restart(self) -> None:
        """Say that the next samples do not follow on from the last. The verdicts stand."""
        self._ring.clear()

    def update(self, block_uv: FloatArray) -> None:
        """Take the next samples, (n_channels, n_samples)."""
        if not -MAX_UV < block_uv.min(initial=0) <= block_uv.max(initial=0) < MAX_UV:
            valid = np.abs(block_uv) < MAX_UV
            self._invalid_until[~valid.all(axis=1)] = self._seen + block_uv.shape[1] + self._length
            block_uv = np.where(valid, block_uv, 0.0)
        while n := min(block_uv.shape[1], self._due):
            self._ring.push(block_uv[:, :n])
            self._frozen = self._frozen_check.update(block_uv[:, :n])
            block_uv, self._due, self._seen = block_uv[:, n:], self._due - n, self._seen + n
            if not self._due:
                self._due = self._step
                if self._ring.filled == self._length:
                    self._judge(self._ring.last(self._length))

    def growth_apart(self) -> FloatArray:
        """How many times more than usual each electrode now differs from all its neighbours."""
        if not (self.stats and self.usual):
            return np.ones(len(self.neighbours))
        return np.nan_to_num(evidence.growth_apart(self.stats.apart / self.usual.apart, 3), nan=1)

    def worth_mending(self) -> dict[int, Fault]:
        """By row, what would not stop a session, but is best mended first."""
        if self.stats is None:
            return {}
        signs: dict[Fault, FloatArray] = {"hum": evidence.much_hum(self.stats)}
        if len(self.neighbours) > 1 and self._related:
            signs["bridged"] = np.mean(self._correlations, axis=0).max(axis=1) / limits.TWINS_R
        return {int(c): fault for fault, sign in signs.items() for c in np.flatnonzero(sign >= 1)}

    def _judge(self, window_uv: FloatArray) -> None:
        signs = np.zeros(self._history.shape[1:])
        recent = window_uv[:, -max(self._length // 2, 2) :]
        moving = ~is_flat(recent)
        signs[_ROW["invalid"]] = self._invalid_until > self._seen
        signs[_ROW["flat"]] = ~moving
        signs[_ROW["frozen"]] = moving & self._frozen
        if (large := np.ptp(recent, axis=1) >= limits.CLIPPED_UV).any():
            signs[_ROW["railed"], large] = evidence.clipped(recent[large])
        if self._has_bands:
            self.terms = self.meter.terms(window_uv)
            self.stats = self.meter.stats(self.terms)
            covariances = self._signature_meter.covariances(self.terms)
            signs[_ROW["unlike"]] = self._against_signatures(covariances)
            self._find_tension(self.stats)
            for fault, severity in self._weigh(self.stats, moving):
                # A channel with no usual values gives NaN, which this passes over.
                np.fmax(signs[_ROW[fault]], severity, out=signs[_ROW[fault]])
        self.steps += 1
        shown = signs >= np.where(self._faulty, limits.MENDED_SHARE, 1.0)
        self._history[self.steps % len(self._ages)] = shown
        self.doubts = {}
        if self.faults or shown.any():
            self._decide(np.logical_or.reduce(shown), window_uv)
        if self.stats and not self.has_baseline:
            self._add_to_baseline(self.stats, ~(self._faulty | shown.any(axis=0)), covariances)

    def _against_signatures(self, covariances: FloatArray) -> float:
        faulty = [row for row, fault in self.faults.items() if fault != "unlike"]
        checks = filter(None, (self._as_calibrated, self._as_in_baseline))
        return max((check.severity(covariances, faulty) for check in checks), default=0.0)

    def _find_tension(self, now: ChannelStats) -> None:
        self._aparts.append(now.apart[:, 0])
        then = self.usual or self._calibration
        apart = np.add.reduce(self._aparts) / len(self._aparts)
        self.tense = evidence.tense(apart, np.nan_to_num(then.apart[:, 0]) if then else 0.0)

    def _weigh(self, now: ChannelStats, moving: BoolArray) -> _Evidence:
        self._correlations.append(now.alike)
        pooled = np.add.reduce(self._correlations) / len(self._correlations)
        if len(self.neighbours) > 2 and moving.any():
            least = limits.UNRELATED_R if self._related else limits.RELATED_AGAIN_R
            self._related = evidence.cap_correlation(pooled[moving]) >= least
        eeg = self.was_eeg or (self._related and not self.has_baseline)

        yield "noisy", evidence.loud(now, self._rate_hz, eeg=self.was_eeg or self._related)
        if eeg and len(self.neighbours) > 1:
            yield from self._against_eeg(now, pooled, moving)
        # By the median, so that one step in a signal does not cut its electrode off.
        ties = evidence.ties(middle(np.abs(self._correlations), 0), self.neighbours)
        if self._calibration:
            yield from self._against(self._calibration, now, pooled, ties, moving, eeg=False)
        if self.usual:
            yield from self._against(self.usual, now, pooled, ties, moving, eeg=eeg)
        if not (self._related or self.was_eeg):
            if self._purpose == "device":
                then = self._calibration
                yield "unlike", evidence.unlike(now, then, small=self._small) if then else 1
            elif self._purpose == "recording":
                yield "faint", limits.FAINT_DENSITY / middle(now.power[:, :2].mean(axis=1))

    def _against_eeg(self, now: ChannelStats, pooled: FloatArray, moving: BoolArray) -> _Evidence:
        """What no EEG is like, whoever's it is."""
        usual, neighbours = self.usual, self.neighbours
        yield "bridged", evidence.copy_of_neighbours(now) * moving
        yield "hum", evidence.humming(now, usual, neighbours)
        yield "drift", now.drift / limits.DRIFT_DENSITY
        if len(self._correlations) <= limits.POOLED_STEPS // 2:
            return
        # Later on, an electrode that never had much in common with its neighbours is spared.
        known = usual is not None and self.has_baseline and ~np.isnan(usual.hum)
        if (new := self._should_correlate & np.logical_not(known)).any():
            yield "noisy", evidence.alone_among_sound(pooled, neighbours, moving) * new
            new &= evidence.uncorrelated_with_neighbours(pooled, self._temporal)
            yield "faint", evidence.fainter_than_neighbours(now, neighbours) * new

    def _against(
        self,
        then: ChannelStats,
        now: ChannelStats,
        pooled: FloatArray,
        ties: FloatArray,
        moving: BoolArray,
        *,
        eeg: bool,
    ) -> _Evidence:
        """What has changed since the baseline or, with wider limits, since the calibration."""
        neighbours, other_day = self.neighbours, then is self._calibration
        gain, paired = now.power / then.power, len(neighbours) > 1
        if paired:
            # On another day a sound electrode may be like other neighbours than it was.
            lost = evidence.cut_off(ties, self._usual_ties[other_day], self._temporal)
            if not other_day:
                counted = moving[neighbours]
                weaker = evidence.correlation_lost(
                    now.alike, pooled, then.alike, counted, self._temporal
                )
                lost = np.maximum(lost, weaker)
            yield "noisy", lost
            yield "loose", lost * (middle(gain[:, :5]) < limits.LOOSE_FACTOR)
        if not (other_day or self.has_baseline):
            return
        yield "faint", evidence.faint(gain, limits.FAINT_FACTORS[other_day], eeg=eeg)
        if other_day and not self._as_calibrated:
            # With no signature, noise that all channels share would pass for correlation.
            yield "faint", evidence.slow_waves_lost(gain)
        if not paired:
            yield "noisy", np.sort(gain, axis=1)[:, 1] / limits.LOUD_ALONE_FACTORS[other_day]
            return
        spread = now.apart / then.apart
        yield "bridged", evidence.bridged(spread, gain) * moving
        if not other_day:
            yield "noisy", evidence.growth_apart(spread, 2) / limits.APART_FACTOR
            most = np.maximum(limits.DRIFT_FACTOR * then.drift, limits.DRIFT_LEAST_DENSITY)
            yield "drift", now.drift / most

    def _decide(self, suspect: BoolArray, window_uv: FloatArray) -> None:
        self._clear_for = (self._clear_for + 1) * ~suspect
        age = (self.steps - self._ages) % len(self._ages)
        counts = (self._history * (age[:, None] < _AMONG)[..., None]).sum(axis=0)
        found = (counts >= _NEEDED[:, None]) & suspect
        for channel in np.flatnonzero(found.any(axis=0)).tolist():
            fault = list(_FAULTS)[found[:, channel].argmax()]
            self.faults[channel] = self._refined(fault, channel, window_uv[channel])
        twice = self._history[age < 2].all(axis=0) & (_SOON[1] == _AMONG)[:, None]
        for row, channel in np.argwhere(twice)[::-1].tolist():
            self.doubts[channel] = self._or_muscle(list(_FAULTS)[row], channel)
        for channel in [c for c in self.faults if self._clear_for[c] >= limits.MENDED_STEPS]:
            del self.faults[channel]
            self._history[..., channel] = False
        self._faulty[:] = False
        self._faulty[list(self.faults)] = True

    def _refined(self, fault: Fault, channel: int, signal_uv: FloatArray) -> Fault:
        """The name that tells the operator most."""
        if self._invalid_until[channel] > self._seen:
            return "invalid"
        if fault == "flat":
            return "railed" if abs(signal_uv[-1]) >= limits.RAILED_UV else fault
        if fault in ("railed", "frozen", "bridged") or self.stats is None:
            return fault
        usual_hum = np.nan_to_num(self.usual.hum[channel]) if self.usual else 0
        if self.stats.hum[channel] > max(
            limits.HUM_BLAMED_UV**2,
            limits.HUM_BLAMED_OVER_EEG * self.stats.power[channel, 1:5].mean(),
            limits.HUM_BLAMED_FACTOR * usual_hum,
        ):
            return "hum"
        if fault in ("noisy", "drift"):
            steps = np.abs(np.diff(without_mains(signal_uv[None], self._rate_hz)[0]))
            if steps.max() > limits.POP_STEP_RATIO * middle(steps):
                return "pop"
        return self._or_muscle(fault, channel)

    def _or_muscle(self, fault: Fault, channel: int) -> Fault:
        """Muscle hides an electrode's EEG too, and no gel would mend that."""
        return "muscle" if fault in ("noisy", "loose") and self.tense[channel] else fault

    def _add_to_baseline(
        self, stats: ChannelStats, sound: BoolArray, covariances: FloatArray
    ) -> None:
        self._offered += 1
        if self._offered % self._keep_every == 0:
            self._baseline.append((stats, sound, covariances))
        if len(self._baseline) >= limits.BASELINE_MOST_STEPS:
            self._baseline, self._keep_every = self._baseline[::2], 2 * self._keep_every
        if self._offered == self._next_fit:
            self._next_fit *= 2
            self._fit_usual()

    def _fit_usual(self) -> None:
        if not self._baseline:
            return
        steps, sound, _covariances = zip(*self._baseline, strict=True)
        usual = typical(steps, np.array(sound), self.neighbours)
        if self.usual:
            # An electrode that has failed since is still held to what it was.
            for new, old in zip(usual, self.usual, strict=True):
                np.copyto(new, old, where=np.isnan(new))
        self.usual, self._usual_ties[False] = usual, evidence.ties(usual.alike, self.neighbours)
        known = usual.alike[~np.isnan(usual.hum)]
        if len(self.neighbours) > 2 and len(known):
            self.was_eeg = evidence.cap_correlation(known) >= limits.ON_HEAD_R


def _should_correlate(
    place: Place | None, cap: Sequence[Place | None], reference: Place | None
) -> bool:
    """False where a sound electrode may read little, or have little in common with the others.

    That is at the ears, beside the reference, and far from the rest of a small cap.
    """
    if place is None:
        return True
    beside = reference is not None and math.dist(place, reference) < limits.BESIDE_REFERENCE_M
    near = sum(math.dist(place, other) < limits.SMALL_CAP_NEAR_M for other in cap if other)
    apart = len(cap) < limits.SMALL_CAP and near < 2
    return not (place[2] < limits.EARS_M or beside or apart)
