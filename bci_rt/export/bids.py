"""Export of a session or a study as a BIDS EEG dataset.

Only raw samples and events leave. Ticks and sealed files stay behind, so the export of a blinded
study is blinded too. So do dates, names and free text.
"""

import csv
import importlib.util
import io
import os
import re
import shutil
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from bci_rt import __version__
from bci_rt.core.errors import InputError, missing_extra
from bci_rt.core.messages import _
from bci_rt.core.private import make_private_folder
from bci_rt.core.remedies import Option
from bci_rt.core.writing import move, write_atomically
from bci_rt.export.bids_recording import (
    Place,
    check_free,
    write_column_descriptions,
    write_recording,
)
from bci_rt.storage.meta import read_meta
from bci_rt.storage.session import Session, is_session, open_session
from bci_rt.studies.audit import audit_trail
from bci_rt.studies.people import attributed
from bci_rt.studies.status import practice_warning
from bci_rt.studies.study import Study, is_study, open_study

_DESCRIPTION = "dataset_description.json"
_DRAFT = ".partial"
#: So few people are older that their age could say who they are.
_OLDEST = 89
_PARTICIPANT_COLUMNS = {
    "code": "The participant's code in bci-rt",
    "arm": "The arm of the study; n/a while it is blinded",
    "sequence": "The order of therapies in a crossover",
    "affected_hand": "The paretic hand",
    "withdrawn": "Whether the participant withdrew",
    "age": "Age in years; 89 stands for any age from there on",
    "sex": "Female, male or other",
    "affected_leg": "The paretic leg, or both",
}


class Exported(NamedTuple):
    """The header file of each exported recording, and what the user should know."""

    files: list[Path]
    notes: list[str]


def export_bids(
    folder: Path,
    out: Path,
    *,
    subject: str | None = None,
    visit: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Exported:
    """Write a study to a new dataset, or add a session to a new or existing one."""
    if not all(map(importlib.util.find_spec, ("mne_bids", "pybv"))):
        raise missing_extra(_("Export to BIDS"), "bids")
    if is_session(folder):
        session = Session(folder, attributed(folder, read_meta(folder)))
        return _export_session(session, out, subject, visit)
    if not is_study(folder):
        raise InputError(
            _('"{folder}" is neither a session nor a study.', folder=folder),
            _("Give the folder that holds session.json or study.toml."),
        )
    if subject or visit:
        raise InputError(
            _("A study has its own codes and visits."),
            _("Leave out {subject} and {visit}.", subject=Option("subject"), visit=Option("visit")),
        )
    return _export_study(open_study(folder).snapshot(), out, progress or (lambda done, total: None))


def _export_session(
    session: Session, out: Path, subject: str | None, visit: str | None
) -> Exported:
    is_new = not (out / _DESCRIPTION).is_file()
    if is_new:
        _check_empty(out, _("Name a new folder, or an existing BIDS dataset."))
    visit = visit or session.meta.tags.get("visit")
    place = Place(
        _label(subject or session.meta.tags.get("participant", "01")),
        _label(visit) if visit else None,
        _task(session),
        run=None,
    )
    check_free(out, place)
    with _staged(out) as draft:
        # The tables that mne-bids adds a row to, and the files that it writes only if missing.
        for pattern in (
            "participants.*",
            _DESCRIPTION,
            "README*",
            f"sub-{place.subject}/**/*_scans.*",
        ):
            for table in out.glob(pattern):
                (copy := draft / table.relative_to(out)).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(table, copy)
        file = out / write_recording(session, draft, place).relative_to(draft)
        if is_new:
            _describe(draft, session.meta.tags.get("study", session.meta.protocol.name))
    return Exported([file], [session.meta.practice_notice] if session.meta.practice else [])


def _export_study(study: Study, out: Path, progress: Callable[[int, int], None]) -> Exported:
    _check_empty(out, _("Name a new folder: a study is exported whole."))
    planned: list[tuple[Path, Place]] = []
    runs: Counter[tuple[str, str, str]] = Counter()
    n_left_out = 0
    subjects = _labels([person.code for person in study.participants()])
    for code, subject in subjects.items():
        tries = study.sessions(code)
        n_left_out += sum(not attempt.counts for attempt in tries)
        visits = _labels([attempt.visit for attempt in tries])
        for attempt in (attempt for attempt in tries if attempt.counts):
            key = subject, visits[attempt.visit], _task(Session(attempt.path, attempt.meta))
            runs[key] += 1
            planned.append((attempt.path, Place(*key, run=runs[key])))
    if not planned:
        raise InputError(
            _('The study "{folder}" has no completed session to export.', folder=study.folder),
            _("Record one first, or export a session's own folder."),
        )
    files = []
    with _staged(out) as draft:
        for path, place in planned:
            files.append(out / write_recording(open_session(path), draft, place).relative_to(draft))
            progress(len(files), len(planned))
        _describe(draft, study.plan.title)
        exported = {place.subject for _, place in planned}
        _write_participants(study, {c: s for c, s in subjects.items() if s in exported}, draft)
        _write_audit_trail(study, draft)
    notes = (
        [_("Tries that do not count, and were left out: {n_left_out}.", n_left_out=n_left_out)]
        if n_left_out
        else []
    )
    if warning := practice_warning(study):
        notes.append(warning)
    if study.is_blinded():
        notes.append(_("The study is blinded, so the export does not say who is in which arm."))
    return Exported(files, notes)


@contextmanager
def _staged(out: Path) -> Iterator[Path]:
    """A hidden folder to write in. Only once the block has ended do its files move to ``out``."""
    out = out.resolve()
    # A file can be renamed only within its own drive.
    inside = os.path.ismount(out) or (out.is_dir() and not os.access(out.parent, os.W_OK))
    draft = (out if inside else out.parent) / f".{out.name}{_DRAFT}"
    shutil.rmtree(draft, ignore_errors=True)
    make_private_folder(draft)
    try:
        yield draft
        if not out.exists():
            move(draft, out)
            return
        make_private_folder(out)
        # Without its header a recording is not found, and without its description nor is a dataset.
        files = [file for file in draft.rglob("*") if file.is_file()]
        for file in sorted(files, key=lambda f: (f.name == _DESCRIPTION, f.suffix == ".vhdr")):
            (target := out / file.relative_to(draft)).parent.mkdir(parents=True, exist_ok=True)
            move(file, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _check_empty(out: Path, remedy: str) -> None:
    if out.exists() and (not out.is_dir() or any(p.suffix != _DRAFT for p in out.iterdir())):
        raise InputError(_('"{out}" is not an empty folder.', out=out), remedy)


def _task(session: Session) -> str:
    return _letters_and_digits(session.meta.protocol.name) or "session"


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))


def _label(text: str) -> str:
    if label := _letters_and_digits(re.sub(r"^(sub|ses)-", "", text)):
        return label
    raise InputError(
        _('BIDS cannot use "{text}" as a name.', text=text),
        _("Use letters and digits, such as P01."),
    )


def _labels(names: Sequence[str]) -> dict[str, str]:
    """A BIDS label for each name. "P-1" and "P1" must not become one person."""
    labels: dict[str, str] = {}
    for name in dict.fromkeys(names):
        label = _letters_and_digits(name) or "x"
        while label.casefold() in map(str.casefold, labels.values()):
            label += "x"
        labels[name] = label
    return labels


def _describe(out: Path, title: str) -> None:
    import mne_bids

    mne_bids.make_dataset_description(
        path=out,
        name=title,
        generated_by=[{"Name": "bci-rt", "Version": __version__}],
        overwrite=True,
        verbose="error",
    )


def _write_participants(study: Study, subjects: Mapping[str, str], out: Path) -> None:
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerow(["participant_id", *_PARTICIPANT_COLUMNS])
    for code, subject in subjects.items():
        person = study.participant(code)
        # One person's emergency unblinding must not reach whoever analyses the rest.
        arm = None if study.is_blinded() else study.arm(code)
        cells = [code, arm, person.sequence, person.affected_hand, str(person.withdrawn).lower()]
        age = None if person.details.age is None else str(min(person.details.age, _OLDEST))
        cells += [age, person.details.sex, person.details.affected_leg]
        table.writerow([f"sub-{subject}", *(cell or "n/a" for cell in cells)])
    write_atomically(out / "participants.tsv", text.getvalue())
    write_column_descriptions(out / "participants.json", _PARTICIPANT_COLUMNS)


def _write_audit_trail(study: Study, out: Path) -> None:
    """What was changed, in order. Who did it, when and why are in the table beside the report."""
    text = io.StringIO()
    table = csv.writer(text, delimiter="\t", lineterminator="\n")
    table.writerow(["code", "action", "step", "field", "old", "new", "after_unblinding"])
    for line in audit_trail(study.records):
        numeric = line.key.startswith("score:") and not line.key.endswith(":date")
        values = (line.old, line.new) if numeric else ("", "")
        late = str(line.after_unblinding).lower()
        cells = (line.code, line.entry.action, line.entry.step, line.key, *values, late)
        table.writerow([cell or "n/a" for cell in cells])
    (out / "sourcedata").mkdir(exist_ok=True)
    write_atomically(out / "sourcedata" / "audit_trail.tsv", text.getvalue())
