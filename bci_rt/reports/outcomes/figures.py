"""The figures of the outcome reports."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_rt.analysis.outcomes.cohort import Sample, scale_of
from bci_rt.analysis.outcomes.compare import Comparison
from bci_rt.analysis.outcomes.regression import Selection
from bci_rt.analysis.outcomes.validation import ALPHA
from bci_rt.analysis.stats.levels import spearman_matrix
from bci_rt.core.arrays import FloatArray
from bci_rt.core.messages import _, show, tr
from bci_rt.reports.analyses.layout import SMALL, WIDTH, grid, wrapped
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.page import COLOURS, literal

_BLUE, _ORANGE, _GREEN = COLOURS[:3]
_GREY = "#999999"


def plot_visits(page: Sheet, name: str, result: Comparison) -> None:
    """Each patient's course, and their change from the first visit to the last."""
    figure, (course, change) = _panels(2, 3.0)
    values = result.values
    places = np.arange(values.shape[1])
    course.plot(places, values.T.to_numpy(), color=_GREY, linewidth=0.8, marker=".")
    course.plot(places, values.median().to_numpy(), color=_BLUE, linewidth=2.5, label=tr("Median"))
    scale = scale_of(values.columns[0])
    visits = [name.rpartition("_")[2].capitalize() if scale else name for name in values.columns]
    slanted = len(places) * max(map(len, visits)) > 20
    course.set_xticks(
        places,
        map(literal, visits),
        rotation=45 if slanted else 0,
        ha="right" if slanted else "center",
    )
    unit = f" ({show(scale.unit)})" if scale else ""
    course.set_ylabel(wrapped((show(scale.title) if scale else tr("Outcome")) + unit, 2.3))
    gains = (values.iloc[:, -1] - values.iloc[:, 0]).sort_values()
    change.bar(range(len(gains)), gains, color=_BLUE)
    named = gains.index if len(gains) <= 15 else []
    change.set_xticks(range(len(named)), map(literal, named), rotation=90, fontsize=8)
    change.axhline(0, color="black", linewidth=0.6)
    change.set_ylabel(wrapped(tr("Last visit minus first") + unit, 2.3))
    if result.important_difference is not None:
        label = tr("Clinically important gain")
        change.axhline(result.important_difference, color=_ORANGE, linestyle="--", label=label)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=SMALL)
    caption = _("Each grey line and each bar is one patient.")
    page.plot(name, figure, values.reset_index(names="patient"), caption)


def predictions_figure(
    sample: Sample, left_out: FloatArray, fitted: FloatArray | None, important: float | None
) -> Figure:
    """Predictions against outcomes, and the residuals, for seen and unseen patients."""
    figure, (against, residuals) = _panels(2, 3.0)
    series = [(tr("Left out of the fit"), left_out, _ORANGE, "o")]
    if fitted is not None:
        series.insert(0, (tr("In the fit"), fitted, _BLUE, "x"))
    for label, predicted, colour, marker in series:
        against.plot(sample.y, predicted, marker, color=colour, alpha=0.8, label=label)
        residuals.plot(predicted, sample.y - predicted, marker, color=colour, alpha=0.8)
    ends = [sample.y.min(), sample.y.max()]
    against.plot(ends, ends, color=_GREY, linewidth=0.8)
    against.set(
        xlabel=wrapped(tr("Observed {target}", target=sample.target), 2), ylabel=tr("Predicted")
    )
    residuals.axhline(0, color=_GREY, linewidth=0.8)
    residuals.set(xlabel=tr("Predicted"), ylabel=tr("Observed − predicted"))
    if important is not None:
        label = tr("Clinically important: ± {important:g}", important=important)
        residuals.axhspan(-important, important, color=_GREEN, alpha=0.12, label=label)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=8)
    return figure


def shuffles_figure(selection: Selection) -> Figure:
    """How significant the search's best model is in shuffled outcomes, and in the real one."""
    figure, (axes,) = _panels(1, 2.6)
    axes.hist(
        -np.array(selection.shuffled_log_p), bins=30, color=_GREY, label=tr("Shuffled outcomes")
    )
    axes.axvline(-selection.log_p, color=_ORANGE, linewidth=2, label=tr("Real outcome"))
    axes.set(xlabel=tr("Significance of the best model found (−log₁₀ p)"), ylabel=tr("Shuffles"))
    axes.legend(frameon=False, fontsize=SMALL)
    return figure


def importance_figure(names: Sequence[str], shares: FloatArray, even: float) -> Figure:
    """``shares`` is (n_splits, n_names); ``even`` is the share of a predictor chosen at random."""
    figure, (axes,) = _panels(1, 1 + 0.2 * len(names))
    mean = shares.mean(axis=0)
    spread = np.abs([mean - shares.min(axis=0), shares.max(axis=0) - mean])
    axes.barh(range(len(names)), mean, xerr=spread, color=_BLUE, ecolor="#444444")
    axes.axvline(even, color=_ORANGE, linestyle="--", label=tr("If chosen at random"))
    axes.set_yticks(range(len(names)), map(literal, names))
    axes.invert_yaxis()
    axes.set_xlabel(tr("Share of the trees' splits"))
    figure.legend(loc="outside upper center", frameon=False, fontsize=SMALL)
    return figure


def spearman_figure(sample: Sample, predictors: Sequence[str]) -> Figure:
    """Rank correlations among the outcome and ``predictors``."""
    columns = sample.x[:, [sample.predictors.index(name) for name in predictors]]
    rho, p = spearman_matrix(np.column_stack([sample.y, columns]))
    names = [literal(name) for name in (sample.target, *predictors)]
    figure = Figure(figsize=(WIDTH, min(4.8, 1.8 + 0.4 * len(names))), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(rho, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(rho):
        text = f"{value:.2f}" if len(names) <= 6 and np.isfinite(value) else ""
        text += "*" if row != column and p[row, column] < ALPHA else ""
        colour = "white" if abs(value) > 0.6 else "black"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    axes.set_xticks(range(len(names)), names, rotation=40, ha="right", fontsize=8)
    axes.set_yticks(range(len(names)), names, fontsize=8)
    figure.colorbar(image, label=tr("Spearman's ρ"), shrink=0.7)
    return figure


def therapy_figure(therapy: pd.DataFrame) -> Figure:
    """Accuracy and ERD over the therapy sessions, a line for each patient."""
    figure, (accuracy, erd) = _panels(2, 3.0)
    for i, (patient, own) in enumerate(therapy.groupby("patient", sort=False)):
        colour, marker = COLOURS[i % len(COLOURS)], "osD^v"[i // len(COLOURS) % 5]
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 3, "linewidth": 1}
        accuracy.plot(own["number"], own["accuracy"], label=literal(patient), **style)
        erd.plot(own["number"], 100 * own["erd_alpha_C_aff"], **style)
    accuracy.set_ylabel(tr("Correct periods (%)"))
    erd.set_ylabel(wrapped(tr("Alpha ERD at the affected C3 or C4 (%)"), 1.9))
    for axes in (accuracy, erd):
        axes.set_xlabel(tr("Therapy session"))
        axes.locator_params("x", integer=True)
    if therapy["patient"].nunique() <= 14:
        figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=8)
    return figure


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure, axes = grid(1, count, height)
    return figure, list(axes[0])
