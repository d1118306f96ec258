"""Scoring a model on recordings, exactly as a live run without learning would have."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, find_columns
from bci_rt.core.remedies import Option
from bci_rt.core.shell import shell_word
from bci_rt.core.terms import quoted, term
from bci_rt.decoding.attention import CLASSES, COUNT, IMAGERY, REST
from bci_rt.decoding.model import Model
from bci_rt.training.attention import mean_index
from bci_rt.training.channels import RATE_TOLERANCE, common_rate, live_channels, tick_blocks
from bci_rt.training.folds import opponent, shuffles
from bci_rt.training.metrics import auc, p_value, performance
from bci_rt.training.periods import (
    Period,
    Windows,
    event_names,
    find_periods,
    require_events,
    with_catch,
    with_windows,
)
from bci_rt.training.progress import Progress

_LABELLINGS = 1000


def score(model: Model, recording: Recording) -> FloatArray:
    """Each tick's time, score and attention index, (3, n_ticks), with NaN where there is none."""
    _check_fits(model, recording)
    decoder, rows = model.start(model.tick_s), []
    for block in tick_blocks(recording, model.channels, model.tick_s):
        if block.holds_gap:
            decoder.restart()
        rows.append((block.end_s, *decoder.step(block.samples_uv)))
        decoder.imagery.follow_level()
    return np.array(rows, dtype=np.float64).reshape(-1, 3).T


def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    events: Mapping[str, Sequence[str]] | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """How well the model tells imagery from rest in these recordings, as JSON values.

    A class that ``events`` leaves out goes by the event names that the model was trained on.
    """
    for recording in recordings:
        _check_fits(model, recording)
    common_rate(recordings)
    names = event_names(events, list(model.events), model.events)
    require_events(recordings, {name: names[name] for name in CLASSES[:COUNT]})
    periods, notes = find_periods(recordings, names, model.settings)
    periods = with_catch(periods, recordings, names, events, model.settings)
    if model.settings.adapt:
        notes.append(_("These are the fixed model's figures. A session also learns as it goes."))
    with threadpool_limits(1):
        ticks = [score(model, recording) for recording in Progress(progress).over(recordings)]
    end_s, scores, attention = np.hstack(ticks)
    index = np.repeat(range(len(ticks)), [part.shape[1] for part in ticks])
    windows = Windows(index, end_s, model.window_s)
    periods = with_windows(periods, windows, ~np.isnan(scores))
    for label in {REST, IMAGERY} - {period.label for period in periods}:
        raise InputError(
            _(
                'No "{name}" period holds a {window_s:g} s window of valid signal.',
                name=term(CLASSES[label]),
                window_s=model.window_s,
            ),
            _(
                "Check the events' durations, and that no channel of the model is invalid "
                "throughout."
            ),
        )
    labels = np.where(np.isnan(scores), -1, windows.labels(periods))
    gating = attention if model.has_attention else None
    against = opponent(periods) if "catch" in model.events else REST
    p = _chance(windows, periods, scores, against)
    return {
        "decoder": model.settings.kind,
        **performance(windows, periods, scores, gating, model.control, p, against).model_dump(),
        "attention": {"index": mean_index(attention, labels)} if model.has_attention else None,
        "recordings": [
            {"name": recording.name, "auc": _auc(scores[index == i], labels[index == i], against)}
            for i, recording in enumerate(recordings)
        ],
        "notes": notes,
        "warnings": _warnings(model, recordings),
    }


def _warnings(model: Model, recordings: Sequence[Recording]) -> list[str]:
    warnings = []
    if seen := [recording.name for recording in recordings if recording.name in model.recordings]:
        warnings.append(
            _(
                "The model was trained on a recording named {seen}. If it is the same one, these "
                "figures are too good.",
                seen=", ".join(seen),
            )
        )
    live = live_channels(model.channels, recordings)
    if dead := [label for label in model.channels if label not in live]:
        warnings.append(
            _(
                "Flat or invalid for most of a recording: {dead}. To do without, train again with "
                "{set_option} exclude={dead2}",
                dead=", ".join(dead),
                dead2=shell_word(",".join(dead)),
                set_option=Option("set"),
            )
        )
    return warnings


def _check_fits(model: Model, recording: Recording) -> None:
    if abs(model.rate_hz / recording.rate_hz - 1) > RATE_TOLERANCE:
        raise InputError(
            _(
                'The model was trained at {rate_hz:g} Hz, but "{name}" is at {rate_hz2:g} Hz.',
                rate_hz=model.rate_hz,
                name=recording.name,
                rate_hz2=recording.rate_hz,
            ),
            _("Use a recording at the model's rate, or train again."),
        )
    find_columns(recording.columns, model.channels, quoted(recording.name), _("The model"))


def _auc(scores: FloatArray, labels: IntArray, against: int) -> float | None:
    used = np.isin(labels, (against, IMAGERY))
    both = len(set(labels[used])) == 2
    return float(auc(scores[used], labels[used] == IMAGERY)) if both else None


def _chance(windows: Windows, periods: Sequence[Period], scores: FloatArray, against: int) -> float:
    """The model is fixed, so shuffling the trials' labels against its scores is the whole test."""
    periods = [period for period in periods if period.label in (REST, IMAGERY, against)]
    holder = windows.periods(periods)
    used = np.isin(windows.labels(periods), (against, IMAGERY)) & ~np.isnan(scores)
    imagined = shuffles(periods, None, _LABELLINGS) == IMAGERY
    return p_value(auc(scores[used], imagined[:, holder[used]]))
