"""The ERD, coherence and accuracy of one hand session, under the outcome table's names."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import pandas as pd

from bci_rt.analysis.coherence import CoherenceSettings, analyse_coherence
from bci_rt.analysis.eeg.sides import Side
from bci_rt.analysis.eeg.signal import Preparation
from bci_rt.analysis.erd import (
    CALIBRATION_DROP_SHARE,
    DROP_SHARE,
    ErdSettings,
    analyse_erd,
    before_the_cue,
)
from bci_rt.engine.scores import task_scores
from bci_rt.storage.session import open_session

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


def measure_session(job: SessionJob) -> tuple[dict[str, float], list[str]]:
    """ERD and accuracy for therapy, ERD and coherence for a calibration; and any warnings."""
    session = open_session(job.path)
    recording, affected = session.recording(), job.affected_hemisphere
    preparation = Preparation(mains_hz=session.meta.protocol.mains_hz)
    drop = DROP_SHARE if job.is_therapy else CALIBRATION_DROP_SHARE
    wanted = ErdSettings(affected=affected, drop=drop, preparation=preparation)
    erd = analyse_erd(recording, before_the_cue(wanted, recording))
    values, warnings = _named("erd", erd.table), list(erd.log.warnings)
    if job.is_therapy:
        values["accuracy"] = task_scores(recording.events).get("percent_correct", float("nan"))
    else:
        settings = CoherenceSettings(affected=affected, pairs="hemisphere", preparation=preparation)
        coherence = analyse_coherence(recording, settings)
        values |= _named("coh", coherence.table)
        warnings += coherence.log.warnings
    return values, list(dict.fromkeys(warnings))


def _named(kind: str, table: pd.DataFrame) -> dict[str, float]:
    return {f"{kind}_{row.band}_{row.site}": float(row.value) for row in table.itertuples()}
