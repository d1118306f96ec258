import numpy as np
import pytest
from scipy import stats

from bci_rt.analysis.eeg.bands import RESTING_BANDS
from bci_rt.analysis.features import nonlinear, spectral
from bci_rt.analysis.features.shape import shape_measures
from tools.rigs.analyses import pink, wave, white


def first(measures):
    return {name: values[0] for name, values in measures.items()}


def test_measures_of_a_flat_spectrum():
    n = 6900
    frequencies = 1 + (np.arange(n) + 0.5) / 100
    ours = first(spectral.spectral_measures(frequencies, np.full((1, n), 1 / n), RESTING_BANDS))
    expected = {f"rp_{band.name}": (band.high_hz - band.low_hz) / 69 for band in RESTING_BANDS} | {
        "median_frequency": 35.5,
        "iaf": 9.5,
        "transition_frequency": 5.25,
        "spectral_edge_95": 1 + 0.95 * 69,
        "spectral_mean": 35.5,
        "spectral_variance": 69**2 / 12,
        "spectral_skewness": 0,
        "spectral_kurtosis": 1.8,
        "shannon_entropy": np.log(n),
        "tsallis_entropy": 1 - 1 / n,
        "renyi_entropy": np.log(n),
        "escort_tsallis_entropy": 1 - 1 / n,
    }
    assert ours == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_measures_of_two_unequal_lines():
    frequencies = np.arange(1.0, 71)
    p = 0.8 * (frequencies == 8) + 0.2 * (frequencies == 70)
    ours = first(spectral.spectral_measures(frequencies, p[None], RESTING_BANDS))
    expected = {
        "rp_theta": 0,
        "rp_alpha": 0.8,
        "rp_gamma": 0.2,
        "spectral_skewness": stats.bernoulli(0.2).stats("s"),
        "shannon_entropy": stats.entropy([0.8, 0.2]),
        "tsallis_entropy": 0.32,
        "renyi_entropy": -np.log(0.68),
        "escort_tsallis_entropy": 1 - 1 / 1.8,
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected)


def test_the_shape_of_a_sine():
    ours = first(shape_measures(wave(50, 250, 10, 20)[None]))
    mobility = 2 * np.sin(np.pi * 10 / 250)
    expected = {"hjorth_activity": 200, "hjorth_mobility": mobility, "hjorth_complexity": 1}
    for order, suffix in enumerate(("", "_d1", "_d2")):
        moments = {"variance": 200 * mobility ** (2 * order), "skewness": 0, "kurtosis": 1.5}
        expected |= {name + suffix: value for name, value in moments.items()}
    assert ours == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_skewness_is_scipys():
    x = np.exp(white(1, 1, 500))
    assert shape_measures(x)["skewness_d2"] == pytest.approx(stats.skew(np.diff(x, 2), axis=1))


def test_agreement_with_antropy():
    import antropy

    x = pink(1, 4, 160)[0]
    ours = first(nonlinear.nonlinear_measures(x[None], 160) | shape_measures(x[None]))
    theirs = {
        "lempel_ziv": antropy.lziv_complexity(x > np.median(x), normalize=True),
        "higuchi_dimension": antropy.higuchi_fd(x, 120),
        "katz_dimension": antropy.katz_fd(x),
        "sample_entropy": antropy.sample_entropy(x, 1, 0.1 * x.std()),
        **dict(
            zip(("hjorth_mobility", "hjorth_complexity"), antropy.hjorth_params(x), strict=True)
        ),
    }
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, rel=1e-6)


def test_entropies_of_white_noise():
    # Two independent samples lie within r of each other with probability erf(r / 2).
    scores = stats.zscore(white(1, 1, 8000)[0])
    sample = nonlinear.template_entropies(scores)[1]
    assert sample == pytest.approx(-np.log(2 * stats.norm.cdf(0.1 / 2**0.5) - 1), abs=0.02)


def test_approximate_and_fuzzy_entropy_follow_their_definitions():
    x = stats.zscore(np.append(pink(1, 2, 200)[0], [90, -90]))

    def distances(templates):
        return np.abs(templates[:, None] - templates).max(axis=2)

    def similarity(templates):
        alike = np.exp(-(distances(templates - templates.mean(axis=1, keepdims=True)) ** 3) / 0.1)
        return alike[~np.eye(len(alike), dtype=bool)].mean()

    ones, twos = x[:, None], np.column_stack([x[:-1], x[1:]])
    phi = [np.log((distances(t) <= 0.1).mean(axis=1)).mean() for t in (ones, twos)]
    assert nonlinear.template_entropies(x)[0] == pytest.approx(phi[0] - phi[1])
    fuzzy = np.log(similarity(ones[:-1]) / similarity(twos))
    assert nonlinear.fuzzy_entropy(x) == pytest.approx(fuzzy, abs=1e-5)


def test_central_tendency_of_a_slow_sine():
    # Successive differences are both about ω cos θ, so they lie inside while |cos θ| < r / (√2 ω).
    omega = 0.1
    expected = 2 / np.pi * np.arcsin(0.075 / (2**0.5 * omega))
    ours = nonlinear.central_tendency(40 * np.sin(omega * np.arange(20_000))[None])
    assert ours == pytest.approx([expected], abs=0.005)


def test_mutual_information_slope_is_scikit_learns():
    from sklearn.metrics import mutual_info_score

    epochs = wave(5, 250, 7) + 0.02 * pink(3, 5, 250)
    for x, ours in zip(epochs, nonlinear.mutual_information_slope(epochs, 250), strict=True):
        bins = np.digitize(x, np.histogram_bin_edges(x, 16)[1:-1])
        curve = np.array([mutual_info_score(bins[: len(x) - k], bins[k:]) for k in range(20)])
        lag = np.argmax(np.diff(curve) >= 0)
        assert ours == pytest.approx((curve[lag] / curve[0] - 1) / (lag / 250))


def test_template_counts_do_not_depend_on_how_many_places_are_taken_at_once(monkeypatch):
    scores = np.random.default_rng(0).standard_normal(700).round(2)
    whole = nonlinear.template_entropies(scores)
    monkeypatch.setattr(nonlinear, "_PLACES", 128)
    assert nonlinear.template_entropies(scores) == whole
