"""Files that only grow, written at once and synced to disk off the loop's thread."""

import hashlib
import os
import threading
from collections.abc import Sequence
from pathlib import Path

_SYNC_EVERY_S = 0.5


class AppendFile:
    """A new file with no buffer in this process, so a kill loses nothing that was written."""

    def __init__(self, path: Path) -> None:
        self.file = path.open("xb", buffering=0)
        #: Of all that was written. Reading a long recording again would hold up its close.
        self.sha256 = hashlib.sha256()

    def write(self, data: bytes) -> None:
        self.sha256.update(data)
        left = memoryview(data)
        while left:
            left = left[self.file.write(left) :]


class Syncer:
    """Keeps what a power cut could take to about half a second."""

    def __init__(self, files: Sequence[AppendFile]) -> None:
        self.error: OSError | None = None
        self._files = files
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sync", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Sync once more, and close the files."""
        self._closing.set()
        self._thread.join()
        for appended in self._files:
            appended.file.close()

    def _run(self) -> None:
        last = False
        while not last:
            last = self._closing.wait(_SYNC_EVERY_S)
            try:
                for appended in self._files:
                    os.fsync(appended.file.fileno())
            except OSError as error:
                self.error = error
