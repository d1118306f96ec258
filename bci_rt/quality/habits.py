"""Tensing a muscle or moving the eyes while imagining, too slightly to be an ordinary artifact.

Both are measured against the person's own rest just before. A large rise refuses a trial by itself.
A slight one does so only once it is a habit, which is when most of the last trials have had it.
Everybody blinks, so blinks and looks up or down count only as a habit, and so does `AddedPower`.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.signal import butter

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import Place
from bci_rt.dsp.filters import CausalFilter
from bci_rt.quality import limits
from bci_rt.quality.added_power import AddedPower
from bci_rt.quality.check import band_without_mains
from bci_rt.quality.eyes import nearness_to_eyes
from bci_rt.quality.verdict import Verdict, artifact

#: What the participant has been asked to do. In "free" they imagine whenever they like.
Task = Literal["rest", "imagery", "catch", "free", "other"]
HABITS = ("tension", "gaze", "tremor", "emg")
#: One tick with any of these causes spoils its whole period.
VETOES = (*HABITS, "no_emg")
_TASKS: dict[str, Task] = {
    "baseline": "rest", "rest": "rest", "imagery": "imagery", "catch": "catch", "free": "free",
    "other_hand": "catch", "left": "imagery", "right": "imagery", "feet": "imagery",
}  # fmt: skip
_LOADING = 0.01
_TINY = 1e-12


def task_of(phase: str) -> Task:
    return _TASKS.get(phase, "other")


def glance_pattern(places: Sequence[Place | None]) -> FloatArray:
    """Each electrode's share of a glance to the right, (n_channels,), with about 1 at F8."""
    at = np.array([place or (0.0, 0.0, -1.0) for place in places])
    right = np.array(limits.EYE_CORNER_M)
    distances = (np.linalg.norm(at - corner, axis=1) for corner in (right, right * (-1, 1, 1)))
    near_right, near_left = (np.exp(-distance / limits.EYE_REACH_M) for distance in distances)
    return (near_right - near_left) / limits.GLANCE_AT_F8


def gaze_filters(places: Sequence[Place | None]) -> FloatArray:
    """Weights, (2, n_channels), that give a sideways glance at F8, and a blink at the forehead.

    Neither sees the other or the reference. A row is zero if the cap has too little of its pattern.
    """
    known = np.array([place is not None for place in places])
    patterns = np.array([glance_pattern(places), nearness_to_eyes(places), known]) * known
    filters = np.zeros((2, len(places)))
    for row in range(2):
        others = np.delete(patterns, row, axis=0).T
        own = patterns[row] - others @ np.linalg.lstsq(others, patterns[row])[0]
        if np.linalg.norm(own) > limits.GAZE_LEAST_NORM:
            filters[row] = own / (own @ own)
    return filters


class HabitCheck:
    """Follows muscle at each electrode, and the eyes, from one trial to the next.

    Muscle is the power above the rhythms that the other electrodes cannot predict. Brain signal,
    the reference and interference reach several electrodes alike, and a muscle lies under a few.
    """

    def __init__(
        self, labels: Sequence[str], places: Sequence[Place | None], rate_hz: float
    ) -> None:
        self._labels, self._rate_hz = labels, rate_hz
        low_hz, high_hz = limits.TENSION_BAND_HZ
        shift_hz = min(0.45 * rate_hz - high_hz, 0)
        band_hz = low_hz + shift_hz, high_hz + shift_hz
        self._fast = band_without_mains(band_hz, 4, rate_hz)
        self._slow = CausalFilter(butter(2, limits.GAZE_BAND_HZ, "band", fs=rate_hz, output="sos"))
        self._eyes = gaze_filters(places)
        self._added = [AddedPower(*band, rate_hz) for band in limits.ADDED_POWER_BANDS]
        #: The blocks of the step that is being gathered: the eyes, and the channels in each band.
        self._blocks: list[FloatArray] = []
        self._rest: deque[tuple[FloatArray, FloatArray]] = deque(maxlen=limits.HABIT_REST_STEPS)
        self._task: Task = "other"
        self._elapsed = self._steps_since_fit = 0
        self._residual: FloatArray | None = None
        self._usual = np.zeros(len(labels) + 2)
        self._levels: deque[FloatArray] = deque(maxlen=limits.HABIT_REST_STEPS)
        self._trials: deque[FloatArray] = deque(maxlen=limits.HABIT_TRIALS)
        n, added = len(labels), len(self._added)
        needed, gross = limits.HABIT_NEEDED, limits.HABIT_GROSS_FACTOR
        self._needed = np.array(
            [*[needed] * (n + 1), limits.HABIT_NEEDED_BLINKS, *[needed] * added]
        )
        self._gross = np.log([*[gross] * n, limits.GLANCE_GROSS_FACTOR, *[np.inf] * (1 + added)])
        #: For each entry of `excess`: whether it is a habit, whether it rose far in the last trial
        #: of imagery, and whether it refused the last step. Any of them makes a slight rise
        #: count.
        self._habitual = self._suspect = self._refused = np.zeros(len(self._gross), dtype=bool)
        self._verdict: Verdict | None = None

    @property
    def excess(self) -> FloatArray | None:
        """The log of this period's power over the rest's: electrodes, eyes, then `AddedPower`."""
        return self._excess(self._levels)

    def update(self, block_uv: FloatArray, task: Task) -> Verdict | None:
        """Take the next samples, (n_channels, n_samples), and say whether they earn nothing."""
        if task != self._task:
            self._begin(task)
        bands_uv = [self._fast(block_uv), *(band.filter(block_uv) for band in self._added)]
        filtered_uv = np.vstack([self._slow(self._eyes @ block_uv), *bands_uv])
        self._elapsed += block_uv.shape[1]
        taking_up = task != "rest" and self._elapsed <= limits.HABIT_SKIP_S * self._rate_hz + 1
        if task != "other" and not taking_up:
            self._blocks.append(filtered_uv)
            if sum(block.shape[1] for block in self._blocks) >= int(limits.STEP_S * self._rate_hz):
                gaze_uv, stacked_uv = np.split(np.hstack(self._blocks), [2])
                step_uv = stacked_uv.reshape(len(bands_uv), len(block_uv), -1)
                self._take_step(step_uv @ step_uv.mT / step_uv.shape[2], (gaze_uv**2).mean(axis=1))
                self._blocks.clear()
        return self._verdict

    def restart(self) -> None:
        """Say that the next block does not follow on from the last."""
        for stage in (self._fast, self._slow, *(band.filter for band in self._added)):
            stage.reset()

    def _begin(self, task: Task) -> None:
        if self._task == "imagery" and (excess := self.excess) is not None:
            self._trials.append(excess)
            risen = np.sum(np.array(self._trials) > math.log(limits.HABIT_FACTOR), axis=0)
            self._habitual = risen >= self._needed
            self._suspect = excess > self._gross
        self._task, self._elapsed, self._verdict, self._residual = task, 0, None, None
        self._refused = np.zeros_like(self._refused)
        self._blocks.clear()
        self._levels.clear()
        for band in self._added:
            band.period.clear()

    def _take_step(self, covariances: FloatArray, gaze_uv2: FloatArray) -> None:
        covariance, *of_bands = covariances
        if self._task != "rest":
            self._steps_since_fit += 1
            stale = self._task == "free" and self._steps_since_fit > limits.HABIT_WINDOW_STEPS
            if self._residual is None or stale:
                self._fit_rest()
            if self._residual is not None:
                muscle = np.vecdot(self._residual @ covariance, self._residual)
                self._levels.append(np.append(muscle, gaze_uv2))
                for band, own in zip(self._added, of_bands, strict=True):
                    band.period.append(own)
                self._verdict = self._judge()
        if self._task in ("rest", "free"):
            self._rest.append((covariance, gaze_uv2))
            for band, own in zip(self._added, of_bands, strict=True):
                band.rest.append(own)

    def _fit_rest(self) -> None:
        if len(self._rest) < limits.HABIT_LEAST_REST_STEPS:
            return
        for band in self._added:
            band.fit_rest()
        covariances, gaze_uv2 = (np.array(part) for part in zip(*self._rest, strict=True))
        # Each step counts alike, so that a swallow does not set the predictions.
        sizes = np.trace(covariances, axis1=1, axis2=2) + _TINY
        mean = np.tensordot(1 / sizes, covariances, 1) / len(sizes)
        precision = np.linalg.inv(mean + _LOADING * np.eye(len(mean)) / len(mean))
        residual = self._residual = precision / np.diag(precision)[:, None]
        levels = np.column_stack([np.vecdot(residual @ covariances, residual), gaze_uv2])
        stretches = np.array_split(levels, max(len(levels) // limits.HABIT_WINDOW_STEPS, 1))
        usual = np.array([_level(stretch) for stretch in stretches])
        self._usual, self._steps_since_fit = np.median(usual, axis=0), 0
        if self._task != "free":
            # Muscle tone changes for minutes at a time, and that is no habit.
            self._usual[:-2] = np.maximum(self._usual, usual[-1])[:-2]
        # The rest's blinks belong to what is usual, however few they are.
        self._usual[-1] = _level(levels)[-1]
        self._usual[-2:] = np.maximum(self._usual[-2:], 2 * math.log(limits.GAZE_LEAST_UV))

    def _excess(self, levels: Sequence[FloatArray]) -> FloatArray | None:
        if len(levels) < limits.HABIT_LEAST_STEPS:
            return None
        return np.append(
            _level(np.array(levels)) - self._usual, [band.excess() for band in self._added]
        )

    def _judge(self) -> Verdict | None:
        levels = list(self._levels)[-limits.HABIT_WINDOW_STEPS :]
        if (excess := self._excess(levels)) is None:
            return None
        # A short stretch measures power less exactly.
        slight = (
            math.log(limits.HABIT_SLIGHT_FACTOR) * (limits.HABIT_WINDOW_STEPS / len(levels)) ** 0.5
        )
        wary = self._habitual | self._suspect | self._refused
        over = self._refused = excess > np.where(wary, slight, self._gross)
        if not over.any():
            return None
        return habit_of(np.where(over, excess, 0), self._labels)


def habit_of(excess: FloatArray, labels: Sequence[str]) -> Verdict:
    """The verdict that names the largest entry of a `HabitCheck.excess`."""
    worst = int(excess.argmax())
    if worst < len(labels):
        return artifact("tension", labels[worst])
    return artifact("gaze" if worst < len(labels) + 2 else "tremor")


def _level(powers: FloatArray) -> FloatArray:
    """The log of a stretch's power. Tension lasts, so a burst counts little; a glance is brief."""
    logs = np.log(np.maximum(powers, _TINY))
    return np.append(logs[:, :-2].mean(axis=0), np.log(powers[:, -2:].mean(axis=0) + _TINY))
