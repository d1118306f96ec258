"""Whether a study's participants learnt.

Any effort moves the trained value from rest, so that contrast is no answer. Three things are: a
control arm, which makes the same effort; transfer blocks; and growth across sessions.
"""

import math
from typing import Literal, NamedTuple

import pandas as pd

from bci_rt.analysis.stats.false_discovery import benjamini_hochberg
from bci_rt.results import arms

TRANSFER = "transfer_change_percent"
Question = Literal["control", "transfer", "sessions"]
_ALPHA = 0.05


class Evidence(NamedTuple):
    question: Question
    #: The arm that the real one is set against, or "" where it is tested against no change.
    against: str
    #: In percentage points, or those per session.
    size: float
    n: int
    #: Adjusted over all of the protocol's evidence.
    p: float
    #: Whether it is significant, and in the direction that was trained.
    supports: bool
    #: False if there are too few people for any values to be significant.
    testable: bool


def learning(table: pd.DataFrame, protocol: str, direction: str) -> list[Evidence]:
    """From `StudyMeasures.table`, once no arm is hidden."""
    own = table[(table.protocol == protocol) & table.measure.isin((arms.PRIMARY, TRANSFER))]
    if own.empty:
        return []
    people = arms.outcomes(own.assign(arm=own.arm.replace("", "real")))
    found: list[tuple[Question, str, float, int, float, float]] = []
    for question, measure, summary in _asked(controlled=bool((people.arm != "real").any())):
        outcome = people[(people.measure == measure) & (people.summary == summary)]
        if (outcome.arm != "real").any():
            tests = arms.between_arms(outcome).itertuples()
            found += [
                (question, t.arm, t.difference, t.n_real + t.n, t.smallest_p, t.p) for t in tests
            ]
        elif len(outcome) and summary == "slope":
            found += [
                (question, "", t.median, t.n, t.smallest_p, t.p)
                for t in arms.within_arms(outcome).itertuples()
            ]
    found = [row for row in found if not math.isnan(row[-1])]
    adjusted: list[float] = benjamini_hochberg([row[-1] for row in found]).tolist() if found else []
    return [
        Evidence(
            question,
            against,
            size,
            n,
            p,
            p < _ALPHA and (size > 0) == (direction == "up"),
            least <= _ALPHA,
        )
        for (question, against, size, n, least, _p), p in zip(found, adjusted, strict=True)
    ]


def _asked(*, controlled: bool) -> list[tuple[Question, str, str]]:
    # Without a control arm, effort moves a transfer block too, so only its growth says anything.
    return [
        ("control", arms.PRIMARY, "mean"),
        ("transfer", TRANSFER, "mean" if controlled else "slope"),
        ("sessions", arms.PRIMARY, "slope"),
    ]
