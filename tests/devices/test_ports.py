import json
import os
import socket
import sys
from contextlib import closing

import pytest
import serial

from bci_rt.core.errors import InputError
from bci_rt.devices.driver import PortSettings
from bci_rt.devices.ports import PORT_ERRORS, explain_open_error, open_port

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


@pytest.fixture
def pty():
    """The name of a port that nobody reads."""
    ends = os.openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


def refusal(name):
    with pytest.raises(InputError) as refused:
        open_port(str(name), PortSettings())
    return str(refused.value)


@pytest.mark.parametrize("name", ["COM212", "ttyUSB212", "/dev/ttyACM212"])
def test_a_missing_port_is_named(name):
    assert refusal(name).startswith(f'There is no port "{name}"')


@needs_pty
def test_a_name_without_dev_opens_and_the_port_is_then_busy(pty):
    with closing(open_port(pty.removeprefix("/dev/"), PortSettings())):
        assert "is busy" in refusal(pty)


@needs_pty
def test_no_permission_names_the_group(pty):
    os.chmod(pty, 0)  # noqa: PTH101
    user = os.geteuid()
    os.seteuid(user or 65534)  # root may open anything
    try:
        assert "dialout" in refusal(pty)
    finally:
        os.seteuid(user)


@pytest.mark.parametrize(
    ("cause", "told"),
    [
        ("PermissionError(13, 'Acceso denegado.', None, 5)", "is busy"),
        ("FileNotFoundError(2, 'El sistema no puede encontrar el archivo.', None, 2)", "no port"),
    ],
)
def test_the_wording_of_pyserial_on_windows_is_told_apart(cause, told):
    error = serial.SerialException(f"could not open port 'COM12': {cause}")
    assert told in str(explain_open_error("COM12", error))


def test_a_file_is_no_port_and_is_left_alone(tmp_path):
    (tmp_path / "notes").write_bytes(b"keep")
    assert "port" in refusal(tmp_path / "notes") and (tmp_path / "notes").read_bytes() == b"keep"


@pytest.mark.parametrize("url", ["socket://127.0.0.1", "socket://127.0.0.1:x", "hwgrep://.*"])
def test_only_a_whole_socket_address_is_taken(url):
    assert "socket://host:port" in refusal(url)


def test_a_refused_connection_is_explained():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        assert "Cannot connect" in refusal(f"socket://127.0.0.1:{not_listening.getsockname()[1]}")


@needs_pty
def test_a_write_that_nobody_reads_times_out(pty):
    with closing(open_port(pty, PortSettings())) as port, pytest.raises(PORT_ERRORS):
        port.write(bytes(1_000_000))


def test_ports_are_listed_without_being_opened(cli, monkeypatch):
    monkeypatch.setattr(serial.Serial, "open", lambda _: pytest.fail("a port was opened"))
    done = cli("ports", "--json")
    assert done.returncode == 0 and isinstance(json.loads(done.stdout), list)
