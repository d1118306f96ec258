"""Resting-state measures of a recording, per condition and channel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import cleaning, epochs
from bci_rt.analysis.eeg.bands import RESTING_BANDS, Band, fit_bands
from bci_rt.analysis.eeg.epochs import REJECT_RATIO, WHOLE, EventClasses
from bci_rt.analysis.eeg.signal import Log, Preparation, Signal, Stretch, load_signal
from bci_rt.analysis.features import ica, nonlinear, spectral
from bci_rt.analysis.features.review import Removal
from bci_rt.analysis.features.shape import shape_measures
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option
from bci_rt.core.terms import term

WIDE_HZ = (0.4, 98.0)
#: The study's order 2000 at 500 Hz, kept as a length so that the response is the same at any rate.
FILTER_S = 4.0
LOWEST_RATE_HZ = 32
COLUMNS = ["recording", "condition", "channel", "measure", "value", "epochs"]
#: Lasting events that are no condition to measure.
_NO_CONDITION = re.compile("^(break|paused|gap|wait|interval|instructions)$|^bad|artifact", re.I)
_LARGE_UV = 500


@dataclass(frozen=True)
class FeatureSettings:
    events: EventClasses = field(default_factory=dict)
    #: The bands whose relative power is given.
    bands: tuple[Band, ...] = RESTING_BANDS
    epoch_s: float = 5.0
    ica: bool = True
    removal: Removal = field(default_factory=Removal)
    reject: float = REJECT_RATIO
    preparation: Preparation = field(default_factory=Preparation)


@dataclass(frozen=True)
class Features:
    """One recording's result. Each value is the mean over the condition's epochs."""

    table: pd.DataFrame
    log: Log
    labels: list[str]
    #: Condition -> frequencies, and each channel's mean normalised spectrum.
    spectra: dict[str, tuple[FloatArray, FloatArray]]
    components: ica.Components | None
    removed: list[int]


def analyse_features(recording: Recording, settings: FeatureSettings | None = None) -> Features:
    """Clean the recording and measure it: per kind of lasting event, or else as a whole."""
    settings = settings or FeatureSettings()
    _check(recording, settings)
    signal = load_signal(recording, settings.preparation)
    bands = fit_bands(settings.bands, signal.rate_hz, signal.log.warnings)
    components, removed = _clean(signal, recording, settings)
    rows, spectra = [], {}
    for condition, kept in _epochs(signal, recording, settings).items():
        channel_spectra = []
        for label, channel in zip(signal.labels, signal.data_uv, strict=True):
            cut = np.array([channel[start:stop] for start, stop in kept])
            frequencies, spectrum, means = _measure(cut, signal.rate_hz, bands)
            channel_spectra.append(spectrum)
            rows += [(signal.name, condition, label, *mean, len(kept)) for mean in means.items()]
        spectra[condition] = (frequencies, np.array(channel_spectra))
    table = pd.DataFrame(rows, columns=COLUMNS)
    return Features(table, signal.log, signal.labels, spectra, components, removed)


def _check(recording: Recording, settings: FeatureSettings) -> None:
    if recording.rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            _(
                '"{name}" has a rate of {rate_hz:g} Hz; these measures need {lowest_rate_hz} Hz '
                "or more.",
                name=recording.name,
                rate_hz=recording.rate_hz,
                lowest_rate_hz=LOWEST_RATE_HZ,
            ),
            _("Check {rate}.", rate=Option("rate")),
        )
    low_hz, high_hz = spectral.RANGE_HZ
    for band in settings.bands:
        if band.low_hz < low_hz or band.high_hz > high_hz:
            raise InputError(
                _(
                    "The band {band} is not within the {low_hz:g}–{high_hz:g} Hz that power is "
                    "relative to.",
                    band=band,
                    low_hz=low_hz,
                    high_hz=high_hz,
                ),
                _("Correct {band}.", band=Option("band")),
            )


def _clean(
    signal: Signal, recording: Recording, settings: FeatureSettings
) -> tuple[ica.Components | None, list[int]]:
    preparation = settings.preparation
    if preparation.filtered:
        cleaning.band_pass(signal, *WIDE_HZ, FILTER_S)
        cleaning.notch_mains(signal, preparation.mains_hz, WIDE_HZ[1])
    else:
        signal.log.steps.append(_("No filter."))
    cleaning.set_reference(signal, preparation)
    components = ica.find_components(signal, recording) if settings.ica else None
    removed = settings.removal.choose(signal.name, components)
    if components:
        ica.remove_components(signal, components, removed)
        _log_removal(signal.log, components, removed, settings.removal == Removal())
    if preparation.filtered:
        cleaning.band_pass(signal, *spectral.RANGE_HZ, FILTER_S)
    _warn_if_large(signal, settings.epoch_s)
    cleaning.project_if_asked(signal, preparation)
    return components, removed


def _log_removal(log: Log, components: ica.Components, removed: list[int], unasked: bool) -> None:
    gone = joined((_("component {number}", number=number) for number in removed), ", ")
    log.steps.append(_("Removed: {gone}.", gone=gone or _("no component")))
    if components.suggestions and unasked:
        named = joined(
            (
                _("component {n} ({kind})", n=n, kind=term(found[0]))
                for n, found in components.suggestions.items()
            ),
            ", ",
        )
        log.warnings.append(
            _(
                "ICA suggests removing {named}; nothing was removed. Review the components in the "
                "report, then use {ica_remove}.",
                named=named,
                ica_remove=Option("ica-remove"),
            )
        )


def _warn_if_large(signal: Signal, epoch_s: float) -> None:
    """Rejection is relative, so it can't see a channel that is bad throughout."""
    tiles = epochs.tile(signal.runs, signal.samples(epoch_s)) or signal.runs
    swings = np.median([np.ptp(signal.data_uv[:, a:b], axis=1) for a, b in tiles], axis=0)
    if large := ", ".join(np.array(signal.labels)[swings > _LARGE_UV]):
        signal.log.warnings.append(
            _(
                "{large}: most epochs swing over {large_uv} µV, which is not EEG. Check {unit}, "
                "or use {exclude}.",
                large=large,
                large_uv=_LARGE_UV,
                unit=Option("unit"),
                exclude=Option("exclude"),
            )
        )


def _epochs(
    signal: Signal, recording: Recording, settings: FeatureSettings
) -> dict[str, list[Stretch]]:
    lasting = dict.fromkeys(
        event.name
        for event in recording.events
        if signal.samples(event.duration_s) >= signal.samples(settings.epoch_s)
        and not _NO_CONDITION.search(event.name)
    )
    chosen = epochs.choose_events(recording, settings.events, list(lasting), signal.log)
    conditions = {
        name: epochs.periods(signal, recording, e, settings.epoch_s) for name, e in chosen.items()
    }
    wanted = signal.samples(settings.epoch_s)
    if not settings.events:
        for name in [n for n, parts in conditions.items() if not epochs.tile(parts, wanted)]:
            signal.log.warnings.append(
                _('"{name}" has no usable epoch and is left out.', name=name)
            )
            del conditions[name]
    conditions = conditions or {WHOLE: signal.runs}
    # Most measures depend on the epoch's length, so all conditions share one.
    length = min(
        epochs.fitting_length(signal, *item, settings.epoch_s) for item in conditions.items()
    )
    if (k_max := nonlinear.higuchi_k_max(length)) < nonlinear.HIGUCHI_K_MAX:
        signal.log.warnings.append(
            _(
                "Epochs of {length} samples cut Higuchi's k_max to {k_max}.",
                length=length,
                k_max=k_max,
            )
        )
    return {
        name: epochs.reject(signal, name, epochs.tile(parts, length), settings.reject)
        for name, parts in conditions.items()
    }


def _measure(
    cut: FloatArray, rate_hz: float, bands: Sequence[Band]
) -> tuple[FloatArray, FloatArray, dict[str, float]]:
    """One channel's frequencies, mean spectrum, and each measure's mean over its epochs."""
    # A measure that is undefined for an epoch is NaN there, and is left out of the mean.
    with np.errstate(divide="ignore", invalid="ignore"):
        frequencies, p = spectral.normalised_spectrum(cut, rate_hz)
        measures = spectral.spectral_measures(frequencies, p, bands)
        if (varying := cut[np.ptp(cut, axis=1) > 0]).size:
            measures |= nonlinear.nonlinear_measures(varying, rate_hz) | shape_measures(varying)
        means = {name: _finite_mean(values) for name, values in measures.items()}
    return frequencies, p.mean(axis=0), means


def _finite_mean(values: FloatArray) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else np.nan
