"""Everyone who has been worked with, in a study or outside any.

Outside a study a person's home is the data folder, which holds ``sessions/``, ``models/<CODE>/``,
``clinical/<CODE>.json`` and ``people/<CODE>.json``. A code that only sessions or models carry is a
person too.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydantic import Field

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.settings import Settings
from bci_rt.core.writing import write_atomically
from bci_rt.protocol.fields import Language
from bci_rt.storage.meta import META, read_meta
from bci_rt.studies.clinical import read_entered
from bci_rt.studies.log import Side
from bci_rt.studies.models import MODELS
from bci_rt.studies.participants import check_code, free_code
from bci_rt.studies.progress import SESSIONS, StudySession
from bci_rt.studies.study import Study, is_study, open_study

FORMAT_VERSION = 1
PEOPLE = "people"


class Details(Settings):
    """A whole ``people/<CODE>.json``. In a study, its log has the hand and the date."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    affected_hand: Side | None = None
    stroke_date: date | None = None
    #: For their screens and their summary.
    language: Language | None = None


@dataclass(frozen=True)
class Person:
    code: str
    #: Their study's folder, or the data folder.
    home: Path
    in_study: bool
    details: Details
    #: Oldest first.
    sessions: tuple[StudySession, ...]
    #: Whether their arm is hidden.
    blinded: bool = False
    withdrawn: bool = False

    @property
    def models(self) -> list[Path]:
        """Newest first."""
        files = (self.home / MODELS / self.code).glob("*.npz")
        return sorted(files, key=lambda path: (path.stat().st_mtime, path.name), reverse=True)


def read_details(home: Path, code: str) -> Details:
    path = _details_path(home, code)
    return read_entered(Details, path, FORMAT_VERSION) if path.exists() else Details()


def write_details(home: Path, code: str, details: Details) -> None:
    path = _details_path(home, code)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, details.model_dump_json(indent=2) + "\n")


def add_person(data_folder: Path, code: str, details: Details) -> str:
    """Give the code as it is kept."""
    code, known = check_code(code).upper(), _loose_sessions(data_folder)
    if code in known:
        raise InputError(
            _("There is already a participant {code}.", code=code),
            _("Use another, such as {code}.", code=free_code(list(known))),
        )
    write_details(data_folder, code, details)
    return code


def find_people(data_folder: Path, studies: Sequence[Path]) -> tuple[list[Person], list[str]]:
    """Everyone, and why any person or study could not be read."""
    people, problems = [], []
    for code, sessions in sorted(_loose_sessions(data_folder).items()):
        try:
            people.append(_loose(data_folder, code, sessions))
        except InputError as error:
            problems.append(error.message)
    for folder in studies:
        try:
            study = open_study(folder)
            people += [_enrolled(study, person.code) for person in study.participants()]
        except InputError as error:
            problems.append(error.message)
    return people, problems


def open_person(home: Path, code: str) -> Person:
    """``home`` is a study or a data folder."""
    if is_study(home):
        return _enrolled(open_study(home), code)
    known = _loose_sessions(home)
    if (code := code.strip().upper()) not in known:
        raise InputError(
            _('"{folder}" has no participant "{code}".', folder=home, code=code),
            _("Give their study's folder, or the app's data folder."),
        )
    return _loose(home, code, known[code])


def _enrolled(study: Study, code: str) -> Person:
    person = study.participant(code)
    logged = {"affected_hand": person.affected_hand, "stroke_date": person.stroke_date}
    return Person(
        person.code,
        study.folder,
        True,
        read_details(study.folder, person.code).model_copy(update=logged),
        tuple(study.sessions(person.code)),
        study.is_blinded(person.code),
        person.withdrawn,
    )


def _loose(data_folder: Path, code: str, sessions: list[StudySession]) -> Person:
    """With no plan, every closed session counts. Practice does until there is a real one."""
    rehearsal = all(session.meta.practice for session in sessions)
    counted = tuple(
        StudySession(s.path, s.meta, bool(s.meta.ended) and (rehearsal or not s.meta.practice))
        for s in sorted(sessions, key=lambda session: session.started.timestamp())
    )
    return Person(code, data_folder, False, read_details(data_folder, code), counted)


def _loose_sessions(data_folder: Path) -> dict[str, list[StudySession]]:
    found: dict[str, list[StudySession]] = defaultdict(list)
    for file in (data_folder / SESSIONS).glob(f"*/{META}"):
        # Past sessions lists those that cannot be read.
        with suppress(InputError):
            meta = read_meta(file.parent)
            code = check_code(meta.tags.get("participant", ""))
            found[code.upper()].append(StudySession(file.parent, meta, False))
    for path in (*(data_folder / PEOPLE).glob("*.json"), *(data_folder / MODELS).glob("*/")):
        with suppress(InputError):
            found.setdefault(check_code(path.stem).upper(), [])
    return dict(found)


def _details_path(home: Path, code: str) -> Path:
    return home / PEOPLE / f"{check_code(code).upper()}.json"
