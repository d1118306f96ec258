"""Whether the participant tensed a muscle or moved their eyes while they imagined."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_rt.core.arrays import BoolArray, FloatArray
from bci_rt.core.messages import _, joined
from bci_rt.core.montage import place
from bci_rt.core.recording import Recording
from bci_rt.decoding.attention import CATCH, IMAGERY, LABELLED
from bci_rt.quality import limits
from bci_rt.quality.advice import advice_for
from bci_rt.quality.flat import is_valid
from bci_rt.quality.habits import HabitCheck, Task, habit_of, task_of
from bci_rt.quality.verdict import Verdict
from bci_rt.training.channels import tick_blocks
from bci_rt.training.folds import has_trials
from bci_rt.training.periods import Period


class Habits(NamedTuple):
    #: The periods that may be learnt from.
    periods: list[Period]
    #: The muscle or eye signal in which their classes still differ, if there is any.
    confound: Verdict | None
    #: Whether imagery has less of it than the other class.
    relaxes: bool
    notes: list[str]

    @property
    def warning(self) -> str:
        """For a calibration with a `confound`."""
        assert self.confound
        finding = _(
            "The trials of imagery differ from the others in muscle or eye signal. So this model "
            "uses only falls in the sensorimotor rhythms, which neither can imitate."
        )
        return joined([finding, advice_for(self.confound), _("Then calibrate again.")], " ")


def find_habits(
    recordings: Sequence[Recording], labels: Sequence[str], periods: Sequence[Period]
) -> Habits:
    """Leave out the trials that a session would refuse, unless too few would be left."""
    excess, refused = judge_periods(recordings, labels, periods)
    kept, notes = without_refused(periods, refused, (IMAGERY, CATCH))
    imagery, catch = (
        np.array([excess[p] for p in kept if p.label == label and p in excess])
        for label in (IMAGERY, CATCH)
    )
    if len(imagery) < 2:
        return Habits(kept, None, False, notes)
    # Each excess is over the rest before it, so with no catch trials that rest is the other class.
    rise, more = surely_more(imagery, catch, len(labels))
    if more.any():
        return Habits(kept, habit_of(rise * more, labels), False, notes)
    # Most people steady their gaze when they attend, and the decoders are blind to that.
    fall = -rise[: len(labels)]
    if fall.max() > math.log(limits.HABIT_RELAXED_FACTOR):
        return Habits(kept, habit_of(fall, labels), True, notes)
    return Habits(kept, None, False, notes)


def without_refused(
    periods: Sequence[Period], refused: set[Period], classes: Sequence[int]
) -> tuple[list[Period], list[str]]:
    """``periods`` less those refused, and a note; all of them if ``classes`` would have too few."""
    kept = [period for period in periods if period not in refused]
    if not (refused and all(_enough(kept, periods, label) for label in classes)):
        return list(periods), []
    note = _(
        "{count} trials were left out, because the participant tensed a muscle or moved their "
        "eyes in them.",
        count=len(refused),
    )
    return kept, [note]


def surely_more(
    trials: FloatArray, others: FloatArray, n_channels: int
) -> tuple[FloatArray, BoolArray]:
    """How far each entry of `HabitCheck.excess` lies higher in ``trials``, and whether surely so.

    Both are (n_trials, n_entries). With fewer than two ``others``, rest is the other class.
    """
    classes = [trials, others] if len(others) > 1 else [trials]
    rise = trials.mean(axis=0) - (others.mean(axis=0) if len(others) > 1 else 0)
    error = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in classes))
    least = [np.maximum(math.log(factor), errors * error) for factor, errors in limits.HABIT_SURE]
    more, added = rise > np.min(least, axis=0), slice(n_channels + 2, None)
    # Some people's imagery does raise a rhythm, so a difference there must be beyond a brain's too.
    more[added] &= trials.mean(axis=0)[added] > math.log(limits.HABIT_FACTOR)
    return rise, more


def _enough(kept: Sequence[Period], periods: Sequence[Period], label: int) -> bool:
    before, after = (sum(p.label == label for p in each) for each in (periods, kept))
    return after == before or (2 * after > before and has_trials(kept, label))


def judge_periods(
    recordings: Sequence[Recording],
    labels: Sequence[str],
    periods: Sequence[Period],
    between: Task = "other",
) -> tuple[dict[Period, FloatArray], set[Period]]:
    """Each cued period's `HabitCheck.excess`, and the periods that the check refuses.

    ``between`` is what the participant is taken to do between periods.
    """
    check = HabitCheck(labels, [place(label) for label in labels], recordings[0].rate_hz)
    excess, refused = {}, set()
    for i, recording in enumerate(recordings):
        own = [period for period in periods if period.recording == i]
        onsets = [period.onset_s for period in own]
        check.restart()
        for block in tick_blocks(recording, labels, limits.STEP_S):
            if block.holds_gap or not is_valid(block.samples_uv).all():
                check.restart()
                continue
            middle_s = block.end_s - limits.STEP_S / 2
            begun = int(np.searchsorted(onsets, middle_s))
            period = own[begun - 1] if begun and middle_s < own[begun - 1].end_s else None
            task: Task = task_of(LABELLED[period.label]) if period else between if begun else "rest"
            verdict = check.update(block.samples_uv, task)
            if period and (found := check.excess) is not None:
                excess[period] = found
                if verdict:
                    refused.add(period)
    return excess, refused
