"""Scores across visits: Lilliefors, then Friedman with Nemenyi."""

from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bci_rt.analysis.outcomes.cohort import Cohort, scale_of
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option

_MOST_COLUMNS = 30


@dataclass(frozen=True)
class Pair:
    """The change from column ``a`` to column ``b``."""

    a: str
    b: str
    #: Nemenyi's p, which allows for all the pairs.
    p: float
    significant: bool
    mean_change: float
    #: The 95% interval of the mean change.
    low: float
    high: float
    median_change: float
    #: How many patients gained at least the clinically important difference.
    responders: int | None


@dataclass(frozen=True)
class Comparison:
    """The same patients, measured several times."""

    table_name: str
    values: pd.DataFrame
    chi_square: float
    friedman_p: float
    kendall_w: float
    pairs: tuple[Pair, ...]
    #: One row for each column: its centre, spread and Lilliefors p.
    columns: pd.DataFrame
    important_difference: float | None
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {
            "friedman_p": self.friedman_p,
            "chi_square": self.chi_square,
            "kendall_w": self.kendall_w,
            "n": len(self.values),
            "pairs": [asdict(pair) for pair in self.pairs],
            "columns": self.columns.to_dict("records"),
            "important_difference": self.important_difference,
            "warnings": self.warnings,
        }


def compare(cohort: Cohort, columns: str, important: float | None = None) -> Comparison:
    """Compare ``columns``, a list of names and patterns in the order of the visits."""
    names = list(cohort.select(columns))
    if not 2 <= len(names) <= _MOST_COLUMNS:
        raise InputError(
            _(
                "A comparison takes 2 to {most_columns} columns, not {count}.",
                most_columns=_MOST_COLUMNS,
                count=len(names),
            ),
            _(
                "Name one for each visit, for example: {columns} fma_pre,fma_mid,fma_post",
                columns=Option("columns"),
            ),
        )
    values = cohort.complete_rows(cohort.values(names), least=3)
    scales = {scale_of(name) for name in names}
    if important is None and len(scales) == 1 and (scale := scales.pop()):
        important = scale.important_gain
    ranks = values.rank(axis=1)
    n, k = values.shape
    chi_square = _friedman(ranks.to_numpy())
    pairs = tuple(_pair(values, ranks, a, b, important) for a, b in combinations(names, 2))
    return Comparison(
        cohort.name,
        values,
        chi_square,
        float(stats.chi2.sf(chi_square, k - 1)),
        chi_square / (n * (k - 1)),
        pairs,
        pd.DataFrame([_describe(values[name]) for name in names]),
        important,
        tuple(cohort.warnings),
    )


def _friedman(ranks: FloatArray) -> float:
    """The statistic with the correction for ties. SciPy's refuses two visits, and all ties."""
    centred = ranks - ranks.mean()
    spread = np.sum(centred**2)
    return (
        float((ranks.shape[1] - 1) * np.sum(centred.sum(axis=0) ** 2) / spread) if spread else 0.0
    )


def _pair(
    values: pd.DataFrame, ranks: pd.DataFrame, a: str, b: str, important: float | None
) -> Pair:
    n, k = values.shape
    q = abs(ranks[b].mean() - ranks[a].mean()) / np.sqrt(k * (k + 1) / (12 * n))
    p = float(stats.studentized_range.sf(q, k, np.inf))
    change = values[b] - values[a]
    mean, margin = change.mean(), stats.t.ppf(0.975, n - 1) * change.sem()
    responders = None if important is None else int((change >= important).sum())
    return Pair(a, b, p, p < 0.05, mean, mean - margin, mean + margin, change.median(), responders)


def _describe(column: pd.Series) -> dict[str, Any]:
    from statsmodels.stats.diagnostic import lilliefors

    testable = len(column) >= 4 and column.nunique() > 1
    return {
        "column": column.name,
        "mean": column.mean(),
        "sd": column.std(),
        "median": column.median(),
        "q1": column.quantile(0.25),
        "q3": column.quantile(0.75),
        "lilliefors_p": lilliefors(column.to_numpy())[1] if testable else np.nan,
    }
