"""Whose each session and model in a folder is. The journal decides that, never a file's place."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bci_rt.storage.heading import Heading, read_heading, read_headings
from bci_rt.storage.migrate.sessions import old_owner
from bci_rt.storage.model_files import ModelFile, model_files
from bci_rt.studies.entry import Entry
from bci_rt.studies.records import NOBODY, Records


@dataclass(frozen=True)
class Held:
    """A session in a study or a data folder."""

    path: Path
    heading: Heading
    #: Other folders that hold the same session. They never count.
    copies: tuple[Path, ...]
    #: A person's permanent id. It is `NOBODY` for a session that was left out or has no code, and
    #: None for a stray, whose owner the journal does not know.
    owner: str | None
    #: The person that it was recorded for, if the journal knows them.
    recorded_for: str | None
    #: The journal's entry for its start.
    start: Entry | None
    step: str

    @property
    def id(self) -> str:
        return self.heading.id


class Holdings:
    """The sessions and models of one folder, as they were when this was made."""

    def __init__(
        self, folder: Path, records: Records, *, in_study: bool, only: Path | None = None
    ) -> None:
        """With ``only``, no session but that one is read, so its copies are not known."""
        self._folder, self._records, self._in_study = folder, records, in_study
        headings, self.unreadable = (
            ({only: read_heading(only)}, {}) if only else read_headings(folder)
        )
        by_id = defaultdict(list)
        for path, heading in headings.items():
            by_id[heading.id].append((path, heading))
        self._starts = {entry.item: entry for entry in records.entries("started")}
        self._old_people = defaultdict(list)
        for entry in records.entries("enrolled"):
            if entry.upgraded:
                self._old_people[entry.changes["code"].upper()].append(entry)
        held = list(map(self._held, by_id.values()))
        # Sessions that start within one second of each other keep the journal's order.
        held.sort(key=lambda s: (s.heading.started.timestamp(), s.start.order if s.start else 0))
        #: Oldest first.
        self.sessions = held
        self._by_owner = defaultdict(list)
        for session in held:
            self._by_owner[session.owner].append(session)

    def of(self, owner: str | None) -> list[Held]:
        """A person's sessions, oldest first. None gives the strays."""
        return self._by_owner.get(owner, [])

    def at(self, path: Path) -> Held | None:
        """The session that the folder at ``path`` holds, or is a copy of."""
        return self._by_path.get(path.resolve())

    @cached_property
    def _by_path(self) -> dict[Path, Held]:
        return {path.resolve(): s for s in self.sessions for path in (s.path, *s.copies)}

    @cached_property
    def models(self) -> dict[ModelFile, str | None]:
        """Each model file and its owner, who is None where that is not known."""
        records = self._records
        # An earlier release's log names a model's file, in the folder of the person's code.
        by_name = {e.files[0]: e.person for e in records.entries("model") if not e.item}
        owners: dict[ModelFile, str | None] = {}
        for model in model_files(self._folder):
            if records.heads(model.id, "owner"):
                owners[model] = records.value(model.id, "owner")
            elif model.person:
                owners[model] = self._if_known(model.person)
            elif self._in_study:
                owners[model] = by_name.get(model.path.name)
            else:
                owners[model] = self._owner_by_code(model)
        return owners

    def models_of(self, person: str) -> list[ModelFile]:
        return self._models_by_owner.get(person, [])

    @cached_property
    def _models_by_owner(self) -> dict[str | None, list[ModelFile]]:
        found = defaultdict(list)
        for model, owner in self.models.items():
            found[owner].append(model)
        return found

    def _owner_by_code(self, model: ModelFile) -> str | None:
        """A model that was trained on a file, or by an earlier release, carries only a code."""
        owners = {s.owner for s in self.sessions if s.path.name == model.calibration}
        owners = owners - {NOBODY} or set(self._records.with_code(model.code))
        return owners.pop() if len(owners) == 1 else None

    def _if_known(self, person: str) -> str | None:
        person = self._records.identity(person)
        return person if person in self._records.people or person in self._records.erased else None

    def _held(self, same: list[tuple[Path, Heading]]) -> Held:
        records, heading = self._records, same[0][1]
        start, recorded_for = self._starts.get(heading.id), None
        if given := heading.tags.get("person_id"):
            recorded_for = self._if_known(given)
        elif start:
            recorded_for = start.person
        elif self._in_study:
            enrolled = self._old_people.get(heading.code.upper(), ())
            starts = {e.person: records.entries("started", person=e.person) for e in enrolled}
            recorded_for, start = old_owner(heading, [p.name for p, __ in same], enrolled, starts)
        elif not heading.code:
            recorded_for = NOBODY
        owner = recorded_for
        if records.heads(heading.id, "owner"):
            owner = records.value(heading.id, "owner")

        if len(same) > 1:
            same = sorted(same, key=lambda found: _unlikeliness(found[0], found[1], start))
        (path, heading), *copies = same
        step = records.value(heading.id, "step") or heading.tags.get("step", "")
        return Held(path, heading, tuple(p for p, __ in copies), owner, recorded_for, start, step)


def _unlikeliness(path: Path, heading: Heading, start: Entry | None) -> tuple[object, ...]:
    """Of the folders that hold one session, the original sorts first."""
    renamed = not (start and path.name in start.files)
    moved = path.parent.name != heading.code
    return heading.ended is None, renamed, moved, len(path.name), path
