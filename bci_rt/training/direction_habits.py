"""Whether muscle or eye signal could tell a cursor's classes apart.

Against rest, a decoder that rewards only a fall in power is safe from artifacts. Between two
kinds of imagery there is no such decoder, since whatever lowers one class raises the other.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import place
from bci_rt.core.recording import Recording
from bci_rt.decoding.attention import REST
from bci_rt.decoding.pairs import pairs_of
from bci_rt.quality import limits
from bci_rt.quality.advice import advice_for
from bci_rt.quality.habits import gaze_filters, habit_of
from bci_rt.quality.verdict import Verdict, artifact
from bci_rt.training.habits import judge_periods, surely_more, without_refused
from bci_rt.training.periods import Period

#: The gaze in a period is held against this much signal before it.
_BEFORE_S = 1.0


class DirectionHabits(NamedTuple):
    #: The periods that may be learnt from.
    periods: list[Period]
    #: A muscle or eye signal that has more power in one class than in another.
    confound: Verdict | None
    #: One that comes with imagery but has the same power in each class, such as a glance at the
    #: target. A decoder that sees only power is safe from it.
    companion: Verdict | None
    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        if self.confound:
            finding = _(
                "The classes differ in muscle or eye signal, which could steer the cursor by "
                "itself. So this model does not count as beating chance."
            )
        else:
            finding = _("The participant tensed a muscle or moved their eyes while they imagined.")
        habit = self.confound or self.companion
        return (
            [joined([finding, advice_for(habit), _("Then calibrate again.")], " ")] if habit else []
        )


def find_direction_habits(
    recordings: Sequence[Recording],
    labels: Sequence[str],
    periods: Sequence[Period],
    classes: Sequence[int],
) -> DirectionHabits:
    """Leave out the trials that a session would refuse, and compare the classes in the others."""
    rests = any(period.label == REST for period in periods)
    excess, refused = judge_periods(recordings, labels, periods, "other" if rests else "rest")
    if 2 * len(excess) < sum(period.label != REST for period in periods):
        excess, refused = _without_rest(recordings, labels, periods), set()
    kept, notes = without_refused(periods, refused, classes)
    measured = [
        np.array([excess[p] for p in kept if p.label == k and p in excess]) for k in classes
    ]
    measured = [trials for trials in measured if len(trials) > 1]
    confound = _habit(list(permutations(measured, 2)), labels)
    companion = _habit([(trials, np.empty(0)) for trials in measured], labels)
    if not companion and _looks_at_targets(recordings, labels, kept, classes):
        companion = artifact("gaze")
    return DirectionHabits(kept, confound, companion, notes)


def _without_rest(
    recordings: Sequence[Recording], labels: Sequence[str], periods: Sequence[Period]
) -> dict[Period, FloatArray]:
    """Where trials follow on with no rest, each is held against a whole recording instead."""
    # The check knows a new trial by a step that belongs to none.
    moved = {
        p._replace(recording=p.recording + 1, end_s=p.end_s - limits.STEP_S): p for p in periods
    }
    excess = judge_periods([recordings[0], *recordings], labels, list(moved))[0]
    return {moved[period]: found for period, found in excess.items()}


def _habit(
    comparisons: Sequence[tuple[FloatArray, FloatArray]], labels: Sequence[str]
) -> Verdict | None:
    """The largest sure rise of some trials over others, if there is one."""
    found = (surely_more(trials, others, len(labels)) for trials, others in comparisons)
    rises = [rise * more for rise, more in found if more.any()]
    return habit_of(np.max(rises, axis=0), labels) if rises else None


def _looks_at_targets(
    recordings: Sequence[Recording],
    labels: Sequence[str],
    periods: Sequence[Period],
    classes: Sequence[int],
) -> bool:
    """Whether the eyes go one way in one class, and another way in another."""
    eyes = gaze_filters([place(label) for label in labels])
    shifts: dict[int, list[FloatArray]] = {label: [] for label in classes}
    for period in periods:
        recording = recordings[period.recording]
        times_s = max(period.onset_s - _BEFORE_S, 0), period.onset_s, period.end_s
        start, onset, end = (round(seconds * recording.rate_hz) for seconds in times_s)
        if period.label in shifts and start < onset < end:
            gaze_uv = eyes @ recording.microvolts(labels, start, end)
            before, during = np.split(gaze_uv, [onset - start], axis=1)
            shifts[period.label].append(during.mean(axis=1) - before.mean(axis=1))
    valid = [np.array([s for s in each if np.isfinite(s).all()]) for each in shifts.values()]
    errors = max(errors for _factor, errors in limits.HABIT_SURE)
    for one, other in pairs_of(each for each in valid if len(each) > 1):
        error = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in (one, other)))
        apart = np.abs(one.mean(axis=0) - other.mean(axis=0))
        if (apart > np.maximum(errors * error, limits.GAZE_LEAST_UV)).any():
            return True
    return False
