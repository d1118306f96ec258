"""Finding a protocol's EMG channels, and measuring those that come on a recorded stream."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.montage import canonical
from bci_rt.core.recording import Declared
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some
from bci_rt.engine.setup import EmgChannel, SignalPlan
from bci_rt.protocol.schema import Protocol
from bci_rt.quality import limits
from bci_rt.quality.emg import EmgMeter
from bci_rt.runtime.clock import SignalClock
from bci_rt.runtime.feeds import Feed
from bci_rt.sources.lsl.notices import RecordedSamples
from bci_rt.sources.units import microvolts_per
from bci_rt.xdf.headers import Header, column_names, declared_in

#: Frames that are further ahead of the EEG than this came while it was lost.
_MOST_AHEAD_S = 10.0


class _Candidate(NamedTuple):
    channel: EmgChannel
    #: The name that tells it from a namesake in another stream.
    full_name: str
    rate_hz: float


def find_emg(
    protocol: Protocol, plan: SignalPlan, feed: Feed, recorded: Mapping[str, Header]
) -> tuple[EmgChannel, ...]:
    """Where each of the protocol's EMG channels is. Raises `InputError` if one is unusable."""
    if not protocol.emg:
        return ()
    candidates = _of_source(feed)
    for name, header in recorded.items():
        candidates += _of_recorded(name, header)
    as_eeg = {*plan.watched, *plan.context}
    found = []
    for label in protocol.emg.channels:
        channel, __, rate_hz = _named(label, candidates)
        if rate_hz < limits.EMG_LEAST_RATE_HZ:
            raise InputError(
                _(
                    'EMG channel "{name}" has a rate of {rate_hz:g} Hz, and needs {least:g} Hz.',
                    name=label,
                    rate_hz=rate_hz,
                    least=limits.EMG_LEAST_RATE_HZ,
                ),
                _("Send the raw EMG at a higher rate, or take it out of emg.channels."),
            )
        if not channel.stream and channel.column in as_eeg:
            raise InputError(
                _('EMG channel "{name}" would also be used as EEG.', name=label),
                _("Add it to the protocol's exclude, or take it out of emg.channels."),
            )
        found.append(channel.model_copy(update={"label": label}))
    return tuple(found)


def _named(label: str, candidates: Sequence[_Candidate]) -> _Candidate:
    wanted = label.casefold()
    matches = [
        c
        for c in candidates
        if wanted in (canonical(c.channel.label).casefold(), c.full_name.casefold())
    ]
    if not matches:
        raise InputError(
            _(
                'There is no EMG channel "{name}". These columns are there: {names}.',
                name=label,
                names=some([c.channel.label for c in reversed(candidates)], 20),
            ),
            _("Correct emg.channels, or name its stream with {record}.", record=Option("record")),
        )
    if len(matches) > 1:
        raise InputError(
            _('More than one column is named "{name}".', name=label),
            _('Add its stream in emg.channels, as in "{name}".', name=matches[-1].full_name),
        )
    return matches[0]


def _of_source(feed: Feed) -> list[_Candidate]:
    declared, candidates = declared_in(feed.header_xml), []
    for i, column in enumerate(feed.columns):
        scale = _scale(declared, len(feed.columns), i)
        if column.kind != "other":
            scale = column.uv_per_count
        channel = EmgChannel(label=column.label or f"ch{i + 1}", column=i, uv_per_count=scale)
        candidates.append(_Candidate(channel, f"{feed.name}/{channel.label}", feed.rate_hz))
    return candidates


def _of_recorded(name: str, header: Header) -> list[_Candidate]:
    candidates = []
    for i, label in enumerate(column_names(header) if header.dtype is not None else ()):
        scale = _scale(header.declared, header.n_columns, i)
        channel = EmgChannel(label=label, stream=name, column=i, uv_per_count=scale)
        candidates.append(_Candidate(channel, f"{name}/{label}", header.rate_hz))
    return candidates


def _scale(declared: Sequence[Declared], n_columns: int, column: int) -> float | None:
    """Microvolts per count, if the stream says."""
    uv = microvolts_per(declared[column].unit) if len(declared) == n_columns else None
    return uv and uv * declared[column].scale


class RecordedEmg:
    """Turns one recorded stream into frames, which the engine gets as commands.

    Replay therefore sees each frame arrive when it did, however late the stream was.
    """

    def __init__(self, name: str, header: Header, channels: Sequence[EmgChannel]) -> None:
        self._indices = [i for i, channel in enumerate(channels) if channel.stream == name]
        own = [channels[i] for i in self._indices]
        self._columns = [channel.column for channel in own]
        self._meter = EmgMeter(header.rate_hz, [channel.uv_per_count or 1.0 for channel in own])
        self._first = self._header = header
        self._unchanged = True

    def frames(self, samples: RecordedSamples, clock: SignalClock, now_s: float) -> list[list[Any]]:
        """The frames that ``samples`` complete, as `EmgWatch.add_frames` takes them."""
        if (header := samples.header) is not self._header:
            self._header = header
            # A stream that is back with other columns may be reading other muscles.
            self._unchanged = _layout(header) == _layout(self._first)
            self._meter.restart()
        if not self._unchanged:
            return []
        frames = []
        for before_s, levels in self._meter.push(samples.values[:, self._columns].T):
            if (end := clock.seconds(samples.newest - before_s)) < now_s + _MOST_AHEAD_S:
                frames += [[i, end, level] for i, level in zip(self._indices, levels, strict=True)]
        return frames


def _layout(header: Header) -> tuple[object, ...]:
    return header.n_columns, header.rate_hz, str(header.dtype), header.declared
