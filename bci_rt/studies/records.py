"""What a set of journal entries says. The order in which they were found makes no difference.

Each value is a field of a person, a session, a model or the folder. An entry that sets a field
names the entries that it replaces. Two entries that nothing has replaced, and that differ, were
made without knowledge of each other: a disagreement, which has no value until it is settled.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import CheckRecords
from bci_rt.core.terms import some
from bci_rt.studies.entry import Action, Entry

#: The subject of the folder's own fields, and the owner of a session that is nobody's.
NOBODY = ""


class Records:
    """The merged journal of a study or a data folder.

    Attributes
    ----------
    stored
        Each entry once, in order, as it was written.
    people
        The entry that first names each person, by permanent id. The erased are left out.
    erased
        The ids of erased people, and of their sessions and models.
    unread
        Files of an earlier release that could not be taken in, and why.
    """

    def __init__(
        self, folder: Path, entries: Iterable[Entry], unread: Mapping[Path, str] | None = None
    ) -> None:
        self.folder, self.unread = folder, unread or {}
        in_order = sorted(entries, key=lambda entry: (entry.order, entry.id, entry.files))
        self.stored = list({entry.id: entry for entry in in_order}.values())
        self._same: dict[str, str] = {}
        for entry in (entry for entry in self.stored if entry.action == "merged"):
            for other in map(self.identity, entry.others):
                if other != (kept := self.identity(entry.person)):
                    self._same[other] = kept
        tombstones = [entry for entry in self.stored if entry.action == "erased"]
        self.erased = {self.identity(one) for e in tombstones for one in (e.person, *e.others)}
        self._index([self._after_merges(entry) for entry in self.stored])
        if tombstones:
            self._index([entry for entry in self._entries if not self._is_erased(entry)])
        self.people: dict[str, Entry] = {}
        for entry in self.entries("enrolled", "added"):
            self.people.setdefault(entry.person, entry)
        self._codes = {
            person: self.heads(person, "code")[-1].changes["code"] for person in self.people
        }
        self._by_code: dict[str, list[str]] = defaultdict(list)
        for person, code in self._codes.items():
            self._by_code[code.casefold()].append(person)

    def entries(self, *actions: Action, person: str | None = None) -> list[Entry]:
        """The entries in order, or those of some actions or of one person."""
        if person is None and len(actions) == 1:
            return list(self._by_action.get(actions[0], ()))
        entries = self._entries if person is None else self._by_person.get(person, ())
        return [entry for entry in entries if not actions or entry.action in actions]

    def is_kept(self, entry: Entry) -> bool:
        """False for a stored entry that an erasure has yet to remove."""
        return entry.id in self._by_id

    def identity(self, person: str) -> str:
        """The id that stands for ``person``, who may have been merged with another."""
        while person in self._same:
            person = self._same[person]
        return person

    def heads(self, subject: str, key: str) -> list[Entry]:
        """The entries that set a field and have not been replaced, oldest first."""
        entries = self._fields.get(subject, {}).get(key, ())
        if len(entries) < 2:
            return list(entries)
        replaced = {old for entry in entries for old in entry.replaces}
        return [entry for entry in entries if entry.id not in replaced]

    def values(self, subject: str, key: str) -> list[Any]:
        """A field's value, or its several values while they are in dispute."""
        return _distinct(entry.changes[key] for entry in self.heads(subject, key))

    def value(self, subject: str, key: str) -> Any:
        """A field's value; None if it is empty or in dispute."""
        values = self.values(subject, key)
        return values[0] if len(values) == 1 else None

    def keys(self, subject: str) -> list[str]:
        """The fields that have ever been set."""
        return list(self._fields.get(subject, ()))

    def old_values(self, entry: Entry, key: str) -> list[Any]:
        """What a field held before ``entry``."""
        replaced = filter(None, map(self._by_id.get, entry.replaces))
        return _distinct(old.changes[key] for old in replaced if key in old.changes)

    def disagreements(self) -> Iterator[tuple[str, str]]:
        """The subject and the key of each field in dispute. The plan's file speaks for itself."""
        for subject, fields in self._fields.items():
            for key, entries in fields.items():
                if len(entries) > 1 and key != "plan" and len(self.values(subject, key)) > 1:
                    yield subject, key

    def code(self, person: str) -> str:
        """A person's code. While two people share one, each gets a suffix, as in P01~3fa9."""
        if (code := self._codes.get(person)) is None:
            return ""
        return code if len(self.with_code(code)) == 1 else f"{code}~{person[:4]}"

    def plain_code(self, person: str) -> str:
        return str(self._codes[person])

    def codes_of(self, person: str) -> set[str]:
        """Every code that the person has had, in upper case."""
        return {entry.changes["code"].upper() for entry in self._fields[person]["code"]}

    def with_code(self, code: str) -> list[str]:
        """Everyone who has this code now, in either case."""
        return self._by_code.get(code.strip().casefold(), [])

    def find(self, code: str) -> str:
        """The permanent id of the one person with this code."""
        plain, __, suffix = code.strip().partition("~")
        found = [person for person in self.with_code(plain) if person.startswith(suffix.lower())]
        if len(found) > 1:
            raise InputError(
                _(
                    "More than one person has the code {code}: {codes}.",
                    code=plain,
                    codes=", ".join(map(self.code, found)),
                ),
                CheckRecords(self.folder),
            )
        if not found:
            codes = some(list(map(self.code, self.people)), 40) or _("none yet")
            raise InputError(
                _('"{folder}" has no participant "{code}".', folder=self.folder, code=code),
                _("Add them first. Its codes are: {codes}.", codes=codes),
            )
        return found[0]

    def _index(self, entries: list[Entry]) -> None:
        self._entries, self._by_id = entries, {entry.id: entry for entry in entries}
        self._by_person: dict[str, list[Entry]] = defaultdict(list)
        self._by_action: dict[str, list[Entry]] = defaultdict(list)
        self._fields: dict[str, dict[str, list[Entry]]] = {}
        for entry in entries:
            self._by_person[entry.person].append(entry)
            self._by_action[entry.action].append(entry)
            for key in entry.changes:
                self._fields.setdefault(entry.subject, {}).setdefault(key, []).append(entry)

    def _after_merges(self, entry: Entry) -> Entry:
        if entry.person not in self._same:
            return entry
        person = self.identity(entry.person)
        owner = {"owner": person} if entry.changes.get("owner") == entry.person else {}
        return entry.model_copy(update={"person": person, "changes": entry.changes | owner})

    def _is_erased(self, entry: Entry) -> bool:
        if entry.action == "erased":
            return False
        # A session that was given to someone else outlives the person that it was recorded for.
        if entry.item and (owners := self.values(entry.item, "owner")):
            return all(owner in self.erased for owner in owners)
        return entry.person in self.erased or entry.item in self.erased


def _distinct(values: Iterable[Any]) -> list[Any]:
    distinct: list[Any] = []
    for value in values:
        if value not in distinct:
            distinct.append(value)
    return distinct
