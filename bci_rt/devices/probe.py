"""Frame-by-frame talk with a device, for the conformance checks. No supervisor stands between."""

import time
from collections.abc import Callable

from bci_rt.core.messages import _, joined
from bci_rt.core.terms import listed, quoted
from bci_rt.devices import frames, link
from bci_rt.devices.ports import Port

REPLY_WAIT_S = link.RETRY_AFTER_S * link.ATTEMPTS


class CheckFailed(Exception):
    """The device did not do what the serial frames require."""


class Probe:
    def __init__(self, port: Port, clock: Callable[[], float] = time.perf_counter) -> None:
        self.clock = clock
        #: The ``seq`` of the last request.
        self.seq = 0
        self._port = port
        self._reader = frames.FrameReader()

    def greet(self, *, may_reset: bool = True) -> str:
        """Wait out a board's reset, repeat HELLO, and give the reply, or "" if there is none."""
        self.listen(link.BOOT_S if may_reset else 0)
        for __ in range(link.HELLO_ATTEMPTS):
            # The newline ends whatever a failed check has left in the device's buffer.
            self.write(b"\n" + frames.encode(self.seq, "HELLO"))
            if reply := self._await_reply(link.HELLO_RETRY_AFTER_S):
                return reply
        return ""

    def ask(self, words: str, seq: int | None = None) -> str:
        """Send one request, once, and give its reply."""
        self.seq = (self.seq + 1) % 256 if seq is None else seq
        self.write(frames.encode(self.seq, words))
        if not (reply := self._await_reply(REPLY_WAIT_S)):
            raise CheckFailed(
                _(
                    "{words} with seq {seq} got no reply that carried that seq",
                    words=words,
                    seq=self.seq,
                )
            )
        return reply

    def expect(self, words: str, *replies: str, seq: int | None = None, when: str = "") -> None:
        """Send a request whose reply must be one of ``replies``. "ERR" stands for any refusal."""
        reply = self.ask(words, seq)
        if reply not in replies and not ("ERR" in replies and reply.startswith("ERR")):
            wanted = listed(map(quoted, replies), either=True)
            got = _('{words} got "{reply}", not {wanted}', words=words, reply=reply, wanted=wanted)
            raise CheckFailed(joined([when, got], " "))

    def ping_while(self, reply: str, seconds: float) -> str:
        """Send heartbeats for ``seconds``, or until one gets another reply. Gives the last."""
        until = self.clock() + seconds
        while (last := self.ask("PING")) == reply and self.clock() < until:
            self.listen(min(link.PING_EVERY_S, until - self.clock()))
        return last

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def listen(self, seconds: float) -> list[frames.Frame]:
        """Send nothing for ``seconds``, and give the frames that came."""
        until, heard = self.clock() + seconds, []
        while self.clock() < until:
            heard += self._reader.feed(self._port.read())
        return heard

    def _await_reply(self, seconds: float) -> str:
        until = self.clock() + seconds
        while True:
            overdue = self.clock() > until
            for seq, words in self._reader.feed(self._port.read()):
                if seq == self.seq:
                    return words
            if overdue:
                return ""
