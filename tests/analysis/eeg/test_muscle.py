from dataclasses import replace

import numpy as np
import pytest

import bci_rt
from bci_rt.analysis.eeg.cleaning import clean, cleaned_recording
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.erd import ErdSettings, analyse_erd
from bci_rt.analysis.pooling import pool
from bci_rt.core.errors import InputError
from bci_rt.core.recording import Distrust
from bci_rt.results.distrust import open_judged
from bci_rt.storage.inputs import open_input
from tools.rigs.analyses import CAP_11, clench_record, pink, recording_of

TRIALS = [(10 * n + 4, 4, "imagery") for n in range(8)]


def trials_of(recording, **choices):
    result = analyse_erd(recording, ErdSettings(drop=0, preparation=Preparation(**choices)))
    return result.table["trials"].iloc[0], result.labels


def test_clenches_in_a_third_of_real_trials_leave_the_erd_as_it_was(data):
    record = clench_record(open_input(data / "motor-imagery" / "S011R08.edf"))
    assert record["kept"] > record["clean"] + 1
    assert record["default"] == pytest.approx(record["clean"], abs=0.15)


def test_a_real_jaw_is_found_and_rest_is_not(data):
    signal = clean(open_input(data / "blinks" / "openbci-gui-v6.txt"), Preparation(), 8)
    assert signal.muscle[[signal.samples(s) for s in (8.9, 12, 82.7, 84.8)]].all()
    assert not signal.muscle[signal.samples(19) : signal.samples(75)].any()


def test_what_was_distrusted_goes_unless_its_electrode_is_not_used():
    stretches = (Distrust(5, 6), Distrust(15, 16, blink=True), Distrust(25, 26, electrodes=("T7",)))
    recording = replace(recording_of(pink(11, 80, 128), 128, CAP_11, TRIALS), distrusted=stretches)
    assert trials_of(recording)[0] == 5
    (few,) = [w for w in analyse_erd(recording, ErdSettings(drop=0)).log.warnings if "noisy" in w]
    assert "only 5 of 8 trials" in few and "3 are left out because the session distrusted" in few
    assert trials_of(recording, exclude=("T7",))[0] == 6
    assert trials_of(recording, keep_artifacts=True)[0] == 8
    other = recording_of(pink(11, 80, 128, seed=1), 128, CAP_11, TRIALS)
    assert pool([other, recording], "both").distrusted[0].start_s == 85
    assert cleaned_recording(recording, Preparation(), 1)[0].marked_bad()[0] == (5 * 128, 6 * 128)
    loose = replace(recording, distrusted=(Distrust(0, 70, electrodes=("T7",)),))
    assert trials_of(loose) == (8, [label for label in CAP_11 if label != "T7"])
    with pytest.raises(InputError, match="8 are left out because the session distrusted"):
        trials_of(replace(recording, distrusted=(Distrust(0, 80),)))


def test_a_sessions_refused_ticks_reach_its_analysis(tmp_path):
    from tools.rigs.analyses import save_table, white

    signal = white(11, 11, 1) @ pink(11, 40, 128) / 3
    signal[:, 20 * 128 : 21 * 128] += 2 * white(11, 1, 128) * 30
    settings = {
        "baseline.seconds": 10,
        "blocks.count": 1,
        "blocks.seconds": 25,
        "closing.seconds": 0,
    }
    path = save_table(tmp_path / "made.csv", signal, CAP_11)
    session = bci_rt.run("theta", tmp_path / "s", file=path, rate_hz=128, settings=settings)
    ticks, mask = session.ticks(), clean(open_judged(session.path), Preparation(), 8).distrusted
    refused_s = ticks.time[ticks.status == "artifact"].to_numpy()
    assert refused_s.size and mask[np.round(refused_s * 128).astype(int) - 1].all()
    assert mask[20 * 128 + 32 : 21 * 128].all() and mask.mean() < 0.5
