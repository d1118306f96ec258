"""Puts a device in software behind a real port: a pty, or a loopback socket on Windows."""

import os
import select
import socket
import sys
import threading
import time
import typing
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.devices.driver import Driver
from bci_rt.devices.virtual import VirtualDevice

STEP_S = 0.01


class Board(typing.Protocol):
    def exchange(self, now: float, data: bytes) -> bytes:
        """Let time pass until ``now``, take ``data`` from the host, and give what it answers."""


@contextmanager
def virtual_port(driver: Driver) -> Iterator[str]:
    """Run a virtual device for ``driver``, and give the name of its port."""
    if driver.plain:
        raise InputError(
            _(
                'Driver "{name}" sends plain bytes, which the virtual device does not read.',
                name=driver.name,
            ),
            _("Give the rig's own port, or another driver."),
        )
    with serve(VirtualDevice(driver)) as name:
        yield name


@contextmanager
def serve(board: Board, over_socket: bool = sys.platform == "win32") -> Iterator[str]:
    """Run ``board`` on a thread, and give the name of its port. Leaving unplugs it."""
    end = _SocketEnd() if over_socket else _PtyEnd()
    done = threading.Event()

    def run() -> None:
        origin = time.perf_counter()
        while not done.is_set():
            data = end.read()
            if answer := board.exchange(time.perf_counter() - origin, data):
                # Like a UART, a board does not wait for anyone to listen.
                with suppress(OSError):
                    end.write(answer)

    thread = threading.Thread(target=run, name="virtual-device", daemon=True)
    thread.start()
    try:
        yield end.name
    finally:
        done.set()
        thread.join()
        end.close()


class _PtyEnd:
    name: str
    _own: int
    _hosts: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no ptys")
        import tty

        # The host's end stays open here too, or reads would fail whenever no host is attached.
        self._own, self._hosts = os.openpty()
        tty.setraw(self._hosts)
        os.set_blocking(self._own, False)
        self.name = os.ttyname(self._hosts)

    def read(self) -> bytes:
        with suppress(BlockingIOError):
            if select.select([self._own], [], [], STEP_S)[0]:
                return os.read(self._own, 4096)
        return b""

    def write(self, data: bytes) -> None:
        os.write(self._own, data)

    def close(self) -> None:
        os.close(self._own)
        os.close(self._hosts)


class _SocketEnd:
    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self) -> bytes:
        if not select.select([self._host or self._listener], [], [], STEP_S)[0]:
            return b""
        if not self._host:
            self._host = self._listener.accept()[0]
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._host.setblocking(False)
            return b""
        with suppress(OSError):
            if data := self._host.recv(4096):
                return data
        self._host.close()
        self._host = None
        return b""

    def write(self, data: bytes) -> None:
        if self._host:
            self._host.send(data)

    def close(self) -> None:
        if self._host:
            self._host.close()
        self._listener.close()
