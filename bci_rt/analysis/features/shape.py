"""Hjorth's parameters, and the moments of the signal and its two derivatives."""

import numpy as np

from bci_rt.core.arrays import FloatArray


def shape_measures(epochs: FloatArray) -> dict[str, FloatArray]:
    """Hjorth's parameters, and the moments of the signal and of its first two differences.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)
        In µV.

    Returns
    -------
    Each measure's values, (n_epochs,). Variances are in µV², and mobility is per sample.
    """
    moments = {}
    for order, suffix in enumerate(("", "_d1", "_d2")):
        derivative = np.diff(epochs, order)
        centred = derivative - derivative.mean(axis=1, keepdims=True)
        squares = centred**2
        variance = squares.mean(axis=1)
        moments[f"variance{suffix}"] = variance
        moments[f"skewness{suffix}"] = (squares * centred).mean(axis=1) / variance**1.5
        moments[f"kurtosis{suffix}"] = (squares**2).mean(axis=1) / variance**2
    mobility = np.sqrt(moments["variance_d1"] / moments["variance"])
    return {
        "hjorth_activity": moments["variance"],
        "hjorth_mobility": mobility,
        "hjorth_complexity": np.sqrt(moments["variance_d2"] / moments["variance_d1"]) / mobility,
        **moments,
    }
