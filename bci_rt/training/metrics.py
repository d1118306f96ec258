"""Turning scores and true classes into the figures that are reported."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.decoding.attention import CLASSES, IMAGERY, REST
from bci_rt.decoding.figures import ALPHA, Confusion, Performance
from bci_rt.protocol.signal import Control
from bci_rt.training.periods import Period, Windows


def auc(scores: FloatArray, positive: BoolArray) -> FloatArray:
    """The area under the ROC curve along the last axis; 0.5 where there is only one class."""
    n = positive.sum(axis=-1)
    pairs = n * (positive.shape[-1] - n)
    wins = (rankdata(scores, axis=-1) * positive).sum(axis=-1) - n * (n + 1) / 2
    return np.where(pairs > 0, wins / np.maximum(pairs, 1), 0.5)


def p_value(statistics: FloatArray) -> float:
    """The share of labellings that do as well as the true one, which is the first."""
    return float(np.mean(statistics >= statistics[0] - 1e-9))


def confusion(true: IntArray, decided: IntArray, n_classes: int) -> Confusion:
    classes = list(enumerate(CLASSES[:n_classes]))
    return {
        row: {column: int(((true == i) & (decided == j)).sum()) for j, column in classes}
        for i, row in classes
    }


def balanced_accuracy(counts: Confusion) -> float:
    return float(np.mean([row[name] / sum(row.values()) for name, row in counts.items()]))


def performance(
    windows: Windows,
    periods: Sequence[Period],
    scores: FloatArray,
    attention: FloatArray | None,
    control: Control,
    p: float,
) -> Performance:
    """Judge one score and attention index a tick, each NaN where there was none."""
    labels = windows.labels(periods)
    used = ~np.isnan(scores) & np.isin(labels, (REST, IMAGERY))
    by_window = confusion(labels[used], (scores[used] >= control.threshold).astype(int), 2)
    area = float(auc(scores[used], labels[used] == IMAGERY))

    holder = np.where(used, windows.periods(periods), -1)
    held = np.unique(holder[used])
    true = np.array([periods[i].label for i in held])
    decided = np.array([_vote(windows, holder == i, scores, control) for i in held], dtype=int)
    by_trial = confusion(true, decided, 2)

    if attention is None:
        false_starts = by_trial["rest"]["imagery"]
        idle = [periods[i] for i in held[true == REST]]
    else:
        false_starts = _false_walks(windows, labels, scores, attention, control)
        idle = [period for period in periods if period.label != IMAGERY]
    return Performance(
        auc=area,
        balanced_accuracy=balanced_accuracy(by_window),
        confusion=by_window,
        percent_correct=100 * float(np.mean(true == decided)),
        trial_confusion=by_trial,
        false_starts_per_minute=60 * false_starts / sum(i.end_s - i.onset_s for i in idle),
        p_value=p,
        beats_chance=p <= ALPHA and area > 0.5,
        windows={name: sum(row.values()) for name, row in by_window.items()},
        trials={name: sum(row.values()) for name, row in by_trial.items()},
    )


def _vote(windows: Windows, inside: BoolArray, scores: FloatArray, control: Control) -> bool:
    """Whether a period is imagery, by its windows that do not overlap, counted from its end."""
    votes, free_s = [], math.inf
    for end_s, score in zip(windows.end_s[inside][::-1], scores[inside][::-1], strict=True):
        if end_s <= free_s:
            votes.append(score >= control.threshold)
            free_s = end_s - 0.99 * windows.length_s
    if control.rule == "walk":
        return 2 * sum(votes) > len(votes)
    votes = votes[: control.windows]
    return sum(votes) * control.windows >= control.votes * len(votes)


def _false_walks(
    windows: Windows, labels: IntArray, scores: FloatArray, attention: FloatArray, control: Control
) -> int:
    """How often imagery and attention come to pass their thresholds together, outside imagery."""
    count = 0
    for recording in np.unique(windows.recording):
        here = np.flatnonzero(windows.recording == recording)
        end_s = windows.end_s[here]
        oldest = np.searchsorted(end_s, end_s - control.average + 1e-3)
        index = np.array([scores[here[j : i + 1]].mean() for i, j in enumerate(oldest)])
        wished = (index >= control.start) & (attention[here] >= control.attention)
        begins = wished & ~np.concatenate([[False], wished[:-1]])
        last_s = -math.inf
        for now_s in end_s[begins & (labels[here] >= 0) & (labels[here] != IMAGERY)]:
            if now_s - last_s >= control.wait:
                count, last_s = count + 1, now_s
    return count
