import json
import math

import pytest

from bci_rt.devices import frames, virtual
from bci_rt.devices.conformance import CHECKS, run_checks
from bci_rt.devices.driver import load_driver
from bci_rt.devices.probe import Probe
from bci_rt.devices.virtual import VirtualDevice
from bci_rt.devices.virtual_port import serve
from tools.rigs.device_rig import SimulatedPort, Tap, edited_driver
from tools.rigs.firmware import is_advancing


def failures(board, kind):
    port = SimulatedPort(board)
    results = list(run_checks(Probe(port, lambda: port.now), load_driver(kind)))
    assert len(results) == len(CHECKS) and not is_advancing(board)
    return " ".join(result.check for result in results if not result.passed)


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_the_virtual_device_and_the_firmware_conform(kind, any_board):
    assert failures(any_board(kind), kind) == ""


@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_the_sketch_conforms_on_an_uno(kind, uno):
    board = uno(kind)
    board.exchange(0.01, b"")
    assert failures(board, kind) == ""


class RepeatsActions(VirtualDevice):
    def _answer(self, request):
        self._last = frames.Frame(-1, "")
        return super()._answer(request)


class SkipsRepeatedStop(VirtualDevice):
    def _answer(self, request):
        repeated = request.seq == self._last.seq
        return frames.encode(*self._last) if repeated else super()._answer(request)


class MovesDisarmed(VirtualDevice):
    def _act(self, words):
        if words.startswith("MOVE") and self.state == "disarmed":
            self.state = "idle"
        return super()._act(words)


class IgnoresChecksums(VirtualDevice):
    def exchange(self, now, data):
        seq, _, rest = data.partition(b" ")
        if seq.isdigit() and b"*" in rest:
            data = frames.encode(int(seq), rest.split(b"*")[0].decode())
        return super().exchange(now, data)


@pytest.mark.parametrize(
    ("broken", "check"),
    [
        (RepeatsActions, "A repeated seq"),
        (SkipsRepeatedStop, "STOP ends"),
        (SkipsRepeatedStop, "HELLO ends"),
        (MovesDisarmed, "while disarmed"),
        (IgnoresChecksums, "bad frames"),
        (IgnoresChecksums, "watchdog"),
    ],
)
@pytest.mark.parametrize("kind", ["orthosis", "exoskeleton"])
def test_a_flawed_device_fails_the_check_for_its_flaw(kind, broken, check):
    assert check in failures(broken(load_driver(kind)), kind)


@pytest.mark.parametrize(
    ("seconds", "check"), [(math.inf, "watchdog"), (0.6, "watchdog"), (0.05, "Heartbeats")]
)
def test_a_wrong_watchdog_fails(monkeypatch, seconds, check):
    monkeypatch.setattr(virtual, "WATCHDOG_S", seconds)
    assert check in failures(VirtualDevice(load_driver("orthosis")), "orthosis")


def test_a_short_grasp_does_not_hide_an_ignored_stop(tmp_path):
    board = VirtualDevice(load_driver(edited_driver("orthosis", tmp_path, seconds=0.8)))
    board.faults.ignores_stop = True
    assert failures(board, "orthosis") == "STOP ends a movement, even with a repeated seq"


def test_device_check_passes_the_firmware_through_a_port(cli, firmware):
    board = firmware("exoskeleton")
    with serve(board) as port:
        done = cli("device", "check", "exoskeleton", "--port", port, "--yes", "--json")
    assert (done.returncode, json.loads(done.stdout)["passed"]) == (0, True), done.stdout
    assert not board.armed


def test_device_check_exits_1_when_a_check_fails(cli, monkeypatch):
    monkeypatch.setattr("bci_rt.devices.conformance.CHECKS", CHECKS[:2])
    monkeypatch.setattr("sys.stdin.readline", lambda: "y\n")
    with serve(MovesDisarmed(load_driver("orthosis"))) as port:
        done = cli("device", "check", "orthosis", "--port", port)
    assert done.returncode == 1 and "failed 1 of 2" in done.stderr
    assert 'MOVE grasp got "OK moving", not "ERR"' in done.stdout


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_device_check_sends_nothing_without_a_confirmation(cli, monkeypatch, answer):
    monkeypatch.setattr("sys.stdin.readline", lambda: answer)
    tap = Tap(VirtualDevice(load_driver("orthosis")))
    with serve(tap) as port:
        done = cli("device", "check", "orthosis", "--port", port)
    assert (done.returncode, tap.heard) == (2, []) and "--yes" in done.stderr


def test_device_check_does_not_move_another_kind_of_device(cli):
    tap = Tap(VirtualDevice(load_driver("exoskeleton")))
    with serve(tap) as port:
        done = cli("device", "check", "orthosis", "--port", port, "--yes")
    assert (done.returncode, tap.orders()) == (2, ["HELLO"]) and "exoskeleton" in done.stderr
