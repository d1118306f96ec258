"""Caps as they are: any reference, few electrodes, and a baseline that goes wrong."""

import numpy as np
import pytest

import bci_rt
from bci_rt.core.errors import InputError
from bci_rt.core.recording import Column
from bci_rt.engine.messages import Command
from bci_rt.engine.plan.columns import plan_signal
from bci_rt.engine.plan.sites import spatial_notes
from bci_rt.protocol.load import load_protocol
from tools.rigs.faults import coloured, run, spoil
from tools.rigs.sessions import make_engine, ticks_of, write_csv

pytestmark = pytest.mark.usefixtures("undrawn")

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"


def laplacian(labels):
    labels, protocol = labels.split(), load_protocol("theta")
    plan = plan_signal(protocol, [Column(label, "eeg") for label in labels], 250, None, "it")
    return {labels[i] for i, _ in plan.weights[1:]}, " ".join(spatial_notes(protocol, plan, labels))


def test_a_laplacian_is_symmetric_or_says_what_is_wrong():
    neighbours, notes = laplacian(TEN_TWENTY)
    assert neighbours >= {"F3", "F4", "Cz"} and ("Fp1" in neighbours) == ("Fp2" in neighbours)
    assert notes == ""
    assert "too far" in laplacian("O1 O2 Fz Pz")[1]
    assert laplacian("O1 O2 Fz Pz")[0] == set()
    assert "one side" in laplacian("Fz F3 FC1 F1")[1]


@pytest.mark.parametrize("sent", ["zeros", "absent"])
def test_a_cap_recorded_against_fz_gives_the_same_values(head, tmp_path, sent):
    labels, rate, signal = head
    signal, fz = signal[:, : 10 * rate], labels.index("Fz")
    kept = [i for i in range(len(labels)) if sent == "zeros" or i != fz]
    ears = write_csv(tmp_path / "ears.csv", signal, labels)
    at_fz = write_csv(tmp_path / "fz.csv", (signal - signal[fz])[kept], [labels[i] for i in kept])

    def values(file, out, **reference):
        options = {"rate_hz": rate, "settings": {"baseline.seconds": 6}, **reference}
        ticks = bci_rt.run("theta", tmp_path / out, file=file, **options).ticks()
        return ticks.value[ticks.status == "ok"].to_numpy()

    assert values(at_fz, "b", reference_channel="Fz") == pytest.approx(values(ears, "a"), 1e-3)
    with pytest.raises(InputError, match="name it as the reference"):
        values(at_fz, "c")
    with pytest.raises(InputError, match="carries a signal"):
        values(ears, "d", reference_channel="Fz")


def test_a_failing_baseline_says_so_in_seconds_and_can_be_repeated(head):
    labels, rate, signal = head
    signal = spoil(signal, [labels.index("Fz")], "off, hum", rate, 0, 13)
    settings = {"baseline.seconds": 12, "blocks.demonstration_seconds": 0}
    engine = make_engine(settings=settings, labels=labels, screen=True)
    engine.command(Command("continue"))
    ticks_of(engine, signal[:, : 7 * rate])
    assert "will fail" in engine.warning and "Mains hum: Fz" in engine.warning
    assert ticks_of(engine, signal[:, 7 * rate : 18 * rate])[-1].phase == "paused"
    assert not engine.failure and "starts again" in engine.warning

    engine.command(Command("resume"))
    ticks_of(engine, signal[:, 18 * rate : 21 * rate])
    engine.command(Command("repeat_baseline"))
    ticks = ticks_of(engine, signal[:, 21 * rate :])
    assert [tick.phase for tick in ticks] == ["baseline"] * 48 + ["feedback"] * 28
    assert np.mean([tick.status == "ok" for tick in ticks]) == 1 and engine.warning == ""


@pytest.mark.parametrize(
    "pairs",
    [
        {"C3": ("FC3", "CP3"), "Cz": ("Fz", "Fpz"), "C4": ("CP4", "P8")},
        {"TP9": ("T9", "Fpz"), "AF7": ("AF7", "F7"), "AF8": ("AF8", "F6"), "TP10": ("T10", "Fpz")},
    ],
)
def test_a_few_channels_with_little_in_common_are_not_called_faulty(data, pairs):
    recording = bci_rt.open_recording(data / "motor-imagery/S015R04.edf")
    signal = np.array([np.subtract(*recording.microvolts(p, 0, 3000)) for p in pairs.values()])
    engine, ticks, _ = run("rest", {}, list(pairs), recording.rate_hz, signal)
    assert engine.take_remarks() == [] and "electrode" not in {tick.status for tick in ticks}


def test_a_small_cap_is_never_said_to_be_off_the_head():
    signal = 20 * coloured(np.random.default_rng(0), (6, 1500), 250)
    labels = ["C3", "Cz", "C4", "P3", "Pz", "P4"]
    remarks = [run("rest", {}, labels[:n], 250, signal[:n])[0].take_remarks() for n in (3, 6)]
    assert remarks[0] == [] and "not on a head" in remarks[1][0]


@pytest.mark.parametrize("tense", ["F3 F7", "F4"])
def test_a_long_clench_is_muscle_and_needs_no_gel(head, tense):
    labels, rate, signal = head
    signal, rows = signal[:, : 29 * rate].copy(), [labels.index(label) for label in tense.split()]
    muscle = coloured(np.random.default_rng(0), (len(rows), 7 * rate), rate, band=(12, 90))
    signal[rows, 22 * rate :] += 45 * muscle
    engine, ticks, _ = run("theta", {"baseline.seconds": 20}, labels, rate, signal)
    assert {(t.status, t.verdict.cause) for t in ticks if t.time > 25} == {("artifact", "muscle")}
    assert "gel" not in engine.warning
