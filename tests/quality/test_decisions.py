"""What may start a movement, with a decoder that always says yes."""

import numpy as np
import pytest

from bci_rt import open_recording
from bci_rt.core.recording import Event
from tools.bench.hand import another_day, with_signal
from tools.rigs.faults import run, spoil
from tools.rigs.sessions import noise, scripted_model

LOSSES = ("off", "off, hum", "off, pink", "off, shared", "off, sine", "bridged", "flat")
HAND = {"baseline.seconds": 5}
CUES = [Event(onset, 4, "imagery") for onset in (7, 15, 23, 31)]


def says_yes(labels, rate, calibration):
    return scripted_model(lambda: (1.0, 1.0), calibration, labels, rate, {"imagery": ["imagery"]})


def grasps(labels, rate, signal, model):
    ticks = run("orthosis", HAND, labels, rate, signal, model, CUES)[1]
    return [int(tick.time - 7) // 8 for tick in ticks if tick.command]


@pytest.fixture
def hand(data):
    calibration, therapy = (
        open_recording(data / f"motor-imagery/S003R{number}.edf") for number in ("04", "08")
    )
    labels, rate = therapy.labels(), therapy.rate_hz
    model = says_yes(labels, rate, calibration.microvolts(None, 0, round(30 * rate)))
    return labels, rate, therapy.microvolts(None, 0, round(38 * rate)), model


@pytest.mark.parametrize("loss", LOSSES)
def test_nothing_moves_without_a_brain(hand, loss):
    labels, rate, signal, model = hand
    for rows in (list(range(len(labels))), [labels.index("C3"), labels.index("C4")]):
        assert grasps(labels, rate, spoil(signal, rows, loss, rate, 12), model) == [0]
        if loss != "bridged" or len(rows) > 2:
            assert grasps(labels, rate, spoil(signal, rows, loss, rate), model) == []


@pytest.mark.parametrize("off", ["all", "C3 Cz C4"])
def test_nothing_moves_for_shared_noise_of_the_persons_own_size_and_slope(hand, off):
    labels, rate, signal, model = hand
    rows = [row for row, label in enumerate(labels) if off == "all" or label in off.split()]
    assert grasps(labels, rate, spoil(signal, rows, "off, own", rate), model) == []
    assert grasps(labels, rate, spoil(signal, rows, "off, own", rate, 12, 27), model) == [0, 3]


def test_noise_that_the_whole_cap_shares_is_no_eeg_even_beside_a_faint_calibration(data):
    recording = open_recording(data / "motor-imagery/S011R04.edf")
    labels, rate, signal = recording.labels(), recording.rate_hz, recording.microvolts()
    spoilt = spoil(signal[:, : round(9 * rate)], list(range(len(labels))), "off, shared", rate)
    model = says_yes(labels, rate, signal[:, : round(30 * rate)])
    # The second is as a model of 0.2.0 has it.
    for stored in (model.signal, model.signal.model_copy(update={"covariances": None})):
        model.signal = stored
        ticks = run("orthosis", HAND, labels, rate, spoilt, model)[1]
        assert {tick.status for tick in ticks if tick.time > 3} == {"electrode"}


def test_two_electrodes_that_are_off_and_share_their_noise_are_both_faulty(data):
    recording = open_recording(data / "motor-imagery/S011R04.edf")
    labels, rate, signal = recording.labels(), recording.rate_hz, recording.microvolts()
    rows = [labels.index("C3"), labels.index("C4")]
    spoilt = spoil(signal[:, : round(30 * rate)], rows, "off, shared", rate)
    ticks = run("orthosis", HAND, labels, rate, spoilt, says_yes(labels, rate, signal))[1]
    assert {tick.status for tick in ticks if tick.time > 3} == {"electrode"}


def test_a_temporal_electrode_is_faulty_when_it_comes_off_and_not_before(data):
    calibration, therapy = (
        open_recording(data / f"motor-imagery/S007R{n}.edf") for n in ("04", 12)
    )
    labels, rate = therapy.labels(), therapy.rate_hz
    signal = spoil(therapy.microvolts(None, 0, 8000), [labels.index("T8")], "off", rate, 45)
    ticks = run(
        "orthosis",
        HAND,
        labels,
        rate,
        signal,
        says_yes(labels, rate, calibration.microvolts()),
        CUES,
    )[1]
    assert 45 < min(tick.time for tick in ticks if tick.status == "electrode") <= 48


def test_another_days_gains_and_mixing_are_no_fault(data):
    calibration, therapy = (
        open_recording(data / f"catch-trials/G09_{n}.edf") for n in ("calibration", "therapy")
    )
    labels, rate = therapy.labels(), therapy.rate_hz
    model = says_yes(labels, rate, calibration.microvolts(None, 0, round(200 * rate)))
    start = with_signal(therapy, therapy.microvolts(None, 0, round(40 * rate)))
    signal = another_day(start, np.random.default_rng([4, 1])).microvolts()
    ticks = run("orthosis", HAND, labels, rate, signal, model, CUES)[1]
    assert "electrode" not in {tick.status for tick in ticks}


def test_nothing_moves_for_a_repeated_buffer_even_from_the_start(hand):
    labels, rate, signal, model = hand
    for start_s, moved in ((0, []), (12, [0])):
        spoilt = spoil(signal, slice(None), "frozen", rate, start_s)
        assert grasps(labels, rate, spoilt, model) == moved


def test_a_step_of_the_amplifier_does_not_ring_on_in_the_gate(head):
    labels, rate, signal = head
    stepped = signal[:, : 20 * rate].copy()
    stepped[labels.index("C3"), round(12.1 * rate) :] += 90_000
    ticks = run("orthosis", HAND, labels, rate, stepped, says_yes(labels, rate, signal), CUES)[1]
    refused = [tick.time for tick in ticks if tick.time > 12 and tick.status != "ok"]
    assert (refused[0], refused[-1]) == (12.25, 13.0)


def test_natural_blinks_veto_no_trial(hand):
    assert grasps(*hand) == [0, 1, 2, 3]


@pytest.mark.parametrize("artifact", ["clench", "pop", "blink"])
def test_a_clench_or_a_pop_blocks_a_start_and_a_blink_does_not(head, artifact):
    labels, rate, signal = head
    model, spoilt, trial = (
        says_yes(labels, rate, signal),
        signal.copy(),
        slice(15 * rate, 19 * rate),
    )
    if artifact == "clench":
        spoilt[:, trial] += noise(4, uv=30, n_channels=len(labels))
    elif artifact == "pop":
        spoilt[labels.index("C3"), trial] += 300 * np.exp(-(np.arange(4 * rate) % 200) / 20)
    else:
        frontal = np.array([1.0 if label[0] == "F" else 0.3 for label in labels])
        spoilt[:, trial] += 300 * np.outer(frontal, np.tile(np.pad(np.hanning(80), 88), 4))
    assert (1 in grasps(labels, rate, spoilt, model)) == (artifact == "blink")


def test_a_test_signal_moves_a_device_only_if_the_model_was_calibrated_on_it(head):
    labels, rate, signal = head
    test, other = (noise(20, seed=seed, n_channels=len(labels)) for seed in (1, 2))
    assert grasps(labels, rate, test, says_yes(labels, rate, other)) == [0, 1]
    assert grasps(labels, rate, test, says_yes(labels, rate, signal)) == []
    assert grasps(labels, rate, test / 4, says_yes(labels, rate, other)) == []


def test_a_walk_outlasts_steady_signal_and_stops_when_the_cap_comes_off(head):
    labels, rate, signal = head
    spoilt = spoil(signal, list(range(len(labels))), "off, hum", rate, 30)
    ticks = run("gait-free", HAND, labels, rate, spoilt, says_yes(labels, rate, signal))[1]
    (start, _), (stop, last) = [(tick.time, tick.command) for tick in ticks if tick.command]
    assert start < 15
    assert last == "stop" and 30 < stop <= 33
