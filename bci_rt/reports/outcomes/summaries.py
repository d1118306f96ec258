"""What each outcome analysis says, in the same words on the terminal and on the page."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

import pandas as pd

from bci_rt.analysis.outcomes.compare import Comparison
from bci_rt.analysis.outcomes.forecast import SPLITS, Forecast
from bci_rt.analysis.outcomes.regression import Regression, Selection
from bci_rt.analysis.outcomes.validation import ALPHA, validation_warnings
from bci_rt.core.clinical_scales import MEASURES, Measure
from bci_rt.core.messages import _, show, tr
from bci_rt.core.terms import some
from bci_rt.reports.wording import p_text
from bci_rt.studies.clinical import VisitEntry

MOST_IMPORTANT = 12
_BEATS_MEAN = _("Shown to beat the mean")
_HEADINGS = {
    "column": _("Column"), "mean": _("Mean"), "sd": _("SD"), "median": _("Median"),
    "q1": "Q1", "q3": "Q3", "lilliefors_p": _("Lilliefors p"),
    "a": _("From"), "b": _("To"), "nemenyi_p": _("Nemenyi p"), "significant": _("Differ"),
    "mean_change": _("Mean change"), "median_change": _("Median change"),
    "responders": _("Patients with an important gain"),
    "power": _("Power"), "n_needed": _("Patients for the wanted power"),
    "term": _("Term"), "estimate": _("Estimate"), "low": _("95% from"), "high": _("95% to"),
}  # fmt: skip


@dataclass(frozen=True)
class Summary:
    title: str
    facts: dict[str, object]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def summarise_comparison(result: Comparison) -> Summary:
    facts: dict[str, object] = {
        tr("Patients"): len(result.values),
        tr("Friedman χ²"): result.chi_square,
        tr("Friedman p"): result.friedman_p,
        tr("Kendall's W"): result.kendall_w,
    }
    if result.exact_p != result.friedman_p:
        facts[tr("Friedman p, exact")] = result.exact_p
    pairs = pd.DataFrame(map(asdict, result.pairs)).rename(columns={"p": "nemenyi_p"})
    if result.important_difference is None:
        pairs = pairs.drop(columns="responders")
    else:
        facts[tr("Clinically important gain")] = result.important_difference
    tables = {tr("Visits"): _headed(result.columns), tr("Changes"): _headed(pairs)}
    title = tr("Comparison of {columns}", columns=", ".join(result.values.columns))
    return Summary(title, facts, tables)


def comparison_finding(result: Comparison) -> str:
    """What a comparison showed, in a sentence or two."""
    facts = {"n": len(result.values), "p": p_text(result.exact_p)}
    verdict = (
        tr("The visits differ in {n} patients, by Friedman's exact test ({p}).", **facts)
        if result.exact_p <= ALPHA
        else tr(
            "The visits do not differ significantly in {n} patients, by Friedman's exact test "
            "({p}).",
            **facts,
        )
    )
    whole = result.pairs[result.values.shape[1] - 2]
    change = tr(
        "From the first to the last, the mean change is {mean_change:.3g} (95% interval {low:.3g} "
        "to {high:.3g}).",
        **asdict(whole),
    )
    return f"{verdict} {change}"


def model_finding(target: str, predictors: Sequence[str], cv_r2: float, beats_mean: bool) -> str:
    """What a regression or a forecast showed, in a sentence."""
    if not predictors:
        return tr("No variable explains {target} significantly.", target=target)
    facts = {"target": target, "predictors": some(predictors, 4), "cv_r2": cv_r2}
    if beats_mean:
        return tr(
            "A model of {predictors} predicts {target} better than the mean in patients that it "
            "has not seen "
            "(cross-validated R² = {cv_r2:.2f}).",
            **facts,
        )
    return tr(
        "A model of {predictors} is not shown to predict {target} better than the mean "
        "(cross-validated R² = {cv_r2:.2f}).",
        **facts,
    )


def regression_finding(result: Regression) -> str:
    shuffled_p = result.selection.permutation_p if result.selection else None
    sound = not validation_warnings(result.cv_r2, shuffled_p)
    return model_finding(result.sample.target, result.predictors, result.cv_r2, sound)


def forecast_finding(result: Forecast) -> str:
    model = result.model
    sound = not model.validation_warnings()
    return model_finding(model.target, list(result.importance), model.cv_r2, sound)


def summarise_regression(result: Regression) -> Summary:
    selection = result.selection
    facts: dict[str, object] = {
        tr("Patients"): len(result.fitted),
        "R²": result.r2,
        tr("Adjusted R²"): result.adjusted_r2,
        tr("p (too small, since the model was selected)") if selection else "p": result.p,
        tr("Cross-validated R²"): result.cv_r2,
        tr("Cross-validated mean error"): result.cv_mae,
        _BEATS_MEAN: not validation_warnings(
            result.cv_r2, selection.permutation_p if selection else None
        ),
    }
    terms = _headed(result.terms.replace({"term": {"intercept": tr("intercept")}}))
    if selection:
        facts[tr("Permutation p ({count} shuffles)", count=len(selection.shuffled_log_p))] = (
            selection.permutation_p
        )
        facts[tr("Candidates")] = len(result.sample.predictors)
        facts[tr("Starting sets")] = _starts(selection)
        shares = [f"{selection.stability.get(name, 0):.0%}" for name in result.predictors]
        terms[tr("Folds that chose it")] = ["", *shares]
    kind = tr("Stepwise regression") if selection else tr("Regression")
    return Summary(
        tr("{kind} of {target}", kind=kind, target=result.sample.target),
        facts,
        {tr("Coefficients"): terms},
    )


def summarise_forecast(result: Forecast) -> Summary:
    model = result.model
    interval = tr("{coverage:.0%} interval for a new patient", coverage=model.coverage)
    facts: dict[str, object] = {
        tr("Patients"): model.n,
        tr("Predictors"): len(model.predictors),
        tr("Mean error in {splits} splits of 70/30", splits=SPLITS): model.cv_mae,
        tr("Mean error of always forecasting the mean"): model.baseline_mae,
        tr("Cross-validated R²"): model.cv_r2,
        _BEATS_MEAN: not model.validation_warnings(),
        tr("Permutation p ({count} shuffles)", count=result.permutations): model.permutation_p,
        interval: f"± {model.margin:.3g}",
    }
    shares = list(result.importance.items())[:MOST_IMPORTANT]
    table = pd.DataFrame(shares, columns=[tr("Predictor"), tr("Share of splits")])
    return Summary(
        tr("Forecast of {target}", target=model.target),
        facts,
        {tr("Predictors chosen most often"): table},
    )


def entry_rows(
    entry: VisitEntry, measures: Mapping[str, Measure] = MEASURES
) -> list[tuple[str, str, str]]:
    """Each entered measure's name, its value and any tries."""
    rows = [(tr("Date"), str(entry.date), "")] if entry.date else []
    for key, measure in measures.items():
        if (entered := entry.values.get(key)) is not None:
            tries = ", ".join(f"{one:g}" for one in entered) if isinstance(entered, tuple) else ""
            rows.append(
                (
                    measure.title,
                    f"{measure.written(entry.value(key) or 0)} {show(measure.unit)}",
                    tries,
                )
            )
    return rows


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={name: show(heading) for name, heading in _HEADINGS.items()})


def _starts(selection: Selection) -> str:
    if selection.starts == selection.possible_starts:
        return tr("all {starts:,}", starts=selection.starts)
    return tr(
        "cut short at {starts:,} of {possible_starts:,}: every set of up to {largest_start} "
        "variables",
        starts=selection.starts,
        possible_starts=selection.possible_starts,
        largest_start=selection.largest_start,
    )
