"""What a simulated participant who tries too hard adds to their EEG while they imagine."""

import numpy as np
from scipy.signal import butter, sosfilt

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import place, position
from bci_rt.quality.habits import glance_pattern
from bci_rt.sources.simulator.person import Person

_MUSCLES = {"jaw": ("T7", "T8"), "forehead": ("AF3", "AF4")}
_REACH_M, _MUSCLE_UV, _GLANCE_UV, _GLANCE_EVERY_S = 0.05, 12.0, 100.0, 1.6


class Habit:
    """Sources that are added like the rhythms. With no habit there are none."""

    def __init__(self, person: Person, n_columns: int) -> None:
        self._person, self._start = person, 0
        self._rng = np.random.default_rng([person.seed, person.head, 4])
        places = [place(label) for label in person.labels]
        at = np.array([known or (0.0, 0.0, -1.0) for known in places])
        sites = _MUSCLES.get(person.habit, ())
        distances = [np.linalg.norm(at - np.array(position(site)), axis=1) for site in sites]
        patterns = [_MUSCLE_UV * np.exp(-0.5 * (each / _REACH_M) ** 2) for each in distances]
        if person.habit == "gaze":
            patterns = [_GLANCE_UV * glance_pattern(places)]
        #: In µV, (n_columns, n_sources).
        self.patterns = np.zeros((n_columns, len(patterns)))
        self.patterns[: len(at)] = np.reshape(patterns, (-1, len(at))).T

    def strengths(self, task: str) -> list[float]:
        """Each source's gain in ``task``. For a cursor, the habit goes to the target's side."""
        n = self.patterns.shape[1]
        if task not in ("left", "right"):
            return [float(task == "imagery")] * n
        if self._person.habit == "gaze":
            return [1.0 if task == "right" else -1.0]
        return [float(task == "left"), float(task == "right")][:n]

    def next_block(self, n: int) -> FloatArray:
        """The next ``n`` samples of each source, (n_sources, n)."""
        rate_hz, seconds = self._person.rate_hz, (self._start + np.arange(n)) / self._person.rate_hz
        self._start += n
        if self._person.habit == "gaze":
            return np.clip(5 * np.sin(2 * np.pi * seconds / _GLANCE_EVERY_S), 0, 1)[None]
        white = self._rng.standard_normal((self.patterns.shape[1], n))
        sos = butter(2, 20, "high", fs=rate_hz, output="sos")
        return sosfilt(sos, white) if len(white) else white
