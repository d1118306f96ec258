"""Electrodes that fail and are mended, for an operator to rehearse with."""

from itertools import cycle

import numpy as np
from scipy.signal import lfilter

from bci_rt.core.arrays import FloatArray
from bci_rt.sources.simulator.head import BLOCK_S
from bci_rt.sources.simulator.person import Person

_IN_TURN = ("off", "hum", "noise", "pops", "drift", "bridged", "flat", "cap-off")
_AMPLIFIER_UV, _HUM_UV, _NOISE_UV, _POP_UV, _DRIFT_UV = 2.5, 300.0, 40.0, 400.0, 500.0
_POP_EVERY_S, _POP_FADES_S = 0.4, 0.25


class Faults:
    """After `Person.fault_after` seconds of sound signal, one lasts `Person.fault_seconds`."""

    def __init__(self, person: Person) -> None:
        self._person = person
        self._rng = np.random.default_rng([person.seed, person.head, 3])
        self._kinds = cycle(_IN_TURN if person.fault == "each" else [person.fault])
        self._chosen = [person.labels.index(label) for label in person.fault_channels] or [0]
        self._sound, self._failed = (
            round(seconds / BLOCK_S) for seconds in (person.fault_after, person.fault_seconds)
        )
        self._blocks, self._kind = 0, "none"
        self._rows: list[int] = []
        self._added = np.empty((0, 0))

    def next_block(self, n: int) -> None:
        """Draw the next ``n`` samples' fault, so that it is the same however they are asked for."""
        into = self._blocks % (self._sound + max(self._failed, 1)) - self._sound
        start, self._blocks = self._blocks * n, self._blocks + 1
        if into <= 0:
            self._kind = "none" if into else next(self._kinds)
        if self._kind == "none":
            return
        rate_hz, whole = self._person.rate_hz, self._kind == "cap-off"
        self._rows = list(range(len(self._person.labels))) if whole else self._chosen
        white = self._rng.standard_normal((len(self._rows), n))
        t = (start + np.arange(n)) / rate_hz
        match self._kind:
            case "off" | "cap-off":
                self._added = _AMPLIFIER_UV * white
            case "hum":
                self._added = _HUM_UV * np.sin(2 * np.pi * self._person.mains_hz * t) + white
            case "noise":
                self._added = _NOISE_UV * white
            case "pops":
                steps = np.sign(white) * (np.arange(n) % round(_POP_EVERY_S * rate_hz) == 0)
                self._added = lfilter([_POP_UV], [1, -np.exp(-1 / (_POP_FADES_S * rate_hz))], steps)
            case "drift":
                self._added = _DRIFT_UV * np.sin(2 * np.pi * 2 * t / BLOCK_S) + 0 * white
            case _:
                self._added = 0.2 * white * (self._kind == "bridged")

    def spoil(self, signal_uv: FloatArray, part: slice) -> None:
        """Put the fault into ``signal_uv``, which is ``part`` of the block."""
        if self._kind == "none":
            return
        if self._kind == "bridged":
            signal_uv[self._rows] = signal_uv[self._person.nearest_to(self._rows)]
        elif self._kind in ("off", "cap-off", "flat"):
            signal_uv[self._rows] = 0
        signal_uv[self._rows] += self._added[:, part]
