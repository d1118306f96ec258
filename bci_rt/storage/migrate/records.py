"""The records of releases 0.1.0 and 0.2.0, read as entries of today's journal.

Those releases kept a study's ``log.jsonl``, a ``clinical/CODE.json`` and a ``people/CODE.json``,
and knew a person only by their code. Each entry's id is made from what it says. So the same old
file gives the same entries on any computer, and reading it again after the upgrade adds nothing.
"""

import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from bci_rt.core.clinical_scales import MEASURES, Entered
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, joined
from bci_rt.core.private import make_private_folder
from bci_rt.core.settings import Settings, validate
from bci_rt.core.terms import quoted
from bci_rt.core.text.files import read_text
from bci_rt.core.versioned import read_versioned, refuse_newer
from bci_rt.core.writing import beside, move, write_atomically
from bci_rt.storage.heading import Heading
from bci_rt.storage.model_files import MODELS, ModelFile

LOG = "log.jsonl"
#: What log.jsonl holds from now on. An earlier release reads it as "update bci-rt".
SIGNPOST = '{"format_version": 2, "note": "The log is in the folder named journal."}\n'
#: Where the old files go once the journal holds all that they said.
RETIRED = "before-upgrade"
#: The time of a value that was stored without one.
NO_TIME = "1970-01-01T00:00:00Z"
_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,23}")
_MAX_BYTES = 100_000_000

Fields = dict[str, Any]
_Side = Literal["left", "right"]


class _Line(Settings):
    format_version: int
    time: AwareDatetime
    action: str
    participant: str = ""
    step: str = ""
    files: tuple[str, ...] = ()
    by: str = ""
    note: str = ""
    affected_hand: _Side | None = None
    stroke_date: date | None = None
    sequence: str = ""
    design: dict[str, list[Any]] | None = None
    seeded: bool = False
    who: str | None = None
    answer: str | None = None
    sealed: str = Field("", repr=False)


class _Visit(Settings):
    day: date | None = Field(None, alias="date")
    values: dict[str, Entered] = Field(default_factory=dict)


class _Scores(Settings):
    format_version: int
    visits: dict[Literal["pre", "mid", "post"], _Visit]


class _Details(Settings):
    format_version: int
    affected_hand: _Side | None = None
    stroke_date: date | None = None
    language: str | None = None


@dataclass
class OldRecords:
    """What the old files say."""

    entries: list[Fields] = field(default_factory=list)
    #: The files that ``entries`` hold all of.
    read: list[Path] = field(default_factory=list)
    #: Why each of the others could not be taken in.
    unread: dict[Path, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Known:
    """What the journal already holds."""

    #: Every code that anyone has had, in upper case.
    codes: Collection[str]
    #: The ids of the people who came from old records, by the upper-case code that they had there.
    upgraded: Mapping[str, Collection[str]]
    #: The ids of sessions and models.
    items: Collection[str]


def old_files(home: Path, *, study: bool) -> list[Path]:
    """The old stores, with any copies of them that a sync program or a user has made."""
    logs = [p for p in home.glob("*log*.jsonl*") if _is_old_log(p)] if study else []
    stores = [*home.glob("clinical/*.json*"), *home.glob("people/*.json*")]
    return sorted(path for path in (*logs, *stores) if not path.name.startswith("."))


def read_study(files: Sequence[Path], known: Known) -> OldRecords:
    """A study's logs, and its participants' scores and languages."""
    old = OldRecords()
    people = defaultdict(set, {code: set(ids) for code, ids in known.upgraded.items()})
    for path in (path for path in files if ".jsonl" in path.name):
        old.entries += _log_entries(path)
        old.read.append(path)
    for entry in old.entries:
        if entry["action"] == "enrolled":
            people[entry["changes"]["code"].upper()].add(entry["person"])
    _add_stores(old, [path for path in files if path not in old.read], people)
    return old


def read_data_folder(
    home: Path,
    files: Sequence[Path],
    sessions: Mapping[Path, Heading],
    models: Sequence[ModelFile],
    known: Known,
) -> OldRecords:
    """A person for each code that only a session, a model or an old file carries.

    Sessions with a code that the journal already has may be a namesake's, from another computer.
    They get a person of their own, so that the user is asked whether the two are one.
    """
    theirs: dict[str, dict[Path, Heading]] = defaultdict(dict)
    for path, heading in sorted(sessions.items(), key=lambda found: found[1].started.timestamp()):
        coded = _CODE.fullmatch(heading.code) and "person_id" not in heading.tags
        if coded and heading.id not in known.items:
            theirs[heading.code.upper()][path] = heading
    unowned = [model for model in models if model.id not in known.items and not model.person]
    folders = [path for path in (home / MODELS).glob("*/") if not any(path.iterdir())]
    codes = [path.name for path in folders] + [model.path.parent.name for model in unowned]
    codes += [path.stem for path in files if path.parent.name == "people"]
    for code in codes:
        if _CODE.fullmatch(code) and code.upper() not in known.codes:
            theirs.setdefault(code.upper(), {})

    old, people = OldRecords(), dict(known.upgraded)
    for code, own in theirs.items():
        trained = [model for model in unowned if model.code.upper() == code]
        person = _identity_outside_a_study(code, list(own.values()), files, trained)
        people[code] = {person}
        old.entries.append(_entry("added", person, {"code": code}, order=0))
        for path, heading in own.items():
            began = heading.started.astimezone()
            old.entries.append(
                _entry("started", person, {"owner": person}, item=heading.id, files=[path.name])
                | {"time": began.isoformat(), "order": _order(began.timestamp())}
            )
        names = {path.name for path in own}
        for model in trained:
            if code not in known.codes or model.calibration in names:
                fields: Fields = {"item": model.id, "files": [model.path.name]}
                old.entries.append(_entry("model", person, {"owner": person}, **fields))
    _add_stores(old, files, people)
    return old


def retire(home: Path, files: Sequence[Path]) -> None:
    """Put old files away, once the journal holds their entries."""
    for path in files:
        make_private_folder(home / RETIRED)
        kept = home / RETIRED / f"{'-'.join(path.relative_to(home).parts)}.old"
        kept = beside(kept) if kept.exists() else kept
        if path == home / LOG:
            write_atomically(kept, path.read_bytes())
            write_atomically(path, SIGNPOST)
        else:
            move(path, kept)


def whole_lines(text: str) -> list[str]:
    """Every line but a last one that a crash cut short."""
    *lines, unended = text.split("\n")
    try:
        json.loads(unended)
    except (ValueError, RecursionError):
        return lines
    return [*lines, unended]


def _is_old_log(path: Path) -> bool:
    """A user's own file of a like name is left alone, and so is the signpost."""
    if not path.is_file():
        return False
    text = read_text(path, _MAX_BYTES).strip()
    ours = path.name == LOG or text.startswith('{"format_version": 1, "time"')
    return ours and text != SIGNPOST.strip()


def _log_entries(path: Path) -> Iterator[Fields]:
    people: dict[str, str] = {}
    latest: dict[tuple[str, str], str] = {}
    repeats: Counter[str] = Counter()
    order = 0
    for said, line in _log_lines(path):
        repeats[said] += 1
        identity = _digest(said, repeats[said])
        order = max(order + 1, _order(line.time.timestamp()))
        entry = line.model_dump(mode="json", exclude_defaults=True, exclude={"format_version"})
        details = {key: entry.pop(key, None) for key in ("affected_hand", "stroke_date")}
        code, changes = entry.pop("participant", ""), dict[str, Any]()
        if line.action == "enrolled":
            people[code] = identity
            entry["place"] = len(people)
            changes = {"code": code} | {key: value for key, value in details.items() if value}
        elif line.action == "corrected":
            changes = details
        elif line.action in ("done", "skipped", "reopened"):
            changes = {f"step:{line.step}": line.action}
        if line.action in ("accepted", "reopened"):
            changes |= {f"counts:{name}": line.action == "accepted" for name in line.files}
        if code and code not in people:
            raise InputError(
                _('"{path}" has lost the enrolment of {code}.', path=path, code=code),
                _("Restore it from a backup."),
            )
        replaces = sorted({latest[code, key] for key in changes if (code, key) in latest})
        latest |= {(code, key): identity for key in changes}
        yield entry | {
            "id": identity,
            "order": order,
            "person": people.get(code, ""),
            "changes": changes,
            "replaces": replaces,
            "upgraded": True,
        }


def _log_lines(path: Path) -> Iterator[tuple[str, _Line]]:
    """Each line in a spelling that no editor or library can change, and as checked fields."""
    for number, text in enumerate(whole_lines(read_text(path, _MAX_BYTES)), 1):
        if not text.strip() or text.strip() == SIGNPOST.strip():
            continue
        where = _('Line {number} of "{path}"', number=number, path=path)
        try:
            data = json.loads(text)
            version = data["format_version"]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise InputError(
                _("{where} is damaged.", where=where), _("Restore the file from a backup.")
            ) from None
        refuse_newer(version, 1, where)
        yield json.dumps(data, sort_keys=True), validate(_Line, data, where)


def _add_stores(
    old: OldRecords, files: Sequence[Path], people: Mapping[str, Collection[str]]
) -> None:
    """Each value is an entry of its own, so copies of a file disagree only where they differ."""
    for path in files:
        owners = people.get(_code_of(path, people), ())
        try:
            if len(owners) != 1:
                raise InputError(
                    _('It is not known whose entries "{path}" holds.', path=path),
                    _("Enter them for the right person, and then move the file away."),
                )
            values = dict(_scores(path) if path.parent.name == "clinical" else _details(path))
        except InputError as error:
            old.unread[path] = error.message
            continue
        action, (person,) = "scored" if path.parent.name == "clinical" else "corrected", owners
        old.entries += [_entry(action, person, {key: value}) for key, value in values.items()]
        old.read.append(path)


def _code_of(path: Path, codes: Collection[str]) -> str:
    """The longest code that the name begins with: "P01-LAPTOP.json" is a copy of P01's file."""
    name = path.name.upper()
    ends = [found.start() for found in re.finditer(r"[^A-Z0-9]", name)]
    return next((name[:end] for end in reversed(ends) if name[:end] in codes), "")


def _scores(path: Path) -> Iterator[tuple[str, Any]]:
    for visit, entry in validate(_Scores, _content(path), quoted(path)).visits.items():
        if entry.day:
            yield f"score:{visit}:date", entry.day.isoformat()
        for key, value in entry.values.items():
            try:
                if key not in MEASURES:
                    raise InputError(_('"{key}" is not a clinical measure.', key=key))
                checked = MEASURES[key].checked(value)
            except InputError as error:
                raise InputError(_('"{path}": {error}', path=path, error=error)) from None
            yield f"score:{visit}:{key}", list(checked) if isinstance(checked, tuple) else checked


def _details(path: Path) -> Fields:
    details = validate(_Details, _content(path), quoted(path))
    return details.model_dump(mode="json", exclude_none=True, exclude={"format_version"})


def _content(path: Path) -> Fields:
    remedy = _("Restore it from a copy, or delete it and enter it again.")
    return read_versioned(path, 1, joined([_('"{path}" is damaged.', path=path), remedy]))


def _identity_outside_a_study(
    code: str, sessions: Sequence[Heading], files: Sequence[Path], models: Sequence[ModelFile]
) -> str:
    """Alike on two computers that sync one folder, and unlike for two people with one code."""
    if sessions:
        return _digest("person", sessions[0].id)
    own = [path.read_bytes() for path in files if path.name.upper() == f"{code}.JSON"]
    return _digest("person", code, *own, *sorted(model.id for model in models))


def _entry(action: str, person: str, changes: Fields, order: int = 1, **more: Any) -> Fields:
    identity = _digest(action, person, json.dumps(changes), more.get("item"))
    fixed = {"id": identity, "order": order, "time": NO_TIME, "upgraded": True}
    return fixed | {"action": action, "person": person, "changes": changes, **more}


def _order(timestamp: float) -> int:
    return round(timestamp * 1e6)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
