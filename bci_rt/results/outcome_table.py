"""One row for each patient of a study: scores, the 52 variables, their changes and the slopes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from bci_rt.analysis.batch import failure_text, run_batch
from bci_rt.analysis.mep.settings import ABSENT_LATENCY_MS, PRESENT_UV
from bci_rt.analysis.outcomes.absent_mep import RESPONSE_COLUMN
from bci_rt.analysis.outcomes.cohort import with_sex_as_number
from bci_rt.analysis.outcomes.validation import Progress
from bci_rt.core.clinical_scales import MEASURES, VISITS
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.core.recording import SourceOptions
from bci_rt.core.remedies import Option
from bci_rt.core.terms import some
from bci_rt.results.hand_measures import COHERENCE, ERD, SessionJob, measure_session
from bci_rt.results.session_measures import slope
from bci_rt.results.slopes import FEWEST_SESSIONS, spearman_trend
from bci_rt.results.study_facts import study_facts
from bci_rt.results.study_settings import StudySettings, published_drop
from bci_rt.studies.clinical import VisitEntry, read_entries
from bci_rt.studies.participants import Participant
from bci_rt.studies.steps import StudyStep
from bci_rt.studies.study import Study

SCALES = ("fma", "arat", "icf")
SESSIONS, SLOPES = "sessions.csv", "slopes.csv"
_BODY = (*(key for key, measure in MEASURES.items() if measure.kind == "mep"), "grip", "pinch")
#: The study's 52.
VARIABLES = (*ERD, *COHERENCE, *(name for name in _BODY if "area" not in name))
_SESSION_FACTS = ("patient", "session", "step", "kind", "number", "days_since_stroke")

SlopeUnit = Literal["day", "session"]


@dataclass(frozen=True)
class StudyTable:
    title: str
    patients: pd.DataFrame
    #: The measures of each session that went into ``patients``.
    sessions: pd.DataFrame
    slope_per: SlopeUnit
    warnings: list[str]


def study_table(
    study: Study,
    slope_per: SlopeUnit = "day",
    jobs: int | None = None,
    progress: Progress = lambda done, total: None,
    design: Path | None = None,
    settings: StudySettings | None = None,
    source: SourceOptions | None = None,
) -> StudyTable:
    """Measure the sessions that count, and join them to the clinical entries."""
    people = study.participants()
    if not people:
        raise InputError(
            _('"{folder}" has no participants.', folder=study.folder), _("Enrol them first.")
        )
    warnings: list[str] = []
    facts = with_sex_as_number(study_facts(study, design, warnings), warnings)
    settings = settings or StudySettings(as_published=study.plan.as_published)
    job = functools.partial(SessionJob, settings=settings, source=source)
    sessions = _measure_sessions(study, people, job, jobs, progress, warnings)
    rows = []
    for person in people:
        said: list[str] = [_("Has withdrawn.")] if person.withdrawn else []
        steps, own = study.steps(person.sequence), sessions[sessions["patient"] == person.code]
        entries = read_entries(study.folder, person.code)
        said += [
            _("At {v}, {problem}", v=v, problem=problem)
            for v, entry in entries.items()
            for problem in entry.problems()
        ]
        row = {
            "patient": person.code,
            "sequence": person.sequence,
            "affected_hemisphere": person.affected_hemisphere,
            **_scores(entries, steps),
            **_slopes(own[own["kind"] == "therapy"], slope_per, said),
            **_variables(entries, own, steps, said),
            **({"days_since_stroke": own["days_since_stroke"].min()} if len(own) else {}),
        }
        rows.append(row)
        warnings += [
            _("{code}: {sentence}", code=person.code, sentence=sentence) for sentence in said
        ]
    patients = pd.DataFrame(rows)
    patients = patients.join(facts.drop(columns=patients.columns, errors="ignore"), on="patient")
    return StudyTable(study.plan.title, patients, sessions, slope_per, warnings + _gaps(patients))


def slope_tests(table: StudyTable) -> pd.DataFrame:
    """Each patient's slopes over the therapy, with Spearman's test of the same trend."""
    therapy, rows = table.sessions[table.sessions["kind"] == "therapy"], []
    along = "days_since_stroke" if table.slope_per == "day" else "number"
    for patient, own in therapy.groupby("patient", sort=False):
        for name in (*ERD, "accuracy"):
            known = own[[along, name]].dropna().astype(float)
            times, percents = known[along], known[name] * (1 if name == "accuracy" else 100)
            trend = spearman_trend(times, percents)
            rows.append((patient, name, _slope(times, percents), *trend, len(known)))
    return pd.DataFrame(
        rows, columns=["patient", "measure", "slope", "rho", "spearman_p", "sessions"]
    )


def _kind(step: StudyStep) -> str | None:
    if not (step.protocol and step.protocol.trials):
        return None
    return "therapy" if step.protocol.control else "calibration"


def _measure_sessions(
    study: Study,
    people: Sequence[Participant],
    job: Callable[..., SessionJob],
    jobs: int | None,
    progress: Progress,
    warnings: list[str],
) -> pd.DataFrame:
    facts, work = [], []
    for person in people:
        if person.affected_hemisphere is None:
            warnings.append(
                _("{code}: No affected hand is recorded, so EEG is left out.", code=person.code)
            )
            continue
        counting = {s.step: s for s in study.sessions(person.code) if s.counts}
        for kind in ("calibration", "therapy"):
            planned = [step.name for step in study.steps(person.sequence) if _kind(step) == kind]
            for number, step in enumerate(planned, start=1):
                if session := counting.get(step):
                    since = person.stroke_date
                    days = (session.started.date() - since).days if since else np.nan
                    facts.append((person.code, session.path.name, step, kind, number, days))
                    path, drop = (
                        session.path.absolute(),
                        published_drop(study, person.code, session),
                    )
                    work.append(job(path, person.affected_hemisphere, kind == "therapy", drop=drop))
    rows, said = [], defaultdict(list)
    outcomes = run_batch(measure_session, work, jobs=jobs, progress=progress)
    for fact, outcome in zip(facts, outcomes, strict=True):
        values, notes = outcome.value or ({}, [])
        if outcome.error:
            warnings.append(_("Left out: {reason}", reason=failure_text(fact[1], outcome.error)))
        for note in notes:
            said[note].append(fact[1])
        rows.append(dict(zip(_SESSION_FACTS, fact, strict=True)) | values)
    warnings += [
        _("{names}: {note}", names=some(names, 6), note=note) for note, names in said.items()
    ]
    measures = ["accuracy", *ERD, *COHERENCE]
    table = pd.DataFrame(rows, columns=[*_SESSION_FACTS, *measures])
    if study.is_blinded() and any(s.gives_feedback and _kind(s) for s in study.steps()):
        # Beside the movements that the operator saw, it would show who is in the sham arm.
        table["accuracy"] = np.nan
        warnings.append(_("While the study is blinded, the decoder's results are not shown."))
    return table.astype(dict.fromkeys(["days_since_stroke", *measures], float))


def _scores(entries: Mapping[str, VisitEntry], steps: Sequence[StudyStep]) -> dict[str, float]:
    scores = {f"{scale}_{v}": _value(entries, v, scale) for scale in SCALES for v in VISITS}
    therapy = [i for i, step in enumerate(steps) if _kind(step) == "therapy"] or [0]
    before = next((step.clinical for step in reversed(steps[: therapy[0]]) if step.clinical), None)
    after = next((step.clinical for step in steps[therapy[-1] :] if step.clinical), None)
    for scale in ("fma", "arat"):
        for name, first, last in (("gain", "pre", "post"), ("gain_bci", before, after)):
            scores[f"{scale}_{name}"] = _value(entries, last, scale) - _value(entries, first, scale)
    return scores


def _slopes(therapy: pd.DataFrame, per: SlopeUnit, said: list[str]) -> dict[str, float]:
    """Percentage points for each day or session, as the study published them."""
    along = therapy["days_since_stroke" if per == "day" else "number"].astype(float)
    if len(therapy) < FEWEST_SESSIONS:
        said.append(
            _(
                "Slopes need {least_sessions} therapy sessions, and {count} count.",
                least_sessions=FEWEST_SESSIONS,
                count=len(therapy),
            )
        )
    elif along.nunique() < 2:
        cause = (
            _("The therapy sessions are all of one day") if along.count() else _("No stroke date")
        )
        said.append(
            _(
                "{cause}, so there are no slopes by day. {slope_per} session gives them.",
                cause=cause,
                slope_per=Option("slope-per"),
            )
        )
    percents = {name.replace("erd", "slope"): 100 * therapy[name] for name in ERD}
    percents["slope_accuracy"] = therapy["accuracy"]
    return {name: _slope(along, values) for name, values in percents.items()}


def _slope(along: pd.Series, values: pd.Series) -> float:
    known = np.isfinite(along) & np.isfinite(values)
    return slope(along, values) if known.sum() >= FEWEST_SESSIONS else np.nan


def _variables(
    entries: Mapping[str, VisitEntry],
    sessions: pd.DataFrame,
    steps: Sequence[StudyStep],
    said: list[str],
) -> dict[str, Any]:
    """Each variable's change from the first assessment to the last, and its first value."""
    planned = [step.name for step in steps if _kind(step) == "calibration"]
    by_step = sessions.set_index("step")[[*ERD, *COHERENCE]]
    ends = [planned[0] if planned else "", planned[-1] if len(planned) > 1 else ""]
    first, last = by_step.reindex(ends).to_dict("records")
    responses = {}
    for visit, values in (("pre", first), ("post", last)):
        values |= {key: _value(entries, visit, key) for key in _BODY}
        for side in ("aff", "un"):
            amplitude = values[f"mep_amplitude_{side}"]
            present = np.nan if np.isnan(amplitude) else float(amplitude > PRESENT_UV)
            responses[f"{RESPONSE_COLUMN}_{side}_{visit}"] = present
            if present == 0:
                values[f"mep_amplitude_{side}"] = values[f"mep_area_{side}"] = 0.0
                values[f"mep_latency_{side}"] = ABSENT_LATENCY_MS
                said.append(
                    _(
                        "No MEP ({side}) at {visit}; by the absent-MEP rule, amplitude and area "
                        "are 0 and latency is {absent_latency_ms:g} ms.",
                        side=side,
                        visit=visit,
                        absent_latency_ms=ABSENT_LATENCY_MS,
                    )
                )
    changes = {f"d_{name}": last[name] - first[name] for name in first}
    return changes | {f"pre_{name}": value for name, value in first.items()} | responses


def _value(entries: Mapping[str, VisitEntry], visit: str | None, key: str) -> float:
    value = entries[visit].value(key) if visit and visit in entries else None
    return np.nan if value is None else value


def _gaps(patients: pd.DataFrame) -> list[str]:
    """A sentence for each group of patients with the same empty cells."""
    numbers, lacking = patients.select_dtypes("number"), defaultdict(list)
    for code, row in zip(patients["patient"], numbers.isna().to_numpy(), strict=True):
        lacking[tuple(numbers.columns[row])].append(code)
    return [
        _(
            "{codes}: {count} values are missing: {names}.",
            codes=", ".join(codes),
            count=len(names),
            names=some(names, 6),
        )
        for names, codes in lacking.items()
        if names
    ]
