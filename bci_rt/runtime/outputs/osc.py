"""Ticks and markers as Open Sound Control messages, for games and sound programs."""

import contextlib
import socket

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.engine.messages import Tick
from bci_rt.protocol.schema import Protocol

_ROOT = "/bci-rt/"
_LARGEST_FLOAT = 3e38


class OscOutput:
    """Sends over UDP, which never waits and never fails a session."""

    def __init__(self, address: str, protocol: Protocol, *, blinded: bool) -> None:
        """``address`` is ``PORT``, on this computer, or ``HOST:PORT``."""
        from pythonosc.udp_client import SimpleUDPClient

        self._blinded = blinded
        self._names = ["value", "score", "attention", *(f"signal/{n}" for n in protocol.signals)]
        host, _colon, port = address.rpartition(":")
        try:
            if not 0 < int(port) < 65536:
                raise ValueError(port)
            # Most sound programs listen on IPv4 alone. The name is looked up only once.
            self._client = SimpleUDPClient(socket.gethostbyname(host or "127.0.0.1"), int(port))
        except (OSError, ValueError, TypeError):
            raise InputError(
                _('"{address}" is no address to send OSC to.', address=address),
                _("Give a port, such as 9000, or a computer and a port, such as 127.0.0.1:9000."),
            ) from None
        self._quiet = True

    def tick(self, tick: Tick) -> None:
        tick, self._quiet = tick.blinded() if self._blinded else tick, False
        self._send("feedback", float(tick.feedback))
        self._send("trusted", int(tick.status == "ok"))
        self._send("phase", tick.phase)
        values = (tick.value, tick.score, tick.attention, *tick.signals)
        for name, value in zip(self._names, values, strict=True):
            if value is not None and abs(value) < _LARGEST_FLOAT:
                self._send(name, float(value))

    def marker(self, name: str) -> None:
        # OSC ends a string at a zero byte, and takes only valid UTF-8.
        self._send("marker", name.encode(errors="replace").decode().replace("\0", " "))

    def withdraw(self) -> None:
        """Say that there is no signal, or a receiver would hold the last reward."""
        if not self._quiet:
            self._quiet = True
            self._send("feedback", 0.0)
            self._send("trusted", 0)

    def close(self) -> None:
        self.withdraw()
        self._client.close()

    def _send(self, name: str, value: float | int | str) -> None:
        with contextlib.suppress(OSError):
            self._client.send_message(_ROOT + name, [value])
