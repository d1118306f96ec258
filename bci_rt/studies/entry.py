"""One line of the journal."""

import json
import secrets
import zlib
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, Field, ValidationError

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings
from bci_rt.core.versioned import refuse_newer

FORMAT_VERSION = 2
_CHECK = ', "check": "{:08x}"}}'
_CHECK_LENGTH = len(_CHECK.format(0))

Side = Literal["left", "right"]
Guesser = Literal["participant", "operator"]
Answer = Literal["real", "sham", "unsure"]
Action = Literal[
    "created", "plan", "allocator", "enrolled", "added", "corrected", "renamed", "merged",
    "prescribed", "started", "recorded", "assigned", "accepted", "done", "skipped", "reopened",
    "model", "scored", "noted", "guess", "withdrawn", "unblinded", "exported", "imported",
    "settled", "erased",
]  # fmt: skip


class Entry(Settings):
    """Something that was entered or decided. Each action fills the fields that it needs."""

    id: str
    #: Microseconds since 1970, raised above every entry that its writer had seen. So a computer
    #: with a wrong clock cannot put a correction before the value that it corrects.
    order: int
    time: AwareDatetime
    action: Action
    by: str = ""
    computer: str = ""
    #: The permanent id of the person, and that of the session or model, that it is about.
    person: str = ""
    item: str = ""
    #: The new value of each field that it sets: of ``item``, or else of ``person``, or else of
    #: the folder. None empties a field.
    changes: dict[str, Any] = Field(default_factory=dict)
    #: The entries that held those fields until now, and so their old values.
    replaces: tuple[str, ...] = ()
    #: The reason, or a note.
    note: str = ""
    step: str = ""
    #: Names of session folders or of a model file, as they were at the time.
    files: tuple[str, ...] = ()
    #: The ids that a merge joins to ``person``, or that an erasure removes with them.
    others: tuple[str, ...] = ()
    #: The place in the allocation list, from 1.
    place: int = 0
    sequence: str = ""
    design: dict[str, list[Any]] | None = None
    #: The allocation's seed was given, so whoever gave it can work out the list.
    seeded: bool = False
    who: Guesser | None = None
    answer: Answer | None = None
    #: The note is of an adverse event.
    adverse: bool = False
    #: The seed, an arm, or what drove one session's feedback. It is never shown.
    sealed: str = Field("", repr=False)
    #: It comes from the records of an earlier release.
    upgraded: bool = False
    format_version: Literal[2] = 2
    #: The CRC-32 of the line before it, as it was read.
    check: str = Field("", exclude=True)

    @property
    def subject(self) -> str:
        """Whose fields it sets."""
        return self.item or self.person

    def line(self) -> str:
        data = self.model_dump(mode="json", exclude_defaults=True)
        body = json.dumps({"format_version": FORMAT_VERSION, **data})[:-1]
        return body + _CHECK.format(zlib.crc32(body.encode())) + "\n"


def new_id() -> str:
    return secrets.token_hex(8)


def parse_entry(line: str, number: int, path: Path) -> Entry:
    """Refuses a line that was damaged, changed by hand or written by a later release."""
    line = line.strip()
    if line.endswith(_CHECK.format(zlib.crc32(line[:-_CHECK_LENGTH].encode(errors="replace")))):
        try:
            return Entry.model_validate_json(line)
        except ValidationError:
            pass
    where = _('Line {number} of "{path}"', number=number, path=path)
    try:
        version = json.loads(line)["format_version"]
    except (ValueError, TypeError, KeyError, RecursionError):
        version = None
    refuse_newer(version, FORMAT_VERSION, where)
    raise InputError(
        _("{where} is damaged, or was changed by hand.", where=where),
        _("Restore the file from a backup, or from another computer that has it."),
    )
