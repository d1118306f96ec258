"""Figures and averages of people: violins of levels, and courses over sessions."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bci_rt.analysis.stats.table import by_person
from bci_rt.analysis.stats.visits import in_order, session_times
from bci_rt.core.messages import _
from bci_rt.reports.analyses import labels
from bci_rt.reports.analyses.layout import SMALL
from bci_rt.reports.page import COLOURS, literal

COURSE_KEY = _("Each thin line is one person; thick ones are means with their standard errors.")
#: The columns that tell one group average from another, in the order of a `heads_of` key.
HEAD = ["condition", "arm", "stage"]
#: A density from fewer people would show only the kernel's own shape.
_FEWEST_FOR_VIOLIN = 6


def grand_average(rows: pd.DataFrame, keys: Sequence[str], value: str = "value") -> pd.DataFrame:
    """For each of ``keys``, the mean of the people's own means, and how many "people" there are."""
    own = rows.groupby([*keys, "participant"], sort=False)[value].mean().dropna()
    return own.groupby(list(keys), sort=False).agg(value="mean", people="count").reset_index()


def widely_held(rows: pd.DataFrame, column: str) -> list[str]:
    """The channels that over half of the people have. The others would map a few people alone."""
    people = rows.groupby(column, sort=False)["participant"].nunique()
    return list(people.index[2 * people > people.max()])


def heads_of(means: pd.DataFrame) -> list[tuple[tuple[str, str, str], str, pd.DataFrame]]:
    """A `grand_average` by condition, arm and stage, each with a title that tells it apart."""
    levels = [in_order(list(means[key].unique())) for key in HEAD]
    groups, heads = dict(list(means.groupby(HEAD, sort=False))), []
    for key in product(*levels):
        if (own := groups.get(key)) is not None:
            told = [word for word, of in zip(key, levels, strict=True) if len(of) > 1]
            title, n = labels.words(*told) or labels.word(key[0]), own["people"].max()
            heads.append(
                ((key[0], key[1], key[2]), f"{title} (n\u00a0=\u00a0{n})" if n > 1 else title, own)
            )
    return heads


def violins(
    axes: Axes, people: pd.DataFrame, colours: Sequence[str] = COLOURS, letters: int = 24
) -> None:
    """A violin and a median for each column. Each row is a person, whose points are joined.

    The columns' names slant if they have more than ``letters`` in all.
    """
    values = people.to_numpy(float)
    for place, column in enumerate(values.T):
        colour, column = colours[place % len(colours)], column[np.isfinite(column)]
        if column.size >= _FEWEST_FOR_VIOLIN and np.ptp(column) > 1e-9 * np.abs(column).max():
            parts: Any = axes.violinplot(column, [place], widths=0.7, showextrema=False, points=40)
            parts["bodies"][0].set(facecolor=colour, alpha=0.35)
        if column.size:
            axes.hlines(np.median(column), place - 0.25, place + 0.25, color=colour, linewidth=2.5)
    # Whole-number scores would hide one another, so each person is a little to one side.
    aside = np.linspace(-0.1, 0.1, len(values))[:, None]
    # One line with breaks is far quicker to draw than a line for each person.
    places = (np.array([*range(values.shape[1]), np.nan]) + aside).ravel()
    joined = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    width = 0.5 if values.shape[1] <= 4 else 0
    axes.plot(places, joined, "o-", color="0.35", linewidth=width, markersize=2.5)
    names = [literal(level) for level in people.columns]
    crowded = len(names) * max(len(line) for name in names for line in name.split("\n")) > letters
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), names, **slant if crowded else {})
    axes.set_xlim(-0.6, len(names) - 0.4)


def bracket(axes: Axes, first: int, second: int, text: str) -> None:
    """A test's result over two of the `violins`, in the room that `headroom` has made."""
    above = axes.get_xaxis_transform()
    places, heights = [first, first, second, second], [0.85, 0.88, 0.88, 0.85]
    axes.plot(places, heights, color="0.1", linewidth=0.8, transform=above)
    axes.text(
        (first + second) / 2, 0.89, text, transform=above, ha="center", va="bottom", size=SMALL
    )


def headroom(axes: Axes) -> None:
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.22 * (high - low))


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
        axes.errorbar(
            times, wide.mean(), wide.sem().fillna(0), label=literal(labels.word(name)), **look
        )
    if list(times) == list(range(1, len(times) + 1)) and not sessions[0][-1:].isdecimal():
        axes.set_xticks(times, [literal(labels.word(name)) for name in sessions])
    else:
        axes.locator_params("x", integer=True, nbins=6)
