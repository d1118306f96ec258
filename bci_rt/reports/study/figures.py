"""The figures of a study's report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bci_rt.core.terms import term
from bci_rt.reports.page import COLOURS, literal
from bci_rt.reports.wording import measure_name

_ARM_COLOURS = dict(zip(("real", "placebo", "yoked"), COLOURS, strict=False))


def courses(panels: Mapping[str, pd.DataFrame], x_label: str, groups: list[str]) -> Figure:
    """One panel for each title. A table has the columns participant, group, x and value."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure((9 if columns > 1 else 6.5, 0.3 + 2.8 * rows), layout="constrained")
    lines = {}
    for place, (measure, table) in enumerate(panels.items(), 1):
        axes = _panel(figure.add_subplot(rows, columns, place), measure_name(measure))
        for group, people in table.groupby("group"):
            colour = _ARM_COLOURS.get(str(group), COLOURS[groups.index(str(group)) % len(COLOURS)])
            for _, person in people.sort_values("x").groupby("participant"):
                axes.plot(person.x, person.value, ".-", color=colour, lw=0.7, ms=3, alpha=0.35)
            median = people.groupby("x").value.median()
            (lines[group],) = axes.plot(median.index, median, "o-", color=colour, lw=2.2, ms=5)
        if measure.endswith("change_percent"):
            axes.axhline(0, color="0.5", lw=0.8, zorder=0)
        elif "percent" in measure:
            axes.set_ylim(0, 1.05 * max(table.value.max(), 1))
        axes.set(xlabel=x_label, xlim=(0.7, table.x.max() + 0.3))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if named := [group for group in groups if group and group in lines]:
        handles = [lines[group] for group in named]
        figure.legend(
            handles,
            [literal(term(group)) for group in named],
            loc="outside upper center",
            ncols=len(named),
            frameon=False,
        )
    return figure


def by_arm(people: pd.DataFrame, title: str) -> Figure:
    """Each participant's value as a point, and each arm's median as a bar."""
    figure = Figure((5.5, 3.2), layout="constrained")
    axes = _panel(figure.add_subplot(), title)
    arms = [arm for arm in _ARM_COLOURS if (people.arm == arm).any()]
    for place, arm in enumerate(arms):
        values = people.value[people.arm == arm]
        spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
        axes.plot(place + spread, values, "o", color=_ARM_COLOURS[arm], alpha=0.7)
        axes.hlines(values.median(), place - 0.3, place + 0.3, color=_ARM_COLOURS[arm], lw=2)
    axes.axhline(0, color="0.5", lw=0.8, zorder=0)
    axes.set(
        xticks=range(len(arms)),
        xticklabels=[literal(term(arm)) for arm in arms],
        xlim=(-0.6, len(arms) - 0.4),
    )
    return figure


def _panel(axes: Axes, title: str) -> Axes:
    axes.set_title(literal(title), fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    return axes
