"""What a live source has to say besides its samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bci_rt.core.arrays import FloatArray
from bci_rt.xdf.headers import Header

#: On the marker stream that the operator has named for commands, this begins one.
COMMAND_PREFIX = "bci-rt/"


@dataclass(frozen=True)
class OutsideMarker:
    """A marker from another program. ``stamp`` is on `pylsl.local_clock`."""

    stream: str
    text: str
    stamp: float
    #: Only a file's events have one.
    duration_s: float = 0.0
    #: Other streams send markers too, so the session must keep ``stream`` with it.
    one_of_several: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.stream}/{self.text}" if self.one_of_several else self.text


@dataclass(frozen=True)
class MarkerSamples:
    """Samples of a marker stream as they came, with their stamps on `pylsl.local_clock`."""

    #: The stream's own description.
    xml: str
    #: One row for each sample: numbers in the stream's type, or bytes.
    rows: Sequence[Any]
    stamps: Sequence[float]


@dataclass(frozen=True)
class RemoteRequest:
    """What another program asks of the session, such as "pause"."""

    name: str


@dataclass(frozen=True)
class RecordedSamples:
    """Samples of a further stream as they came, with the sender's own stamps."""

    #: The name that it was asked for by.
    stream: str
    xml: str
    #: What ``xml`` says. It is the same object for as long as a connection lasts.
    header: Header
    #: Numbers in the stream's type, (n_samples, n_columns), or a row of bytes for each sample.
    values: Any
    stamps: FloatArray
    #: The time of the last sample, on `pylsl.local_clock`.
    newest: float
    #: Every few seconds, what to add to the last stamp to get the local clock.
    offset: float | None


@dataclass(frozen=True)
class ClockOffset:
    """At the raw timestamp ``stamp``, adding ``offset`` gives the local clock, as XDF stores it."""

    stamp: float
    offset: float


@dataclass(frozen=True)
class Remark:
    """Something to tell the operator. Its class says what has happened."""

    message: str


class Lost(Remark):
    """The connection broke. The source waits for the stream to come back."""


class Returned(Remark):
    """The same stream is back, and its first samples come as a gap."""


class RateMismatch(Remark):
    """Samples come at a rate so far from the declared one that no band can be trusted."""


class Caution(Remark):
    """Something that the operator should know, and that stops nothing."""


Notice = OutsideMarker | RemoteRequest | MarkerSamples | RecordedSamples | ClockOffset | Remark
