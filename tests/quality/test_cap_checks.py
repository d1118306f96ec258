"""Each check of a decoder's cap by itself."""

import numpy as np
import pytest
from scipy.special import expit

from bci_rt.core.montage import place
from bci_rt.protocol.load import load_protocol
from bci_rt.protocol.signal import Gate
from bci_rt.quality.blinks import BlinkCheck
from bci_rt.quality.electrodes.stats import neighbours_of
from bci_rt.quality.eyes import nearness_to_eyes
from bci_rt.quality.muscle import ClenchCheck
from bci_rt.quality.pops import PopCheck
from tools.rigs.faults import coloured
from tools.rigs.sessions import CAP, RATE, noise, sine

PLACES = [place(label) for label in CAP]
NEIGHBOURS = neighbours_of(CAP, PLACES)
C3 = CAP.index("C3")


def measured(check, signal, scores=None):
    blocks = np.split(signal, signal.shape[1] // 64, axis=1)
    scores = [None] * len(blocks) if scores is None else scores
    return [check.measure(block, score) for block, score in zip(blocks, scores, strict=True)]


def reasons(check, signal, scores=None):
    return [v.reason if (v := check.judge(m)) else "" for m in measured(check, signal, scores)]


def test_a_pop_is_refused_for_one_window_and_hum_is_not():
    signal = noise(4, uv=3) + sine(4, 50, 40) * np.linspace(0, 1, 4 * RATE)
    signal[C3, 2 * RATE + 10 :] += 300
    found = reasons(PopCheck(CAP, NEIGHBOURS, RATE, RATE), signal)
    assert found[4:] == [""] * 4 + ["pop C3"] * 4 + [""] * 4


@pytest.mark.parametrize(
    ("rows", "size_uv", "refused"),
    [(slice(0, 7), 15, True), ([C3], 15, False), ([C3], 50, True), (slice(None), 3, False)],
)
def test_a_clench_is_muscle_on_many_electrodes_or_much_on_one(rows, size_uv, refused):
    check = ClenchCheck(Gate(), CAP, NEIGHBOURS, RATE, RATE)
    signal = noise(2, seed=1)
    signal[rows] += size_uv * coloured(
        np.random.default_rng(0), signal[rows].shape, RATE, band=(22, 38)
    )
    assert not any(reasons(check, signal))
    check = check.fitted(measured(check, noise(10)))
    assert reasons(check, signal)[-1].startswith("muscle") == refused


def blinking(seconds):
    """Noise with a blink every 4 s, and which ticks end just after one."""
    t = np.arange(seconds * RATE) / RATE
    blinks = np.outer(nearness_to_eyes(PLACES), 400 * np.exp(-(((t % 4 - 2) / 0.08) ** 2)))
    ends = (np.arange(4 * seconds) + 1) / 4 % 4
    return noise(seconds) + blinks, (ends > 2.2) & (ends < 2.8)


@pytest.mark.parametrize("effect", [0, 3])
def test_blinks_count_only_if_they_raise_the_score(effect):
    check = BlinkCheck(load_protocol("hand"), CAP, PLACES, RATE)
    signal, after = blinking(60)
    raised = np.convolve(after, np.ones(3), "same") > 0
    scores = expit(np.random.default_rng(0).normal(0, 0.3, len(after)) + effect * raised)
    fitted = check.fitted(measured(check, signal, scores))
    assert (fitted is not None) == bool(effect)
    if fitted:
        refused = np.array(reasons(fitted, signal, scores)) != ""
        assert refused[after].all() and refused.mean() < 0.35


def test_with_no_decoder_every_blink_counts():
    check = BlinkCheck(load_protocol("rest"), CAP, PLACES, RATE)
    signal, after = blinking(20)
    found = np.array(reasons(check.fitted(measured(check, signal)), signal))
    assert {reason.split()[0] for reason in found[after]} == {"blink"}
