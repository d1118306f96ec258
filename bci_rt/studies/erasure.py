"""Erasing a person for good.

One anonymous entry in the journal is the erasure: from then on nothing shows the person. Their
files go next, and their entries last. So entries that are still there mean that the work was cut
short, or that a sync brought them back, and whoever next opens the folder finishes it.
"""

import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.writing import beside, move
from bci_rt.storage.file_lock import is_held
from bci_rt.storage.heading import SESSIONS, read_heading, session_folders
from bci_rt.storage.meta import META, RECORDING, REPORT
from bci_rt.storage.migrate.records import RETIRED
from bci_rt.storage.model_files import MODELS, model_file, with_its_files
from bci_rt.studies.entry import new_id
from bci_rt.studies.holdings import Held, Holdings
from bci_rt.studies.home import Home, required_reason
from bci_rt.studies.journal import JOURNAL
from bci_rt.studies.plan import PLAN
from bci_rt.studies.records import Records

#: Begins the name of a folder that is being deleted. Nothing looks for sessions in it.
_GOING = ".erasing-"
#: Where an import unpacks a person before it takes them in.
IMPORTING = ".importing"
#: What ``bci-rt report`` writes in a study, also under a name such as progress-2.csv.
_OF_THE_STUDY = re.compile(r"(report(-audit|-scores|-tolerance)?|progress)(-\d+)?\.(html|csv)")
_TEXT = (".csv", ".tsv", ".html", ".json", ".txt", ".svg", ".md")


@dataclass(frozen=True)
class Erased:
    """What an erasure removed, and what it could not decide about."""

    sessions: int
    models: int
    #: The reports, results and sessions outside the folder of sessions that were deleted too.
    results: list[Path]
    #: The user's own files that mention the code. They are left as they are.
    mentions: list[Path]

    def in_words(self) -> list[str]:
        return [
            _(
                "Erased for good. Sessions: {sessions}. Models: {models}.",
                sessions=self.sessions,
                models=self.models,
            ),
            *(_('Deleted "{path}", which included them.', path=path) for path in self.results),
            *(
                _('"{path}" mentions their code, and was left as it is.', path=path)
                for path in self.mentions
            ),
            _("Backups and exports that were made before now still hold their data."),
        ]


def erase_person(home: Home, code: str, reason: str, by: str | None = None) -> Erased:
    """Remove a person's entries, sessions, models and derived results."""
    with home.log.alone():
        home.log.upgrade()
        records, holdings = home.records, home.holdings
        person = records.find(code)
        codes, sessions = records.codes_of(person), holdings.of(person)
        refuse_while_recording(sessions)
        models = holdings.models_of(person)
        merged = {e.person for e in records.stored if records.identity(e.person) == person}
        enrolment = records.people[person]
        home.log.append(
            "erased",
            person=person,
            others=sorted({*merged, *(s.id for s in sessions), *(m.id for m in models)}),
            # With these, the next participant gets the place that they would have got anyway.
            **enrolment.model_dump(include={"place", "sequence", "design", "sealed"}),
            note=_mention(codes).sub("…", required_reason(reason)),
            by=by,
        )
        results = _purge(home)
    mentions = [path for path in _users_files(home.folder) if _mentions(path, _mention(codes))]
    return Erased(len(sessions), len(models), results, mentions)


def finish_erasures(home: Home) -> None:
    """Remove what is left of erased people. A folder that cannot be written still hides them."""
    records = home.records
    if records.erased and not all(map(records.is_kept, records.stored)):
        with suppress(OSError), home.log.alone():
            home.log.upgrade()
            _purge(home)


def refuse_while_recording(sessions: Collection[Held]) -> None:
    for session in sessions:
        recording = session.path / RECORDING
        if session.heading.ended is None and recording.is_file() and is_held(recording):
            raise InputError(
                _(
                    '{code} is being recorded now, in "{path}".',
                    code=session.heading.code,
                    path=session.path,
                ),
                _("End that session first."),
            )


def _purge(home: Home) -> list[Path]:
    """Each step can be done again, and the journal's is the last. Gives the deleted results."""
    records, folder = home.records, home.folder
    _lift_nested_sessions(folder)
    # As the records were without any erasure, they still say what was the erased people's.
    before = Records(folder, [entry for entry in records.stored if entry.action != "erased"])
    holdings = Holdings(folder, before, in_study=home.in_study)
    gone = records.erased & before.people.keys()
    codes = {code for person in gone for code in before.codes_of(person)}
    sessions = [s for s in holdings.sessions if _is_theirs(s.id, s.owner, records)]
    names = {name for entry in records.stored if not records.is_kept(entry) for name in entry.files}

    results = list(_derived(folder, _mention({*codes, *(name.upper() for name in names)}), codes))
    for path in results:
        _delete(path)
    for model, owner in holdings.models.items():
        if _is_theirs(model.id, owner, records):
            _delete_model(model.path)
    for path in (folder / MODELS).glob("*/reduced/*.npz"):
        if records.identity(model_file(path).person) in records.erased:
            _delete_model(path)
    for path in (path for session in sessions for path in (*session.copies, session.path)):
        _delete(path)
    for path in _set_aside(folder, records):
        _delete(path)
        results.append(path)
    for path in (path for path in holdings.unreadable if path.name in names):
        _delete(path)
    # A report of a yoked session names its donor.
    for session in holdings.sessions if names else ():
        if session.heading.blinded and _mentions(session.path / REPORT, _mention(names)):
            _delete(session.path / REPORT)
    living = {code for person in records.people for code in records.codes_of(person)}
    for path in records.unread:
        if path.stem.upper() in codes - living:
            _delete(path)
    _delete(folder / RETIRED)
    _sweep(folder, codes - living)
    home.log.drop_erased()
    return results


def _lift_nested_sessions(folder: Path) -> None:
    """A session that was dropped into another's folder must not be deleted with that one."""
    for outer in session_folders(folder / SESSIONS):
        for inner in list(session_folders(outer)):
            target = outer.parent / inner.name
            move(inner, beside(target) if target.exists() else target)


def _set_aside(folder: Path, records: Records) -> list[Path]:
    """Erased people's sessions that were copied or moved out of the folder of sessions."""
    found = []
    for path in (file.parent for file in _users_files(folder) if file.name == META):
        with suppress(InputError):
            heading = read_heading(path)
            recorded_for = records.identity(heading.tags.get("person_id", ""))
            still_theirs = recorded_for in records.erased and not records.heads(heading.id, "owner")
            # A folder inside it is not the session's, and may be someone else's.
            only_files = all(one.is_file() for one in path.iterdir())
            if only_files and (heading.id in records.erased or still_theirs):
                found.append(path)
    return found


def _is_theirs(item: str, owner: str | None, records: Records) -> bool:
    return owner in records.erased or (owner is None and item in records.erased)


def _derived(folder: Path, mention: re.Pattern[str], codes: Collection[str]) -> Iterator[Path]:
    """The reports and analyses that include an erased person. They can all be made again."""
    for path in sorted(folder.glob("people/*.html")):
        if path.stem.upper().partition("~")[0] in codes:
            yield path
    for path in sorted(folder.iterdir()):
        if (
            (folder / PLAN).is_file()
            and _OF_THE_STUDY.fullmatch(path.name)
            and _mentions(path, mention)
        ):
            yield path
    # The app puts the analyses of its studies in the data folder.
    outer = (
        [folder.resolve().parents[1] / "results"]
        if folder.resolve().parent.name == "studies"
        else []
    )
    for root in (folder, *outer):
        for results in sorted(
            {path.parent for path in _users_files(root) if path.name == "results.csv"}
        ):
            made_here = (results / REPORT).is_file() and results != folder
            files = [path for path in results.rglob("*") if path.suffix == ".csv"]
            if (
                made_here
                and _holds_only_results(results)
                and any(_mentions(f, mention) for f in files)
            ):
                yield results


def _holds_only_results(folder: Path) -> bool:
    """Results that lie among a user's recordings or documents must not take those along."""
    ours = (".csv", ".html", ".svg", ".png", ".json", ".npz", ".npy")
    return all(path.suffix in ours for path in folder.rglob("*") if path.is_file())


def _users_files(folder: Path) -> Iterator[Path]:
    """The text files outside the sessions, models and journal, and outside other studies."""
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.is_dir() and not path.is_symlink():
            if path.name not in (SESSIONS, MODELS, JOURNAL) and not (path / PLAN).exists():
                yield from _users_files(path)
        elif path.suffix.lower() in _TEXT:
            yield path


def _mention(words: Collection[str]) -> re.Pattern[str]:
    choices = "|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)"
    return re.compile(
        rf"(?<![A-Za-z0-9+/])({choices})(?![A-Za-z0-9+])|(?<=/)({choices})(?=[/_,])", re.IGNORECASE
    )


def _mentions(path: Path, mention: re.Pattern[str]) -> bool:
    return path.is_file() and bool(mention.search(path.read_text("utf-8", "replace")))


def _delete_model(path: Path) -> None:
    for one in with_its_files(path):
        one.unlink()


def _delete(path: Path) -> None:
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    # Half a session would look like a damaged one, and no longer say whose it was.
    move(path, going := path.with_name(f"{_GOING}{new_id()}"))
    shutil.rmtree(going)


def _sweep(folder: Path, codes: Collection[str]) -> None:
    """Delete what a killed erasure or import left, and empty folders with an erased code."""
    from bci_rt.storage.untangle import UNFINISHED

    for path in (*folder.rglob(f"{_GOING}*"), *folder.rglob(f"{UNFINISHED}*"), folder / IMPORTING):
        shutil.rmtree(path, ignore_errors=True)
    for path in (*folder.glob(f"{SESSIONS}/*/"), *folder.glob(f"{MODELS}/*/")):
        if path.name.upper() in codes and not any(file.is_file() for file in path.rglob("*")):
            shutil.rmtree(path)
