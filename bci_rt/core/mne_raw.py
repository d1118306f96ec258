"""Samples and events as MNE-Python holds them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import mne

from bci_rt.core.arrays import FloatArray
from bci_rt.core.marks import Marks
from bci_rt.core.montage import position

#: MNE's own marks of a join: no filter runs across the first, and no epoch across the second.
_JOINS = ("EDGE boundary", "BAD boundary")
_ANNOTATION_FIELDS = ("onset", "duration", "description", "ch_names")


def make_raw(
    samples: FloatArray,
    rate_hz: float,
    kinds: Mapping[str, str],
    events: Sequence[tuple[float, float, str, Mapping[str, Any]]],
    gaps: Sequence[int],
    marks: Marks,
) -> Any:
    """An `mne.io.RawArray` whose annotations are the events, gaps and bad stretches.

    Parameters
    ----------
    samples : (n_channels, n_samples)
        EEG and EOG in volts, and other channels as they were recorded.
    kinds
        "eeg", "eog" or "other" by each channel's name, in the order of ``samples``.
    events
        Each event's onset and duration in seconds, its name and its further fields.
    gaps
        Indices of samples that do not follow on from the sample before.
    """
    types = ["misc" if kind == "other" else kind for kind in kinds.values()]
    rows = [*events, *((s.onset, s.duration, "BAD_review", {}) for s in marks.bad_stretches)]
    rows += [(gap / rate_hz, 0.0, name, {}) for gap in gaps for name in _JOINS]
    extras = [{k: v for k, v in row[3].items() if k not in _ANNOTATION_FIELDS} for row in rows]
    onsets, durations, names = ([row[i] for row in rows] for i in range(3))
    with mne.use_log_level("error"), warnings.catch_warnings():
        # An event that outlasts the samples is cut to them.
        warnings.filterwarnings("ignore", "(Limited|Omitted) .* annotation")
        raw = mne.io.RawArray(samples, mne.create_info(list(kinds), rate_hz, types))
        if any(kind == "eeg" and position(name) is not None for name, kind in kinds.items()):
            raw.set_montage("colin27_1005", on_missing="ignore")
        raw.set_annotations(mne.Annotations(onsets, durations, names, extras=extras or None))
    raw.info["bads"] = list(dict.fromkeys(marks.bad_channels))
    return raw
