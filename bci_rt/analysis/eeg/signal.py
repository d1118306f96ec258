"""A recording's EEG in memory, with the stretches that can be used and a log of what was done."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from bci_rt.analysis.eeg.log import Log
from bci_rt.analysis.eeg.review import Removal
from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_ANALYSIS_VALUES
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import canonical
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.quality.flat import flat_samples
from bci_rt.quality.limits import FLAT_ANALYSIS_S

#: Samples from ``start`` up to, but not including, ``stop``.
Stretch = tuple[int, int]

LIMIT_UV = 100.0
_FEWEST_SAMPLES = 16
_BLOCK_S = 3.0
_READ_SAMPLES = 50_000


@dataclass(frozen=True)
class Preparation:
    """What is done to a recording before any measure is taken."""

    #: Empty means all EEG channels.
    channels: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    reference: Literal["auto", "average", "none"] = "auto"
    #: None finds a 50 or 60 Hz line in the signal; 0 never notches.
    mains_hz: float | None = None
    filtered: bool = True
    #: Decompose the signal even if nothing is to be removed, for review.
    ica: bool = False
    #: None subtracts the blinks and the components in the marks; anything else takes their place.
    removal: Removal | None = None
    #: The largest amplitude in an epoch that is kept; 0 is no limit.
    limit_uv: float = LIMIT_UV
    #: Keep the epochs that hold muscle, and those that the session distrusted.
    keep_artifacts: bool = False
    regions: bool = False
    freesurfer: Path | None = None


@dataclass
class Signal:
    """EEG that the steps of an analysis change in place, to keep one copy in memory."""

    name: str
    rate_hz: float
    labels: list[str]
    #: (n_channels, n_samples), and zero outside ``runs``.
    data_uv: FloatArray
    #: Stretches with no gap, missing value or flat line. Nothing is computed across their ends.
    runs: list[Stretch]
    log: Log
    #: The samples at which some electrode is over `Preparation.limit_uv`, if that has been judged.
    too_large: BoolArray | None = None
    limit_uv: float = 0
    #: If judged: the samples that the session distrusted, those that it distrusted only for blinks
    #: which are still there, and those with a burst of muscle.
    distrusted: BoolArray | None = None
    blinking: BoolArray | None = None
    muscle: BoolArray | None = None
    #: The electrode that the cap was recorded against, which a common average restores, or "".
    reference: str = ""

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def usable(self) -> BoolArray:
        """Which samples lie in a run, (n_samples,)."""
        mask = np.zeros(self.data_uv.shape[1], dtype=bool)
        for start, stop in self.runs:
            mask[start:stop] = True
        return mask

    def run_around(self, start: int, stop: int) -> Stretch | None:
        """The run that holds all of these samples, if one does."""
        return next(((a, b) for a, b in self.runs if a <= start and stop <= b), None)

    def excerpt(self, seconds: float) -> Stretch:
        """The start of the longest run, up to ``seconds`` of it."""
        start, stop = max(self.runs, key=lambda run: run[1] - run[0])
        return start, min(stop, start + self.samples(seconds))

    def need_pairs(self) -> None:
        """Refuse a signal that has no pair of channels."""
        if len(self.labels) < 2:
            cause = _(
                '"{name}" has one usable channel, {label}, and this analysis is of pairs.',
                name=self.name,
                label=self.labels[0],
            )
            raise InputError(
                joined([cause, *self.log.warnings[:1]], " "),
                _("Use a recording, or {channels}, with two or more.", channels=Option("channels")),
            )


def load_signal(recording: Recording, preparation: Preparation) -> Signal:
    """Read the chosen channels, leaving out dead ones and unusable stretches."""
    log = Log(steps=list(recording.notes))
    rows = _chosen_rows(recording, preparation)
    if marked := [label for label in rows if label in recording.marks.bad_channels]:
        log.steps.append(_("Left out, as marked bad: {marked}.", marked=", ".join(marked)))
        rows = {label: row for label, row in rows.items() if label not in marked}
    if not preparation.keep_artifacts and (faulty := _mostly_faulty(recording, list(rows))):
        log.warnings.append(
            _(
                "Left out, since the session found them faulty most of the time: {names}.",
                names=", ".join(faulty),
            )
        )
        rows = {label: row for label, row in rows.items() if label not in faulty}
    if preparation.removal is None:
        recording = recording.without_components()
    data_uv = read_rows(recording, list(rows.values()))
    flat_length = max(_FEWEST_SAMPLES, round(FLAT_ANALYSIS_S * recording.rate_hz))
    broken = np.array([~np.isfinite(row) | flat_samples(row, flat_length) for row in data_uv])
    dead = _dead(broken, max(_FEWEST_SAMPLES, round(_BLOCK_S * recording.rate_hz)))
    labels = [label for label, gone in zip(rows, dead, strict=True) if not gone]
    usable = ~broken[~dead].any(axis=0) & ~_marked_bad(recording)
    runs = _runs(usable, recording.gaps) if labels else []
    if not runs:
        raise InputError(
            _(
                '"{name}" has no usable signal: it is too short, flat or missing.',
                name=recording.name,
            ),
            _(
                "Check the file, or leave out the faulty channels with {exclude}.",
                exclude=Option("exclude"),
            ),
        )
    expected = [*labels, recording.reference]
    if names := ", ".join(label for label in rows if label not in expected):
        log.warnings.append(
            _("Left out, as flat or missing most of the time: {names}.", names=names)
        )
    if dead.any():
        data_uv = data_uv[~dead]
    _centre_runs(data_uv, runs)
    if lost := recording.n_samples - sum(stop - start for start, stop in runs):
        log.warnings.append(
            _(
                "{lost:.3g} s of {duration_s:.4g} s are left out as flat, missing or marked bad.",
                lost=lost / recording.rate_hz,
                duration_s=recording.duration_s,
            )
        )
    if len(runs) > 1:
        log.steps.append(
            _("{count} unbroken stretches; no filter or epoch spans a break.", count=len(runs))
        )
    unwanted = [*map(canonical, preparation.exclude), *recording.marks.bad_channels]
    reference = "" if recording.reference in [*labels, *unwanted] else recording.reference
    return Signal(
        recording.name, recording.rate_hz, labels, data_uv, runs, log, reference=reference
    )


def read_rows(recording: Recording, rows: Sequence[int]) -> FloatArray:
    """Whole columns, (n_rows, n_samples) in µV, read in blocks so that others fill no memory."""
    if len(rows) * recording.n_samples > MAX_ANALYSIS_VALUES:
        raise InputError(
            _(
                '"{name}" has {count} channels of {n_samples:,} samples, over the limit of '
                "{max_analysis_values:,} values.",
                name=recording.name,
                count=len(rows),
                n_samples=recording.n_samples,
                max_analysis_values=MAX_ANALYSIS_VALUES,
            ),
            _("Choose fewer with {channels}.", channels=Option("channels")),
        )
    data_uv = np.empty((len(rows), recording.n_samples))
    for start in range(0, recording.n_samples, _READ_SAMPLES):
        stop = min(start + _READ_SAMPLES, recording.n_samples)
        data_uv[:, start:stop] = recording.read(start, stop)[list(rows)]
    data_uv *= np.array([recording.columns[row].uv_per_count for row in rows])[:, None]
    return data_uv


def true_stretches(mask: BoolArray) -> list[Stretch]:
    """The stretches in which ``mask``, (n_samples,), is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _chosen_rows(recording: Recording, preparation: Preparation) -> dict[str, int]:
    rows = recording.eeg_rows()
    known = {label.casefold(): label for label in rows}
    wanted = [canonical(label).casefold() for label in preparation.channels] or list(known)
    if missing := [c for c in preparation.channels if canonical(c).casefold() not in known]:
        raise InputError(
            _(
                '"{name}" has no EEG channel {missing}; it has {rows}.',
                name=recording.name,
                missing=", ".join(missing),
                rows=", ".join(rows),
            ),
            _(
                "Correct {channels}, or name its columns in order with {labels}.",
                channels=Option("channels"),
                labels=Option("labels"),
            ),
        )
    unwanted = {canonical(label).casefold() for label in preparation.exclude}
    chosen = {known[key]: rows[known[key]] for key in wanted if key not in unwanted}
    if not set(chosen) - set(recording.marks.bad_channels) or not recording.n_samples:
        raise InputError(
            _('"{name}" leaves no EEG to analyse.', name=recording.name),
            _(
                "Check {channels} and {exclude}, or name its columns in order with {labels}.",
                channels=Option("channels"),
                exclude=Option("exclude"),
                labels=Option("labels"),
            ),
        )
    return chosen


def _mostly_faulty(recording: Recording, labels: list[str]) -> list[str]:
    """The electrodes whose faults would cost the others over half of the session, unless all do."""
    faulty = []
    for label in labels:
        seconds = np.zeros(int(recording.duration_s) + 1, dtype=bool)
        for stretch in recording.distrusted:
            seconds[int(stretch.start_s) : int(stretch.stop_s)] |= label in stretch.electrodes
        faulty += [label] if seconds.mean() > 0.5 else []
    return faulty if len(faulty) < len(labels) else []


def _dead(broken: BoolArray, block: int) -> BoolArray:
    """The channels that would cost the others over half of the recording."""
    spoilt = np.logical_or.reduceat(broken, np.arange(0, broken.shape[1], block), axis=1)
    own = spoilt[:, ~spoilt.all(axis=0)]
    return broken.all(axis=1) | (2 * own.sum(axis=1) > own.shape[1])


def _marked_bad(recording: Recording) -> BoolArray:
    bad = np.zeros(recording.n_samples, dtype=bool)
    for event in recording.events:
        if event.name.lower().startswith("bad"):
            edges_s = (event.onset_s, event.onset_s + event.duration_s)
            bad[slice(*(max(0, round(edge * recording.rate_hz)) for edge in edges_s))] = True
    for start, stop in recording.marked_bad():
        bad[start:stop] = True
    return bad


def _runs(usable: BoolArray, gaps: Sequence[int]) -> list[Stretch]:
    pieces = (
        piece
        for start, stop in true_stretches(usable)
        for piece in pairwise([start, *sorted(gap for gap in gaps if start < gap < stop), stop])
    )
    return [(start, stop) for start, stop in pieces if stop - start >= _FEWEST_SAMPLES]


def _centre_runs(data_uv: FloatArray, runs: Sequence[Stretch]) -> None:
    done = 0
    for start, stop in runs:
        data_uv[:, done:start] = 0
        data_uv[:, start:stop] -= data_uv[:, start:stop].mean(axis=1, keepdims=True)
        done = stop
    data_uv[:, done:] = 0
