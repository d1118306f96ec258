"""Folders and files that other users of the computer cannot read.

On Windows, rights come from the folder above, and a user's Documents are already their own.
"""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO


def make_private_folder(path: Path) -> None:
    """Make ``path`` if it is missing. A folder that already holds something keeps its rights."""
    if not path.is_dir() or not any(path.iterdir()):
        path.mkdir(parents=True, exist_ok=True)
        restrict(path)


def restrict(folder: Path) -> None:
    """Take away other users' rights. A group's folder, marked by its setgid bit, stays shared."""
    # Memory sticks and some network drives have no rights to set.
    with suppress(OSError):
        mode = stat.S_IMODE(folder.stat().st_mode)
        others = stat.S_IRWXO if mode & stat.S_ISGID else stat.S_IRWXO | stat.S_IRWXG
        folder.chmod(mode & ~others)


def open_private(path: Path) -> BinaryIO:
    """A new file for writing."""
    return open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600))
