"""The journal's files: all that was entered about people, in a study or a data folder.

Each computer appends to a file of its own, and every file is read. So a folder that was synced
or copied merges by itself, and a conflict copy is only one more file.
"""

import hashlib
import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.operator import computer, operator
from bci_rt.core.private import make_private_folder, restrict
from bci_rt.core.settings import validate
from bci_rt.core.text.files import decode, read_text
from bci_rt.core.writing import write_atomically
from bci_rt.storage.heading import read_headings
from bci_rt.storage.migrate import records as old_records
from bci_rt.storage.migrate.records import LOG, SIGNPOST, whole_lines
from bci_rt.storage.model_files import MODELS, model_files
from bci_rt.studies.entry import Action, Entry, new_id, parse_entry
from bci_rt.studies.plan import PLAN
from bci_rt.studies.records import Records

JOURNAL = "journal"
LOCK, _PATIENCE_S = ".log.lock", 20
_MAX_BYTES = 500_000_000

#: The fields of an entry that is yet to be written. Its id, time and author are filled in.
Draft = Mapping[str, Any]


@dataclass(frozen=True)
class _Reading:
    #: Changes whenever a file that was read does.
    state: object
    records: Records
    #: The entries from an earlier release's files that no journal file has yet, and those files.
    unsaved: list[Entry]
    old_files: list[Path]


_readings: dict[Path, _Reading] = {}


class Journal:
    """The journal on disk. Other programs may add to it, so it is read again when it changes."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.in_study = folder, (folder / PLAN).is_file()
        #: Who makes the entries that name nobody themselves. None is whoever is operating.
        self.author: str | None = None

    def files(self) -> list[Path]:
        """Every computer's file, with any copy of one or of their folder."""
        found = self.folder.glob(f"{JOURNAL}*/*.jsonl*")
        return sorted(path for path in found if path.is_file() and not path.name.startswith("."))

    def cut_files(self) -> list[Path]:
        """The files whose last line is incomplete, and so is not read."""
        texts = {path: read_text(path, _MAX_BYTES).strip() for path in self.files()}
        return [
            path
            for path, text in texts.items()
            if text and not whole_lines(text.rpartition("\n")[2])
        ]

    def read(self) -> Records:
        return self._read().records

    def entries(self, *actions: Action, person: str | None = None) -> list[Entry]:
        """As `Records.entries`."""
        return self.read().entries(*actions, person=person)

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Keep other programs from adding to it between this block's reading and writing."""
        from filelock import FileLock, Timeout

        make_private_folder(self.folder)
        lock = FileLock(self.folder.absolute() / LOCK, _PATIENCE_S, is_singleton=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                _('Another program is changing the records in "{folder}".', folder=self.folder),
                _("Try again."),
            ) from None
        try:
            yield
        finally:
            lock.release()

    def append(self, action: Action, **fields: Any) -> None:
        self.append_all([{"action": action, **fields}])

    def append_all(self, drafts: Sequence[Draft], *, upgrade: bool = True) -> None:
        """Add entries in one write. Each replaces the present values of the fields that it sets.

        With ``upgrade``, an earlier release's files are first taken in for good.
        """
        with self.alone():
            if upgrade:
                self.upgrade()
            records = self.read()
            order = max(time.time_ns() // 1000, *(e.order + 1 for e in records.stored[-1:]), 0)
            author = self.author or operator()
            self._write([_entry(d, records, order + n, author) for n, d in enumerate(drafts)])

    def take_in(self, entries: Sequence[Entry]) -> None:
        """Add, as they are, the entries of another computer that are not here yet."""
        with self.alone():
            self.upgrade()
            known = {entry.id for entry in self.read().stored}
            self._write([entry for entry in entries if entry.id not in known])

    def upgrade(self) -> None:
        """Write down what an earlier release's files say, and then put those files away.

        A kill in between leaves each entry in two places, which reads the same as one.
        """
        with self.alone():
            reading = self._read()
            self._write(reading.unsaved)
            if reading.old_files:
                restrict(self.folder)
                old_records.retire(self.folder, reading.old_files)
            if self.in_study and not (self.folder / LOG).exists():
                write_atomically(self.folder / LOG, SIGNPOST)

    def drop_erased(self) -> None:
        """Write each file again without the entries of erased people. Nothing else removes any."""
        with self.alone():
            records = self.read()
            for path in self.files():
                entries = _read_file(path)
                if len(kept := list(filter(records.is_kept, entries))) < len(entries):
                    write_atomically(path, "".join(entry.line() for entry in kept))

    def _write(self, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        # With the folder's place in it, two copies on one computer do not share a file either.
        place = hashlib.sha256(os.fsencode(self.folder.resolve())).hexdigest()[:6]
        name = re.sub(r"[^A-Za-z0-9-]+", "-", computer())[:30]
        path = self.folder / JOURNAL / f"{name}-{place}.jsonl"
        make_private_folder(path.parent)
        if path.exists():
            # After a crash or an editor, a line added as it is would be unreadable.
            content = path.read_bytes()
            plain = "".join(f"{old}\n" for old in whole_lines(decode(content))).encode()
            if plain != content:
                write_atomically(path, plain)
        with path.open("ab") as file:
            file.write("".join(entry.line() for entry in entries).encode())
            file.flush()
            os.fsync(file.fileno())

    def _read(self) -> _Reading:
        try:
            return self._read_once()
        except FileNotFoundError:
            # Another program was putting an old file away.
            with self.alone():
                return self._read_once()

    def _read_once(self) -> _Reading:
        folder, in_study = self.folder, self.in_study
        old_files, files = old_records.old_files(folder, study=in_study), self.files()
        # Outside a study, a session or a model can be all that there is of a person.
        sessions = {} if in_study else read_headings(folder)[0]
        models = [] if in_study else model_files(folder)
        stamps = [(p, (s := p.stat()).st_size, s.st_mtime_ns, s.st_ino) for p in files + old_files]
        loose = [] if in_study else sorted((folder / MODELS).glob("*/"))
        state = (stamps, [heading.id for heading in sessions.values()], models, loose)
        if (reading := _readings.get(folder)) and reading.state == state:
            return reading
        saved = [entry for path in files for entry in _read_file(path)]
        if in_study:
            old = old_records.read_study(old_files, _known(saved))
        else:
            old = old_records.read_data_folder(folder, old_files, sessions, models, _known(saved))
        ids = {entry.id for entry in saved}
        converted = {e["id"]: e for e in old.entries if e["id"] not in ids}.values()
        unsaved = [validate(Entry, entry, _("The study's log")) for entry in converted]
        records = Records(folder, saved + unsaved, old.unread)
        _readings[folder] = _Reading(state, records, unsaved, old.read)
        return _readings[folder]


def _read_file(path: Path) -> list[Entry]:
    lines = enumerate(whole_lines(read_text(path, _MAX_BYTES)), 1)
    return [parse_entry(line, number, path) for number, line in lines if line.strip()]


def _known(entries: Sequence[Entry]) -> old_records.Known:
    codes, items, upgraded = set(), set[str](), defaultdict(set)
    for entry in entries:
        items.update((entry.item, *entry.others))
        if code := entry.changes.get("code", "").upper():
            codes.add(code)
            if entry.upgraded:
                upgraded[code].add(entry.person)
    return old_records.Known(codes, upgraded, items)


def _entry(draft: Draft, records: Records, order: int, author: str) -> Entry:
    subject = draft.get("item") or draft.get("person", "")
    heads = {e.id for key in draft.get("changes", ()) for e in records.heads(subject, key)}
    filled = {
        "id": new_id(),
        "time": datetime.now().astimezone().replace(microsecond=0),
        **draft,
        "order": order,
        "by": author if draft.get("by") is None else draft["by"].strip(),
        "computer": computer(),
        "replaces": sorted({*heads, *draft.get("replaces", ())}),
    }
    return validate(Entry, filled, _("The study's log"))
