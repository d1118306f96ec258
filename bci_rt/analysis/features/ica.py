"""Independent components: finding them, suggesting artifacts, and removing the accepted ones."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_rt.analysis.eeg.cleaning import band_kernel, zero_phase
from bci_rt.analysis.eeg.epochs import without_artifacts
from bci_rt.analysis.eeg.signal import Log, Signal, read_rows
from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _
from bci_rt.core.montage import position
from bci_rt.core.recording import Recording

FEWEST_CHANNELS = 8
MOST_COMPONENTS = 30
EOG_CORRELATION = 0.6
ECG_CORRELATION = 0.4
_MOST_SAMPLES = 50_000
_SAMPLES_PER_WEIGHT = 10
#: Blinks must stay in the fit, so only far larger disturbances are kept out of it.
_GROSS_RATIO = 10
_EXCERPT_S = 180
#: Fp1, AF7 and F7 lie in front of this, in metres; on small caps the front row is used.
_FRONT_M = 0.04
_ECG_LABEL = re.compile("E[CK]G", re.IGNORECASE)


@dataclass(frozen=True)
class Components:
    """A decomposition, from the largest component to the smallest. Each has unit variance."""

    labels: list[str]
    #: (n_channels, n_components) and (n_components, n_channels).
    patterns: FloatArray
    unmixing: FloatArray
    variance_percent: FloatArray
    #: The components over up to three minutes of the longest unbroken stretch.
    excerpt: FloatArray
    rate_hz: float
    #: Component -> ("ocular" or "cardiac", the evidence).
    suggestions: dict[int, tuple[str, str]]


def find_components(signal: Signal, recording: Recording) -> Components | None:
    """FastICA with a fixed seed, or None, with the reason logged, if it can't be done."""
    samples = _training_samples(signal)
    spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(samples)))
    rank = int((spread > 1e-7 * spread[-1]).sum())
    count = min(rank, MOST_COMPONENTS, int(np.sqrt(samples.shape[1] / _SAMPLES_PER_WEIGHT)))
    if len(signal.labels) < FEWEST_CHANNELS or count < FEWEST_CHANNELS - 1:
        signal.log.steps.append(
            _(
                "No ICA: it needs {fewest_channels} distinct channels and enough samples.",
                fewest_channels=FEWEST_CHANNELS,
            )
        )
        return None
    patterns, unmixing = _fast_ica(samples, count, signal.log)
    start, stop = max(signal.runs, key=lambda run: run[1] - run[0])
    stop = min(stop, start + signal.samples(_EXCERPT_S))
    excerpt = unmixing @ signal.data_uv[:, start:stop]
    percent = 100 * (patterns**2).sum(axis=0) / spread.sum()
    found = Components(
        list(signal.labels), patterns, unmixing, percent, excerpt, signal.rate_hz, {}
    )
    eog = [row for row, column in enumerate(recording.columns) if column.kind == "eog"]
    ecg = [row for row, column in enumerate(recording.columns) if _ECG_LABEL.search(column.label)]
    witnesses = [_witnesses(recording, rows, start, stop) for rows in (eog, ecg)]
    suggestions = _cardiac(found, witnesses[1]) | _ocular(found, witnesses[0])
    return replace(found, suggestions=dict(sorted(suggestions.items())))


def remove_components(signal: Signal, components: Components, numbers: Sequence[int]) -> None:
    """Subtract these components from the signal; all the rest of it stays."""
    sources = components.unmixing[list(numbers)] @ signal.data_uv
    for channel, weights in zip(signal.data_uv, components.patterns, strict=True):
        channel -= weights[list(numbers)] @ sources


def _training_samples(signal: Signal) -> FloatArray:
    stretches = without_artifacts(replace(signal, log=Log()), "", signal.runs, _GROSS_RATIO)
    step = -(-sum(stop - start for start, stop in stretches) // _MOST_SAMPLES)
    # Slow drifts would take up components, so the fit sees the signal above 1 Hz.
    kernel = band_kernel(1, np.inf, signal.rate_hz)
    return np.array(
        [
            np.concatenate([zero_phase(channel[a:b], kernel)[::step] for a, b in stretches])
            for channel in signal.data_uv
        ]
    )


def _fast_ica(samples: FloatArray, count: int, log: Log) -> tuple[FloatArray, FloatArray]:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    ica = FastICA(count, max_iter=300, tol=1e-3, random_state=0)
    # The user's numbers must mean the same components next time, whatever the number of threads.
    with threadpool_limits(1), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(samples.T)
    unsettled = _("; it did not fully converge") if ica.n_iter_ >= ica.max_iter else ""
    log.steps.append(
        _("FastICA with {count} components{unsettled}.", count=count, unsettled=unsettled)
    )
    order = np.argsort(-(ica.mixing_**2).sum(axis=0))
    patterns = ica.mixing_[:, order]
    signs = np.sign(patterns[np.abs(patterns).argmax(axis=0), np.arange(count)])
    return patterns * signs, ica.components_[order] * signs[:, None]


def _witnesses(
    recording: Recording, rows: list[int], start: int, stop: int
) -> dict[str, FloatArray]:
    """The EOG or ECG columns that hold a signal during the excerpt."""
    if not rows:
        return {}
    traces = read_rows(recording, rows)[:, start:stop]
    return {
        recording.columns[row].label: trace - trace.mean()
        for row, trace in zip(rows, traces, strict=True)
        if np.isfinite(trace).all() and np.ptp(trace)
    }


def _in_band(traces: FloatArray, low_hz: float, high_hz: float, rate_hz: float) -> FloatArray:
    kernel = band_kernel(low_hz, high_hz, rate_hz)
    return np.array([zero_phase(trace, kernel) for trace in traces])


def _correlated(
    sources: FloatArray, witnesses: dict[str, FloatArray], band: tuple[float, float, float]
) -> list[tuple[int, float, str]]:
    """For each witness: its likest component, their correlation, and that in words."""
    found = []
    for label, trace in witnesses.items():
        r = np.abs(np.corrcoef(_in_band(trace[None], *band), sources)[0, 1:])
        found.append(
            (
                int(r.argmax()),
                r.max(),
                _("correlates with {label}, r = {r:.2f}", label=label, r=r.max()),
            )
        )
    return found


def _ocular(found: Components, eog: dict[str, FloatArray]) -> dict[int, tuple[str, str]]:
    from scipy.stats import kurtosis

    suggested = {}
    slow = _in_band(found.excerpt, 0, 4, found.rate_hz).var(axis=1) / found.excerpt.var(axis=1)
    places = [position(label) for label in found.labels]
    forward = np.array([-1.0 if place is None else place[1] for place in places])
    front = forward >= max(0.02, min(_FRONT_M, forward.max() - 0.01))
    for number, pattern in enumerate(np.abs(found.patterns.T)):
        peak = pattern.argmax()
        # The eyes reach several frontal electrodes, in bursts that are slow and not small.
        spreads = front.sum() > 1 and np.sort(pattern[front])[-2] > 0.2 * pattern[peak]
        bursts = kurtosis(found.excerpt[number]) > 4 and found.variance_percent[number] >= 1
        if front[peak] and spreads and bursts and slow[number] > 0.6:
            evidence = _(
                "bursts at {labels}, {slow:.0%} of power under 4 Hz",
                labels=found.labels[peak],
                slow=slow[number],
            )
            suggested[number] = ("ocular", evidence)
    band = (1.0, 10.0, found.rate_hz)
    for number, r, evidence in _correlated(_in_band(found.excerpt, *band), eog, band):
        if r >= EOG_CORRELATION:
            suggested[number] = ("ocular", evidence)
    return suggested


def _cardiac(found: Components, ecg: dict[str, FloatArray]) -> dict[int, tuple[str, str]]:
    band = (8.0, 35.0, found.rate_hz)
    sources = _in_band(found.excerpt, *band)
    suggested = {
        number: (
            "cardiac",
            _("regular sharp peaks, {per_minute:.0f} a minute", per_minute=per_minute),
        )
        for number, source in enumerate(sources)
        if (per_minute := _heart_rate(source, found.rate_hz))
    }
    for number, r, evidence in _correlated(sources, ecg, band):
        if r >= ECG_CORRELATION:
            suggested[number] = ("cardiac", evidence)
    return suggested


def _heart_rate(source: FloatArray, rate_hz: float) -> float | None:
    """Beats a minute, if the component's peaks stand out and come as evenly as a pulse."""
    from scipy.signal import find_peaks

    size = np.abs(source)
    peaks, _ = find_peaks(size, height=5 * np.median(size), distance=max(1, 0.35 * rate_hz))
    if peaks.size < 10:
        return None
    intervals_s = np.diff(peaks) / rate_hz
    usual_s = float(np.median(intervals_s))
    even = np.mean(np.abs(intervals_s / usual_s - 1) < 0.15) > 0.7
    return 60 / usual_s if even and 0.4 <= usual_s <= 1.5 else None
