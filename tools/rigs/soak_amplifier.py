"""An LSL amplifier that misbehaves on request, and remembers exactly what it delivered."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import psutil
import pylsl

FAULTS = ("gap", "nan", "stall", "reconnect", "packet", "freeze", "inf", "back", "burst", "dead")
_NAMED = ("Fz", "F3", "F4", "FCz", "Fp1", "Cz", "Pz", "Oz")
_CHUNK_S = 0.02
_PATTERN_S = 37


class FaultyAmplifier:
    """Its last column counts the samples that it measured, so each one can be traced."""

    def __init__(self, name: str, channels: int, rate_hz: int, seed: int) -> None:
        self.name, self.rate_hz = name, rate_hz
        self._labels = [*_NAMED, *(f"E{i + 1}" for i in range(len(_NAMED), channels))][:channels]
        self._rng = np.random.default_rng(seed)
        self._pattern = self._rng.normal(0, 10, (_PATTERN_S * rate_hz, channels)).astype(np.float32)
        self._pattern += np.linspace(-50_000, 50_000, channels, dtype=np.float32)
        #: The counter of each delivered chunk, and each (counter, value) that replaced Fz's.
        self._delivered: list[np.ndarray] = []
        self._spoilt: dict[int, float] = {}
        #: Counters at which the timestamps stepped back.
        self.steps_back: list[int] = []
        self._measured, self._began, self._behind_s = 0, 0.0, 0.0
        self._outlet = self._open()

    @property
    def delivered(self) -> np.ndarray:
        return np.concatenate(self._delivered)

    def samples(self, counters: np.ndarray) -> np.ndarray:
        """What was sent for each counter, (n, channels + 1)."""
        rows = self._pattern[counters % len(self._pattern)]
        for row, counter in zip(rows, counters.tolist(), strict=True):
            if counter in self._spoilt:
                row[0] = self._spoilt[counter]
        return np.column_stack([rows, counters.astype(np.float32)])

    def start(self, timeout_s: float) -> bool:
        heard = self._outlet.wait_for_consumers(timeout_s)
        self._began = pylsl.local_clock()
        return heard

    def send(self, seconds: float, chunk_s: float = _CHUNK_S, *, lose: bool = False) -> None:
        """Measure for ``seconds``. Whatever is overdue goes out at once."""
        chunk = round(chunk_s * self.rate_hz)
        stop = self._measured + round(seconds * self.rate_hz)
        while self._measured < stop:
            counters = np.arange(self._measured, min(self._measured + chunk, stop))
            self._measured += len(counters)
            due = self._began + self._measured / self.rate_hz
            time.sleep(max(0, due - pylsl.local_clock()))
            if not lose and self._outlet and self._outlet.have_consumers():
                self._outlet.push_chunk(self.samples(counters), due - self._behind_s)
                self._delivered.append(counters)

    def misbehave(self, fault: str, loop: psutil.Process, longest_s: float) -> None:
        seconds = self._rng.uniform(0.5, 1) * longest_s
        if fault in ("gap", "packet"):
            self.send(seconds if fault == "gap" else 1 / self.rate_hz, lose=True)
        elif fault in ("nan", "inf", "dead"):
            n = round(seconds * self.rate_hz / 4) if fault == "dead" else 1
            bad = np.inf if fault == "inf" else np.nan
            self._spoilt |= dict.fromkeys(range(self._measured, self._measured + n), bad)
        elif fault == "stall":
            time.sleep(seconds)
            self.send(seconds)
        elif fault == "freeze":
            with _suspended(loop):
                self.send(seconds)
        elif fault == "back":
            self._behind_s += seconds
            self.steps_back.append(self._measured)
        elif fault == "burst":
            self.send(seconds, chunk_s=0.5)
        else:
            self._reconnect(seconds)

    def _reconnect(self, seconds: float) -> None:
        # What is still on its way when an outlet closes was never delivered.
        self.send(seconds, lose=True)
        self._outlet = None
        self.send(seconds / 2)
        self._outlet = self._open()
        give_up = time.monotonic() + 30
        while not self._outlet.have_consumers() and time.monotonic() < give_up:
            self.send(0.1)
        self.send(1.0)

    def _open(self) -> pylsl.StreamOutlet:
        labels = [*self._labels, "counter"]
        info = pylsl.StreamInfo(self.name, "EEG", len(labels), self.rate_hz, "float32", self.name)
        info.set_channel_labels(labels)
        info.set_channel_units("microvolts")
        return pylsl.StreamOutlet(info)


@contextmanager
def _suspended(process: psutil.Process) -> Iterator[None]:
    process.suspend()
    try:
        yield
    finally:
        process.resume()
