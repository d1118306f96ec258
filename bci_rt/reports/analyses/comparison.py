"""``analyze compare``: what was found, its figures, the tests and their method."""

from bci_rt.analysis.stats.table import Design, family_keys
from bci_rt.core.messages import show, tr
from bci_rt.core.terms import listed, term
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.comparison_figures import draw_maps, draw_people
from bci_rt.reports.analyses.findings import found, show_tests
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.results.comparison import Comparison
from bci_rt.results.output import RESULTS

_MOST_ROWS = 30


def comparison_page(result: Comparison) -> Sheet:
    """The report of a comparison: what was found, its figures, and then the tables."""
    design, tests = result.design, result.tests.dropna(subset="p")
    page = Sheet(
        tr("Group comparison by {between}", between=term(design.between or design.across))
        if design.against is None
        else tr("Group test against {value:g}", value=design.against)
    )
    for warning in result.warnings:
        page.warning(warning)
    within = list(design.within)
    for key, own in tests.groupby(within, sort=False) if within else [((), tests)]:
        if within:
            named = zip(within, key, strict=True)
            page.heading(", ".join(f"{labels.word(name)}: {show(term(v))}" for name, v in named))
        if sentences := [
            text for text in found(own, design) if text not in map(show, result.warnings)
        ]:
            page.paragraph(" ".join(sentences))
        draw_maps(page, "_".join(["comparison-maps", *key]), result, own)
        draw_people(page, "_".join(["comparison", *key]), result, own)
    page.heading(tr("Tests"))
    page.paragraph(tr("Every test is in {tests}.", tests=RESULTS))
    show_tests(page, tests, design, _MOST_ROWS)
    if result.pairs is not None:
        page.heading(tr("Each two levels"))
        show_tests(page, result.pairs, design, _MOST_ROWS)
    page.heading(tr("Method"))
    page.bullets(_method(result))
    return page


def _test_in_words(design: Design) -> str:
    if design.test == "mixed":
        return tr(
            'A linear mixed model (REML) of the trend over "{across}", with each person\'s own '
            "intercept and slope. The difference is the slope per step or, between groups, the "
            "difference of their slopes.",
            across=design.across,
        )
    if design.test == "t" and design.against is not None:
        return tr("Student's two-sided one-sample t-test.")
    return {
        ("rank", True): tr(
            "Wilcoxon's two-sided signed-rank test. People who did not change are left out of the "
            "ranks."
        )
        if design.approximate
        else tr(
            "Wilcoxon's two-sided signed-rank test. People who did not change take the lowest "
            "ranks and count neither way, as Pratt proposed."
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
    if design.against is not None:
        method.append(tr("Each person's value is paired with {value:g}.", value=design.against))
    if design.test in ("rank", "friedman") and not design.approximate:
        method.append(tr("In small samples, p is exact or comes from permutations, with any ties."))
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
    families = family_keys(result.tests, design)
    within = listed(map(term, families))
    method.append(
        tr(
            "Benjamini-Hochberg adjusts all the tests {family}, for a false discovery rate of "
            "{alpha:g}.",
            family=tr("within each {columns}", columns=within) if families else tr("together"),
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
        method.append(
            tr(
                "The power, and the number of people that a power of {share:.0%} needs, are for an "
                "effect as large as the one seen and an unadjusted test. For groups, that number "
                "is "
                "each group's. Use them to plan another study; they add nothing to this one's p.",
                share=design.wanted_power,
            )
        )
    if design.within:
        method.append(
            tr("A change in one group and none in another does not show that they differ.")
        )
    return method
