"""Everyone who has been worked with, in a study or in the data folder."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Command
from bci_rt.storage.heading import SESSIONS
from bci_rt.storage.meta import SessionMeta, read_meta
from bci_rt.storage.model_files import MODELS
from bci_rt.studies.clinical import entries_of
from bci_rt.studies.entry import new_id
from bci_rt.studies.erasure import finish_erasures
from bci_rt.studies.holdings import Held, Holdings
from bci_rt.studies.home import Home, required_reason
from bci_rt.studies.journal import JOURNAL
from bci_rt.studies.participants import Details, check_details, read_details
from bci_rt.studies.plan import PLAN
from bci_rt.studies.prescription import Prescription, read_prescription
from bci_rt.studies.progress import StudySession, as_attributed
from bci_rt.studies.study import Study, is_study, open_study

#: Where people's printable summaries go.
PEOPLE = "people"
STUDIES = "studies"


@dataclass(frozen=True)
class Person:
    #: Their permanent identity. The code is a label, which can change.
    id: str
    code: str
    #: Their study's folder, or the data folder.
    home: Path
    in_study: bool
    details: Details
    #: Oldest first.
    sessions: tuple[StudySession, ...]
    #: Newest first.
    models: tuple[Path, ...]
    #: None in a study, whose plan stands for it.
    prescription: Prescription | None
    #: Whether their arm is hidden.
    blinded: bool
    withdrawn: bool

    def reopened(self) -> tuple[Home, str]:
        """Their folder and their code as they are now, which may not be as a form showed them."""
        home = open_home(self.home)
        if not (code := home.records.code(home.records.identity(self.id))):
            raise InputError(
                _("{code} is no longer in the records.", code=self.code),
                _("Choose another participant."),
            )
        return home, code


def open_home(folder: str | Path) -> Home:
    """Open a study, or else a data folder."""
    folder = Path(folder)
    if is_study(folder) or folder.name == PLAN:
        return open_study(folder)
    home = Home(folder)
    home.untangle_sessions()
    finish_erasures(home)
    return home


def existing_home(folder: Path) -> Home:
    """`open_home`, for a folder that a user named and that has to be one already."""
    require_home(folder)
    return open_home(folder)


def require_home(folder: Path) -> None:
    parts = (JOURNAL, SESSIONS, MODELS, PEOPLE, STUDIES, "clinical", "app.json")
    if not (
        is_study(folder) or folder.name == PLAN or any((folder / part).exists() for part in parts)
    ):
        raise InputError(
            _('"{folder}" is neither a study nor a data folder.', folder=folder),
            _("Give the folder that holds study.toml, or the app's data folder."),
        )


def home_of(path: Path) -> Path | None:
    """The study or data folder that a session lies in, at any depth under its ``sessions``."""
    return next(
        (folder.parent for folder in path.resolve().parents if folder.name == SESSIONS), None
    )


def locate(path: Path) -> tuple[Home, Held] | None:
    """The records that know the session at ``path``, and what they say of it."""
    if folder := home_of(path):
        home = open_home(folder).snapshot()
        if held := home.holdings.at(path):
            return home, held
    return None


def session_in_its_home(path: Path) -> tuple[Home, Held]:
    """`locate`, for a session that something is to be entered about."""
    read_meta(path)
    if not (found := locate(path)):
        raise InputError(
            _('Session "{path}" lies in no study or data folder.', path=path),
            _('Move it into the folder named "sessions" of one.'),
        )
    return open_home(found[0].folder), found[1]


def attributed(path: Path, meta: SessionMeta) -> SessionMeta:
    """A session's ``meta``, with any change of code or owner that its folder's journal has."""
    folder = home_of(path)
    # A session opens on its own, even where the records around it cannot.
    with suppress(InputError):
        if not (folder and (folder / JOURNAL).is_dir()):
            return meta
        home = Home(folder)
        records = home.records
        if (
            records.entries("renamed", "merged", "assigned", "settled")
            or "person_id" not in meta.tags
        ):
            # This is called for each of a study's sessions, so it must not look through the others.
            (held,) = Holdings(folder, records, in_study=home.in_study, only=path).sessions
            if held.owner is not None:
                return as_attributed(meta, held, records.code(held.owner))
    return meta


def find_people(data_folder: Path, studies: Sequence[Path]) -> tuple[list[Person], list[str]]:
    """Everyone, and why any folder or file could not be read."""
    people, problems = [], list[str]()
    for folder in dict.fromkeys([data_folder, *studies]):
        try:
            home = open_home(folder).snapshot()
            found = [person_in(home, home.records.code(one)) for one in home.records.people]
            people += found if home.in_study else sorted(found, key=lambda person: person.code)
            problems += home.records.unread.values()
        except InputError as error:
            problems.append(error.message)
    return people, problems


def open_person(home: Path, code: str) -> Person:
    """``home`` is a study or a data folder."""
    return person_in(open_home(home).snapshot(), code)


def person_in(home: Home, code: str) -> Person:
    records = home.records
    person = records.find(code)
    models = [model.path for model in home.holdings.models_of(person)]
    return Person(
        person,
        records.code(person),
        home.folder,
        home.in_study,
        read_details(records, person),
        tuple(home.sessions(code)),
        tuple(sorted(models, key=lambda path: (path.stat().st_mtime, path.name), reverse=True)),
        read_prescription(records, person),
        home.is_blinded(code),
        bool(records.entries("withdrawn", person=person)),
    )


def add_person(data_folder: Path, code: str, details: Details, by: str | None = None) -> str:
    """Add someone outside any study. Gives the code as it is kept."""
    home = open_home(data_folder)
    if home.in_study:
        raise InputError(
            _('"{folder}" is a study, where adding someone allocates them.', folder=data_folder),
            _("Use {command}.", command=Command("study enrol")),
        )
    with home.log.alone():
        code = home.check_free(code).upper()
        changes = {"code": code, **details.model_dump(mode="json", exclude_none=True)}
        home.log.append("added", person=new_id(), changes=changes, by=by)
    return code


def correct_details(
    home: Home,
    code: str,
    typed: Mapping[str, Any],
    reason: str = "",
    by: str | None = None,
    *,
    needs_reason: bool = False,
) -> Details:
    """Change the details that are given. Sessions already recorded keep the old ones.

    With ``needs_reason``, a detail that already has a value changes only with a ``reason``.
    """
    with home.log.alone():
        records = home.records
        old = read_details(records, person := records.find(code))
        new = check_details(home.plan if isinstance(home, Study) else None, {**dict(old), **typed})
        wanted = new.model_dump(mode="json", include=set(typed))
        changes = {k: v for k, v in wanted.items() if (records.values(person, k) or [None]) != [v]}
        if "stroke_date" in changes and new.stroke_date:
            days = [entry.date for entry in entries_of(records, person).values() if entry.date]
            days += [records.people[person].time.date()] if home.in_study else []
            if days and new.stroke_date > min(days):
                raise InputError(
                    _("The stroke's date cannot be {stroke_date}.", stroke_date=new.stroke_date),
                    _(
                        "It came before their enrolment and first assessment ({day}).",
                        day=min(days),
                    ),
                )
        clinical = changes.keys() - {"language", "attends"}
        if needs_reason and any(any(records.values(person, key)) for key in clinical):
            required_reason(reason)
        if changes:
            home.log.append("corrected", person=person, changes=changes, note=reason.strip(), by=by)
    return new


def rename_person(home: Home, code: str, new: str, reason: str, by: str | None = None) -> str:
    """Change a code. No file moves or changes, since nothing belongs to a person by their code."""
    with home.log.alone():
        person = home.records.find(code)
        new = home.check_free(new, but=[person])
        new = new if home.in_study else new.upper()
        if home.records.values(person, "code") == [new]:
            raise InputError(_("Their code is already {code}.", code=new), _("Use another code."))
        changes, reason = {"code": new}, required_reason(reason)
        home.log.append("renamed", person=person, changes=changes, note=reason, by=by)
    return new


def merge_people(home: Home, code: str, into: str, reason: str, by: str | None = None) -> None:
    """Make two entries of a data folder one person, who keeps the code ``into``."""
    if home.in_study:
        raise InputError(
            _("Two participants of a study cannot be merged, since each has an allocation."),
            _("Withdraw one of them, and give their sessions to the other."),
        )
    with home.log.alone():
        records = home.records
        other, kept = records.find(code), records.find(into)
        if other == kept:
            raise InputError(_("Those are one person already."), _("Choose another participant."))
        home.log.append(
            "merged",
            person=kept,
            others=[other],
            changes={"code": records.plain_code(kept)},
            replaces=[entry.id for entry in records.heads(other, "code")],
            note=required_reason(reason),
            by=by,
        )


def assign_session(
    home: Home,
    held: Held,
    code: str | None,
    reason: str,
    by: str | None = None,
    step: str | None = None,
) -> None:
    """Give a session, and the models trained on it, to another person; with None, to nobody."""
    with home.log.alone():
        person = "" if code is None else home.records.find(code)
        changes: dict[str, Any] = {"owner": person}
        if isinstance(home, Study) and code is not None:
            chosen = _step_for(home, held, code, step)
            changes |= {"step": chosen} if chosen != held.step else {}
        if held.owner == person and "step" not in changes:
            raise InputError(_("The session is theirs already."), _("Choose another participant."))
        why = {"person": person, "note": required_reason(reason), "by": by}
        drafts = [
            {"action": "assigned", "item": held.id, "changes": changes, "files": [held.path.name]}
        ]
        for model, owner in home.holdings.models.items():
            if model.calibration == held.path.name and owner == held.owner != person:
                moved = {"item": model.id, "changes": {"owner": person}, "files": [model.path.name]}
                drafts.append({"action": "model", **moved})
        home.log.append_all([{**draft, **why} for draft in drafts])


def _step_for(study: Study, held: Held, code: str, named: str | None) -> str:
    """The step that it was recorded for or, if they have done that one, their next like it."""
    name = held.heading.protocol.name
    steps = [study.find_step(code, named)] if named else study.progress(code)
    # A session that counts is never displaced unasked.
    free = [
        progress.step.name
        for progress in steps
        if progress.step.protocol and progress.step.protocol.name == name
        if not any(s.counts and s.held.id != held.id for s in progress.sessions)
    ]
    if not free:
        raise InputError(
            _('{code} has no such step of "{name}" left to do.', code=code, name=name),
            _("Reopen the step that this session stands for, or name another."),
        )
    return held.step if held.step in free else free[0]
