"""The bounds of what the brain did not give a trained band, each by itself on real EEG."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt import open_recording
from bci_rt.core.montage import place
from bci_rt.dsp.kernels import periodogram
from bci_rt.dsp.spatial import laplacian
from bci_rt.quality.eye_power import eye_gauges, likely_patterns
from bci_rt.quality.own_noise import OwnNoise, with_flanks
from bci_rt.quality.stray import StrayPower
from tools.rigs.faults import artifact, coloured, spoil

RATE, THETA = 160, (4.0, 8.0)


class Cap:
    """The baseline is 40 s of a person who seldom blinks, and the next 20 s follow it."""

    def __init__(self, path):
        recording = open_recording(path)
        self.labels = [label for label in recording.labels() if label not in ("Fp1", "Fp2")]
        signal = recording.microvolts(self.labels, 0, 60 * RATE)
        self.baseline, self.later = np.split(signal, [40 * RATE], axis=1)
        self.places, self.fz = list(map(place, self.labels)), self.labels.index("Fz")
        around = laplacian(self.fz, dict(enumerate(self.places)), 4)
        self.weights = np.array([around.get(row, 0) for row in range(len(signal))])
        self.distances = np.linalg.norm(np.subtract(self.places, place("Fz")), axis=1)
        self.used = np.ones(len(signal), dtype=bool)

    def theta(self, depth_m):
        """A radial dipole under Fz, in a boundless conductor. It adds 10 µV² to the Laplacian."""
        outward = np.subtract(place("Fz"), (0, -0.017, 0))
        outward /= np.linalg.norm(outward)
        apart = np.subtract(self.places, place("Fz")) + depth_m * outward
        pattern = apart @ outward / np.linalg.norm(apart, axis=1) ** 3
        wave = coloured(np.random.default_rng(0), (self.later.shape[1],), RATE, band=THETA)
        return np.outer(pattern, wave) * np.sqrt(10) / (self.weights @ pattern)

    def artifact(self, kind, **more):
        return artifact(kind, self.labels, RATE, self.later.shape[1], **more)


@pytest.fixture(scope="module")
def cap(data):
    return Cap(data / "theta-cap/S005R08.edf")


def terms(signal, band=THETA):
    windows = sliding_window_view(signal, RATE, axis=1)[:, :: RATE // 4].swapaxes(0, 1)
    return (windows - windows.mean(axis=2, keepdims=True)) @ periodogram(band, RATE, RATE)


def stray(cap, signal):
    check = StrayPower(terms(cap.baseline), cap.weights, cap.distances, cap.used)
    return [check.update(step) for step in terms(signal)][16:]


def own_noise(cap, signal):
    bands = with_flanks(THETA)
    check = OwnNoise([terms(cap.baseline, band) for band in bands], bands, cap.weights, cap.used)
    steps = zip(*(terms(signal, band) for band in bands), strict=True)
    return [check.update(step) for step in steps][24:]


def share(found):
    return np.median([each.share for each in found])


def true_share(cap, signal):
    """What ``signal`` has more than the sound one at the site, as a share of its own power."""
    sound, now = (np.mean((cap.weights @ terms(x)) ** 2) for x in (cap.later, signal))
    return 1 - sound / now


@pytest.mark.parametrize("depth_m", [0.02, 0.035, 0.05])
def test_a_source_under_the_site_is_not_stray(cap, depth_m):
    risen = cap.later + cap.theta(depth_m)
    assert (
        share(stray(cap, risen)) < 0.05
        and share(own_noise(cap, risen)) < true_share(cap, risen) / 2
    )


@pytest.mark.parametrize("kind", ["tremor", "tremor, apart"])
def test_a_tremors_share_is_bounded_from_above(cap, kind):
    for seed in range(4):
        shaking = cap.later + cap.artifact(kind, seed=seed)
        # A tenth more power would earn 5 points.
        assert share(stray(cap, shaking)) > true_share(cap, shaking) - 0.1


def test_a_rhythm_on_one_neighbour_is_put_down_to_it(cap):
    row = cap.labels.index("FCz")
    found = stray(cap, spoil(cap.later, [row], "rhythm", RATE, size=15))
    assert {(each.share > 1, each.present, each.row) for each in found} == {(True, True, row)}


@pytest.mark.parametrize(("label", "fault", "size"), [("Fz", "pink", 5), ("FCz", "gain", 0.7)])
def test_slight_noise_of_an_electrodes_own_is_bounded_from_above(cap, label, fault, size):
    spoilt = spoil(cap.later, [cap.labels.index(label)], fault, RATE, size=size)
    assert share(own_noise(cap, spoilt)) > true_share(cap, spoilt) > 0.1


def test_too_few_channels_or_windows_support_no_claim(cap):
    baseline = terms(cap.baseline)
    assert StrayPower.can_tell(baseline, cap.used)
    assert not StrayPower.can_tell(baseline[:10], cap.used)
    assert not StrayPower.can_tell(baseline, np.arange(16) < 6)


def test_a_gauge_reads_what_the_eyes_add_to_the_site_and_little_of_a_rhythm(cap):
    patterns, sites = likely_patterns(cap.places), cap.weights[None]
    spared = np.exp(-0.5 * (cap.distances / [[0.001], [0.04]]) ** 2)
    gauges = eye_gauges(terms(cap.baseline), sites, patterns, np.zeros(2), spared, cap.used)
    assert np.vecdot(gauges, patterns) == pytest.approx(np.abs(patterns @ cap.weights))
    assert gauges.sum(axis=1) == pytest.approx([0, 0], abs=1e-3)
    assert np.var(gauges @ cap.theta(0.035), axis=1).max() < 0.03 * 10
