"""The pages and files of the ``bci-rt outcomes`` statistics."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from bci_rt.analysis.outcomes.cohort import Sample, scale_of
from bci_rt.analysis.outcomes.compare import Comparison
from bci_rt.analysis.outcomes.forecast import Forecast
from bci_rt.analysis.outcomes.regression import Regression
from bci_rt.analysis.outcomes.saved_forecast import FILE_NAME
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, tr
from bci_rt.core.remedies import Option
from bci_rt.core.writing import write_atomically
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.outcomes import figures, summaries, variables
from bci_rt.results.output import REPORT, RESULTS, check_out, write_results


def check_report_folder(folder: Path, table: Path) -> None:
    """Refuse an ``--out`` whose results.csv is the table being analysed."""
    check_out(folder)
    if (folder / RESULTS).resolve() == table.resolve():
        raise InputError(
            _('{out} "{folder}" would replace the table itself.', folder=folder, out=Option("out")),
            _('Name another folder, such as "{folder}".', folder=folder / "model"),
        )


def write_comparison(result: Comparison, folder: Path) -> None:
    summary = summaries.summarise_comparison(result)
    page = _opening(summary, summaries.comparison_finding(result), result.warnings)
    figures.plot_visits(page, "visits", result)
    _summary_tables(page, summary, result.table_name)
    write_results(pd.DataFrame(map(asdict, result.pairs)), folder / RESULTS)
    page.write(folder / REPORT)


def write_regression(result: Regression, folder: Path, important: float | None) -> None:
    sample, selection = result.sample, result.selection
    summary = summaries.summarise_regression(result)
    page = _opening(summary, summaries.regression_finding(result), result.warnings)
    plot_predictions(page, "predictions", sample, result.left_out, result.fitted, important)
    _summary_tables(page, summary, sample.table_name)
    if selection:
        page.paragraph(
            tr(
                "These intervals and p-values ignore that the predictors were selected. Judge the "
                "model by its cross-validated R² and permutation p, which repeat the whole search."
            )
        )
        page.heading(tr("The same search on shuffled outcomes"))
        page.plot(
            "shuffles",
            figures.shuffles_figure(selection),
            pd.DataFrame(
                {"shuffled_log_p": selection.shuffled_log_p, "real_log_p": selection.log_p}
            ),
            tr("A real effect stands to the right of nearly all the shuffles."),
        )
    _predictions(page, sample, result.left_out, result.fitted, important)
    _correlations(page, sample, result.predictors or sample.predictors)
    write_results(result.terms, folder / RESULTS)
    page.write(folder / REPORT)


def write_forecast(result: Forecast, folder: Path, important: float | None) -> None:
    sample = result.sample
    summary = summaries.summarise_forecast(result)
    page = _opening(summary, summaries.forecast_finding(result), result.warnings)
    plot_predictions(page, "predictions", sample, result.left_out, None, important)
    _summary_tables(page, summaries.Summary(summary.title, summary.facts), sample.table_name)
    top = list(result.importance)[: summaries.MOST_IMPORTANT]
    shares = result.split_importance[:, [sample.predictors.index(name) for name in top]]
    page.heading(tr("Predictors chosen most often"))
    page.plot(
        "importance",
        figures.importance_figure(top, shares, 1 / len(sample.predictors)),
        pd.DataFrame(shares, columns=top),
        tr(
            "Lines give the range over the splits. Trees choose some predictors more often even "
            "in noise, so the order means something only if the forecast beats the mean."
        ),
    )
    variables.scalp_importance(page, sample.target, result.importance)
    _predictions(page, sample, result.left_out, None, important)
    _correlations(page, sample, top)
    table = pd.DataFrame(result.importance.items(), columns=["predictor", "importance"])
    write_results(table, folder / RESULTS)
    write_atomically(folder / FILE_NAME, result.model.model_dump_json())
    page.write(folder / REPORT)


def _opening(summary: summaries.Summary, finding: str, warnings: Sequence[str]) -> Sheet:
    page = Sheet(summary.title)
    page.paragraph(finding)
    for warning in warnings:
        page.warning(warning)
    return page


def _summary_tables(page: Sheet, summary: summaries.Summary, source: str) -> None:
    page.facts({tr("Table"): source, **summary.facts})
    for title, table in summary.tables.items():
        page.heading(title)
        page.table(table)


def _important(sample: Sample, given: float | None) -> float | None:
    scale = scale_of(sample.target)
    return scale.important_gain if given is None and scale else given


def plot_predictions(
    page: Sheet,
    name: str,
    sample: Sample,
    left_out: FloatArray,
    fitted: FloatArray | None,
    important: float | None = None,
) -> None:
    numbers = {"patient": sample.patients, "observed": sample.y, "fitted": fitted}
    page.plot(
        name,
        figures.predictions_figure(sample, left_out, fitted, _important(sample, important)),
        pd.DataFrame(numbers | {"left_out": left_out}),
        tr("The orange points show how the model does on patients that it has not seen."),
    )


def _predictions(
    page: Sheet,
    sample: Sample,
    left_out: FloatArray,
    fitted: FloatArray | None,
    important: float | None,
) -> None:
    important = _important(sample, important)
    page.heading(tr("Predictions and residuals"))
    errors = sample.y - left_out
    if important is not None:
        page.paragraph(
            tr(
                "For {count} of {total} left-out patients, the error is smaller than the "
                "clinically important difference of {important:g}.",
                count=(abs(errors) < important).sum(),
                total=len(errors),
                important=important,
            )
        )
    columns = {tr("Patient"): sample.patients, tr("Observed"): sample.y, tr("Fitted"): fitted}
    columns |= {tr("Predicted when left out"): left_out, tr("Error when left out"): errors}
    page.table(pd.DataFrame({name: v for name, v in columns.items() if v is not None}))


def _correlations(page: Sheet, sample: Sample, predictors: Sequence[str]) -> None:
    page.heading(tr("Spearman correlations"))
    shown = predictors[: summaries.MOST_IMPORTANT]
    cut = ""
    if len(shown) < len(predictors):
        cut = tr(" The first {count} predictors are shown.", count=len(shown))
    caption = tr("An asterisk marks p < 0.05, not corrected for the number of pairs.{cut}", cut=cut)
    values = pd.DataFrame(sample.x, columns=sample.predictors)
    values.insert(0, sample.target, sample.y)
    rho = values[[sample.target, *shown]].corr("spearman")
    numbers = rho.reset_index(names="", allow_duplicates=True)
    page.plot("correlations", figures.spearman_figure(sample, shown), numbers, caption)
    if summaries.MOST_IMPORTANT < len(sample.predictors) <= variables.MOST_IN_MATRIX:
        variables.correlation_matrix(page, values)
