"""Event-related desynchronisation and synchronisation (ERD/ERS), by Morlet wavelets."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import epochs
from bci_rt.analysis.eeg.bands import MOTOR_BANDS, Band, fit_bands
from bci_rt.analysis.eeg.cleaning import prepare
from bci_rt.analysis.eeg.epochs import EventClasses, Span
from bci_rt.analysis.eeg.log import Log, Result
from bci_rt.analysis.eeg.sides import (
    Side,
    hemisphere,
    laterality,
    named_hand,
    opposite,
    relative_site,
)
from bci_rt.analysis.eeg.signal import Preparation, Signal
from bci_rt.core.arrays import AnyArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, plural
from bci_rt.core.recording import Event, Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term

CYCLES = 6
STEP_HZ = 0.5
STEP_S = 0.05
#: The study dropped 6 of 60 trials in therapy and 24 of 80 in calibration.
DROP_SHARE = 0.1
CALIBRATION_DROP_SHARE = 0.3
COLUMNS = ["recording", "channel", "band", "value", "condition", "hemisphere", "site"]


@dataclass(frozen=True)
class ErdSettings:
    """The defaults are the orthosis study's trial, counted from the start of imagery."""

    events: EventClasses = field(default_factory=dict)
    bands: tuple[Band, ...] = MOTOR_BANDS
    baseline_s: Span = (-3.0, 0.0)
    window_s: Span = (1.0, 4.0)
    #: The hemisphere with the lesion, opposite the paretic hand.
    affected: Side | None = None
    #: The hand that is imagined, where a condition's name does not say. None is the paretic one.
    hand: Side | None = None
    #: The share of trials, farthest from the median, to leave out; None is `DROP_SHARE`.
    drop: float | None = None
    average: Literal["ratio-of-means", "mean-of-ratios"] = "ratio-of-means"
    preparation: Preparation = field(default_factory=Preparation)


@dataclass(frozen=True)
class Erd(Result):
    """One recording's result. Values are fractions: -0.4 is 40% less power than at rest."""

    frequencies_hz: FloatArray
    times_s: FloatArray
    #: Condition -> (n_channels, n_frequencies, n_times).
    maps: dict[str, FloatArray]


def before_the_cue(settings: ErdSettings, recording: Recording) -> ErdSettings:
    """Move the default rest back past a hand trial's cue, during which imagery already begins."""
    cues = [e.duration_s for e in recording.events if e.name == "cue" and "trial" in e.fields]
    if not cues or settings.baseline_s != ErdSettings.baseline_s:
        return settings
    (start_s, end_s), cue_s = settings.baseline_s, round(max(cues), 2)
    return replace(settings, baseline_s=(start_s - cue_s, end_s - cue_s))


def analyse_erd(recording: Recording, settings: ErdSettings | None = None) -> Erd:
    """(P - P_rest) / P_rest for each channel and band, after the "imagery" events by default."""
    settings = settings or ErdSettings()
    cuts: list[str] = []
    bands = fit_bands(settings.bands, recording.rate_hz, cuts)
    frequencies_hz = band_frequencies(bands)
    signal = prepare(recording, settings.preparation, frequencies_hz[0], frequencies_hz[-1])
    signal.log.warnings += cuts
    conditions = epochs.choose_events(recording, settings.events, ["imagery"], signal.log)
    if not conditions:
        raise InputError(
            _(
                'ERD needs trials, but "{name}" has no event named "imagery"; {recording}.',
                name=recording.name,
                recording=epochs.event_list(recording),
            ),
            _(
                "Name the events that start imagery: {event} imagery=NAME[,NAME]",
                event=Option("event"),
            ),
        )
    times_s = _times(settings, recording)
    maps, rows = {}, []
    for condition, events in conditions.items():
        earlier = len(signal.log.steps)
        sound = _trial_power(signal, condition, events, settings, frequencies_hz, times_s)
        causes = signal.log.steps[earlier:]
        power = _drop_outliers(sound, settings, times_s)
        _tell_kept(condition, len(events), len(sound), len(power), causes, signal.log)
        maps[condition] = _change(power, within(times_s, settings.baseline_s), settings.average)
        during = maps[condition][:, :, within(times_s, settings.window_s)].mean(axis=2)
        hand = named_hand(condition) or settings.hand or opposite(settings.affected)
        rows += [
            {
                "channel": label,
                "value": spectrum[in_band(frequencies_hz, band)].mean(),
                "condition": condition,
                "hemisphere": hemisphere(label, settings.affected),
                "site": relative_site(label, settings.affected),
                **band.columns,
                "trials": len(power),
                "laterality": laterality(label, hand),
            }
            for label, spectrum in zip(signal.labels, during, strict=True)
            for band in bands
        ]
    table = pd.DataFrame(rows).assign(recording=recording.name)
    table = table[[*COLUMNS, "low_hz", "high_hz", "trials", "laterality"]]
    return Erd(table, signal.log, signal.labels, frequencies_hz, times_s, maps)


def band_frequencies(bands: Sequence[Band]) -> FloatArray:
    """Every 0.5 Hz from the lowest band's start to the highest's end, and each band's edges."""
    edges = [max(edge, STEP_HZ) for band in bands for edge in (band.low_hz, band.high_hz)]
    steps = np.arange(np.ceil(min(edges) / STEP_HZ), max(edges) // STEP_HZ + 1) * STEP_HZ
    if max(edges) <= STEP_HZ:
        raise InputError(
            _("The bands end at or below {step_hz} Hz.", step_hz=STEP_HZ),
            _("Check {band} and {rate}.", band=Option("band"), rate=Option("rate")),
        )
    return np.unique([*steps, *edges])


def in_band(frequencies_hz: FloatArray, band: Band) -> AnyArray:
    """Which of ``frequencies_hz``, (n_frequencies,), lie in ``band``, edges included."""
    return (frequencies_hz >= band.low_hz) & (frequencies_hz <= max(band.high_hz, STEP_HZ))


def wavelet_power(
    data_uv: FloatArray, rate_hz: float, centres: IntArray, frequencies_hz: FloatArray
) -> AnyArray:
    """Morlet power at some samples of one unbroken stretch.

    Only those samples are computed, since 0.05 s is no whole number of samples at most rates.

    Parameters
    ----------
    data_uv : (n_channels, n_samples)
    centres : (n_centres,)
        Indices of samples.
    frequencies_hz : (n_frequencies,)
        In rising order.

    Returns
    -------
    (n_channels, n_frequencies, n_centres), in proportion to µV² at each frequency.
    """
    from mne.time_frequency import morlet

    wavelets = morlet(rate_hz, frequencies_hz, n_cycles=CYCLES, zero_mean=True)
    half = wavelets[0].size // 2
    bank = np.array([np.pad(wavelet, half - wavelet.size // 2) for wavelet in wavelets])
    parts = np.vstack([bank.real, bank.imag]).astype(np.float32)
    last = data_uv.shape[1] - 1
    # Past the run's ends, the wavelets read its mirror image.
    samples = last - np.abs((np.arange(-half, half + 1)[:, None] + centres) % (2 * last) - last)
    squares = np.array([parts @ channel[samples].astype(np.float32) for channel in data_uv]) ** 2
    return squares[:, : len(bank)] + squares[:, len(bank) :]


def _times(settings: ErdSettings, recording: Recording) -> FloatArray:
    edges = (*settings.baseline_s, *settings.window_s)
    if max(edges) - min(edges) > recording.duration_s:
        raise InputError(
            _(
                'The baseline and window span {edges:g} s, but "{name}" lasts {duration_s:.4g} s.',
                edges=max(edges) - min(edges),
                name=recording.name,
                duration_s=recording.duration_s,
            ),
            _(
                "Give {baseline} and {window} in seconds.",
                baseline=Option("baseline"),
                window=Option("window"),
            ),
        )
    steps = np.arange(np.ceil(min(edges) / STEP_S), max(edges) // STEP_S + 1) * STEP_S
    return np.unique(np.round([*steps, *edges], 6))


def within(times_s: FloatArray, span_s: Span) -> AnyArray:
    """Which times lie in a span, its ends included."""
    return (times_s >= span_s[0] - 1e-6) & (times_s <= span_s[1] + 1e-6)


def _trial_power(
    signal: Signal,
    condition: str,
    events: Sequence[Event],
    settings: ErdSettings,
    frequencies_hz: FloatArray,
    times_s: FloatArray,
) -> AnyArray:
    epochs.warn_if_past_end(events, settings.window_s, signal.log)
    trials = epochs.locked_epochs(signal, condition, events, (times_s[0], times_s[-1]))
    trials = epochs.sound_epochs(signal, condition, trials, trials=True)
    offsets = np.round(times_s * signal.rate_hz).astype(np.int64)
    shape = (len(trials), len(signal.labels), frequencies_hz.size, times_s.size)
    power = np.empty(shape, dtype=np.float32)
    for trial, epoch in enumerate(trials):
        start, stop = signal.run_around(*epoch) or epoch
        centres = epoch[0] - start + offsets - offsets[0]
        run_uv = signal.data_uv[:, start:stop]
        power[trial] = wavelet_power(run_uv, signal.rate_hz, centres, frequencies_hz)
    return power


def _drop_outliers(power: AnyArray, settings: ErdSettings, times_s: FloatArray) -> AnyArray:
    share = DROP_SHARE if settings.drop is None else settings.drop
    spans = (settings.baseline_s, settings.window_s)
    means = np.stack([power[..., within(times_s, span)].mean(axis=3) for span in spans], axis=1)
    profile = np.log(means + np.finfo(np.float32).tiny).reshape(len(power), -1)
    distance = np.linalg.norm(profile - np.median(profile, axis=0), axis=1)
    kept = np.argsort(distance, kind="stable")[: len(power) - int(share * len(power) + 1e-9)]
    return power[np.sort(kept)]


def _tell_kept(
    condition: str, count: int, sound: int, kept: int, causes: Sequence[str], log: Log
) -> None:
    """``causes`` are the steps that left trials out. The terminal shows only warnings."""
    facts = {"condition": term(condition), "size": kept, "count": count}
    dropped = (
        plural(
            sound - kept,
            "The most unusual trial is dropped.",
            "The {count} most unusual trials are dropped.",
        )
        if kept < sound
        else ""
    )
    told = _('"{condition}": the ERD is taken from {size} of {count} trials.', **facts)
    log.steps.append(joined([told, dropped], " "))
    if kept < 10:
        few = _('"{condition}" has only {size} of {count} trials, so its ERD is noisy.', **facts)
        if kept == count:
            few = _('"{condition}" has only {size} trials, so its ERD is noisy.', **facts)
        log.warnings.append(joined([few, *causes, dropped], " "))


def _change(power: AnyArray, at_rest: AnyArray, average: str) -> FloatArray:
    if average == "ratio-of-means":
        power = power.mean(axis=0, keepdims=True, dtype=np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = power / power[..., at_rest].mean(axis=3, keepdims=True)
    return ratio.mean(axis=0, dtype=np.float64) - 1
