"""Magnitude-squared coherence across trials, from multitaper spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import epochs
from bci_rt.analysis.eeg.bands import MOTOR_BANDS, Band, fit_bands
from bci_rt.analysis.eeg.cleaning import prepare
from bci_rt.analysis.eeg.epochs import REJECT_RATIO, WHOLE, EventClasses, Span
from bci_rt.analysis.eeg.log import Result
from bci_rt.analysis.eeg.sides import Side, lobe_pair
from bci_rt.analysis.eeg.signal import Preparation, Signal, Stretch
from bci_rt.analysis.erd import band_frequencies, in_band
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option

#: Five tapers, which smooth a 3 s window over 1 Hz on either side.
TIME_BANDWIDTH = 3
TAPERS = 5
WINDOW_S = (1.0, 4.0)
COLUMNS = ["recording", "band", "source", "target", "value", "condition", "site"]


@dataclass(frozen=True)
class CoherenceSettings:
    events: EventClasses = field(default_factory=dict)
    bands: tuple[Band, ...] = MOTOR_BANDS
    #: None is `WINDOW_S` after a trial's start, and consecutive epochs of that length through a
    #: long condition. Without events, the recording is cut into such epochs.
    window_s: Span | None = None
    #: The hemisphere with the lesion, opposite the paretic hand.
    affected: Side | None = None
    #: "hemisphere" keeps the six pairs among F, C, T and P on each side.
    pairs: Literal["all", "hemisphere"] = "all"
    reject: float = REJECT_RATIO
    preparation: Preparation = field(default_factory=Preparation)


def analyse_coherence(recording: Recording, settings: CoherenceSettings | None = None) -> Result:
    """Each pair's coherence in each band, after the "imagery" events or else throughout."""
    settings = settings or CoherenceSettings()
    cuts: list[str] = []
    bands = fit_bands(settings.bands, recording.rate_hz, cuts)
    frequencies_hz = band_frequencies(bands)
    signal = prepare(recording, settings.preparation, frequencies_hz[0], frequencies_hz[-1])
    signal.log.warnings += cuts
    pairs = _pairs(signal, settings)
    rows = []
    for condition, stretches in _epochs(signal, recording, settings).items():
        kept = epochs.reject(signal, condition, stretches, settings.reject)
        spectrum = coherence_spectrum(signal, kept, frequencies_hz)
        for band in bands:
            matrix = spectrum[in_band(frequencies_hz, band)].mean(axis=0)
            rows += [
                {
                    "source": signal.labels[i],
                    "target": signal.labels[j],
                    "value": matrix[i, j],
                    "condition": condition,
                    "site": site,
                    **band.columns,
                    "epochs": len(kept),
                }
                for (i, j), site in pairs.items()
            ]
    table = pd.DataFrame(rows).assign(recording=recording.name)
    return Result(table[[*COLUMNS, "low_hz", "high_hz", "epochs"]], signal.log, signal.labels)


def coherence_spectrum(
    signal: Signal, stretches: Sequence[Stretch], frequencies_hz: FloatArray
) -> FloatArray:
    """Magnitude-squared coherence, |S_xy|² / (S_xx S_yy), with S summed over epochs and tapers.

    Parameters
    ----------
    stretches
        The epochs, all of one length.
    frequencies_hz : (n_frequencies,)

    Returns
    -------
    (n_frequencies, n_channels, n_channels), from 0 to 1; NaN for a channel with no power.
    """
    from scipy.signal.windows import dpss

    length = stretches[0][1] - stretches[0][0]
    if length <= 2 * TIME_BANDWIDTH:
        raise InputError(
            _("A window of {length} samples is too short.", length=length),
            _("Widen {window}.", window=Option("window")),
        )
    tapers = dpss(length, TIME_BANDWIDTH, TAPERS)
    angle = 2 * np.pi * np.outer(np.arange(length), frequencies_hz) / signal.rate_hz
    cosine, sine = np.cos(angle), np.sin(angle)
    cross = np.zeros((frequencies_hz.size, len(signal.labels), len(signal.labels)), dtype=complex)
    for start, stop in stretches:
        epoch = signal.data_uv[:, start:stop]
        tapered = (epoch - epoch.mean(axis=1, keepdims=True)) * tapers[:, None]
        spectra = (tapered @ cosine - 1j * (tapered @ sine)).T
        cross += spectra @ spectra.conj().swapaxes(1, 2)
    power = np.einsum("fii->fi", cross).real
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(np.abs(cross) ** 2 / (power[:, :, None] * power[:, None, :]), 1)


def _pairs(signal: Signal, settings: CoherenceSettings) -> dict[tuple[int, int], str]:
    signal.need_pairs()
    pairs = {
        (i, j): lobe_pair(first, second, settings.affected)
        for (i, first), (j, second) in combinations(enumerate(signal.labels), 2)
    }
    if settings.pairs == "all":
        return pairs
    if not any(pairs.values()):
        raise InputError(
            _(
                '"{name}" has no two of F3, C3, T7 and P3, nor of F4, C4, T8 and P4.',
                name=signal.name,
            ),
            _(
                "Name its columns in order with {labels}, or use {pairs} all",
                pairs=Option("pairs"),
                labels=Option("labels"),
            ),
        )
    return {pair: site for pair, site in pairs.items() if site}


def _epochs(
    signal: Signal, recording: Recording, settings: CoherenceSettings
) -> dict[str, list[Stretch]]:
    start_s, end_s = window_s = settings.window_s or WINDOW_S
    length_s = end_s - start_s
    chosen = epochs.choose_events(recording, settings.events, ["imagery"], signal.log)
    if not chosen:
        length = epochs.fitting_length(signal, WHOLE, signal.runs, length_s)
        return {WHOLE: epochs.tile(signal.runs, length)}
    long = {
        name: own for name, own in chosen.items() if epochs.last_at_least(own, end_s + length_s)
    }
    found = epochs.lasting_epochs(signal, recording, {} if settings.window_s else long, length_s)
    for name, events in chosen.items():
        if name not in found:
            if name in long:
                epochs.warn_if_partial(name, events, window_s, signal.log)
            epochs.warn_if_past_end(events, window_s, signal.log)
            found[name] = epochs.locked_epochs(signal, name, events, window_s)
    return {name: found[name] for name in chosen}
