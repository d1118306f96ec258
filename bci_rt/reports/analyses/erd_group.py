"""The ERD of several people: grand averages, their cluster tests, and the tests of each band."""

from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bci_rt.analysis.eeg.sides import mirrored
from bci_rt.analysis.stats.clusters import Cluster, find_clusters
from bci_rt.analysis.stats.grouping import across_the_midline
from bci_rt.analysis.stats.power import fewest_people
from bci_rt.analysis.stats.table import Design
from bci_rt.analysis.stats.visits import in_order
from bci_rt.core.arrays import AnyArray, BoolArray, FloatArray
from bci_rt.core.messages import _, show, tr
from bci_rt.reports.analyses import erd_maps, labels
from bci_rt.reports.analyses.erd_maps import Erd, Grid
from bci_rt.reports.analyses.findings import Question, ask, say
from bci_rt.reports.analyses.kind import Batch
from bci_rt.reports.analyses.layout import NORMAL, legend_above, panels
from bci_rt.reports.analyses.networks import lesions_on_the_left
from bci_rt.reports.analyses.people import HEAD, grand_average, widely_held
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal
from bci_rt.reports.wording import p_text

CLUSTERS = "clusters.csv"
ALPHA = 0.05
#: The cluster test takes every second frequency and time. The power is far smoother than that.
_STRIDE = 2
_MOST_CROSSED = 4
_BAND_KEYS = ["band", "low_hz", "high_hz", "channel"]
_CLUSTER_COLUMNS = [
    "arm", "visit", "condition", "first", "second", "n", "p", "significant", "mass", "channels",
    "low_hz", "high_hz", "start_s", "end_s",
]  # fmt: skip
_CLUSTER_KEY = _(
    "Black outlines and white dots show the significant clusters. The test says that there is a "
    "difference, not exactly where or when."
)


class Cell(NamedTuple):
    """One condition at one visit in one arm."""

    condition: str
    arm: str
    visit: str
    rows: pd.DataFrame
    #: Each person's (n_channels, n_frequencies, n_times), with NaN for channels that they lack.
    people: dict[str, AnyArray]
    #: False if ``people`` are only recordings, of which one person may have several.
    named: bool


class Tested(NamedTuple):
    """A cluster test. ``sure`` is None if none could be made."""

    sentence: str
    sure: BoolArray | None = None
    table: pd.DataFrame | None = None


def show_group(page: Sheet, batch: Batch) -> list[Question]:
    """Contrasts first, then each grand average. The clusters go into the batch's tables."""
    rows, note = lesions_on_the_left(page, batch, ["channel"])
    rows = rows[rows["channel"].isin(widely_held(rows, "channel"))]
    if rows.empty:
        return []
    # Therapy that was decided early has a shorter window than a calibration.
    windows = rows["recording"].map(lambda name: tuple(batch.arrays[name]["spans_s"][1]))
    parts = [_cells(batch, own, sided=bool(note)) for __, own in rows.groupby(windows, sort=False)]
    if found := [table for part in parts for table in _show_maps(page, *part, note)]:
        batch.tables[CLUSTERS] = pd.concat(found, ignore_index=True)
    questions = _band_tests(rows, sided=bool(note)) if batch.knows_people else []
    if questions:
        page.heading(tr("Each band"), 3)
        say(page, questions)
        for grid, cells in parts:
            _time_courses(page, grid, cells)
    return questions


def _show_maps(page: Sheet, grid: Grid, cells: list[Cell], note: str) -> list[pd.DataFrame]:
    """Draw the contrasts and grand averages of one window, and give their tables of clusters."""
    tests = [_contrast(page, grid, pair, note) for pair in _pairs(cells)]
    changes = [_cluster_test(grid, cell, None) for cell in cells]
    varying = [len({cell[n] for cell in cells}) > 1 for n in range(3)]
    heads = [
        _mean(cell, varying)._replace(sure=test.sure)
        for cell, test in zip(cells, changes, strict=True)
    ]
    if tests:
        page.heading(tr("Against the baseline"), 3)
    sentences = list(dict.fromkeys(test.sentence for test in changes))
    page.paragraph(" ".join(sentences))
    key = _caption(note, any(test.sure is not None and test.sure.any() for test in changes))
    scale = erd_maps.fitted_scale(grid, [erd.change for erd in heads])
    for condition in dict.fromkeys(cell.condition for cell in cells):
        own = [erd for erd, cell in zip(heads, cells, strict=True) if cell.condition == condition]
        erd_maps.band_maps(
            page, f"grand-erd-maps_{condition}", grid, own, erd_maps.band_scale(heads), key
        )
    for cell, erd in zip(cells, heads, strict=True):
        erd_maps.time_frequency(page, _file("grand-erd", *cell[:3]), grid, erd, scale, key)
    return [test.table for test in (*tests, *changes) if test.table is not None]


def _cells(batch: Batch, rows: pd.DataFrame, *, sided: bool) -> tuple[Grid, list[Cell]]:
    """Over the times and frequencies that all the recordings have."""
    every = [batch.arrays[name] for name in rows["recording"].unique()]
    hz, times_s = (
        reduce(np.intersect1d, (arrays[axis] for arrays in every))
        for axis in ("frequencies_hz", "times_s")
    )
    names = list(rows["channel"].unique())
    # Baselines differ if only some trials have a cue. This one lies within the shared times.
    spans_s = np.clip(every[0]["spans_s"], times_s[0], times_s[-1])
    grid = Grid(names, hz, times_s, spans_s, "left" if sided else None)

    def aligned(name: str, condition: str) -> AnyArray:
        arrays = batch.arrays[name]
        shared = np.ix_(np.isin(arrays["frequencies_hz"], hz), np.isin(arrays["times_s"], times_s))
        change = np.full((len(names), hz.size, times_s.size), np.nan, dtype=np.float32)
        for label, own in zip(arrays["labels"].tolist(), arrays[f"map {condition}"], strict=True):
            if (label := mirrored(label) if arrays["affected"] == "right" else label) in names:
                change[names.index(label)] = own[shared]
        return erd_maps.smoothed(change)

    cells, groups = [], dict(list(rows.groupby(HEAD, sort=False)))
    conditions, arms, visits = (in_order(list(rows[key].unique())) for key in HEAD)
    for key in ((c, a, v) for c in conditions for a in arms for v in visits):
        if (own := groups.get(key)) is not None:
            recordings = own.groupby("participant", sort=False)["recording"].unique()
            people = {
                person: _mean_of([aligned(name, key[0]) for name in theirs])
                for person, theirs in recordings.items()
            }
            cells.append(Cell(*key, own, people, batch.knows_people))
    return grid, cells


def _mean_of(arrays: list[AnyArray]) -> AnyArray:
    """Among those that have a value at each point."""
    known = np.isfinite(arrays)
    with np.errstate(invalid="ignore"):
        return (np.where(known, arrays, 0).sum(axis=0) / known.sum(axis=0)).astype(np.float32)


def _mean(cell: Cell, varying: list[bool], counted: bool = True) -> Erd:
    """The grand average, named by what tells it from the others."""
    title = labels.words(*(word for word, told in zip(cell[:3], varying, strict=True) if told))
    title = title or labels.word(cell.condition)
    title = f"{title} (n\u00a0=\u00a0{len(cell.people)})" if counted else title
    return Erd(title, _mean_of(list(cell.people.values())), grand_average(cell.rows, _BAND_KEYS))


def _pairs(cells: list[Cell]) -> list[tuple[Cell, Cell]]:
    """Each two conditions at a visit, and each condition's first and last visit, in each arm."""
    pairs: list[tuple[Cell, Cell]] = []
    for place in dict.fromkeys(cell[1:3] for cell in cells):
        own = [cell for cell in cells if cell[1:3] == place]
        crossed = len(own) <= _MOST_CROSSED
        pairs += combinations(own, 2) if crossed else ((own[0], other) for other in own[1:])
    for place in dict.fromkeys(cell[:2] for cell in cells):
        own = [cell for cell in cells if cell[:2] == place]
        # The mean of a course of sessions is no assessment.
        own = [cell for cell in own if cell.rows["visit"].nunique() == 1]
        pairs += [(own[0], own[-1])] if len(own) > 1 else []
    return [(a, b) for a, b in pairs if set(a.people) & set(b.people)]


def _contrast(page: Sheet, grid: Grid, pair: tuple[Cell, Cell], note: str) -> Tested:
    both = [person for person in pair[0].people if person in pair[1].people]
    first, second = (
        cell._replace(
            rows=cell.rows[cell.rows["participant"].isin(both)],
            people={person: cell.people[person] for person in both},
        )
        for cell in pair
    )
    tested = _cluster_test(grid, second, first)
    (page.warning if tested.sure is None else page.paragraph)(tested.sentence)
    varying = [a != b for a, b in zip(first[:3], second[:3], strict=True)]
    means = [_mean(cell, varying, counted=False) for cell in (first, second)]
    who = tr("The mean of {n} people.", n=len(both)) if first.named else ""
    caption = f"{who} {_caption(note, tested.sure is not None and tested.sure.any())}"
    name = _file("erd-contrast", *dict.fromkeys([*first[:3], *second[:3]]))
    result = ""
    if tested.sure is not None:
        p = 1 if tested.table is None else tested.table["p"].min()
        result = tr("Cluster test: {p} (n = {n})", p=p_text(p), n=len(both))
    erd_maps.contrast(page, name, grid, means, tested.sure, caption.strip(), result)
    return tested


def _cluster_test(grid: Grid, second: Cell, first: Cell | None) -> Tested:
    """Of ``second`` less ``first`` or, without one, less its own baseline."""
    n, varying = (
        len(second.people),
        [a != b for a, b in zip((first or second)[:3], second[:3], strict=True)],
    )
    if not second.named:
        return Tested(tr("No cluster test is made."))
    if n < (fewest := fewest_people(True, ALPHA)):
        return Tested(
            tr(
                "With {n} people, no cluster test can be significant, so none is made. It takes at "
                "least {fewest}.",
                n=n,
                fewest=fewest,
            )
        )
    differences = np.array([_decibels(grid, own) for own in second.people.values()])
    if first:
        differences -= np.array([_decibels(grid, own) for own in first.people.values()])
    clusters = find_clusters(differences, grid.labels)
    sure = np.zeros((len(grid.labels), grid.frequencies_hz.size, grid.times_s.size), dtype=bool)
    for cluster in (cluster for cluster in clusters if cluster.p <= ALPHA):
        spread = cluster.points.repeat(_STRIDE, axis=1).repeat(_STRIDE, axis=2)
        sure[..., grid.within(1)] |= spread[:, : sure.shape[1], : grid.within(1).sum()]
    shared = [word if not told else "" for word, told in zip(second[:3], varying, strict=True)]
    ends = [second.condition if varying[0] else second.visit]
    ends.insert(0, "baseline" if first is None else first.condition if varying[0] else first.visit)
    ends[1] = ends[1] if first else "window"
    facts = dict(
        zip(("condition", "arm", "visit", "first", "second"), (*shared, *ends), strict=True)
    )
    # Small clusters are many and mean nothing, so only the largest stand beside the significant.
    listed = [cluster for place, cluster in enumerate(clusters) if cluster.p <= ALPHA or place < 3]
    table = pd.DataFrame(
        [facts | _described(grid, cluster, n) for cluster in listed], columns=_CLUSTER_COLUMNS
    )
    what = tr(
        "{second} against {first}", second=labels.word(ends[1]), first=labels.word(ends[0]).lower()
    )
    what = f"{what} ({labels.words(*shared)})" if any(shared) else what
    what = what if first else tr("{name}, against the baseline", name=labels.words(*shared))
    return Tested(_sentence(what, n, table), sure, table if len(table) else None)


def _decibels(grid: Grid, change: AnyArray) -> FloatArray:
    """The window's power in dB from the baseline's mean dB.

    That is 0 on average where nothing happens, whatever the number of trials, and nearly symmetric,
    as turning signs assumes. A ratio is neither.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        level = 10 * np.log10(1 + change[:, ::_STRIDE].astype(float))
        at_rest = level[..., grid.within(0)].mean(axis=2, keepdims=True)
        return level[..., grid.within(1)][..., ::_STRIDE] - at_rest


def _described(grid: Grid, cluster: Cluster, n: int) -> dict[str, Any]:
    sizes = pd.Series(cluster.points.sum(axis=(1, 2)), grid.labels)
    hz = grid.frequencies_hz[::_STRIDE][cluster.points.any(axis=(0, 2))]
    times_s = grid.times_s[grid.within(1)][::_STRIDE][cluster.points.any(axis=(0, 1))]
    return {
        "n": n,
        "p": cluster.p,
        "significant": cluster.p <= ALPHA,
        "mass": cluster.mass,
        "channels": ",".join(sizes[sizes > 0].sort_values(ascending=False, kind="stable").index),
        "low_hz": hz[0],
        "high_hz": hz[-1],
        "start_s": times_s[0],
        "end_s": times_s[-1],
    }


def _sentence(what: str, n: int, table: pd.DataFrame) -> str:
    sure = table[table["significant"].astype(bool)]
    if sure.empty:
        return tr(
            "{what}: the cluster permutation test finds no difference in {n} people ({p}).",
            what=what,
            n=n,
            p=p_text(table["p"].min() if len(table) else 1),
        )
    clusters = [
        tr(
            "{direction} at {low_hz:g}–{high_hz:g} Hz and {start_s:g}–{end_s:g} s, most of all at "
            "{channels} ({p})",
            **row | {"p": p_text(row["p"]), "channels": ", ".join(row["channels"].split(",")[:3])},
            direction=tr("more power") if row["mass"] > 0 else tr("less power"),
        )
        for row in sure.to_dict("records")
    ]
    return tr(
        "{what}: the cluster permutation test finds a difference in {n} people, with {clusters}.",
        what=what,
        n=n,
        clusters="; ".join(clusters),
    )


def _band_tests(rows: pd.DataFrame, *, sided: bool) -> list[Question]:
    """Each band's mean over the window: against zero, and between the two sides."""
    rows, by = rows.assign(visit=rows["stage"]), ["visit", "condition", "band"]
    words = tr("Each band's ERD against zero, by Wilcoxon's test.")
    design = Design(None, within=["arm"], by=[*by, "site" if sided else "channel"], against=0)
    questions = ask("erd_zero", words, rows, design)
    if (rows["laterality"] != "").any():
        words = tr("Contralateral against ipsilateral to the hand, by Wilcoxon's test.")
        sides = ["ipsilateral", "contralateral"]
        design = replace(
            design, between="laterality", levels=sides, by=[*by, "channel"], against=None
        )
        questions += ask("erd_laterality", words, across_the_midline(rows, "laterality"), design)
    return questions


def _time_courses(page: Sheet, grid: Grid, cells: list[Cell]) -> None:
    """At C3 and C4, by their side to the hand: a row for each arm and visit."""
    curves = []
    for cell in cells:
        central = cell.rows[
            cell.rows["channel"].isin(["C3", "C4"]) & (cell.rows["laterality"] != "")
        ]
        for row in central.drop_duplicates(["participant", "channel", "band"]).itertuples():
            inside = (grid.frequencies_hz >= row.low_hz) & (grid.frequencies_hz <= row.high_hz)
            percent = 100 * cell.people[row.participant][
                grid.labels.index(row.channel), inside
            ].mean(axis=0)
            who = {"arm": cell.arm, "visit": cell.visit, "participant": row.participant}
            where = {"band": row.band, "laterality": row.laterality, "seconds": grid.times_s}
            curves.append(pd.DataFrame(who | where | {"percent": percent}))
    if not curves:
        return
    keys = ["arm", "visit", "band", "laterality", "seconds"]
    people = pd.concat(curves).groupby([*keys, "participant"], sort=False)["percent"].mean()
    means = people.groupby(keys, sort=False).agg(percent="mean", error="sem").reset_index()
    heads = means.groupby(keys[:3], sort=False)
    figure, axes = panels(
        len(heads), min(3, means["band"].nunique()), 1.9, sharex=True, sharey=True
    )
    for panel, ((arm, visit, band), own) in zip(axes, heads, strict=True):
        panel.axvspan(*grid.spans_s[1], color="0.93", lw=0)
        panel.axhline(0, color="0.6", linewidth=0.8)
        for (side, curve), colour in zip(own.groupby("laterality"), COLOURS, strict=False):
            times_s, mean, error = curve[["seconds", "percent", "error"]].to_numpy(float).T
            panel.fill_between(times_s, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
            panel.plot(times_s, mean, color=colour, label=labels.word(side))
        panel.set_title(literal(labels.words(band, arm, visit)), fontsize=NORMAL)
        panel.margins(x=0)
    figure.set_figheight(figure.get_figheight() + 0.6)
    figure.supxlabel(tr("Time from the event (s)"), fontsize=NORMAL)
    figure.supylabel(show(erd_maps.POWER), fontsize=NORMAL)
    legend_above(figure, axes[0])
    caption = tr(
        "C3 and C4 by their side to the imagined hand: the mean over people, with its standard "
        "error. The window is grey."
    )
    page.plot("erd-laterality", figure, means, caption)


def _caption(note: str, marked: bool | np.bool) -> str:
    return f"{show(_CLUSTER_KEY) if marked else ''} {note}".strip()


def _file(*parts: str) -> str:
    return "_".join(filter(None, parts))
