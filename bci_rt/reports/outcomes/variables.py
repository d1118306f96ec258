"""Figures of all a study's variables at once: their correlations, and their places on the head."""

import re
from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis.stats.levels import spearman_matrix
from bci_rt.core.messages import show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import SMALL_MARK, colour_scale, largest, network, scalp_map
from bci_rt.reports.analyses.layout import NORMAL, WIDTH, Bar, Stack
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal
from bci_rt.results.outcome_table import VARIABLES

MOST_IN_MATRIX = 110
#: With fewer, no correlation can be significant.
_FEWEST_PATIENTS = 5
_MOST_NAMED, _MOST_BLOCKS = 24, 12
#: The study's sites, with the lesion drawn on the left.
_SITES = {
    "F_aff": "F3", "C_aff": "C3", "T_aff": "T7", "P_aff": "P3", "Fz": "Fz", "Cz": "Cz", "Pz": "Pz",
    "F_un": "F4", "C_un": "C4", "T_un": "T8", "P_un": "P4",
}  # fmt: skip
_AT_SITE = re.compile(rf"(?:^|_)(alpha|beta)_({'|'.join(_SITES)})$")
_OF_PAIR = re.compile(r"(?:^|_)(alpha|beta)_([FCTP])([FCTP])_(aff|un)$")


def change_matrix(page: Sheet, patients: pd.DataFrame) -> None:
    """The clinical gains, and the changes in the study's 52 variables."""
    names = ["fma_gain", "arat_gain", *(f"d_{name}" for name in VARIABLES)]
    correlation_matrix(page, patients[names].astype(float))


def correlation_matrix(page: Sheet, values: pd.DataFrame) -> None:
    """Spearman's ρ of each two columns, among the patients who have both."""
    known = values.notna().to_numpy(float)
    n, (matrix, p) = known.T @ known, spearman_matrix(values.to_numpy(float))
    matrix[n < _FEWEST_PATIENTS] = p[n < _FEWEST_PATIENTS] = np.nan
    if np.isnan(matrix).all():
        page.paragraph(
            tr(
                "With under {count} patients, no correlation can be significant, so none is drawn.",
                count=_FEWEST_PATIENTS,
            )
        )
        return
    places, names, edges = _axis_names(list(values.columns))
    # So many names are legible only across a page.
    width = WIDTH if len(names) <= _MOST_NAMED else 9
    figure = Figure(figsize=(width, 1.08 * width), layout="constrained")
    axes, size = figure.subplots(), min(8.5, 350 / len(names))
    axes.set_facecolor("0.75")
    image = axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
    rows, columns = np.nonzero((p < 0.05) & ~np.eye(len(p), dtype=bool))
    axes.plot(columns, rows, markersize=min(4, 22 * width / len(p)), **SMALL_MARK)
    axes.set_xticks(places, names, rotation=90, fontsize=size)
    axes.set_yticks(places, names, fontsize=size)
    for edge in edges:
        axes.axhline(edge, color="black", linewidth=0.6)
        axes.axvline(edge, color="black", linewidth=0.6)
    bar = figure.colorbar(image, location="top", shrink=0.5, ticks=[-1, 0, 1])
    bar.set_label(tr("Spearman's ρ"), fontsize=NORMAL)
    first, second = np.triu_indices(len(p), 1)
    pairs = {"first": values.columns[first], "second": values.columns[second]}
    numbers = {"n": n[first, second], "rho": matrix[first, second], "p": p[first, second]}
    caption = tr(
        "A dot marks p < 0.05, not adjusted: chance alone gives about {count:.0f} on each side of "
        "the diagonal. Grey is too few values.",
        count=0.05 * np.isfinite(numbers["p"]).sum(),
    )
    page.plot("correlation-matrix", figure, pd.DataFrame(pairs | numbers), caption)


def _axis_names(columns: list[str]) -> tuple[list[float], list[str], list[float]]:
    """The ticks' places and names, and the edges between any blocks that are named instead."""
    blocks = [(name, len(list(own))) for name, own in groupby(columns, _block)]
    if len(columns) <= _MOST_NAMED or not 2 < len(blocks) <= _MOST_BLOCKS:
        return list(map(float, range(len(columns)))), [literal(name) for name in columns], []
    sizes = np.array([size for __, size in blocks])
    ends = np.cumsum(sizes) - 0.5
    return (ends - sizes / 2).tolist(), [name for name, __ in blocks], ends[:-1].tolist()


def _block(column: str) -> str:
    if found := _AT_SITE.search(column) or _OF_PAIR.search(column):
        kind = "ERD" if found.re is _AT_SITE else tr("Coherence")
        when = {"pre": tr("before therapy"), "slope": tr("slope")}.get(column.partition("_")[0])
        return f"{kind}, {show(term(found[1]))}" + (f"\n{when}" if when else "")
    if re.search("mep_|grip|pinch", column):
        return tr("MEPs, strength")
    return tr("Clinical gain") if "_gain" in column else literal(column)


def scalp_importance(page: Sheet, target: str, importance: Mapping[str, float]) -> None:
    """The importance of the predictors that are named after the study's sites and pairs."""
    found = []
    for name, share in importance.items():
        if site := _AT_SITE.search(name):
            found.append(("ERD", site[1], _SITES[site[2]], "", 100 * share))
        elif pair := _OF_PAIR.search(name):
            source, target_site = (_SITES[f"{lobe}_{pair[4]}"] for lobe in (pair[2], pair[3]))
            found.append((tr("Coherence"), pair[1], source, target_site, 100 * share))
    if not found:
        return
    keys = ["kind", "band", "source", "target"]
    rows = pd.DataFrame(found, columns=[*keys, "percent"]).groupby(keys, as_index=False).sum()
    heads = rows.sort_values("target", key=lambda ends: ends != "", kind="stable").groupby(
        keys[:2], sort=False
    )
    stack, panels = Stack(across := min(2, len(heads)), most=2.0), list(heads)
    scale = colour_scale(0, largest(rows["percent"]), "viridis_r")
    for first in range(0, len(panels), across):
        some = panels[first : first + across]
        stack.titles([f"{kind}, {show(term(band))}" for (kind, band), __ in some])
        for panel, ((kind, __), own) in zip(stack.row(len(some)), some, strict=True):
            if kind == "ERD":
                scalp_map(panel, list(own["source"]), own["percent"].to_numpy(), scale)
            else:
                network(panel, list(_SITES.values()), own[["source", "target", "percent"]], scale)
    stack.bars([Bar(scale, tr("Share of the trees' splits (%)"), across)])
    caption = tr(
        "Where the predictors of {target} lie, with the lesion on the left. It means something "
        "only if the forecast beats the mean.",
        target=target,
    )
    page.plot(f"importance-scalp_{target}", stack.finish(), rows, caption)
