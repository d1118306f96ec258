"""Figures of all a study's variables at once: their correlations, and their places on the head."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bci_rt.analysis.outcomes.validation import correlation_p
from bci_rt.core.messages import show, tr
from bci_rt.core.terms import term
from bci_rt.reports.analyses.drawing import colour_scale, grid, largest, network, scalp_map
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import literal
from bci_rt.results.outcome_table import VARIABLES

MOST_IN_MATRIX = 110
_FEWEST_PATIENTS = 4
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
    rho = values.corr("spearman", min_periods=_FEWEST_PATIENTS)
    if rho.isna().all(axis=None):
        return
    known = values.notna().to_numpy(float)
    n, matrix = known.T @ known, rho.to_numpy()
    p = correlation_p(matrix, n)
    figure = Figure(figsize=(9, 8.4), layout="constrained")
    axes = figure.subplots()
    axes.set_facecolor("0.75")
    image = axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
    rows, columns = np.nonzero((p < 0.05) & ~np.eye(len(p), dtype=bool))
    axes.plot(columns, rows, "o", mfc="white", mec="black", mew=0.3, ms=min(4, 150 / len(p)))
    names, size = [literal(name) for name in values.columns], min(9, 350 / len(p))
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=size)
    axes.set_yticks(range(len(names)), names, fontsize=size)
    figure.colorbar(image, label=tr("Spearman's ρ"), shrink=0.5)
    first, second = np.triu_indices(len(p), 1)
    pairs = {"first": values.columns[first], "second": values.columns[second]}
    numbers = {"n": n[first, second], "rho": matrix[first, second], "p": p[first, second]}
    caption = tr(
        "A dot marks p < 0.05, not adjusted: chance alone gives about {count:.0f} on each side of "
        "the diagonal. Grey is too few values.",
        count=0.05 * np.isfinite(numbers["p"]).sum(),
    )
    page.plot("correlation-matrix", figure, pd.DataFrame(pairs | numbers), caption)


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
    figure, axes = grid(1, len(heads), 2.7, min(9, 1.2 + 2.4 * len(heads)))
    scale = colour_scale(0, largest(rows["percent"]), "viridis_r")
    for panel, ((kind, band), own) in zip(axes[0], heads, strict=True):
        if kind == "ERD":
            scalp_map(panel, list(own["source"]), own["percent"].to_numpy(), scale)
        else:
            links = own[["source", "target", "percent"]].assign(width=2.5)
            network(panel, list(_SITES.values()), links, scale, 0.8)
        panel.set_title(f"{kind}, {show(term(band))}", fontsize=9)
    figure.colorbar(scale, ax=axes, label=tr("Share of the trees' splits (%)"), shrink=0.9)
    caption = tr(
        "Where the predictors of {target} lie, with the lesion on the left. It means something "
        "only if the forecast beats the mean.",
        target=target,
    )
    page.plot(f"importance-scalp_{target}", figure, rows, caption)
