"""A trigger box at the other end of a real pseudo-terminal."""

import os
import select
import threading
import time


class TriggerBox:
    """Keeps each byte that comes, and the `time.perf_counter` reading of each code."""

    def __init__(self):
        self._ours, self._theirs = os.openpty()
        self.port = os.ttyname(self._theirs)
        self.bytes, self.codes, self.times = [], [], []
        self._open = True
        self._thread = threading.Thread(target=self._read)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *__):
        self._open = False
        self._thread.join()
        os.close(self._ours)
        os.close(self._theirs)

    def _read(self):
        while self._open:
            if select.select([self._ours], [], [], 0.05)[0]:
                now, byte = time.perf_counter(), os.read(self._ours, 1)[0]
                self.bytes.append(byte)
                if byte:
                    self.times.append(now)
                    self.codes.append(byte)
