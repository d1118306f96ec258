"""The standard pipelines, from pyRiemann and scikit-learn alone, on causal 1 s windows."""

import numpy as np
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import helmert
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from bci_rt.core.recording import Recording

WIDE = [(8, 32)]
SIX = [(low, low + 4) for low in range(8, 32, 4)]
THREE = [(8, 13), (13, 20), (20, 32)]


def shrinkage_lda() -> LinearDiscriminantAnalysis:
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


def strong_shrinkage_lda() -> LinearDiscriminantAnalysis:
    """The automatic amount is too little for a tangent space, and would make an easy baseline."""
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.75)


#: Each has its bands, the step from covariances to features, and its classifier.
BASELINES = {
    "pyriemann-tangent-logistic": (WIDE, TangentSpace, lambda: LogisticRegression(max_iter=1000)),
    "pyriemann-csp-lda": (WIDE, lambda: CSP(6), LinearDiscriminantAnalysis),
    "pyriemann-six-band-csp": (SIX, lambda: CSP(4), shrinkage_lda),
    "pyriemann-three-band-tangent": (THREE, TangentSpace, strong_shrinkage_lda),
}


def labelled_covariances(
    run: Recording, channels: list[str], bands: list[tuple[int, int]], positive: dict[str, bool]
) -> tuple[np.ndarray, np.ndarray]:
    """Covariances (n_bands, n_windows, k, k), and what ``positive`` says of each one's event."""
    n = round(run.rate_hz)
    ends, labels = [], []
    for event in (event for event in run.events if event.name in positive):
        for end in range(n, run.n_samples + 1, n // 4):
            if event.onset_s + 1.5 - 1e-6 <= end / n <= event.onset_s + event.duration_s + 1e-6:
                ends.append(end)
                labels.append(positive[event.name])
    # The common average, in coordinates that leave out its empty direction.
    signal = helmert(len(channels)) @ run.microvolts(channels)
    covariances = []
    for band in bands:
        filtered = sosfilt(butter(4, band, "bandpass", fs=n, output="sos"), signal)
        covariances.append([np.cov(filtered[:, end - n : end]) for end in ends])
    covariances = np.array(covariances)
    size = covariances.shape[-1]
    loading = 1e-3 * np.trace(covariances, axis1=2, axis2=3) / size
    return covariances + loading[..., None, None] * np.eye(size), np.array(labels)


def baseline(
    name: str, runs: list[Recording], channels: list[str], positive: dict[str, bool]
) -> np.ndarray:
    """The mean AUC and balanced accuracy, leaving one run out."""
    bands, make_step, make_classifier = BASELINES[name]
    data = [labelled_covariances(run, channels, bands, positive) for run in runs]
    figures = []
    for held, (test, truth) in enumerate(data):
        rest = data[:held] + data[held + 1 :]
        train = np.concatenate([covariances for covariances, _ in rest], axis=1)
        labels = np.concatenate([labels for _, labels in rest])
        steps = [make_step().fit(band, labels) for band in train]
        fitted, tested = (
            np.hstack([step.transform(band) for step, band in zip(steps, part, strict=True)])
            for part in (train, test)
        )
        outputs = make_classifier().fit(fitted, labels).decision_function(tested)
        figures.append((roc_auc_score(truth, outputs), balanced_accuracy_score(truth, outputs > 0)))
    return np.mean(figures, axis=0)
