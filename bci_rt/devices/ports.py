"""Listing and opening ports. Nothing here opens a port that the user did not name."""

import errno
import os
import re
import select
import socket
import sys
import typing
from dataclasses import dataclass
from urllib.parse import urlsplit

import serial
from serial.tools.list_ports import comports

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Command
from bci_rt.devices.driver import PortSettings

#: The port name that starts the built-in virtual device.
VIRTUAL = "virtual"
READ_TIMEOUT_S = 0.02
WRITE_TIMEOUT_S = 0.25
CONNECT_TIMEOUT_S = 3.0

#: What a port raises when it is unplugged, or refuses its settings. SerialException is an OSError.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if sys.platform != "win32":
    import termios

    PORT_ERRORS = (*PORT_ERRORS, termios.error)


@dataclass(frozen=True)
class FoundPort:
    name: str
    description: str
    #: For USB, "vendor:product" and the serial number; otherwise "".
    usb_id: str
    serial_number: str


class Port(typing.Protocol):
    """An open port. Its methods raise one of `PORT_ERRORS` once it is gone."""

    def read(self) -> bytes:
        """What has arrived, waiting at most `READ_TIMEOUT_S` for the first byte."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def list_ports() -> list[FoundPort]:
    """The serial ports that the system knows of, USB ones first. None of them is opened."""
    return [
        FoundPort(
            port.device,
            "" if port.description == "n/a" else port.description,
            "" if port.vid is None else f"{port.vid:04X}:{port.pid:04X}",
            port.serial_number or "",
        )
        for port in sorted(comports(), key=lambda port: (port.vid is None, port))
    ]


def open_port(name: str, settings: PortSettings) -> Port:
    """Open a serial port by name, or ``socket://host:port``."""
    return _SocketPort(name) if "://" in name else _SerialPort(name, settings)


class _SerialPort:
    def __init__(self, name: str, settings: PortSettings) -> None:
        bare = sys.platform != "win32" and re.fullmatch(r"(tty|cu\.|rfcomm|pts/)[\w.-]+", name)
        try:
            self._serial = serial.Serial(
                f"/dev/{name}" if bare else name,
                settings.baud,
                settings.data_bits,
                settings.parity[0].upper(),
                settings.stop_bits,
                timeout=READ_TIMEOUT_S,
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except PORT_ERRORS as error:
            raise explain_open_error(name, error) from None

    def read(self) -> bytes:
        first = self._serial.read(1)
        return first and first + self._serial.read(self._serial.in_waiting)

    def write(self, data: bytes) -> None:
        # Never flush: that waits without limit on a port that nobody reads.
        self._serial.write(data)

    def close(self) -> None:
        self._serial.close()


class _SocketPort:
    """pyserial's own socket:// leaves Nagle's algorithm on, which can hold a STOP back."""

    def __init__(self, url: str) -> None:
        address = _socket_address(url)
        try:
            self._socket = socket.create_connection(address, CONNECT_TIMEOUT_S)
        except (OSError, UnicodeError) as error:
            raise InputError(
                _('Cannot connect to "{url}": {cause}.', url=url, cause=error),
                _("Check that the device is on, and its address and port number."),
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(WRITE_TIMEOUT_S)

    def read(self) -> bytes:
        if not select.select([self._socket], [], [], READ_TIMEOUT_S)[0]:
            return b""
        if not (data := self._socket.recv(4096)):
            raise ConnectionError(_("the device closed the connection"))
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


def _socket_address(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme == "socket" and parts.hostname and parts.port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(
        _('"{url}" is not a port.', url=url),
        _("Give a name such as COM3 or /dev/ttyACM0, or socket://host:port."),
    )


def explain_open_error(name: str, error: Exception) -> InputError:
    """The cause and the remedy, for a serial port that did not open."""
    code, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial gives the cause only as text, and "access denied" there means busy.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return InputError(
            _('Port "{name}" is busy.', name=name),
            _("Close the program that has it open, such as the Arduino IDE or another bci-rt."),
        )
    if code in (errno.EACCES, errno.EPERM):
        return InputError(
            _('You have no permission to open port "{name}".', name=name),
            _("Join the group that owns it (sudo usermod -aG dialout $USER), then log in again."),
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError(" in text:
        found = ", ".join(port.name for port in list_ports()) or _("none")
        return InputError(
            _('There is no port "{name}".', name=name),
            _("Plug the device in. The ports here now are: {found}.", found=found),
        )
    cause = os.strerror(code) if code else text
    return InputError(
        _('"{name}" cannot be used as a serial port: {cause}.', name=name, cause=cause),
        _(
            "Choose one from {command}, and check the driver's [port] settings.",
            command=Command("ports"),
        ),
    )
