import numpy as np
from scipy.signal import butter, sosfilt

from bci_rt.dsp.ocular import OcularFilter
from bci_rt.sources.files.open import open_recording

RATE = 200
LEAK = np.array([[0.8, 0.1], [0.4, -0.3], [0.1, 0.05]])
BLINKS_S = (24.9, 42.8, 72.8, 92.1, 135.5, 162.5, 165.9, 168.2, 171.2, 179.5, 183.4, 208.2, 224.0)


def blinking(seconds):
    """Brain signal, and the vertical and horizontal EOG that leaks into it."""
    rng, t = np.random.default_rng(0), np.arange(seconds * RATE) / RATE
    blinks = 250 * np.exp(-(((t % 3 - 0.5) / 0.08) ** 2))
    gaze = 60 * np.tanh(10 * np.sin(2 * np.pi * t / 7))
    return rng.normal(0, 10, (3, len(t))), np.array([blinks, gaze]) + rng.normal(0, 2, (2, len(t)))


def test_it_equals_the_recursion_sample_by_sample():
    brain, eog = blinking(4)
    eeg = brain + LEAK @ eog
    w, p, c, expected = np.zeros((3, 3)), 0.5 * np.eye(3), 1 - 1.15**-2, []
    for y, (vertical, horizontal) in zip(eeg.T, eog.T, strict=True):
        r = np.array([vertical, horizontal, 1])
        e, u = y - r @ w, p @ r
        d = 1 + c * (r @ u)
        w = w + np.outer(u, e) / max(d, r @ u)
        p = p - c * np.outer(u, u) / d + 1e-10 * np.eye(3)
        expected.append(e)
    ocular = OcularFilter(3, RATE)
    cleaned = [ocular(eeg[:, a:b], eog[:, a:b]) for a, b in ((0, 1), (1, 333), (333, None))]
    np.testing.assert_allclose(np.hstack(cleaned), np.transpose(expected), atol=1e-6)


def test_it_takes_20_db_off_synthetic_blinks_without_overshooting():
    brain, eog = blinking(60)
    cleaned = OcularFilter(3, RATE)(brain + LEAK @ eog, eog)
    left, leaked = (cleaned - brain)[0, 15 * RATE :], (LEAK @ eog)[0, 15 * RATE :]
    assert 20 * np.log10(leaked.std() / left.std()) > 20
    assert np.abs(cleaned).max() < 250


def test_a_loose_eog_lead_leaves_the_weights_alone():
    brain, eog = blinking(30)
    eeg = brain + LEAK @ eog
    eog[:, 20 * RATE : 22 * RATE] = 20_000
    cleaned = OcularFilter(3, RATE)(eeg, eog)
    assert (cleaned - brain)[:, 22 * RATE :].std() < 2


def test_it_shrinks_real_blinks(data):
    recording = open_recording(data / "blinks" / "eeglab_data.set")
    signal = recording.microvolts(["Fpz", "EOG1", "EOG2"])
    signal = sosfilt(butter(1, 0.5, "high", fs=128, output="sos"), signal - signal[:, :1])
    cleaned = OcularFilter(1, 128)(signal[:1], signal[1:])
    around = np.round(np.c_[list(BLINKS_S)] * 128).astype(int) + np.arange(-50, 50)

    def mean_blink_uv(channel):
        return np.ptp(channel[around].mean(axis=0))

    assert mean_blink_uv(cleaned[0]) < 0.7 * mean_blink_uv(signal[0])
    # These two EOG channels see little of a blink, which limits any regression on them.
    best_fixed = signal[0] - np.linalg.lstsq(signal[1:].T, signal[0])[0] @ signal[1:]
    assert mean_blink_uv(cleaned[0]) < mean_blink_uv(best_fixed)
