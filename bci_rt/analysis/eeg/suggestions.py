"""Which components look ocular or cardiac, and what removing each would cost in alpha."""

import re
from dataclasses import replace

import numpy as np

from bci_rt.analysis.eeg.blinks import Blinks
from bci_rt.analysis.eeg.filters import band_kernel, zero_phase
from bci_rt.analysis.eeg.ica import EXCERPT_S, Fit
from bci_rt.analysis.eeg.log import Components, Verdict
from bci_rt.analysis.eeg.signal import Signal, read_rows
from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.messages import _
from bci_rt.core.montage import position
from bci_rt.core.recording import Recording

_EYES_HZ, _HEART_HZ = (1.0, 10.0), (8.0, 35.0)
#: The band in which a component is set against an EOG or ECG column, and the least correlation.
_WITNESSES = {"ocular": (_EYES_HZ, 0.6), "cardiac": (_HEART_HZ, 0.4)}
#: The components that are suggested for removal may hold this much of the posterior alpha in all.
MOST_ALPHA_PERCENT = 5
#: A component holds the blinks if it has this share of the mean blink's variance.
_BLINK_SHARE = 0.15
#: P3, Pz, P4 and what is behind them lie behind this, in metres.
_BACK_M = -0.065
_ECG_LABEL = re.compile("E[CK]G", re.IGNORECASE)


def judge_components(
    fit: Fit, signal: Signal, recording: Recording, blinks: Blinks | None
) -> Components:
    """The components, with their verdicts and their shares of the posterior alpha."""
    found, (start, stop) = fit.components, signal.excerpt(EXCERPT_S)
    eog = [row for row, column in enumerate(recording.columns) if column.kind == "eog"]
    ecg = [row for row, column in enumerate(recording.columns) if _ECG_LABEL.search(column.label)]
    eyes, heart = (_usable_traces(recording, rows, start, stop) for rows in (eog, ecg))
    verdicts = _pulsing(found) | _correlated(found, heart, "cardiac")
    verdicts |= _correlated(found, eyes, "ocular")
    calm = np.ones(stop - start, dtype=bool)
    if blinks and blinks.peaks.size:
        verdicts |= _blinking(found, blinks.mean_uv(signal))
        calm = ~blinks.during(signal)[start:stop]
    percent = _alpha_percent(fit, calm if calm.any() else ~calm)
    spent = 0.0
    for number in sorted(verdicts, key=lambda number: percent[number]):
        spent += 0 if verdicts[number].blinks else max(0, percent[number])
        if not verdicts[number].blinks and spent > MOST_ALPHA_PERCENT:
            evidence = _(
                "{evidence}; not suggested, as it holds {percent:.0f}% of the posterior alpha",
                evidence=verdicts[number].evidence,
                percent=percent[number],
            )
            verdicts[number] = Verdict("", evidence)
    return replace(found, alpha_percent=percent, verdicts=dict(sorted(verdicts.items())))


def posterior_alpha(
    channels_uv: FloatArray, labels: list[str], rate_hz: float
) -> tuple[list[int], FloatArray]:
    """The 8–13 Hz signal at the back of the head, or everywhere if no electrode is there.

    Parameters
    ----------
    channels_uv : (n_channels, n_samples)

    Returns
    -------
    The rows that were used, and their filtered signal, (n_rows, n_samples) in µV.
    """
    places = enumerate(map(position, labels))
    back = [row for row, place in places if place is not None and place[1] < _BACK_M]
    rows = back or list(range(len(labels)))
    return rows, _in_band(channels_uv[rows], 8, 13, rate_hz)


def _alpha_percent(fit: Fit, calm: BoolArray) -> FloatArray:
    found = fit.components
    rows, alpha = posterior_alpha(fit.channels_uv, found.labels, found.rate_hz)
    alpha, sources = alpha[:, calm], _in_band(found.excerpt, 8, 13, found.rate_hz)[:, calm]
    left = [
        ((alpha - np.outer(weights, source)) ** 2).sum()
        for weights, source in zip(found.maps[rows].T, sources, strict=True)
    ]
    return 100 * (1 - np.array(left) / max((alpha**2).sum(), 1e-300))


def _blinking(found: Components, mean_blink_uv: FloatArray) -> dict[int, Verdict]:
    # The mean of a few blinks still holds some alpha.
    slow = _in_band(found.unmixing @ mean_blink_uv, 0, 6, found.rate_hz)
    variance = (found.maps**2).sum(axis=0) * slow.var(axis=1)
    shares = variance / max(variance.sum(), 1e-300)
    return {
        number: Verdict("ocular", _("{share:.0%} of the mean blink", share=share), blinks=True)
        for number, share in enumerate(shares)
        if share >= _BLINK_SHARE
    }


def _usable_traces(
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
    found: Components, witnesses: dict[str, FloatArray], kind: str
) -> dict[int, Verdict]:
    """The component that is most like each EOG or ECG column, if it is like enough."""
    band_hz, least = _WITNESSES[kind]
    sources, verdicts = _in_band(found.excerpt, *band_hz, found.rate_hz), {}
    for label, trace in witnesses.items():
        r = np.abs(np.corrcoef(_in_band(trace[None], *band_hz, found.rate_hz), sources)[0, 1:])
        if r.max() >= least:
            evidence = _("correlates with {label}, r = {r:.2f}", label=label, r=r.max())
            verdicts[int(r.argmax())] = Verdict(kind, evidence)
    return verdicts


def _pulsing(found: Components) -> dict[int, Verdict]:
    sources = _in_band(found.excerpt, *_HEART_HZ, found.rate_hz)
    return {
        n: Verdict("cardiac", _("regular sharp peaks, {per_minute:.0f} a minute", per_minute=rate))
        for n, source in enumerate(sources)
        if (rate := _heart_rate(source, found.rate_hz))
    }


def _heart_rate(source: FloatArray, rate_hz: float) -> float | None:
    """Beats a minute, if the component's peaks stand out and come as evenly as a pulse."""
    from scipy.signal import find_peaks

    size = np.abs(source)
    peaks = find_peaks(size, height=5 * np.median(size), distance=max(1, 0.35 * rate_hz))[0]
    if peaks.size < 10:
        return None
    intervals_s = np.diff(peaks) / rate_hz
    usual_s = float(np.median(intervals_s))
    even = np.mean(np.abs(intervals_s / usual_s - 1) < 0.15) > 0.7
    return 60 / usual_s if even and 0.4 <= usual_s <= 1.5 else None
