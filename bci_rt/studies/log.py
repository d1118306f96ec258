"""log.jsonl: all that was entered or decided in a study. Entries are only ever added."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Command, Option
from bci_rt.core.settings import Settings, validate
from bci_rt.core.text.files import decode, read_text
from bci_rt.core.versioned import refuse_newer
from bci_rt.core.writing import write_atomically

FORMAT_VERSION = 1
LOG = "log.jsonl"
_LOCK, _PATIENCE_S = ".log.lock", 20
_MAX_BYTES = 100_000_000

Side = Literal["left", "right"]
Guesser = Literal["participant", "operator"]
Answer = Literal["real", "sham", "unsure"]
Action = Literal[
    "created", "enrolled", "corrected", "started", "accepted", "done", "skipped", "reopened",
    "model", "guess", "withdrawn", "unblinded",
]  # fmt: skip


class Entry(Settings):
    """One line of the log. Each action fills the fields that it needs."""

    format_version: int = FORMAT_VERSION
    time: AwareDatetime
    action: Action
    participant: str = Field("", pattern=r"^[A-Za-z0-9_-]*$")
    step: str = ""
    #: Names of session folders or of a model file.
    files: tuple[str, ...] = ()
    by: str = ""
    note: str = ""
    affected_hand: Side | None = None
    stroke_date: date | None = None
    sequence: str = ""
    design: dict[str, list[Any]] | None = None
    #: The allocation's seed was given, so whoever gave it can work out the list.
    seeded: bool = False
    who: Guesser | None = None
    answer: Answer | None = None
    #: The seed, an arm, or what drove one session's feedback. It is never shown.
    sealed: str = Field("", repr=False)


class Log:
    """The log on disk. Other programs may append to it, so it is read again when it changes."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LOG
        self._read_at: tuple[int, int] | None = None
        self._entries: list[Entry] = []

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keep other programs from adding to the log between this block's reading and writing."""
        from filelock import FileLock, Timeout

        lock = FileLock(self._path.with_name(_LOCK), _PATIENCE_S, is_singleton=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                _('Another program is changing the study "{folder}".', folder=self._path.parent),
                _("Try again."),
            ) from None
        try:
            yield
        finally:
            lock.release()

    def entries(self, *actions: Action, participant: str | None = None) -> list[Entry]:
        """The entries in order, or those of some actions or of one participant."""
        self._refresh()
        return [
            entry
            for entry in self._entries
            if (not actions or entry.action in actions) and participant in (None, entry.participant)
        ]

    def append(self, action: Action, **fields: Any) -> None:
        now = datetime.now().astimezone().replace(microsecond=0)
        entry = validate(Entry, {"time": now, "action": action, **fields}, _("The study's log"))
        data = entry.model_dump(mode="json", exclude_defaults=True)
        line = json.dumps({"format_version": FORMAT_VERSION, **data}) + "\n"
        with self.alone():
            if self._path.exists():
                # After a crash or an editor, a line added as it is would be unreadable.
                content = self._path.read_bytes()
                plain = "".join(f"{old}\n" for old in _whole_lines(decode(content))).encode()
                if plain != content:
                    write_atomically(self._path, plain)
            with self._path.open("ab") as file:
                file.write(line.encode())
                file.flush()
                os.fsync(file.fileno())

    def _refresh(self) -> None:
        if not self._path.is_file():
            raise InputError(
                _(
                    '"{path}" is missing, and it holds the participants and their allocation.',
                    path=self._path,
                ),
                _(
                    "Restore it from a backup, or make a new study from the plan with: {command} "
                    "FOLDER {template} PLAN",
                    template=Option("template"),
                    command=Command("study new"),
                ),
            )
        status = self._path.stat()
        if self._read_at == (status.st_size, status.st_mtime_ns):
            return
        lines = _whole_lines(read_text(self._path, _MAX_BYTES))
        entries = [self._parse(line, n) for n, line in enumerate(lines, 1) if line.strip()]
        if not entries or entries[0].action != "created":
            raise InputError(
                _('"{path}" has lost its first line.', path=self._path),
                _("Restore it from a backup."),
            )
        self._entries, self._read_at = entries, (status.st_size, status.st_mtime_ns)

    def _parse(self, line: str, number: int) -> Entry:
        where = _('Line {number} of "{path}"', number=number, path=self._path)
        try:
            data = json.loads(line)
            version = data["format_version"]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(
                _("{where} is damaged.", where=where), _("Restore the file from a backup.")
            ) from None
        refuse_newer(version, FORMAT_VERSION, where)
        return validate(Entry, data, where)


def _whole_lines(text: str) -> list[str]:
    """Every line but a last one that a crash cut short."""
    *lines, unended = text.split("\n")
    try:
        json.loads(unended)
    except (ValueError, RecursionError):
        return lines
    return [*lines, unended]
