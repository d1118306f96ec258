"""A linear mixed model of a trend over sessions, with each person's own intercept and slope.

statsmodels' MixedLM, which the tests compare with, is over ten times slower, and often gives no
standard error when people hardly differ in slope. That is the usual case with ten people.
"""

import math

import numpy as np

from bci_rt.analysis.stats.levels import Row
from bci_rt.core.arrays import BoolArray, FloatArray

_COLUMNS = ("statistic", "p", "difference", "difference_low", "difference_high")


def trend(values: FloatArray, times: FloatArray, second: BoolArray | None = None) -> Row:
    """Test the mean slope over sessions, fitted by REML.

    The t-test has as many degrees of freedom as people with a slope, less one for each group.

    Parameters
    ----------
    values : (n_people, n_times)
        NaN for a missing session.
    times : (n_times,)
        The slope is in the values' unit for each unit of these.
    second : (n_people,)
        Marks one of two groups. The test is then of that group's slope less the other's.

    Returns
    -------
    The test's columns of results.csv.
    """
    from scipy import stats

    known = np.isfinite(values)
    seen, sloped = known.any(axis=1), known.sum(axis=1) > 1
    groups = [np.ones(len(values), dtype=bool)] if second is None else [~second, second]
    freedom = int(sloped.sum()) - len(groups)
    slopes = () if second is None else ("slope_first", "slope_second")
    row: Row = {
        "n": int(seen.sum()),
        **dict.fromkeys((*slopes, *_COLUMNS), math.nan),
        "test": "mixed",
    }
    if freedom < 1 or not all((own & sloped).any() for own in groups):
        return row
    if not (unit := values[known].std()) > 1e-12 * np.abs(values[known]).max():
        return row
    scaled = np.where(known, values - values[known].mean(), 0)[seen] / unit
    steps = (times - times.mean()) / times.std()
    z = known[seen, :, None] * np.column_stack([np.ones_like(steps), steps])
    beta, variance = _reml(z, scaled, np.array(groups, dtype=float)[:, seen])
    beta, error = beta * unit / times.std(), math.sqrt(variance.sum()) * unit / times.std()
    estimate = float(beta[0] if second is None else beta[1] - beta[0])
    t, interval = estimate / error, stats.t.interval(0.95, freedom, estimate, error)
    found = (t, 2 * stats.t.sf(abs(t), freedom), estimate, *interval)
    return row | dict(zip(slopes, beta, strict=False)) | dict(zip(_COLUMNS, found, strict=True))


def _reml(z: FloatArray, y: FloatArray, groups: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each group's slope, and its variance. ``z`` is (n_people, n_times, 2); 0 where missing."""
    from scipy.optimize import minimize

    zz, zy = z.swapaxes(1, 2) @ z, z.swapaxes(1, 2) @ y[:, :, None]
    squares, freedom = (y**2).sum(), z[:, :, 0].sum() - 2 * len(groups)

    def fit(root: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """``root`` is the Cholesky factor of the people's covariance, over the residual's SD."""
        lower = np.array([[root[0], 0], [root[1], root[2]]])
        inner = np.eye(2) + lower.T @ zz @ lower
        shrink = lower @ np.linalg.inv(inner) @ lower.T
        information = np.tensordot(groups, zz - zz @ shrink @ zz, 1)
        evidence = np.tensordot(groups, zy - zz @ shrink @ zy, 1)
        inverse = np.linalg.inv(information)
        beta = inverse @ evidence
        left = max(squares - (zy * (shrink @ zy)).sum() - (beta * evidence).sum(), 1e-12)
        volumes = np.linalg.slogdet(inner)[1].sum() + np.linalg.slogdet(information)[1].sum()
        return volumes + freedom * math.log(left), beta[:, 1, 0], inverse[:, 1, 1] * left / freedom

    best = minimize(lambda root: fit(root)[0], [1, 0, 0.5], bounds=[(-1e3, 1e3)] * 3, tol=1e-10)
    return fit(best.x)[1:]
