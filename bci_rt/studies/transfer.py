"""Moving one person, with all that is theirs, to another computer."""

import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.private import make_private_folder
from bci_rt.core.remedies import NameTheNewcomer
from bci_rt.core.writing import move
from bci_rt.storage.bundle import Progress, unpack_bundle, write_bundle
from bci_rt.storage.heading import read_headings
from bci_rt.storage.model_files import model_files, with_its_files
from bci_rt.studies.entry import Entry, parse_entry
from bci_rt.studies.erasure import IMPORTING, refuse_while_recording
from bci_rt.studies.home import Home
from bci_rt.studies.journal import Draft
from bci_rt.studies.records import Records
from bci_rt.studies.study import Study

_ENTRIES = "entries.jsonl"
_ON_IMPORT = "import"


@dataclass(frozen=True)
class Moved:
    code: str
    sessions: int
    models: int


def export_person(
    home: Home, code: str, out: Path, by: str | None = None, progress: Progress = None
) -> Moved:
    """Write a person's entries, sessions and models to one file. They also stay here."""
    _enter_old_sessions(home, home.records.find(code))
    records, holdings = home.records, home.holdings
    person = records.find(code)
    sessions, models = holdings.of(person), holdings.models_of(person)
    refuse_while_recording(sessions)
    items = {*(held.id for held in sessions), *(model.id for model in models)}
    entries = [
        entry
        for entry in records.stored
        if entry.item in items or (records.identity(entry.person) == person and not entry.item)
    ]
    members: dict[str, Path | bytes] = {_ENTRIES: "".join(e.line() for e in entries).encode()}
    paths = [path for held in sessions for path in sorted(held.path.rglob("*")) if path.is_file()]
    paths += [path for model in models for path in with_its_files(model.path)]
    members |= {path.relative_to(home.folder).as_posix(): path for path in paths}
    write_bundle(out, "person", members, progress, person=person, study=_study_id(home))
    home.log.append("exported", person=person, by=by)
    return Moved(records.code(person), len(sessions), len(models))


def import_person(
    home: Home,
    file: Path,
    *,
    code: str | None = None,
    same_person: bool = False,
    by: str | None = None,
    progress: Progress = None,
) -> Moved:
    """Add what the file holds and the folder lacks, so that doing it twice changes nothing.

    If someone else here has their code, give them another ``code``, or say that the two are
    the ``same_person``.
    """
    with home.log.alone():
        staging = home.folder / IMPORTING
        shutil.rmtree(staging, ignore_errors=True)
        make_private_folder(staging)
        try:
            manifest = unpack_bundle(file, "person", staging, progress)
            lines = enumerate((staging / _ENTRIES).read_text("utf-8").splitlines(), 1)
            entries = [parse_entry(line, number, file) for number, line in lines]
            is_elsewhere = home.in_study and manifest.study != _study_id(home)
            if is_elsewhere and not _needs_no_allocation(home, entries):
                raise InputError(
                    _('The person in "{path}" was not allocated in this study.', path=file),
                    _("Import them into a copy of their own study, or into a data folder."),
                )
            merged = Records(home.folder, [*home.records.stored, *entries])
            person = merged.identity(manifest.person)
            if person in merged.erased:
                raise InputError(
                    _('The person in "{path}" was erased from this folder for good.', path=file),
                    _("Import them into another folder."),
                )
            decision = _about_the_code(home, merged, person, code, same_person)
            home.log.take_in(entries)
            home.log.append_all(
                [
                    {**draft, "by": by}
                    for draft in (*decision, {"action": "imported", "person": person})
                ]
            )
            sessions, models = _move_in(home, staging)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    records = home.records
    return Moved(records.code(records.identity(person)), sessions, models)


def _enter_old_sessions(home: Home, person: str) -> None:
    """A study's sessions from an earlier release are known by their code, which does not travel."""
    with home.log.alone():
        home.log.upgrade()
        records, owner = home.records, {"person": person, "changes": {"owner": person}}
        unentered = [s for s in home.holdings.of(person) if not records.heads(s.id, "owner")]
        home.log.append_all(
            [
                {"action": "recorded", "item": s.id, "files": [s.path.name], **owner}
                for s in unentered
            ]
        )


def _needs_no_allocation(home: Home, entries: list[Entry]) -> bool:
    """Whether both their study and this one give everyone the same, as a plain course does."""
    designs = [entry.design for entry in entries if entry.action == "enrolled"]
    return isinstance(home, Study) and not home.plan.allocates and designs == [home.plan.design]


def _about_the_code(
    home: Home, merged: Records, person: str, code: str | None, same_person: bool
) -> list[Draft]:
    theirs = merged.plain_code(person)
    if code is not None:
        code = home.check_free(code, but=[person])
        changes = {"code": code if home.in_study else code.upper()}
        return [{"action": "renamed", "person": person, "changes": changes, "note": _ON_IMPORT}]
    if not (namesakes := [other for other in merged.with_code(theirs) if other != person]):
        return []
    if same_person and not home.in_study:
        replaces = [entry.id for entry in merged.heads(person, "code")]
        joining = {"others": [person], "changes": {"code": theirs}, "replaces": replaces}
        return [{"action": "merged", "person": namesakes[0], **joining, "note": _ON_IMPORT}]
    raise InputError(
        _("Someone else here already has the code {code}. Are they the same person?", code=theirs),
        NameTheNewcomer(home.free_code()),
    )


def _move_in(home: Home, staging: Path) -> tuple[int, int]:
    """Each session and model arrives in one step, and never takes the place of another."""
    sessions, known = 0, {held.id for held in home.holdings.sessions}
    for path, heading in read_headings(staging)[0].items():
        if heading.id not in known:
            target = home.folder / path.relative_to(staging)
            make_private_folder(target.parent)
            move(path, _free(target))
            sessions += 1
    models, known = 0, {model.id for model in model_files(home.folder)}
    for model in model_files(staging):
        if model.id not in known:
            target = _free(home.folder / model.path.relative_to(staging))
            make_private_folder(target.parent)
            for path in with_its_files(model.path):
                name = path.name.replace(model.path.stem, target.stem, 1)
                place = target.parent / path.parent.relative_to(model.path.parent)
                place.mkdir(exist_ok=True)
                move(path, _free(place / name))
            models += 1
    return sessions, models


def _free(path: Path) -> Path:
    others = (path.with_name(f"{path.stem}_{n}{path.suffix}") for n in count(2))
    return next(other for other in others if not other.exists()) if path.exists() else path


def _study_id(home: Home) -> str:
    return home.id if isinstance(home, Study) else ""
