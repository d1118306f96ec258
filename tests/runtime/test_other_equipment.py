"""One live session with the manual's LSL task, an EMG stream that is lost, and a trigger box."""

import json
import re
import shutil
import subprocess
import sys
import time
import uuid
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pylsl
import pytest
import pyxdf

import bci_rt
from bci_rt.core.recording import Column
from bci_rt.decoding.model import save_model
from bci_rt.engine.setup import SignalPlan
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.emg_channels import find_emg
from bci_rt.xdf.headers import Header
from tests.runtime.test_script import manual_script
from tests.support.decoding import CAP, RATE, catch_model, hand, signal_of
from tools.rigs.streams import Amplifier, outlet
from tools.rigs.trigger_box import TriggerBox

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
EMG = np.random.default_rng(0).normal(0, 5, (60_000, 2)).round().astype(np.int16)
#: The sender's clock is this far ahead of ours.
AHEAD_S = 1000.0


def emg_amplifier(name):
    out = outlet(name, ("FDS", "EDC"), 1000, "int16", type="EMG")
    return Amplifier(out, 1000, EMG, stamp=lambda index, due: due + AHEAD_S)


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """The EMG goes away in the first rest. It is there again before the session ends."""
    folder, name = tmp_path_factory.mktemp("equipment"), uuid.uuid4().hex[:10]
    save_model(catch_model(), folder / "model.npz")
    script = manual_script(1).replace("my-", f"{name}-").replace("30, 4, 20", "2, 2.5, 1")
    task = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    eeg = Amplifier(outlet(name, CAP, RATE), RATE, signal_of(hand()).T.astype(np.float32), 8)
    emg, notes = emg_amplifier(f"{name}-emg"), outlet(f"{name}-notes", 1, 0, "string")
    settings = {"baseline.seconds": 2, "gate.enabled": False, "stale_after": 5}
    settings |= {"trials.source": "markers", "emg.channels": "fds", "emg.late_after": 1}
    streams = {"stream": name, "commands": f"{name}-task", "publish": f"{name}-results"}
    streams["record"] = [f"{name}-emg", f"{name}-notes"]
    try:
        with (
            TriggerBox() as box,
            bci_rt.start(
                "hand",
                folder / "out",
                model=folder / "model.npz",
                settings=settings,
                triggers=box.port,
                **streams,
            ) as live,
        ):
            next(tick for tick in live if tick.phase == "rest")
            noted = pylsl.local_clock()
            notes.push_sample(["señal"], noted)
            emg.close()
            next(tick for tick in live if tick.reason == "no_emg fds")
            emg = emg_amplifier(f"{name}-emg")
            assert [*live]
            time.sleep(0.1)
        printed = task.communicate(timeout=30)[0]
    finally:
        task.kill()
        eeg.close()
        emg.close()
    session = bci_rt.open_session(live)
    return SimpleNamespace(name=name, session=session, box=box, printed=printed, noted=noted)


def test_the_task_gives_the_cues_reads_the_scores_and_stops_the_session(ran):
    assert re.search(r"^imagery \[", ran.printed, re.MULTILINE)
    phases = list(dict.fromkeys(ran.session.ticks().phase))
    assert phases == ["baseline", "interval", "rest", "imagery"]
    assert ran.session.meta.ended == "stopped"


def test_the_box_got_each_phase_and_decision(ran):
    timing = ran.session.meta.timing
    assert ran.box.codes[:5] == [20, 12, 1, 2, 70]
    assert (timing["triggers"], timing["triggers_lost"]) == (len(ran.box.codes), 0)


def test_a_lost_stream_costs_no_eeg_and_the_session_is_recomputed(ran):
    assert not ran.session.recording().gaps
    assert any("is lost" in note for note in ran.session.meta.notes)
    assert bci_rt.verify(ran.session)[1:] == ([], True)
    report = (ran.session.path / "report.html").read_text(encoding="utf-8")
    assert "Muscle activity (EMG)" in report and "Median RMS" in report


def test_the_streams_are_stored_as_they_came_and_lie_on_the_sessions_time(ran):
    emg, notes = ran.session.streams().values()
    theirs, __ = pyxdf.load_xdf(
        ran.session.path / "recording.xdf", synchronize_clocks=False, dejitter_timestamps=False
    )
    parts = [stream for stream in theirs if stream["info"]["type"] == ["EMG"]]
    assert len(parts) == 2 and emg.samples.dtype == np.int16 and emg.labels == ("FDS", "EDC")
    assert np.array_equal(emg.samples.T, np.vstack([EMG[: len(p["time_series"])] for p in parts]))
    raw = np.hstack([part["time_stamps"] for part in parts])
    assert emg.stamps == pytest.approx(raw - AHEAD_S, abs=0.3)
    assert notes.samples.tolist() == [["señal"]] and notes.stamps == pytest.approx([ran.noted])
    rest = next(event for event in ran.session.events() if event.name == "rest")
    assert 0 < notes.times_s[0] - rest.onset_s < 1


def test_verify_finds_damage_in_a_stream_and_repair_keeps_the_rest(ran, tmp_path):
    folder = shutil.copytree(ran.session.path, tmp_path / "copy")
    whole, file = ran.session.streams()[f"{ran.name}-emg"], folder / "recording.xdf"
    content = bytearray(file.read_bytes())
    content[content.index(b"se\xc3\xb1al")] ^= 1
    file.write_bytes(content)
    assert "checksum" in bci_rt.verify(folder).differences[0]
    bci_rt.repair(folder)
    repaired = bci_rt.open_session(folder)
    assert not bci_rt.verify(folder).differences
    assert np.array_equal(repaired.recording().microvolts(), ran.session.recording().microvolts())
    (kept,) = repaired.streams().values()
    n = np.flatnonzero(np.diff(whole.stamps) > 0.5)[0] // 2
    assert np.array_equal(kept.samples[:, :n], whole.samples[:, :n])
    assert kept.times_s[:n] == pytest.approx(whole.times_s[:n], abs=1e-3)


def test_an_export_has_the_streams(ran, tmp_path, cli):
    assert cli("export", ran.session.path, "--bids", tmp_path).returncode == 0
    emg = ran.session.streams()[f"{ran.name}-emg"]
    (table,) = tmp_path.glob("sub-01/**/*emg_physio.tsv.gz")
    described = json.loads(table.with_suffix("").with_suffix(".json").read_text())
    rows = pd.read_csv(table, sep="\t", names=described["Columns"])
    assert np.array_equal(rows.EDC, emg.samples[1]) and rows.time[0] == described["StartTime"]
    assert len(list(tmp_path.glob("sourcedata/sub-01/**/*notes_physio.tsv.gz"))) == 1


@pytest.mark.parametrize(
    ("channel", "refusal"),
    [("EDC", "no EMG channel"), ("ch1", "More than one"), ("b/ch1", "needs 100"), ("Cz", "as EEG")],
)
def test_an_unusable_emg_channel_is_refused(channel, refusal):
    feed = SimpleNamespace(name="eeg", header_xml="", rate_hz=250, columns=[Column("Cz", "eeg")])
    rates = {"a": 1000, "b": 50}
    recorded = {n: Header(n, "EMG", 1, hz, np.dtype("f4"), [], "") for n, hz in rates.items()}
    protocol = load_protocol("theta", {"emg.channels": channel})
    with pytest.raises(bci_rt.InputError, match=refusal):
        find_emg(protocol, SignalPlan(watched=(0,)), feed, recorded)
