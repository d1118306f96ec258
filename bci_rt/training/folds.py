"""Splitting trials for cross-validation, and shuffling their labels for the test against chance.

Both work on streaks: periods of one class that follow each other count as one trial. Slow drift
makes neighbours alike, so forty periods in two blocks are two pieces of evidence, not forty.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_rt.core.arrays import BoolArray, IntArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import MoreTrials
from bci_rt.core.terms import term
from bci_rt.decoding.attention import CATCH, LABELLED, OTHER_HAND, REST
from bci_rt.decoding.figures import ALPHA
from bci_rt.training.periods import Period, Windows, with_windows

MAX_FOLDS = 5
#: The true labelling and 199 shuffles, each refitted in every fold.
LABELLINGS = 200
_LEAST_PERIODS = 2
_LEAST_SECONDS = 15.0
_SEED = 0


@dataclass(frozen=True)
class Folds:
    periods: Sequence[Period]
    #: Each period's fold.
    fold: IntArray
    description: str

    @property
    def count(self) -> int:
        return int(self.fold.max()) + 1

    def of(self, windows: Windows) -> IntArray:
        """Each window's fold: that of its period, or else of the period before it."""
        begun = np.zeros(len(windows.end_s), dtype=np.int64)
        for i, period in enumerate(self.periods):
            here = (windows.recording == period.recording) & (windows.end_s > period.onset_s)
            begun[here | (windows.recording > period.recording)] = i
        for recording in {period.recording for period in self.periods}:
            first = next(i for i, p in enumerate(self.periods) if p.recording == recording)
            begun[(windows.recording == recording) & (begun < first)] = first
        inside = windows.periods(self.periods)
        return self.fold[np.where(inside >= 0, inside, begun)]


def has_trials(periods: Sequence[Period], label: int) -> bool:
    """Whether there is enough of a class to train and validate on."""
    lengths = [p.end_s - p.start_s for p in periods if p.label == label]
    return len(lengths) >= _LEAST_PERIODS and sum(lengths) >= _LEAST_SECONDS - 0.1


def require_trials(periods: Sequence[Period], labels: Sequence[int], window_s: float) -> None:
    """Refuse too little of a class to train and validate on."""
    for label in labels:
        if not has_trials(periods, label):
            lengths = [p.end_s - p.start_s for p in periods if p.label == label]
            raise InputError(
                _(
                    'Too few trials of "{name}": {count} with a clean {window_s:g} s window, '
                    "{seconds:.1f} s in all.",
                    name=term(LABELLED[label]),
                    count=len(lengths),
                    window_s=window_s,
                    seconds=sum(lengths),
                ),
                _(
                    "Training needs {count} trials and {seconds:g} s of each class, and about 8 "
                    "trials to beat chance. {remedy}",
                    count=_LEAST_PERIODS,
                    seconds=_LEAST_SECONDS,
                    remedy=MoreTrials(),
                ),
            )


def usable_folds(
    periods: Sequence[Period],
    labels: Sequence[int],
    windows: Windows,
    usable: BoolArray,
    least_recordings: int = 3,
) -> Folds:
    """Folds of the periods of these classes that hold a usable window, if there are enough."""
    kept = with_windows([p for p in periods if p.label in labels], windows, usable)
    require_trials(kept, labels, windows.length_s)
    return make_folds(kept, least_recordings)


def make_folds(periods: Sequence[Period], least_recordings: int = 3) -> Folds:
    """Whole recordings if there are enough with every class, or else stretches of trials."""
    recording = np.unique([p.recording for p in periods], return_inverse=True)[1]
    labels = np.array([p.label for p in periods])
    n = int(recording.max()) + 1
    complete = all(set(labels[recording == i]) == set(labels) for i in range(n))
    if complete and n >= least_recordings:
        count = min(n, 2 * MAX_FOLDS)
        return Folds(
            periods, recording * count // n, _("{count} folds of whole recordings", count=count)
        )
    units = _streaks(periods)
    if min(len(set(units[labels == label])) for label in set(labels)) < 2:
        units = np.arange(len(periods))
    ranks = {k: np.unique(units[labels == k], return_inverse=True)[1] for k in set(labels)}
    # Two trials of each class in a fold leave enough ways to shuffle them.
    count = int(np.clip(min(rank.max() + 1 for rank in ranks.values()) // 2, 2, MAX_FOLDS))
    fold = np.zeros(len(periods), dtype=np.int64)
    for label, rank in ranks.items():
        fold[labels == label] = rank * count // (rank.max() + 1)
    return Folds(periods, fold, _("{count} folds of consecutive trials", count=count))


def opponent(periods: Sequence[Period]) -> int:
    """The class that imagery is judged against: catch trials where there are any."""
    return CATCH if any(period.label == CATCH for period in periods) else REST


def shuffles(periods: Sequence[Period], fold: IntArray | None, n: int) -> IntArray:
    """The periods' labels, (n, n_periods): true in row 0, and shuffled in the others.

    Labels move only within a recording and a fold. A streak that spans folds keeps its label.
    With catch trials only they and imagery change places, since rest is known by its place alone.
    Trials of the other hand keep their label.
    """
    rng = np.random.default_rng(_SEED)
    streak = _streaks(periods)
    fold = np.zeros_like(streak) if fold is None else fold
    strata: dict[tuple[int, int], list[int]] = {}
    firsts = np.unique(streak, return_index=True)[1]
    fixed = (REST, OTHER_HAND) if opponent(periods) == CATCH else (OTHER_HAND,)
    for i, first in enumerate(firsts):
        if (fold[streak == i] == fold[first]).all() and periods[first].label not in fixed:
            strata.setdefault((periods[first].recording, fold[first]), []).append(i)
    labels = np.tile([periods[first].label for first in firsts], (n, 1))
    for members in strata.values():
        labels[1:, members] = rng.permuted(labels[1:, members], axis=1)
    return labels[:, streak]


def can_beat_chance(folds: Folds) -> bool:
    """Whether the trials can be shuffled in enough ways for any decoder to pass."""
    ways = len(np.unique(shuffles(folds.periods, folds.fold, LABELLINGS), axis=0))
    # Swapping every label gives the same accuracy, so two labellings always come first.
    return 2 / ways <= ALPHA


def _streaks(periods: Sequence[Period]) -> IntArray:
    keys = np.array([(period.recording, period.label) for period in periods])
    return np.concatenate([[0], np.cumsum((keys[1:] != keys[:-1]).any(axis=1))])
