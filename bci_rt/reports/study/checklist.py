"""The CRED-nf checklist (Ros et al. 2020), answered as far as a study's records can.

The item numbers are the checklist's; the questions are this project's short wording of them.
"""

from typing import NamedTuple

import pandas as pd

from bci_rt.analysis.arms import ARTIFACTS
from bci_rt.analysis.study_measures import CLINICAL, StudyMeasures
from bci_rt.protocol.fields import in_language
from bci_rt.protocol.schema import Protocol
from bci_rt.reports import methods
from bci_rt.reports.study.arms import Comparison, findings
from bci_rt.reports.study.methods import allocation, controls
from bci_rt.reports.wording import counted, listed, measure_name
from bci_rt.storage.meta import SessionMeta
from bci_rt.studies.study import Study

RECORDED, PARTLY, AUTHORS = "Answered", "Add to this", "For the authors"
LATER, NOT_APPLICABLE = "After unblinding", "Not applicable"


class Item(NamedTuple):
    number: str
    question: str
    status: str
    answer: str = ""


def checklist(
    study: Study,
    measures: StudyMeasures,
    protocol: Protocol,
    meta: SessionMeta | None,
    found: Comparison | None,
) -> list[Item]:
    """``protocol`` is the one that gives feedback; ``found`` is None unless arms were compared."""
    people = study.participants()
    size = f"{len(people)} enrolled, of whom {sum(p.withdrawn for p in people)} withdrew."
    return [
        Item("1a", "Were the plan and the analyses registered beforehand?", AUTHORS),
        Item("1b", "Why this many participants?", PARTLY, f"{size} Give the reasoning."),
        *_control_groups(study),
        *_control_measures(study, measures, protocol, meta, found),
        *_feedback(study, measures, protocol, meta),
        *_outcomes(study, measures, found),
        Item(
            "7a",
            "Where can others get the data, code and materials?",
            PARTLY,
            "Raw EEG, the values fed back and the settings are kept with each session, and "
            "bci-rt export writes them as BIDS. Say where they are shared.",
        ),
    ]


def _control_groups(study: Study) -> list[Item]:
    questions = {
        "2a": "What was the training compared with?",
        "2b": "Were participants and operators both blind?",
        "2c": "Were raters and analysts blind?",
        "2d": "Did the blinding hold?",
    }
    usual_care = Item("2e", "In a clinical trial, was there a usual-care group?", AUTHORS)
    crossover = f"A crossover of {listed(study.plan.sequences)}." if study.plan.sequences else ""
    if not study.plan.blinded:
        answers = [
            (
                RECORDED,
                f"{crossover} {allocation(study)}" if crossover else "Nothing.",
            ),
            (RECORDED, "No: everyone had real feedback."),
            (AUTHORS, ""),
            (NOT_APPLICABLE, ""),
        ]
    else:
        guesses = [who for p in study.participants() for who in study.guesses(p.code)]
        asked = (
            f"{counted(guesses.count('participant'), 'guess', 'guesses')} by participants and "
            f"{guesses.count('operator')} by operators."
        )
        answers = [
            (RECORDED, f"{allocation(study)} {controls(study)}"),
            (PARTLY, f"The software showed the arm to neither. {_unblindings(study)}"),
            (
                PARTLY,
                "Until unblinding, reports showed nobody's arm. Say who rated and who analysed.",
            ),
            (LATER, asked)
            if study.is_blinded()
            else (RECORDED if guesses else AUTHORS, f"{asked} See Guesses."),
        ]
    items = zip(questions.items(), answers, strict=True)
    return [*(Item(*question, *answer) for question, answer in items), usual_care]


def _unblindings(study: Study) -> str:
    return " ".join(
        f"{entry.participant or 'The study'} was unblinded on {entry.time:%Y-%m-%d}."
        for entry in study.log.entries("unblinded")
    ) or "No unblinding is logged."  # fmt: skip


def _control_measures(
    study: Study,
    measures: StudyMeasures,
    protocol: Protocol,
    meta: SessionMeta | None,
    found: Comparison | None,
) -> list[Item]:
    told = in_language(protocol.instructions, "en")
    screen = f'The screen said: "{told}"' if told else "The screen gave no instructions."
    guesses = (study.guesses(person.code).get("participant") for person in study.participants())
    strategies = sum(bool(guess and guess.note) for guess in guesses)
    reported = (LATER if study.is_blinded() else RECORDED) if strategies else AUTHORS
    table = measures.table.dropna(subset="value")
    rows = table[(table.measure == ARTIFACTS) & (table.protocol == protocol.name)]
    shares = rows.groupby(["arm", "participant"]).value.mean().groupby("arm").median()
    by_arm = listed(f"{share:.1f}%{f' ({arm})' if arm else ''}" for arm, share in shares.items())
    return [
        Item("3a", "Were motivation, expectation and the like measured?", AUTHORS),
        Item("3b", "Was a strategy suggested?", PARTLY, f"{screen} Add what was said aloud."),
        Item(
            "3c",
            "Which strategies did participants use?",
            reported,
            f"{counted(strategies, 'participant')} described one; see Guesses."
            if strategies
            else "",
        ),
        Item(
            "3d",
            "How was the signal processed, and artifacts handled, online?",
            RECORDED,
            f"{methods.gate(protocol, meta)} Untrusted signal earned no feedback. See also 4a.",
        ),
        Item(
            "3e",
            "Did artifacts differ between groups or conditions?",
            LATER if study.is_blinded() else RECORDED if found and len(shares) else PARTLY,
            f"The median participant's share of untrusted ticks was {by_arm}."
            if len(shares)
            else "",
        ),
    ]


def _feedback(
    study: Study, measures: StudyMeasures, protocol: Protocol, meta: SessionMeta | None
) -> list[Item]:
    metas = [s.meta for s in measures.sessions if s.meta.protocol.name == protocol.name]
    delays = pd.Series([m.delays.get("total_ms") for m in metas], dtype=float).dropna()
    delay = (
        f" Its median delay within the software was {delays.median():.0f} ms."
        if len(delays)
        else ""
    )
    versions = listed(sorted({m.versions.get("bci-rt", "?") for m in metas}))
    sources = listed(f'"{name}"' for name in sorted({m.source for m in metas})[:5])
    kit = f"bci-rt {versions}, reading {sources}. " if metas else ""
    table = measures.table
    changed = int((table.value[table.measure == "difficulty_changes"] > 0).sum())
    by_hand = f" The operator changed the rate in {counted(changed, 'session')}." * bool(changed)
    if protocol.blocks:
        feature = RECORDED, methods.feature(protocol, meta)
        reward, modality = methods.reward(protocol) + by_hand, methods.modality(protocol)
    else:
        feature = PARTLY, "A decoder's probability of imagery. Add each model's report."
        reward, delay = methods.control(protocol), ""
        modality = "It was a movement of the device, where one was connected and armed."
    return [
        Item("4a", "What was computed from the EEG?", *feature),
        Item("4b", "When was reward given, and why then?", PARTLY, f"{reward} Give the reasoning."),
        Item("4c", "What form did the feedback take?", RECORDED, modality + delay),
        Item(
            "4d",
            "Were the values that drove the feedback kept?",
            RECORDED,
            "Each session's ticks.csv holds every value and the feedback given.",
        ),
        Item(
            "4e",
            "What hardware and software were used?",
            PARTLY,
            f"{kit}Add the amplifier, electrodes, reference, ground and screen.",
        ),
    ]


def _outcomes(study: Study, measures: StudyMeasures, found: Comparison | None) -> list[Item]:
    table = measures.table
    above = RECORDED if measures.sessions else AUTHORS, "See Progress across sessions."
    sentences = findings(found) if found else []
    n_within = int(found.within.primary.sum()) if found else 0
    success = (RECORDED, " ".join(sentences[:n_within])) if sentences else above
    versus = (RECORDED, " ".join(sentences[n_within:])) if sentences[n_within:] else (AUTHORS, "")
    related = (AUTHORS, "")
    if found and len(found.correlations):
        related = RECORDED, "See Regulation and behaviour."
    if study.is_blinded():
        above = success = versus = related = LATER, ""
    behaviour = table.measure.str.contains("d_prime|_span") | (table.protocol == CLINICAL)
    names = listed(f'"{measure_name(name)}"' for name in table.measure[behaviour].unique())
    mattered = (AUTHORS, "")
    if behaviour.any():
        mattered = PARTLY, f"Recorded: {names}. Say what change was to count, as fixed beforehand."
    return [
        Item("5a", "Did participants learn to regulate the signal?", *success),
        Item("5b", "How did it change within and across sessions, and at rest?", *above),
        Item("5c", "Did the trained group differ from the controls?", *versus),
        Item("6a", "Was there a change that matters in behaviour or the clinic?", *mattered),
        Item("6b", "Did better regulation go with a better outcome?", *related),
    ]
