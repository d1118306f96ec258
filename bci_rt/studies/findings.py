"""What is wrong or unclear in a folder's records, and the ways to settle each thing."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from bci_rt.core.clinical_scales import MEASURES, measures_of
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined, when
from bci_rt.core.remedies import Repair
from bci_rt.core.text.files import read_toml
from bci_rt.storage.file_lock import is_held
from bci_rt.storage.heading import SESSIONS
from bci_rt.storage.meta import CLOSING, META, RECORDING
from bci_rt.studies.audit import field_name, value_in_words
from bci_rt.studies.holdings import Held
from bci_rt.studies.home import Home, required_reason
from bci_rt.studies.people import STUDIES, assign_session, merge_people, open_home, rename_person
from bci_rt.studies.plan import PLAN
from bci_rt.studies.records import NOBODY
from bci_rt.studies.recovery import can_recover, recover_person
from bci_rt.studies.study import Study, is_study


@dataclass(frozen=True)
class Choice:
    """One way to settle a finding."""

    words: str
    #: Takes the open folder, the reason and who decided.
    act: Callable[[Home, str, str | None], object]


@dataclass(frozen=True)
class Finding:
    """A stray, a conflict or damage. Without ``choices``, its text says what to do."""

    folder: Path
    kind: Literal["stray", "conflict", "damage"]
    text: str
    #: The permanent ids of the people that it concerns.
    people: tuple[str, ...] = ()
    choices: tuple[Choice, ...] = ()

    @property
    def id(self) -> str:
        """Names it for `settle`. It changes with the finding, so an answer cannot go astray."""
        text = self.text.replace(str(self.folder), "")
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6]


def quick_findings(home: Home) -> list[Finding]:
    """All that can be found without reading any recording."""
    home = home.snapshot()
    finders = (_shared_codes, _disagreements, _shared_places, _strays, _misplaced, _missing, _files)
    return [finding for finder in finders for finding in finder(home)]


def check_folder(folder: Path, progress: Callable[[int, int], None] | None = None) -> list[Finding]:
    """Check a study, or a data folder with its studies, down to each recording's checksums."""
    findings, homes = [], []
    for one in (folder, *filter(is_study, sorted((folder / STUDIES).glob("*")))):
        try:
            homes.append(home := open_home(one).snapshot())
            findings += quick_findings(home)
            measures_of(one)
        except InputError as error:
            findings.append(Finding(one, "damage", error.message))
    sessions = [(home, held) for home in homes for held in home.holdings.sessions]
    for done, (home, held) in enumerate(sessions, 1):
        findings += _damaged_session(home, held)
        if progress:
            progress(done, len(sessions))
    return findings + [finding for home in homes for finding in _damaged_files(home)]


def settle(folder: Path, finding: str, choice: int, reason: str, by: str | None = None) -> str:
    """Take a finding's ``choice``, counted from 1. Gives that choice's words."""
    home = open_home(folder)
    with home.log.alone():
        found = next((f for f in quick_findings(home) if f.id == finding.strip().lower()), None)
        if not (found and 1 <= choice <= len(found.choices)):
            raise InputError(
                _('There is no question "{id}" with a choice {n}.', id=finding, n=choice),
                _("It may have been settled or have changed. Check the records again."),
            )
        found.choices[choice - 1].act(home, required_reason(reason), by)
    return found.choices[choice - 1].words


def _entering(**fields: Any) -> Callable[[Home, str, str | None], object]:
    return lambda home, reason, by: home.log.append("settled", **fields, note=reason, by=by)


def _shared_codes(home: Home) -> Iterator[Finding]:
    records = home.records
    for first in records.people:
        code = records.plain_code(first)
        if (same := records.with_code(code))[0] != first or len(same) == 1:
            continue
        one, other, free = records.code(first), records.code(same[1]), home.free_code()
        choices = [
            Choice(
                _("They are two people: {code} becomes {new}", code=who, new=free),
                partial(_rename, who, free),
            )
            for who in (other, one)
        ]
        if not home.in_study:
            choices.append(
                Choice(_("They are one person: join their records"), partial(_merge, other, one))
            )
        text = _(
            "Two people have the code {code}: {one}, and {other}. Neither can have a session until "
            "this is settled.",
            code=code,
            one=_described(home, first),
            other=_described(home, same[1]),
        )
        yield Finding(home.folder, "conflict", text, tuple(same), tuple(choices))


def _rename(code: str, new: str, home: Home, reason: str, by: str | None) -> None:
    rename_person(home, code, new, reason, by)


def _merge(code: str, into: str, home: Home, reason: str, by: str | None) -> None:
    merge_people(home, code, into, reason, by)


def _described(home: Home, person: str) -> str:
    entry, sessions = home.records.people[person], home.holdings.of(person)
    added = _("added on {day} at {computer}", day=entry.time.date(), computer=entry.computer)
    facts = [added if entry.computer else "", _("sessions: {count}", count=len(sessions))]
    facts += [_("from {day}", day=session.heading.started.date()) for session in sessions[:1]]
    return _("{code} ({details})", code=home.records.code(person), details=joined(facts, "; "))


def _disagreements(home: Home) -> Iterator[Finding]:
    records = home.records
    for subject, key in records.disagreements():
        heads = records.heads(subject, key)
        choices, words = [], []
        for value in records.values(subject, key):
            entry = next(entry for entry in heads if entry.changes[key] == value)
            words.append(value_in_words(records, key, value) or _("empty"))
            made = joined([entry.by, entry.computer, when(entry.time)], ", ")
            made = _("from an earlier version's file") if entry.upgraded else made
            about = entry.model_dump(include={"person", "item", "files"})
            choices.append(
                Choice(
                    _("Keep {value} ({made})", value=words[-1], made=made),
                    _entering(**about, changes={key: value}),
                )
            )
        people = tuple(dict.fromkeys(entry.person for entry in heads if entry.person))
        text = _(
            "The records disagree about {what}: {values}.",
            what=joined(
                [*map(records.code, people[:1]), *heads[0].files[:1], field_name(key, MEASURES)],
                ", ",
            ),
            values=joined(words, " / "),
        )
        yield Finding(home.folder, "conflict", text, people, tuple(choices))


def _shared_places(home: Home) -> Iterator[Finding]:
    records, places = home.records, defaultdict(list)
    allocates = isinstance(home, Study) and home.plan.allocates
    for person, entry in records.people.items() if allocates else ():
        places[entry.place].append(person)
    for place, people in places.items():
        key = f"settled:place-{place}-{len(people)}"
        if len(people) > 1 and not records.heads(NOBODY, key):
            text = _(
                "{codes} were given the same place ({n}) in the allocation list, in two copies of "
                "the study. Each keeps their arm, so the arms may end up uneven.",
                codes=", ".join(map(records.code, people)),
                n=place,
            )
            about = _entering(changes={key: True}, step=f"place {place}")
            choice = Choice(_("Note it as a deviation from the plan"), about)
            yield Finding(home.folder, "conflict", text, tuple(people), (choice,))


def _strays(home: Home) -> Iterator[Finding]:
    records, unknown = home.records, defaultdict(list)
    for held in home.holdings.sessions:
        if held.owner in records.erased or (held.owner is None and held.id in records.erased):
            text = _('"{path}" is a session of someone who was erased. Delete it.', path=held.path)
            yield Finding(home.folder, "stray", text)
        elif held.owner is None and not records.heads(held.id, "owner"):
            unknown[held.heading.tags.get("person_id"), held.heading.code].append(held)
        elif (
            held.owner and "session_id" in held.heading.tags and not records.heads(held.id, "owner")
        ):
            code = records.code(held.owner)
            text = _(
                'The journal does not know the session "{path}" of {code}, which counts all the '
                "same. The journal may be an old copy, or may not have finished syncing.",
                path=held.path,
                code=code,
            )
            about = {"person": held.owner, "item": held.id, "files": [held.path.name]}
            act = _entering(**about, changes={"owner": held.owner})
            choice = Choice(_("Enter it as a session of {code}", code=code), act)
            yield Finding(home.folder, "stray", text, (held.owner,), (choice,))
    for (__, code), sessions in unknown.items():
        choices = []
        if can_recover(home, sessions):
            words = _(
                "Enter {code} again, with these sessions and any arm that they had", code=code
            )
            choices.append(Choice(words, partial(recover_person, sessions)))
        for person in records.with_code(code):
            words = _("They belong to the present {code}", code=records.code(person))
            choices.append(Choice(words, partial(_assign, sessions, records.code(person))))
        choices.append(Choice(_("Leave them out"), partial(_assign, sessions, None)))
        text = _(
            "The journal does not know the person ({code}) of these sessions, so they count for "
            "nobody: {paths}. If the journal is an old copy, put the newer files beside it.",
            code=code or _("nobody"),
            paths=", ".join(f'"{held.path}"' for held in sessions),
        )
        yield Finding(home.folder, "stray", text, tuple(records.with_code(code)), tuple(choices))


def _assign(
    sessions: list[Held], code: str | None, home: Home, reason: str, by: str | None
) -> None:
    for held in sessions:
        assign_session(home, held, code, reason, by)


def _misplaced(home: Home) -> Iterator[Finding]:
    records = home.records
    for held in home.holdings.sessions:
        people = (held.owner,) if held.owner else ()
        for copy in held.copies:
            text = _(
                '"{copy}" is a copy of the session "{path}", which counts once. Delete the copy.',
                copy=copy,
                path=held.path,
            )
            yield Finding(home.folder, "stray", text, people)
        if home.in_study and held.owner in records.people:
            theirs = {held.heading.code.upper(), *records.codes_of(held.owner)}
            if held.path.parent.name.upper() not in theirs:
                text = _(
                    '"{path}" is a session of {code}, and counts for them although it lies in '
                    "another folder. Move it back, or reassign it if it is someone else's.",
                    path=held.path,
                    code=records.code(held.owner),
                )
                yield Finding(home.folder, "stray", text, people)


def _missing(home: Home) -> Iterator[Finding]:
    records, holdings = home.records, home.holdings
    there = {held.id for held in holdings.sessions}
    unreadable = {path.name for path in holdings.unreadable}
    for entry in records.entries("recorded"):
        if (
            entry.item in there
            or entry.files[0] in unreadable
            or records.heads(entry.item, "settled:lost")
        ):
            continue
        text = _(
            'The session "{name}" was recorded on {day}, and is not in the folder. Put it back '
            "from a backup, or wait until the folder has synced.",
            name=entry.files[0],
            day=entry.time.date(),
        )
        about = entry.model_dump(include={"person", "item", "files"})
        choice = Choice(_("Note it as lost"), _entering(**about, changes={"settled:lost": True}))
        yield Finding(home.folder, "damage", text, (entry.person,), (choice,))


def _files(home: Home) -> Iterator[Finding]:
    for text in (*home.records.unread.values(), *home.holdings.unreadable.values()):
        yield Finding(home.folder, "damage", text)
    for path in home.log.cut_files():
        text = _(
            '"{path}" ends in the middle of an entry, so entries may be lost. Wait until it has '
            "synced, or restore it. After a power cut, enter the last change again.",
            path=path,
        )
        yield Finding(home.folder, "damage", text)
    for path in sorted(home.folder.glob("*study*.toml")) if home.in_study else ():
        with suppress(InputError):
            if "visits" in (other := read_toml(path)) and other != read_toml(home.folder / PLAN):
                yield _second_version(home, path)


def _second_version(home: Home, path: Path) -> Finding:
    text = _(
        '"{path}" looks like a second version of a file, and is not used. Keep the right one under '
        "the usual name, and move the other out of the folder.",
        path=path,
    )
    return Finding(home.folder, "conflict", text)


def _damaged_session(home: Home, held: Held) -> Iterator[Finding]:
    from bci_rt.storage.session import open_session
    from bci_rt.storage.verify import check_files

    if (
        held.heading.ended is None
        and (held.path / RECORDING).is_file()
        and is_held(held.path / RECORDING)
    ):
        return
    try:
        differences = check_files(open_session(held.path)).differences
    except InputError as error:
        differences = [error.message]
    if differences:
        remedy = "" if Repair(held.path) in differences[0] else Repair(held.path)
        text = _('"{path}": {error}', path=held.path, error=joined([differences[0], remedy], " "))
        yield Finding(home.folder, "damage", text, (held.owner,) if held.owner else ())
    for path in sorted(
        {*held.path.glob("session?*.json"), *held.path.glob("recording*marks*.json")}
    ):
        if path.name not in (CLOSING, f"{RECORDING}.marks.json"):
            yield _second_version(home, path)


def _damaged_files(home: Home) -> Iterator[Finding]:
    from bci_rt.decoding.model import load_model

    records, models = home.records, home.holdings.models
    for model, owner in models.items():
        try:
            load_model(model.path)
        except InputError as error:
            yield Finding(home.folder, "damage", error.message)
            continue
        if (owner is None and (model.person or home.in_study)) or owner in records.erased:
            text = _(
                'The model "{path}" belongs to nobody here, and is not used. Move it away.',
                path=model.path,
            )
            yield Finding(home.folder, "stray", text)
    there = {name for model in models for name in (model.id, model.path.name)}
    for entry in records.entries("model") if home.in_study else ():
        if (entry.item or entry.files[0]) not in there:
            text = _(
                'The model "{name}" is missing or has changed. Restore it from a backup.',
                name=entry.files[0],
            )
            yield Finding(home.folder, "damage", text, (entry.person,))
    for path in sorted((home.folder / SESSIONS).rglob(RECORDING)):
        if not (path.parent / META).exists():
            text = _(
                '"{path}" has lost its {meta}. Restore it from a backup.',
                path=path.parent,
                meta=META,
            )
            yield Finding(home.folder, "damage", text)
