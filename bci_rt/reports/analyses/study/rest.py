"""The resting study: each measure across the conditions, and what cleaning did to it."""

import re
import textwrap

import pandas as pd
from matplotlib.patches import Patch

from bci_rt.analysis.features.analysis import UNITS
from bci_rt.analysis.stats.table import Design, by_person
from bci_rt.core.messages import show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses import features
from bci_rt.reports.analyses.drawing import grid, panels
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.people import grand_average, violins
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.analyses.study.tests import Tests, first_to_last, tested
from bci_rt.reports.page import COLOURS, literal
from bci_rt.results.output import RESULTS

_CONDITION = re.compile("eyes-(closed|open)-(.+)")
_PER_FIGURE = 8


def conditions(page: Sheet, batch: Batch, uncleaned: Batch) -> Tests:
    rows = _per_person(batch)
    if rows.empty:
        return []
    features.grand_averages(page, batch)
    page.heading(tr("Each measure across the conditions"), 3)
    levels = sorted(rows["condition"].unique(), key=_place)
    _violins(page, rows, levels)
    design = Design("condition", levels, by=["measure"])
    words = tr("Each two conditions, by Wilcoxon's test:")
    tests = tested(page, "rest_conditions", words, rows, design)
    wandering = rows[rows["condition"].str.endswith("-wander")]
    tests += first_to_last(page, "rest_visits", wandering, ["condition", "measure"])
    if uncleaned.origins:
        page.heading(tr("Before and after cleaning"), 3)
        _cleaning(page, _per_person(uncleaned), rows)
        both = {tr("After"): batch, tr("Before"): uncleaned}
        spectra = [
            grand_average(b.rows(features.SPECTRA), ["hz"]).assign(condition=name)
            for name, b in both.items()
        ]
        caption = tr("The spectrum, averaged over people.")
        features.draw_spectra(page, "cleaning-spectra", pd.concat(spectra), caption)
    return tests


def _per_person(batch: Batch) -> pd.DataFrame:
    """Means over channels, with each eye state's guided thoughts also pooled as "guided"."""
    rows = batch.rows(RESULTS)
    rows = rows[rows["condition"].str.fullmatch(_CONDITION.pattern)]
    keys = ["participant", "arm", "visit", "condition", "measure"]
    means = rows.groupby(keys, sort=False, as_index=False)[["value", "epochs"]].mean()
    guided = (
        means[~means["condition"].str.endswith("-wander")].dropna().eval("value = value * epochs")
    )
    guided["condition"] = guided["condition"].str.replace(
        _CONDITION.pattern, r"eyes-\1-guided", regex=True
    )
    guided = guided.groupby(keys, sort=False, as_index=False).sum().eval("value = value / epochs")
    return pd.concat([means, guided], ignore_index=True)


def _place(condition: str) -> tuple[str, bool, bool, str]:
    __, eyes, thought = condition.split("-", 2)
    return eyes, thought != "wander", thought != "guided", thought


def _label(measure: str) -> str:
    return literal(show(term(measure)) + (f" ({UNITS[measure]})" if measure in UNITS else ""))


def _violins(page: Sheet, rows: pd.DataFrame, levels: list[str]) -> None:
    measures = list(rows["measure"].unique())
    colours = [COLOURS[level.startswith("eyes-open")] for level in levels]
    thoughts = [literal(term(_place(level)[-1])) for level in levels]
    caption = tr(
        "Each point is one person's mean over channels, and each bar a median. "
        '"Guided" pools the thoughts after it.'
    )
    for first in range(0, len(measures), _PER_FIGURE):
        some = measures[first : first + _PER_FIGURE]
        figure, axes = panels(len(some), 2, 2.1, 4.5)
        for panel, measure in zip(axes, some, strict=True):
            people = by_person(
                rows[rows["measure"] == measure], ["participant"], "condition", "value"
            )
            violins(panel, people.reindex(columns=levels), colours)
            panel.set_xticks(range(len(levels)), thoughts, rotation=35, ha="right", fontsize=7)
            panel.set_title(_label(measure), fontsize=9)
        states = (tr("Eyes closed"), tr("Eyes open"))
        key = [Patch(color=c, alpha=0.5, label=s) for c, s in zip(COLOURS, states, strict=False)]
        figure.legend(handles=key, loc="outside upper center", ncols=2, frameon=False, fontsize=9)
        numbers = rows[rows["measure"].isin(some)]
        page.plot(f"rest-violins_{first // _PER_FIGURE + 1}", figure, numbers, caption)


def _cleaning(page: Sheet, before: pd.DataFrame, after: pd.DataFrame) -> None:
    rows = pd.concat([before.assign(cleaning=tr("Before")), after.assign(cleaning=tr("After"))])
    rows = rows[~rows["condition"].str.endswith("-guided")]
    measures = list(rows["measure"].unique())
    figure, axes = grid(-(-len(measures) // 5), 5, 1.45 * -(-len(measures) // 5))
    for panel, measure in zip(axes.flat, measures, strict=False):
        people = by_person(rows[rows["measure"] == measure], ["participant"], "cleaning", "value")
        violins(panel, people.reindex(columns=[tr("Before"), tr("After")]), COLOURS[1::-1])
        panel.set_title(textwrap.fill(_label(measure), 28), fontsize=7)
        panel.locator_params("y", nbins=3)
        panel.tick_params(labelsize=7)
    numbers = rows.groupby(["participant", "cleaning", "measure"], sort=False)["value"].mean()
    caption = tr(
        "Each person's mean over channels and conditions. Bad epochs are rejected in both."
    )
    page.plot("cleaning-violins", figure, numbers.reset_index(), caption)
