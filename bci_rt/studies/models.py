"""Each person's decoders: the models that are kept, and which one is current."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.private import make_private_folder
from bci_rt.core.remedies import CheckRecords, Option
from bci_rt.storage.heading import SESSIONS
from bci_rt.storage.model_files import MODELS, model_file
from bci_rt.studies.entry import Entry
from bci_rt.studies.home import Home
from bci_rt.studies.progress import StudySession
from bci_rt.studies.study import Study

if TYPE_CHECKING:
    from bci_rt.decoding.model import Model


def current_model(study: Study, code: str, *, practice: bool = False) -> Path | None:
    """The model for the participant's next therapy. Practice never displaces a real one."""
    newest_first = [path for __, path in reversed(_kept(study, code))]
    if practice or len(newest_first) < 2:
        return next(iter(newest_first), None)
    real = (path for path in newest_first if not _is_simulated(study, path))
    return next(real, newest_first[0])


def model_identity(home: Home, path: Path) -> Identity:
    """Whose a model is today. One that cannot be read is refused when it is used."""
    from bci_rt.decoding.model import load_model
    from bci_rt.storage.migrate.models import recall_identity

    identity, sessions = Identity(), home.folder / SESSIONS
    with suppress(InputError):
        calibrations = sessions / path.parent.name if home.in_study else sessions
        identity = recall_identity(load_model(path), calibrations)
    if not path.is_file():
        return identity
    records, file = home.records, model_file(path)
    owners = {model.id: owner for model, owner in home.holdings.models.items()}
    owner = owners.get(file.id) or records.identity(file.person)
    if owner not in records.people:
        return identity
    # Outside a study, a folder's name is too little to say whose a model is.
    if not (home.in_study or identity.participant):
        return identity
    return replace(identity, participant=records.code(owner), person=owner)


def check_whole(study: Study, path: Path) -> None:
    """Refuse a file that has taken the place of the model that the journal names."""
    kept = [e.item for e in study.records.entries("model") if path.name in e.files]
    if path.is_file() and kept and all(kept) and model_file(path).id not in kept:
        raise InputError(
            _('"{path}" is not the model that was kept under that name.', path=path),
            CheckRecords(study.folder),
        )


def keep_model(
    study: Study, code: str, model: "Model", origin: str, *, same_person: bool = False
) -> Path:
    """Make ``model`` the current one; earlier ones stay. ``origin`` is for the journal.

    ``same_person`` vouches for a model from another folder, whose owner has the same code there.
    """
    from bci_rt.decoding.model import save_model
    from bci_rt.runtime.model_match import match_person

    person = study.participant(code)
    study.check_undisputed(person.id)
    identity = model.identity
    if (identity.participant or "").upper() in study.records.codes_of(person.id):
        identity = replace(identity, participant=person.code)
    foreign = identity.person and identity.person not in study.records.people
    if foreign and identity.participant == person.code and not same_person:
        raise InputError(
            _(
                "The model is of someone with the code {code} in another folder. Are they "
                "the same person?",
                code=person.code,
            ),
            _("If so, add {same}. If not, run a calibration.", same=Option("same-person")),
        )
    match_person(identity, person.code, None if foreign else person.id)
    folder = study.folder / MODELS / person.code
    make_private_folder(folder)
    taken = {name for entry in study.records.entries("model") for name in entry.files}
    paths = (folder / f"{person.code}_model-{n}.npz" for n in count(1))
    path = next(path for path in paths if not (path.exists() or path.name in taken))
    theirs = replace(identity, participant=person.code, person=person.id)
    save_model(model.model_copy(update={"identity": theirs}), path)
    register_model(study, person.id, path, origin)
    return path


def register_model(home: Home, person: str, path: Path, origin: str) -> None:
    """Enter in the journal that the model at ``path`` is this person's."""
    item, changes = model_file(path).id, {"owner": person}
    home.log.append(
        "model", person=person, item=item, changes=changes, files=[path.name], note=origin
    )


def latest_calibration(study: Study, code: str) -> StudySession | None:
    """The newest session that counts and was recorded to train a decoder."""
    for session in reversed(study.sessions(code)):
        if session.counts and session.meta.protocol.decoder and not session.meta.protocol.control:
            return session
    return None


def reopen_calibration(study: Study, code: str) -> str | None:
    """Have the participant's latest calibration recorded again, and give its step, if any."""
    if not (calibration := latest_calibration(study, code)):
        return None
    if not study.find_step(code, calibration.step).is_open:
        study.reopen(code, _("The calibration gave no usable model."), calibration.step)
    return calibration.step


def needs_training(study: Study, code: str) -> bool:
    """Whether a calibration counts, and no model has been kept since it started."""
    if not (calibration := latest_calibration(study, code)):
        return False
    start = calibration.held.start
    began = start.order if start else calibration.started.timestamp() * 1e6
    return not any(entry.order > began for entry, __ in _kept(study, code))


def _is_simulated(study: Study, path: Path) -> bool:
    """Only a model that does not say is loaded, since a study's status asks this of everyone's."""
    said = model_file(path).simulated if path.is_file() else False
    return bool(model_identity(study, path).simulated) if said is None else said


def _kept(study: Study, code: str) -> list[tuple[Entry, Path]]:
    """The participant's models, oldest first. A file that has gone is given where it was."""
    records = study.records
    person, kept = records.find(code), []
    entries = records.entries("model", person=person)
    files = study.holdings.models_of(person) if entries else []
    for entry in entries:
        name = entry.files[0]
        same = [f for f in files if (f.id == entry.item if entry.item else f.path.name == name)]
        same.sort(key=lambda file: file.path.name != name)
        if same:
            kept.append((entry, same[0].path))
        elif not _was_given_away(study, entry, person):
            kept.append((entry, study.folder / MODELS / name.partition("_model-")[0] / name))
    return kept


def _was_given_away(study: Study, entry: Entry, person: str) -> bool:
    if entry.item:
        return bool(study.records.value(entry.item, "owner") != person)
    return any(model.path.name in entry.files for model in study.holdings.models)
