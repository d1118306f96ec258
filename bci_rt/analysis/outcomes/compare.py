"""Scores across visits: Lilliefors, then Friedman with Nemenyi."""

from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from bci_rt.analysis.outcomes.cohort import Cohort, scale_of
from bci_rt.analysis.stats import exact, power
from bci_rt.analysis.stats.levels import friedman, round_for_ties
from bci_rt.core.arrays import FloatArray
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option

_MOST_COLUMNS = 30
_ALPHA = 0.05
#: Tables of Friedman's test end at nine people. From there on, papers give the χ² approximation.
_FEWEST_FOR_CHI_SQUARE = 10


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
    #: The power of a paired t-test of this change, and the patients that the wanted power takes.
    power: float
    n_needed: float


@dataclass(frozen=True)
class Comparison:
    """The same patients, measured several times."""

    table_name: str
    values: pd.DataFrame
    chi_square: float
    friedman_p: float
    #: The same, unless ``friedman_p`` is the χ² approximation.
    exact_p: float
    kendall_w: float
    pairs: tuple[Pair, ...]
    #: One row for each column: its centre, spread and Lilliefors p.
    columns: pd.DataFrame
    important_difference: float | None
    warnings: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        return {
            "friedman_p": self.friedman_p,
            "exact_p": self.exact_p,
            "chi_square": self.chi_square,
            "kendall_w": self.kendall_w,
            "n": len(self.values),
            "pairs": [asdict(pair) for pair in self.pairs],
            "columns": self.columns.to_dict("records"),
            "important_difference": self.important_difference,
            "warnings": self.warnings,
        }


def compare(
    cohort: Cohort,
    columns: str,
    important: float | None = None,
    approximate: bool = False,
    wanted_power: float = power.WANTED,
) -> Comparison:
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
    (n, k), scores = values.shape, round_for_ties(values.to_numpy(float))
    approximate = approximate or (n >= _FEWEST_FOR_CHI_SQUARE and k > 2)
    test = friedman(values.to_numpy(float))
    chi_square, exact_p = float(test["statistic"]), float(test["p"])
    pairs = tuple(
        _pair(
            values, names[a], names[b], _nemenyi(scores, a, b, approximate), important, wanted_power
        )
        for a, b in combinations(range(k), 2)
    )
    warnings = list(cohort.warnings)
    if (smallest := float(test["smallest_p"])) > _ALPHA:
        warnings.append(
            _(
                "With {most} people, a rank test's p cannot fall below {smallest:.3g}, so nothing "
                "can be significant.",
                most=n,
                smallest=smallest,
            )
        )
    return Comparison(
        cohort.name,
        values,
        chi_square,
        float(stats.chi2.sf(chi_square, k - 1)) if approximate else exact_p,
        exact_p,
        float(test["kendall_w"]),
        pairs,
        pd.DataFrame([_describe(values[name]) for name in names]),
        important,
        tuple(warnings),
    )


def _nemenyi(scores: FloatArray, first: int, second: int, approximate: bool) -> float:
    if not approximate:
        return exact.nemenyi_p(scores, first, second)
    (n, k), ranks = scores.shape, stats.rankdata(scores, axis=1).mean(axis=0)
    q = abs(ranks[second] - ranks[first]) / np.sqrt(k * (k + 1) / (12 * n))
    return float(stats.studentized_range.sf(q, k, np.inf))


def _pair(
    values: pd.DataFrame, a: str, b: str, p: float, important: float | None, wanted_power: float
) -> Pair:
    change, n = values[b] - values[a], len(values)
    mean, margin = change.mean(), stats.t.ppf(0.975, n - 1) * change.sem()
    responders = None if important is None else int((change >= important).sum())
    dz = np.array([mean / change.std() if change.std() else np.nan])

    def power_with(people: FloatArray) -> FloatArray:
        return power.t_power(dz, people, None, _ALPHA)

    sizes = (
        power_with(np.array([float(n)]))[0],
        power.people_needed(power_with, 1, wanted_power, 2)[0],
    )
    interval = mean - margin, mean + margin
    return Pair(a, b, p, p < _ALPHA, mean, *interval, change.median(), responders, *sizes)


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
