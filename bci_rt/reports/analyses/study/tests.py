"""The questions that the studies' group results share."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from bci_rt.analysis.stats.table import Design, changes
from bci_rt.analysis.stats.visits import in_order
from bci_rt.core.messages import tr
from bci_rt.reports.analyses.findings import Question, ask


def levels_of(rows: pd.DataFrame, column: str) -> list[str]:
    return in_order([level for level in rows[column].unique() if level])


def first_to_last(name: str, what: str, rows: pd.DataFrame, by: Sequence[str]) -> list[Question]:
    """The change from the first visit to the last: in each arm, and then between the arms."""
    visits, arms = levels_of(rows, "visit"), levels_of(rows, "arm")
    if len(visits) < 2:
        return []
    ends = [visits[0], visits[-1]]
    words = tr("{what}, from the first visit to the last, by Wilcoxon's test.", what=what)
    questions = ask(name, words, rows, Design("visit", ends, within=["arm"], by=by))
    if len(arms) > 1:
        gains = changes(rows, ["participant", "arm", *by], "visit", ends, "value")
        words = tr("{what}: that change between the arms, by the Mann-Whitney test.", what=what)
        questions += ask(f"{name}_arms", words, gains, Design("arm", arms, by=by, paired=False))
    return questions


def trends(name: str, what: str, rows: pd.DataFrame, by: Sequence[str]) -> list[Question]:
    """The slope over the visits: in each arm, and then between the arms."""
    visits, arms = levels_of(rows, "visit"), levels_of(rows, "arm")
    if len(visits) < 3:
        return []
    design = Design(None, within=["arm"], by=by, test="mixed", across="visit", sessions=visits)
    words = tr("{what}: the slope per session, by a mixed model.", what=what)
    questions = ask(name, words, rows, design)
    if len(arms) > 1:
        design = replace(design, between="arm", levels=arms, within=[], paired=False)
        words = tr("{what}: that slope between the arms.", what=what)
        questions += ask(f"{name}_arms", words, rows, design)
    return questions
