"""Each check of a feedback signal by itself."""

import numpy as np
import pytest

from bci_rt.core.montage import place
from bci_rt.protocol.signal import Gate
from bci_rt.quality.band_power import BandPowerCheck
from bci_rt.quality.broadband import BroadbandCheck, Side, bands_beside
from bci_rt.quality.electrodes.judge import ElectrodeJudge
from bci_rt.quality.electrodes.stats import neighbours_of
from tools.rigs.faults import coloured, spoil
from tools.rigs.sessions import RATE, sine

THETA = (4.0, 8.0)


@pytest.mark.parametrize(
    ("row", "column", "power", "corrected_row", "reason"),
    [
        (1, 1, 59, None, ""),
        (1, 1, 61, None, "movement F3"),
        (1, 1, 159, 2, ""),
        (1, 1, 161, 2, "movement F3"),
        (0, 1, 61, 2, "pop Fz"),
        (0, 2, 61, None, "muscle Fz"),
    ],
)
def test_a_band_is_held_to_six_times_its_baseline(row, column, power, corrected_row, reason):
    """Row 2 holds a blink of 1,000 µV², of which correction may leave a tenth."""
    check = BandPowerCheck(Gate(), RATE, {1: "F3"}, {0: "Fz"}, {0: THETA}, 1, quick=False)
    powers = np.zeros((3, 3))
    powers[row, column], powers[2, 1] = power, 1000
    assert check.judge(powers.tolist()) is None
    verdict = check.fitted(np.full((3, 3), 10.0), corrected_row).judge(powers.tolist())
    assert (verdict.reason if verdict else "") == reason


def test_a_strong_trained_rhythm_is_not_refused_for_what_it_spills():
    check = BandPowerCheck(Gate(), RATE, {}, {0: "Fz"}, {0: THETA}, 1, quick=False)
    spilt = [float(((sine(1, 4, 100) @ kernel) ** 2).sum()) for kernel in check.kernels]
    check = check.fitted(np.ones((1, 3)))
    assert check.judge([[0, *spilt]]) and not check.judge([[5000, *spilt]])


def test_the_bands_beside_a_trained_one_keep_their_distance():
    assert bands_beside([THETA]) == ((1, 2), (10, 14), (15, 22), (23, 40))
    assert bands_beside([(1.0, 38.0)]) == ()


def findings(labels, signal):
    """The check's last verdict and noise, after a baseline of 20 s."""
    places = [place(label) for label in labels]
    judge = ElectrodeJudge(places, neighbours_of(labels, places), RATE, "test")
    laplacian = {"Fz": 1, "F3": -1 / 3, "F4": -1 / 3, "FCz": -1 / 3}
    weights = {"Fz": [laplacian.get(label, 0) for label in labels]}
    side = Side(("Fz",), bands_beside([THETA]), rises=True, falls=False)
    check = BroadbandCheck(judge, side, weights, labels, range(len(labels)))
    for k, block in enumerate(np.split(signal[:, : 25 * RATE], 100, axis=1)):
        judge.update(block)
        check.update(in_baseline=k < 80, spoilt=False)
        if k == 79:
            check.end_baseline()
    return check.verdict and check.verdict.reason, check.noise and check.noise.channel


def test_a_rise_in_all_bands_is_refused_and_a_fall_or_a_rhythm_is_not(head):
    labels, rate, signal = head
    every, fz = list(range(len(labels))), [labels.index("Fz")]
    assert findings(labels, signal) == (None, None)
    assert findings(labels, spoil(signal, every, "gain", rate, 20, size=2))[0] == "broadband Fz"
    assert findings(labels, spoil(signal, every, "gain", rate, 20, size=0.5)) == (None, None)
    assert findings(labels, spoil(signal, fz, "rhythm", rate, 20, size=20)) == (None, None)


def test_a_neighbours_own_noise_is_named(head):
    labels, rate, signal = head
    row, noisy = labels.index("FCz"), signal.copy()
    noisy[row, 20 * rate :] += 15 * coloured(np.random.default_rng(0), (20 * rate,), rate)
    assert findings(labels, noisy)[1] == "FCz"
