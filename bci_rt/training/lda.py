"""Two-class shrinkage LDA, fitted for many labellings at once."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from bci_rt.core.arrays import FloatArray, IntArray
from bci_rt.decoding.learning import PRIOR_S


@dataclass(frozen=True)
class Targets:
    """What a fit is told about its training windows."""

    #: 1 for imagery and 0 otherwise, (n_labellings, n_windows). Row 0 is the true one.
    labels: IntArray
    recording: IntArray
    #: How much signal the windows cover.
    seconds: float

    def centred(self, values: FloatArray) -> FloatArray:
        """``values`` (..., n_windows, k) less each recording's mean, so days can differ freely.

        A recording with one class has nothing to compare it with, so then all share one mean.
        """
        groups = [self.recording == recording for recording in np.unique(self.recording)]
        if not all(np.ptp(self.labels[0, group]) for group in groups):
            return values - values.mean(axis=-2, keepdims=True)
        centred = np.array(values, dtype=np.float64)
        for group in groups:
            centred[..., group, :] -= centred[..., group, :].mean(axis=-2, keepdims=True)
        return centred

    def contrasts(self) -> FloatArray:
        """The centred labels, (n_windows, n_labellings). Regressing on them is LDA."""
        return self.centred(self.labels.T.astype(np.float64))

    def shrunk(self, gram: FloatArray) -> FloatArray:
        """``gram`` (..., k, k) with the ridge added."""
        ridge = np.trace(gram, axis1=-2, axis2=-1) * PRIOR_S / self.seconds + 1e-30
        return gram + ridge[..., None, None] * np.eye(gram.shape[-1])


def lda_weights(features: FloatArray, targets: Targets) -> FloatArray:
    """Weights (n_labellings, k) for ``features`` (n_windows, k)."""
    x, contrasts = targets.centred(features), targets.contrasts()
    if x.shape[1] <= len(x):
        return solve(targets.shrunk(x.T @ x), x.T @ contrasts, assume_a="pos").T
    return solve(targets.shrunk(x @ x.T), contrasts, assume_a="pos").T @ x
