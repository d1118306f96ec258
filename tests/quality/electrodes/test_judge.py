"""Faulty electrodes, through the whole engine."""

from collections import Counter

import numpy as np
import pytest

from bci_rt.quality.advice import not_eeg_warning, twins_warning
from bci_rt.sources.simulator.participant import SimulatedParticipant
from bci_rt.sources.simulator.person import Person
from tools.rigs.faults import run, spoil
from tools.rigs.sessions import noise, sine

THETA = {"baseline.seconds": 12}


def between(ticks, start_s, stop_s=np.inf):
    return [tick for tick in ticks if start_s < tick.time <= stop_s]


def rewarded(ticks):
    return np.mean([tick.feedback >= 0.5 for tick in ticks])


@pytest.mark.parametrize(
    ("label", "fault", "size", "cause"),
    [
        ("Fz", "off", None, "faint"),
        ("Fz", "off, hum", None, "hum"),
        ("Fz", "off, pink", None, "loose"),
        ("Fz", "hum", None, "hum"),
        ("Fz", "gain", 0.2, "faint"),
        ("FCz", "noise", 30, "noisy"),
        ("FCz", "drift", 600, "drift"),
        ("FCz", "flat", None, "flat"),
        ("FCz", "railed", None, "railed"),
    ],
)
def test_a_fault_is_named_in_three_seconds_and_mended_by_itself(head, label, fault, size, cause):
    labels, rate, signal = head
    spoilt = spoil(signal[:, : 31 * rate], [labels.index(label)], fault, rate, 16, 24, size)
    ticks = run("theta", THETA, labels, rate, spoilt)[1]
    assert all(tick.status != "electrode" for tick in between(ticks, 0, 16))
    faulty = between(ticks, 19, 24)
    assert {(tick.status, tick.feedback) for tick in faulty} == {("electrode", 0)}
    assert all(label in tick.reason.split() for tick in faulty)
    assert f"{cause} {label}" in {tick.reason for tick in faulty}
    assert {tick.status for tick in between(ticks, 29)} == {"ok"}


@pytest.mark.parametrize(
    "fault", ["off", "hum", "noise", "pops", "drift", "bridged", "flat", "cap-off"]
)
def test_each_rehearsed_fault_is_caught_and_ignores_chunking(fault):
    person = Person(fault=fault, fault_channels=["Fz"], fault_after=16, fault_seconds=8)
    signal = SimulatedParticipant(person).generate(24 * 256)
    pieces = SimulatedParticipant(person)
    assert np.array_equal(signal, np.hstack([pieces.generate(n) for n in (4000, 1, 2143)]))
    engine, ticks, _ = run("theta", THETA, person.labels, 256, signal)
    assert {tick.status for tick in between(ticks, 19)} == {"electrode"}
    assert "Fz" in engine.warning


@pytest.mark.parametrize(("label", "fault"), [("PO8", "off, hum"), ("C3", "noise")])
def test_an_electrode_that_no_decision_uses_costs_nothing(head, label, fault):
    labels, rate, signal = head
    spoilt = spoil(signal[:, : 24 * rate], [labels.index(label)], fault, rate, 14)
    assert {tick.status for tick in between(run("theta", THETA, labels, rate, spoilt)[1], 12)} == {
        "ok"
    }


def test_no_threshold_adapts_to_a_fault(head):
    labels, rate, signal = head
    settings = THETA | {"blocks.seconds": 20, "blocks.break_seconds": 1}
    spoilt = spoil(signal, [labels.index("FCz")], "noise", rate, 14, 32)
    ticks = run("theta", settings, labels, rate, spoilt)[1]
    assert {tick.block for tick in between(ticks, 14) if tick.threshold} == {1, 2}
    assert len({tick.threshold for tick in between(ticks, 14) if tick.threshold}) == 1


@pytest.mark.parametrize(("uv", "cause"), [(250, "noisy"), (2.5, "faint")])
def test_noise_is_not_clean_in_a_protocol_with_no_gate(head, uv, cause):
    labels, rate, signal = head
    ticks = run("rest", {}, labels, rate, noise(8, uv=uv, n_channels=len(labels)))[1]
    assert {(t.status, t.reason.split()[0]) for t in between(ticks, 3)} == {("electrode", cause)}
    ticks = run("rest", {}, labels, rate, signal[:, : 8 * rate])[1]
    assert {tick.status for tick in between(ticks, 3)} == {"ok"}


def test_a_test_signal_gets_a_warning_and_still_feedback(head):
    labels, rate, signal = head
    test = noise(20, n_channels=len(labels)) + sine(20, 6, 10) * (np.array(labels) == "Fz")[:, None]
    engine, ticks, _ = run("theta", THETA, labels, rate, test)
    assert engine.take_remarks() == [not_eeg_warning()]
    assert {tick.status for tick in between(ticks, 12)} == {"ok"}
    assert run("theta", THETA, labels, rate, signal[:, : 20 * rate])[0].take_remarks() == []


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_on_the_whole_cap_is_named_and_changes_nothing(head, mains_hz):
    labels, rate, signal = head
    signal = signal[:, : 20 * rate]
    sound = between(run("theta", THETA, labels, rate, signal)[1], 12)
    engine, ticks, _ = run("theta", THETA, labels, rate, signal + sine(20, mains_hz, 2500))
    assert [tick.status for tick in between(ticks, 12)] == [tick.status for tick in sound]
    assert [t.value for t in between(ticks, 12)] == pytest.approx([t.value for t in sound], 1e-3)
    assert "mains hum" in engine.take_remarks()[0]


@pytest.mark.parametrize("person", ["S005", "S011"])
def test_on_real_heads_faults_earn_nothing_and_theta_does(real_cap, person):
    labels, rate, signal, _ = real_cap(person)
    signal = np.tile(signal[:, : round(50 * rate)], 2)

    def feedback(signal):
        return between(run("theta", {"baseline.seconds": 50}, labels, rate, signal)[1], 50)

    sound = feedback(signal)
    for label, fault, size in (("Fz", "off", None), ("FCz", "pops", None)):
        spoilt = spoil(signal, [labels.index(label)], fault, rate, 50, size=size)
        assert rewarded(feedback(spoilt)) <= rewarded(sound) + 0.05, (label, fault)

    slight = feedback(spoil(signal, [labels.index("FCz")], "noise", rate, 50, size=10))
    assert rewarded(slight) <= rewarded(sound) + 0.05
    assert Counter(tick.reason for tick in slight).most_common(1)[0][0] == "noisy FCz"

    value = np.median([tick.value for tick in sound if tick.status == "ok"])
    signal[labels.index("Fz"), round(50 * rate) :] += sine(50, 6, np.sqrt(6 * value), rate)
    trusted = [tick for tick in feedback(signal) if tick.status == "ok"]
    assert rewarded(trusted) >= 0.85
    assert len(trusted) >= 0.95 * sum(tick.status == "ok" for tick in sound)


@pytest.mark.parametrize("buffer_s", [0.1, 1, 2])
def test_an_amplifier_that_repeats_its_buffer_earns_nothing(head, buffer_s):
    labels, rate, signal = head
    spoilt = spoil(signal[:, : 31 * rate], slice(None), "frozen", rate, 16, 25, buffer_s)
    ticks = run("theta", THETA, labels, rate, spoilt)[1]
    assert {(t.status, t.feedback) for t in between(ticks, 17.5 + 2 * buffer_s, 25)} == {
        ("electrode", 0)
    }
    assert between(ticks, 24)[0].reason.startswith("frozen")
    assert "ok" in {tick.status for tick in between(ticks, 28)}


def test_a_rhythm_on_one_neighbour_is_not_the_trained_one(head):
    labels, rate, signal = head
    at = {
        label: run(
            "theta",
            THETA,
            labels,
            rate,
            spoil(signal[:, : 26 * rate], [labels.index(label)], "rhythm", rate, 16),
        )[1]
        for label in ("FCz", "Fz")
    }
    assert {(t.feedback, t.reason) for t in between(at["FCz"], 20)} == {(0, "noisy FCz")}
    assert rewarded(between(at["Fz"], 20)) > 0.85


def test_the_trained_rhythm_is_no_stray_one_on_a_cap_that_adds_up_to_nothing(head):
    labels, rate, signal = head
    averaged = signal[:, : 26 * rate] - signal[:, : 26 * rate].mean(axis=0)
    risen = spoil(averaged, [labels.index("Fz")], "rhythm", rate, 16)
    risen = spoil(risen, [labels.index("FCz")], "rhythm", rate, 16, size=15)
    assert rewarded(between(run("theta", THETA, labels, rate, risen)[1], 20)) > 0.85


def test_electrodes_that_are_joined_from_the_start_are_named(head):
    labels, rate, signal = head
    sound = run("theta", THETA, labels, rate, signal[:, : 10 * rate])[0]
    joined = signal[:, : 10 * rate].copy()
    joined[labels.index("FCz")] = joined[labels.index("Fz")]
    remarks = run("theta", THETA, labels, rate, joined)[0].take_remarks()
    assert twins_warning(["Fz", "FCz"]) in remarks and not sound.take_remarks()


def test_an_electrode_that_keeps_hitting_the_rail_is_called_railed(head):
    labels, rate, signal = head
    clipped, row = signal[:, : 22 * rate].copy(), labels.index("FCz")
    clipped[row, 16 * rate :] = np.clip(sine(6, 3, 900, rate), -400, 400)
    ticks = run("theta", THETA, labels, rate, clipped)[1]
    assert {tick.reason for tick in between(ticks, 20)} == {"railed FCz"}


def test_a_rise_in_every_band_earns_nothing(head):
    labels, rate, signal = head
    louder = spoil(np.tile(signal[:, : 14 * rate], 2), slice(None), "gain", rate, 14, size=1.7)
    ticks = between(run("theta", THETA, labels, rate, louder)[1], 17)
    assert rewarded(ticks) < 0.1
    assert any(tick.reason.startswith("broadband") for tick in ticks)


def test_an_electrode_that_keeps_popping_is_called_so(head):
    labels, rate, signal = head
    popping = signal[:, : 22 * rate].copy()
    popping[labels.index("FCz"), 16 * rate :] += 300 * np.exp(-(np.arange(6 * rate) % 100) / 20)
    assert "Popping: FCz" in run("theta", THETA, labels, rate, popping)[0].warning


@pytest.mark.parametrize(("left_out", "status"), [([], "invalid"), (["P4"], "ok")])
def test_a_common_average_minds_only_the_electrodes_in_it(head, left_out, status):
    labels, rate, signal = head
    broken = signal[:, : 16 * rate].copy()
    broken[labels.index("P4"), 15 * rate :] = np.nan
    settings = THETA | {"spatial.kind": "car", "exclude": left_out}
    tick = run("theta", settings, labels, rate, broken)[1][-1]
    assert (tick.status, tick.reason) == (status, "" if left_out else "invalid P4")


def test_a_flat_electrode_in_a_common_average_is_refused_at_once(head):
    labels, rate, signal = head
    flat = spoil(signal[:, : round(15.75 * rate)], [labels.index("P4")], "flat", rate, 15)
    tick = run("theta", THETA | {"spatial.kind": "car"}, labels, rate, flat)[1][-1]
    assert (tick.status, tick.reason) == ("flat", "flat P4")
    ungated = THETA | {"spatial.kind": "car", "gate.enabled": False}
    assert run("theta", ungated, labels, rate, flat)[1][-1].status != "flat"
