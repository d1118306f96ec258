"""What each outcome analysis says, in the same words on the terminal and on the page."""

from dataclasses import asdict, dataclass, field

import pandas as pd

from bci_rt.analysis.outcomes.compare import Comparison
from bci_rt.analysis.outcomes.forecast import SPLITS, Forecast
from bci_rt.analysis.outcomes.regression import Regression, Selection
from bci_rt.analysis.outcomes.validation import doubts
from bci_rt.studies.clinical import MEASURES, VisitEntry

MOST_IMPORTANT = 12
_BEATS_MEAN = "Shown to beat the mean"
_INTERVAL = {"low": "95% from", "high": "95% to"}


@dataclass(frozen=True)
class Summary:
    title: str
    facts: dict[str, object]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def summarise_comparison(result: Comparison) -> Summary:
    facts: dict[str, object] = {
        "Patients": len(result.values),
        "Friedman χ²": result.chi_square,
        "Friedman p": result.friedman_p,
        "Kendall's W": result.kendall_w,
    }
    pairs = pd.DataFrame(map(asdict, result.pairs))
    if result.important_difference is None:
        pairs = pairs.drop(columns="responders")
    else:
        facts["Clinically important gain"] = result.important_difference
    columns = {"column": "Column", "mean": "Mean", "sd": "SD", "median": "Median", "q1": "Q1"}
    columns |= {"q3": "Q3", "lilliefors_p": "Lilliefors p"}
    changes = {"a": "From", "b": "To", "p": "Nemenyi p", "significant": "Differ", **_INTERVAL}
    changes |= {"mean_change": "Mean change", "median_change": "Median change"}
    changes |= {"responders": "Patients with an important gain"}
    tables = {
        "Visits": result.columns.rename(columns=columns),
        "Changes": pairs.rename(columns=changes),
    }
    return Summary(f"Comparison of {', '.join(result.values.columns)}", facts, tables)


def summarise_regression(result: Regression) -> Summary:
    selection = result.selection
    facts: dict[str, object] = {
        "Patients": len(result.fitted),
        "R²": result.r2,
        "Adjusted R²": result.adjusted_r2,
        "p (too small, since the model was selected)" if selection else "p": result.p,
        "Cross-validated R²": result.cv_r2,
        "Cross-validated mean error": result.cv_mae,
        _BEATS_MEAN: not doubts(result.cv_r2, selection.permutation_p if selection else None),
    }
    terms = result.terms.rename(columns={"term": "Term", "estimate": "Estimate", **_INTERVAL})
    if selection:
        facts[f"Permutation p ({len(selection.shuffled_log_p)} shuffles)"] = selection.permutation_p
        facts["Candidates"] = len(result.sample.predictors)
        facts["Starting sets"] = _starts(selection)
        shares = [f"{selection.stability.get(name, 0):.0%}" for name in result.predictors]
        terms["Folds that chose it"] = ["", *shares]
    kind = "Stepwise regression" if selection else "Regression"
    return Summary(f"{kind} of {result.sample.target}", facts, {"Coefficients": terms})


def summarise_forecast(result: Forecast) -> Summary:
    model = result.model
    facts: dict[str, object] = {
        "Patients": model.n,
        "Predictors": len(model.predictors),
        f"Mean error in {SPLITS} splits of 70/30": model.cv_mae,
        "Mean error of always forecasting the mean": model.baseline_mae,
        "Cross-validated R²": model.cv_r2,
        _BEATS_MEAN: not model.doubts(),
        f"Permutation p ({result.permutations} shuffles)": model.permutation_p,
        f"{model.coverage:.0%} interval for a new patient": f"± {model.margin:.3g}",
    }
    shares = list(result.importance.items())[:MOST_IMPORTANT]
    table = pd.DataFrame(shares, columns=["Predictor", "Share of splits"])
    return Summary(f"Forecast of {model.target}", facts, {"Predictors chosen most often": table})


def entry_rows(entry: VisitEntry) -> list[tuple[str, str, str]]:
    """Each entered measure's name, its value and any tries."""
    rows = [("Date", str(entry.date), "")] if entry.date else []
    for key, measure in MEASURES.items():
        if (entered := entry.values.get(key)) is not None:
            tries = ", ".join(f"{one:g}" for one in entered) if isinstance(entered, tuple) else ""
            rows.append((measure.title, f"{entry.value(key):g} {measure.unit}", tries))
    return rows


def _starts(selection: Selection) -> str:
    if selection.starts == selection.possible_starts:
        return f"all {selection.starts:,}"
    return (
        f"cut short at {selection.starts:,} of {selection.possible_starts:,}: "
        f"every set of up to {selection.largest_start} variables"
    )
