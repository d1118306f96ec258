"""A recording as the review shows it, read a screenful at a time. Nothing here touches Qt."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import sosfiltfilt

from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import no_samples
from bci_rt.core.marks import Marks
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.dsp.filters import band_pass
from bci_rt.quality.verdict import Verdict, stored_verdicts
from bci_rt.results.session_measures import judged_ticks
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import open_session

_BAND_HZ = (1.0, 40.0)
_SHOWN_HZ = 125
_MARGIN_S = 1.5


@dataclass(frozen=True)
class Opened:
    path: Path
    options: SourceOptions
    recording: Recording
    #: From and to, in seconds, with the reason.
    untrusted: list[tuple[float, float, Verdict]]
    #: Times and what the participant got, (2, n). Empty for a file, and in a blinded session.
    feedback: FloatArray

    @property
    def labels(self) -> list[str]:
        return list(self.recording.eeg_rows())

    def traces(self, start_s: float, stop_s: float, marks: Marks) -> tuple[FloatArray, FloatArray]:
        """Times, and every channel band-passed for the eye, less the marked components."""
        recording, rate_hz = self.recording, self.recording.rate_hz
        stride = max(int(rate_hz // _SHOWN_HZ), 1)
        first = max(round((start_s - _MARGIN_S) * rate_hz) // stride * stride, 0)
        last = min(round((stop_s + _MARGIN_S) * rate_hz), recording.n_samples)
        rows = list(recording.eeg_rows().values())
        n = (last - first) // stride
        raw = recording.read(first, first + n * stride)[rows].reshape(len(rows), n, stride)
        scale = np.array([[recording.columns[row].uv_per_count] for row in rows])
        with np.errstate(over="ignore", invalid="ignore"):
            signal_uv = raw.mean(axis=2, dtype=float) * scale
        signal_uv[~(np.abs(signal_uv) < 1e9)] = 0
        for component in marks.components:
            own = [self.labels.index(label) for label in component.channels]
            signal_uv[own] -= np.outer(component.pattern, component.filter @ signal_uv[own])
        top_hz = min(_BAND_HZ[1], 0.4 * rate_hz / stride)
        sos = band_pass((min(_BAND_HZ[0], top_hz / 4), top_hz), rate_hz / stride, 2)
        times = (first + (np.arange(n) + 0.5) * stride - 0.5) / rate_hz
        inside = (times >= start_s) & (times <= stop_s)
        if n < 2:
            return times[inside], signal_uv[:, inside]
        return times[inside], sosfiltfilt(sos, signal_uv, padlen=min(n - 1, _SHOWN_HZ))[:, inside]


def open_for_review(path: Path, options: SourceOptions) -> Opened:
    recording = open_input(path, options)
    if not (recording.n_samples and recording.eeg_rows()):
        raise no_samples(path)
    if not path.is_dir():
        in_order = tuple(sorted(recording.events, key=lambda event: event.onset_s))
        recording = replace(recording, events=in_order)
        return Opened(path, options, recording, [], np.empty((2, 0)))
    session = open_session(path)
    ticks, tick_s = judged_ticks(session.ticks(), recording.events), session.meta.protocol.tick
    times = ticks.time.to_numpy()
    spoilt = ~ticks.status.isin(["ok", "warming"]).to_numpy()
    edges = np.flatnonzero(np.diff(spoilt, prepend=False, append=False)).reshape(-1, 2)
    last = edges[:, 1] - 1
    verdicts = stored_verdicts(ticks.iloc[last])
    untrusted = list(zip(times[edges[:, 0]] - tick_s, times[last], verdicts, strict=True))
    given = ticks.feedback.to_numpy()
    shown = slice(0 if session.meta.blinded or not given.any() else None)
    return Opened(path, options, recording, untrusted, np.array([times[shown], given[shown]]))
