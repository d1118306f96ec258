"""report.html for one session."""

from pathlib import Path

import pandas as pd

from bci_rt.analysis.session_measures import judged_ticks, session_measures
from bci_rt.core.errors import InputError
from bci_rt.core.messages import _
from bci_rt.engine.arming import unarmed_warning
from bci_rt.protocol.fields import in_language
from bci_rt.reports.methods import methods_paragraph
from bci_rt.reports.page import Page
from bci_rt.reports.session import conduct, results
from bci_rt.reports.wording import ARMS, clock
from bci_rt.storage.meta import REPORT, SessionMeta
from bci_rt.storage.session import Session, open_session
from bci_rt.studies.session import feedback_source
from bci_rt.studies.study import open_study, study_folder_of

_ENDINGS = {
    "completed": "Completed",
    "stopped": "Stopped before the protocol's end",
    "source-ended": "The signal ended before the protocol did",
    "operator-lost": "Stopped because the operator's window was lost",
    "bad-input": "Could not go on",
    "fault": "Ended by a fault",
    "repaired": "Cut off, and repaired up to the last samples saved",
    None: "Still running, or cut off. If it was cut off, run bci-rt repair on it",
}
_MUCH_UNTRUSTED_PERCENT = 30


def write_session_report(folder: str | Path) -> Path:
    """Write the report into the session's folder. A blinded session's shows no results."""
    session = open_session(folder)
    meta, protocol = session.meta, session.meta.protocol
    events = [event for event in session.events() if "origin" not in event.fields]
    ticks = judged_ticks(session.ticks(), events)
    measures = session_measures(meta, ticks, events)
    allocation = _revealed(session) if meta.blinded else {}

    page = Page(in_language(protocol.title, "en") or protocol.name)
    if meta.practice:
        page.title = _("Practice: {title}", title=page.title)
        page.warning(meta.practice_notice)
    page.facts(_facts(session, ticks) | (allocation or {}))
    _add_warnings(page, meta, ticks, measures["untrusted_percent"])
    if allocation is None:
        page.heading("Learning")
        page.paragraph(
            "This session is blinded. Its values and its feedback are left out, since they could "
            "give the allocation away. After unblinding, write the report again to see them."
        )
    elif protocol.blocks:
        results.add_learning(page, protocol, ticks, measures)
    if protocol.control and protocol.control.rule == "vote":
        results.add_votes(page, protocol, ticks, events)
    elif protocol.control:
        results.add_walking(page, protocol, ticks, measures)
    if meta.model:
        results.add_model(page, meta.model)
    if protocol.n_back or protocol.span:
        results.add_task(page, protocol, events)
    conduct.add_quality(page, meta, ticks)
    if protocol.control:
        conduct.add_device(page, meta, events)
    conduct.add_diary(page, events)
    conduct.add_timing(page, meta)
    page.heading("Methods")
    page.paragraph(methods_paragraph(protocol, meta))
    page.bullets(meta.notes)
    page.write(session.path / REPORT)
    return session.path / REPORT


def _revealed(session: Session) -> dict[str, object] | None:
    """The arm, if the session's study has logged its unblinding. Any doubt keeps it hidden."""
    folder, path = study_folder_of(session.path), session.path.resolve()
    if folder is None:
        return None
    try:
        study = open_study(folder)
        arm = study.arm(path.parent.name)
    except InputError:
        return None
    if arm is None:
        return None
    return {"Arm": ARMS[arm], "Feedback followed": feedback_source(study, path)}


def _facts(session: Session, ticks: pd.DataFrame) -> dict[str, object]:
    meta = session.meta
    tags = {name.replace("_", " ").capitalize(): value for name, value in meta.tags.items()}
    tags.pop("Step", None)
    return {
        "Session": session.path.resolve().name,
        **tags,
        "Started": f"{meta.started:%Y-%m-%d %H:%M}",
        "Length, min:s": clock(ticks.time.max() if len(ticks) else 0),
        "Ending": _ENDINGS.get(meta.ended, meta.ended),
        "Protocol": f"{meta.protocol.name}, seed {meta.seed}",
        "Source": f"{meta.source}: {len(meta.channels)} EEG channels at {meta.rate_hz:g} Hz",
    }


def _add_warnings(page: Page, meta: SessionMeta, ticks: pd.DataFrame, untrusted: float) -> None:
    if meta.ended not in ("completed", "source-ended"):
        page.warning(f"{_ENDINGS.get(meta.ended, meta.ended)}.\n{meta.message}".strip())
    if meta.went_unarmed:
        page.warning(unarmed_warning(meta.armed_share or 0.0))
    if ticks.empty:
        page.warning("The session holds no ticks.")
    if untrusted > _MUCH_UNTRUSTED_PERCENT:
        page.warning(f"{untrusted:.0f}% of the signal could not be trusted. See Signal quality.")
