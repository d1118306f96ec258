"""A simulated participant: EEG that follows the cues and learns from feedback."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from bci_rt.core.recording import Column
from bci_rt.sources.simulator.faults import Faults
from bci_rt.sources.simulator.habits import Habit
from bci_rt.sources.simulator.head import RHYTHMS, Head
from bci_rt.sources.simulator.person import EOG_LABELS, Person

_REACTION_S = 0.3
#: The share of its amplitude that each motor rhythm loses in the clearest imagery.
_DESYNCHRONY = {
    "right": {"left": 0.8, "right": 0.3},
    "left": {"left": 0.3, "right": 0.8},
    "legs": {"left": 0.5, "right": 0.5, "legs": 0.8},
}
#: What is imagined for each of a cursor's classes, and in a trial of the other hand.
_LIMBS = {"left": "left", "right": "right", "feet": "legs"}
_OTHER = {"left": "right", "right": "left", "legs": "right"}
_GAMMA_RISE = 2.5
_EYES_CLOSED_ALPHA = 2.2
#: In the phase "free": the shortest and longest spells of rest and of imagery.
_SPELLS_S = {"rest": (8.0, 14.0), "imagery": (14.0, 22.0)}


class SimulatedParticipant:
    """The same seed and the same observations give the same samples, in chunks of any size."""

    def __init__(self, person: Person) -> None:
        self.rate_hz = person.rate_hz
        self.columns = (
            *(Column(label, "eeg") for label in person.labels),
            *(Column(label, "eog") for label in EOG_LABELS if person.eog),
        )
        #: What the person is doing: the phase or, in "free", "rest" or "imagery".
        self.task = "rest"
        self._person, self._head, self._faults = person, Head(person), Faults(person)
        self._habit = Habit(person, len(self.columns))
        self._patterns = np.hstack([self._head.patterns, self._habit.patterns])
        #: The true blinks and clenches.
        self.artifacts = self._head.artifacts
        self._choices = np.random.default_rng([person.seed, person.head, 2])
        self._learner = _Learner(person)
        self._phase, self._effort = "rest", 1.0
        self._count = self._observed = self._changed = self._used = 0
        self._spell_ends: int | None = None
        self._signal = self._rhythms = np.empty((0, 0))
        self._sense_sos = butter(2, 0.6, fs=person.rate_hz, output="sos")
        self._sense_state = np.zeros((1, 2))
        self._sensed = np.ones(1)
        self._from = self._target = self._wanted_gains()

    @property
    def theta_gain(self) -> float:
        """Theta's amplitude now, as `Person.theta_gain` takes it for the next session."""
        return self._learner.gain

    def generate(self, n: int) -> NDArray[np.float32]:
        """The next ``n`` samples in microvolts, (n_columns, n)."""
        out = np.empty((len(self.columns), n), np.float32)
        done = 0
        while done < n:
            if self._used == self._signal.shape[1]:
                self._next_block()
            if self._count == self._spell_ends:
                self._begin_spell("imagery" if self.task == "rest" else "rest")
            spell_left = n if self._spell_ends is None else self._spell_ends - self._count
            take = min(n - done, self._signal.shape[1] - self._used, spell_left)
            part = slice(self._used, self._used + take)
            signal = self._signal[:, part]
            rhythms = self._rhythms[:, part] * self._gains(take)
            # One at a time: a matrix product rounds differently for different lengths.
            for pattern, rhythm in zip(self._patterns.T, rhythms, strict=True):
                signal = signal + pattern[:, None] * rhythm
            self._faults.spoil(signal, part)
            out[:, done : done + take] = signal
            done, self._used, self._count = done + take, self._used + take, self._count + take
        return out

    def observe(self, phase: str, feedback: float) -> None:
        """Tell the person what the screen shows from now on."""
        seconds, self._observed = (self._count - self._observed) / self.rate_hz, self._count
        # Feedback is exactly 0 during an artifact, which says nothing about theta.
        if phase == self._phase == "feedback" and feedback > 0 and seconds:
            self._learner.learn(float(self._sensed[self._used - 1]), feedback, min(seconds, 1.0))
            self._aim()
        if phase != self._phase:
            self._phase, self._spell_ends = phase, None
            if phase == "free":
                self._begin_spell("rest")
            else:
                self._begin(phase)

    def _next_block(self) -> None:
        self._signal, self._rhythms = self._head.next_block()
        habit = self._habit.next_block(self._signal.shape[1])
        self._rhythms = np.vstack([self._rhythms, habit])
        self._faults.next_block(self._signal.shape[1])
        self._used = 0
        power, self._sense_state = sosfilt(
            self._sense_sos, self._rhythms[0] ** 2, zi=self._sense_state
        )
        self._sensed = np.log(np.maximum(power, 0.05))

    def _begin_spell(self, task: str) -> None:
        seconds = self._choices.uniform(*_SPELLS_S[task])
        self._spell_ends = self._count + round(seconds * self.rate_hz)
        self._begin(task)

    def _begin(self, task: str) -> None:
        self.task, self._effort = task, self._choices.uniform(0.75, 1.0)
        self._aim()

    def _aim(self) -> None:
        if not np.array_equal(target := self._wanted_gains(), self._target):
            self._from, self._target, self._changed = self._gains(1), target, self._count

    def _gains(self, n: int) -> NDArray[np.float64]:
        """Each rhythm's strength over the next ``n`` samples, on its way to the target."""
        since = np.arange(self._count - self._changed, self._count - self._changed + n)
        left = np.exp(np.maximum(since * (-1 / (_REACTION_S * self.rate_hz)), -50))
        return self._target + (self._from - self._target) * left

    def _wanted_gains(self) -> NDArray[np.float64]:
        person, gains = self._person, dict.fromkeys(RHYTHMS, 1.0)
        gains["theta"] = self._learner.gain
        if self.task.startswith("eyes-closed"):
            gains["alpha"] = _EYES_CLOSED_ALPHA
        limb = {**_LIMBS, "imagery": person.limb, "other_hand": _OTHER[person.limb]}.get(self.task)
        if limb:
            for rhythm, depth in _DESYNCHRONY[limb].items():
                gains[rhythm] = 1 - depth * person.skill * self._effort
        if self.task in ("imagery", "count"):
            attention = person.skill if person.attention is None else person.attention
            gains[self.task] = 1 + _GAMMA_RISE * attention * self._effort
        habit = self._habit.strengths(self.task)
        return np.array([*gains.values(), *habit])[:, None]


class _Learner:
    """Moves theta toward whatever brings reward, once the link between the two is beyond chance."""

    _MEMORY_S = 60.0
    _RANGE = (0.4, 2.5)
    _TIME_CONSTANT_S = 20.0

    def __init__(self, person: Person) -> None:
        self.gain = person.theta_gain
        self._speed = person.learning
        self._seconds = self._theta = self._reward = 0.0
        self._theta_variance = self._reward_variance = self._covariance = 0.0

    def learn(self, theta: float, reward: float, seconds: float) -> None:
        self._seconds = min(self._seconds + seconds, self._MEMORY_S)
        share = seconds / self._seconds
        theta, reward = theta - self._theta, reward - self._reward
        self._theta += share * theta
        self._reward += share * reward
        self._theta_variance = (1 - share) * (self._theta_variance + share * theta**2)
        self._reward_variance = (1 - share) * (self._reward_variance + share * reward**2)
        self._covariance = (1 - share) * (self._covariance + share * theta * reward)
        scale = math.sqrt(self._theta_variance * self._reward_variance)
        link = self._covariance / scale if scale > 1e-6 else 0.0
        if abs(link) > max(0.4, 2.1 / math.sqrt(self._seconds)):
            goal = max(self._RANGE) if link > 0 else min(self._RANGE)
            step = -math.expm1(-self._speed * abs(link) * seconds / self._TIME_CONSTANT_S)
            self.gain += step * (goal - self.gain)
