"""The few facts that a list shows of a session, read without checking all of session.json."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from bci_rt.engine.setup import FORMAT_VERSION
from bci_rt.protocol.fields import Text
from bci_rt.storage.meta import META, read_meta

_USUAL_BYTES = 1_000_000


class Titled(BaseModel):
    """A protocol's name and title."""

    name: str
    title: Text


class Heading(BaseModel):
    """The keys of session.json that a list of sessions shows."""

    format_version: int
    started: datetime
    protocol: Titled
    tags: dict[str, str]
    practice: tuple[str, ...]
    ended: str | None


def read_heading(folder: Path) -> Heading:
    """A session that is not closed, or lacks one of them, is read whole by `read_meta`."""
    with suppress(OSError, ValueError), (folder / META).open("rb") as file:
        heading = Heading.model_validate_json(file.read(_USUAL_BYTES))
        if heading.format_version <= FORMAT_VERSION and heading.ended:
            return heading
    return Heading.model_validate(read_meta(folder), from_attributes=True)
