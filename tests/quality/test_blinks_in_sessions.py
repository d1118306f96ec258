"""Natural blinks on a cap with no Fp, judged by the Fp electrodes that it was not given."""

import numpy as np
import pytest

from tools.rigs.faults import blink_ticks, run
from tools.rigs.sessions import sine

PEOPLE = ("S001", "S003", "S007", "S017")


def outcomes(real_cap, mode, reference):
    """For each tick of feedback: whether it is a blink's, blink-free, trusted and rewarded."""
    rows = []
    for person in PEOPLE:
        labels, rate, signal, witness = real_cap(person)
        if reference:
            signal -= signal[labels.index(reference)]
        settings = {"baseline.seconds": 50, "gate.blinks": mode}
        ticks = run("theta", settings, labels, rate, signal, reference=reference)[1]
        ticks = [tick for tick in ticks if tick.phase == "feedback"]
        blink, free = blink_ticks(witness, rate, [tick.time for tick in ticks])
        rows.append(
            [
                blink,
                free,
                *zip(*((t.status == "ok", t.feedback >= 0.5) for t in ticks), strict=True),
            ]
        )
    return np.hstack(rows).astype(bool)


@pytest.mark.parametrize("reference", ["", "Fz"])
def test_feedback_pauses_for_blinks_and_little_else(real_cap, reference):
    blink, free, trusted, rewarded = outcomes(real_cap, "pause", reference)
    assert blink.sum() > 100
    assert rewarded[blink].mean() <= 0.08
    assert trusted[free].mean() >= 0.88


def test_corrected_blinks_earn_nothing_and_feedback_goes_on(real_cap):
    blink, free, trusted, rewarded = outcomes(real_cap, "correct", "")
    assert trusted.mean() >= 0.9
    assert trusted[blink].mean() >= 0.8
    assert rewarded[blink].mean() - rewarded[free].mean() <= 0.10


def test_with_no_blinks_to_learn_from_it_says_that_it_will_pause(head):
    labels, rate, signal = head
    settings = {"baseline.seconds": 12, "gate.blinks": "correct"}
    signal = signal[:, : 20 * rate].copy()
    frontal = np.array([1.0 if label[0] == "F" else 0.2 for label in labels])
    signal[:, 16 * rate : 16 * rate + 80] += 150 * np.outer(frontal, np.hanning(80))
    engine, ticks, _ = run("theta", settings, labels, rate, signal)
    assert "pause at each blink" in engine.take_remarks()[0]
    assert {t.reason.split()[0] for t in ticks if 16.25 < t.time <= 16.75} == {"blink"}


@pytest.mark.parametrize(("times", "status"), [(3, "ok"), (12, "artifact")])
def test_muscle_shuts_the_gate_at_its_factor(head, times, status):
    """The factor is 6, and a 12 s baseline adds a quarter to it."""
    labels, rate, signal = head
    signal = signal[:, : 16 * rate].copy()
    amplitude = np.where(np.arange(16 * rate) < 13 * rate, 1, np.sqrt(times))
    signal[labels.index("Fz")] += sine(16, 37, 8) * amplitude
    ticks = run("theta", {"baseline.seconds": 12}, labels, rate, signal)[1]
    assert {tick.status for tick in ticks if 14 <= tick.time <= 14.5} == {status}
