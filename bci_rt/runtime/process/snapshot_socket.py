"""A second screen's own line to the loop, which does not pass through the app's process."""

import io
import secrets
import sys
from collections.abc import Iterator
from dataclasses import replace
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path

from bci_rt.runtime.outputs.snapshot import Message, Snapshot
from bci_rt.runtime.process import wire
from bci_rt.runtime.process.outbox import Outbox


def new_address(private_folder: Path) -> str:
    """A socket in ``private_folder`` or, on Windows, a named pipe that nobody can guess."""
    if sys.platform == "win32":
        return rf"\\.\pipe\bci-rt-{secrets.token_hex(16)}"
    return str(private_folder / "snapshots")


def snapshots_from(listener: Listener) -> Iterator[Snapshot]:
    """Wait for the loop to connect, and give its snapshots until it has gone."""
    with listener, listener.accept() as connection:
        try:
            while isinstance(
                got := wire.read_message(io.BytesIO(connection.recv_bytes())), Snapshot
            ):
                yield got
        except (EOFError, OSError):
            return


class SnapshotSocket:
    """The loop's end. It never waits, and a screen that has gone costs it nothing."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._connection: Connection | None = None
        self._outbox = Outbox(self._deliver)

    def put(self, message: Message) -> None:
        if isinstance(message, Snapshot):
            self._outbox.put(message)

    def _deliver(self, message: Message) -> None:
        assert isinstance(message, Snapshot)
        self._connection = self._connection or Client(self._address)
        self._connection.send_bytes(wire.encode(replace(message, eeg_uv=message.eeg_uv[:, :0])))
