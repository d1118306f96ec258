"""The one judge of electrodes, for sessions, the signal check and training."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.limits import MAX_UV
from bci_rt.core.montage import Place
from bci_rt.dsp.mains import without_mains
from bci_rt.dsp.ring import RingBuffer
from bci_rt.quality import evidence
from bci_rt.quality.repeats import Repeats
from bci_rt.quality.survey import LEAST_RATE_HZ, Survey, Surveyor, typical
from bci_rt.quality.swings import FLAT_UV

#: This says what becomes of a signal that is unlike EEG from the start. It passes as a "test"; as
#: a "recording" unless it is only an amplifier's noise; for a "device" if the model knows it.
Purpose = Literal["test", "recording", "device"]

STEP_S = 0.25
#: A fault is named within this time, so what came that long before it is suspect too.
NAMED_WITHIN_S = 3.0

#: Each cause, and in how many of how many surveys it must show. A blink, a clench or a pop can
#: only add signal, so the causes that they could mimic must outlast them.
_SOON, _LASTING = (4, 5), (8, 9)
_CAUSES = {
    "invalid": _LASTING, "railed": _LASTING, "flat": _SOON, "frozen": _SOON, "bridged": _SOON,
    "faint": _SOON, "loose": _SOON, "unlike": _SOON, "hum": _LASTING, "noisy": _LASTING,
    "drift": _LASTING,
}  # fmt: skip
_ROW = {cause: row for row, cause in enumerate(_CAUSES)}
_NEEDED, _AMONG = np.array(list(_CAUSES.values())).T
#: A faulty electrode is mended after this many surveys under this share of every limit.
_MENDED, _MARGIN = 4, 0.7
_POOLED = 8
_FIRST_LESSON = 16
_MOST_REMEMBERED = 600
#: The ears are below this height, and the reference's neighbours within this distance of it.
_EARS_M, _BESIDE_M = -0.035, 0.065
#: From the midline; C5 is just inside.
_TEMPLE_M = 0.083
_RAIL_UV, _CLIPPED_SHARE, _CLIPPED_UV = 1000.0, 0.1, 200.0


class ElectrodeJudge:
    """Takes raw samples, and keeps `faults` up to date four times a second.

    It judges against what EEG is like, against the ``calibration`` of a model, and against the
    session's own start: from 4 s by likeness alone, and by every measure once it has `settle`d.
    """

    def __init__(
        self,
        places: Sequence[Place | None],
        partners: IntArray,
        rate_hz: float,
        purpose: Purpose,
        calibration: Survey | None = None,
        reference: Place | None = None,
    ) -> None:
        n = len(partners)
        self._partners, self._rate_hz = partners, rate_hz
        self._in_company = np.array([not _is_aloof(place, reference) for place in places])
        self._temporal = np.array([bool(at and abs(at[0]) > _TEMPLE_M) for at in places])
        self._purpose, self._calibration = purpose, calibration
        self.surveyor = Surveyor(partners, max(rate_hz, LEAST_RATE_HZ))
        self._length = self.surveyor.length if rate_hz >= LEAST_RATE_HZ else max(int(rate_hz), 2)
        self._ring = RingBuffer(n, self._length)
        self._step = self._due = max(round(STEP_S * rate_hz), 1)
        self._seen = 0
        self._repeats, self._frozen = Repeats(rate_hz, spares_tests=purpose != "device"), False
        self._invalid_until = np.zeros(n)
        self._ages = np.arange(max(_AMONG))
        self._history = np.zeros((len(self._ages), len(_CAUSES), n), dtype=bool)
        self._alike: deque[FloatArray] = deque(maxlen=_POOLED)
        self._faulty, self._clear_for = np.zeros(n, dtype=bool), np.zeros(n, dtype=int)
        #: The cause for each channel that does not read EEG.
        self.faults: dict[int, str] = {}
        #: The cause for each channel that has just begun to look faulty.
        self.doubts: dict[int, str] = {}
        #: How many surveys there have been, and the newest one with its terms.
        self.count = 0
        self.survey: Survey | None = None
        self.terms = np.empty((n, 0))
        #: False for a test signal, or a cap that was never on.
        self.like_eeg = True
        self.start_over()

    def start_over(self) -> None:
        """Forget how the session began."""
        #: How each electrode usually is, with NaN for one that was seldom sound.
        self.usual: Survey | None = None
        self.settled = False
        #: Whether the cap was surely on a head then.
        self.was_eeg = False
        self._lessons: list[tuple[Survey, BoolArray]] = []
        self._offered, self._keep_every, self._next_lesson = 0, 1, _FIRST_LESSON

    def settle(self) -> None:
        """Take the signal so far as how this cap should be."""
        self._learn()
        self.settled, self._lessons = self.usual is not None, []

    def restart(self) -> None:
        """Say that the next samples do not follow on from the last. The verdicts stand."""
        self._ring.clear()

    def push(self, block_uv: FloatArray) -> None:
        """Take the next samples, (n_channels, n_samples)."""
        if not -MAX_UV < block_uv.min(initial=0) <= block_uv.max(initial=0) < MAX_UV:
            valid = np.abs(block_uv) < MAX_UV
            self._invalid_until[~valid.all(axis=1)] = self._seen + block_uv.shape[1] + self._length
            block_uv = np.where(valid, block_uv, 0.0)
        while n := min(block_uv.shape[1], self._due):
            self._ring.push(block_uv[:, :n])
            self._frozen = self._repeats.push(block_uv[:, :n])
            block_uv, self._due, self._seen = block_uv[:, n:], self._due - n, self._seen + n
            if not self._due:
                self._due = self._step
                if self._ring.filled == self._length:
                    self._judge(self._ring.last(self._length))

    def apartness(self) -> FloatArray:
        """How much more than usual each electrode now differs from all its partners."""
        if not (self.survey and self.usual):
            return np.ones(len(self._partners))
        return np.nan_to_num(evidence.stands_apart(self.survey.apart / self.usual.apart, 3), nan=1)

    def worth_mending(self) -> dict[int, str]:
        """The cause for each channel that would not stop a session, but is best fixed first."""
        if self.survey is None:
            return {}
        signs = {"hum": evidence.much_hum(self.survey)}
        if len(self._partners) > 1 and self.like_eeg:
            signs["bridged"] = np.mean(self._alike, axis=0).max(axis=1) / evidence.TWINS
        return {int(c): cause for cause, sign in signs.items() for c in np.flatnonzero(sign >= 1)}

    def _judge(self, window_uv: FloatArray) -> None:
        signs = np.zeros(self._history.shape[1:])
        recent = window_uv[:, -max(self._length // 2, 2) :]
        highest, lowest = recent.max(axis=1), recent.min(axis=1)
        swing = highest - lowest
        moving = swing >= FLAT_UV
        signs[_ROW["invalid"]] = self._invalid_until > self._seen
        signs[_ROW["flat"]] = ~moving
        signs[_ROW["frozen"]] = moving & self._frozen
        if (large := swing >= _CLIPPED_UV).any():
            signs[_ROW["railed"], large] = _clipped(recent[large], highest[large], lowest[large])
        if self._rate_hz >= LEAST_RATE_HZ:
            self.terms = self.surveyor.terms(window_uv)
            self.survey = self.surveyor(self.terms)
            self._weigh(self.survey, moving, signs)
        self.count += 1
        shown = signs >= np.where(self._faulty, _MARGIN, 1.0)
        self._history[self.count % len(self._ages)] = shown
        self.doubts = {}
        if self.faults or shown.any():
            self._decide(np.logical_or.reduce(shown), window_uv)
        if self.survey and not self.settled:
            self._remember(self.survey, ~(self._faulty | shown.any(axis=0)))

    def _weigh(self, now: Survey, moving: BoolArray, signs: FloatArray) -> None:
        def add(cause: str, severity: FloatArray | float) -> None:
            # A channel with no usual values gives NaN, which this passes over.
            np.fmax(signs[_ROW[cause]], severity, out=signs[_ROW[cause]])

        partners, usual, calibration = self._partners, self.usual, self._calibration
        paired = len(partners) > 1
        self._alike.append(now.alike)
        pooled = np.add.reduce(self._alike) / len(self._alike)
        if len(partners) > 2 and moving.any():
            limit = evidence.UNRELATED if self.like_eeg else 1.3 * evidence.UNRELATED
            self.like_eeg = evidence.cap_likeness(pooled[moving]) >= limit
        eeg = self.was_eeg or (self.like_eeg and not self.settled)

        add("noisy", evidence.loud(now, self._rate_hz, eeg=self.was_eeg or self.like_eeg))
        if paired and eeg:
            add("bridged", evidence.one_with_all(now) * moving)
            add("hum", evidence.humming(now, usual.hum if usual else None, partners))
            add("drift", now.drift / 5000)
        if paired and eeg and len(self._alike) > _POOLED // 2:
            # Later on, an electrode that never had much in common with its partners is spared.
            known = usual is not None and self.settled and ~np.isnan(usual.hum)
            if (new := self._in_company & np.logical_not(known)).any():
                add("noisy", evidence.lone(pooled, partners, moving) * new)
                new &= evidence.friendless(pooled, self._temporal)
                add("faint", evidence.dwarfed(now, partners) * new)

        for then, same_day in ((calibration, False), (usual, True)):
            if then is None:
                continue
            gain = now.power / then.power
            if paired:
                lost = evidence.lost_likeness(
                    now.alike, pooled, then.alike, moving[partners], self._temporal
                )
                if not same_day:
                    # On another day a sound electrode may be like other partners than it was.
                    # Two that have come off together cannot vouch for each other.
                    sound = lost[partners] < _MARGIN
                    lost *= evidence.friendless(pooled * sound, self._temporal)
                add("noisy", lost)
                add("loose", lost * (evidence.middle(gain[:, :5]) < 2))
            if same_day and not self.settled:
                continue
            add("faint", evidence.faint(gain, 6 if same_day else 16, eeg=same_day and eeg))
            if not same_day:
                # Noise that all channels share, as from a lost reference, passes for likeness.
                add("faint", evidence.whitened(gain))
            if not paired:
                add("noisy", np.sort(gain, axis=1)[:, 1] / (10 if same_day else 40))
                continue
            spread = now.apart / then.apart
            add("bridged", evidence.bridged(spread, gain) * moving)
            add("noisy", evidence.stands_apart(spread, 2) / (5 if same_day else 25))
            if same_day:
                add("drift", now.drift / np.maximum(25 * then.drift, 300))

        if not (self.like_eeg or self.was_eeg):
            if self._purpose == "device":
                add("unlike", evidence.unlike(now, calibration) if calibration else 1.0)
            elif self._purpose == "recording":
                # Even faint EEG has over 1 µV²/Hz in its slowest bands.
                add("faint", 0.4 / evidence.middle(now.power[:, :2].mean(axis=1)))

    def _decide(self, suspect: BoolArray, window_uv: FloatArray) -> None:
        self._clear_for = (self._clear_for + 1) * ~suspect
        age = (self.count - self._ages) % len(self._ages)
        counts = (self._history * (age[:, None] < _AMONG)[..., None]).sum(axis=0)
        found = (counts >= _NEEDED[:, None]) & suspect
        for channel in np.flatnonzero(found.any(axis=0)).tolist():
            cause = list(_CAUSES)[found[:, channel].argmax()]
            self.faults[channel] = self._refined(cause, channel, window_uv[channel])
        twice = self._history[age < 2].all(axis=0) & (_SOON[1] == _AMONG)[:, None]
        self.doubts = {c: list(_CAUSES)[row] for row, c in np.argwhere(twice)[::-1].tolist()}
        for channel in [c for c in self.faults if self._clear_for[c] >= _MENDED]:
            del self.faults[channel]
            self._history[..., channel] = False
        self._faulty[:] = False
        self._faulty[list(self.faults)] = True

    def _refined(self, cause: str, channel: int, signal_uv: FloatArray) -> str:
        """The cause that tells the operator most."""
        if self._invalid_until[channel] > self._seen:
            return "invalid"
        if cause == "flat":
            return "railed" if abs(signal_uv[-1]) >= _RAIL_UV else cause
        if cause in ("railed", "frozen", "bridged") or self.survey is None:
            return cause
        usual_hum = np.nan_to_num(self.usual.hum[channel]) if self.usual else 0
        eeg_density = self.survey.power[channel, 1:5].mean()
        if self.survey.hum[channel] > max(20**2, 200 * eeg_density, 4 * usual_hum):
            return "hum"
        if cause in ("noisy", "drift"):
            steps = np.abs(np.diff(without_mains(signal_uv[None], self._rate_hz)[0]))
            if steps.max() > 15 * evidence.middle(steps):
                return "pop"
        return cause

    def _remember(self, survey: Survey, sound: BoolArray) -> None:
        self._offered += 1
        if self._offered % self._keep_every == 0:
            self._lessons.append((survey, sound))
        if len(self._lessons) >= _MOST_REMEMBERED:
            self._lessons, self._keep_every = self._lessons[::2], 2 * self._keep_every
        if self._offered == self._next_lesson:
            self._next_lesson *= 2
            self._learn()

    def _learn(self) -> None:
        if not self._lessons:
            return
        surveys, sound = zip(*self._lessons, strict=True)
        learnt = typical(surveys, np.array(sound), self._partners)
        if self.usual:
            # An electrode that has failed since is still held to what it was.
            for new, old in zip(learnt, self.usual, strict=True):
                np.copyto(new, old, where=np.isnan(new))
        self.usual = learnt
        known = learnt.alike[~np.isnan(learnt.hum)]
        if len(self._partners) > 2 and len(known):
            self.was_eeg = evidence.cap_likeness(known) >= evidence.CLOSE


def _is_aloof(place: Place | None, reference: Place | None) -> bool:
    """Whether a sound electrode there may have little signal, or little in common with others."""
    if place is None:
        return False
    return place[2] < _EARS_M or (reference is not None and math.dist(place, reference) < _BESIDE_M)


def _clipped(recent_uv: FloatArray, highest: FloatArray, lowest: FloatArray) -> FloatArray:
    """How much of each channel lingers at an extreme. Hum only touches it."""
    extreme = (recent_uv == highest[:, None]) | (recent_uv == lowest[:, None])
    lingers = extreme[:, 2:] & (recent_uv[:, 2:] == recent_uv[:, 1:-1])
    return (lingers & (recent_uv[:, 2:] == recent_uv[:, :-2])).mean(axis=1) / _CLIPPED_SHARE
