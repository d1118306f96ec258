"""report.html for one session."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from bci_rt.core.errors import InputError
from bci_rt.core.messages import _, capital, current_language, joined, local_formats, show, tr, when
from bci_rt.core.recording import Event
from bci_rt.core.remedies import Command
from bci_rt.core.terms import term
from bci_rt.engine.arming import unarmed_warning
from bci_rt.engine.signal.tuning import as_trained
from bci_rt.protocol.fields import in_language
from bci_rt.quality.advice import not_eeg_warning
from bci_rt.reports.methods import methods_paragraph
from bci_rt.reports.page import Page
from bci_rt.reports.session import conduct, cursor, results
from bci_rt.reports.session.emg import add_emg
from bci_rt.reports.session.summary import limb_name
from bci_rt.reports.wording import ARMS, clock
from bci_rt.results.session_measures import comparable_ticks
from bci_rt.results.session_result import session_result
from bci_rt.storage.meta import REPORT, SessionMeta
from bci_rt.storage.recorder import count_emergency_stops
from bci_rt.storage.session import Session, open_session
from bci_rt.studies.people import attributed, home_of
from bci_rt.studies.session import feedback_source, recorded_arm
from bci_rt.studies.study import open_study
from bci_rt.studies.tolerance import emergency_stops_in_words

_ENDINGS = {
    "completed": _("Completed"),
    "stopped": _("Stopped before the protocol's end"),
    "source-ended": _("The signal ended before the protocol did"),
    "operator-lost": _("Stopped because the operator's window was lost"),
    "bad-input": _("Could not continue"),
    "fault": _("Ended by a fault"),
    "repaired": _("Cut off, and repaired up to the last samples saved"),
    None: _(
        "Still running, or cut off. If it was cut off, run {command} on it",
        command=Command("repair"),
    ),
}
_MUCH_UNTRUSTED_PERCENT = 30
_CODED_TAGS = ("affected_hand", "affected_leg", "attends")


@local_formats()
def write_session_report(folder: str | Path) -> Path:
    """Write the report into the session's folder. A blinded session's shows no results."""
    session = open_session(folder)
    session = replace(session, meta=attributed(session.path, session.meta))
    meta, protocol = session.meta, session.meta.protocol
    events = [event for event in session.events() if "origin" not in event.fields]
    ticks = comparable_ticks(meta, session.ticks(), events)
    allocation = _revealed(session) if meta.blinded else {}
    if allocation:
        session.write_unblinded_tables()
    result = session_result(session, ticks, events, hidden=allocation is None)
    measures = result.measures

    page = Page(in_language(protocol.title, current_language()) or protocol.name)
    if meta.practice:
        page.title = _("Practice: {title}", title=page.title)
        page.warning(meta.practice_notice)
    page.facts(_facts(session, ticks, events) | (allocation or {}))
    _add_warnings(page, meta, ticks, measures.get("untrusted_percent", 0))
    results.add_summary(page, result)
    if allocation is None:
        page.heading(tr("Learning"))
        page.paragraph(
            tr(
                "This session is blinded. Its values and its feedback are left out, since they "
                "could give the allocation away. After unblinding, write the report again to see "
                "them."
            )
        )
    elif protocol.blocks:
        results.add_learning(page, as_trained(meta.signals, events), ticks, result)
        _add_specificity(page, session, ticks, events)
    elif protocol.control and protocol.classes:
        cursor.add_cursor(page, protocol, ticks, events)
    elif protocol.control and protocol.control.rule != "walk":
        results.add_decisions(page, result, ticks, events)
    elif protocol.control:
        results.add_walking(page, protocol, ticks, measures)
    if meta.model:
        results.add_model(page, meta.model)
    if protocol.n_back or protocol.span:
        results.add_task(page, protocol, events)
    if protocol.emg:
        add_emg(page, meta, events)
    conduct.add_quality(page, meta, ticks, measures["lost_s"])
    if protocol.control and protocol.control.movement:
        conduct.add_device(page, meta, events)
    conduct.add_diary(page, events)
    conduct.add_timing(page, meta)
    page.heading(tr("Methods"))
    page.paragraph(methods_paragraph(protocol, meta))
    page.bullets(meta.notes)
    page.write(session.path / REPORT)
    return session.path / REPORT


def _add_specificity(
    page: Page, session: Session, ticks: pd.DataFrame, events: list[Event]
) -> None:
    if (ticks.phase == "feedback").any():
        from bci_rt.reports.specificity import add_session
        from bci_rt.results.specificity import specificity

        try:
            add_session(page, specificity(session, events), ticks)
        except InputError as error:
            page.warning(tr("The spectra are left out. {problem}", problem=error.message))


def _revealed(session: Session) -> dict[str, object] | None:
    """The arm, if the session's study has logged its unblinding. Any doubt keeps it hidden."""
    folder = home_of(session.path)
    if folder is None:
        return None
    try:
        study = open_study(folder).snapshot()
        arm = recorded_arm(study, session.path)
    except InputError:
        return None
    if arm is None:
        return None
    source = feedback_source(study, session.path)
    return {capital(term("arm")): ARMS[arm], tr("Source of the feedback"): source}


def _facts(session: Session, ticks: pd.DataFrame, events: list[Event]) -> dict[str, object]:
    meta = session.meta
    tags = {
        capital(term(name.replace("_", " "))): _tag(name, value)
        for name, value in meta.tags.items()
        if not (name.endswith("_id") or name == "place")
    }
    tags.pop("Step", None)
    count = count_emergency_stops(events)
    stops = emergency_stops_in_words(count) if count else ""
    return {
        tr("Session"): session.path.resolve().name,
        **tags,
        **({tr("Trained limb"): limb} if (limb := limb_name(meta.protocol)) else {}),
        tr("Started"): when(meta.started),
        tr("Length, min:s"): clock(ticks.time.max() if len(ticks) else 0),
        tr("Ending"): joined([_ENDINGS.get(meta.ended) or str(meta.ended), stops], "; "),
        tr("Protocol"): tr("{name}, seed {seed}", name=meta.protocol.name, seed=meta.seed),
        tr("Source"): tr(
            "{source}: {count} EEG channels at {rate_hz:g} Hz",
            source=meta.source,
            count=len(meta.channels),
            rate_hz=meta.rate_hz,
        ),
    }


def _tag(name: str, value: str) -> object:
    if name == "stroke_date":
        with suppress(ValueError):
            return date.fromisoformat(value)
    return term(value) if name in _CODED_TAGS else value


def _add_warnings(page: Page, meta: SessionMeta, ticks: pd.DataFrame, untrusted: float) -> None:
    if meta.ended not in ("completed", "source-ended"):
        page.warning(
            f"{show(_ENDINGS.get(meta.ended) or str(meta.ended))}.\n{show(meta.message)}".strip()
        )
    if not_eeg_warning() in meta.notes:
        page.warning(not_eeg_warning())
    if meta.went_unarmed:
        page.warning(unarmed_warning(meta.armed_share or 0.0))
    if ticks.empty:
        page.warning(tr("The session holds no readings of the signal."))
    if untrusted > _MUCH_UNTRUSTED_PERCENT:
        page.warning(
            tr(
                "For {untrusted:.0f}% of the time, the signal was lost or could not be trusted.",
                untrusted=untrusted,
            )
        )
