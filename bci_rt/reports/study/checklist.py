"""The CRED-nf checklist (Ros et al. 2020), answered as far as a study's records can.

The item numbers are the checklist's; the questions are this project's short wording of them.
"""

from typing import NamedTuple

import pandas as pd

from bci_rt.core.messages import _, current_language, show, tr
from bci_rt.core.remedies import Command
from bci_rt.core.terms import quoted, term
from bci_rt.protocol.fields import in_language
from bci_rt.protocol.schema import Protocol
from bci_rt.reports import methods
from bci_rt.reports.study.arms import Comparison, findings
from bci_rt.reports.study.learning import answer
from bci_rt.reports.study.methods import allocation, controls
from bci_rt.reports.wording import counted, listed, measure_name
from bci_rt.results.arms import ARTIFACTS
from bci_rt.results.study_measures import CLINICAL, StudyMeasures
from bci_rt.storage.meta import SessionMeta
from bci_rt.studies.study import Study

RECORDED, PARTLY, AUTHORS = _("Answered"), _("Add to this"), _("For the authors")
LATER, NOT_APPLICABLE = _("After unblinding"), _("Not applicable")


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
    size = tr(
        "{count} enrolled, of whom {count2} withdrew.",
        count=len(people),
        count2=sum(p.withdrawn for p in people),
    )
    return [
        Item("1a", tr("Were the plan and the analyses registered beforehand?"), AUTHORS),
        Item(
            "1b",
            tr("Why this many participants?"),
            PARTLY,
            tr("{size} Give the reasoning.", size=size),
        ),
        *_control_groups(study),
        *_control_measures(study, measures, protocol, meta, found),
        *_feedback(study, measures, protocol, meta),
        *_outcomes(study, measures, protocol, found),
        Item(
            "7a",
            tr("Where can others get the data, code and materials?"),
            PARTLY,
            tr(
                "Raw EEG, the values fed back and the settings are kept with each session, and "
                "{command} writes them as BIDS. Say where they are shared.",
                command=Command("export"),
            ),
        ),
    ]


def _control_groups(study: Study) -> list[Item]:
    questions = {
        "2a": tr("What was the training compared with?"),
        "2b": tr("Were participants and operators both blind?"),
        "2c": tr("Were raters and analysts blind?"),
        "2d": tr("Did the blinding hold?"),
    }
    usual_care = Item("2e", tr("In a clinical trial, was there a usual-care group?"), AUTHORS)
    crossover = (
        tr("A crossover of {sequences}.", sequences=listed(study.plan.sequences))
        if study.plan.sequences
        else ""
    )
    if not study.plan.blinded:
        answers = [
            (
                RECORDED,
                f"{crossover} {allocation(study)}" if crossover else tr("Nothing."),
            ),
            (RECORDED, tr("No: everyone had real feedback.")),
            (AUTHORS, ""),
            (NOT_APPLICABLE, ""),
        ]
    else:
        guesses = [who for p in study.participants() for who in study.guesses(p.code)]
        asked = tr(
            "{value} by participants and {value2} by operators.",
            value=counted(guesses.count("participant"), "guess"),
            value2=guesses.count("operator"),
        )
        answers = [
            (RECORDED, f"{allocation(study)} {controls(study)}"),
            (
                PARTLY,
                tr("The software showed the arm to neither. {study}", study=_unblindings(study)),
            ),
            (
                PARTLY,
                tr(
                    "Until unblinding, reports showed nobody's arm. Say who rated and who analysed."
                ),
            ),
            (LATER, asked)
            if study.is_blinded()
            else (RECORDED if guesses else AUTHORS, tr("{asked} See Guesses.", asked=asked)),
        ]
    items = zip(questions.items(), answers, strict=True)
    return [*(Item(*question, *answer) for question, answer in items), usual_care]


def _unblindings(study: Study) -> str:
    return " ".join(
        tr("{code} was unblinded on {day}.", code=entry.participant, day=entry.time.date())
        if entry.participant
        else tr("The study was unblinded on {day}.", day=entry.time.date())
        for entry in study.log.entries("unblinded")
    ) or tr("No unblinding is logged.")


def _control_measures(
    study: Study,
    measures: StudyMeasures,
    protocol: Protocol,
    meta: SessionMeta | None,
    found: Comparison | None,
) -> list[Item]:
    told = in_language(protocol.instructions, current_language())
    screen = (
        tr('The screen said: "{told}"', told=told)
        if told
        else tr("The screen gave no instructions.")
    )
    guesses = (study.guesses(person.code).get("participant") for person in study.participants())
    strategies = sum(bool(guess and guess.note) for guess in guesses)
    reported = (LATER if study.is_blinded() else RECORDED) if strategies else AUTHORS
    table = measures.table.dropna(subset="value")
    rows = table[(table.measure == ARTIFACTS) & (table.protocol == protocol.name)]
    shares = rows.groupby(["arm", "participant"]).value.mean().groupby("arm").median()
    by_arm = listed(
        f"{share:.1f}%{f' ({show(term(str(arm)))})' if arm else ''}"
        for arm, share in shares.items()
    )
    return [
        Item("3a", tr("Were motivation, expectation and the like measured?"), AUTHORS),
        Item(
            "3b",
            tr("Was a strategy suggested?"),
            PARTLY,
            tr("{screen} Add what was said aloud.", screen=screen),
        ),
        Item(
            "3c",
            tr("Which strategies did participants use?"),
            reported,
            tr(
                "{strategies} described one; see Guesses.",
                strategies=counted(strategies, "participant"),
            )
            if strategies
            else "",
        ),
        Item(
            "3d",
            tr("How was the signal processed, and artifacts handled, online?"),
            RECORDED,
            tr(
                "{protocol} Untrusted signal earned no feedback. See also 4a.",
                protocol=methods.gate(protocol, meta),
            ),
        ),
        Item(
            "3e",
            tr("Did artifacts differ between groups or conditions?"),
            LATER if study.is_blinded() else RECORDED if found and len(shares) else PARTLY,
            tr("The median participant's share of untrusted signal was {by_arm}.", by_arm=by_arm)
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
        tr(" Its median delay within the software was {delays:.0f} ms.", delays=delays.median())
        if len(delays)
        else ""
    )
    versions = listed(sorted({m.versions.get("bci-rt", "?") for m in metas}))
    sources = listed(quoted(name) for name in sorted({m.source for m in metas})[:5])
    kit = (
        tr("bci-rt {versions}, reading {sources}. ", versions=versions, sources=sources)
        if metas
        else ""
    )
    table = measures.table
    changed = int((table.value[table.measure == "difficulty_changes"] > 0).sum())
    by_hand = tr(
        " The operator changed the rate in {changed}.", changed=counted(changed, "session")
    ) * bool(changed)
    if protocol.blocks:
        feature = RECORDED, methods.feature(protocol, meta)
        reward, modality = methods.reward(protocol) + by_hand, methods.modality(protocol)
    else:
        feature = PARTLY, tr("A decoder's probability of imagery. Add each model's report.")
        reward, delay = methods.control(protocol), ""
        modality = tr("It was a movement of the device, where one was connected and armed.")
    return [
        Item("4a", tr("What was computed from the EEG?"), *feature),
        Item(
            "4b",
            tr("When was reward given, and why then?"),
            PARTLY,
            tr("{reward} Give the reasoning.", reward=reward),
        ),
        Item("4c", tr("What form did the feedback take?"), RECORDED, modality + delay),
        Item(
            "4d",
            tr("Were the values that drove the feedback kept?"),
            RECORDED,
            tr("Each session's ticks.csv holds every value and the feedback given."),
        ),
        Item(
            "4e",
            tr("What hardware and software were used?"),
            PARTLY,
            tr("{kit}Add the amplifier, electrodes, reference, ground and screen.", kit=kit),
        ),
    ]


def _outcomes(
    study: Study, measures: StudyMeasures, protocol: Protocol, found: Comparison | None
) -> list[Item]:
    table = measures.table
    above = RECORDED if measures.sessions else AUTHORS, tr("See Progress across sessions.")
    sentences = findings(found) if found else []
    n_within = int(found.within.primary.sum()) if found else 0
    success = above
    if protocol.blocks and measures.sessions:
        success = RECORDED, " ".join(answer(measures, protocol))
    versus = (RECORDED, " ".join(sentences[n_within:])) if sentences[n_within:] else (AUTHORS, "")
    related = (AUTHORS, "")
    if found and len(found.correlations):
        related = RECORDED, tr("See Regulation and behaviour.")
    if study.is_blinded():
        above = success = versus = related = LATER, ""
    behaviour = table.measure.str.contains("d_prime|_span") | (table.protocol == CLINICAL)
    names = listed(f'"{measure_name(name)}"' for name in table.measure[behaviour].unique())
    mattered = (AUTHORS, "")
    if behaviour.any():
        mattered = (
            PARTLY,
            tr(
                "Recorded: {names}. Say what change was to count, as fixed beforehand.", names=names
            ),
        )
    return [
        Item("5a", tr("Did participants learn to regulate the signal?"), *success),
        Item("5b", tr("How did it change within and across sessions, and at rest?"), *above),
        Item("5c", tr("Did the trained group differ from the controls?"), *versus),
        Item("6a", tr("Was there a change that matters in behaviour or the clinic?"), *mattered),
        Item("6b", tr("Did better regulation go with a better outcome?"), *related),
    ]
