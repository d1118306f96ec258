import functools

import pytest

from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.firmware import build_avr, build_logic


def built_once(build, tmp_path_factory):
    boards = functools.cache(lambda driver: build(driver, tmp_path_factory.mktemp("firmware")))
    return lambda driver, **options: boards(driver)(**options)


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    """Makes boards that run a driver's sketch, compiled for this computer."""
    return built_once(build_logic, tmp_path_factory)


@pytest.fixture(scope="session")
def uno(tmp_path_factory):
    """Makes simavr boards that run a driver's sketch, compiled for an Uno."""
    return built_once(build_avr, tmp_path_factory)


@pytest.fixture(scope="session")
def mega(tmp_path_factory):
    """The same, compiled for a Mega."""
    return built_once(functools.partial(build_avr, chip="atmega2560"), tmp_path_factory)


@pytest.fixture(params=["virtual", "firmware"])
def any_board(request, firmware):
    """Makes a virtual device in one run of the test, and a firmware board in the other."""
    return (
        firmware if request.param == "firmware" else lambda name: VirtualDevice(load_driver(name))
    )
