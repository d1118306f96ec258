"""Helpers for tests that talk to a device through a real port."""

import threading
import time
from contextlib import contextmanager

from bci_rt.devices.folders import copy_driver
from bci_rt.devices.frames import FrameReader
from tools.rigs.firmware import is_advancing


def edited_driver(name, folder, **changes):
    """A copy of a shipped driver, with the values of some keys changed."""
    path = copy_driver(name, folder)
    lines = path.read_text(encoding="utf-8").splitlines()
    for key, value in changes.items():
        lines = [f"{key} = {value}" if line.startswith(f"{key} =") else line for line in lines]
    path.write_text("\n".join(lines), encoding="utf-8")
    return folder


class SimulatedPort:
    """A port to a board, on a clock that each read moves on."""

    def __init__(self, board):
        self.board, self.now, self._answer = board, 0.0, b""

    def write(self, data):
        self._answer += self.board.exchange(self.now, data)

    def read(self):
        self.now += 0.005
        self.write(b"")
        answer, self._answer = self._answer, b""
        return answer


class Tap:
    """Stands before a board, and notes what reaches it and when it comes to rest."""

    def __init__(self, board):
        self.board = board
        #: (time.perf_counter, words) of each good frame from the host.
        self.heard = []
        self.silent = False
        self.halted_at = None
        self._reader = FrameReader()

    def exchange(self, now, data):
        arrived = time.perf_counter()
        self.heard += [(arrived, frame.words) for frame in self._reader.feed(data)]
        was_advancing = self.advancing
        answer = self.board.exchange(now, data)
        if was_advancing and not self.advancing:
            self.halted_at = time.perf_counter()
        return b"" if self.silent else answer

    @property
    def advancing(self):
        return is_advancing(self.board)

    def orders(self, since=0.0):
        """The frames other than PING, with repeats folded."""
        words = [words for at, words in self.heard if words != "PING" and at >= since]
        return [word for word, last in zip(words, ["", *words], strict=False) if word != last]

    def first(self, words, since=0.0):
        return next((at for at, heard in self.heard if heard == words and at >= since), None)


@contextmanager
def healthy_loop(controller):
    """Report progress and trusted ticks from a thread. Gives an event that hangs the loop."""
    hung = threading.Event()

    def turn():
        while not hung.wait(0.02):
            controller.progress(0.0)
            controller.tick("ok", "", 1.0)

    thread = threading.Thread(target=turn)
    thread.start()
    try:
        yield hung
    finally:
        hung.set()
        thread.join()
