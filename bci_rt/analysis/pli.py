"""The phase lag index (PLI), taken over time, and its change from baseline to response."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg import cleaning, epochs, filters
from bci_rt.analysis.eeg.bands import NAMED_BANDS, Band, fit_bands
from bci_rt.analysis.eeg.epochs import REJECT_RATIO, WHOLE, EventClasses, Span
from bci_rt.analysis.eeg.log import Result
from bci_rt.analysis.eeg.signal import Preparation, Signal, Stretch
from bci_rt.analysis.graph import weighted_measures
from bci_rt.core.arrays import AnyArray, FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording
from bci_rt.core.remedies import Option

PLI_BANDS = tuple(NAMED_BANDS[name] for name in ("theta", "alpha", "beta1"))
COLUMNS = ["recording", "band", "source", "target", "value", "baseline", "change", "condition"]
#: The span that is searched for artifacts, if the baseline and window lie inside it.
EPOCH_S = (-0.5, 1.0)
BASELINE_S, WINDOW_S = (-0.3, 0.0), (0.15, 0.45)
LASTING_EPOCH_S = 5.0
#: An event this long is a condition, and no stimulus.
_LASTING_S = 2.0
#: A phase difference under this, in radians, is rounding error and counts as no lag.
_NO_LAG = 1e-5
_BLOCK = 4096

#: The stretches over which one absolute value is taken.
Window = Sequence[Stretch]


@dataclass(frozen=True)
class PliSettings:
    events: EventClasses = field(default_factory=dict)
    bands: tuple[Band, ...] = PLI_BANDS
    #: With neither given, `BASELINE_S` and `WINDOW_S` serve brief events, and a lasting condition
    #: is cut into epochs.
    baseline_s: Span | None = None
    window_s: Span | None = None
    #: The length of those epochs. Without events, None is one PLI over all the time.
    epoch_s: float | None = None
    reject: float = REJECT_RATIO
    preparation: Preparation = field(default_factory=Preparation)


def analyse_pli(recording: Recording, settings: PliSettings | None = None) -> Result:
    """Each pair's PLI in each band, around the "hit" events or else throughout."""
    settings = settings or PliSettings()
    cuts: list[str] = []
    bands = fit_bands(settings.bands, recording.rate_hz, cuts)
    low_hz = min(1, *(band.low_hz for band in bands))
    high_hz = max(40, *(band.high_hz for band in bands))
    signal = cleaning.prepare(recording, settings.preparation, low_hz, high_hz)
    signal.log.warnings += cuts
    signal.need_pairs()
    conditions = _windows(signal, recording, settings)
    sources, targets = np.array(signal.labels)[np.array(np.triu_indices(len(signal.labels), 1))]
    tables = []
    for band in bands:
        phasors = _phasors(signal, band)
        for condition, (responses, baselines) in conditions.items():
            value = _mean_pli(phasors, responses)
            baseline = _mean_pli(phasors, baselines) if baselines else np.nan
            columns = {"source": sources, "target": targets, "value": value, "baseline": baseline}
            rest = {"change": value - baseline, "condition": condition, "epochs": len(responses)}
            tables.append(pd.DataFrame({**columns, **rest, **band.columns}))
    table = pd.concat(tables, ignore_index=True).assign(recording=recording.name)
    return Result(table[[*COLUMNS, "low_hz", "high_hz", "epochs"]], signal.log, signal.labels)


def global_pli(table: pd.DataFrame) -> pd.DataFrame:
    """The mean over all pairs, for each recording, band and condition."""
    groups = table.groupby(["recording", "band", "condition"], sort=False, as_index=False)
    return groups[["value", "baseline", "change"]].mean()


def pli_graph(result: Result) -> pd.DataFrame:
    """Graph measures with the PLI as weights: "value", and any "baseline" and "change"."""
    from scipy.spatial.distance import squareform

    keys, rows = ["recording", "band", "condition"], []
    for key, pairs in result.table.groupby(keys, sort=False):
        weights = (squareform(pairs[column].fillna(0)) for column in ("value", "baseline"))
        during, before = (weighted_measures(matrix, result.labels) for matrix in weights)
        based = pairs["baseline"].notna().all()
        for row, (*__, baseline) in zip(during, before, strict=True):
            rows.append((*key, *row, baseline if based else np.nan))
    table = pd.DataFrame(rows, columns=[*keys, "channel", "measure", "value", "baseline"])
    return table.eval("change = value - baseline")


def phase_lag_index(phasors: AnyArray, window: Window) -> FloatArray:
    """The phase lag index over time, |mean of sign(sin Δφ)| (Stam et al. 2007).

    Parameters
    ----------
    phasors : (n_channels, n_samples)
        Each phase, as a complex number of length 1.
    window
        The stretches that the mean is taken over.

    Returns
    -------
    (n_pairs,), from 0 to 1, for the pairs (0, 1), (0, 2), ..., (1, 2), ...
    """
    leads = sum(
        _leads(phasors[:, first : min(stop, first + _BLOCK)])
        for start, stop in window
        for first in range(start, stop, _BLOCK)
    )
    return np.abs(leads) / sum(stop - start for start, stop in window)


def _leads(phasors: AnyArray) -> AnyArray:
    """For each pair, the samples where the first channel leads less those where it lags."""
    cosine, sine = np.ascontiguousarray(phasors.real), np.ascontiguousarray(phasors.imag)
    sines = (sine[i] * cosine[i + 1 :] - cosine[i] * sine[i + 1 :] for i in range(len(sine) - 1))
    return np.concatenate([(s > _NO_LAG).sum(axis=1) - (s < -_NO_LAG).sum(axis=1) for s in sines])


def _mean_pli(phasors: AnyArray, windows: Sequence[Window]) -> FloatArray:
    return np.mean([phase_lag_index(phasors, window) for window in windows], axis=0)


def _phasors(signal: Signal, band: Band) -> AnyArray:
    """The band's Hilbert phase as unit complex numbers, from the continuous signal."""
    from scipy.fft import next_fast_len
    from scipy.signal import hilbert

    kernel = filters.band_kernel(band.low_hz, band.high_hz, signal.rate_hz)
    phasors = np.zeros(signal.data_uv.shape, dtype=np.complex64)
    for start, stop in signal.runs:
        for row, channel in enumerate(signal.data_uv):
            filtered = filters.zero_phase(channel[start:stop], kernel)
            analytic = hilbert(filtered, next_fast_len(filtered.size + kernel.size))[: stop - start]
            phasors[row, start:stop] = analytic / (np.abs(analytic) + np.finfo(float).tiny)
    return phasors


def _windows(
    signal: Signal, recording: Recording, settings: PliSettings
) -> dict[str, tuple[list[Window], list[Window]]]:
    """Each condition's response windows and baseline windows."""
    baseline_s, window_s = settings.baseline_s or BASELINE_S, settings.window_s or WINDOW_S
    edges = (*EPOCH_S, *baseline_s, *window_s)
    span_s = (min(edges), max(edges))
    chosen = epochs.choose_events(recording, settings.events, ["hit"], signal.log)
    least_s = max(_LASTING_S, 2 * window_s[1])
    long = {name: own for name, own in chosen.items() if epochs.last_at_least(own, least_s)}
    locked_anyway = settings.baseline_s or settings.window_s
    epoch_s = settings.epoch_s or LASTING_EPOCH_S
    tiles = epochs.lasting_epochs(signal, recording, {} if locked_anyway else long, epoch_s)
    windows: dict[str, tuple[list[Window], list[Window]]] = {}
    for name, events in chosen.items():
        if name in tiles:
            kept = epochs.reject(signal, name, tiles[name], settings.reject)
            windows[name] = ([[epoch] for epoch in kept], [])
            continue
        if name in long:
            epochs.warn_if_partial(name, events, window_s, signal.log)
        locked = epochs.locked_epochs(signal, name, events, span_s)
        kept = epochs.reject(signal, name, locked, settings.reject)
        onsets = [start - signal.samples(span_s[0]) for start, _ in kept]
        windows[name] = (_around(signal, onsets, window_s), _around(signal, onsets, baseline_s))
    lengths_s = [stop - start for start, stop in (baseline_s, window_s)]
    if windows and not np.isclose(lengths_s[0], lengths_s[1]):
        signal.log.warnings.append(
            _(
                "The baseline and the window differ in length. Shorter windows give a higher PLI, "
                "so the change is biased."
            )
        )
    if not windows and any(event.name == "target" for event in recording.events):
        signal.log.warnings.append(
            _('No target has a "hit"; {event} target uses them all.', event=Option("event"))
        )
    return windows or {WHOLE: (_throughout(signal, settings), [])}


def _around(signal: Signal, onsets: Iterable[int], span_s: Span) -> list[Window]:
    # Spans of one length get one number of samples, since that number biases the PLI.
    first, length = signal.samples(span_s[0]), int((span_s[1] - span_s[0]) * signal.rate_hz + 1e-6)
    if length < 2:
        raise InputError(
            _(
                "{span_s:g} to {end_s:g} s is under two samples long.",
                span_s=span_s[0],
                end_s=span_s[1],
            ),
            _(
                "Widen {window} and {baseline}.",
                window=Option("window"),
                baseline=Option("baseline"),
            ),
        )
    return [[(onset + first, onset + first + length)] for onset in onsets]


def _throughout(signal: Signal, settings: PliSettings) -> list[Window]:
    if settings.epoch_s is None:
        signal.log.steps.append(_("One PLI is taken over all the time that is kept."))
        kept = epochs.without_artifacts(signal, WHOLE, signal.runs, settings.reject)
        if sum(stop - start for start, stop in kept) < signal.samples(10):
            signal.log.warnings.append(_("In under 10 s, unrelated signals can have a high PLI."))
        return [kept]
    length = epochs.fitting_length(signal, WHOLE, signal.runs, settings.epoch_s)
    kept = epochs.reject(signal, WHOLE, epochs.tile(signal.runs, length), settings.reject)
    return [[epoch] for epoch in kept]
