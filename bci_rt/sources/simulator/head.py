"""The parts of a simulated signal that do not depend on what the participant is doing."""

import numpy as np
from scipy.signal import butter, sosfilt, zpk2sos

from bci_rt.core.arrays import FloatArray
from bci_rt.core.montage import position
from bci_rt.core.recording import Event
from bci_rt.sources.simulator.person import Person

#: Noise is drawn in blocks of this length, so it is the same however it is asked for.
BLOCK_S = 4.0
#: The rhythms whose strength the participant controls: (site, spread in metres, µV at the site).
RHYTHMS = {
    "theta": ("Fz", 0.040, 7.0),
    "alpha": ("POz", 0.060, 9.0),
    "left": ("C3", 0.035, 8.0),
    "right": ("C4", 0.035, 8.0),
    "legs": ("Cz", 0.030, 7.0),
    "imagery": ("CPz", 0.035, 1.2),
    "count": ("F3", 0.040, 1.2),
}
_BACKGROUND_UV, _SENSOR_UV, _BLINK_UV, _CLENCH_UV, _GAZE_UV = 10.0, 0.6, 190.0, 45.0, 12.0
_LONGEST_ARTIFACT_S = 2.0
# Per EOG channel, in the order of `EOG_LABELS`.
_EOG_BLINK, _EOG_GAZE = (1.4, -0.5, 0.1, 0.1), (0.0, 0.0, 1.0, -1.0)


class _Noise:
    """Rows of endless filtered noise, each with a standard deviation of 1."""

    def __init__(self, sos: FloatArray, rows: int, rate_hz: float, rng: np.random.Generator):
        self._sos, self._rows, self._rng = sos, rows, rng
        self._state = np.zeros((len(sos), rows, 2))
        impulse = np.zeros(round(20 * rate_hz))
        impulse[0] = 1
        self._scale = 1 / np.linalg.norm(sosfilt(sos, impulse))
        self.next(round(2 * rate_hz))

    def next(self, n: int) -> FloatArray:
        white = self._rng.standard_normal((self._rows, n))
        noise, self._state = sosfilt(self._sos, white, zi=self._state)
        return noise * self._scale


class Head:
    """Electrodes on a head: the background, the artifacts and the rhythms at rest."""

    def __init__(self, person: Person) -> None:
        self._person, self._rate_hz = person, person.rate_hz
        self._rng = np.random.default_rng([person.seed, person.head, 0])
        self._n = round(BLOCK_S * person.rate_hz)
        self._start = 0
        #: The blinks and clenches so far, and a few seconds ahead.
        self.artifacts: list[Event] = []
        self._lay_out(np.random.default_rng([person.head, 1]))
        self._ahead = np.zeros((2, self._n + round(_LONGEST_ARTIFACT_S * person.rate_hz)))
        self._due = {name: self._pause(name) for name in ("blink", "clench")}

    def next_block(self) -> tuple[FloatArray, FloatArray]:
        """All but the rhythms, (n_columns, n), and the `RHYTHMS` at their sources, (7, n)."""
        n, rng = self._n, self._rng
        blink, clench = self._artifact_shapes()
        seconds = (self._start + np.arange(n)) / self._rate_hz
        hum = np.sin(2 * np.pi * self._person.mains_hz * seconds)
        slow = self._slow.next(n)
        signal = self._mixing @ self._background.next(n)
        signal += _SENSOR_UV * rng.standard_normal(signal.shape)
        signal += self._fixed @ np.array([np.ones(n), hum, blink, slow[0]])
        if clench.any():
            signal += self._jaw[:, None] * clench * self._muscle.next(n)
        # Theta waxes and wanes over seconds, which is what feedback has to work with.
        theta = self._theta.next(n) * np.exp(0.25 * slow[1])
        motor = 0.85 * self._mu.next(n) + 0.55 * self._beta.next(n)
        gamma = self._gamma.next(n) if self._gamma else np.zeros((2, n))
        self._start += n
        return signal, np.concatenate([theta, self._alpha.next(n), motor, gamma])

    def _lay_out(self, anatomy: np.random.Generator) -> None:
        person, rate_hz = self._person, self._rate_hz
        n_eeg, n_eog = len(person.labels), 4 * person.eog
        # Electrodes with no known place are far from every source and from one another.
        places = np.array([_place(label, i) for i, label in enumerate(person.labels)])

        def near(site: str, spread_m: float) -> FloatArray:
            centre = _place(site, 0) + anatomy.normal(0, 0.003, 3)
            closeness = np.exp(-0.5 * (np.linalg.norm(places - centre, axis=1) / spread_m) ** 2)
            return np.pad(closeness, (0, n_eog))

        #: Microvolts at each column per unit of each rhythm, (n_columns, 7).
        self.patterns = np.stack([uv * near(s, m) for s, m, uv in RHYTHMS.values()], axis=1)
        eyes = np.exp(-np.linalg.norm(places - _place("Fpz", 0), axis=1) / 0.075)
        blink = np.concatenate([eyes, _EOG_BLINK[:n_eog]])
        gaze = 0.3 * (near("F7", 0.04) - near("F8", 0.04)) + np.pad(_EOG_GAZE[:n_eog], (n_eeg, 0))
        self._jaw = _CLENCH_UV * (0.4 + near("T7", 0.05) + near("T8", 0.05))
        offsets = anatomy.normal(0, 300, n_eeg + n_eog)
        hum = person.mains_uv * anatomy.lognormal(0, 0.4, n_eeg + n_eog)
        self._fixed = np.stack([offsets, hum, _BLINK_UV * blink, _GAZE_UV * gaze], axis=1)

        shared = np.exp(-0.5 * (np.linalg.norm(places[:, None] - places, axis=2) / 0.05) ** 2)
        mixing = 0.5 * np.eye(n_eeg + n_eog)
        mixing[:n_eeg, :n_eeg] += shared
        contact = _BACKGROUND_UV * anatomy.lognormal(0, 0.15, n_eeg + n_eog)
        self._mixing = mixing * (contact / np.linalg.norm(mixing, axis=1))[:, None]

        def band(low_hz: float, high_hz: float, rows: int, order: int = 2) -> _Noise:
            sos = butter(
                order, (low_hz, min(high_hz, 0.47 * rate_hz)), "band", fs=rate_hz, output="sos"
            )
            return _Noise(sos, rows, rate_hz, self._rng)

        alpha_hz = anatomy.uniform(9.7, 10.8)
        self._background = _Noise(_one_over_f(rate_hz), n_eeg + n_eog, rate_hz, self._rng)
        self._slow = _Noise(butter(2, 0.2, fs=rate_hz, output="sos"), 2, rate_hz, self._rng)
        self._theta, self._alpha = band(5, 7, 1), band(alpha_hz - 0.8, alpha_hz + 0.8, 1)
        self._mu, self._beta = band(alpha_hz - 0.5, alpha_hz + 2, 3), band(17, 25, 3)
        self._muscle = band(22, 120, n_eeg + n_eog)
        # Above the muscle gate's band, so that paying attention is no artifact.
        self._gamma = band(57, 88, 2, order=4) if rate_hz >= 160 else None

    def _pause(self, name: str) -> float:
        """Seconds to the next artifact of a kind. One always ends before the next begins."""
        person = self._person
        per_minute = person.blinks_per_minute if name == "blink" else person.clenches_per_minute
        least = 0.5 if name == "blink" else 1.5
        return least + self._rng.exponential(60 / per_minute - least) if per_minute else np.inf

    def _artifact_shapes(self) -> FloatArray:
        ahead, n, rate_hz = self._ahead, self._n, self._rate_hz
        for row, name in enumerate(("blink", "clench")):
            while (at := np.rint(self._due[name] * rate_hz) - self._start) < n:
                seconds = self._rng.uniform(*((0.3, 0.45) if name == "blink" else (0.7, 1.5)))
                shape = np.hanning(round(seconds * rate_hz)) * self._rng.uniform(0.85, 1.25)
                if name == "clench":
                    shape = np.minimum(4 * shape, shape.max())
                ahead[row, int(at) : int(at) + len(shape)] += shape
                self.artifacts.append(Event(self._due[name], seconds, name))
                self._due[name] += self._pause(name)
        self._ahead = np.pad(ahead[:, n:], ((0, 0), (0, n)))
        return ahead[:, :n]


def _place(label: str, index: int) -> FloatArray:
    known = position(label)
    return np.array([0.0, 0.0, -1.0 - index]) if known is None else known


def _one_over_f(rate_hz: float) -> FloatArray:
    """Alternating poles and zeros, so that power falls as f ** -1.4 from 0.5 Hz up."""
    poles_hz = 0.5 * 3.0 ** np.arange(6)
    poles, zeros = (np.exp(-2 * np.pi * f / rate_hz) for f in (poles_hz, poles_hz * 3**0.7))
    return zpk2sos(zeros, poles, 1.0)
