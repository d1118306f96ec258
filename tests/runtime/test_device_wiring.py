"""What the loop tells the device's controller, in whole sessions on a recording."""

import errno
from types import SimpleNamespace
from unittest.mock import MagicMock, create_autospec

import numpy as np
import pytest

from bci_rt.decoding.model import load_model, save_model
from bci_rt.devices.controller import DeviceController
from bci_rt.devices.driver import load_driver
from bci_rt.engine.messages import Command
from bci_rt.protocol.load import load_protocol
from bci_rt.runtime import connect, device_commands
from bci_rt.runtime.feeds import RecordingFeed
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.request import SessionRequest
from bci_rt.runtime.session import run_session
from bci_rt.sources.lsl.notices import Caution, Lost
from bci_rt.storage.session import open_session
from tests.support.decoding import RATE, gait_model, hand, hand_model, signal_of, with_signal

pytestmark = pytest.mark.usefixtures("undrawn", "warm_children")

SETTINGS = {"baseline.seconds": 8, "control.threshold": 0.001, "trials.runs": 1, "trials.count": 1}


@pytest.fixture
def wired(monkeypatch, tmp_path):
    """A session whose controller only takes notes. ``at`` says what happens at which second."""
    signal, inbox, at = signal_of(hand()), Inbox(), {}
    device = create_autospec(DeviceController, instance=True, state="armed", reason="armed")
    device.driver, device.drain.return_value = load_driver("orthosis"), []

    class Feed(RecordingFeed):
        age_s, notices = 0.125, ()

        def pull(self, wanted, timeout_s):
            pulled = super().pull(wanted, timeout_s)
            happen = at.pop(self._at / RATE, None)
            return (happen and happen(self, pulled)) or pulled

        def housekeep(self):
            notices, self.notices = self.notices, ()
            return notices

    def open_offline(request):
        feed = Feed(with_signal(hand(), signal), paced=False)
        return connect.Source(feed, feed.clock, ())

    def run(**request):
        save_model(hand_model("csp"), tmp_path / "model.npz")
        files = {"out": tmp_path / "out", "file": tmp_path, "model": tmp_path / "model.npz"}
        offline = SessionRequest(
            protocol=load_protocol("orthosis", SETTINGS), realtime=False, **files
        )
        fitted = {"driver": "orthosis", "port": "virtual", **request}
        return run_session(offline.model_copy(update=fitted), inbox)

    def calls(*skipped):
        routine = ("tick", "progress", "drain", *skipped)
        return [(name, *args) for name, args, _ in device.method_calls if name not in routine]

    monkeypatch.setattr(connect, "open_offline", open_offline)
    monkeypatch.setattr("bci_rt.runtime.session.open_device", lambda *_: device)
    return SimpleNamespace(
        signal=signal, inbox=inbox, at=at, device=device, run=run, calls=calls, out=tmp_path / "out"
    )


def told_ticks(wired):
    return [call.args for call in wired.device.tick.call_args_list]


def test_the_supervisor_gets_every_tick_with_its_true_status(wired):
    wired.signal[:, 20 * RATE : 20 * RATE + 8] += 900
    wired.signal[:, 22 * RATE : 22 * RATE + 8] = np.nan
    wired.at[19.0] = lambda feed, pulled: pulled._replace(gap=True)
    wired.run()
    ticks = open_session(wired.out).ticks().fillna({"command": ""})
    assert told_ticks(wired) == [(t.status, t.command, None) for t in ticks.itertuples()]
    assert {"ok", "warming", "gap", "invalid"} <= set(ticks.status)
    assert "grasp" in set(ticks.command) and not wired.calls("close")


def test_the_age_of_the_signal_is_reported_before_each_tick_and_between_ticks(wired):
    wired.run()
    calls = [(name, *args[:1]) for name, args, _ in wired.device.method_calls]
    ticks = [index for index, call in enumerate(calls) if call[0] == "tick"]
    assert {calls[index + step] for index in ticks for step in (-1, 1)} == {("progress", 0.125)}
    assert calls.count(("progress", 0.125)) >= 2 * len(ticks)


@pytest.mark.parametrize(
    ("late", "doubted", "faults"),
    [(range(1, 7), [4, 5, 6], []), ([36], [36], [("fault", "loop-late")])],
)
def test_late_samples_are_doubted_and_latch_unless_they_are_the_first(wired, late, doubted, faults):
    for tick in late:
        wired.at[tick / 4] = lambda feed, pulled: pulled._replace(late=True)
    wired.run()
    statuses = [tick[0] for tick in told_ticks(wired)]
    assert statuses[:3] == ["warming"] * 3
    assert [k for k, status in enumerate(statuses, 1) if status == "late"] == doubted
    assert wired.calls("close") == faults


def test_ticks_are_doubted_while_the_rate_is_wrong(wired, monkeypatch):
    states = {8: "rate", 9: "lost", 11: "lost"}
    state = property(lambda feed: states.get(feed._at // RATE, "ok"))
    monkeypatch.setattr(RecordingFeed, "state", state)
    wired.run()
    doubted = [index for index, tick in enumerate(told_ticks(wired)) if tick[0] == "rate"]
    assert doubted == list(range(4 * 8, 4 * 10))


def test_a_lost_stream_is_a_fault_and_a_caution_is_none(wired):
    wired.at[5.0] = lambda feed, _: setattr(feed, "notices", [Caution("hum")])
    wired.at[9.0] = lambda feed, _: setattr(feed, "notices", [Lost("gone")])
    wired.run()
    assert wired.calls("close") == [("fault", "stream-lost")]


@pytest.mark.parametrize(
    ("error", "reason"),
    [(OSError(errno.ENOSPC, "full"), "recording-failed"), (KeyError(), "exception")],
)
def test_an_error_in_the_loop_is_a_fault_before_the_device_is_closed(wired, error, reason):
    def fail(*_):
        raise error

    wired.at[9.0] = fail
    assert wired.run().exit_status == 1
    assert wired.calls()[:2] == [("fault", reason), ("close",)]


@pytest.mark.parametrize(
    ("command", "call"),
    [
        (Command("emergency_stop"), ("emergency_stop",)),
        (Command("stop"), ("disarm",)),
        (Command("stop", {"why": "operator-lost"}), ("fault", "operator-lost")),
        (Command("disarm"), ("disarm",)),
        (Command("pause"), ("pause",)),
        (Command("resume"), ("resume",)),
        (Command("arm"), ("arm", False)),
        (Command("arm", {"override": True}), ("arm", True)),
        (Command("test_move"), ("test_move",)),
    ],
)
def test_an_operators_command_reaches_the_device_without_waiting_for_the_loop(wired, command, call):
    seen = []
    wired.at[2.0] = lambda *_: wired.inbox.submit(command) or seen.extend(wired.calls())
    wired.at[3.0] = lambda *_: wired.inbox.submit(Command("stop"))
    wired.run()
    assert seen == [call]


@pytest.mark.parametrize("realtime", [False, True])
def test_only_a_session_in_real_time_runs_at_raised_priority(wired, monkeypatch, realtime):
    seen, raised = [], MagicMock()
    monkeypatch.setattr("bci_rt.runtime.session.raised_priority", lambda: raised)
    wired.at[2.0] = lambda *_: seen.extend([raised.__enter__.called, raised.__exit__.called])
    wired.run(realtime=realtime)
    assert seen == [realtime, False] and raised.__exit__.called == realtime


@pytest.mark.parametrize(
    ("why", "faults"), [("signal", [("fault", "signal")]), ("source-ended", [])]
)
def test_a_signal_is_a_fault_and_the_end_of_a_file_is_none(wired, why, faults):
    wired.at[2.0] = lambda *_: wired.inbox._put(Command("stop", {"why": why}))
    wired.run()
    assert wired.calls("close") == faults


@pytest.mark.parametrize("override", [False, True])
def test_arming_at_the_start_is_asked_once(wired, override):
    wired.run(arm=True, override=override)
    assert wired.calls("close") == [("arm", override)]


def test_the_devices_records_reach_the_session_up_to_the_last(wired):
    early, last = (
        {"kind": "state", "state": s, "reason": s, "t": 0} for s in ("armed", "disarmed")
    )
    waiting = [early]
    wired.device.drain.side_effect = lambda: [waiting.pop()] if waiting else []
    wired.device.close.side_effect = lambda: waiting.append(last)
    wired.run()
    session = open_session(wired.out)
    assert [record["state"] for record in session.device_log()] == ["armed", "disarmed"]
    first, final = (event for event in session.events() if event.name == "device")
    assert first.onset_s < 1 and final.fields["value"] == "disarmed"


@pytest.mark.parametrize(
    ("name", "driver", "model", "rules"),
    [
        ("orthosis", "orthosis", lambda: hand_model("csp"), (None, 0.0)),
        ("gait", "exoskeleton", gait_model, (0.6, 0.75)),
    ],
)
def test_the_supervisor_gets_the_protocols_rules(tmp_path, name, driver, model, rules):
    save_model(model(), path := tmp_path / "model.npz")
    settings = {"control.attention": 0.6, "control.untrusted": 0.75, "stale_after": 0.7}
    request = SessionRequest(
        protocol=load_protocol(name, settings),
        out=tmp_path,
        simulator={},
        model=path,
        driver=driver,
        port="virtual",
    )
    device = device_commands.open_device(request, load_model(path))
    device.close()
    found = device.drain()[0]["rules"]
    assert (found["min_attention"], found["untrusted"]) == rules
    assert (found["stale_after"], found["tick"]) == (0.7, 0.25)
    assert found["model_beats_chance"] == model().beats_chance


def test_a_driver_without_the_protocols_movement_is_refused(tmp_path):
    save_model(hand_model("csp"), path := tmp_path / "model.npz")
    legs = {"driver": "exoskeleton", "port": "virtual", "model": path, "simulator": {}}
    ended = run_session(SessionRequest(protocol=load_protocol("hand"), out=tmp_path / "s", **legs))
    assert ended.exit_status == 2 and 'asks for the movement "grasp"' in ended.message
