"""Naming a recording, and the way to it, without the names that people gave them.

A file's name is often the patient's, and so is its folder's. Sessions keep their names, which
hold only a code.
"""

import hashlib
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

from bci_rt.storage.session import is_session
from bci_rt.storage.verify import sha256_of

_FILE = re.compile(r"file-[0-9a-f]{8}(\.\w+)?")
_FOLDER = re.compile(r"folder-[0-9a-f]{2}")


def stored_name(recording: Path) -> str:
    """Such as ``file-1a2b3c4d.edf``, after the start of its contents' SHA-256."""
    if recording.is_dir():
        hashes = sorted(sha256_of(path) for path in recording.rglob("*") if path.is_file())
        digest = hashlib.sha256("".join(hashes).encode()).hexdigest()
    else:
        digest = sha256_of(recording)
    return f"file-{digest[:8]}{_suffix(recording)}"


def is_unnamed(path: str) -> bool:
    """Whether this name, or the end of this path, is a `stored_name`."""
    return bool(_FILE.fullmatch(PurePosixPath(path).name))


def under_stored_name(recording: Path) -> Path:
    """The recording's path as if it had its `stored_name`. A session's path stays as it is."""
    return recording if is_session(recording) else recording.with_name(stored_name(recording))


def without_folder_names(path: str) -> str:
    """The way to a recording under its `stored_name`, such as ``../folder-3f/file-1a2b3c4d.edf``.

    Any other path stays as it is.
    """
    if not is_unnamed(path):
        return path
    way = Path(path)
    folders = [
        part if part in ("..", way.anchor) or _FOLDER.fullmatch(part) else _folder_name(part)
        for part in way.parent.parts
    ]
    return Path(*folders, way.name).as_posix()


def find_recording(start: Path, path: str) -> Path | None:
    """What ``path`` leads to from the folder ``start``, whether or not it holds real names."""
    if (start / path).exists():
        return start / path
    if not is_unnamed(path):
        return None
    way, places = Path(path), [start]
    for part in way.parent.parts:
        if _FOLDER.fullmatch(part):
            places = [p for place in places for p in _within(place) if _folder_name(p.name) == part]
        else:
            places = [place / part for place in places]
    for candidate in (p for place in places for p in _within(place) if _suffix(p) == way.suffix):
        with suppress(OSError):
            if stored_name(candidate) == way.name:
                return candidate
    return None


def _suffix(path: Path) -> str:
    """What follows the last dot of a name such as "J. Smith" is no extension."""
    return path.suffix if re.fullmatch(r"\.\w+", path.suffix) else ""


def _folder_name(name: str) -> str:
    # One byte narrows the search enough, and is too little to confirm a guess at the name.
    return f"folder-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:2]}"


def _within(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []
