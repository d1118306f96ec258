"""Files that only grow, written at once and synced to disk off the loop's thread."""

import hashlib
import os
import threading
from collections.abc import Callable, Sequence
from io import FileIO
from pathlib import Path

_SYNC_EVERY_S = 0.5
#: A write waits for at most one such piece of a copy to be read.
_COPY_BYTES = 1 << 18


class AppendFile:
    """A new file with no buffer in this process, so a kill loses nothing that was written."""

    def __init__(self, path: Path) -> None:
        self.file = path.open("x+b", buffering=0)
        self._lock = threading.Lock()
        #: Of all that was written. Reading a long recording again would hold up its close.
        self.sha256 = hashlib.sha256()

    def write(self, data: bytes) -> None:
        self.sha256.update(data)
        with self._lock:
            _write_all(self.file, data)

    def go_on_in(self, path: Path) -> None:
        """Copy all that was written to the new file ``path``, and append there from now on.

        Another thread may write meanwhile.
        """
        new = path.open("x+b", buffering=0)
        try:
            while piece := self._piece_for(new):
                _write_all(new, piece)
        except OSError:
            new.close()
            path.unlink(missing_ok=True)
            raise

    def _piece_for(self, new: FileIO) -> bytes:
        """What ``new`` lacks next. Once it lacks nothing, it takes the old file's place."""
        with self._lock:
            old = self.file
            try:
                old.seek(new.tell())
                piece = old.read(_COPY_BYTES)
            finally:
                old.seek(0, os.SEEK_END)
            if not piece:
                self.file = new
        if not piece:
            old.close()
        return piece


def _write_all(file: FileIO, data: bytes) -> None:
    left = memoryview(data)
    while left:
        left = left[file.write(left) :]


class Syncer:
    """Keeps what a power cut could take to about half a second."""

    def __init__(self, files: Sequence[AppendFile], before_sync: Callable[[], None]) -> None:
        self.error: OSError | None = None
        self._files, self._before_sync = files, before_sync
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sync", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Sync once more, and stop. The files stay open."""
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(_SYNC_EVERY_S)
            self._before_sync()
            try:
                for appended in self._files:
                    os.fsync(appended.file.fileno())
            except OSError as error:
                self.error = error
