"""Telling a session that is still recording from one that was killed."""

import sys
from pathlib import Path
from typing import BinaryIO

if sys.platform == "win32":

    def hold(file: BinaryIO) -> None:
        """Windows marks an open file by itself."""

    def is_held(path: Path) -> bool:
        try:
            path.rename(path)
        except PermissionError:
            return True
        return False

else:
    import contextlib
    import fcntl

    def hold(file: BinaryIO) -> None:
        """Mark ``file`` until it is closed or this process dies."""
        # Some network drives have no locks; recording there matters more.
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def is_held(path: Path) -> bool:
        with path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False
