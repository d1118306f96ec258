import functools

import pytest

from bci_rt.devices.driver import load_driver
from bci_rt.devices.virtual import VirtualDevice
from tools.rigs.firmware import build_logic


@pytest.fixture(scope="session")
def firmware(tmp_path_factory):
    """Makes boards that run the firmware logic of a driver."""
    build = functools.cache(lambda driver: build_logic(driver, tmp_path_factory.mktemp("logic")))
    return lambda driver, **options: build(driver)(**options)


@pytest.fixture(params=["virtual", "firmware"])
def any_board(request, firmware):
    """Makes a virtual device in one run of the test, and a firmware board in the other."""
    return (
        firmware if request.param == "firmware" else lambda name: VirtualDevice(load_driver(name))
    )
