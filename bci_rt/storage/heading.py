"""Finding sessions, and the few facts that lists need of each, without checking all the rest."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path

from pydantic import BaseModel

from bci_rt.core.errors import InputError
from bci_rt.engine.setup import FORMAT_VERSION
from bci_rt.protocol.fields import Text
from bci_rt.storage.meta import LEAST_ARMED_SHARE, META, read_meta

SESSIONS = "sessions"
#: A limit ends the search in a folder that links to itself.
_DEEPEST = 6
_USUAL_BYTES = 1_000_000


class Titled(BaseModel):
    """A protocol's name and title."""

    name: str
    title: Text


class Heading(BaseModel):
    """The keys of session.json that say whose a session is, and whether it counts."""

    format_version: int
    started: datetime
    seed: int
    protocol: Titled
    tags: dict[str, str]
    blinded: bool
    practice: tuple[str, ...]
    ended: str | None
    armed_share: float | None
    emergency_stops: int = 0

    @cached_property
    def id(self) -> str:
        """The session's permanent identity. One that was given none is known by how it began."""
        if given := self.tags.get("session_id"):
            return given
        facts = (self.started.timestamp(), self.seed, self.code, self.tags.get("step", ""))
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    @property
    def code(self) -> str:
        """The participant's code on the day of the recording, or ""."""
        return self.tags.get("participant", "")

    @property
    def went_unarmed(self) -> bool:
        return self.armed_share is not None and self.armed_share < LEAST_ARMED_SHARE


def read_heading(folder: Path) -> Heading:
    """A session that is not closed, or lacks one of the keys, is read whole by `read_meta`."""
    with suppress(OSError, ValueError):
        # A study's status does this for every session, and pathlib would double the time.
        path = f"{folder}/{META}"
        status = os.stat(path)  # noqa: PTH116
        heading = _quick_heading(path, status.st_size, status.st_mtime_ns, status.st_ino)
        if heading.format_version <= FORMAT_VERSION and heading.ended:
            return heading
    return Heading.model_validate(read_meta(folder), from_attributes=True)


@lru_cache(maxsize=50_000)
def _quick_heading(path: str, size: int, *version: int) -> Heading:
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return Heading.model_validate_json(file.read(min(size, _USUAL_BYTES)))


def session_folders(folder: Path, depth: int = _DEEPEST) -> Iterator[Path]:
    """Every folder under ``folder``, down to ``depth`` levels, that holds a session.json."""
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as found:
        for name, path in sorted(
            (e.name, e.path) for e in found if e.is_dir() and e.name[0] != "."
        ):
            if os.access(f"{path}/{META}", os.F_OK):
                yield folder / name
            elif depth > 1:
                yield from session_folders(folder / name, depth - 1)


def read_headings(home: Path) -> tuple[dict[Path, Heading], dict[Path, str]]:
    """The sessions of a study or a data folder, and why any others cannot be read."""
    headings, unreadable = {}, {}
    for folder in session_folders(home / SESSIONS):
        try:
            headings[folder] = read_heading(folder)
        except InputError as error:
            unreadable[folder] = error.message
    return headings, unreadable
