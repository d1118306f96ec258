"""One test for each measure in a long table, with Benjamini-Hochberg over them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.stats import levels, mixed, power
from bci_rt.analysis.stats.false_discovery import benjamini_hochberg
from bci_rt.analysis.stats.visits import session_times
from bci_rt.core.arrays import FloatArray

Test = Literal["rank", "t", "friedman", "mixed"]


@dataclass(frozen=True)
class Design:
    """What is compared. A person's repeated rows are averaged."""

    #: None for a test ``against`` a value, and for a mixed model of each group's own slope.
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
    #: Each person's value is tested against this one.
    against: float | None = None
    #: SciPy's default p-values, which are for large samples, in place of exact ones.
    approximate: bool = False
    #: Adjust all the pairs of levels together, even if they ask different `questions`.
    one_family: bool = False
    #: The power that "n_needed" is for.
    wanted_power: float = power.WANTED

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
    if "first" in tests and not design.one_family and (asked := questions(design.pairs)):
        tests["question"] = [
            asked[pair] for pair in zip(tests["first"], tests["second"], strict=True)
        ]
    add_power(tests, design)
    last = tests.columns[tests.columns.get_loc("test") :]
    return adjusted(tests, design)[[*tests.columns.drop(last), "p_adjusted", "significant", *last]]


def adjusted(tests: pd.DataFrame, design: Design) -> pd.DataFrame:
    """``tests`` with "p_adjusted" and "significant", from each of their families on its own."""
    keys = [tests[key] for key in family_keys(tests, design)] or [np.zeros(len(tests))]
    p_adjusted = tests["p"].groupby(keys, dropna=False).transform(benjamini_hochberg)
    if not (design.one_family or design.approximate):
        # A test of too few people can make no discovery, so the others do not pay for it.
        able = tests["p"].mask(cannot_be_significant(tests, design.alpha))
        among_able = able.groupby(keys, dropna=False).transform(benjamini_hochberg)
        p_adjusted = among_able.where(able.notna(), p_adjusted)
    return tests.assign(p_adjusted=p_adjusted, significant=p_adjusted <= design.alpha)


def family_keys(tests: pd.DataFrame, design: Design) -> list[str]:
    """The columns that tell apart the families of tests, each of which is adjusted on its own."""
    return [*design.within, *(["question"] if "question" in tests else [])]


def questions(pairs: Sequence[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """What each pair asks, if the levels cross two factors as "eyes-closed-wander" does.

    The many true effects of one factor would loosen the adjustment for the other, so the pairs that
    differ in the first part of their names, in the last part, and in both are three families.
    """
    split = {level: re.fullmatch(r"(.+)[-_ /](.+)", level) for pair in pairs for level in pair}
    parts = {level: match.groups() for level, match in split.items() if match}
    heads, tails = (list(dict.fromkeys(part[n] for part in parts.values())) for n in (0, 1))
    asked = {}
    for first, second in pairs:
        a, b = parts.get(first), parts.get(second)
        asked[first, second] = "other"
        if a and b and (a[0] == b[0] or a[1] == b[1]):
            asked[first, second] = " / ".join(tails if a[0] == b[0] else heads)
    return asked if len(set(asked.values()) - {"other"}) == 2 else {}


def cannot_be_significant(tests: pd.DataFrame, alpha: float) -> pd.Series:
    """Which tests have too few people to reach ``alpha``, whatever their values."""
    return tests.get("smallest_p", pd.Series(0.0, tests.index)) > alpha


def add_power(tests: pd.DataFrame, design: Design) -> None:
    """Add each test's "power" at its unadjusted level, and the "n_needed" for the wanted power."""
    if design.test == "mixed":
        return
    n, alpha, k = tests["n"].to_numpy(float), design.alpha, len(design.levels)
    share = power.RANK_EFFICIENCY if design.test == "rank" else 1.0
    fewest = power.fewest_people(design.paired, alpha) if design.test == "rank" else 2
    if design.test == "friedman":
        # Chance alone gives a χ² of k - 1.
        each = np.maximum(tests["statistic"].to_numpy(float) - (k - 1), 0) / np.maximum(n, 1)

        def power_with(people: FloatArray) -> FloatArray:
            return power.chi_square_power(each, people * (1 if design.paired else k), k, alpha)

        now = power.chi_square_power(each, n, k, alpha)
    else:
        d = tests["cohen_dz" if design.paired else "cohen_d"].to_numpy(float)

        def power_with(people: FloatArray) -> FloatArray:
            return power.t_power(
                d, share * people, None if design.paired else share * people, alpha
            )

        if design.paired:
            now = power_with(np.maximum(n, 2))
        else:
            first, second = share * tests[["n_first", "n_second"]].clip(lower=1).to_numpy(float).T
            now = power.t_power(d, first, second, alpha)
    tests["power"] = np.where(cannot_be_significant(tests, alpha), 0, now)
    tests["n_needed"] = power.people_needed(power_with, len(tests), design.wanted_power, fewest)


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
    if design.against is not None:
        values = own.groupby(design.subject, sort=False)[design.value].mean().to_numpy(float)
        level = np.full(len(values), design.against)
        row = levels.paired(level, values, design.test == "t", design.approximate)
        del row["median_first"], row["median_change"]
        if design.test == "t":
            row["test"] = "one-sample t"
        yield {"against": design.against, "median": row.pop("median_second")} | row
        return
    assert design.between
    wide = by_person(own, [design.subject], design.between, design.value)
    wide = wide.reindex(columns=design.levels)
    if design.test == "friedman":
        of_all = levels.friedman if design.paired else levels.kruskal
        yield of_all(wide.to_numpy(float), design.approximate)
        return
    test = levels.paired if design.paired else levels.unpaired
    columns = dict(zip(design.levels, wide.to_numpy(float).T, strict=True))
    for first, second in design.pairs:
        row = test(columns[first], columns[second], design.test == "t", design.approximate)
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
