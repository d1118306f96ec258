"""A folder that holds people: the app's data folder, or the base of a study."""

import copy
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Self

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import CheckRecords
from bci_rt.storage.heading import SESSIONS
from bci_rt.studies.holdings import Holdings
from bci_rt.studies.journal import Journal
from bci_rt.studies.participants import Details, check_code, read_details
from bci_rt.studies.progress import StudySession
from bci_rt.studies.records import Records

#: While one of these is in dispute, a session could go to the wrong limb, dose or person.
_DECISIVE = ("code", "affected_hand", "affected_leg", "prescription")


class Home:
    """Everything is read afresh on each call, unless this is a `snapshot`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.log = folder, Journal(folder)
        self.in_study = self.log.in_study
        self._records: Records | None = None
        self._holdings: Holdings | None = None

    def snapshot(self) -> Self:
        """A view that reads the folder once, for going through everyone."""
        if self._records:
            return self
        view = copy.copy(self)
        view._records = self.records
        return view

    @property
    def records(self) -> Records:
        return self._records or self.log.read()

    @property
    def holdings(self) -> Holdings:
        holdings = self._holdings or Holdings(self.folder, self.records, in_study=self.in_study)
        if self._records:
            self._holdings = holdings
        return holdings

    def untangle_sessions(self) -> None:
        """Part any sessions that two computers recorded under one name. See `storage.untangle`."""
        records = self.records
        # An erased person's entries are among these, so that another's session is not deleted too.
        starts = [entry for entry in records.stored if entry.action == "started" and entry.item]
        names = Counter(entry.files[0] for entry in starts)
        if len(names) == len(starts):
            return
        codes = defaultdict(set)
        for entry in (entry for entry in records.stored if "code" in entry.changes):
            codes[entry.person].add(entry.changes["code"])
        for start in (entry for entry in starts if names[entry.files[0]] > 1):
            for code in codes[start.person] if self.in_study else [""]:
                folder = self.folder / SESSIONS / code / start.files[0]
                if len(list(folder.glob("*session*.json*"))) > 1:
                    from bci_rt.storage.untangle import untangle

                    # A folder that cannot be written is reported by a check.
                    with suppress(OSError), self.log.alone():
                        untangle(folder)

    def details(self, code: str) -> Details:
        records = self.records
        return read_details(records, records.find(code))

    def sessions(self, code: str) -> list[StudySession]:
        """Oldest first. Every closed session counts, and practice does until a real one."""
        records = self.records
        held = self.holdings.of(person := records.find(code))
        rehearsal = all(session.heading.practice for session in held)
        return [
            StudySession(
                session,
                bool(session.heading.ended) and (rehearsal or not session.heading.practice),
                records.code(person),
            )
            for session in held
        ]

    def is_blinded(self, code: str | None = None) -> bool:
        """Whether the arms or, with ``code``, this person's arm must stay hidden."""
        return False

    def free_code(self) -> str:
        """The first of P01, P02, ... that nobody has had, and that no stray session carries."""
        records = self.records
        taken = {code for person in records.people for code in records.codes_of(person)}
        taken |= self._codes_of_strays()
        # An erased person's code is not kept, so every number that can have been theirs is passed.
        erased = len(records.entries("erased"))
        first = len(records.people) + erased + 1 if erased else 1
        return next(code for n in count(first) if (code := f"P{n:02}") not in taken)

    def check_free(self, code: str, *, but: Iterable[str] = ()) -> str:
        """``code`` trimmed, if a person can be given it. ``but`` are people who may have it now."""
        code = check_code(code)
        if set(self.records.with_code(code)) - set(but):
            raise InputError(
                _('"{code}" is already enrolled.', code=code)
                if self.in_study
                else _("There is already a participant {code}.", code=code),
                _("Use another, such as {code}.", code=self.free_code()),
            )
        if code.upper() in self._codes_of_strays():
            raise InputError(
                _(
                    "The folder has sessions of {code} that its journal does not know, so that "
                    "code is not given out again. The journal may be an old copy.",
                    code=code,
                ),
                CheckRecords(self.folder),
            )
        return code

    def check_undisputed(self, person: str) -> None:
        """Refuse a session while it is not certain who the person is, or what they should get."""
        records = self.records
        shared = len(records.with_code(records.plain_code(person))) > 1
        if shared or any(len(records.values(person, key)) > 1 for key in _DECISIVE):
            raise InputError(
                _(
                    "The records disagree about the code, the affected limb or the prescription of "
                    "{code}.",
                    code=records.code(person),
                ),
                CheckRecords(self.folder),
            )

    def _codes_of_strays(self) -> set[str]:
        holdings = self.holdings
        unknown = [s for s in holdings.sessions if s.recorded_for is None and not s.owner]
        # A session that cannot be read may still be somebody's.
        folders = [path.parent.name for path in holdings.unreadable] if self.in_study else []
        codes = [*(session.heading.code for session in unknown), *folders]
        return {code.upper() for code in codes}


def required_reason(text: str) -> str:
    if not text.strip():
        raise InputError(
            _("This change is recorded in the audit trail with its reason."), _("Give one.")
        )
    return text.strip()
