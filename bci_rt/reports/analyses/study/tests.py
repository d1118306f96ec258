"""The tests that the studies' group results share."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from bci_rt.analysis.stats.table import Design, changes, run_tests
from bci_rt.analysis.stats.visits import in_order
from bci_rt.core.messages import tr
from bci_rt.reports.analyses.comparison import show_tests
from bci_rt.reports.analyses.sheet import Sheet

#: Each table has the column "analysis", which names its family of adjusted tests.
Tests = list[pd.DataFrame]
_MOST_ROWS = 12


def levels_of(rows: pd.DataFrame, column: str) -> list[str]:
    return in_order([level for level in rows[column].unique() if level])


def first_to_last(page: Sheet, name: str, rows: pd.DataFrame, by: Sequence[str]) -> Tests:
    """The change from the first visit to the last: in each arm, and then between the arms."""
    visits, arms = levels_of(rows, "visit"), levels_of(rows, "arm")
    if len(visits) < 2:
        return []
    ends = [visits[0], visits[-1]]
    words = tr("From the first visit to the last, by Wilcoxon's test:")
    tests = tested(page, name, words, rows, Design("visit", ends, within=["arm"], by=by))
    gains = changes(rows, ["participant", "arm", *by], "visit", ends, "value")
    words = tr("That change between the arms, by the Mann-Whitney test:")
    if len(arms) > 1:
        tests += tested(
            page, f"{name}_arms", words, gains, Design("arm", arms, by=by, paired=False)
        )
    return tests


def trends(page: Sheet, name: str, rows: pd.DataFrame, by: Sequence[str]) -> Tests:
    """The slope over the visits: in each arm, and then between the arms."""
    visits, arms = levels_of(rows, "visit"), levels_of(rows, "arm")
    if len(visits) < 3:
        return []
    design = Design(None, within=["arm"], by=by, test="mixed", across="visit", sessions=visits)
    tests = tested(page, name, tr("The slope per session, by a mixed model:"), rows, design)
    if len(arms) > 1:
        design = replace(design, between="arm", levels=arms, within=[], paired=False)
        tests += tested(page, f"{name}_arms", tr("That slope between the arms:"), rows, design)
    return tests


def tested(page: Sheet, name: str, words: str, rows: pd.DataFrame, design: Design) -> Tests:
    """Run the tests and show those with the smallest p, unless too few people allow any."""
    tests = run_tests(rows, design)
    tests = tests[(tests["n"] > 1) & tests["p"].notna()]
    if tests.empty:
        return []
    page.paragraph(words)
    show_tests(page, tests, [key for key in design.keys if tests[key].ne("").any()], _MOST_ROWS)
    return [tests.assign(analysis=name)]
