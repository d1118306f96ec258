"""Sweeps from a matrix, or cut from continuous EMG at its stimulus events."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from bci_rt.analysis.mep.detect import Sweeps
from bci_rt.analysis.mep.matrices import SUFFIXES, read_matrix
from bci_rt.analysis.mep.settings import SWEEP_MS
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.limits import MAX_SWEEPS
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, SourceOptions, whole_names
from bci_rt.core.remedies import GiveUnit, Option
from bci_rt.sources.files.open import open_recording
from bci_rt.sources.units import unit_option
from bci_rt.storage.inputs import open_input

_RATES_HZ = (500, 100_000)


@dataclass(frozen=True)
class SweepSource:
    """What the user says about an input of ``analyze mep``."""

    options: SourceOptions = field(default_factory=SourceOptions)
    stimulus_s: float | None = None
    variable: str | None = None
    layout: Literal["rows", "columns"] | None = None
    #: The events that mark the pulses in continuous EMG.
    events: tuple[str, ...] = ()
    channel: str | None = None


def read_sweeps(path: Path, source: SweepSource) -> Sweeps:
    """Read one input. A text file is continuous EMG only when events or a channel are named."""
    suffix = path.suffix.lower()
    continuous = bool(source.events or source.channel) and suffix not in (".mat", ".npy")
    read = _from_matrix if suffix in SUFFIXES and not continuous else _from_recording
    sweeps = read(path, source)
    if source.options.unit is None:
        _check_unit(sweeps)
    return sweeps


def _from_matrix(path: Path, source: SweepSource) -> Sweeps:
    rate_hz, stimulus_s = source.options.rate_hz, source.stimulus_s
    matrix = read_matrix(path, source.variable)
    if rate_hz is None or stimulus_s is None:
        raise InputError(
            _(
                '"{name}" needs its sampling rate, and the time of the pulse within a sweep.',
                name=path.name,
            ),
            _(
                "For continuous EMG, give {event} instead. For sweeps, for example: "
                "{rate} 1500 {stimulus} 0.05",
                rate=Option("rate"),
                stimulus=Option("stimulus"),
                event=Option("event"),
            ),
        )
    _check_rate(rate_hz, path)
    if not 0 <= stimulus_s < math.inf:
        raise InputError(
            _(
                "{stimulus} cannot be {stimulus_s:g}.",
                stimulus_s=stimulus_s,
                stimulus=Option("stimulus"),
            ),
            _("Give seconds from a sweep's start."),
        )
    notes = []
    axes = []
    for __ in range(2):
        if len(matrix) > 1 and _is_axis(matrix[0]):
            axes.append(matrix[0])
            matrix = matrix[1:]
        matrix = matrix.T
    if axes:
        notes.append(_("The first row or column counts time or sweeps, and is not taken as EMG."))
    in_rows = source.layout == "rows" if source.layout else _sweeps_are_rows(matrix)
    matrix = matrix if in_rows else matrix.T
    for axis in axes:
        if abs(len(axis) - matrix.shape[1]) <= 1:
            _check_times(axis, rate_hz, path)
    _check_count(len(matrix), path)
    scale = 1.0 if source.options.unit is None else unit_option(source.options.unit)
    return Sweeps(path.name, matrix * scale, rate_hz, stimulus_s, tuple(notes))


def _is_axis(line: FloatArray) -> bool:
    """Whether a row holds times or counts. Its first cell may be the table's empty corner."""
    line = line[1:] if np.isnan(line[0]) else line
    steps = np.diff(line)
    if len(steps) < 10:
        return len(steps) > 0 and line[0] in (0, 1) and bool(np.all(steps == 1))
    return bool(np.all(np.abs(steps - steps.mean()) < 0.5 * steps.mean()))


def _check_times(axis: FloatArray, rate_hz: float, path: Path) -> None:
    step = (axis[-1] - axis[1]) / (len(axis) - 2)
    # Sample numbers, seconds, milliseconds or microseconds.
    expected = (1, 1 / rate_hz, 1e3 / rate_hz, 1e6 / rate_hz)
    if not any(math.isclose(step, value, rel_tol=0.02) for value in expected):
        raise InputError(
            _(
                'The times in "{name}" step by {step:.4g}, which does not fit {rate_hz:g} Hz.',
                name=path.name,
                step=step,
                rate_hz=rate_hz,
            ),
            _("Correct {rate}.", rate=Option("rate")),
        )


def _sweeps_are_rows(matrix: FloatArray) -> bool:
    """Along time, neighbours are more alike than distant samples; along sweeps they are not."""
    if min(matrix.shape) >= 50:
        along_rows, along_columns = _roughness(matrix), _roughness(matrix.T)
        if min(along_rows, along_columns) < 0.5 * max(along_rows, along_columns):
            return along_rows < along_columns
    return matrix.shape[1] > matrix.shape[0]


def _roughness(rows: FloatArray) -> float:
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    near, far = (np.abs(rows[:, lag:] - rows[:, :-lag]).mean() for lag in (1, 8))
    return float(near / far) if far else 1.0


def _from_recording(path: Path, source: SweepSource) -> Sweeps:
    options = source.options
    recording = open_input(path) if path.is_dir() else open_recording(path, options, strict=False)
    _check_rate(recording.rate_hz, path)
    row = _emg_column(recording, source.channel)
    if options.unit is not None:
        scale = unit_option(options.unit)
    elif path.is_dir():
        scale = recording.columns[row].uv_per_count
    else:
        # Only electrodes are given their declared unit, so the muscle is opened as one.
        as_electrode = replace(options, labels=("-",) * row + ("Cz",))
        scale = open_recording(path, as_electrode, strict=False).columns[row].uv_per_count
    before, after = (round(abs(ms) / 1000 * recording.rate_hz) for ms in SWEEP_MS)
    pulses = _pulses(recording, source.events)
    _check_count(len(pulses), path)
    samples_uv = np.full((len(pulses), before + after), np.nan)
    for sweep, pulse in zip(samples_uv, pulses, strict=True):
        start, stop = pulse - before, pulse + after
        broken = any(start < gap < stop for gap in recording.gaps)
        if start >= 0 and stop <= recording.n_samples and not broken:
            sweep[:] = recording.read(start, stop)[row] * scale
    return Sweeps(recording.name, samples_uv, recording.rate_hz, before / recording.rate_hz)


def _emg_column(recording: Recording, channel: str | None) -> int:
    labels = [column.label or str(i) for i, column in enumerate(recording.columns, start=1)]
    if channel is None:
        rows = [i for i, label in enumerate(labels) if "emg" in label.lower() or len(labels) == 1]
    else:
        wanted = channel.strip().casefold()
        rows = [i for i, label in enumerate(labels) if wanted in (label.casefold(), str(i + 1))]
    if len(rows) != 1:
        problem = (
            _('"{name}" has no single EMG channel.', name=recording.name)
            if channel is None
            else _('"{name}" has no channel "{channel}".', name=recording.name, channel=channel)
        )
        raise InputError(
            problem,
            _(
                "Name the muscle with {channel}: {labels}.",
                labels=", ".join(labels),
                channel=Option("channel"),
            ),
        )
    return rows[0]


def _pulses(recording: Recording, events: tuple[str, ...]) -> list[int]:
    counts = Counter(event.name for event in recording.events)
    if not counts:
        raise InputError(
            _('"{name}" has no events.', name=recording.name),
            _("Export it with its stimulus markers, or as sweeps."),
        )
    events = whole_names(events, counts)
    unknown = [name for name in events if name not in counts]
    if unknown or (not events and len(counts) > 1):
        problem = (
            _('"{name}" has no event "{event}".', name=recording.name, event=unknown[0])
            if unknown
            else _('"{name}" has several kinds of event.', name=recording.name)
        )
        held = ", ".join(f"{name} ({count})" for name, count in counts.most_common(20))
        raise InputError(
            problem, _("Name the pulses with {event}: {held}.", held=held, event=Option("event"))
        )
    onsets_s = (event.onset_s for event in recording.events if event.name in (events or counts))
    return sorted({round(onset_s * recording.rate_hz) for onset_s in onsets_s})


def _check_rate(rate_hz: float, path: Path) -> None:
    low, high = _RATES_HZ
    if not low <= rate_hz <= high:
        raise InputError(
            _(
                '"{name}" would be sampled at {rate_hz:g} Hz, and MEPs need {low} to {high} Hz.',
                name=path.name,
                rate_hz=rate_hz,
                low=low,
                high=high,
            ),
            _("Give the true rate with {rate}, in Hz.", rate=Option("rate")),
        )


def _check_count(n_sweeps: int, path: Path) -> None:
    if n_sweeps > MAX_SWEEPS:
        raise InputError(
            _(
                '"{name}" has {n_sweeps:,} sweeps, over the limit of {max_sweeps:,}.',
                name=path.name,
                n_sweeps=n_sweeps,
                max_sweeps=MAX_SWEEPS,
            ),
            _(
                "Check {sweeps} or {event}, or split the file.",
                sweeps=Option("sweeps"),
                event=Option("event"),
            ),
        )


def _check_unit(sweeps: Sweeps) -> None:
    """Volts or millivolts read as microvolts would make every response absent."""
    whole = sweeps.samples_uv[np.isfinite(sweeps.samples_uv).all(axis=1)]
    whole = whole[np.ptp(whole, axis=1) > 0]
    if not len(whole):
        return
    spread = np.median(np.abs(whole - np.median(whole, axis=1, keepdims=True)))
    if spread < 0.2 and np.median(np.ptp(whole, axis=1)) < 25:
        raise InputError(
            _(
                'Taken as microvolts, "{name}" varies by about {spread:.2g} µV, far too little '
                "for EMG.",
                name=sweeps.name,
                spread=spread,
            ),
            GiveUnit(),
        )
