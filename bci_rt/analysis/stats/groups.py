"""Wilcoxon's test with its effect sizes, and the Benjamini-Hochberg adjustment."""

from dataclasses import dataclass

import numpy as np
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
    change = tied_as_on_paper(after - before, np.append(before, after))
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


def tied_as_on_paper(values: FloatArray, among: FloatArray | None = None) -> FloatArray:
    """Rounded so that 0.3 - 0.2 ties with 0.2 - 0.1. ``among`` are the numbers they came from."""
    scale = 10 ** np.ceil(np.log10(np.abs(values if among is None else among).max() or 1.0))
    return np.round(values / scale, 12) * scale
