"""The Benjamini-Hochberg adjustment for many tests."""

import numpy as np
from numpy.typing import ArrayLike

from bci_rt.core.arrays import FloatArray


def benjamini_hochberg(p: ArrayLike) -> FloatArray:
    """Adjust p-values for the false discovery rate.

    Parameters
    ----------
    p : (n_tests,)
        NaN stays NaN, and does not count as a test.

    Returns
    -------
    (n_tests,), the adjusted p-values.
    """
    from scipy.stats import false_discovery_control

    adjusted = np.array(p, dtype=np.float64)
    known = np.isfinite(adjusted)
    if known.any():
        adjusted[known] = false_discovery_control(adjusted[known])
    return adjusted
