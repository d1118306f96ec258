"""The sections of a study's report that exist only once it is unblinded."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bci_rt.analysis import arms
from bci_rt.analysis.study_measures import CLINICAL, StudyMeasures
from bci_rt.reports.page import Page
from bci_rt.reports.study.figures import by_arm
from bci_rt.reports.wording import ARMS, counted, measure_name
from bci_rt.studies.session import STAND_IN, feedback_source
from bci_rt.studies.study import Study

_SUMMARIES = {
    "mean": "mean over sessions",
    "slope": "slope per session",
    "change": "last minus first",
    "percent change": "last session against first, %",
}
_HEADERS = {
    "arm": "Arm",
    "median": "Median",
    "difference": "Real minus this arm",
    "effect": "Rank-biserial r",
    "n_real": "n, real",
    "rho": "Spearman's ρ",
    "p_adjusted": "Adjusted p",
}
#: With fewer, a two-sided signed-rank test cannot reach p < 0.05 whatever the data.
_LEAST_FOR_TEST = 6


@dataclass(frozen=True)
class Comparison:
    """The tables of `bci_rt.analysis.arms`."""

    people: pd.DataFrame
    within: pd.DataFrame
    between: pd.DataFrame
    correlations: pd.DataFrame


def compare_arms(measures: StudyMeasures) -> Comparison:
    people = arms.outcomes(measures.table)
    return Comparison(
        people, arms.within_arms(people), arms.between_arms(people), arms.correlations(people)
    )


def add_comparison(page: Page, study: Study, measures: StudyMeasures, found: Comparison) -> None:
    page.heading("Comparison of arms")
    primary = found.people[found.people.primary]
    if primary.empty:
        page.paragraph("No feedback session with enough clean signal has been completed.")
        return
    page.paragraph(
        "The primary outcome is the trained value during feedback against the same session's "
        "opening rest, as a geometric mean over sessions. It is the protocol's own feature "
        "in every arm. Participants who withdrew are included with the sessions that they have."
    )
    page.bullets(findings(found))
    if found.within.n[found.within.primary].min() < _LEAST_FOR_TEST:
        page.warning(
            f"An arm has fewer than {_LEAST_FOR_TEST} participants with results, too few for a "
            "test within it to reach p < 0.05."
        )
    if stand_ins := sum(feedback_source(study, s.path) == STAND_IN for s in measures.sessions):
        page.warning(
            f"In {counted(stand_ins, 'yoked session')} no donor had been recorded yet, and a "
            "random stand-in gave the feedback."
        )
    for name, people in primary.groupby("protocol"):
        title = f"{name}: {measure_name(arms.PRIMARY).lower()}"
        page.figure(by_arm(people, title), "Points are participants, and bars medians.")
    for heading, tests, method in (
        ("Between arms", found.between, "Mann-Whitney tests; the difference is Hodges-Lehmann's"),
        ("Within arms", found.within, "Wilcoxon signed-rank tests against 0"),
        ("Regulation and behaviour", found.correlations, "With the primary outcome, over all arms"),
    ):
        if len(tests):
            page.heading(heading, level=3)
            page.paragraph(f"{method}.")
            page.table(_readable(tests))
    page.paragraph(
        "All tests are two-sided. Benjamini-Hochberg's adjustment is made within each table, for "
        "primary and other outcomes apart, and for each arm apart in the tests within arms."
    )


def findings(found: Comparison) -> list[str]:
    """The primary outcome's tests, as sentences."""
    within = [
        f"{row.protocol}, {ARMS[row.arm]}: a median of {row.median:+.1f}% against the opening "
        f"rest (n = {row.n}, {_p(row.p_adjusted)})."
        for row in found.within[found.within.primary].itertuples()
    ]
    return within + [
        f"{row.protocol}, real feedback minus {ARMS[row.arm]}: {row.difference:+.1f} percentage "
        f"points (rank-biserial r = {row.effect:.2f}, {_p(row.p_adjusted)})."
        for row in found.between[found.between.primary].itertuples()
    ]


def add_guesses(page: Page, study: Study) -> None:
    answers: dict[tuple[str, Any], Counter[str | None]] = {}
    strategies = []
    for person in study.participants():
        for who, guess in study.guesses(person.code).items():
            answers.setdefault((who, study.arm(person.code)), Counter())[guess.answer] += 1
            if guess.note:
                strategies.append((person.code, study.arm(person.code), who, guess.note))
    page.heading("Guesses")
    if not answers:
        page.paragraph("No guesses were recorded.")
        return
    rows = [
        (who, arm, n["real"], n["sham"], n["unsure"], round(_blinding_index(arm, n), 2))
        for (who, arm), n in sorted(answers.items())
    ]
    header = ["Asked", "Arm", "Said real", "Said sham", "Unsure", "Index"]
    page.table(pd.DataFrame(rows, columns=header))
    page.paragraph(
        "The index is right minus wrong guesses, over all answers: 0 is what guessing gives, and "
        "1 means that everyone knew."
    )
    if strategies:
        page.table(pd.DataFrame(strategies, columns=["Participant", "Arm", "From", "Strategy"]))


def _blinding_index(arm: str, answers: Counter[str | None]) -> float:
    right, wrong = ("real", "sham") if arm == "real" else ("sham", "real")
    return (answers[right] - answers[wrong]) / answers.total()


def _readable(tests: pd.DataFrame) -> pd.DataFrame:
    outcome = [
        f"{'' if row.protocol == CLINICAL else f'{row.protocol}: '}{measure_name(row.measure)}; "
        f"{_SUMMARIES[row.summary]}{' (primary)' if row.primary else ''}"
        for row in tests.itertuples()
    ]
    table = tests.drop(columns=["protocol", "measure", "summary", "primary"])
    table = table.round({"median": 2, "difference": 2, "effect": 2, "rho": 2})
    table[["p", "p_adjusted"]] = table[["p", "p_adjusted"]].map(lambda p: float(f"{p:.2g}"))
    table.insert(0, "Outcome", outcome)
    return table.rename(columns=_HEADERS)


def _p(p: float) -> str:
    return f"p = {p:.2g}"
