"""The three kinds of source, read before a session to see what they hold. All of this blocks."""

import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import no_samples
from bci_rt.core.identity import MadeBy
from bci_rt.core.recording import Column, SourceOptions
from bci_rt.protocol.schema import Protocol
from bci_rt.sources.lsl.discovery import FoundStream, likely_eeg, may_be_eeg

_READ_S = 0.03
_STALE_S = 1.0


@dataclass(frozen=True)
class Source:
    kind: Literal["stream", "file", "simulator"]
    #: What the loop is given: a name that only this stream has, or a path.
    name: str = ""
    #: What its channel names are remembered under.
    key: str = ""
    n_columns: int = 0
    rate_hz: float = 0.0
    #: The computer that sends the stream, if it is not this one.
    elsewhere: str = ""
    may_be_eeg: bool = True
    made_by: MadeBy = "amplifier"

    @property
    def person(self) -> dict[str, object] | None:
        """The settings of the simulated participant, if this is one."""
        return {"fault": self.name or "none"} if self.kind == "simulator" else None

    @classmethod
    def file(cls, path: Path) -> "Source":
        return cls("file", str(path), str(path), made_by="recording")


SIMULATOR = Source("simulator", key="simulator", made_by="simulator")
#: Its name is the simulated person's fault.
FAULTY_SIMULATOR = Source("simulator", "each", "simulator", made_by="simulator")


@dataclass(frozen=True)
class Contents:
    """What a source holds."""

    columns: tuple[Column, ...]
    rate_hz: float
    notes: tuple[str, ...] = ()
    #: The electrode that the cap is recorded against, or "".
    reference: str = ""

    @property
    def eeg_rows(self) -> list[int]:
        return [i for i, column in enumerate(self.columns) if column.kind == "eeg"]

    @property
    def labels(self) -> list[str]:
        """The EEG channels; unnamed ones by their column's number."""
        return [self.columns[i].label or f"#{i + 1}" for i in self.eeg_rows]


@dataclass(frozen=True)
class Reader:
    contents: Contents
    #: Waits a moment and gives the new samples, (n_columns, n) in the native type.
    read: Callable[[], AnyArray]
    measured_rate_hz: Callable[[], float | None] = lambda: None


def stream_sources(found: Sequence[FoundStream]) -> list[Source]:
    """Each regular numeric stream as a choice, with likely EEG first."""
    signals = [stream for stream in found if stream.is_signal]
    sources = []
    for name in dict.fromkeys(stream.name for stream in signals):
        namesakes = likely_eeg([stream for stream in signals if stream.name == name])
        ids = [stream.source_id for stream in namesakes]
        for stream in namesakes:
            tell = stream.source_id if all(ids) and len(set(ids)) == len(ids) else stream.host
            sources.append(
                Source(
                    "stream",
                    name if len(namesakes) == 1 else f"{name}@{tell}",
                    f"{name} ({stream.n_columns})",
                    stream.n_columns,
                    stream.rate_hz,
                    "" if stream.host == socket.gethostname() else stream.host,
                    may_be_eeg(stream),
                    stream.made_by,
                )
            )
    return sorted(sources, key=lambda source: not source.may_be_eeg)


def look_inside(source: Source, options: SourceOptions) -> Contents:
    """The columns of a stream or file."""
    with reading(source, options, None, lambda: False) as reader:
        return reader.contents


@contextmanager
def reading(
    source: Source, options: SourceOptions, protocol: Protocol | None, cancelled: Callable[[], bool]
) -> Iterator[Reader]:
    """Open ``source`` at its own pace. The simulator wears the cap that ``protocol`` suits."""
    if source.kind == "file":
        yield _file_reader(Path(source.name), options)
    elif source.kind == "simulator":
        from bci_rt.sources.simulator.participant import SimulatedParticipant
        from bci_rt.sources.simulator.person import person_for

        assert protocol
        person = SimulatedParticipant(person_for(protocol, **source.person or {}))
        contents = Contents(tuple(person.columns), person.rate_hz)
        yield Reader(contents, _paced(person.generate, person.rate_hz))
    else:
        from bci_rt.sources.lsl.inlet import LslSource

        stream = LslSource(source.name, options, stale_after=_STALE_S, cancelled=cancelled)

        def read() -> AnyArray:
            samples = stream.pull(round(stream.rate_hz / 4) + 1, _READ_S).samples.T.copy()
            stream.housekeep()
            return samples

        try:
            contents = Contents(stream.columns, stream.rate_hz, stream.notes, stream.reference)
            yield Reader(contents, read, lambda: stream.measured_rate_hz)
        finally:
            stream.close()


def _file_reader(path: Path, options: SourceOptions) -> Reader:
    from bci_rt.storage.inputs import open_as_stored

    recording = open_as_stored(path, options)
    if not recording.n_samples:
        raise no_samples(path)
    position = 0

    def take(n: int) -> AnyArray:
        nonlocal position
        start = position % recording.n_samples
        position = min(start + n, recording.n_samples)
        return recording.read(start, position)

    contents = Contents(recording.columns, recording.rate_hz, recording.notes, recording.reference)
    return Reader(contents, _paced(take, recording.rate_hz))


def _paced(take: Callable[[int], AnyArray], rate_hz: float) -> Callable[[], AnyArray]:
    due = time.perf_counter()
    n = max(round(_READ_S * rate_hz), 1)

    def read() -> AnyArray:
        nonlocal due
        due = max(due, time.perf_counter() - _STALE_S) + n / rate_hz
        time.sleep(max(due - time.perf_counter(), 0))
        return np.asarray(take(n))

    return read
