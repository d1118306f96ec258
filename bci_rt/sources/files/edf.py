"""EDF, EDF+ and BDF.

These are read here, not by MNE, because MNE joins the parts of a discontinuous file without a
word, takes an unknown unit for volts, and resamples the EEG to the fastest channel's rate. Nor are
they read by edfio, which holds a whole BDF file in memory, gives counts for microvolts where a
header has "-32768.0" or a decimal comma, and refuses annotations that are not UTF-8.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.limits import MAX_CHANNELS
from bci_rt.core.messages import _, plural
from bci_rt.core.recording import Declared, SourceOptions
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import decode_label
from bci_rt.sources.columns import UNUSABLE, check_column_count
from bci_rt.sources.files.contents import Contents, check_event_count, damaged
from bci_rt.sources.files.timing import column_values, counter_gaps
from bci_rt.sources.labels import claims_eeg, kind_by_name, role_of
from bci_rt.sources.triggers import TRIGGER_BITS, Line, Mark, event_name, trigger_rows

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
#: Nihon Kohden's export leaves out the zero byte that ends each time and its texts.
_RUN_TOGETHER = re.compile(rb"[+-][\d.]+\x14\x14[+-]\d[\d.\x15]*\x14[^\x00]")
_NEXT_TIME = re.compile(rb"(?<=\x14)(?=[+-]\d[\d.\x15]*\x14[^\x00])")
#: Fewer zeros than this, over all EEG channels, can end a real signal, unless it leaps to them
#: by `_LEAP` times its largest step.
_LEAST_PADDING, _LEAP = 6, 5
#: Slower channels outnumber the EEG in some sleep recordings.
_SLOWEST_EEG_HZ = 50
_MOST_RECORD_BYTES = 100_000_000


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    per_record: int
    #: Where its samples start in a record, counted in samples.
    first: int
    #: None where the header's ranges allow no scaling.
    gain: float | None
    offset: float
    #: The lowest count that the header allows.
    lowest: float


@dataclass(frozen=True)
class _File:
    path: Path
    signals: list[_Signal]
    data_start: int
    #: Bytes in a sample: 2 in EDF, 3 in BDF.
    width: int
    record_s: float
    record_bytes: int
    n_records: int
    n_declared: int
    discontinuous: bool

    def counts(
        self, signals: Sequence[_Signal], per_record: int, start: int, stop: int
    ) -> AnyArray:
        """Digital values, (n_signals, stop - start), at ``per_record`` samples in each record.

        A signal at another rate holds its last value.
        """
        first, last = start // per_record, -(-stop // per_record)
        with self.path.open("rb") as file:
            file.seek(self.data_start + first * self.record_bytes)
            data = np.frombuffer(file.read((last - first) * self.record_bytes), np.uint8)
        if data.size < (last - first) * self.record_bytes:
            raise damaged(self.path, "EDF", _("it became shorter while it was being read"))
        records = data.reshape(last - first, -1, self.width)
        counts = np.empty((len(signals), stop - start), np.int32)
        for row, signal in zip(counts, signals, strict=True):
            raw = records[:, signal.first : signal.first + signal.per_record]
            if signal.per_record != per_record:
                raw = raw[:, np.arange(per_record) * signal.per_record // per_record]
            row[:] = _integers(raw).ravel()[start - first * per_record : stop - first * per_record]
        return counts


def read_edf(path: Path, options: SourceOptions) -> Contents:
    """Read an EDF or BDF file.

    Returns
    -------
    Contents, whose ``read`` gives (n_signals, n_samples) in each signal's own physical unit, at
    the rate of most of the EEG.
    """
    edf = _read_header(path)
    signals = [signal for signal in edf.signals if not _is_annotations(signal)]
    if not signals or edf.record_s <= 0:
        raise damaged(path, "EDF", _("it holds annotations but no signal"))
    check_column_count(len(signals), quoted(path.name))
    per_record = _eeg_samples_per_record(signals, edf.record_s)
    if per_record * len(signals) > _MOST_RECORD_BYTES / 2:
        raise damaged(path, "EDF", _("its records are far too long"))
    gains = np.array([[signal.gain or 1.0] for signal in signals])
    offsets = np.array([[signal.offset] for signal in signals])

    def read(start: int, stop: int) -> FloatArray:
        return edf.counts(signals, per_record, start, stop) * gains + offsets

    marks, gaps = _annotations(edf, per_record)
    declared = [_declare(signal, per_record) for signal in signals]
    notes = _notes(edf, signals, per_record)
    n_samples, rate_hz = edf.n_records * per_record, per_record / edf.record_s
    if n_padding := _padding(edf, signals, per_record, marks):
        n_samples -= n_padding
        marks = [
            mark for mark in marks if mark.name != "BAD_ACQ_SKIP" or mark.start < n_samples - 1
        ]
        notes.append(
            plural(
                n_padding,
                'The last sample of "{name}" only fills up its last record, and is not read.',
                'The last {count} samples of "{name}" only fill up its last record, and are not '
                "read.",
                name=path.name,
            )
        )
    lines = [_line(edf, signals[row], per_record, n_samples) for row in trigger_rows(declared)]
    for signal in signals:
        if role_of(signal.label) == "counter" and signal.per_record == per_record:
            counts = column_values(partial(_physical, edf, signal), n_samples)
            gaps += counter_gaps(np.round(counts), None)
    return Contents(declared, rate_hz, n_samples, read, marks, gaps, notes, lines=lines)


def _padding(edf: _File, signals: Sequence[_Signal], per_record: int, marks: Sequence[Mark]) -> int:
    """How many samples fill up the last record: zeros, or what MNE's export marks as skipped."""
    n_samples = edf.n_records * per_record
    for mark in marks:
        reaches_end = mark.start + mark.length > n_samples - 1.5
        if mark.name == "BAD_ACQ_SKIP" and reaches_end and 0 < n_samples - mark.start < per_record:
            return round(n_samples - mark.start)
    eeg = [s for s in signals if kind_by_name(s.label) == "eeg" and s.per_record == per_record]
    eeg = [signal for signal in eeg if claims_eeg(signal.label, "")] or eeg
    counts = edf.counts(eeg, per_record, n_samples - per_record, n_samples)
    # Writers fill with the count 0, the count that is nearest to 0 µV, or the lowest one.
    zeros = np.array([-signal.offset / (signal.gain or 1.0) for signal in eeg])
    last = counts[:, -1]
    fillers = (last == 0) | (np.abs(last - zeros) <= 1) | (last == [s.lowest for s in eeg])
    n_filled = int(np.argmin((last == counts.T).all(axis=1)[::-1]))
    if not (n_filled and fillers.all()):
        return 0
    steps = np.abs(np.diff(counts[:, : per_record - n_filled + 1]))
    leaps = steps[:, -1].max() > _LEAP * steps[:, :-1].max(initial=1)
    return n_filled if leaps or n_filled * len(eeg) >= _LEAST_PADDING else 0


def _read_header(path: Path) -> _File:
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(256)
        try:
            n_signals = int(_number(head[252:256]))
            if n_signals > 2 * MAX_CHANNELS:
                check_column_count(n_signals, quoted(path.name))
            if n_signals < 1 or size < 256 * (n_signals + 1):
                raise ValueError(
                    _(
                        "its header lists {n_signals} signals and does not hold them",
                        n_signals=n_signals,
                    )
                )
            signals = _signals(file.read(256 * n_signals), n_signals)
            n_declared, record_s = int(_number(head[236:244])), _number(head[244:252])
        except ValueError as error:
            raise damaged(path, "EDF", error) from None
    width = 3 if head.startswith(b"\xffBIOSEMI") else 2
    data_start = 256 * (n_signals + 1)
    record_bytes = width * sum(signal.per_record for signal in signals)
    n_whole = (size - data_start) // record_bytes
    if n_whole == 0:
        raise damaged(path, "EDF", _("it ends before its first whole record"))
    if record_bytes > _MOST_RECORD_BYTES:
        raise damaged(path, "EDF", _("its records are far too long"))
    # A recorder that crashed leaves -1 or a stale count, so the file's size decides.
    return _File(
        path, signals, data_start, width, record_s, record_bytes, n_whole, n_declared,
        discontinuous=head[195:197] == b"+D",
    )  # fmt: skip


def _signals(block: bytes, n_signals: int) -> list[_Signal]:
    fields, at = [], 0
    for width in _FIELD_WIDTHS:
        fields.append([block[at + i * width : at + (i + 1) * width] for i in range(n_signals)])
        at += width * n_signals
    signals, first = [], 0
    for label, __, unit, *ranges, __, count, __ in zip(*fields, strict=True):
        low, high, digital_low, digital_high = (_number(text.strip() or b"0") for text in ranges)
        per_record = int(_number(count))
        if per_record < 1:
            raise ValueError(
                _(
                    'signal "{label}" has {per_record} samples in a record',
                    label=decode_label(label),
                    per_record=per_record,
                )
            )
        scalable = high != low and digital_high != digital_low
        gain = (high - low) / (digital_high - digital_low) if scalable else None
        offset = 0.0 if gain is None else low - digital_low * gain
        # Shift JIS spells the micro sign with these two bytes.
        unit_text = decode_label(unit.replace(b"\x83\xca", b"u"))
        lowest = min(digital_low, digital_high)
        signals.append(
            _Signal(decode_label(label), unit_text, per_record, first, gain, offset, lowest)
        )
        first += per_record
    return signals


def _number(field: bytes) -> float:
    text = decode_label(field)
    try:
        if math.isfinite(value := float(text.replace(",", "."))) and abs(value) < 1e30:
            return value
    except ValueError:
        pass
    raise ValueError(_("its header has {text!r} where a number should be", text=text))


def _integers(raw: AnyArray) -> AnyArray:
    """Little-endian signed integers from bytes along the last axis."""
    if raw.shape[-1] == 2:
        return np.ascontiguousarray(raw).view("<i2")
    padded = np.zeros((*raw.shape[:-1], 4), np.uint8)
    padded[..., 1:] = raw
    return padded.view("<i4") >> 8


def _is_annotations(signal: _Signal) -> bool:
    return signal.label in ("EDF Annotations", "BDF Annotations")


def _eeg_samples_per_record(signals: Sequence[_Signal], record_s: float) -> int:
    possible = [signal for signal in signals if kind_by_name(signal.label) == "eeg"]
    likely = [signal for signal in possible if claims_eeg(signal.label, "")]
    fast = [signal for signal in possible if signal.per_record >= _SLOWEST_EEG_HZ * record_s]
    votes = Counter(signal.per_record for signal in likely or fast or possible or signals)
    return max(votes, key=lambda per_record: (votes[per_record], per_record))


def _declare(signal: _Signal, per_record: int) -> Declared:
    usable = signal.per_record == per_record and signal.gain is not None
    return Declared(signal.label, "" if usable else UNUSABLE, signal.unit)


def _notes(edf: _File, signals: Sequence[_Signal], per_record: int) -> list[str]:
    notes = []
    if edf.n_declared not in (-1, edf.n_records):
        notes.append(
            _(
                'The header of "{name}" promises {n_declared} records, but the file holds '
                "{n_records} whole ones. Those are read.",
                name=edf.path.name,
                n_declared=edf.n_declared,
                n_records=edf.n_records,
            )
        )
    unusable, held = [], []
    for signal in signals:
        if _declare(signal, per_record).type and kind_by_name(signal.label) != "other":
            unusable.append(signal.label)
        elif signal.per_record != per_record:
            held.append(signal.label)
    if unusable:
        notes.append(
            _(
                'Not used from "{name}", for having no valid range or another rate than the EEG: '
                "{unusable}.",
                name=edf.path.name,
                unusable=", ".join(unusable),
            )
        )
    if held:
        notes.append(
            _(
                'These channels of "{name}" have another rate, and are repeated or thinned to '
                "the EEG's: {held}.",
                name=edf.path.name,
                held=", ".join(held),
            )
        )
    return notes


def _physical(edf: _File, signal: _Signal, start: int, stop: int) -> AnyArray:
    """One signal at its own rate."""
    counts = edf.counts([signal], signal.per_record, start, stop)[0]
    if edf.width == 3 and signal.label.casefold() == "status" and _holds_bits(signal):
        return counts & TRIGGER_BITS
    return counts * (signal.gain or 1.0) + signal.offset


def _line(edf: _File, signal: _Signal, per_record: int, n_eeg_samples: int) -> Line:
    n_samples = -(-n_eeg_samples * signal.per_record // per_record)
    stretch = per_record / signal.per_record
    return Line.of(signal.label, partial(_physical, edf, signal), n_samples, stretch)


def _holds_bits(signal: _Signal) -> bool:
    """False where an exporter spread a few codes over the whole 24-bit range."""
    return signal.gain is None or abs(signal.gain) * 2**24 > 2 * TRIGGER_BITS


def _annotations(edf: _File, per_record: int) -> tuple[list[Mark], list[int]]:
    """The annotations, and the samples at which a discontinuous file resumes."""
    rate_hz = per_record / edf.record_s
    starts_s = np.arange(edf.n_records, dtype=np.float64) * edf.record_s
    found: list[tuple[float, float, str]] = []
    for record, data in _annotation_bytes(edf):
        if _RUN_TOGETHER.match(data):
            data = _NEXT_TIME.sub(b"\0", data)
        for index, (onset, duration, texts) in enumerate(_ANNOTATION.findall(data)):
            if not math.isfinite(float(onset) + float(duration or 0)):
                raise damaged(
                    edf.path,
                    "EDF",
                    _("record {record} has an impossible annotation", record=record + 1),
                )
            if index == 0 and texts.startswith(b"\x14") and (edf.discontinuous or record == 0):
                starts_s[record] = float(onset)
            names = filter(None, map(decode_label, texts.split(b"\x14")))
            found += [(float(onset), float(duration or 0), event_name(name)) for name in names]
        check_event_count(len(found), edf.path)
    if not edf.discontinuous:
        starts_s[1:] += starts_s[0]
    resumed = np.flatnonzero(np.abs(np.diff(starts_s) - edf.record_s) * rate_hz > 0.5) + 1
    marks = []
    for onset_s, duration_s, name in found:
        start = _sample_at(onset_s, starts_s, per_record, rate_hz)
        stop = _sample_at(onset_s + duration_s, starts_s, per_record, rate_hz)
        marks.append(Mark(start, max(stop - start, 0), name))
    return marks, (resumed * per_record).tolist()


def _sample_at(time_s: float, starts_s: FloatArray, per_record: int, rate_hz: float) -> float:
    """Where a time falls in the signal. Time in a hole falls on the first sample after it."""
    record = max(int(starts_s.searchsorted(time_s, "right")) - 1, 0)
    into = float(time_s - starts_s[record]) * rate_hz
    return record * per_record + (into if record == len(starts_s) - 1 else min(into, per_record))


def _annotation_bytes(edf: _File) -> Iterator[tuple[int, bytes]]:
    signals = list(filter(_is_annotations, edf.signals))
    with edf.path.open("rb") as file:
        for record in range(edf.n_records if signals else 0):
            parts = []
            for signal in signals:
                file.seek(edf.data_start + record * edf.record_bytes + signal.first * edf.width)
                parts.append(file.read(signal.per_record * edf.width).rstrip(b"\0"))
            yield record, b"\0".join(parts)
