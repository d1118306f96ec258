"""Made-up cohorts."""

import numpy as np
import pandas as pd

from bci_rt.analysis.outcomes.cohort import Sample


def sample(n, n_predictors, seed=0, effects=(), noise=1.0):
    """Independent predictors x0, x1, ..., of which the first have ``effects`` on y."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, n_predictors))
    y = x[:, : len(effects)] @ np.array(effects) + noise * rng.normal(size=n)
    names = tuple(f"x{i}" for i in range(n_predictors))
    return Sample("made-up", "y", names, tuple(f"P{i}" for i in range(n)), x, y)


def write(sample, path):
    table = pd.DataFrame(sample.x, sample.patients, sample.predictors).assign(y=sample.y)
    table.to_csv(path, index_label="patient")
    return path
