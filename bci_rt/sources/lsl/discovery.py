"""Which LSL streams there are, and which one a name means."""

import re
import socket
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.identity import SIMULATOR_ID, MadeBy
from bci_rt.core.messages import _, joined
from bci_rt.core.remedies import Option, StartAmplifier
from bci_rt.core.terms import quoted, some
from bci_rt.sources.lsl.library import load_pylsl

#: liblsl asks the network at once, and the hosts named in its settings half a second later.
SCAN_S = 0.75
_FORGET_S = 4.0

_NOT_EEG = re.compile(r"markers?|events?|ppg|acc|accel\w*|gyro\w*|aux|telemetry|impedances?")


@dataclass(frozen=True)
class FoundStream:
    """A stream that answered."""

    name: str
    type: str
    n_columns: int
    #: 0 for a stream with no regular rate.
    rate_hz: float
    host: str
    source_id: str
    #: "float32", "int16", "string" and so on.
    format: str
    #: New each time the sending program opens the stream.
    uid: str
    info: Any = field(default=None, repr=False, compare=False)

    @property
    def is_signal(self) -> bool:
        """Whether it could be EEG. Amplifiers type theirs "EEG", "Data", "signal" or nothing."""
        return self.rate_hz > 0 and self.format != "string"

    @property
    def made_by(self) -> MadeBy:
        """Only bci-rt's own simulator and player can be told from an amplifier."""
        if self.source_id.startswith((SIMULATOR_ID, "bci-rt-bridge-synthetic")):
            return "simulator"
        return "recording" if self.source_id.startswith("bci-rt-play-") else "amplifier"

    @property
    def is_local(self) -> bool:
        return self.host == socket.gethostname()

    @property
    def origin(self) -> str:
        return _('host "{host}", source id "{source_id}"', host=self.host, source_id=self.source_id)

    def summary(self) -> dict[str, object]:
        return {
            "name": self.name,
            "type": self.type,
            "channels": self.n_columns,
            "rate": self.rate_hz,
            "format": self.format,
            "host": self.host,
            "source_id": self.source_id,
            "signal": self.is_signal,
        }

    def row(self) -> tuple[object, ...]:
        rate = f"{self.rate_hz:g}" if self.rate_hz else _("irregular")
        use = Option("stream") if self.is_signal else Option("markers")
        return (
            self.name,
            self.type,
            self.n_columns,
            rate,
            self.format,
            self.host,
            self.source_id,
            use,
        )

    def same_source(self, other: "FoundStream") -> bool:
        return (self.name, self.host, self.source_id) == (other.name, other.host, other.source_id)


class Directory:
    """The streams in view, kept up to date in the background.

    It asks for every stream: liblsl's query by name misses a name with an apostrophe.
    """

    def __init__(self) -> None:
        self._pylsl = load_pylsl()
        self._resolver = self._pylsl.ContinuousResolver(forget_after=_FORGET_S)
        self._known: dict[str, FoundStream] = {}

    def streams(self) -> list[FoundStream]:
        """What is there now. Never blocks."""
        infos = {info.uid(): info for info in self._resolver.results()}
        self._known = {uid: self._known.get(uid) or self._read(info) for uid, info in infos.items()}
        return list(self._known.values())

    def close(self) -> None:
        self._resolver = None

    def _read(self, info: Any) -> FoundStream:
        return FoundStream(
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
            info.source_id(),
            self._pylsl.lib.fmt2string[info.channel_format()],
            info.uid(),
            info,
        )


def find_streams(wait_s: float = 1.0) -> list[FoundStream]:
    """Every stream that answers within ``wait_s``, signals first."""
    directory = Directory()
    time.sleep(wait_s)
    return sorted(directory.streams(), key=lambda s: (not s.is_signal, s.name, s.host, s.source_id))


def named(streams: Iterable[FoundStream], name: str) -> list[FoundStream]:
    """The streams that ``name`` means. It is NAME, NAME@HOST or NAME@SOURCE_ID."""
    return [s for s in streams if name in (s.name, f"{s.name}@{s.host}", f"{s.name}@{s.source_id}")]


def may_be_eeg(stream: FoundStream) -> bool:
    """False where the format or the type says that the stream is something else."""
    return stream.format != "string" and not _NOT_EEG.fullmatch(stream.type.lower())


def likely_eeg(streams: Sequence[FoundStream]) -> list[FoundStream]:
    """Of streams that share a name, those that may be EEG. A Muse gives four streams one name."""
    return [stream for stream in streams if may_be_eeg(stream)] or list(streams)


def ambiguous(name: str, streams: Sequence[FoundStream]) -> InputError:
    """The refusal of a name that more than one stream has."""
    listed = joined(
        _("  {origin}", origin=s.origin) for s in sorted(streams, key=lambda s: s.origin)
    )
    remedy = _("Close or rename all but one.")
    for tell in ([s.source_id for s in streams], [s.host for s in streams]):
        if all(tell) and len(set(tell)) == len(tell):
            remedy = _(
                "Close or rename all but one, or add the host or source id to the name: "
                '"{name}@{origin}".',
                name=streams[0].name,
                origin=min(tell),
            )
            break
    cause = _(
        '{count} streams are named "{name}", and one may be another person\'s:',
        count=len(streams),
        name=name,
    )
    return InputError(joined([cause, listed]), remedy)


def advice(streams: Sequence[FoundStream]) -> list[str]:
    """What to say under a list of streams."""
    if not streams:
        return [joined([_("No LSL stream answered."), StartAmplifier()], " ")]
    signals = [stream for stream in streams if stream.is_signal]
    namesakes = {stream.name: likely_eeg(named(signals, stream.name)) for stream in signals}
    return [str(ambiguous(name, same)) for name, same in namesakes.items() if len(same) > 1]


def absent(name: str, streams: Sequence[FoundStream]) -> InputError:
    """The error for a name that no stream has."""
    if not streams:
        return InputError(
            _('There is no LSL stream "{name}", nor any other.', name=name), StartAmplifier()
        )
    names = sorted({stream.name for stream in streams})
    listed = some([quoted(other) for other in names], 20)
    return InputError(
        _('There is no LSL stream "{name}". These are there: {listed}.', name=name, listed=listed),
        _("Give one of those names exactly, or start the amplifier's LSL program."),
    )
