"""The page and files of ``bci-rt outcomes table``."""

from pathlib import Path

import pandas as pd

from bci_rt.analysis.outcomes.cohort import Cohort
from bci_rt.analysis.outcomes.compare import compare
from bci_rt.analysis.stats.power import WANTED
from bci_rt.core.clinical_scales import MEASURES, VISITS
from bci_rt.core.errors import InputError
from bci_rt.core.messages import tr
from bci_rt.core.terms import shipped
from bci_rt.reports.analyses.sheet import Sheet
from bci_rt.reports.outcomes import figures, summaries, variables
from bci_rt.results.outcome_table import SCALES, SESSIONS, SLOPES, StudyTable, slope_tests
from bci_rt.results.output import REPORT, RESULTS, write_results


def write_study_table(result: StudyTable, folder: Path) -> None:
    write_results(result.patients, folder / RESULTS)
    write_results(result.sessions, folder / SESSIONS)
    page = Sheet(tr("Outcomes: {title}", title=shipped(result.title)))
    if result.warnings:
        page.warning(tr("Some values are missing or in doubt; see the notes at the end."))
    for scale in SCALES:
        show_scale(page, result.patients.set_index("patient"), scale)
    therapy = result.sessions[result.sessions["kind"] == "therapy"]
    if len(therapy):
        page.heading(tr("Therapy sessions"))
        write_results(slope_tests(result), folder / SLOPES)
        page.plot(
            "therapy",
            figures.therapy_figure(therapy),
            therapy[["patient", "number", "accuracy", "erd_alpha_C_aff"]],
            tr("ERD is negative when power falls in imagery."),
        )
    variables.change_matrix(page, result.patients)
    page.heading(tr("Patients"))
    page.facts(
        {
            tr("Patients"): len(result.patients),
            tr("Sessions"): len(result.sessions),
            tr("Slopes"): tr("percentage points a day")
            if result.slope_per == "day"
            else tr("percentage points a session"),
            tr("Every variable"): RESULTS,
        }
    )
    overview = ["patient", "sequence", "fma_gain", "fma_gain_bci", "arat_gain", "arat_gain_bci"]
    page.table(result.patients[[*overview, "d_grip", "d_pinch", "slope_accuracy"]])
    if result.warnings:
        page.heading(tr("Notes"))
        page.bullets(result.warnings)
    page.write(folder / REPORT)


def show_scale(
    page: Sheet, patients: pd.DataFrame, scale: str, level: int = 2, wanted_power: float = WANTED
) -> None:
    """One clinical scale across the visits, under a heading of this level."""
    page.heading(MEASURES[scale].title, level)
    scores = patients[[f"{scale}_{visit}" for visit in VISITS]].dropna(axis=1, how="all")
    try:
        result = compare(
            Cohort(tr("the study"), scores), ",".join(scores.columns), wanted_power=wanted_power
        )
    except InputError:
        page.paragraph(tr("Visits are compared once three patients have a score at each of them."))
        return
    for warning in result.warnings:
        page.warning(warning)
    summary = summaries.summarise_comparison(result)
    page.paragraph(summaries.comparison_finding(result))
    figures.plot_visits(page, f"visits_{scale}", result)
    page.facts(summary.facts)
    page.table(summary.tables[tr("Changes")])
