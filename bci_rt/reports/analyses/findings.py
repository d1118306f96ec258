"""A family of tests as a report gives it: a sentence on what was found, and later its table."""

import math
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from bci_rt.analysis.stats.table import (
    Design,
    add_power,
    adjusted,
    cannot_be_significant,
    family_keys,
    run_tests,
)
from bci_rt.core.messages import show, tr
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.wording import p_text
from bci_rt.results.comparison import too_few_people

_MOST_ROWS = 12


class Question(NamedTuple):
    """The tests that answer one question, which are adjusted together within each arm."""

    #: For the column "analysis" of the results.
    name: str
    words: str
    design: Design
    tests: pd.DataFrame

    @property
    def hopeless(self) -> bool:
        """Whether there are too few people for any of its tests to be significant."""
        return bool(cannot_be_significant(self.tests, self.design.alpha).all())

    @property
    def significant(self) -> pd.DataFrame:
        return self.tests[self.tests["significant"]]

    def with_power(self, wanted: float) -> "Question":
        """The same, with "n_needed" for another power."""
        if wanted == self.design.wanted_power:
            return self
        design, tests = replace(self.design, wanted_power=wanted), self.tests.copy()
        add_power(tests, design)
        return self._replace(design=design, tests=tests)


def ask(name: str, words: str, rows: pd.DataFrame, *designs: Design) -> list[Question]:
    """The designs' tests as one family. It is no question if under two people have values."""
    if rows.empty:
        return []
    tests = pd.concat([run_tests(rows, design) for design in designs], ignore_index=True)
    tests = tests[(tests["n"] > 1) & tests["p"].notna()]
    return [] if tests.empty else [Question(name, words, designs[0], adjusted(tests, designs[0]))]


def table_of(questions: list[Question]) -> pd.DataFrame:
    """Every test, with its question's name under "analysis"."""
    tests = pd.concat([q.tests.assign(analysis=q.name) for q in questions], ignore_index=True)
    first = ["analysis", *dict.fromkeys(key for q in questions for key in q.design.keys)]
    return tests[[*first, *tests.columns.drop(first)]]


def say(page: Sheet, questions: list[Question]) -> None:
    """A paragraph for each question, on what each of its families showed."""
    for question in questions:
        if question.hopeless:
            page.warning(
                f"{question.words} {show(too_few_people(question.tests, question.design))}"
            )
        else:
            page.paragraph(
                " ".join([question.words, *found(question.tests, question.design)]).strip()
            )


def found(tests: pd.DataFrame, design: Design) -> list[str]:
    """What each family of the tests showed, in a sentence or two."""
    keys = [key for key in family_keys(tests, design) if tests[key].ne("").any()]
    sentences = []
    for key, family in tests.groupby(keys, sort=False) if keys else [((), tests)]:
        whose = f"{labels.words(*key)}: " if keys else ""
        sentences.append(whose + _found_in(family, design))
    return sentences


def tabulate(page: Sheet, questions: list[Question]) -> None:
    for question in questions:
        if not (question.hopeless and len(question.tests) > _MOST_ROWS):
            page.paragraph(question.words)
            show_tests(page, question.tests, question.design, _MOST_ROWS)


def show_tests(page: Sheet, tests: pd.DataFrame, design: Design, most: int) -> None:
    """A compact table, with the smallest p first; or without p, if none could be significant."""
    tests = tests.dropna(subset="p")
    testable = not cannot_be_significant(tests, design.alpha).all()
    tests = tests.sort_values("p", kind="stable") if testable else tests
    shown, keys = tests.head(most), naming_keys(tests, design.keys)
    names = [labels.test_name(row, keys) for __, row in shown.iterrows()]
    columns = {tr("what is tested"): names} if keys else {}
    if "first" in tests:
        columns[tr("compared")] = [_compared(row) for __, row in shown.iterrows()]
    columns["n"] = shown["n"]
    for name, title, ends in (
        ("difference", tr("difference (95% interval)"), "difference"),
        ("cohen_dz", "dz", "cohen"),
        ("cohen_d", "d", "cohen"),
    ):
        if name in tests:
            figures = shown[[name, f"{ends}_low", f"{ends}_high"]].to_numpy()
            columns[title] = [_interval(row, 3 if ends == name else 2) for row in figures]
    for name, title in (("kendall_w", "W"), ("epsilon_squared", "ε²")):
        if name in tests:
            columns[title] = shown[name].round(2)
    if testable:
        columns["p"], columns[tr("adjusted p")] = (
            shown[name].map(lambda p: float(f"{p:.2g}")) for name in ("p", "p_adjusted")
        )
        columns["significant"] = shown["significant"]
    if "power" in tests:
        columns[tr("power")] = shown["power"].round(2)
        columns[tr("n for {share:.0%} power", share=design.wanted_power)] = shown["n_needed"]
    page.table(pd.DataFrame(columns), most, len(tests))


def naming_keys(tests: pd.DataFrame, keys: list[str]) -> list[str]:
    """The keys that say what a test is of, without those that all the tests share."""
    named = [key for key in keys if tests[key].ne("").any()]
    return [key for key in named if tests[key].nunique() > 1] or named


def _found_in(tests: pd.DataFrame, design: Design) -> str:
    hopeless = cannot_be_significant(tests, design.alpha)
    if hopeless.all():
        return show(too_few_people(tests, design))
    best, count = tests.sort_values("p", kind="stable").iloc[0], int(tests["significant"].sum())
    facts = {"n": tests["n"].max(), "total": len(tests), "count": count, "result": _result(best)}
    if len(tests) == 1:
        return (
            tr("The test is significant in {n} people: {result}.", **facts)
            if count
            else tr("The test is not significant in {n} people: {result}.", **facts)
        )
    if count:
        parts = [labels.test_name(best, naming_keys(tests, list(design.by))), _compared(best)]
        return tr(
            "{count} of {total} tests are significant after adjustment, in {n} people. The "
            "clearest is {name}: {result}.",
            name=", ".join(filter(None, parts)),
            **facts,
        )
    said = tr("None of the {total} tests is significant after adjustment, in {n} people.", **facts)
    least = tests["smallest_p"].min() if "smallest_p" in tests else 0
    if (together := math.ceil(least * len(tests) / design.alpha)) > 1:
        limit = tr(
            "With so few people, no effect could be significant alone: {together} tests would "
            "have to reach the smallest possible p together.",
            together=together,
        )
        return f"{said} {limit}"
    return said


def _result(test: pd.Series) -> str:
    p = tr("adjusted p") + p_text(test["p_adjusted"]).removeprefix("p")
    if pd.isna(test.get("difference")):
        return p
    if pd.isna(test["difference_low"]):
        return tr("a difference of {value:.3g}, {p}", value=test["difference"], p=p)
    return tr(
        "a difference of {value:.3g} (95% interval {low:.3g} to {high:.3g}), {p}",
        value=test["difference"],
        low=test["difference_low"],
        high=test["difference_high"],
        p=p,
    )


def _compared(test: pd.Series) -> str:
    return " → ".join(labels.word(test[end]) for end in ("first", "second") if end in test)


def _interval(figures: list[float], digits: int) -> str:
    value, low, high = figures
    if pd.isna(low):
        return "–" if pd.isna(value) else f"{value:.{digits}g}"
    return f"{value:.{digits}g} ({low:.{digits}g}; {high:.{digits}g})"
