"""One person's runs as one recording, so that their trials and epochs are pooled."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from bci_rt.core.arrays import AnyArray
from bci_rt.core.errors import InputError
from bci_rt.core.marks import Marks
from bci_rt.core.messages import _
from bci_rt.core.recording import Column, Recording
from bci_rt.core.remedies import Option
from bci_rt.training.channels import common_rate, refuse_copies


def pool(runs: Sequence[Recording], name: str) -> Recording:
    """The runs end to end in microvolts, with a gap between each two and all their marks.

    Components are each run's own, so take them out first if they are to be.
    """
    rate_hz, first = common_rate(runs), runs[0]
    rows = [_rows_like(first, run) for run in runs]
    refuse_copies(runs)
    starts = [0, *accumulate(run.n_samples for run in runs)]

    def read(start: int, stop: int) -> AnyArray:
        pieces = [np.empty((len(rows[0]), 0))]
        for run, own, offset in zip(runs, rows, starts, strict=False):
            if (a := max(0, start - offset)) < (b := min(run.n_samples, stop - offset)):
                scale = np.array([run.columns[row].uv_per_count for row in own])
                pieces.append(run.read(a, b)[own] * scale[:, None])
        return np.hstack(pieces)

    events, stretches, distrusted, gaps = [], [], [], starts[1:-1]
    for run, start in zip(runs, starts, strict=False):
        offset_s, pace = start / rate_hz, run.rate_hz / rate_hz
        for event in run.events:
            duration_s = max(0, min(event.duration_s, run.duration_s - event.onset_s))
            onset_s = offset_s + event.onset_s * pace
            events.append(replace(event, onset_s=onset_s, duration_s=duration_s * pace))
        for bad in run.marks.bad_stretches:
            duration_s = min(bad.duration, run.duration_s - bad.onset)
            moved = {"onset": offset_s + bad.onset * pace, "duration": duration_s * pace}
            stretches.append(bad.model_copy(update=moved))
        distrusted += [
            one._replace(start_s=offset_s + one.start_s * pace, stop_s=offset_s + one.stop_s * pace)
            for one in run.distrusted
        ]
        gaps += [start + gap for gap in run.gaps]
    bad_channels = dict.fromkeys(label for run in runs for label in run.marks.bad_channels)
    pooled = _("Pooled from {names}.", names=", ".join(run.name for run in runs))
    return Recording(
        name=name,
        rate_hz=rate_hz,
        columns=tuple(Column(first.columns[row].label, first.columns[row].kind) for row in rows[0]),
        n_samples=starts[-1],
        read=read,
        events=tuple(events),
        gaps=tuple(sorted(gaps)),
        notes=tuple(dict.fromkeys([pooled, *(note for run in runs for note in run.notes)])),
        marks=Marks(bad_stretches=tuple(stretches), bad_channels=tuple(bad_channels)),
        reference=first.reference if all(run.reference == first.reference for run in runs) else "",
        distrusted=tuple(distrusted),
    )


def _rows_like(first: Recording, run: Recording) -> list[int]:
    """The columns of ``run`` in the order of the first run's."""
    ours = [(column.label, column.kind) for column in first.columns]
    theirs = [(column.label, column.kind) for column in run.columns]
    same_names = [label for label, __ in theirs] == [label for label, __ in ours]
    if same_names and run.labels() == first.labels():
        return list(range(len(theirs)))
    if len(set(theirs)) < len(theirs) or sorted(theirs) != sorted(ours):
        raise InputError(
            _('"{name}" and "{other}" have different columns.', name=first.name, other=run.name),
            _(
                "Name the same ones in both with {labels}, or leave out {pool}.",
                labels=Option("labels"),
                pool=Option("pool"),
            ),
        )
    return [theirs.index(column) for column in ours]
