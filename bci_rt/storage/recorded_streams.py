"""Reading the further streams that a session recorded beside its EEG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.streams import Stream, recorded_index
from bci_rt.xdf import index
from bci_rt.xdf.headers import column_names


@dataclass(frozen=True)
class RecordedStream:
    """A further stream, as it came. Where it was lost, samples are absent and its times jump."""

    name: str
    #: The LSL type, such as "EMG".
    type: str
    #: As declared; 0 for a stream with no regular rate.
    rate_hz: float
    #: For each column; ch1, ch2, ... and "" where the stream gives none.
    labels: tuple[str, ...]
    units: tuple[str, ...]
    #: (n_columns, n_samples), in the stream's own type and units. Texts are ``str`` objects.
    samples: AnyArray
    #: (n_samples,), in seconds on the recording computer's LSL clock.
    stamps: FloatArray
    #: (n_samples,), in the seconds of signal that the session's ticks and events have.
    times_s: FloatArray


def recorded_streams(
    streams: Sequence[index.Stream], meta: SessionMeta
) -> dict[str, RecordedStream]:
    """The further streams among those of a recording.xdf, by the names that they were asked for.

    A stream that came back unchanged is one stream. One that came back with other columns or
    another rate is "NAME (2)".
    """
    source = next((s for s in streams if s.id == Stream.SOURCE and s.n_samples), None)
    source_stamps = source.stamps() if source else np.empty(0)
    found: dict[str, RecordedStream] = {}
    for stream in streams:
        number = recorded_index(stream.id)
        if number is None or number >= len(meta.recorded) or not stream.n_samples:
            continue
        part = _read(stream, source_stamps, meta)
        asked = meta.recorded[number]
        names = (f"{asked} ({n})" if n > 1 else asked for n in count(1))
        name = next(name for name in names if name not in found or _alike(found[name], part))
        found[name] = _joined(found[name], part) if name in found else part
    return found


def _read(stream: index.Stream, source_stamps: FloatArray, meta: SessionMeta) -> RecordedStream:
    if stream.dtype is None:
        stamps, rows = stream.strings()
        samples = np.array(rows, object).T
    else:
        stamps, samples = stream.stamps(), stream.read(0, stream.n_samples)
    described = len(stream.declared) == stream.n_columns
    units = [entry.unit for entry in stream.declared] if described else [""] * stream.n_columns
    times_s = _signal_times(stamps, source_stamps, meta)
    facts = stream.name, stream.type, stream.rate_hz, column_names(stream), tuple(units)
    return RecordedStream(*facts, samples, stamps, times_s)


def _signal_times(stamps: FloatArray, source_stamps: FloatArray, meta: SessionMeta) -> FloatArray:
    """Between the EEG's own samples; before the first and after the last, by the clock."""
    if not len(source_stamps):
        return np.full(len(stamps), np.nan)
    numbers = np.arange(len(source_stamps))
    for hole, n in meta.lost:
        numbers[numbers >= hole] += n
    in_order = np.maximum.accumulate(source_stamps)
    beyond_s = stamps - np.clip(stamps, in_order[0], in_order[-1])
    return np.interp(stamps, in_order, numbers / meta.rate_hz) + beyond_s


def _alike(a: RecordedStream, b: RecordedStream) -> bool:
    same_columns = (a.labels, a.units, a.samples.dtype) == (b.labels, b.units, b.samples.dtype)
    return same_columns and a.rate_hz == b.rate_hz


def _joined(a: RecordedStream, b: RecordedStream) -> RecordedStream:
    return replace(
        a,
        samples=np.hstack([a.samples, b.samples]),
        stamps=np.hstack([a.stamps, b.stamps]),
        times_s=np.hstack([a.times_s, b.times_s]),
    )
