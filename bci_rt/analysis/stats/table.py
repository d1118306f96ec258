"""One test for each measure in a long table, with Benjamini-Hochberg over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.stats import levels, mixed
from bci_rt.analysis.stats.false_discovery import benjamini_hochberg
from bci_rt.analysis.stats.visits import session_times

Test = Literal["rank", "t", "friedman", "mixed"]


@dataclass(frozen=True)
class Design:
    """What is compared. A person's repeated rows are averaged."""

    #: None only in a mixed model, which then tests each ``within`` group's own slope.
    between: str | None
    levels: Sequence[str] = ()
    subject: str = "participant"
    #: There is one test for each combination of these columns. p is adjusted over all the tests
    #: of one ``within`` group, such as an arm.
    within: Sequence[str] = ()
    by: Sequence[str] = ()
    value: str = "value"
    paired: bool = True
    test: Test = "rank"
    #: Each other level is tested against this one, in place of each two.
    control: str | None = None
    #: A mixed model's column of sessions, and its levels in order.
    across: str = ""
    sessions: Sequence[str] = ()
    alpha: float = 0.05

    @property
    def keys(self) -> list[str]:
        return [*self.within, *self.by]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        if self.control is None:
            return list(combinations(self.levels, 2))
        return [(self.control, level) for level in self.levels if level != self.control]


def run_tests(table: pd.DataFrame, design: Design) -> pd.DataFrame:
    """The keys, "first" and "second", each test's own columns, "p_adjusted" and "significant"."""
    keys = design.keys
    groups = table.groupby(keys, sort=False, dropna=False) if keys else [((), table)]
    tests = pd.DataFrame(
        dict(zip(keys, key, strict=True)) | row for key, own in groups for row in _rows(own, design)
    )
    families = tests.groupby(list(design.within) or np.zeros(len(tests)), dropna=False)
    tests["p_adjusted"] = families["p"].transform(benjamini_hochberg)
    tests["significant"] = tests["p_adjusted"] <= design.alpha
    last = tests.columns[tests.columns.get_loc("test") : -2]
    return tests[[*tests.columns.drop(last), *last]]


def by_person(table: pd.DataFrame, people: Sequence[str], column: str, value: str) -> pd.DataFrame:
    """Each person's mean value, indexed by ``people``, with a column for each level."""
    means = table.groupby([*people, column], sort=False, dropna=False)[value].mean()
    return means.unstack(column).reindex(means.index.droplevel(column).unique())


def changes(
    table: pd.DataFrame, people: Sequence[str], column: str, ends: Sequence[str], value: str
) -> pd.DataFrame:
    """Each person's value at the second of ``ends`` less that at the first; NaN without both."""
    wide = by_person(table, people, column, value).reindex(columns=ends)
    return (wide[ends[1]] - wide[ends[0]]).rename(value).reset_index()


def _rows(own: pd.DataFrame, design: Design) -> Iterator[dict[str, Any]]:
    if design.test == "mixed":
        yield from _trends(own, design)
        return
    assert design.between
    wide = by_person(own, [design.subject], design.between, design.value)
    wide = wide.reindex(columns=design.levels)
    if design.test == "friedman":
        yield (levels.friedman if design.paired else levels.kruskal)(wide.to_numpy(float))
        return
    test = levels.paired if design.paired else levels.unpaired
    columns = dict(zip(design.levels, wide.to_numpy(float).T, strict=True))
    for first, second in design.pairs:
        row = test(columns[first], columns[second], design.test == "t")
        yield {"first": first, "second": second} | row


def _trends(own: pd.DataFrame, design: Design) -> Iterator[dict[str, Any]]:
    people = [design.subject, *filter(None, [design.between])]
    wide = by_person(own, people, design.across, design.value).reindex(columns=design.sessions)
    values, times = wide.to_numpy(float), session_times(design.sessions)
    if design.between is None:
        yield mixed.trend(values, times)
        return
    level = wide.index.get_level_values(design.between).to_numpy()
    for first, second in design.pairs:
        either = (level == first) | (level == second)
        row = mixed.trend(values[either], times, level[either] == second)
        yield {"first": first, "second": second} | row
