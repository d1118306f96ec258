"""What ``analyze mep`` gives: a row for each sweep, a row for each recording, a study's entry."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from bci_rt.analysis.mep.detect import MepResult, measure_sweeps
from bci_rt.analysis.mep.settings import MepSettings
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.remedies import Option
from bci_rt.results.mep_sweeps import SweepSource, read_sweeps
from bci_rt.studies import clinical
from bci_rt.studies.study import open_study

SUMMARY = "summary.csv"
_FIRST = "recording sweep present kept amplitude_uv latency_ms area window_amplitude_uv"


def analyse_mep(named: tuple[str, Path], source: SweepSource, settings: MepSettings) -> MepResult:
    """Read and measure one input, under the name that the results give it."""
    name, path = named
    return measure_sweeps(replace(read_sweeps(path, source), name=name), settings)


def sweep_table(results: Sequence[MepResult]) -> pd.DataFrame:
    table = pd.DataFrame(
        {"recording": result.name, "sweep": sweep, **asdict(response)}
        for result in results
        for sweep, response in enumerate(result.responses)
    )
    return table[list(dict.fromkeys([*_FIRST.split(), *table.columns]))]


def summary_table(results: Sequence[MepResult]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "recording": result.name,
            "sweeps": len(result.responses),
            "present": sum(response.present for response in result.responses),
            "kept": sum(response.kept for response in result.responses),
            **result.summary(),
        }
        for result in results
    )


@dataclass(frozen=True)
class StudyEntry:
    """Where in a study one recording's means belong."""

    folder: Path
    code: str
    visit: str
    affected: bool
    #: Enter the orthosis study's own amplitude and latency, which are those of the 10 ms window.
    as_published: bool = False

    def save(self, result: MepResult) -> None:
        means, side = result.summary(), "aff" if self.affected else "un"
        keys = {"amplitude": "amplitude_uv", "latency": "latency_ms", "area": "area"}
        values = {f"mep_{key}_{side}": round(means[name], 2) for key, name in keys.items()}
        if self.as_published and (kept := [one for one in result.responses if one.kept]):
            start_ms = sum(one.window_start_ms for one in kept) / len(kept)
            values[f"mep_amplitude_{side}"] = round(means["window_amplitude_uv"], 2)
            values[f"mep_latency_{side}"] = round(start_ms, 2)
        clinical.enter(self.folder, self.code, self.visit, values)


def study_entry(
    folder: Path | None, code: str | None, visit: str | None, hemisphere: str | None, n_inputs: int
) -> StudyEntry | None:
    """Check the flags that save to a study; None when none of them is given."""
    if not (folder or code or visit or hemisphere):
        return None
    if not (folder and code and visit and hemisphere and n_inputs == 1):
        raise InputError(
            _("It is not clear where in a study these means belong."),
            _(
                "Give one input, with {study}, {participant}, {visit} and {hemisphere}.",
                study=Option("study"),
                participant=Option("participant"),
                visit=Option("visit"),
                hemisphere=Option("hemisphere"),
            ),
        )
    study = open_study(folder)
    code, affected = study.participant(code).code, hemisphere == "affected"
    return StudyEntry(study.folder, code, visit, affected, study.plan.as_published)
