"""The faults of real streams, through ``bci-rt run``."""

import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest
import pyxdf

from bci_rt.runtime.replay.recompute import verify
from bci_rt.sources.lsl import discovery
from bci_rt.storage.inputs import open_input
from bci_rt.storage.session import open_session
from tools.rigs.sessions import CAP, FZ, RATE, SHORT, noise, set_flags, write_csv
from tools.rigs.soak import Plan, soak
from tools.rigs.streams import outlet, side_by_side
from tools.rigs.waiting import wait_until

pytestmark = pytest.mark.usefixtures("undrawn")

SIGNAL = noise(20).round(4)


@pytest.fixture
def run(cli, tmp_path, stream_name, monkeypatch):
    """Run on an outlet that sends all its samples at once, as soon as it is heard."""
    monkeypatch.setattr(discovery, "SCAN_S", 0.05)

    def send(out, samples, clock, markers):
        assert out.wait_for_consumers(30)
        stamps = clock() + np.arange(len(samples)) / RATE
        if markers:
            assert markers.wait_for_consumers(30)
            markers.push_sample([b"est\xedmulo"], stamps[5 * RATE])
            time.sleep(0.1)
        out.push_chunk(samples, stamps.tolist())

    def run(out, samples, *flags, clock=pylsl.local_clock, markers=None):
        folder, name = tmp_path / "live", out.get_info().name()
        words = ["--stream", name, "--publish", f"{stream_name}-result", "--out", folder, *flags]
        with ThreadPoolExecutor() as pool:
            pool.submit(send, out, samples, clock, markers)
            settings = set_flags({**SHORT, "stale_after": 10})
            return cli("run", "theta", "--headless", *words, *settings), folder

    return run


@pytest.fixture
def file_ticks(cli, tmp_path):
    words = ["--file", write_csv(tmp_path / "x.csv", SIGNAL), "--rate", RATE]
    assert not cli(
        "run", "theta", "--headless", *words, "--out", tmp_path / "file", *set_flags(SHORT)
    ).returncode
    return open_session(tmp_path / "file").ticks()


def assert_same_ticks(folder, expected):
    ticks = open_session(folder).ticks()
    assert list(ticks.status) == list(expected.status)
    np.testing.assert_allclose(ticks.value, expected.value, rtol=1e-3)
    np.testing.assert_allclose(ticks.feedback, expected.feedback, atol=5e-3)


def test_an_untidy_stream_gives_the_ticks_of_a_clean_file(run, file_ticks, stream_name):
    # Volts, a 50 mV offset, another order, other spellings, extra columns, and Unix time.
    labels = ["Counter", *(f"EEG {label.upper()}-Ref" for label in CAP[::-1]), "Accel X"]
    n = SIGNAL.shape[1]
    samples = np.vstack([np.arange(n), SIGNAL[::-1] * 1e-6 + 0.05, np.full(n, np.nan)]).T
    name = f"{stream_name} Ana's"
    markers = outlet(f"{name}-markers", 1, 0, "string")
    out = outlet(name, labels, RATE, "double64", unit="0", type="Data")
    done, folder = run(out, samples, clock=time.time, markers=markers)
    assert done.returncode == 0, done.stderr
    assert_same_ticks(folder, file_ticks)
    session = open_session(folder)
    recording = session.recording()
    np.testing.assert_array_equal(recording.read(0, 1000).T, samples[:1000])
    assert "estímulo" in [event.name for event in session.events()]


def test_counts_with_no_names_need_flags_and_then_give_the_same_ticks(run, file_ticks, stream_name):
    counts = np.round(SIGNAL.T / 0.001).astype(np.int32)

    def attempt(number, *flags):
        return run(outlet(f"{stream_name}{number}", len(CAP), RATE, "int32"), counts, *flags)

    for number, (flags, missing) in enumerate([([], "--unit"), (["--unit", "0.001"], "--labels")]):
        refused, folder = attempt(number, *flags)
        assert refused.returncode == 2 and missing in refused.stderr and not folder.exists()
    done, folder = attempt(2, "--unit", "0.001", "--labels", ",".join(CAP))
    assert done.returncode == 0, done.stderr
    assert_same_ticks(folder, file_ticks)


def test_bad_values_are_marked_and_leave_no_trace(run, file_ticks, stream_name):
    samples = SIGNAL.T.copy()
    samples[round(4.6 * RATE), FZ] = np.inf
    samples[6 * RATE : 7 * RATE, FZ] = samples[6 * RATE, FZ]
    samples[9 * RATE : 10 * RATE, FZ] = 187_500
    done, folder = run(outlet(stream_name, CAP, RATE, "double64"), samples)
    assert done.returncode == 0, done.stderr
    ticks = open_session(folder).ticks().set_index("time")
    assert list(ticks.status[[4.75, 5.5, 7.0, 10.0]]) == ["invalid", "invalid", "flat", "flat"]
    assert not ticks.feedback[ticks.status != "ok"].any()
    later = file_ticks.set_index("time").loc[15:]
    assert list(ticks.status.loc[15:]) == list(later.status)
    np.testing.assert_allclose(ticks.value.loc[15:], later.value, rtol=0.02)


@pytest.mark.skipif(sys.platform == "win32", reason="there a termination cannot be caught")
def test_holes_stalls_and_reconnects_lose_no_sample_and_earn_no_reward(tmp_path, stream_name):
    # The freeze falls between ticks: one that catches a result inside liblsl must delay it.
    plan = Plan(8, 250, baseline_s=4, calm_s=1.62, longest_s=2.5, stale_after=1, reading_s=1)
    faults = [("reconnect", "packet"), ("freeze", "gap", "nan")]
    outcomes = side_by_side(
        lambda some: soak(plan, some, stream_name + some[0], tmp_path / some[0]), faults
    )
    reconnected, frozen = outcomes.values()
    assert reconnected.failures == frozen.failures == []
    assert reconnected.figures["gaps made, marked"] == [2, 2]
    assert {"late", "gap", "invalid", "ok"} <= set(frozen.figures["ticks"])


def test_a_restart_under_a_new_id_with_a_marker_vector_and_a_reference(cli, tmp_path, stream_name):
    labels = [f"{label}-Oz" for label in CAP]
    columns = ("MarkerTime", "MarkerValue", "CurrentTime")
    codes = outlet(f"{stream_name}-markers", columns, 0, "double64", type="Markers")

    blinks = outlet(f"{stream_name}-blinks", 1, 0, "string", type="Markers")

    def send():
        for source_id, samples in (("first", SIGNAL.T[:RATE]), ("second", SIGNAL.T)):
            out = outlet(stream_name, labels, RATE, id=source_id)
            assert out.wait_for_consumers(30) and codes.wait_for_consumers(30)
            codes.push_sample([1.7e9, 112, 1.7e9])
            assert blinks.wait_for_consumers(30)
            blinks.push_sample(["112" if source_id == "second" else "7"])
            out.push_chunk(
                samples.copy(), (pylsl.local_clock() + np.arange(len(samples)) / RATE).tolist()
            )
            wait_until(lambda: (tmp_path / "ticks.csv").exists(), 30)
            time.sleep(1.5 if source_id == "first" else 0)
        wait_until(lambda: not out.have_consumers(), 60)

    flags = ["--accept-restart", "--markers", f"{stream_name}-blinks"]
    flags += [*set_flags({**SHORT, "stale_after": 1})]
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(send)
        words = ["--stream", stream_name, "--publish", f"{stream_name}-result", "--out", tmp_path]
        ran = cli("run", "theta", "--headless", *words, *flags)
        sent.result()
    session = open_session(tmp_path)
    assert session.meta.reference == "Oz" and 'both send the marker "112"' in ran.stderr
    names = Counter(event.name for event in session.recording().events if "origin" in event.fields)
    assert names == {f"{stream_name}-markers/112": 2, f"{stream_name}-blinks/112": 1, "7": 1}
    assert session.recording().gaps[0] == RATE and verify(tmp_path).differences == []
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(tmp_path / "recording.xdf")[0]}
    assert streams[f"{stream_name}-markers"]["time_series"].tolist() == [[1.7e9, 112, 1.7e9]] * 2
    in_file = [event.name for event in open_input(tmp_path / "recording.xdf").events]
    assert in_file.count(f"{stream_name}-markers/112") == 2
