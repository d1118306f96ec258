"""Scoring a model on recordings, exactly as a live run without learning would have."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import Recording, find_columns
from bci_rt.core.remedies import Option
from bci_rt.core.shell import shell_word
from bci_rt.core.terms import quoted, term
from bci_rt.decoding.attention import CLASSES, COUNT, IMAGERY, LABELLED, REST
from bci_rt.decoding.figures import Performance
from bci_rt.decoding.model import Model
from bci_rt.decoding.pairs import pairs_of
from bci_rt.protocol.decoder import DIRECTIONS
from bci_rt.training.attention import mean_index
from bci_rt.training.channels import RATE_TOLERANCE, common_rate, live_channels, tick_blocks
from bci_rt.training.folds import opponent, shuffles
from bci_rt.training.metrics import (
    auc,
    direction_performance,
    p_value,
    pair_aucs,
    performance,
    window_auc,
)
from bci_rt.training.periods import (
    Period,
    Windows,
    as_pair,
    event_names,
    find_periods,
    refuse_classes,
    require_events,
    with_controls,
    with_windows,
)
from bci_rt.training.progress import Progress

_LABELLINGS = 1000


def score(model: Model, recording: Recording) -> FloatArray:
    """Each tick's time, score and attention index, (3, n_ticks), with NaN where there is none.

    For a cursor, a row with the probability of each class follows.
    """
    _check_fits(model, recording)
    asks = {name: own.start() for name, own in model.own_classifiers.items()}
    decoder, rows, unknown = model.start(model.tick_s, asks), [], [None] * len(model.classes)
    for block in tick_blocks(recording, model.channels, model.tick_s):
        if block.holds_gap:
            decoder.restart()
        scores = decoder.step(block.samples_uv)
        by_class = unknown if decoder.probabilities is None else decoder.probabilities
        rows.append((block.end_s, *scores, *by_class))
        decoder.follow_level()
    return np.array(rows, dtype=np.float64).reshape(-1, 3 + len(unknown)).T


def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    events: Mapping[str, Sequence[str]] | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """How well the model tells its classes apart in these recordings, as JSON values.

    A class that ``events`` leaves out goes by the event names that the model was trained on.
    """
    for recording in recordings:
        _check_fits(model, recording)
    common_rate(recordings)
    names = event_names(events, list(model.events), model.events)
    needed = model.classes or CLASSES[:COUNT]
    foreign = [name for name in DIRECTIONS if name not in needed]
    remedy = _("Its classes are {classes}.", classes=", ".join(names))
    refuse_classes(events, [*foreign, *(["imagery"] if model.classes else [])], remedy)
    require_events(recordings, {name: names[name] for name in needed})
    periods, notes = find_periods(recordings, names, model.settings)
    if model.classes:
        periods = [period for period in periods if period.label != REST]
    else:
        periods = with_controls(periods, recordings, names, events, model.settings)
    if model.settings.adapt and not model.own_classifiers:
        notes.append(_("These are the fixed model's figures. A session also learns as it goes."))
    with threadpool_limits(1):
        ticks = [score(model, recording) for recording in Progress(progress).over(recordings)]
    end_s, scores, attention, *by_class = np.hstack(ticks)
    index = np.repeat(range(len(ticks)), [part.shape[1] for part in ticks])
    windows = Windows(index, end_s, model.window_s)
    periods = with_windows(periods, windows, ~np.isnan(scores))
    for label in set(map(LABELLED.index, needed)) - {period.label for period in periods}:
        raise InputError(
            _(
                'No "{name}" period holds a {window_s:g} s window of valid signal.',
                name=term(LABELLED[label]),
                window_s=model.window_s,
            ),
            _(
                "Check the events' durations, and that no channel of the model is invalid "
                "throughout."
            ),
        )
    if model.classes:
        figures, areas = _of_directions(model, windows, periods, np.array(by_class))
    else:
        figures, areas = _of_imagery(model, windows, periods, scores, attention)
    labels = np.where(np.isnan(scores), -1, windows.labels(periods))
    return {
        "decoder": model.settings.name,
        "classes": list(model.classes),
        **figures.model_dump(),
        "attention": {"index": mean_index(attention, labels)} if model.has_attention else None,
        "recordings": [
            {"name": recording.name, "auc": areas.get(i)} for i, recording in enumerate(recordings)
        ],
        "notes": notes,
        "warnings": _warnings(model, recordings),
    }


def _of_imagery(
    model: Model,
    windows: Windows,
    periods: Sequence[Period],
    scores: FloatArray,
    attention: FloatArray,
) -> tuple[Performance, dict[int, float]]:
    """The figures, and the AUC of each recording that has both classes."""
    labels = np.where(np.isnan(scores), -1, windows.labels(periods))
    gating = attention if model.has_attention else None
    against = opponent(periods) if "catch" in model.events else REST
    p = _chance(windows, periods, scores, against)
    areas = {
        i: window_auc(scores[here], labels[here], against)
        for i, here in _with_all(windows, labels, (against, IMAGERY))
    }
    return performance(windows, periods, scores, gating, model.control, p, against), areas


def _of_directions(
    model: Model, windows: Windows, periods: Sequence[Period], probabilities: FloatArray
) -> tuple[Performance, dict[int, float]]:
    """The figures, and the AUC of each recording that has every class."""
    classes = model.classes
    p = max(
        _chance(
            windows,
            as_pair(periods, classes[i], classes[j]),
            probabilities[j] / probabilities[i],
            REST,
        )
        for i, j in pairs_of(range(len(classes)))
    )
    labels = np.where(np.isnan(probabilities[0]), -1, windows.labels(periods))
    wanted = [LABELLED.index(name) for name in classes]
    true = np.where(labels >= 0, np.searchsorted(wanted, labels), -1)
    areas = {
        i: fmean(pair_aucs(probabilities[:, here], true[here], classes).values())
        for i, here in _with_all(windows, labels, wanted)
    }
    return direction_performance(windows, periods, probabilities, classes, p), areas


def _with_all(
    windows: Windows, labels: IntArray, wanted: Sequence[int]
) -> Iterator[tuple[int, BoolArray]]:
    """Each recording that has windows of all the ``wanted`` classes, and which windows are its."""
    for i in np.unique(windows.recording).tolist():
        if np.isin(wanted, labels[windows.recording == i]).all():
            yield i, windows.recording == i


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


def _chance(windows: Windows, periods: Sequence[Period], scores: FloatArray, against: int) -> float:
    """The model is fixed, so shuffling the trials' labels against its scores is the whole test."""
    periods = [period for period in periods if period.label in (REST, IMAGERY, against)]
    holder = windows.periods(periods)
    used = np.isin(windows.labels(periods), (against, IMAGERY)) & ~np.isnan(scores)
    imagined = shuffles(periods, None, _LABELLINGS) == IMAGERY
    return p_value(auc(scores[used], imagined[:, holder[used]]))
