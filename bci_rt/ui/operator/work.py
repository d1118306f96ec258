"""Reading sessions and training models for the app. Nothing here touches Qt."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_rt.core.errors import InputError
from bci_rt.engine.scores import task_scores
from bci_rt.protocol.load import shipped_protocols
from bci_rt.storage.meta import META, REPORT, SessionMeta, read_meta
from bci_rt.storage.session import open_session
from bci_rt.studies.progress import SESSIONS
from bci_rt.studies.study import open_study, study_folder_of

Progress = Callable[[int, int], None]
_CALIBRATION = "-calibration"
_OF_THE_DEVICE = ("movements_made", "movements_asked", "walked_s")


@dataclass(frozen=True)
class PastSession:
    path: Path
    #: None if session.json cannot be read.
    meta: SessionMeta | None


@dataclass(frozen=True)
class Summary:
    path: Path
    meta: SessionMeta
    study: Path | None
    #: "seconds", "clean_percent" and the task's scores. Nothing in it depends on a hidden arm.
    figures: dict[str, Any]
    #: Why there are no figures, if there are none.
    problem: str = ""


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
    files = [*loose.glob(f"*/{META}")]
    for study in studies:
        files += (study / SESSIONS).glob(f"*/*/{META}")
    sessions = [past_session(file.parent) for file in files]
    return sorted(sessions, key=lambda s: -s.meta.started.timestamp() if s.meta else 0)


def past_session(folder: Path) -> PastSession:
    try:
        return PastSession(folder, read_meta(folder))
    except InputError:
        return PastSession(folder, None)


def summarise(folder: Path) -> Summary:
    session, study = open_session(folder), study_folder_of(folder)
    try:
        ticks, events = session.ticks(), session.events()
    except InputError as error:
        return Summary(folder, session.meta, study, {}, error.message)
    figures: dict[str, Any] = {"seconds": float(ticks.time.max()) if len(ticks) else 0.0}
    if len(ticks):
        from bci_rt.analysis.session_measures import session_measures

        measures = session_measures(session.meta, ticks, events)
        figures["clean_percent"] = 100 - measures["untrusted_percent"]
        figures |= {key: measures[key] for key in _OF_THE_DEVICE if key in measures}
        if not session.meta.blinded:
            figures["rewarded_percent"] = measures.get("rewarded_percent")
    return Summary(folder, session.meta, study, figures | task_scores(events))


def write_report(folder: Path) -> Path:
    from bci_rt.reports.session.report import write_session_report

    return write_session_report(folder)


def current_report(folder: Path) -> Path | None:
    """The report, unless it is missing, or a repair or an unblinding may have outdated it."""
    report = folder / REPORT
    fresh = report.is_file() and report.stat().st_mtime >= (folder / META).stat().st_mtime
    return report if fresh and not read_meta(folder).blinded else None


def repair_session(folder: Path) -> float:
    """Gives the seconds of signal that were kept."""
    from bci_rt.runtime.repair import repair

    return repair(folder).seconds


def write_study_report(folder: Path, progress: Progress) -> Path:
    from bci_rt.reports.study import report

    return report.write_study_report(folder, progress)


def models_folder(data_folder: Path, code: str) -> Path:
    """Where the models of someone outside any study are kept."""
    usable = code.isascii() and code.replace("-", "").replace("_", "").isalnum()
    return data_folder / "models" / (code.upper() if usable else "(no code)")


def train_on(folder: Path, data_folder: Path, words: dict[str, str], progress: Progress) -> Trained:
    """Train on a calibration. In a study, the result becomes the participant's current model.

    ``words`` translates the labels of the patterns' figure.
    """
    from matplotlib.text import Text

    from bci_rt.decoding.model import save_model
    from bci_rt.reports.model import pattern_figure, write_model_report
    from bci_rt.studies.models import keep_model
    from bci_rt.training.train import train

    session = open_session(folder)
    model = train(session.meta.protocol, [session.recording()], progress=progress)
    if study := study_folder_of(folder):
        path = keep_model(open_study(study), folder.parent.name, model, f"trained on {folder.name}")
    else:
        code = session.meta.tags.get("participant", "")
        path = models_folder(data_folder, code) / f"{folder.name}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        save_model(model, path)
    write_model_report(model, path.with_suffix(".html"))
    patterns, figure = io.BytesIO(), pattern_figure(model)
    for text in figure.findobj(Text):
        word, comma, rest = text.get_text().partition(",")
        text.set_text(words.get(word, word) + comma + rest)
    figure.savefig(patterns, format="png", dpi=150)
    return Trained(path, path.with_suffix(".html"), model.summary(), patterns.getvalue())


def therapy_after(calibration: str) -> str | None:
    """The therapy that goes with a calibration: "x" for "x-calibration", shipped or beside it."""
    path = Path(calibration)
    if not path.stem.endswith(_CALIBRATION):
        return None
    therapy = path.with_stem(path.stem.removesuffix(_CALIBRATION))
    if path.suffix and therapy.is_file():
        return str(therapy)
    return therapy.stem if therapy.stem in shipped_protocols() else None
