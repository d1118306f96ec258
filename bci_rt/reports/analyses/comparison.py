"""``analyze compare``: the tests, and figures of the clearest differences."""

import textwrap

import pandas as pd

from bci_rt.analysis.features.analysis import UNITS
from bci_rt.analysis.stats.table import Design, by_person
from bci_rt.core.messages import capital, show, tr
from bci_rt.core.terms import listed, term
from bci_rt.reports.analyses.drawing import panels
from bci_rt.reports.analyses.people import courses, violins
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal
from bci_rt.results.comparison import Comparison
from bci_rt.results.output import RESULTS

MOST_PANELS = 12
_MOST_ROWS = 30


def comparison_page(result: Comparison) -> Sheet:
    """The report of a comparison, with a section for each ``within`` group."""
    design = result.design
    page = Sheet(tr("Group comparison by {between}", between=term(design.between or design.across)))
    for warning in result.warnings:
        page.warning(warning)
    page.heading(tr("Method"))
    page.bullets(_method(result))
    tests, within = result.tests.dropna(subset="p"), list(design.within)
    for key, own in tests.groupby(within, sort=False) if within else [((), tests)]:
        named = (f"{show(term(n))} {show(term(v))}" for n, v in zip(within, key, strict=True))
        page.heading(", ".join(named) or tr("Results"))
        page.paragraph(
            tr(
                "{count} of {total} tests are significant after adjustment. The smallest "
                "p-values come first; every test is in {results}.",
                count=own["significant"].sum(),
                total=len(own),
                results=RESULTS,
            )
        )
        _figure(page, result, own.sort_values("p", kind="stable").head(MOST_PANELS), key)
        show_tests(page, own, _varying_keys(result))
    if result.pairs is not None:
        page.heading(tr("Each two levels"))
        show_tests(page, result.pairs, [*within, *_varying_keys(result)])
    return page


def show_tests(page: Sheet, tests: pd.DataFrame, keys: list[str], most: int = _MOST_ROWS) -> None:
    """A compact table, with the smallest p first. ``keys`` say what each test is of."""
    tests = tests.dropna(subset="p").sort_values("p", kind="stable")
    columns = {"of": [_name(row) for row in tests[keys].to_numpy()]} if keys else {}
    if "first" in tests:
        pairs = zip(tests["first"], tests["second"], strict=True)
        columns[tr("compared")] = [f"{show(term(a))} → {show(term(b))}" for a, b in pairs]
    columns["n"] = tests["n"]
    for name, title, ends in (
        ("difference", tr("difference (95% interval)"), "difference"),
        ("cohen_dz", "dz", "cohen"),
        ("cohen_d", "d", "cohen"),
    ):
        if name in tests:
            figures = tests[[name, f"{ends}_low", f"{ends}_high"]].to_numpy()
            columns[title] = [_interval(row, 3 if ends == name else 2) for row in figures]
    for name, title in (("kendall_w", "W"), ("epsilon_squared", "ε²")):
        if name in tests:
            columns[title] = tests[name].round(2)
    columns |= {"p": tests["p"], tr("adjusted p"): tests["p_adjusted"]}
    page.table(pd.DataFrame(columns | {"significant": tests["significant"]}), most)


def _interval(figures: list[float], digits: int) -> str:
    value, low, high = figures
    if pd.isna(low):
        return "–" if pd.isna(value) else f"{value:.{digits}g}"
    return f"{value:.{digits}g} ({low:.{digits}g}; {high:.{digits}g})"


def _test_in_words(design: Design) -> str:
    if design.test == "mixed":
        return tr(
            'A linear mixed model (REML) of the trend over "{across}", with each person\'s own '
            "intercept and slope. The difference is the slope per step or, between groups, the "
            "difference of their slopes.",
            across=design.across,
        )
    return {
        ("rank", True): tr(
            "Wilcoxon's two-sided signed-rank test. People who did not change are left out of the "
            "ranks."
        ),
        ("rank", False): tr("The two-sided Mann-Whitney test, of groups of different people."),
        ("t", True): tr("Student's two-sided paired t-test."),
        ("t", False): tr("Welch's two-sided t-test, of groups of different people."),
        ("friedman", True): tr(
            "Friedman's test of all levels, among the people who have each, with Kendall's W. "
            "Wilcoxon's tests of each two are in pairs.csv."
        ),
        ("friedman", False): tr(
            "The Kruskal-Wallis test of all groups, with ε². Mann-Whitney tests of each two are "
            "in pairs.csv."
        ),
    }[design.test, design.paired]


def _method(result: Comparison) -> list[str]:
    design = result.design
    each = tr(", for each {columns}", columns=listed(map(term, design.by))) if design.by else ""
    method = [
        _test_in_words(design),
        tr(
            'It is of "{value}", with people told apart by "{subject}"{each}.',
            value=design.value,
            subject=design.subject,
            each=each,
        ),
    ]
    if result.change:
        column, (first, second) = result.change
        method.append(
            tr(
                'What is compared is each person\'s change in "{column}" from {first} to {second}.',
                column=column,
                first=first,
                second=second,
            )
        )
    within = listed(map(term, design.within))
    method.append(
        tr(
            "Benjamini-Hochberg adjusts all the tests {family}, for a false discovery rate of "
            "{alpha:g}.",
            family=tr("within each {columns}", columns=within) if design.within else tr("together"),
            alpha=design.alpha,
        )
    )
    if design.test != "mixed":
        method.append(
            tr(
                "Effects are second minus first. The difference is Hodges and Lehmann's for a rank "
                "test, and that of the means for a t-test. Cohen's d or dz is the mean difference "
                "over its SD. Their 95% intervals are not adjusted."
            )
        )
    if design.within:
        method.append(
            tr("A change in one group and none in another does not show that they differ.")
        )
    return method


def _varying_keys(result: Comparison) -> list[str]:
    """The keys that say what a test is of, without those that all the tests share."""
    by = list(result.design.by)
    return [key for key in by if result.rows[key].nunique() > 1] or by


def _name(keys: list[str]) -> str:
    return " ".join(show(term(key)) for key in keys)


def _figure(page: Sheet, result: Comparison, tests: pd.DataFrame, group: tuple[str, ...]) -> None:
    design, drawn = result.design, []
    across = 4 if "first" in tests and design.test != "mixed" else 2
    figure, axes = panels(len(tests), across, 2.5, max(3.2, 9 / across))
    for number, (panel, (__, test)) in enumerate(zip(axes, tests.iterrows(), strict=True), 1):
        rows = result.rows[(result.rows[design.keys] == test[design.keys]).all(axis=1)]
        levels = [test["first"], test["second"]] if "first" in test else list(design.levels)
        if design.between:
            rows = rows[rows[design.between].isin(levels)]
        if design.test == "mixed":
            rows = rows[rows[design.across].isin(design.sessions)]
            roles = design.across, design.between, design.subject, design.value
            courses(panel, rows, *roles, design.sessions)
            panel.set_xlabel(literal(capital(term(design.across))), fontsize=8)
        else:
            assert design.between
            # Unpaired groups may use the same codes for different people.
            rows = rows.assign(
                _who=rows[design.subject] + ("" if design.paired else rows[design.between])
            )
            people = by_person(rows, ["_who"], design.between, design.value).reindex(columns=levels)
            violins(panel, people.dropna() if design.paired else people)
        unit = UNITS.get(test.get("measure", ""), "")
        label = ("Δ " if result.change else "") + show(term(design.value))
        panel.set_ylabel(literal(f"{label} ({unit})" if unit else label), fontsize=8)
        name = textwrap.fill(_name(test[_varying_keys(result)]), 120 // across)
        weight = "bold" if test["significant"] else None
        panel.set_title(literal(f"{name}\np = {test['p_adjusted']:.2g}"), fontsize=8, weight=weight)
        parts = [*design.keys, design.subject, *filter(None, [design.between, design.across])]
        drawn.append(rows[[*parts, design.value]].assign(panel=number))
    page.plot(
        "_".join(["comparison", *group]),
        figure,
        pd.concat(drawn),
        tr(
            "Each thin line is one person; thick ones are means with their standard errors. "
            "Titles give the adjusted p."
        )
        if design.test == "mixed"
        else tr("Each point is one person, and each bar a median. Titles give the adjusted p."),
    )
