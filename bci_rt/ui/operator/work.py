"""Reading sessions and training models for the app. Nothing here touches Qt."""

import io
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bci_rt import __version__
from bci_rt.core.errors import InputError
from bci_rt.core.messages import current_language
from bci_rt.jobs import Progress
from bci_rt.protocol.load import shipped_protocols
from bci_rt.protocol.schema import Protocol
from bci_rt.storage.file_lock import is_held
from bci_rt.storage.heading import SESSIONS, Heading, read_heading, session_folders
from bci_rt.storage.meta import META, RECORDING, REPORT, SessionMeta, read_meta
from bci_rt.storage.model_files import MODELS
from bci_rt.storage.session import Session
from bci_rt.studies.home import Home
from bci_rt.studies.people import attributed, home_of, locate, person_in
from bci_rt.studies.progress import as_attributed
from bci_rt.studies.study import is_study
from bci_rt.studies.tolerance import Tolerance, read_tolerance

if TYPE_CHECKING:
    from bci_rt.results.session_result import SessionResult

_CALIBRATION = "-calibration"
#: More than this would leave no room for the dates and counts in a session's picture.
_EARLIER_SESSIONS = 7


@dataclass(frozen=True)
class PastSession:
    path: Path
    #: None if session.json cannot be read.
    meta: Heading | SessionMeta | None
    #: Its owner's code today, where the journal of its folder knows it.
    code: str | None = None


@dataclass(frozen=True)
class Summary:
    path: Path
    meta: SessionMeta
    study: Path | None
    #: Nothing in it depends on a hidden arm.
    result: "SessionResult"
    #: Why there are no figures, if there are none.
    problem: str = ""
    #: None for a session that lies in no study or data folder.
    tolerance: Tolerance | None = None
    #: The codes of everyone in its study or data folder.
    codes: tuple[str, ...] = ()
    #: Reads the results of its owner's earlier sessions of its kind, once.
    earlier: Callable[[], list["SessionResult"]] = list

    @property
    def figures(self) -> dict[str, float]:
        return self.result.measures


@dataclass(frozen=True)
class Trained:
    model: Path
    report: Path
    #: `Model.summary`.
    summary: dict[str, Any]
    #: A PNG of the spatial patterns.
    patterns: bytes


def list_sessions(loose: Path, studies: Sequence[Path]) -> list[PastSession]:
    """Newest first."""
    sessions: list[PastSession] = []
    for folder in (loose, *(study / SESSIONS for study in studies)):
        codes = {}
        # The sessions are listed even if the journal cannot be read, which Participants says.
        with suppress(InputError):
            home = Home(folder.parent).snapshot()
            for held in home.holdings.sessions:
                codes[held.path] = "?" if held.owner is None else home.records.code(held.owner)
        sessions += [replace(past_session(p), code=codes.get(p)) for p in session_folders(folder)]
    return sorted(sessions, key=lambda s: -s.meta.started.timestamp() if s.meta else 0)


def unclosed_sessions(homes: Sequence[Path]) -> list[Path]:
    """Those that a power cut or a crash left open, and that no program is recording now."""
    return [
        folder
        for home in homes
        for folder in session_folders(home / SESSIONS)
        if (heading := past_session(folder).meta)
        and heading.ended is None
        and (folder / RECORDING).is_file()
        and not is_held(folder / RECORDING)
    ]


def past_session(folder: Path) -> PastSession:
    try:
        return PastSession(folder, read_heading(folder))
    except InputError:
        return PastSession(folder, None)


def study_of(session: Path) -> Path | None:
    return home if (home := home_of(session)) and is_study(home) else None


def summarise(folder: Path) -> Summary:
    from bci_rt.results.person_progress import earlier_results, is_hidden
    from bci_rt.results.session_result import SessionResult, read_result

    meta = read_meta(folder)
    hidden, known = meta.blinded, dict[str, Any]()
    # A session opens on its own, even where the records around it cannot.
    with suppress(InputError):
        if found := locate(folder):
            home, held = found
            records = home.records
            known["tolerance"] = read_tolerance(records, held)
            known["codes"] = tuple(map(records.code, records.people))
            if held.owner is not None:
                meta = as_attributed(meta, held, records.code(held.owner))
            if held.owner in records.people:
                person = person_in(home, records.code(held.owner))
                own = next(session for session in person.sessions if session.held.id == held.id)
                hidden = is_hidden(person, own)
                known["earlier"] = cache(partial(earlier_results, person, own, _EARLIER_SESSIONS))
    try:
        result, problem = read_result(Session(folder, meta), hidden=hidden), ""
    except InputError as error:
        result, problem = SessionResult(meta, hidden=hidden), error.message
    return Summary(folder, meta, study_of(folder), result, problem, **known)


def current_report(folder: Path) -> Path | None:
    """The report, unless it is missing, in another language or of another version, or outdated."""
    path = folder / REPORT
    fresh = path.is_file() and path.stat().st_mtime >= (folder / META).stat().st_mtime
    meta = read_meta(folder)
    if (
        not fresh
        or meta.blinded
        or attributed(folder, meta).identity.participant != meta.identity.participant
    ):
        return None
    page = path.read_bytes()
    signs = (f'<html lang="{current_language()}">', f"bci-rt {__version__}.")
    return path if all(sign.encode() in page for sign in signs) else None


def repair_session(folder: Path) -> float:
    """Gives the seconds of signal that were kept."""
    from bci_rt.runtime.replay.repair import repair

    return repair(folder).seconds


def models_folder(data_folder: Path, code: str) -> Path:
    """Where the models of someone outside any study are kept."""
    usable = code.isascii() and code.replace("-", "").replace("_", "").isalnum()
    return data_folder / MODELS / (code.upper() if usable else "(no code)")


def train_on(folder: Path, data_folder: Path, progress: Progress) -> Trained:
    """Train on a calibration. In a study, the result becomes the participant's current model."""
    from bci_rt.jobs.train import InStudy, train_model
    from bci_rt.reports.model import pattern_figure
    from bci_rt.studies.models import register_model

    meta = attributed(folder, read_meta(folder))
    code = meta.tags.get("participant", "")
    # A recording that was played for practice may be anyone's.
    study = None if "recording" in meta.practice else study_of(folder)
    loose = models_folder(data_folder, code) / f"{folder.name}.npz"
    done = train_model([folder], InStudy(study, code) if study else loose, progress)
    home, person = Home(data_folder), done.model.identity.person
    if not study and person and person in home.records.people:
        register_model(home, person, done.path, f"trained on {folder.name}")
    pattern_figure(done.model).savefig(patterns := io.BytesIO(), format="png", dpi=150)
    return Trained(done.path, done.report, done.model.summary(), patterns.getvalue())


def retrain_without(model: Path, without: Sequence[str], progress: Progress) -> Path:
    """Train a model again without some electrodes."""
    from bci_rt.jobs.options.decoders import RetrainOptions
    from bci_rt.jobs.retrain import retrain_model

    return retrain_model(RetrainOptions(model=model, without=tuple(without)), progress).path


def calibration_for(protocol: Protocol, known: Sequence[str]) -> str:
    """The calibration that ``protocol`` is or needs, among the ``known`` and shipped ones."""
    by_name = {Path(one).stem: one for one in (*shipped_protocols(), *known)}
    own = protocol.name + _CALIBRATION if protocol.control else protocol.name
    family = protocol.name.partition("-")[0] + _CALIBRATION
    usual = ("gait" if protocol.attention else "hand") + _CALIBRATION
    return by_name.get(own) or by_name.get(family) or usual


def therapy_after(calibration: str) -> str | None:
    """The therapy that goes with a calibration: "x" for "x-calibration", shipped or beside it."""
    path = Path(calibration)
    if not path.stem.endswith(_CALIBRATION):
        return None
    therapy = path.with_stem(path.stem.removesuffix(_CALIBRATION))
    if path.suffix and therapy.is_file():
        return str(therapy)
    return therapy.stem if therapy.stem in shipped_protocols() else None
