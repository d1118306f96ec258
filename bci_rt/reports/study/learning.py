"""The section of a study's report that says whether participants learnt."""

from bci_rt.core.messages import later, tr
from bci_rt.protocol.schema import Protocol
from bci_rt.reports import specificity
from bci_rt.reports.page import Page
from bci_rt.reports.wording import ARMS
from bci_rt.results.learning import Evidence, learning
from bci_rt.results.specificity import Specificity
from bci_rt.results.study_measures import StudyMeasures
from bci_rt.studies.study import Study

#: For each question: its result against a control arm, and against no change.
_RESULTS = {
    ("control", True): later(
        "During feedback, the real arm minus {arm}: {size:+.1f} percentage points"
    ),
    ("transfer", True): later(
        "In transfer blocks, the real arm minus {arm}: {size:+.1f} percentage points"
    ),
    ("sessions", True): later(
        "Growth across sessions, the real arm minus {arm}: {size:+.1f} percentage points a session"
    ),
    ("transfer", False): later(
        "Growth in transfer blocks: {size:+.1f} percentage points a session"
    ),
    ("sessions", False): later("Growth across sessions: {size:+.1f} percentage points a session"),
}
_LACKING = {
    "control": later("No control arm has results."),
    "transfer": later("There are too few transfer blocks to test."),
    "sessions": later("There are too few sessions to test for growth."),
}


def add_learning(page: Page, study: Study, measures: StudyMeasures) -> None:
    protocols = {
        s.protocol.name: s.protocol for s in study.steps() if s.protocol and s.protocol.blocks
    }
    for name, protocol in protocols.items():
        if study.is_blinded() or not (measures.table.protocol == name).any():
            continue
        title = tr("Did participants learn?")
        page.heading(f"{title} ({name})" if len(protocols) > 1 else title)
        verdict, *results = answer(measures, protocol)
        page.paragraph(verdict)
        page.bullets(results)
        page.paragraph(
            tr(
                "Training against rest is no answer by itself, since any effort moves it. The "
                "tests are Mann-Whitney's between arms and Wilcoxon's within one, two-sided, with "
                "Benjamini-Hochberg's adjustment over this list. The primary outcome's own test, "
                "which needs no adjustment, is in the tables further down."
            )
        )
        by_arm: dict[str, dict[str, list[Specificity]]] = {}
        for place, found in sorted(measures.spectra, key=lambda pair: pair[0]["arm"] != "real"):
            if place["protocol"] == name:
                by_arm.setdefault(place["arm"], {}).setdefault(place["participant"], []).append(
                    found
                )
        if by_arm:
            specificity.add_study(page, by_arm)


def answer(measures: StudyMeasures, protocol: Protocol) -> list[str]:
    """The verdict, and then a sentence for each piece of evidence, or for the lack of it."""
    direction = next(iter(protocol.all_signals.values())).direction or "up"
    evidence = learning(measures.table, protocol.name, direction)
    results = [
        tr(_RESULTS[e.question, bool(e.against)], arm=ARMS.get(e.against, ""), size=e.size)
        + (
            f" (n = {e.n}, {tr('adjusted p')} = {e.p:.2g})."
            if e.testable
            else f" (n = {e.n}, {tr('too few to test')})."
        )
        for e in evidence
    ]
    asked = {e.question for e in evidence}
    lacking = [tr(words) for question, words in _LACKING.items() if question not in asked]
    verdicts = [
        found.verdict
        for place, found in measures.spectra
        if place["protocol"] == protocol.name and place["arm"] in ("", "real")
    ]
    broadband = 2 * sum(v in ("broadband", "lopsided") for v in verdicts) > len(verdicts)
    return [_verdict(evidence, broadband), *results, *lacking]


def _verdict(evidence: list[Evidence], broadband: bool) -> str:
    if not any(e.testable for e in evidence):
        return tr("These data cannot tell.")
    if not any(e.supports for e in evidence):
        return tr(
            "Learning is not shown. With few participants, that does not show that there was none."
        )
    if broadband:
        return tr(
            "The trained value moved the right way, but in most sessions that was a broadband "
            "change. Learning of this rhythm is not shown."
        )
    if any(e.supports and e.against for e in evidence):
        return tr("Yes: real feedback moved the trained value further than a control did.")
    return tr(
        "Perhaps: the trained value moved further from session to session. Without a control arm, "
        "practice or habituation could do the same."
    )
