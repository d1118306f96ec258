"""The ERD, coherence and accuracy of one hand session, under the outcome table's names."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import pandas as pd

from bci_rt.analysis import erd
from bci_rt.analysis.coherence import CoherenceSettings, analyse_coherence
from bci_rt.analysis.eeg.sides import Side
from bci_rt.analysis.erd import ErdSettings
from bci_rt.core.recording import Recording, SourceOptions
from bci_rt.engine.scores import task_scores
from bci_rt.results.distrust import open_judged
from bci_rt.results.origin import Origin, read_origin
from bci_rt.results.study_settings import StudySettings

_BANDS = ("alpha", "beta")
_SITES = (*(f"{lobe}_aff" for lobe in "FCTP"), "Fz", "Cz", "Pz", *(f"{lobe}_un" for lobe in "FCTP"))
_PAIRS = [f"{a}{b}_{side}" for side in ("aff", "un") for a, b in combinations("FCTP", 2)]
ERD = tuple(f"erd_{band}_{site}" for band in _BANDS for site in _SITES)
COHERENCE = tuple(f"coh_{band}_{pair}" for band in _BANDS for pair in _PAIRS)


@dataclass(frozen=True)
class SessionJob:
    path: Path
    affected_hemisphere: Side
    is_therapy: bool
    settings: StudySettings = field(default_factory=StudySettings)
    source: SourceOptions | None = None
    #: As `Origin.drop`.
    drop: float | None = None


def erd_settings(asked: ErdSettings, recording: Recording, origin: Origin) -> ErdSettings:
    """What was asked for, with the rest from the session."""
    usual = erd.CALIBRATION_DROP_SHARE if origin.calibration else erd.DROP_SHARE
    drop = next(share for share in (asked.drop, origin.drop, usual) if share is not None)
    known = replace(asked, drop=drop, affected=asked.affected or origin.affected, hand=origin.hand)
    if origin.unmoved_s and asked.window_s == ErdSettings.window_s:
        known = replace(known, window_s=origin.unmoved_s)
    return erd.before_the_cue(known, recording)


def measure_session(job: SessionJob) -> tuple[dict[str, float], list[str]]:
    """ERD and accuracy for therapy, ERD and coherence for a calibration; and any warnings."""
    recording = open_judged(job.path, job.source)
    origin = replace(read_origin(job.path), affected=job.affected_hemisphere, drop=job.drop)
    preparation = origin.prepared(job.settings.preparation, recording.name)
    wanted = replace(job.settings.erd, preparation=preparation)
    found = erd.analyse_erd(recording, erd_settings(wanted, recording, origin))
    values, warnings = _named("erd", found.table), list(found.log.warnings)
    if job.is_therapy:
        values["accuracy"] = task_scores(recording.events).get("percent_correct", float("nan"))
    else:
        settings: CoherenceSettings = replace(
            job.settings.coherence, affected=origin.affected, preparation=preparation
        )
        coherence = analyse_coherence(recording, settings)
        values |= _named("coh", coherence.table)
        warnings += coherence.log.warnings
    return values, list(dict.fromkeys(warnings))


def _named(kind: str, table: pd.DataFrame) -> dict[str, float]:
    return {f"{kind}_{row.band}_{row.site}": float(row.value) for row in table.itertuples()}
