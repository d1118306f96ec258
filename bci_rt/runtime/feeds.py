"""What the loop reads from. `bci_rt.sources.lsl.inlet.LslSource` is one; these need no LSL."""

import bisect
import time
import typing
from collections.abc import Callable, Sequence

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.identity import Identity, MadeBy
from bci_rt.core.recording import Column, Recording
from bci_rt.sources.lsl.flow import Pulled
from bci_rt.sources.lsl.notices import Notice, OutsideMarker
from bci_rt.xdf.headers import FORMATS

_VALUES_PER_READ = 1_000_000


class Feed(typing.Protocol):
    """A source of samples that the loop pulls from, one tick at a time."""

    name: str
    rate_hz: float
    columns: tuple[Column, ...]
    notes: tuple[str, ...]
    dtype: np.dtype[typing.Any]
    header_xml: str
    made_by: MadeBy
    #: The electrode that the cap is recorded against, or "".
    reference: str

    @property
    def state(self) -> str:
        """One of `Snapshot.signal`, or "ended"."""

    @property
    def age_s(self) -> float: ...
    @property
    def measured_rate_hz(self) -> float | None: ...
    def pull(self, wanted: int, timeout_s: float) -> Pulled: ...
    def housekeep(self) -> Sequence[Notice]: ...
    def accept_restart(self) -> None: ...
    def local_time(self, stamp: float) -> float: ...
    def close(self) -> None: ...


class RecordingFeed:
    """A recording, as fast as it is asked for or at its own pace. Stamps count from 0."""

    header_xml = ""
    age_s = 0.0
    measured_rate_hz = None

    def __init__(self, recording: Recording, *, paced: bool, read_ahead: bool = True) -> None:
        self.name, self.rate_hz = recording.name, recording.rate_hz
        self.columns, self.notes = recording.columns, recording.notes
        self.made_by: MadeBy = "simulator" if recording.identity.simulated else "recording"
        self.reference = recording.reference
        self._recording, self._paced = recording, paced
        self._ahead = _VALUES_PER_READ // len(self.columns) if read_ahead else 0
        self._at = self._held_from = 0
        self._held = recording.read(0, min(1, recording.n_samples)).T
        known = self._held.dtype.name in FORMATS
        self.dtype = np.dtype(self._held.dtype.name if known else np.float64)
        self._events = sorted(recording.events, key=lambda event: -event.onset_s)
        self._gaps = sorted(recording.gaps)
        self._began: float | None = None

    @property
    def state(self) -> str:
        return "ok" if self._at < self._recording.n_samples else "ended"

    def pull(self, wanted: int, timeout_s: float) -> Pulled:
        start = self._at
        stop = min(start + wanted, self._recording.n_samples)
        later_gap = bisect.bisect_right(self._gaps, start)
        if later_gap < len(self._gaps):
            stop = min(stop, self._gaps[later_gap])
        if self._paced:
            stop = self._wait_for(stop, timeout_s)
        self._at = stop
        gap = later_gap > 0 and self._gaps[later_gap - 1] == start
        return Pulled(self._read(start, stop), np.arange(start, stop) / self.rate_hz, gap, False)

    def housekeep(self) -> list[Notice]:
        due: list[Notice] = []
        while self._events and self._events[-1].onset_s * self.rate_hz <= self._at:
            event = self._events.pop()
            due.append(OutsideMarker(self.name, event.name, event.onset_s, event.duration_s))
        return due

    def accept_restart(self) -> None:
        """A recording never restarts."""

    def local_time(self, stamp: float) -> float:
        return stamp

    def clock(self) -> float:
        """Now, in the time of the stamps."""
        if self._began is None:
            return self._at / self.rate_hz
        return time.perf_counter() - self._began

    def close(self) -> None:
        self._held = self._held[:0]

    def _wait_for(self, stop: int, timeout_s: float) -> int:
        if self._began is None:
            self._began = time.perf_counter()
        time.sleep(min(max(stop / self.rate_hz - self.clock(), 0), timeout_s))
        return max(min(stop, int(self.clock() * self.rate_hz)), self._at)

    def _read(self, start: int, stop: int) -> AnyArray:
        held_to = self._held_from + len(self._held)
        if stop > held_to:
            end = min(max(stop, start + self._ahead), self._recording.n_samples)
            parts = [self._held[start - self._held_from :], self._recording.read(held_to, end).T]
            self._held, self._held_from = np.concatenate(parts, dtype=self.dtype), start
        return self._held[start - self._held_from : stop - self._held_from]


def generated_feed(
    columns: tuple[Column, ...], rate_hz: float, generate: Callable[[int], AnyArray]
) -> RecordingFeed:
    """An endless source that is asked for each tick's samples only when they are needed."""
    endless = Recording(
        "simulator",
        rate_hz,
        columns,
        2**62,
        lambda start, stop: generate(stop - start),
        identity=Identity(simulated=True),
    )
    return RecordingFeed(endless, paced=False, read_ahead=False)
