"""Resting-state measures of a recording, per condition and channel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import cleaning, epochs, filters
from bci_rt.analysis.eeg.bands import RESTING_BANDS, Band, fit_bands
from bci_rt.analysis.eeg.epochs import REJECT_RATIO, WHOLE, EventClasses
from bci_rt.analysis.eeg.log import Result
from bci_rt.analysis.eeg.signal import Preparation, Signal, Stretch
from bci_rt.analysis.features import nonlinear, spectral
from bci_rt.analysis.features.shape import shape_measures
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option

LOWEST_RATE_HZ = 32
COLUMNS = ["recording", "condition", "channel", "measure", "value", "epochs"]
#: The measures that have a unit.
UNITS = {
    **dict.fromkeys(("median_frequency", "iaf", "transition_frequency"), "Hz"),
    **dict.fromkeys(("spectral_edge_95", "spectral_mean"), "Hz"),
    **dict.fromkeys(("hjorth_activity", "variance", "variance_d1", "variance_d2"), "µV²"),
    **{f"rp_{band.name}": "0–1" for band in RESTING_BANDS},
    "spectral_variance": "Hz²",
    "auto_mutual_information": "1/s",
    "aperiodic_offset": "log₁₀ µV²/Hz",
}
#: Lasting events that are no condition to measure.
_NO_CONDITION = re.compile("^(break|paused|gap|wait|interval|instructions)$|^bad|artifact", re.I)
_LARGE_UV = 500


@dataclass(frozen=True)
class FeatureSettings:
    events: EventClasses = field(default_factory=dict)
    #: The bands whose relative power is given.
    bands: tuple[Band, ...] = RESTING_BANDS
    epoch_s: float = 5.0
    #: Where Lempel-Ziv complexity splits the signal into ones and zeros.
    binarise: Literal["median", "mean"] = "median"
    reject: float = REJECT_RATIO
    preparation: Preparation = field(default_factory=Preparation)


@dataclass(frozen=True)
class Features(Result):
    """One recording's result. Each value is the mean over the condition's epochs."""

    #: Each condition's spectrum in µV²/Hz, averaged over channels: recording, condition, hz, value.
    spectra: pd.DataFrame
    #: The epochs' length, which is less than was asked for if no stretch held that.
    epoch_s: float


def analyse_features(recording: Recording, settings: FeatureSettings | None = None) -> Features:
    """Clean the recording and measure it: per kind of lasting event, or else as a whole."""
    settings = settings or FeatureSettings()
    _check(recording, settings)
    signal = cleaning.clean(recording, settings.preparation, spectral.RANGE_HZ[0])
    bands = fit_bands(settings.bands, signal.rate_hz, signal.log.warnings)
    _filter(signal, settings)
    rows, spectra = [], []
    for condition, kept in _epochs(signal, recording, settings).items():
        channel_spectra = []
        for label, channel in zip(signal.labels, signal.data_uv, strict=True):
            cut = np.array([channel[start:stop] for start, stop in kept])
            frequencies, spectrum, means = _measure(cut, signal.rate_hz, bands, settings.binarise)
            channel_spectra.append(spectrum)
            rows += [(signal.name, condition, label, *item, len(kept)) for item in means.items()]
        mean = {"hz": frequencies.round(6), "value": np.mean(channel_spectra, axis=0)}
        spectra.append(pd.DataFrame({"recording": signal.name, "condition": condition, **mean}))
    table = pd.DataFrame(rows, columns=COLUMNS)
    epoch_s = (kept[0][1] - kept[0][0]) / signal.rate_hz
    return Features(
        table, signal.log, signal.labels, pd.concat(spectra, ignore_index=True), epoch_s
    )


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


def _filter(signal: Signal, settings: FeatureSettings) -> None:
    preparation = settings.preparation
    if preparation.filtered:
        filters.wide_pass(signal, preparation.mains_hz, spectral.RANGE_HZ)
    else:
        signal.log.steps.append(_("No filter."))
    _warn_if_large(signal, settings.epoch_s)
    cleaning.finish(signal, preparation)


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
        tiles = {name: epochs.tile(parts, wanted) for name, parts in conditions.items()}
        for name in [
            name for name, own in tiles.items() if not epochs.has_sound_epoch(signal, own)
        ]:
            facts = {"name": name, "epoch_s": settings.epoch_s, "epoch": Option("epoch")}
            signal.log.warnings.append(
                _(
                    '"{name}" is left out, because each of its {epoch_s:g} s epochs was distrusted '
                    "by the session or holds muscle. Try a shorter {epoch}, or keep those epochs "
                    "with {keep}.",
                    keep=Option("keep-artifacts"),
                    **facts,
                )
                if tiles[name]
                else _(
                    '"{name}" is left out, because it has no unbroken {epoch_s:g} s of usable '
                    "signal. Try a shorter {epoch}.",
                    **facts,
                )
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
    cut: FloatArray, rate_hz: float, bands: Sequence[Band], binarise: str
) -> tuple[FloatArray, FloatArray, dict[str, float]]:
    """One channel's frequencies, mean spectrum, and each measure's mean over its epochs."""
    frequencies, densities = spectral.spectrum(cut, rate_hz)
    # A measure that is undefined for an epoch is NaN there, and is left out of the mean.
    with np.errstate(divide="ignore", invalid="ignore"):
        measures = spectral.spectral_measures(frequencies, densities, bands)
        if (varying := cut[np.ptp(cut, axis=1) > 0]).size:
            measures |= nonlinear.nonlinear_measures(varying, rate_hz, binarise)
            measures |= shape_measures(varying)
        means = {name: _finite_mean(values) for name, values in measures.items()}
    density = densities.mean(axis=0)
    return frequencies, density, means | spectral.aperiodic_measures(frequencies, density, rate_hz)


def _finite_mean(values: FloatArray) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else np.nan
