"""The loop in its own process, over real LSL."""

import signal
import sys

import numpy as np
import pytest
import pyxdf

from bci_rt.engine.concealed import Concealed
from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime.outputs.snapshot import Ended, Snapshot
from bci_rt.runtime.process.client import LoopProcess
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.request import SessionRequest
from bci_rt.sources.lsl.library import load_pylsl
from bci_rt.sources.simulator.person import Person
from bci_rt.sources.simulator.stream import SimulatorProcess
from bci_rt.storage.session import open_session
from bci_rt.storage.streams import TICK_CHANNELS
from tools.rigs.sessions import set_flags, simulated_session
from tools.rigs.waiting import wait_until

pytestmark = pytest.mark.usefixtures("undrawn", "warm_children")

LIVE = {"baseline.seconds": 3, "stale_after": 5}
CALM = {"blinks_per_minute": 0, "clenches_per_minute": 0}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


class Watched:
    def __init__(self, loop):
        self.loop, self.messages, self.reports = loop, [], True

    def until(self, kind, condition=lambda message: True):
        def found():
            if self.reports:
                self.loop.send(Command("sight", {"hidden": ""}))
            new = self.loop.poll()
            self.messages += new
            assert kind is Ended or not any(isinstance(m, Ended) for m in new), new[-1]
            return next((m for m in new if isinstance(m, kind) and condition(m)), None)

        return wait_until(found)


@pytest.fixture
def watch():
    loops = []
    yield lambda loop: loops.append(loop) or Watched(loop)
    for loop in loops:
        loop.close()


def live_request(folder, publish, **more):
    protocol = load_protocol("theta", LIVE | {"blocks.demonstration_seconds": 0})
    return SessionRequest(
        protocol=protocol, out=folder, simulator=CALM, publish=publish, screen=True, **more
    )


def inlet_for(name):
    pylsl = load_pylsl()
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.open_stream(30)
    return inlet


def test_a_live_session_with_a_pause_publishes_and_verifies(tmp_path, stream_name, watch):
    watched = watch(LoopProcess.start(live_request(tmp_path, stream_name)))
    results, markers = inlet_for(stream_name), inlet_for(f"{stream_name}-markers")
    rewarded = watched.until(Snapshot, lambda s: s.tick and s.tick.feedback > 0)
    watched.loop.send(Command("note", {"text": "tosió"}))
    watched.loop.send(Command("pause"))
    assert watched.until(Snapshot, lambda s: s.tick and s.tick.phase == "paused").tick.feedback == 0
    watched.loop.send(Command("resume"))
    watched.until(Snapshot, lambda s: s.tick and s.tick.phase == "feedback" and not s.paused)
    published, stamps = results.pull_chunk(1.0)
    assert ["paused"] in markers.pull_chunk(0.5)[0]
    watched.loop.send(Command("stop"))
    assert watched.until(Ended) == Ended("stopped", "", 0, recorded=True)

    assert verify(tmp_path).differences == []
    session = open_session(tmp_path)
    assert rewarded.tick.feedback in set(session.ticks().feedback)
    assert [e.fields["value"] for e in session.events() if e.name == "note"] == ["tosió"]
    streams, _ = pyxdf.load_xdf(
        tmp_path / "recording.xdf", synchronize_clocks=False, dejitter_timestamps=False
    )
    newest = streams[0]["time_stamps"][63::64]
    tick = int(np.abs(newest - stamps[-1]).argmin())
    assert newest[tick] == pytest.approx(stamps[-1], abs=1e-3)
    assert published[-1][1] == session.ticks().feedback[tick]


def test_a_blinded_session_shows_no_value_and_outlives_its_window(tmp_path, stream_name, watch):
    request = live_request(tmp_path, stream_name, concealed=Concealed(band=(16, 18)))
    watched = watch(LoopProcess.start(request))
    results = inlet_for(stream_name)
    watched.until(Snapshot, lambda s: s.tick and s.tick.feedback > 0)
    published = [results.pull_sample(30)[0]]
    while not published[-1][TICK_CHANNELS.index("feedback")]:
        published.append(results.pull_sample(30)[0])
    assert np.isnan(np.array(published)[:, TICK_CHANNELS.index("value")]).all()
    ticks = [m.tick for m in watched.messages if isinstance(m, Snapshot) and m.tick]
    assert {(tick.value, tick.threshold) for tick in ticks} == {(None, None)}
    watched.reports = False
    watched.loop._child.close_input()
    assert watched.until(Ended).how == "operator-lost"
    assert verify(tmp_path).differences == []


@posix_only
def test_a_signal_closes_the_session_and_a_kill_is_repaired(tmp_path, stream_name, spawn, cli):
    def rows(folder):
        return (folder / "ticks.csv").exists() and (folder / "ticks.csv").read_text().count("\n")

    with SimulatorProcess(Person(**CALM), stream_name, f"{stream_name}-none"):
        runs = {
            number: spawn(
                "run", "theta", "--stream", stream_name, "--headless", *set_flags(LIVE),
                "--out", tmp_path / number.name, "--publish", f"{stream_name}-{number.name}",
            )
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)
        }  # fmt: skip
        wait_until(lambda: all(rows(tmp_path / number.name) > 16 for number in runs))
        killed = tmp_path / "SIGKILL"
        assert "still recording" in cli("repair", killed).stderr
        assert "still recording" in cli("replay", killed, "--verify").stderr
        results = inlet_for(f"{stream_name}-SIGKILL")
        last_published = results.pull_sample(30)[1]
        for number, process in runs.items():
            process.send_signal(number)
        assert [process.wait(60) for process in runs.values()] == [0, 0, -9]

    assert cli("replay", killed, "--verify").returncode == 1
    assert cli("repair", killed).returncode == 0
    for number in runs:
        assert cli("replay", tmp_path / number.name, "--verify").returncode == 0
        assert (tmp_path / number.name / "report.html").is_file()
    streams, _ = pyxdf.load_xdf(killed / "recording.xdf")
    assert streams[0]["time_stamps"][-1] >= last_published - 0.26


def test_replay_shows_the_recorded_ticks(tmp_path, watch):
    recorded = simulated_session(tmp_path).ticks().set_index("time")
    watched = watch(LoopProcess.replay(tmp_path, speed=20))
    assert watched.until(Ended).how == "completed"
    shown = [m for m in watched.messages if isinstance(m, Snapshot) and m.tick]
    # As in a live session, a reward is taken away when its phase ends.
    ticks = [m.tick for m in shown if m.tick.phase == m.phase]
    assert any(tick.feedback for tick in ticks)
    assert all(tick.feedback == recorded.feedback[tick.time] for tick in ticks)
