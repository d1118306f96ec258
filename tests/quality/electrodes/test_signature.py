"""The evidence that a cap is still on a head."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bci_rt import open_recording
from bci_rt.core.montage import place
from bci_rt.quality import limits
from bci_rt.quality.electrodes import evidence
from bci_rt.quality.electrodes.calibration import CalibrationSignal, judge_calibration
from bci_rt.quality.electrodes.signature import SignatureCheck, SignatureMeter, spread_rows
from bci_rt.quality.electrodes.stats import StatsMeter, neighbours_of
from tools.rigs.faults import coloured, spoil

RATE = 160


@pytest.fixture(scope="module")
def person(data):
    """Labels, and 30 s of each of two runs."""
    runs = [open_recording(data / f"motor-imagery/S009R{n}.edf") for n in ("04", "12")]
    return runs[0].labels(), *(run.microvolts(None, 0, 30 * RATE) for run in runs)


def measured(labels, signal):
    places = [place(label) for label in labels]
    stats = StatsMeter(neighbours_of(labels, places), RATE)
    meter = SignatureMeter(stats, spread_rows(places))
    windows = sliding_window_view(signal, RATE, axis=1)[:, :: RATE // 4].swapaxes(0, 1)
    return meter, [meter.covariances(terms) for terms in stats.terms(windows)]


def severities(person, signal, faulty=()):
    labels, calibration, _ = person
    meter, steps = measured(labels, calibration)
    check = SignatureCheck(meter.signature(steps), other_day=True)
    found = [check.severity(step, faulty) for step in measured(labels, signal)[1]]
    return np.array(found[limits.SIGNATURE_STEPS - 1 :])


def test_eeg_matches_whatever_its_gains_rhythms_and_blinks(person):
    labels, _, later = person
    gains = np.exp(np.random.default_rng(0).normal(0, 0.25, (len(labels), 1)))
    t = np.arange(later.shape[1]) / RATE
    forward = np.array([place(label)[1] for label in labels]) / 0.06
    alpha = np.outer(1 - forward, 40 * np.sin(2 * np.pi * 10 * t))
    blinks = np.outer(np.exp(forward), 100 * np.exp(-(((t % 2 - 1) / 0.08) ** 2)))
    assert severities(person, gains * (later + alpha + blinks)).max() < 1


@pytest.mark.parametrize("loss", ["off, own", "off, own, hum", "off, mixed"])
def test_noise_of_the_persons_own_spectrum_never_counts_as_mended(person, loss):
    found = severities(person, spoil(person[2], slice(None), loss, RATE))
    assert found.min() > 1


@pytest.mark.parametrize("gain", [0.25, 4])
def test_the_pattern_alone_is_not_enough_at_another_size(person, gain):
    assert severities(person, gain * person[2])[limits.SIGNATURE_RISE_STEPS :].min() > 1


def test_electrodes_that_are_known_to_be_faulty_do_not_condemn_the_cap(person):
    labels, _, later = person
    rows = [labels.index(label) for label in ("C3", "Cz", "C4")]
    spoilt = spoil(later, rows, "off, pink", RATE)
    assert np.median(severities(person, spoilt)) > limits.MENDED_SHARE
    assert np.median(severities(person, spoilt, faulty=rows)) < limits.MENDED_SHARE


def test_a_test_signal_a_short_baseline_or_a_small_cap_gives_no_signature(person):
    labels, calibration, _ = person
    noise = coloured(np.random.default_rng(0), calibration.shape, RATE)
    for own, signal in (
        (labels, noise),
        (labels, noise + 3 * noise[0]),
        (labels, calibration[:, : 4 * RATE]),
        (labels[:5], calibration[:5]),
    ):
        meter, steps = measured(own, signal)
        assert meter.signature(steps) is None


def test_a_model_keeps_its_signature_and_an_older_one_does_without(person):
    labels, calibration, _ = person
    stored = judge_calibration([(calibration[:, : 10 * RATE], True)], labels, RATE)[0].model_dump()
    assert CalibrationSignal(**stored).signature.covariances.shape == (3, 11, 11)
    for wrong in ({"signature_rows": range(1, 12)}, {"covariances": -stored["covariances"]}):
        with pytest.raises(ValueError, match="the covariances"):
            CalibrationSignal(**stored | wrong)
    del stored["covariances"], stored["signature_rows"]
    assert CalibrationSignal(**stored).signature is None


def test_electrodes_that_are_only_like_each_other_are_not_tied_to_the_cap():
    beside = np.array([[1, 1], [0, 2], [1, 3], [2, 4], [3, 5], [4, 6], [5, 5]])
    links = np.array([0.9, 0.1, 0.8, 0.7, 0.6, 0.5])
    correlations = links[np.minimum(beside, np.arange(7)[:, None])]
    assert evidence.ties(correlations, beside) == pytest.approx([0.1, 0.1, 0.6, 0.6, 0.6, 0.6, 0.5])
