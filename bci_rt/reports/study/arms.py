"""The sections of a study's report that exist only once it is unblinded."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bci_rt.core.messages import _, capital, show, tr
from bci_rt.core.terms import term
from bci_rt.reports.page import Page, frame
from bci_rt.reports.study.figures import by_arm
from bci_rt.reports.wording import ARMS, counted, measure_name
from bci_rt.results import arms
from bci_rt.results.study_measures import CLINICAL, StudyMeasures
from bci_rt.studies.session import STAND_IN, feedback_source
from bci_rt.studies.study import Study

_SUMMARIES = {
    "mean": _("mean over sessions"),
    "slope": _("slope per session"),
    "change": _("last minus first"),
    "percent change": _("last session against first, %"),
}
_HEADERS = {
    "arm": capital(term("arm")),
    "median": _("Median"),
    "difference": _("Real minus this arm"),
    "effect": _("Rank-biserial r"),
    "n_real": _("n, real"),
    "rho": _("Spearman's ρ"),
    "p_adjusted": _("Adjusted p"),
}
_ALPHA = 0.05


@dataclass(frozen=True)
class Comparison:
    """The tables of `bci_rt.results.arms`."""

    people: pd.DataFrame
    within: pd.DataFrame
    between: pd.DataFrame
    correlations: pd.DataFrame


def compare_arms(measures: StudyMeasures) -> Comparison:
    people = arms.outcomes(measures.table)
    return Comparison(
        people, arms.within_arms(people), arms.between_arms(people), arms.correlations(people)
    )


def _add_primary(page: Page, found: Comparison) -> None:
    page.paragraph(
        tr(
            "The primary outcome is the trained value during feedback against the same session's "
            "opening rest, as a geometric mean over sessions. It is the protocol's own feature in "
            "every arm. Participants who withdrew are included with the sessions that they have."
        )
    )
    page.bullets(findings(found))


def add_comparison(page: Page, study: Study, measures: StudyMeasures, found: Comparison) -> None:
    page.heading(tr("Comparison of arms"))
    primary = found.people[found.people.primary]
    moves = any(s.protocol.control for s in study.steps() if s.protocol and s.gives_feedback)
    if primary.empty and not moves:
        page.paragraph(tr("No feedback session with enough clean signal has been completed."))
        return
    if primary.empty:
        page.paragraph(tr("The arms are compared by the change in their clinical scores."))
    else:
        _add_primary(page, found)
    if stand_ins := sum(feedback_source(study, s.path) == STAND_IN for s in measures.sessions):
        page.warning(
            tr(
                "In {stand_ins} no donor had been recorded yet, and a random stand-in gave the "
                "feedback.",
                stand_ins=counted(stand_ins, "yoked session"),
            )
        )
    for name, people in primary.groupby("protocol"):
        title = f"{name}: {measure_name(arms.PRIMARY).lower()}"
        page.figure(by_arm(people, title), tr("Points are participants, and bars medians."))
    for heading, tests, method in (
        (
            tr("Between arms"),
            found.between,
            tr("Mann-Whitney tests; the difference is Hodges-Lehmann's"),
        ),
        (tr("Within arms"), found.within, tr("Wilcoxon signed-rank tests against 0")),
        (
            tr("Regulation and behaviour"),
            found.correlations,
            tr("With the primary outcome, over all arms"),
        ),
    ):
        if len(tests):
            page.heading(heading, level=3)
            page.paragraph(f"{method}.")
            if "smallest_p" in tests and (hopeless := (tests.smallest_p > _ALPHA).sum()):
                page.warning(
                    tr(
                        "{count} of {total} tests have too few participants to reach p < 0.05. A "
                        "test needs 6 within an arm, or 4 in each of two arms.",
                        count=hopeless,
                        total=len(tests),
                    )
                )
            page.table(_readable(tests))
    page.paragraph(
        tr(
            "All tests are two-sided, and exact for small samples. Benjamini-Hochberg's adjustment "
            "is made within each table: for the primary outcome, the other measures of the signal "
            "and behaviour apart, and for each arm apart in the tests within arms."
        )
    )


def findings(found: Comparison) -> list[str]:
    """The primary outcome's tests, as sentences."""
    within = [
        tr(
            "{protocol}, {arms}: a median of {median:+.1f}% against the opening rest (n = {n}, "
            "{p_adjusted}).",
            protocol=row.protocol,
            arms=ARMS[row.arm],
            median=row.median,
            n=row.n,
            p_adjusted=_p(row.p_adjusted, row.smallest_p),
        )
        for row in found.within[found.within.primary].itertuples()
    ]
    return within + [
        tr(
            "{protocol}, real feedback minus {arms}: {difference:+.1f} percentage points "
            "(rank-biserial r = {effect:.2f}, {p_adjusted}).",
            protocol=row.protocol,
            arms=ARMS[row.arm],
            difference=row.difference,
            effect=row.effect,
            p_adjusted=_p(row.p_adjusted, row.smallest_p),
        )
        for row in found.between[found.between.primary].itertuples()
    ]


def add_guesses(page: Page, study: Study) -> None:
    answers: dict[tuple[str, Any], Counter[str | None]] = {}
    strategies = []
    for person in study.participants():
        for who, guess in study.guesses(person.code).items():
            answers.setdefault((who, study.arm(person.code)), Counter())[guess.answer] += 1
            if guess.note:
                strategies.append(
                    (person.code, term(study.arm(person.code) or ""), term(who), guess.note)
                )
    page.heading(tr("Guesses"))
    if not answers:
        page.paragraph(tr("No guesses were recorded."))
        return
    rows = [
        (term(who), term(arm), n["real"], n["sham"], n["unsure"], round(_blinding_index(arm, n), 2))
        for (who, arm), n in sorted(answers.items())
    ]
    asked, arm = tr("Asked"), capital(term("arm"))
    header = [asked, arm, tr("Said real"), tr("Said sham"), tr("Unsure"), tr("Index")]
    page.table(frame(rows, header))
    page.paragraph(
        tr(
            "The index is right minus wrong guesses, over all answers: 0 is what guessing gives, "
            "and 1 means that everyone knew."
        )
    )
    if strategies:
        page.table(frame(strategies, [tr("Participant"), arm, asked, tr("Strategy")]))


def _blinding_index(arm: str, answers: Counter[str | None]) -> float:
    right, wrong = ("real", "sham") if arm == "real" else ("sham", "real")
    return (answers[right] - answers[wrong]) / answers.total()


def _readable(tests: pd.DataFrame) -> pd.DataFrame:
    outcome = [
        f"{'' if row.protocol == CLINICAL else f'{row.protocol}: '}{measure_name(row.measure)}; "
        f"{show(_SUMMARIES[row.summary])}{tr(' (primary)') if row.primary else ''}"
        for row in tests.itertuples()
    ]
    table = tests.drop(
        columns=["protocol", "measure", "summary", "primary", "smallest_p"], errors="ignore"
    )
    table = table.round({"median": 2, "difference": 2, "effect": 2, "rho": 2})
    table[["p", "p_adjusted"]] = table[["p", "p_adjusted"]].map(lambda p: float(f"{p:.2g}"))
    table.insert(0, tr("Outcome"), outcome)
    if "arm" in table:
        table["arm"] = [show(term(arm)) for arm in table["arm"]]
    return table.rename(columns={name: show(header) for name, header in _HEADERS.items()})


def _p(p: float, smallest: float) -> str:
    return f"p = {p:.2g}" if smallest <= _ALPHA else tr("too few to test")
