"""Figures and averages of people: violins of levels, and courses over sessions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bci_rt.analysis.stats.table import by_person
from bci_rt.analysis.stats.visits import in_order, session_times
from bci_rt.core.terms import term
from bci_rt.reports.page import COLOURS, literal


def grand_average(rows: pd.DataFrame, keys: Sequence[str], value: str = "value") -> pd.DataFrame:
    """For each of ``keys``, the mean of the people's own means, and how many "people" there are."""
    own = rows.groupby([*keys, "participant"], sort=False)[value].mean().dropna()
    return own.groupby(list(keys), sort=False).agg(value="mean", people="count").reset_index()


def stage(visit: str) -> str:
    """The name that a visit's repeats share: "therapy" for "therapy-3"."""
    stem, dash, number = visit.rpartition("-")
    return stem if dash and number.isdecimal() else visit


def violins(axes: Axes, people: pd.DataFrame, colours: Sequence[str] = COLOURS) -> None:
    """A violin and a median for each column. Each row is a person, whose points are joined."""
    values = people.to_numpy(float)
    for place, column in enumerate(values.T):
        colour, column = colours[place % len(colours)], column[np.isfinite(column)]
        if column.size and np.ptp(column) > 1e-9 * np.abs(column).max():
            parts: Any = axes.violinplot(column, [place], widths=0.7, showextrema=False, points=40)
            parts["bodies"][0].set(facecolor=colour, alpha=0.35)
        if column.size:
            axes.hlines(np.median(column), place - 0.25, place + 0.25, color=colour, linewidth=2.5)
    # One line with breaks is far quicker to draw than a line for each person.
    places = np.tile([*range(values.shape[1]), np.nan], len(values))
    joined = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    width = 0.5 if values.shape[1] <= 4 else 0
    axes.plot(places, joined, "o-", color="0.35", linewidth=width, markersize=2)
    names = [literal(term(str(level))) for level in people.columns]
    slant: dict[str, Any] = (
        {"rotation": 35, "ha": "right"}
        if sum(max(map(len, name.split("\n"))) for name in names) > 24
        else {}
    )
    axes.set_xticks(range(len(names)), names, **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)


def courses(
    axes: Axes,
    rows: pd.DataFrame,
    across: str,
    group: str | None,
    subject: str = "participant",
    value: str = "value",
    sessions: Sequence[str] = (),
) -> None:
    """Each person's line over the sessions, under each group's mean and its standard error."""
    sessions = sessions or in_order(list(rows[across].unique()))
    times = session_times(sessions)
    names = in_order(list(rows[group].unique())) if group else [""]
    for number, name in enumerate(names):
        own, colour = rows[rows[group] == name] if group else rows, COLOURS[number % len(COLOURS)]
        wide = by_person(own, [subject], across, value).reindex(columns=sessions)
        axes.plot(times, wide.T.to_numpy(), color=colour, alpha=0.3, linewidth=0.6)
        look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 3, "capsize": 2}
        axes.errorbar(times, wide.mean(), wide.sem().fillna(0), label=literal(term(name)), **look)
    if list(times) == list(range(1, len(times) + 1)) and not sessions[0][-1:].isdecimal():
        axes.set_xticks(times, [literal(term(name)) for name in sessions])
    else:
        axes.locator_params("x", integer=True)
    if any(names):
        axes.legend(frameon=False, fontsize=8)
