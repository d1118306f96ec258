"""Non-linear measures. Epochs are (n_epochs, n_samples); each gives one value.

antropy has five of these, and the tests compare with it. It is not used here because it compiles
itself for over ten seconds on every import, in every worker.
"""

import functools

import numpy as np

from bci_rt.core.arrays import AnyArray, FloatArray, IntArray

#: The keys that `nonlinear_measures` gives.
MEASURES = (
    "lempel_ziv", "auto_mutual_information", "higuchi_dimension", "katz_dimension",
    "approximate_entropy", "sample_entropy", "fuzzy_entropy", "central_tendency",
)  # fmt: skip
#: The tolerance of the three entropies, in standard deviations. Their template length m is 1.
TOLERANCE = 0.1
FUZZY_POWER = 3
HIGUCHI_K_MAX = 120
CTM_RADIUS = 0.075
AMI_BINS = 16
AMI_LONGEST_LAG_S = 0.5
_FUZZY_GRID, _FUZZY_REACH = 0.002, 1000
#: This many samples stay in the processor's cache.
_BLOCK = 64_000
_PLACES = 4096
_BITS = np.uint64(1) << np.arange(64, dtype=np.uint64)


def nonlinear_measures(
    epochs: FloatArray, rate_hz: float, binarise: str = "median"
) -> dict[str, FloatArray]:
    """Every non-linear measure.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)
        In any unit, since each is z-scored. None may be constant.
    binarise
        As for `lempel_ziv`.

    Returns
    -------
    Each measure's values, (n_epochs,), under its name in results.csv.
    """
    scores = (epochs - epochs.mean(axis=1, keepdims=True)) / epochs.std(axis=1, keepdims=True)
    approximate, sample = np.array([template_entropies(epoch) for epoch in scores]).T
    return {
        "lempel_ziv": np.array([lempel_ziv(epoch, binarise) for epoch in scores]),
        "auto_mutual_information": mutual_information_slope(scores, rate_hz),
        "higuchi_dimension": higuchi_dimension(scores),
        "katz_dimension": katz_dimension(scores),
        "approximate_entropy": approximate,
        "sample_entropy": sample,
        "fuzzy_entropy": np.array([fuzzy_entropy(epoch) for epoch in scores]),
        "central_tendency": central_tendency(scores),
    }


def lempel_ziv(epoch: FloatArray, binarise: str = "median") -> float:
    """Lempel-Ziv complexity: the 1976 count of new phrases, over n / log₂ n.

    Parameters
    ----------
    epoch : (n_samples,)
    binarise
        The epoch is split into ones and zeros at its "median" or its "mean".

    Returns
    -------
    About 1 for white noise, and less for a regular signal.
    """
    high = epoch > (np.median(epoch) if binarise == "median" else epoch.mean())
    bits, n = high.tobytes(), high.size
    # Sample k is bit k of this number, so two places are compared by one exclusive or.
    number = int.from_bytes(np.packbits(high, bitorder="little").tobytes(), "little")
    phrases = start = 0
    while start < n:
        stop, earlier, rest = start + 1, 0, number >> start
        # A longer phrase can't occur before the first occurrence of its own beginning.
        while stop <= n and (earlier := bits.find(bits[start:stop], earlier, stop - 1)) >= 0:
            unlike = rest ^ (number >> earlier)
            stop = start + (unlike & -unlike).bit_length() if unlike else n + 1
        phrases, start = phrases + 1, stop
    return float(phrases * np.log2(n) / n)


def template_entropies(scores: FloatArray) -> tuple[float, float]:
    """Approximate and sample entropy, with m = 1 and r = `TOLERANCE`.

    Parameters
    ----------
    scores : (n_samples,)
        One z-scored epoch.

    Returns
    -------
    The two entropies in nats. Sample entropy is NaN if no templates match.
    """
    order = np.argsort(scores)
    ordered, ranks = scores[order], np.empty_like(order)
    ranks[order] = np.arange(order.size)
    # In sorted order: where the samples that are near each one start and stop.
    start = np.searchsorted(ordered, ordered - TOLERANCE, side="left")
    stop = np.searchsorted(ordered, ordered + TOLERANCE, side="right")
    # The last sample is given the first as its successor, and that template is then taken out.
    following, last = np.roll(ranks, -1)[order], ranks[-1]
    low, high = start[following], stop[following]
    near_last = (start <= last) & (last < stop)
    pairs = _count_within(following, start, stop, low, high)
    pairs = np.delete(pairs - (near_last & (low <= ranks[0]) & (ranks[0] < high)), last)
    approximate = np.log((stop - start) / scores.size).mean() - np.log(pairs / len(pairs)).mean()
    # Sample entropy counts no self-matches, and only templates that have a next sample.
    longer, shorter = (pairs - 1).sum(), np.delete(stop - start - near_last - 1, last).sum()
    return float(approximate), float(np.log(shorter / longer)) if longer else np.nan


def fuzzy_entropy(scores: FloatArray) -> float:
    """Fuzzy entropy, with m = 1 and each template's own mean removed.

    Templates of one sample are then all alike, and those of two are half their difference apart.
    The similarity exp(-d³ / r) is summed over all pairs by convolving a fine histogram of those
    half-differences, which is within 1e-5 of the direct sum and a hundred times faster.

    Parameters
    ----------
    scores : (n_samples,)
        One z-scored epoch.

    Returns
    -------
    The entropy in nats.
    """
    halves = np.diff(scores) / 2
    places = (halves - halves.min()) / _FUZZY_GRID
    below = places.astype(int)
    upper = places - below
    counts = np.bincount(np.append(below, below + 1), np.append(1 - upper, upper))
    size = 1 << (counts.size + _FUZZY_REACH).bit_length()
    total = np.abs(np.fft.rfft(counts, size)) ** 2 @ _similarity_spectrum(size)
    return float(-np.log((total - halves.size) / (halves.size * (halves.size - 1))))


@functools.cache
def _similarity_spectrum(size: int) -> FloatArray:
    """The weights that turn a histogram's power spectrum into its sum of similarities."""
    distances = np.minimum(np.arange(size), size - np.arange(size)) * _FUZZY_GRID
    weights = np.fft.rfft(np.exp(-(distances**FUZZY_POWER) / TOLERANCE)).real / size
    weights[1:-1] *= 2
    return weights


def higuchi_k_max(n_samples: int) -> int:
    """The study's 120 or, in a short epoch, the longest step that still fits four times."""
    return min(HIGUCHI_K_MAX, n_samples // 4)


def higuchi_dimension(epochs: FloatArray) -> FloatArray:
    """Higuchi's fractal dimension: the slope of log curve length against log 1/k.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)

    Returns
    -------
    (n_epochs,), from 1 for a smooth curve to about 2 for white noise.
    """
    n = epochs.shape[1]
    steps = np.arange(1, higuchi_k_max(n) + 1)
    lengths = np.empty((steps.size, len(epochs)))
    rows, single = max(1, _BLOCK // n), epochs.astype(np.float32)
    for k in steps:
        # Each of the k interleaved curves counts the same, however many points it has.
        increments = (n - 1 - np.arange(n - k) % k) // k
        weights = ((n - 1) / increments / k**3).astype(np.float32)
        for first in range(0, len(epochs), rows):
            moves = single[first : first + rows, k:] - single[first : first + rows, :-k]
            lengths[k - 1, first : first + rows] = np.abs(moves, out=moves) @ weights
    centred = np.log(steps).mean() - np.log(steps)
    return centred @ np.log(lengths) / (centred @ centred)


def katz_dimension(epochs: FloatArray) -> FloatArray:
    """Katz's fractal dimension, log(L / a) / log(d / a), with distances in amplitude alone.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)

    Returns
    -------
    (n_epochs,), with no unit; 1 for a straight line.
    """
    step = np.abs(np.diff(epochs)).mean(axis=1)
    reach = np.abs(epochs - epochs[:, :1]).max(axis=1)
    return np.log(epochs.shape[1] - 1) / np.log(reach / step)


def central_tendency(epochs: FloatArray) -> FloatArray:
    """The share of successive pairs of differences that lie within `CTM_RADIUS` of zero.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)
        Each is scaled to ±1 first.

    Returns
    -------
    (n_epochs,), from 0 to 1.
    """
    differences = np.diff(epochs / np.abs(epochs).max(axis=1, keepdims=True))
    return (np.hypot(differences[:, 1:], differences[:, :-1]) < CTM_RADIUS).mean(axis=1)


def mutual_information_slope(epochs: FloatArray, rate_hz: float) -> FloatArray:
    """How fast auto-mutual information falls from 1 to its first minimum.

    Parameters
    ----------
    epochs : (n_epochs, n_samples)

    Returns
    -------
    (n_epochs,), per second. A fall is negative.
    """
    spans = np.ptp(epochs, axis=1, keepdims=True)
    scaled = (epochs - epochs.min(axis=1, keepdims=True)) / spans
    bins = np.minimum((scaled * AMI_BINS).astype(np.uint8), AMI_BINS - 1)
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


def _mutual_information(bins: AnyArray, lag: int) -> FloatArray:
    from scipy.special import entr

    n = bins.shape[1] - lag
    # Two bins fit in one byte.
    cells = bins[:, :n] * AMI_BINS + bins[:, lag:]
    counts = np.array([np.bincount(epoch, minlength=AMI_BINS**2) for epoch in cells])
    joint = counts.reshape(-1, AMI_BINS, AMI_BINS) / n
    apart = entr(joint.sum(axis=1)).sum(axis=1) + entr(joint.sum(axis=2)).sum(axis=1)
    return apart - entr(joint).sum(axis=(1, 2))


def _count_within(
    ranks: IntArray, start: IntArray, stop: IntArray, low: IntArray, high: IntArray
) -> IntArray:
    """How many of ``ranks[start:stop]`` are from ``low`` to before ``high``, for each such box.

    For every 64 places and every rank, one word has a bit for each place whose rank is lower.
    """
    count = np.zeros_like(ranks)
    for first in range(0, ranks.size, _PLACES):
        own = ranks[first : first + _PLACES]
        places = np.arange(own.size)
        words = np.zeros((own.size // 64 + 1, ranks.size + 1), dtype=np.uint64)
        words[places >> 6, own + 1] = _BITS[places & 63]
        np.cumsum(words, axis=1, out=words)
        before = np.zeros(words.shape, dtype=np.int16)
        for row, bits in enumerate(np.bitwise_count(words[:-1])):
            np.add(before[row], bits, out=before[row + 1])
        for end, sign in ((stop, 1), (start, -1)):
            place = np.minimum(np.maximum(end - first, 0), own.size)
            cells = (place >> 6) * words.shape[1] + np.array([high, low])
            part = np.bitwise_count(words.take(cells) & (_BITS[place & 63] - np.uint64(1)))
            upper, lower = before.take(cells) + part
            count += sign * (upper - lower)
    return count
