"""The section of a session's report that says how the cursor was steered."""

from collections.abc import Sequence

import pandas as pd

from bci_rt.core.messages import show, tr
from bci_rt.core.recording import Event
from bci_rt.core.terms import term
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.page import Page, frame
from bci_rt.reports.session.results import counted_share, needed_to_beat_guessing
from bci_rt.results.chance import Share


def add_cursor(
    page: Page, protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event]
) -> None:
    page.heading(tr("Cursor"))
    own = [e.fields for e in events if e.name == "decision" and "origin" not in e.fields]
    if not own:
        page.paragraph(tr("No trial was completed."))
        return
    decisions = pd.DataFrame(own)
    facts: dict[str, object] = {**_counts(decisions)}
    if len(clean := decisions[decisions.trusted == 1]):
        facts |= needed_to_beat_guessing(clean.period.tolist())
    page.facts(facts)
    page.paragraph(
        tr(
            "A trial is correct if the cursor ends nearest to the cued target. A trial with "
            "untrusted signal is never correct."
        )
    )
    header = [tr("Trials"), *(tr("taken for {name}", name=term(n)) for n in protocol.classes)]
    rows = [
        [show(term(name)), *(int((cued.decided == to).sum()) for to in (*protocol.classes, "rest"))]
        for name in protocol.classes
        for cued in [decisions[decisions.period == name]]
    ]
    page.table(frame(rows, [*header, tr("untrusted")]))
    if len(clean):
        from bci_rt.reports.session.figures import cursor_paths

        caption = tr(
            "The cursor's way toward the cued target: the median and quartiles over trials."
        )
        page.figure(cursor_paths(ticks, protocol), caption)
    if decisions.block.nunique() > 1:
        runs = decisions.groupby("block")
        page.table(pd.DataFrame([{tr("Run"): run, **_counts(part)} for run, part in runs]))


def _counts(decisions: pd.DataFrame) -> dict[str, str]:
    shown = {
        tr("Correct trials"): decisions,
        tr("Correct trials among those with usable signal"): decisions[decisions.trusted == 1],
    }
    return {name: counted_share(Share(int(d.correct.sum()), len(d))) for name, d in shown.items()}
