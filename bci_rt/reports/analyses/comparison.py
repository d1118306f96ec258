"""``analyze compare``: the tests, and violins of the clearest differences."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.analysis.comparison import Comparison
from bci_rt.analysis.groups import paired_values
from bci_rt.analysis.results import RESULTS
from bci_rt.core.messages import show, tr
from bci_rt.core.terms import listed, term
from bci_rt.reports.analyses.drawing import grid
from bci_rt.reports.page import COLOURS, Page, literal

MOST_VIOLINS = 12
_MOST_ROWS = 30


def comparison_page(result: Comparison) -> Page:
    """The report of a comparison, with a section for each ``within`` group."""
    page = Page(tr("Group comparison by {between}", between=term(result.between)))
    for warning in result.warnings:
        page.warning(warning)
    page.heading(tr("Method"))
    page.bullets(_method(result))
    tests = result.tests.dropna(subset="p")
    groups = tests.groupby(result.within, sort=False) if result.within else [((), tests)]
    for key, own in groups:
        page.heading(
            ", ".join(
                f"{show(term(name))} {show(term(level))}"
                for name, level in zip(result.within, key, strict=True)
            )
            or tr("Results")
        )
        page.paragraph(
            tr(
                "{count} of {count2} tests are significant after adjustment. The smallest "
                "p-values come first; every test is in {results}.",
                count=own["significant"].sum(),
                count2=len(own),
                results=RESULTS,
            )
        )
        ranked = own.sort_values("p", kind="stable")
        page.figure(
            _violins(result, ranked.head(MOST_VIOLINS)),
            tr("Each grey line is one person, and each bar a median. Titles give the adjusted p."),
        )
        page.table(_compact(result, ranked), _MOST_ROWS)
    return page


def _method(result: Comparison) -> list[str]:
    each = tr(", for each {columns}", columns=listed(map(term, result.by))) if result.by else ""
    family = (
        tr("within each {columns}", columns=listed(map(term, result.within)))
        if result.within
        else tr("together")
    )
    method = [
        tr(
            'Wilcoxon\'s two-sided signed-rank test of "{value}" between each two levels of '
            '"{between}", paired by "{subject}"{each}. People who did not change are left out of '
            "the ranks.",
            value=result.value,
            between=result.between,
            subject=result.subject,
            each=each,
        ),
        tr(
            "Benjamini-Hochberg adjusts all the tests {family}, for a false discovery rate of "
            "{alpha:g}.",
            family=family,
            alpha=result.alpha,
        ),
        tr(
            "Changes and effect sizes are second minus first. The rank-biserial correlation runs "
            "from −1 (everyone fell) to 1 (everyone rose); Cohen's dz is the mean change over its "
            "SD."
        ),
    ]
    if result.within:
        method.append(
            tr("A change in one group and none in another does not show that they differ.")
        )
    return method


def _names(result: Comparison, tests: pd.DataFrame) -> list[str]:
    """What each test is of, without the keys that all of them share."""
    keys = [key for key in result.by if result.rows[key].nunique() > 1] or result.by
    return [
        " ".join(show(term(key)) for key in row) or result.value for row in tests[keys].to_numpy()
    ]


def _compact(result: Comparison, tests: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "of": _names(result, tests),
            result.between: tests["first"] + " → " + tests["second"],
            "n": tests["n"],
            tr("median change"): tests["median_change"],
            "rank-biserial": tests["rank_biserial"].round(2),
            "dz": tests["cohen_dz"].round(2),
            "p": tests["p"],
            tr("adjusted p"): tests["p_adjusted"],
            "significant": tests["significant"],
        }
    )


def _violins(result: Comparison, tests: pd.DataFrame) -> Figure:
    keys = [*result.within, *result.by]
    across = min(4, len(tests))
    down = -(-len(tests) // across)
    figure, axes = grid(down, across, 2.4 * down, min(9, 3.2 * across))
    for panel, name, (_, test) in zip(
        axes.flat, _names(result, tests), tests.iterrows(), strict=False
    ):
        rows = result.rows[(result.rows[keys] == test[keys]).all(axis=1)]
        people = paired_values(rows, [], result.subject, result.between, result.value)
        _violin(panel, people[[test["first"], test["second"]]].dropna())
        title = f"{textwrap.fill(name, 34)}\np = {test['p_adjusted']:.2g}"
        panel.set_title(literal(title), fontsize=8, weight="bold" if test["significant"] else None)
    for panel in axes.flat[len(tests) :]:
        panel.set_visible(False)
    return figure


def _violin(axes: Axes, people: pd.DataFrame) -> None:
    values = people.to_numpy()
    for place, (column, colour) in enumerate(zip(values.T, COLOURS, strict=False)):
        if np.ptp(column):
            parts: Any = axes.violinplot(column, [place], widths=0.7, showextrema=False)
            parts["bodies"][0].set(facecolor=colour, alpha=0.35)
        axes.hlines(np.median(column), place - 0.2, place + 0.2, color=colour, linewidth=2.5)
    axes.plot([0, 1], values.T, "o-", color="0.35", linewidth=0.5, markersize=2)
    axes.set_xticks([0, 1], [literal(term(level)) for level in people.columns])
