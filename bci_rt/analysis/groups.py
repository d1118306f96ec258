"""Comparing conditions or visits across people: Wilcoxon, Benjamini-Hochberg, effect sizes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bci_rt.core.arrays import FloatArray


@dataclass(frozen=True)
class PairedTest:
    """Wilcoxon's two-sided signed-rank test. Changes and effect sizes are second minus first."""

    n: int
    median_first: float
    median_second: float
    median_change: float
    #: The smaller of the two rank sums.
    statistic: float
    p: float
    #: From -1 (everyone fell) to 1 (everyone rose).
    rank_biserial: float
    #: The mean change over its standard deviation.
    cohen_dz: float


def paired_test(first: ArrayLike, second: ArrayLike) -> PairedTest:
    """Test one value per person against another. People who lack either are left out."""
    from scipy.stats import rankdata, wilcoxon

    pairs = np.array([first, second], dtype=np.float64)
    before, after = pairs[:, np.isfinite(pairs).all(axis=0)]
    if not before.size:
        return PairedTest(0, *[np.nan] * 7)
    # Rounding keeps changes that are equal on paper, such as 0.3 - 0.2 and 0.2 - 0.1, tied.
    scale = 10 ** np.ceil(np.log10(np.abs([before, after]).max() or 1.0))
    change = np.round((after - before) / scale, 12) * scale
    moved = change[change != 0]
    ranks = rankdata(np.abs(moved))
    statistic, p = wilcoxon(moved) if moved.size else (0.0, 1.0)
    return PairedTest(
        n=change.size,
        median_first=float(np.median(before)),
        median_second=float(np.median(after)),
        median_change=float(np.median(change)),
        statistic=float(statistic),
        p=float(p),
        rank_biserial=float(ranks @ np.sign(moved) / ranks.sum()) if moved.size else 0.0,
        cohen_dz=float(change.mean() / change.std(ddof=1)) if np.ptp(change) else np.nan,
    )


def benjamini_hochberg(p: ArrayLike) -> FloatArray:
    """p-values adjusted for the false discovery rate. Missing ones stay missing and don't count."""
    from scipy.stats import false_discovery_control

    adjusted = np.array(p, dtype=np.float64)
    known = np.isfinite(adjusted)
    if known.any():
        adjusted[known] = false_discovery_control(adjusted[known])
    return adjusted


def compare(
    table: pd.DataFrame,
    *,
    between: str,
    subject: str = "participant",
    levels: Sequence[str] | None = None,
    by: Sequence[str] = (),
    within: Sequence[str] = (),
    value: str = "value",
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Test each pair of ``levels`` of the column ``between``, pairing rows by ``subject``.

    There is one test for each combination of the ``within`` and ``by`` columns, and a person's
    repeated rows are averaged. p is adjusted over all the tests of one ``within`` group, such as
    an arm. The columns are those, "first", "second", `PairedTest`'s, "p_adjusted", "significant".
    """
    levels = list(table[between].dropna().unique()) if levels is None else levels
    keys = [*within, *by]
    wide = paired_values(table, keys, subject, between, value).reindex(columns=levels)
    groups = wide.groupby(level=keys, sort=False, dropna=False) if keys else [((), wide)]
    rows = [
        dict(zip(keys, key if isinstance(key, tuple) else (key,), strict=True))
        | {"first": first, "second": second}
        | asdict(paired_test(people[first], people[second]))
        for key, people in groups
        for first, second in combinations(levels, 2)
    ]
    tests = pd.DataFrame(rows, columns=[*keys, "first", "second", *PairedTest.__annotations__])
    families = tests.groupby(list(within) or np.zeros(len(tests)), dropna=False)
    tests["p_adjusted"] = families["p"].transform(benjamini_hochberg)
    tests["significant"] = tests["p_adjusted"] <= alpha
    return tests


def paired_values(
    table: pd.DataFrame, keys: Sequence[str], subject: str, between: str, value: str
) -> pd.DataFrame:
    """Each person's mean value, indexed by ``keys`` and ``subject``, with a column per level."""
    means = table.groupby([*keys, subject, between], sort=False, dropna=False)[value].mean()
    return means.unstack(between).reindex(means.index.droplevel(between).unique())
