"""Whole sessions over real LSL, with the firmware logic behind a pty, going wrong in mid-grasp."""

import errno
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from bci_rt.devices.virtual_port import serve
from bci_rt.engine.messages import Command
from bci_rt.runtime.inbox import Inbox
from bci_rt.runtime.outputs.snapshot import Snapshot
from bci_rt.runtime.replay.recompute import verify
from bci_rt.runtime.session import run_session
from bci_rt.storage.recorder import Recorder
from bci_rt.storage.session import open_session
from tools.rigs.device_rig import Tap
from tools.rigs.device_session import EagerSession
from tools.rigs.waiting import wait_until


@pytest.fixture(scope="module")
def eager(tmp_path_factory):
    return EagerSession(tmp_path_factory.mktemp("eager"), stale_after=5, decoder="csp")


@pytest.fixture
def rig(eager, firmware, stream_name, tmp_path):
    tap = Tap(firmware(eager.driver))
    with ExitStack() as cable, eager.amplifier(stream_name) as amplifier:
        where = (stream_name, cable.enter_context(serve(tap)), tmp_path)
        yield SimpleNamespace(
            tap=tap,
            cable=cable,
            amplifier=amplifier,
            out=tmp_path,
            request=eager.request(*where),
            arguments=eager.arguments(*where),
        )


@contextmanager
def in_mid_grasp(rig):
    """Runs the session on a thread, and gives its inbox and its messages."""
    inbox, messages = Inbox(), []
    with ThreadPoolExecutor() as pool:
        rig.running = pool.submit(run_session, rig.request, inbox, messages.append)
        try:
            wait_until(lambda: rig.tap.advancing or rig.running.done())
            assert not rig.running.done(), rig.running.result()
            yield inbox, messages
        finally:
            inbox.submit(Command("stop"))


def await_latch(messages):
    wait_until(
        lambda: isinstance(last := messages[-1], Snapshot) and last.device_state == "stopped"
    )
    return messages[-1].device_reason


def assert_whole(rig):
    """Every sample is there, in order, and replay verifies the ticks and the device's log."""
    recording = open_session(rig.out).recording()
    samples = recording.read(0, recording.n_samples).T
    assert np.array_equal(samples, np.resize(rig.amplifier.signal, samples.shape))
    assert verify(rig.out).differences == []


def latched_for(rig):
    log = open_session(rig.out).device_log()
    return [record["reason"] for record in log if record.get("state") == "stopped"]


def test_a_serial_fault_of_any_kind_ends_safe_with_the_recording_whole(rig):
    tap, reasons = rig.tap, []
    tap.board.reboot(deaf_s=0.6)

    def nobody_answers():
        tap.silent = True

    with in_mid_grasp(rig) as (inbox, messages):
        for fault in (lambda: tap.board.reboot(deaf_s=0), nobody_answers):
            fault()
            reasons.append(await_latch(messages))
            wait_until(lambda: not tap.board.armed)
            tap.silent = False
            # Lets the unanswered STOP run out of tries.
            time.sleep(0.5)
            inbox.submit(Command("arm", {"override": True}))
            wait_until(lambda: tap.advancing and messages[-1].device_state == "moving")
        rig.cable.close()
        reasons.append(await_latch(messages))
        unplugged_at = messages[-1].time_s
        wait_until(lambda: messages[-1].time_s > unplugged_at + 0.3)
    assert reasons == latched_for(rig) == ["device-reset", "no-reply", "port-lost"]
    assert rig.running.result().exit_status == 0
    assert_whole(rig)


def test_a_lost_stream_latches_and_its_return_does_not_arm(rig, eager):
    with in_mid_grasp(rig) as (_, messages):
        rig.amplifier.close()
        assert await_latch(messages) == "stream-lost"
        with eager.amplifier(rig.request.stream):
            lost_at = messages[-1].time_s
            wait_until(lambda: messages[-1].time_s > lost_at + 0.6)
            assert messages[-1].device_state == "stopped"
    assert rig.tap.orders().count("ARM") == 1
    assert not rig.tap.board.armed and verify(rig.out).differences == []


@pytest.mark.parametrize(
    ("error", "reason"),
    [(OSError(errno.ENOSPC, "No space left"), "recording-failed"), (KeyError("bug"), "exception")],
)
def test_a_failure_in_the_loop_stops_the_device(rig, monkeypatch, error, reason):
    def fail_once(*_):
        monkeypatch.undo()
        raise error

    with in_mid_grasp(rig):
        monkeypatch.setattr(Recorder, "flush", fail_once)
        assert rig.running.result(60).exit_status == 1
    assert rig.tap.orders()[-2:] == ["STOP", "DISARM"] and latched_for(rig) == [reason]


def test_a_signal_stops_the_device_and_closes_the_session(rig, spawn):
    host = spawn(*rig.arguments)
    wait_until(lambda: rig.tap.advancing)
    host.terminate()
    assert host.wait(60) == 0
    assert rig.tap.orders()[-2:] == ["STOP", "DISARM"] and latched_for(rig) == ["signal"]
    assert_whole(rig)


def test_a_frozen_or_a_killed_host_is_stopped_by_the_firmware(rig, spawn, cli):
    host = spawn(*rig.arguments)
    wait_until(lambda: rig.tap.advancing)
    host.send_signal(signal.SIGSTOP)
    wait_until(lambda: not rig.tap.board.armed)
    assert not rig.tap.advancing and "STOP" not in rig.tap.orders()
    host.send_signal(signal.SIGCONT)
    wait_until(lambda: "loop-late" in (rig.out / "events.tsv").read_text(encoding="utf-8"))
    host.kill()
    host.wait()
    assert rig.tap.orders().count("ARM") == 1
    assert cli("repair", rig.out).returncode == 0
    assert_whole(rig)
