"""Choosing the channels to train on, and reading them on the tick grid."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_DECODER_CHANNELS
from bci_rt.core.messages import _
from bci_rt.core.recording import ColumnKind, Recording, find_columns, naming_remedy
from bci_rt.core.remedies import ChangeSetting
from bci_rt.core.terms import quoted
from bci_rt.dsp.ticks import tick_end
from bci_rt.protocol.schema import Protocol
from bci_rt.quality.flat import is_flat, is_valid

#: Two readings of one amplifier's rate differ by less than this share.
RATE_TOLERANCE = 0.002
_PROBES = 30
_TICKS_PER_READ = 200
_VERTICAL = re.compile(r"^v|^eog[\W_]*v|up|down|above|below|sup|inf", re.IGNORECASE)
_HORIZONTAL = re.compile(r"^h|^eog[\W_]*h|left|right|^[lr]oc", re.IGNORECASE)


class Block(NamedTuple):
    """One tick's samples."""

    end_s: float
    samples_uv: FloatArray
    holds_gap: bool


def tick_blocks(recording: Recording, labels: Sequence[str], tick_s: float) -> Iterator[Block]:
    """The blocks that the engine would give a decoder; a stretch marked bad counts as a gap."""
    rate_hz, gaps = recording.rate_hz, np.sort(recording.gaps)
    if tick_s * rate_hz < 2:
        raise InputError(
            _(
                'A tick of {tick_s:g} s is too short for "{name}" at {rate_hz:g} Hz.',
                tick_s=tick_s,
                name=recording.name,
                rate_hz=rate_hz,
            ),
            _("Raise tick, or check the rate."),
        )
    for first in itertools.count(0, _TICKS_PER_READ):
        edges = [tick_end(k, tick_s, rate_hz) for k in range(first, first + _TICKS_PER_READ + 1)]
        edges = [edge for edge in edges if edge <= recording.n_samples]
        if len(edges) < 2:
            return
        slab = recording.microvolts(labels, edges[0], edges[-1])
        gaps_in = np.diff(np.searchsorted(gaps, edges))
        for start, stop in recording.unfit_for_training():
            # Up to the first block after it, so that no window holds any of its samples.
            first_bad, after = np.searchsorted(edges, [start, stop + tick_s * rate_hz + 1])
            gaps_in[max(0, first_bad - 1) : after] = 1
        for (start, end), n_gaps in zip(itertools.pairwise(edges), gaps_in, strict=True):
            yield Block(end / rate_hz, slab[:, start - edges[0] : end - edges[0]], bool(n_gaps))


def seconds_of(
    recordings: Sequence[Recording], labels: Sequence[str]
) -> Iterator[tuple[FloatArray, bool]]:
    """Each second, (n_channels, n_samples) in µV, and whether it follows on from the last."""
    for recording in recordings:
        for i, block in enumerate(tick_blocks(recording, labels, 1.0)):
            yield block.samples_uv, i > 0 and not block.holds_gap


def common_rate(recordings: Sequence[Recording]) -> float:
    """The recordings' one sampling rate."""
    if not recordings:
        raise InputError(_("There is no recording to work on."), _("Give at least one."))
    first = recordings[0]
    for other in recordings:
        if abs(other.rate_hz / first.rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                _(
                    '"{name}" is at {rate_hz:g} Hz, but "{name2}" is at {rate_hz2:g} Hz.',
                    name=first.name,
                    rate_hz=first.rate_hz,
                    name2=other.name,
                    rate_hz2=other.rate_hz,
                ),
                _("Use recordings of one rate."),
            )
    return first.rate_hz


def refuse_copies(recordings: Sequence[Recording]) -> None:
    """A copy among the held-out trials would make any decoder look perfect."""
    seen: dict[bytes, str] = {}
    for recording in recordings:
        middle = recording.n_samples // 2
        probe = recording.microvolts(None, middle, middle + 200)
        if is_flat(probe).all():
            continue
        if (key := probe.tobytes()) in seen:
            raise InputError(
                _(
                    '"{seen}" and "{name}" hold the same signal.',
                    seen=seen[key],
                    name=recording.name,
                ),
                _("Give each input once."),
            )
        seen[key] = recording.name


def choose_eeg(protocol: Protocol, recordings: Sequence[Recording]) -> tuple[list[str], list[str]]:
    """The EEG channels that the protocol asks for and that carry signal, and notes on the rest."""
    who, first = _('Protocol "{name}"', name=protocol.name), recordings[0]
    wanted = list(protocol.channels) or [label for label in first.labels() if label]
    wanted = _not_excluded(wanted, protocol)
    if not wanted:
        raise InputError(
            _(
                '{who} finds no named EEG channel that it may use in "{name}".',
                who=who,
                name=first.name,
            ),
            _('Check "channels" and "exclude". {columns}', columns=naming_remedy(first.columns)),
        )
    notes = []
    if protocol.missing_channels == "skip" and (present := _in_all(wanted, recordings, "eeg")):
        if absent := [label for label in wanted if label not in present]:
            notes.append(
                _("Left out, as missing from the input: {absent}.", absent=", ".join(absent))
            )
        wanted = present
    for recording in recordings:
        find_columns(recording.columns, wanted, quoted(recording.name), who)
    bad = {label.casefold() for recording in recordings for label in recording.marks.bad_channels}
    if marked := [label for label in wanted if label.casefold() in bad]:
        notes.append(_("Left out, as marked bad: {marked}.", marked=", ".join(marked)))
        wanted = [label for label in wanted if label not in marked]
    if len(wanted) > MAX_DECODER_CHANNELS:
        central = [label for label in wanted if label.startswith(("FC", "C"))]
        raise InputError(
            _(
                "A decoder takes up to {max_decoder_channels} channels, and this would have "
                "{count}.",
                max_decoder_channels=MAX_DECODER_CHANNELS,
                count=len(wanted),
            ),
            ChangeSetting("channels", ",".join((central or wanted)[:MAX_DECODER_CHANNELS])),
        )
    live = live_channels(wanted, recordings) if wanted else []
    if not live:
        raise InputError(
            _("Every channel is flat or invalid for most of a recording."),
            _("Check the electrodes, and leave that recording out or record it again."),
        )
    if dead := [label for label in wanted if label not in live]:
        notes.append(
            _("Left out, as flat or invalid for most of a recording: {dead}.", dead=", ".join(dead))
        )
    return live, notes


def whole_cap(protocol: Protocol, recordings: Sequence[Recording], eeg: Sequence[str]) -> list[str]:
    """``eeg``, and then every other named EEG channel that carries signal in all the recordings."""
    bad = {label for recording in recordings for label in recording.marks.bad_channels}
    named = [label for label in recordings[0].labels() if label and label not in {*eeg, *bad}]
    others = _in_all(_not_excluded(named, protocol), recordings, "eeg")
    return [*eeg, *(live_channels(others, recordings) if others else ())][:MAX_DECODER_CHANNELS]


def choose_eog(protocol: Protocol, recordings: Sequence[Recording]) -> list[str]:
    """The EOG channels that carry signal in every recording."""
    named = _not_excluded([label for label in recordings[0].labels("eog") if label], protocol)
    return live_channels(_in_all(named, recordings, "eog"), recordings) if named else []


def eog_mix(labels: Sequence[str]) -> FloatArray:
    """The matrix that makes vertical and horizontal EOG from these channels.

    A pair gives its difference, and a lone channel itself. Names that don't say which way a
    channel lies are taken in order.
    """
    vertical = [i for i, label in enumerate(labels) if _VERTICAL.search(label)]
    horizontal = [i for i, x in enumerate(labels) if _HORIZONTAL.search(x) and i not in vertical]
    others = [i for i in range(len(labels)) if i not in vertical + horizontal]
    if not vertical:
        size = len(others) if horizontal else (len(others) + 1) // 2
        vertical, others = others[:size], others[size:]
    horizontal = horizontal or others
    if len(labels) == 2:
        vertical, horizontal = [0], [1]
    mix = np.zeros((2, len(labels)))
    for row, members in zip(mix, (vertical, horizontal), strict=True):
        row[members[:2]] = (1, -1)[: len(members)]
    return mix


def _not_excluded(labels: Sequence[str], protocol: Protocol) -> list[str]:
    excluded = {label.casefold() for label in protocol.exclude}
    return [label for label in labels if label.casefold() not in excluded]


def _in_all(labels: Sequence[str], recordings: Sequence[Recording], kind: ColumnKind) -> list[str]:
    caps = [{label.casefold() for label in recording.labels(kind)} for recording in recordings]
    return [label for label in labels if all(label.casefold() in cap for cap in caps)]


def live_channels(labels: Sequence[str], recordings: Sequence[Recording]) -> list[str]:
    """The channels that are neither flat nor invalid for most of any recording."""
    alive = np.ones(len(labels), dtype=bool)
    for recording in recordings:
        n = min(max(round(recording.rate_hz / 2), 2), recording.n_samples)
        starts = np.linspace(0, recording.n_samples - n, _PROBES).astype(int).tolist()
        probes = (recording.microvolts(labels, start, start + n) for start in starts)
        moving = [is_valid(probe) & ~is_flat(probe) for probe in probes]
        alive &= np.mean(moving, axis=0) >= 0.5
    return list(itertools.compress(labels, alive))
