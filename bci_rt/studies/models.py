"""Each participant's decoder: the models kept in the study, and which one is current."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bci_rt.core.errors import InputError
from bci_rt.core.identity import Identity
from bci_rt.runtime.model_match import match_person
from bci_rt.storage.migrate.models import recall_identity
from bci_rt.studies.progress import SESSIONS, StudySession
from bci_rt.studies.study import Study

if TYPE_CHECKING:
    from bci_rt.decoding.model import Model

MODELS = "models"


def current_model(study: Study, code: str, *, practice: bool = False) -> Path | None:
    """The model for the participant's next therapy. Practice never displaces a real one."""
    code = study.participant(code).code
    names = [name for e in study.log.entries("model", participant=code) for name in e.files]
    newest_first = [study.folder / MODELS / code / name for name in reversed(names)]
    real = (path for path in newest_first if practice or not model_identity(study, path).simulated)
    return next(real, newest_first[0] if names else None)


def model_identity(study: Study, path: Path) -> Identity:
    """Whose one of the study's models is. One that cannot be read is refused when it is used."""
    from bci_rt.decoding.model import load_model

    code, identity = path.parent.name, Identity()
    with suppress(InputError):
        identity = recall_identity(load_model(path), study.folder / SESSIONS / code)
    return replace(identity, participant=identity.participant or code)


def keep_model(study: Study, code: str, model: "Model", origin: str) -> Path:
    """Make ``model`` the current one; earlier ones stay. ``origin`` is for the log."""
    from bci_rt.decoding.model import save_model

    person = study.participant(code)
    code = person.code
    match_person(model.identity, code)
    folder = study.folder / MODELS / code
    folder.mkdir(parents=True, exist_ok=True)
    path = next(p for n in count(1) if not (p := folder / f"{code}_model-{n}.npz").exists())
    save_model(model, path)
    study.log.append("model", participant=code, files=[path.name], note=origin)
    return path


def latest_calibration(study: Study, code: str) -> StudySession | None:
    """The newest session that counts and was recorded to train a decoder."""
    for session in reversed(study.sessions(code)):
        protocol = session.meta.protocol
        if session.counts and protocol.decoder and not protocol.control:
            return session
    return None


def needs_training(study: Study, code: str) -> bool:
    """Whether a calibration counts, and no model has been kept since it started."""
    calibration = latest_calibration(study, code)
    for entry in reversed(study.log.entries(participant=study.participant(code).code)):
        if entry.action == "model":
            break
        if entry.action == "started" and calibration and calibration.path.name in entry.files:
            return True
    return False
