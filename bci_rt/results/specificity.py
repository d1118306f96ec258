"""Whether it was the trained band that changed from rest to training, or the whole spectrum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from bci_rt.core.arrays import FloatArray
from bci_rt.core.limits import MAX_UV
from bci_rt.core.recording import Event, Recording
from bci_rt.dsp.background import fit_background
from bci_rt.engine.signal.tuning import as_trained
from bci_rt.protocol.named_signal import Signal
from bci_rt.results.session_measures import judged_ticks
from bci_rt.storage.session import Session

Band = tuple[float, float]
#: "lopsided": one flank moved about as much as the band. "unjudged": it is no band power.
Verdict = Literal["specific", "broadband", "lopsided", "unchanged", "unjudged"]
WINDOW_S = 2.0
_LEAST_WINDOWS, _MOST_WINDOWS = 4, 150
_LOWEST_HZ, _HIGHEST_HZ, _GUARD_HZ = 1.0, 40.0, 1.0
#: A smaller change, in natural logs, is none. What explains this share of a change is its cause.
_LEAST_CHANGE, _EXPLAINS = math.log(1.15), 0.5
_LOPSIDED, _LEAST_ERRORS = 2 / 3, 2.0
#: Overlapping windows and medians make a variance about this many times that of a plain mean.
_INFLATION = 2.5
_TINY = 1e-12
_BAND_POWERS = ("power", "relative", "ratio", "above-background", "asymmetry")


@dataclass(frozen=True)
class Specificity:
    """Changes are the natural log of training over rest. Spectra are in µV²/Hz."""

    signal: Signal
    hz: FloatArray
    #: By phase, at the signal's ``channels`` after the spatial filter.
    spectra: dict[str, FloatArray]
    #: The change of the spectrum; for an asymmetry, less that of its other side.
    change: FloatArray
    #: The "trained" band, and those "below" and "above" it where there is room.
    bands: dict[str, Band]
    #: For each of `bands`, and for the "background" under the trained one.
    changes: dict[str, float]
    #: The standard error of the trained band's change.
    error: float
    #: The 1/f part's offset and exponent, at rest and in training.
    backgrounds: tuple[tuple[float, float], tuple[float, float]]
    #: For each of `bands`, the change at each of `labels` against the cap's mean.
    maps: dict[str, FloatArray]
    labels: list[str]
    #: Whether blinks were corrected live, and are therefore in these spectra.
    with_blinks: bool
    #: False if training had too little trusted signal, so that all of it was taken.
    trusted: bool

    @property
    def verdict(self) -> Verdict:
        if self.signal.measure not in _BAND_POWERS:
            return "unjudged"
        own = self.changes["trained"]
        if abs(own) < max(_LEAST_CHANGE, _LEAST_ERRORS * self.error):
            return "unchanged"
        flanks = [self.changes[name] / own for name in self.bands if name != "trained"]
        if max(sum(flanks) / max(len(flanks), 1), self.changes["background"] / own) >= _EXPLAINS:
            return "broadband"
        return "lopsided" if max(flanks, default=0) >= _LOPSIDED else "specific"


def specificity(session: Session, events: Sequence[Event]) -> Specificity | None:
    """None with too little signal. It reads at most 15 minutes of the recording."""
    meta, ticks, recording = session.meta, session.ticks(), session.recording()
    # A killed session's table may go on past its samples.
    ticks = ticks[ticks.time <= recording.duration_s]
    signal = next(iter(as_trained(meta.signals, events).values()))
    with_blinks = meta.protocol.gate.blinks == "correct" and any(
        e.name == "baseline_level" for e in events
    )
    if not with_blinks:
        ticks = judged_ticks(ticks, events)
    sites = [meta.plan.sites[label] for label in signal.electrodes]
    left_out = {label.casefold() for label in meta.protocol.exclude}
    columns = recording.columns
    cap = [
        i for i, c in enumerate(columns) if c.kind == "eeg" and c.label.casefold() not in left_out
    ]
    mix = np.array([[dict(site).get(i, 0.0) for i in cap] for site in sites])
    medians, windows = {}, {}
    trusted = (
        len(_window_ends(ticks, "feedback", meta.protocol.tick, meta.rate_hz)) >= _LEAST_WINDOWS
    )
    if not trusted:
        ticks = ticks.assign(status=ticks.status.replace(["artifact", "electrode"], "ok"))
    for phase in ("baseline", "feedback", "transfer"):
        ends = _window_ends(ticks, phase, meta.protocol.tick, meta.rate_hz)
        if len(ends) >= _LEAST_WINDOWS:
            hz, spectra = _spectra(recording, ends, cap, mix)
            # The median of a periodogram is ln 2 times its mean.
            medians[phase] = np.median(spectra, axis=0) / math.log(2)
            windows[phase] = spectra[:, : len(sites)].copy()
    if not {"baseline", "feedback"} <= set(medians):
        return None

    n, n_sites = len(signal.channels), len(sites)
    sides = [slice(n), slice(n, n_sites)][: 1 + (signal.measure == "asymmetry")]
    rest, training = (
        [medians[p][side].mean(axis=0) for side in sides] for p in ("baseline", "feedback")
    )

    def change(before: Sequence[FloatArray], after: Sequence[FloatArray], band: Band) -> float:
        each = [float(_change(hz, a, b, band)) for a, b in zip(before, after, strict=True)]
        return each[0] - sum(each[1:])

    band = signal.band or (_LOWEST_HZ, float(hz[-1]))
    if signal.measure == "ratio" and signal.over_band:
        band = max(band, signal.over_band, key=lambda b: abs(change(rest, training, b)))
    bands = {"trained": band, **_flanks(band, float(hz[-1]))}
    fits = [
        [fit_background(hz, side, signal.band and band) for side in p] for p in (rest, training)
    ]
    lines = [[10**offset * hz**-exponent for offset, exponent in each] for each in fits]
    changes = {name: change(rest, training, each) for name, each in bands.items()}
    scalp = [medians[phase][n_sites:] for phase in ("baseline", "feedback")]
    by_hz = np.log(np.array(training) / rest)
    return Specificity(
        signal,
        hz,
        {phase: median[:n].mean(axis=0) for phase, median in medians.items()},
        by_hz[0] - by_hz[1:].sum(axis=0),
        bands,
        changes | {"background": change(lines[0], lines[1], band)},
        math.sqrt(sum(_variance(hz, windows[p], sides, band) for p in ("baseline", "feedback"))),
        (fits[0][0], fits[1][0]),
        {name: _change(hz, scalp[0], scalp[1], each) for name, each in bands.items()},
        [columns[i].label or f"#{i + 1}" for i in cap],
        with_blinks,
        trusted,
    )


def _window_ends(ticks: pd.DataFrame, phase: str, tick_s: float, rate_hz: float) -> list[int]:
    """The last sample of some windows that lie wholly in trusted ticks of ``phase``."""
    trusted = ((ticks.phase == phase) & (ticks.status == "ok")).astype(float)
    # A trusted tick vouches for the second before it, which must be of this phase too.
    whole = trusted.rolling(math.ceil(WINDOW_S / 2 / tick_s) + 1).min() == 1
    whole &= (ticks.phase == phase).astype(float).rolling(math.ceil(WINDOW_S / tick_s)).min() == 1
    times = ticks.time[whole & (ticks.time >= WINDOW_S)]
    ends = times.groupby(times // (WINDOW_S / 2)).first().to_numpy()
    chosen = np.unique(np.linspace(0, len(ends) - 1, min(len(ends), _MOST_WINDOWS)).round())
    return [round(end * rate_hz) for end in ends[chosen.astype(int)]]


def _spectra(
    recording: Recording, ends: Sequence[int], cap: list[int], mix: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The rows of ``mix``, and then each channel less the cap's mean, in each window."""
    n = int(WINDOW_S * recording.rate_hz)
    hz = np.fft.rfftfreq(n, 1 / recording.rate_hz)
    shown = (hz > _LOWEST_HZ - 0.1) & (hz < min(_HIGHEST_HZ + 0.1, 0.45 * recording.rate_hz))
    taper, line = np.hanning(n + 1)[:-1], np.linalg.qr(np.vander(np.arange(n), 2))[0]
    scale = np.array([[recording.columns[i].uv_per_count] for i in cap])
    spectra = []
    for end in ends:
        window = recording.read(end - n, end)[cap].astype(float)
        # A channel that no signal uses may be anything, and is not let into the cap's mean.
        window = np.where((np.abs(window) < MAX_UV / scale).all(axis=1, keepdims=True), window, 0)
        window *= scale
        terms = np.fft.rfft((window - window @ line @ line.T) * taper)[:, shown]
        power = np.sum(np.abs(terms) ** 2, axis=1)
        sound = (power > _TINY) & (power <= 100 * np.median(power))
        against = terms - terms[sound].mean(axis=0) if sound.sum() > 2 else terms
        spectra.append(np.abs(np.vstack([mix @ terms, against])) ** 2)
    factor = 2 / (recording.rate_hz * np.sum(taper**2))
    return hz[shown].astype(float), np.array(spectra) * factor + _TINY


def _change(hz: FloatArray, before: FloatArray, after: FloatArray, band: Band) -> FloatArray:
    inside = (hz > band[0] - 0.26) & (hz < band[1] + 0.26)
    return np.log((after[..., inside].sum(-1) + _TINY) / (before[..., inside].sum(-1) + _TINY))


def _variance(hz: FloatArray, windows: FloatArray, sides: Sequence[slice], band: Band) -> float:
    """That of one phase's log power in ``band``: at the first side, less that at any second."""
    logs = [_change(hz, np.ones(len(hz)), windows[:, side].mean(axis=1), band) for side in sides]
    each = logs[0] - sum(logs[1:])
    # From the quartiles, so that a few artifacts do not hide a change.
    spread = np.subtract(*np.quantile(each, [0.75, 0.25])) / 1.349
    return float(_INFLATION * spread**2 / len(each))


def _flanks(band: Band, top_hz: float) -> dict[str, Band]:
    width = max(band[1] - band[0], 3)
    below = max(band[0] - _GUARD_HZ - width, _LOWEST_HZ), band[0] - _GUARD_HZ
    above = band[1] + _GUARD_HZ, min(band[1] + _GUARD_HZ + width, top_hz)
    flanks = {"below": below, "above": above}
    return {name: (round(a, 1), round(b, 1)) for name, (a, b) in flanks.items() if b - a >= 1}
