"""The CRED-nf checklist (Ros et al. 2020), answered as far as a study's records can.

The item numbers are the checklist's; the questions are this project's short wording of them.
"""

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
_QUESTIONS = {
    "1a": _("Were the plan and the analyses registered beforehand?"),
    "1b": _("Why this many participants?"),
    "2a": _("What was the training compared with?"),
    "2b": _("Were participants and operators both blind?"),
    "2c": _("Were raters and analysts blind?"),
    "2d": _("Did the blinding hold?"),
    "2e": _("In a clinical trial, was there a usual-care group?"),
    "3a": _("Were motivation, expectation and the like measured?"),
    "3b": _("Was a strategy suggested?"),
    "3c": _("Which strategies did participants use?"),
    "3d": _("How was the signal processed, and artifacts handled, online?"),
    "3e": _("Did artifacts differ between groups or conditions?"),
    "4a": _("What was computed from the EEG?"),
    "4b": _("When was reward given, and why then?"),
    "4c": _("What form did the feedback take?"),
    "4d": _("Were the values that drove the feedback kept?"),
    "4e": _("What hardware and software were used?"),
    "5a": _("Did participants learn to regulate the signal?"),
    "5b": _("How did it change within and across sessions, and at rest?"),
    "5c": _("Did the trained group differ from the controls?"),
    "6a": _("Was there a change that matters in behaviour or the clinic?"),
    "6b": _("Did better regulation go with a better outcome?"),
    "7a": _("Where can others get the data, code and materials?"),
}
#: By item number, its status and what the records say. An item that is absent is for the authors.
Answers = dict[str, tuple[str, str]]


def checklist(
    study: Study,
    measures: StudyMeasures,
    protocol: Protocol,
    meta: SessionMeta | None,
    found: Comparison | None,
) -> list[tuple[str, str, str, str]]:
    """Each item's number, question, status and answer.

    ``protocol`` is the one that gives feedback; ``found`` is None unless arms were compared.
    """
    people = study.participants()
    withdrawn = sum(person.withdrawn for person in people)
    size = tr("{count} enrolled, of whom {lost} withdrew.", count=len(people), lost=withdrawn)
    sharing = tr(
        "Raw EEG, the values fed back and the settings are kept with each session, and "
        "{command} writes them as BIDS. Say where they are shared.",
        command=Command("export"),
    )
    answers = {
        "1b": (PARTLY, tr("{size} Give the reasoning.", size=size)),
        **_control_groups(study),
        **_control_measures(study, measures, protocol, meta, found),
        **_feedback(measures, protocol, meta),
        **_outcomes(study, measures, protocol, found),
        "7a": (PARTLY, sharing),
    }
    return [(n, question, *answers.get(n, (AUTHORS, ""))) for n, question in _QUESTIONS.items()]


def _control_groups(study: Study) -> Answers:
    if not study.plan.blinded:
        compared = tr("Nothing.")
        if study.plan.sequences:
            crossover = tr("A crossover of {sequences}.", sequences=listed(study.plan.sequences))
            compared = f"{crossover} {allocation(study)}"
        everyone = tr("No: everyone had real feedback.")
        return {"2a": (RECORDED, compared), "2b": (RECORDED, everyone), "2d": (NOT_APPLICABLE, "")}
    guesses = [who for person in study.participants() for who in study.guesses(person.code)]
    asked = tr(
        "{guesses} by participants and {count} by operators.",
        guesses=counted(guesses.count("participant"), "guess"),
        count=guesses.count("operator"),
    )
    held = RECORDED if guesses else AUTHORS, tr("{asked} See Guesses.", asked=asked)
    hidden = tr("The software showed the arm to neither. {study}", study=_unblindings(study))
    raters = tr("Until unblinding, reports showed nobody's arm. Say who rated and who analysed.")
    return {
        "2a": (RECORDED, f"{allocation(study)} {controls(study)}"),
        "2b": (PARTLY, hidden),
        "2c": (PARTLY, raters),
        "2d": (LATER, asked) if study.is_blinded() else held,
    }


def _unblindings(study: Study) -> str:
    return " ".join(
        tr(
            "{code} was unblinded on {day}.",
            code=study.records.code(entry.person),
            day=entry.time.date(),
        )
        if entry.person
        else tr("The study was unblinded on {day}.", day=entry.time.date())
        for entry in study.log.entries("unblinded")
    ) or tr("No unblinding is logged.")


def _control_measures(
    study: Study,
    measures: StudyMeasures,
    protocol: Protocol,
    meta: SessionMeta | None,
    found: Comparison | None,
) -> Answers:
    screen = tr("The screen gave no instructions.")
    if told := in_language(protocol.instructions, current_language()):
        screen = tr('The screen said: "{told}"', told=told)
    gate = methods.gate(protocol, meta)
    online = tr("{protocol} Untrusted signal earned no feedback. See also 4a.", protocol=gate)
    answers = {
        "3b": (PARTLY, tr("{screen} Add what was said aloud.", screen=screen)),
        "3d": (RECORDED, online),
    }
    guesses = (study.guesses(person.code).get("participant") for person in study.participants())
    if count := sum(bool(guess and guess.note) for guess in guesses):
        people = counted(count, "participant")
        described = tr("{strategies} described one; see Guesses.", strategies=people)
        answers["3c"] = LATER if study.is_blinded() else RECORDED, described
    table = measures.table.dropna(subset="value")
    rows = table[(table.measure == ARTIFACTS) & (table.protocol == protocol.name)]
    shares = rows.groupby(["arm", "participant"]).value.mean().groupby("arm").median()
    by_arm = listed(
        f"{share:.1f}%{f' ({show(term(str(arm)))})' if arm else ''}"
        for arm, share in shares.items()
    )
    share = tr("The median participant's share of untrusted signal was {by_arm}.", by_arm=by_arm)
    status = LATER if study.is_blinded() else RECORDED if found and len(shares) else PARTLY
    return answers | {"3e": (status, share if len(shares) else "")}


def _feedback(measures: StudyMeasures, protocol: Protocol, meta: SessionMeta | None) -> Answers:
    metas = [s.meta for s in measures.sessions if s.meta.protocol.name == protocol.name]
    if protocol.blocks:
        feature = RECORDED, methods.feature(protocol, meta)
        reward, form = methods.reward(protocol), methods.modality(protocol)
        table = measures.table
        if changed := int((table.value[table.measure == "difficulty_changes"] > 0).sum()):
            sessions = counted(changed, "session")
            reward += tr(" The operator changed the rate in {changed}.", changed=sessions)
        if len(known := pd.Series([m.delays.get("total_ms") for m in metas], dtype=float).dropna()):
            ms = known.median()
            form += tr(" Its median delay within the software was {delays:.0f} ms.", delays=ms)
    else:
        feature = PARTLY, tr("A decoder's probability of imagery. Add each model's report.")
        reward = methods.control(protocol)
        form = tr("It was a movement of the device, where one was connected and armed.")
    kit = ""
    if metas:
        versions = listed(sorted({m.versions.get("bci-rt", "?") for m in metas}))
        sources = listed(quoted(name) for name in sorted({m.source for m in metas})[:5])
        kit = tr("bci-rt {versions}, reading {sources}. ", versions=versions, sources=sources)
    hardware = tr("{kit}Add the amplifier, electrodes, reference, ground and screen.", kit=kit)
    return {
        "4a": feature,
        "4b": (PARTLY, tr("{reward} Give the reasoning.", reward=reward)),
        "4c": (RECORDED, form),
        "4d": (RECORDED, tr("Each session's folder holds every value and the feedback given.")),
        "4e": (PARTLY, hardware),
    }


def _outcomes(
    study: Study, measures: StudyMeasures, protocol: Protocol, found: Comparison | None
) -> Answers:
    table, answers = measures.table, {}
    behaviour = table.measure.str.contains("d_prime|_span") | (table.protocol == CLINICAL)
    if behaviour.any():
        names = listed(f'"{measure_name(name)}"' for name in table.measure[behaviour].unique())
        text = tr(
            "Recorded: {names}. Say what change was to count, as fixed beforehand.", names=names
        )
        answers["6a"] = PARTLY, text
    if study.is_blinded():
        return answers | dict.fromkeys(("5a", "5b", "5c", "6b"), (LATER, ""))
    status = RECORDED if measures.sessions else AUTHORS
    answers["5a"] = answers["5b"] = status, tr("See Progress across sessions.")
    if protocol.blocks and measures.sessions:
        answers["5a"] = RECORDED, " ".join(answer(measures, protocol))
    if found and (between := findings(found)[int(found.within.primary.sum()) :]):
        answers["5c"] = RECORDED, " ".join(between)
    if found and len(found.correlations):
        answers["6b"] = RECORDED, tr("See Regulation and behaviour.")
    return answers
