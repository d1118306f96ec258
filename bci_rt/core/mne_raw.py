"""A recording as MNE-Python holds one."""

import warnings
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from bci_rt.core.montage import position

if TYPE_CHECKING:
    from bci_rt.core.recording import Recording


def to_mne(recording: "Recording") -> Any:
    """An `mne.io.RawArray` in volts, with the events, gaps and marks."""
    eeg = {row: label for label, row in recording.eeg_rows().items()}
    names: list[str] = []
    for row, column in enumerate(recording.columns):
        name = eeg.get(row) or column.label or f"ch{row + 1}"
        taken = name in names or (row not in eeg and name in eeg.values())
        names.append(f"{name} ({row + 1})" if taken else name)
    kinds = ["misc" if column.kind == "other" else column.kind for column in recording.columns]
    cleaned = recording.without_components()
    scale = [1.0 if c.kind == "other" else 1e-6 * c.uv_per_count for c in cleaned.columns]
    samples = cleaned.read(0, recording.n_samples) * np.array(scale)[:, None]
    with mne.use_log_level("error"), warnings.catch_warnings():
        # An event that outlasts the samples is cut to them.
        warnings.filterwarnings("ignore", "(Limited|Omitted) .* annotation")
        raw = mne.io.RawArray(samples, mne.create_info(names, recording.rate_hz, kinds))
        if any(position(label) is not None for label in eeg.values()):
            raw.set_montage("colin27_1005", on_missing="ignore")
        raw.set_annotations(_annotations(recording))
    raw.info["bads"] = list(dict.fromkeys(recording.marks.bad_channels))
    return raw


def _annotations(recording: "Recording") -> Any:
    rows = [(e.onset_s, e.duration_s, e.name, dict(e.fields)) for e in recording.events]
    rows += [(s.onset, s.duration, "BAD_review", {}) for s in recording.marks.bad_stretches]
    # MNE's own marks of a join: no filter runs across the first, and no epoch across the second.
    joins = ("EDGE boundary", "BAD boundary")
    rows += [(gap / recording.rate_hz, 0.0, name, {}) for gap in recording.gaps for name in joins]
    own = ("onset", "duration", "description", "ch_names")
    extras = [{key: value for key, value in row[3].items() if key not in own} for row in rows]
    onsets, durations, names = ([row[i] for row in rows] for i in range(3))
    return mne.Annotations(onsets, durations, names, extras=extras or None)
