"""Rewards, inhibits and the shipped protocols."""

from dataclasses import replace

import numpy as np
import pytest

from bci_rt.core.errors import InputError
from bci_rt.core.recording import Event
from bci_rt.engine.concealed import Concealed
from bci_rt.engine.messages import Command, Tick
from bci_rt.engine.plan.sites import spatial_notes
from bci_rt.protocol.load import load_protocol, parse_settings
from bci_rt.runtime.timing import Timing
from bci_rt.storage.inputs import open_input
from tools.bench import envelope
from tools.rigs.faults import blink_ticks, coloured, spoil
from tools.rigs.rhythms import trained, with_waves
from tools.rigs.sessions import CAP, RATE, make_engine, noise, sine, ticks_of

SMR = ("Cz", 13.5, 10, 0)
QUICK = {"tick": 0.25, "baseline.seconds": 20, "blocks.seconds": 15, "blocks.break_seconds": 0}
MUSE = ("TP9", "AF7", "AF8", "TP10")
CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


@pytest.fixture(scope="module")
def cap(data):
    recording = open_input(data / "theta-cap/S009R08.edf")
    labels = [label for label in recording.labels() if label not in ("Fp1", "Fp2")]
    return labels, recording.rate_hz, recording.microvolts(labels)[:, : 160 * 70]


def on_cap(cap, name, *waves):
    labels, rate, signal = cap
    return trained(name, labels, rate, with_waves(signal, labels, rate, 40, waves), 40)


def rewarded(ticks):
    """The share of the trusted ticks, which must be most."""
    trusted = [tick for tick in ticks if tick.status == "ok"]
    assert len(trusted) > len(ticks) / 2
    return np.mean([tick.feedback >= 0.5 for tick in trusted])


def events_of(outputs, name):
    return [o.fields for o in outputs if isinstance(o, Event) and o.name == name]


def test_smr_is_rewarded_unless_theta_or_muscle_is_high(cap):
    assert rewarded(on_cap(cap, "smr", SMR)) > 0.75
    for wave in (("Cz", 6, 20, 0), ("Cz", 26, 10, 0)):
        ticks = on_cap(cap, "smr", SMR, wave)
        assert max(tick.feedback for tick in ticks) < 0.05
        assert np.mean([tick.status == "ok" for tick in ticks]) > 0.9


def test_pli_is_near_one_for_a_lagged_pair_and_low_for_one_in_phase(cap):
    lagged, in_phase = (
        on_cap(cap, "theta-pli", ("Fz", 6, 20, 0), ("Pz", 6, 20, lag)) for lag in (np.pi / 2, 0)
    )
    assert np.median([tick.value for tick in lagged]) > 0.95 and rewarded(lagged) > 0.9
    assert np.median([tick.value for tick in in_phase]) < 0.35


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("theta-beta", ("Cz", 17, 10, 0), ("Cz", 6, 20, 0)),
        ("alpha-asymmetry", ("F4", 10, 15, 0), ("F3", 10, 40, 0)),
    ],
)
def test_the_right_way_is_rewarded(cap, name, right, wrong):
    assert rewarded(on_cap(cap, name, right)) > 0.6 and rewarded(on_cap(cap, name, wrong)) < 0.05


@pytest.mark.parametrize(("name", "label"), [("alpha-asymmetry", "F3"), ("theta-pli", "Pz")])
def test_a_signals_second_electrode_is_judged(cap, name, label):
    labels, rate, signal = cap
    ticks = trained(name, labels, rate, spoil(signal, [labels.index(label)], "off", rate, 40), 40)
    assert {(t.status, t.feedback) for t in ticks} == {("electrode", 0)}
    assert label in ticks[-1].reason


def test_blinks_are_taken_out_of_every_signal(data):
    recording = open_input(data / "theta-cap/S009R08.edf")
    labels = [label for label in recording.labels() if label not in ("Fp1", "Fp2")]
    at_f4 = {"channels": "F4", "band": [2, 6]}
    chosen = {"spatial.kind": "none", "signals.slow": at_f4}
    chosen["signals.above"] = {**at_f4, "band": [4, 5], "measure": "above-background"}
    rises = []
    for mode in ("pause", "correct"):
        ticks = trained(
            "smr", labels, 160, recording.microvolts(labels), 50, chosen | {"gate.blinks": mode}
        )
        witness = recording.microvolts(["Fp1", "Fp2"]).mean(0)
        blink, free = blink_ticks(witness, 160, [tick.time for tick in ticks])
        values = np.array([tick.signals[3:] for tick in ticks])
        rises.append(np.median(values[blink], 0) / np.median(values[free], 0))
    assert rises[0][0] > 3 and rises[1] == pytest.approx([1, 1], abs=0.4)


def test_an_artifact_is_refused_for_as_long_as_the_window_holds_it():
    signal = noise(30)
    signal[:, 24 * RATE : 25 * RATE] += sine(1, 37, 60)
    ticks = ticks_of(make_engine("theta-pli", QUICK), signal)
    assert {t.status for t in ticks if 24.5 <= t.time <= 27.5} == {"artifact"}
    assert ticks[-1].status == "ok"


@pytest.mark.parametrize("name", ["smr", "alpha", "theta-beta", "alpha-asymmetry"])
def test_the_feedback_follows_real_eeg_as_soon_as_the_session_says(data, name):
    recording = open_input(data / "arithmetic/Subject03_1.edf")
    recording = replace(recording, n_samples=round(30 * recording.rate_hz))
    # The truth has the eyes in it, so they are not filtered out of the feedback either.
    courses = envelope.run(recording, name, {"gate.blinks": "pause"})[1:]
    lag_ms, correlation = envelope.follow(*courses, recording.rate_hz)
    stated_ms = Timing().delays(load_protocol(name), recording.rate_hz, None)["total_ms"]
    assert lag_ms == pytest.approx(stated_ms, abs=20) and stated_ms < 270 and correlation > 0.85


def test_another_measure_does_without_the_shipped_estimator():
    settings = {"signals.smr.measure": "above-background"}
    assert load_protocol("smr", settings).signals["smr"].estimator == "periodogram"
    with pytest.raises(InputError, match="no use for estimator"):
        load_protocol("smr", settings | {"signals.smr.estimator": "envelope"})


def test_no_threshold_adapts_to_what_is_inhibited():
    signal = with_waves(noise(40), CAP, RATE, 20, [SMR, ("Cz", 26, 10, 0)])
    outputs = list(make_engine("smr", QUICK).feed(signal))
    assert [e["signal"] for e in events_of(outputs, "threshold")] == ["smr", "theta", "high_beta"]
    outputs = list(make_engine("smr", QUICK).feed(with_waves(noise(40), CAP, RATE, 20, [SMR])))
    assert [e["signal"] for e in events_of(outputs, "threshold")][3:] == ["smr"]


def test_the_operator_moves_one_threshold():
    engine = make_engine("smr", QUICK)
    ticks_of(engine, noise(21))
    before = engine.activity.goals
    engine.command(Command("difficulty", {"reward_rate": 0.05, "signal": "theta"}))
    smr, theta, beta = engine.activity.goals
    assert (smr, beta) == before[::2] and theta.threshold < before[1].threshold
    assert rewarded(ticks_of(engine, noise(10, seed=1))) < 0.15


def test_two_rewards_must_both_pass_and_a_given_threshold_is_kept():
    second = {"role": "reward", "channels": "Pz", "band": [8, 12], "threshold": 30.0}
    for waves, share in (([SMR], 0), ([SMR, ("Pz", 10, 10, 0)], 0.85)):
        engine = make_engine("smr", QUICK | {"signals.alpha": second})
        ticks = ticks_of(engine, with_waves(noise(34), CAP, RATE, 20, waves))
        assert rewarded(ticks[84:]) == pytest.approx(share, abs=0.15)
        assert engine.activity.goals[-1].threshold == pytest.approx(30)
        assert "lets 0% of the opening rest" in engine.activity.warning


def test_a_feature_is_a_signal():
    named = {"signals.smr": {"role": "reward", "channels": "Fz", "band": [4, 8]}, **QUICK}
    named |= {"signals.theta.role": "record", "signals.high_beta.role": "record"}
    named |= {"gate.blinks": "pause", "feedback.reward_rate": 0.5}
    short, long = (
        np.array([(t.value, t.feedback) for t in ticks_of(make_engine(*given), noise(40))[4:]])
        for given in (("theta", QUICK), ("smr", named))
    )
    assert long == pytest.approx(short)


def test_the_band_moves_to_the_persons_peak_or_says_that_there_is_none():
    own = with_waves(noise(34), CAP, RATE, 0, [("Pz", 8.5, 4, 0)])
    for hz, share in ((10, 1), (12, 0.5)):
        engine = make_engine("alpha", QUICK)
        outputs = list(engine.feed(with_waves(own, CAP, RATE, 20, [("Pz", hz, 8, 0)])))
        assert events_of(outputs, "peak")[0]["value"] == pytest.approx(8.5, abs=0.1)
        assert rewarded([o for o in outputs if isinstance(o, Tick)][84:]) == pytest.approx(
            share, abs=0.3
        )
    engine = make_engine("alpha", QUICK)
    assert events_of(engine.feed(noise(21)), "no_peak")
    assert any("keeps its usual band, 10–12 Hz" in remark for remark in engine.take_remarks())


def test_a_placebo_changes_the_rewarded_band_and_keeps_the_record():
    signal = with_waves(noise(34), CAP, RATE, 20, [("Fz", 18, 20, 0), ("Pz", 18, 20, 1)])
    real, placebo = (
        ticks_of(make_engine("theta-pli", QUICK, concealed=arm), signal)[92:]
        for arm in (Concealed(), Concealed(band=(16, 20)))
    )
    assert rewarded(placebo) > 0.95 > 0.8 > rewarded(real)
    assert [t.value for t in placebo] == pytest.approx([t.value for t in real])
    assert real[0].blinded().signals == (None,)


def test_a_transfer_block_gives_no_feedback_and_sets_no_threshold():
    chosen = QUICK | {"blocks.count": 2, "blocks.transfer_every": 1, "blocks.transfer_seconds": 8}
    outputs = list(make_engine("smr", chosen).feed(with_waves(noise(45), CAP, RATE, 20, [SMR])))
    alone = [o for o in outputs if isinstance(o, Tick) and o.phase == "transfer"]
    assert len(alone) == 32 and {t.feedback for t in alone} == {0} and alone[0].value > 30
    assert len(events_of(outputs, "threshold")) == 4


@pytest.mark.parametrize(
    ("name", "labels", "sites"),
    [
        ("smr", CYTON, ["C3", "C4"]),
        ("smr", UNICORN, ["Cz"]),
        ("alpha", CYTON, ["O1", "O2"]),
        ("alpha", MUSE, ["TP9", "TP10"]),
        ("alpha-asymmetry", MUSE, ["AF8", "AF7"]),
        ("theta-pli", UNICORN, ["Fz", "Pz"]),
    ],
)
def test_a_small_headset_is_served_and_told_how(name, labels, sites):
    setup = make_engine(name, QUICK, labels).setup
    assert list(setup.plan.sites) == sites
    notes = " ".join(spatial_notes(setup.protocol, setup.plan, labels))
    assert ("stand in" in notes) == (labels != UNICORN)
    assert ("amplifier's reference" in notes) == (sites != ["Cz"])


@pytest.mark.parametrize(
    ("name", "labels", "chosen", "message"),
    [
        ("smr", MUSE, {}, r"needs Cz, or else one of C1\+C2, .* has only TP9"),
        ("alpha-asymmetry", UNICORN, {}, "needs F4, F3, or else"),
        ("smr", CAP, {"exclude": ["Cz"]}, "not among"),
        ("smr", CAP, {"signals.high_beta.band": [30, 45]}, "filter out part of signals.high_beta"),
        ("alpha", CAP, {"filter.band": [9, 40]}, "filter out part"),
        (
            "alpha",
            CAP,
            {"signals.upper_alpha.measure": "above-background", "filter.band": [1, 15]},
            "too few",
        ),
    ],
)
def test_a_protocol_that_does_not_fit_says_why(name, labels, chosen, message):
    with pytest.raises(InputError, match=message):
        make_engine(name, QUICK | chosen, labels)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("feature.channel=C4", "set keys such as signals.smr.band"),
        ("signals.smr.role=record", "nothing to train"),
        ("signals.smr.measure=pli", "needs against"),
        ("signals.smr.against=Pz", "has no use for against"),
        ("signals.smr.bands=[1,2]", 'Did you mean "band"'),
        ("signals.smr.threshold=0", "always above 0"),
        ("signals.a,b={channels='Cz',band=[1,2]}", "should match pattern"),
        ("signals.p={measure='pli',channels='Fz',against='Pz',band=[4,6]}", "window to 2 or more"),
        ("signals.p={measure='pli',channels='Fz',against='Fz',band=[4,8]}", "in both"),
    ],
)
def test_a_bad_signal_names_its_remedy(assignment, message):
    with pytest.raises(InputError, match=message):
        load_protocol("smr", parse_settings([assignment]))


def test_a_fast_placebo_is_as_smooth_as_real_feedback():
    signal, alike = coloured(np.random.default_rng(0), (len(CAP), 120 * 128), 128) * 10, []
    for band in (None, (16, 18)):
        engine = make_engine(
            "theta-fast", {"baseline.seconds": 10}, rate=128, concealed=Concealed(band)
        )
        given = [t.feedback for t in ticks_of(engine, signal) if t.block and t.status == "ok"]
        alike.append(np.corrcoef(given[9:], given[:-9])[0, 1])
    assert alike[1] == pytest.approx(alike[0], abs=0.12)
