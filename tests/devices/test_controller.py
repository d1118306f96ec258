"""The controller's threads, against a device behind a real pty or socket."""

import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import pytest

from bci_rt.core.errors import InputError
from bci_rt.devices import link
from bci_rt.devices.audit import verify_log
from bci_rt.devices.controller import DeviceController
from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from bci_rt.devices.virtual_port import serve
from tools.rigs.device_rig import Tap, edited_driver, healthy_loop
from tools.rigs.waiting import wait_until

LEGS = load_driver("exoskeleton")
both_ports = pytest.mark.parametrize(
    "over_socket", [True] if sys.platform == "win32" else [False, True]
)


def open_device(port, driver=LEGS, min_attention=0.5):
    options = {"stale_after": 5, "tick_s": 0.25, "model_beats_chance": True}
    return DeviceController(driver, port, min_attention=min_attention, **options)


@contextmanager
def moving(port, driver=LEGS):
    """A controller whose device is moving. Its log must verify at the end."""
    with closing(open_device(port, driver)) as controller, healthy_loop(controller) as hung:
        controller.arm()
        wait_until(lambda: controller.state == "armed")
        controller.tick("ok", next(iter(driver.movements)), 1.0)
        assert controller.state == "moving"
        yield controller, hung
    assert verify_log(controller.drain(), driver.movements) == []


@both_ports
def test_the_firmware_walks_and_closing_stops_and_disarms_it(firmware, over_socket):
    tap, threads = Tap(firmware("exoskeleton")), set(threading.enumerate())
    with serve(tap, over_socket) as port, moving(port) as (controller, _):
        wait_until(lambda: tap.advancing)
    assert tap.orders() == ["HELLO", "ARM", "MOVE walk", "STOP", "DISARM"]
    assert not tap.board.armed and set(threading.enumerate()) <= threads
    assert (controller.state, controller.reason) == ("disarmed", "closed")


def test_the_virtual_port_is_a_device_and_closing_twice_is_harmless():
    with moving("virtual") as (controller, _):
        controller.emergency_stop()
    controller.close()
    assert (controller.state, controller.reason) == ("stopped", "emergency-stop")


@pytest.mark.parametrize("causes", [("screen", "operator"), ("operator", "screen")])
def test_a_hidden_screen_and_the_operators_pause_each_hold_the_device(causes):
    with closing(open_device("virtual")) as controller, healthy_loop(controller):
        controller.arm()
        wait_until(lambda: controller.state == "armed")
        for cause in causes:
            controller.pause(cause)
        for cause, still_paused in zip(causes, (True, False), strict=True):
            controller.resume(cause)
            controller.tick("ok", "walk", 1.0)
            assert controller.state == ("armed" if still_paused else "moving")


def test_a_hung_loop_is_stopped_by_the_controllers_own_clock():
    tap = Tap(VirtualDevice(LEGS))
    with serve(tap) as port, moving(port) as (controller, hung):
        wait_until(lambda: tap.advancing)
        hung.set()
        wait_until(lambda: "DISARM" in tap.orders())
        assert controller.reason == "loop-late"


def test_a_board_with_a_latched_fault_connects_and_shows_it(firmware):
    board = firmware("orthosis")
    board.fail("closed switch cut")
    options = {"stale_after": 5, "tick_s": 0.25, "model_beats_chance": True, "min_attention": None}
    with serve(board) as port:
        controller = DeviceController(load_driver("orthosis"), port, **options)
        with closing(controller), healthy_loop(controller):
            controller.arm()
            wait_until(lambda: controller.reason == "device-fault")


def test_a_slow_board_is_greeted_until_it_answers():
    tap = Tap(VirtualDevice(LEGS))
    tap.board.reboot(deaf_s=1.0)
    with serve(tap) as port, closing(open_device(port)) as controller:
        assert controller.state == "disarmed" and len(tap.heard) > 1


def test_an_arming_that_waited_for_the_signal_keeps_the_silence_too(monkeypatch):
    monkeypatch.setattr(link, "BOOT_S", 0.3)
    tap = Tap(VirtualDevice(LEGS))
    with serve(tap) as port, closing(open_device(port)) as controller:
        with controller._wake:
            controller._host.lose_port(controller._now(), "unplugged")
        wait_until(lambda: controller._port is None)
        opened = time.perf_counter()
        controller.arm()
        controller.progress(0.0)
        controller.tick("ok", "", 1.0)
        # Arming begins at the event after the first tick, which here is the sending thread's.
        wait_until(lambda: controller.reason != "waiting-for-signal")
        wait_until(lambda: controller.progress(0.0) or controller.state == "armed")
        assert tap.first("HELLO", opened) - opened >= 0.3


def test_each_opening_of_the_port_is_followed_by_silence(monkeypatch):
    monkeypatch.setattr(link, "BOOT_S", 0.3)
    tap, opened = Tap(VirtualDevice(LEGS)), time.perf_counter()
    with serve(tap) as port, closing(open_device(port)) as controller, healthy_loop(controller):
        assert tap.heard[0][0] - opened >= 0.3
        controller.progress(0.0)
        controller.tick("ok", "", 1.0)
        with controller._wake:
            controller._host.lose_port(controller._now(), "unplugged")
        wait_until(lambda: controller._port is None)
        opened = time.perf_counter()
        controller.arm()
        wait_until(lambda: controller.state == "armed")
        assert tap.first("HELLO", opened) - opened >= 0.3


@pytest.mark.parametrize(
    ("ignores_stop", "said"), [(True, "did not stop"), (False, "longest time")]
)
def test_a_test_movement_that_overruns_says_whether_it_stopped(cli, tmp_path, ignores_stop, said):
    driver = edited_driver("orthosis", tmp_path, seconds=0.2, longest=0.3, stopping=0.4)
    board = VirtualDevice(load_driver("orthosis"))
    board.faults.ignores_stop = ignores_stop
    with serve(board) as port:
        done = cli("device", "test", driver, "--port", port, "--yes")
    assert done.returncode == 1 and said in done.stderr


def test_a_port_where_nothing_answers_is_refused(monkeypatch):
    monkeypatch.setattr(link, "HELLO_ATTEMPTS", 1)
    tap = Tap(VirtualDevice(LEGS))
    tap.silent = True
    with serve(tap) as port, pytest.raises(InputError, match="No device answered"):
        open_device(port)


def test_another_kind_of_device_is_refused_and_its_port_released():
    hand = load_driver("orthosis")
    with serve(VirtualDevice(hand)) as port:
        with pytest.raises(InputError, match='answered "OK disarmed orthosis 1"'):
            open_device(port)
        open_device(port, hand).close()


def test_an_exoskeleton_is_refused_where_attention_is_not_measured():
    with pytest.raises(InputError, match="never starts without attention"):
        open_device("virtual", min_attention=None)


@both_ports
def test_unplugging_latches(over_socket):
    with ExitStack() as cable:
        port = cable.enter_context(serve(VirtualDevice(LEGS), over_socket))
        with moving(port) as (controller, _):
            cable.close()
            wait_until(lambda: controller.state == "stopped")
            assert controller.reason == "port-lost"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
def test_a_port_that_is_plugged_in_again_is_opened_only_when_the_operator_arms(tmp_path):
    name, again = tmp_path / "ttyACM0", Tap(VirtualDevice(LEGS))
    with ExitStack() as cable, serve(again) as second_port:
        name.symlink_to(cable.enter_context(serve(VirtualDevice(LEGS))))
        with moving(str(name)) as (controller, _):
            cable.close()
            name.unlink()
            wait_until(lambda: controller.state == "stopped")
            controller.arm()
            wait_until(lambda: controller.reason == "port-lost")
            name.symlink_to(second_port)
            controller.emergency_stop()
            time.sleep(0.2)
            assert again.heard == []
            controller.arm()
            wait_until(lambda: controller.state == "armed")


@pytest.mark.parametrize("age", [float("nan"), float("inf"), 6.0])
def test_a_data_age_that_is_not_fresh_latches(age):
    with moving("virtual") as (controller, _):
        controller.progress(age)
        wait_until(lambda: controller.reason == "stale")


def test_plain_bytes_reach_an_old_rig_under_the_same_supervisor(tmp_path):
    class Rig:
        heard = b""

        def exchange(self, now, data):
            self.heard += data
            return b"chatter\n" if data else b""

    rig, driver = Rig(), load_driver(edited_driver("plain-bytes", tmp_path, boot=0.05, seconds=0.2))
    with serve(rig) as port:
        with moving(port, driver) as (controller, _):
            wait_until(lambda: controller.reason == "finished")
        wait_until(lambda: rig.heard.strip(b"0") == b"1" and rig.heard.endswith(b"10"))
    assert "cannot guarantee a stop" in driver.warning
