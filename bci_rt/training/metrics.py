"""Turning scores and true classes into the figures that are reported."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from scipy.stats import rankdata

from bci_rt.core.arrays import BoolArray, FloatArray, IntArray
from bci_rt.decoding.attention import CATCH, IMAGERY, LABELLED, OTHER_HAND, REST
from bci_rt.decoding.figures import ALPHA, Confusion, Performance
from bci_rt.decoding.pairs import pairs_of
from bci_rt.decoding.trigger import Trigger, evidence, peak_evidence
from bci_rt.protocol.decoder import ClassName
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


def confusion(true: IntArray, decided: IntArray, names: Sequence[str]) -> Confusion:
    """``true`` and ``decided`` are places among ``names``."""
    classes = list(enumerate(names))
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
    against: int = REST,
) -> Performance:
    """Judge one score and attention index a tick, each NaN where there was none.

    ``against`` is REST or CATCH. Every other class gets only its AUC and its share of triggers.
    """
    labels = np.where(np.isnan(scores), -1, windows.labels(periods))
    tabled = (REST, IMAGERY, CATCH) if against == CATCH else (REST, IMAGERY)
    by_window = _taken(labels, scores >= control.threshold, tabled)
    areas = {
        int(k): window_auc(scores, labels, k) for k in np.unique(labels) if k not in (-1, IMAGERY)
    }

    holder = np.where(labels >= 0, windows.periods(periods), -1)
    held = np.unique(holder[holder >= 0])
    true = np.array([periods[i].label for i in held])
    means = np.array([evidence(scores[holder == i]) for i in held])
    if control.rule == "mean":
        value = peak_evidence if control.early else evidence
        values = np.array([value(scores[holder == i]) for i in held])
        decided = _triggers(values, true, control.false_rate)
    else:
        decided = np.array([_vote(windows, holder == i, scores, control) for i in held])
    by_trial = _taken(true, decided, [*tabled, *([OTHER_HAND] if OTHER_HAND in true else [])])

    if attention is None:
        calm = np.isin(true, (REST, against))
        false_starts, idle = int(decided[calm].sum()), [periods[i] for i in held[calm]]
    else:
        false_starts = _false_walks(windows, windows.labels(periods), scores, attention, control)
        idle = [period for period in periods if period.label != IMAGERY]
    found, spared = by_window["imagery"], by_window[LABELLED[against]]
    return Performance(
        auc=areas[against],
        balanced_accuracy=balanced_accuracy({"rest": spared, "imagery": found}),
        confusion=by_window,
        percent_correct=100 * float(np.mean((decided == (true == IMAGERY))[np.isin(true, tabled)])),
        trial_confusion=by_trial,
        false_starts_per_minute=60 * false_starts / sum(i.end_s - i.onset_s for i in idle),
        p_value=p,
        beats_chance=p <= ALPHA and areas[against] > 0.5,
        windows={name: sum(row.values()) for name, row in by_window.items()},
        trials={name: sum(row.values()) for name, row in by_trial.items()},
        against="catch" if against == CATCH else "rest",
        trial_auc=window_auc(means, true, against),
        auc_against={LABELLED[k]: area for k, area in areas.items()},
        triggered_percent={
            LABELLED[k]: 100 * float(decided[true == k].mean()) for k in np.unique(true)
        },
    )


def direction_performance(
    windows: Windows,
    periods: Sequence[Period],
    probabilities: FloatArray,
    classes: Sequence[ClassName],
    p: float,
) -> Performance:
    """Judge a cursor's ``probabilities``, (n_classes, n_ticks), with NaN where there were none.

    A period goes to the class with the highest mean probability, as the cursor does.
    """
    holder = np.where(np.isnan(probabilities[0]), -1, windows.periods(periods))
    holder, probabilities = holder[holder >= 0], probabilities[:, holder >= 0]
    of_period = np.array([classes.index(LABELLED[period.label]) for period in periods])
    held = np.unique(holder)
    means = np.array([probabilities[:, holder == i].mean(axis=1) for i in held]).T
    by_window = confusion(of_period[holder], probabilities.argmax(axis=0), classes)
    by_trial = confusion(of_period[held], means.argmax(axis=0), classes)
    areas = pair_aucs(probabilities, of_period[holder], classes)
    return Performance(
        auc=fmean(areas.values()),
        balanced_accuracy=balanced_accuracy(by_window),
        confusion=by_window,
        percent_correct=100 * float(np.mean(means.argmax(axis=0) == of_period[held])),
        trial_confusion=by_trial,
        false_starts_per_minute=None,
        p_value=p,
        beats_chance=p <= ALPHA and min(areas.values()) > 0.5,
        windows={name: sum(row.values()) for name, row in by_window.items()},
        trials={name: sum(row.values()) for name, row in by_trial.items()},
        against=None,
        trial_auc=fmean(pair_aucs(means, of_period[held], classes).values()),
        auc_pairs=areas,
    )


def pair_aucs(
    probabilities: FloatArray, true: IntArray, classes: Sequence[str]
) -> dict[str, float]:
    """The AUC between each two classes. ``true`` holds places among ``classes``."""
    areas = {}
    for i, j in pairs_of(range(len(classes))):
        used = np.isin(true, (i, j))
        odds = probabilities[j, used] / probabilities[i, used]
        areas[f"{classes[i]}/{classes[j]}"] = float(auc(odds, true[used] == j))
    return areas


def window_auc(scores: FloatArray, labels: IntArray, against: int) -> float:
    """The AUC of imagery against one other class."""
    used = np.isin(labels, (IMAGERY, against))
    return float(auc(scores[used], labels[used] == IMAGERY))


def _taken(true: IntArray, imagined: BoolArray, labels: Sequence[int]) -> Confusion:
    """How many of each class were taken for rest, and how many for imagery."""
    parts = {LABELLED[label]: imagined[true == label] for label in labels}
    return {k: {"rest": int((~v).sum()), "imagery": int(v.sum())} for k, v in parts.items()}


def _triggers(values: FloatArray, true: IntArray, false_rate: float) -> BoolArray:
    """Decide the periods in order, each against the threshold that those before it set."""
    trigger, decided = Trigger(false_rate), []
    for value, label in zip(values.tolist(), true, strict=True):
        decided.append(value > trigger.threshold)
        if label in (REST, CATCH):
            trigger.add(value, catch=label == CATCH)
    return np.array(decided)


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
