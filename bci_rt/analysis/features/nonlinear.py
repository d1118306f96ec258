"""Non-linear measures. Epochs are (n_epochs, n_samples); each gives one value.

antropy has five of these, and the tests compare with it. It is not used here because it compiles
itself for over ten seconds on every import, in every worker.
"""

import numpy as np

from bci_rt.core.arrays import FloatArray, IntArray

#: The tolerance of the three entropies, in standard deviations. Their template length m is 1.
TOLERANCE = 0.1
FUZZY_POWER = 3
HIGUCHI_K_MAX = 120
CTM_RADIUS = 0.075
AMI_BINS = 16
AMI_LONGEST_LAG_S = 0.5
_FUZZY_GRID = 0.002


def nonlinear_measures(epochs: FloatArray, rate_hz: float) -> dict[str, FloatArray]:
    """Every non-linear measure of epochs that are not constant."""
    scores = (epochs - epochs.mean(axis=1, keepdims=True)) / epochs.std(axis=1, keepdims=True)
    approximate, sample = np.array([template_entropies(epoch) for epoch in scores]).T
    return {
        "lempel_ziv": np.array([lempel_ziv(epoch) for epoch in scores]),
        "auto_mutual_information": mutual_information_slope(scores, rate_hz),
        "higuchi_dimension": higuchi_dimension(scores),
        "katz_dimension": katz_dimension(scores),
        "approximate_entropy": approximate,
        "sample_entropy": sample,
        "fuzzy_entropy": np.array([fuzzy_entropy(epoch) for epoch in scores]),
        "central_tendency": central_tendency(scores),
    }


def lempel_ziv(epoch: FloatArray) -> float:
    """The 1976 count of new phrases in the signal split at its median, over n / log2(n)."""
    bits = (epoch > np.median(epoch)).tobytes()
    phrases = start = 0
    while start < len(bits):
        stop, earlier = start + 1, 0
        # A longer phrase can't occur before the first occurrence of its own beginning.
        while (
            stop <= len(bits) and (earlier := bits.find(bits[start:stop], earlier, stop - 1)) >= 0
        ):
            stop += 1
        phrases, start = phrases + 1, stop
    return float(phrases * np.log2(len(bits)) / len(bits))


def template_entropies(scores: FloatArray) -> tuple[float, float]:
    """Approximate and sample entropy of one z-scored epoch; the second is NaN with no matches."""
    from scipy.spatial import KDTree

    points = np.column_stack([scores[:-1], scores[1:]])
    tree = KDTree(points, leafsize=32)
    pairs = tree.query_ball_point(points, TOLERANCE, p=np.inf, return_length=True)
    approximate = (
        np.log(_neighbours(scores) / scores.size).mean() - np.log(pairs / len(pairs)).mean()
    )
    # Sample entropy counts no self-matches, and only templates that have a next sample.
    longer, shorter = (pairs - 1).sum(), (_neighbours(scores[:-1]) - 1).sum()
    return float(approximate), float(np.log(shorter / longer)) if longer else np.nan


def fuzzy_entropy(scores: FloatArray) -> float:
    """Fuzzy entropy of one z-scored epoch, with each template's own mean removed.

    Templates of one sample are then all alike, and those of two are half their difference apart.
    The similarity exp(-d³ / r) is summed over all pairs by convolving a fine histogram of those
    half-differences, which is within 1e-5 of the direct sum and a hundred times faster.
    """
    from scipy.signal import fftconvolve

    halves = np.diff(scores) / 2
    places = (halves - halves.min()) / _FUZZY_GRID
    below = places.astype(int)
    upper = places - below
    counts = np.bincount(np.append(below, below + 1), np.append(1 - upper, upper))
    distances = np.abs(np.arange(-1000, 1001)) * _FUZZY_GRID
    similarity = np.exp(-(distances**FUZZY_POWER) / TOLERANCE)
    total = counts @ fftconvolve(counts, similarity, mode="same")
    return float(-np.log((total - halves.size) / (halves.size * (halves.size - 1))))


def higuchi_k_max(n_samples: int) -> int:
    """The study's 120 or, in a short epoch, the longest step that still fits four times."""
    return min(HIGUCHI_K_MAX, n_samples // 4)


def higuchi_dimension(epochs: FloatArray) -> FloatArray:
    """The slope of log curve length against log 1/k."""
    n = epochs.shape[1]
    steps = np.arange(1, higuchi_k_max(n) + 1)
    lengths = np.empty((steps.size, len(epochs)))
    for k in steps:
        # Each of the k interleaved curves counts the same, however many points it has.
        increments = (n - 1 - np.arange(n - k) % k) // k
        lengths[k - 1] = np.abs(epochs[:, k:] - epochs[:, :-k]) @ ((n - 1) / increments) / k**3
    centred = np.log(steps).mean() - np.log(steps)
    return centred @ np.log(lengths) / (centred @ centred)


def katz_dimension(epochs: FloatArray) -> FloatArray:
    """log(L / a) / log(d / a), with distances taken in amplitude alone, so that it has no unit."""
    step = np.abs(np.diff(epochs)).mean(axis=1)
    reach = np.abs(epochs - epochs[:, :1]).max(axis=1)
    return np.log(epochs.shape[1] - 1) / np.log(reach / step)


def central_tendency(epochs: FloatArray) -> FloatArray:
    """The share of successive pairs of differences near zero, with the signal scaled to ±1."""
    differences = np.diff(epochs / np.abs(epochs).max(axis=1, keepdims=True))
    return (np.hypot(differences[:, 1:], differences[:, :-1]) < CTM_RADIUS).mean(axis=1)


def mutual_information_slope(epochs: FloatArray, rate_hz: float) -> FloatArray:
    """How fast auto-mutual information falls from 1 to its first minimum, per second."""
    spans = np.ptp(epochs, axis=1, keepdims=True)
    scaled = (epochs - epochs.min(axis=1, keepdims=True)) / spans
    bins = np.minimum((scaled * AMI_BINS).astype(np.int64), AMI_BINS - 1)
    whole = _mutual_information(bins, 0)
    lowest, lags = whole.copy(), np.zeros(len(epochs))
    falling = np.arange(len(epochs))
    for lag in range(1, max(2, min(round(AMI_LONGEST_LAG_S * rate_hz), epochs.shape[1] // 2))):
        information = _mutual_information(bins[falling], lag)
        lower = (information < lowest[falling]) | (lag == 1)
        falling = falling[lower]
        lowest[falling], lags[falling] = information[lower], lag
        if not falling.size:
            break
    return (lowest / whole - 1) * rate_hz / lags


def _mutual_information(bins: IntArray, lag: int) -> FloatArray:
    from scipy.special import entr

    n = bins.shape[1] - lag
    cells = (np.arange(len(bins))[:, None] * AMI_BINS + bins[:, :n]) * AMI_BINS + bins[:, lag:]
    counts = np.bincount(cells.ravel(), minlength=len(bins) * AMI_BINS**2)
    joint = counts.reshape(-1, AMI_BINS, AMI_BINS) / n
    apart = entr(joint.sum(axis=1)).sum(axis=1) + entr(joint.sum(axis=2)).sum(axis=1)
    return apart - entr(joint).sum(axis=(1, 2))


def _neighbours(values: FloatArray) -> IntArray:
    """How many values lie within the tolerance of each, itself included, in sorted order."""
    ordered = np.sort(values)
    above = np.searchsorted(ordered, ordered + TOLERANCE, side="right")
    return above - np.searchsorted(ordered, ordered - TOLERANCE, side="left")
