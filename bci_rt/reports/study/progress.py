"""The section of a study's report that follows each measure across sessions."""

import pandas as pd

from bci_rt.core.clinical_scales import MEASURES as CLINICAL_MEASURES
from bci_rt.core.messages import _, joined, show, tr
from bci_rt.decoding.figures import ALPHA
from bci_rt.reports.page import Page
from bci_rt.reports.session.summary import RESPONSES, Fact, share_fact, time_fact
from bci_rt.reports.study.figures import courses
from bci_rt.reports.wording import clock, counted
from bci_rt.results.chance import Share
from bci_rt.results.session_measures import slope
from bci_rt.results.study_measures import CLINICAL, LEAST_POOLED, StudyMeasures
from bci_rt.results.trials import ASKING, CONTROLS, COUNTS
from bci_rt.studies.study import Study

_FOLLOWED = (
    "feedback_change_percent", "transfer_change_percent", "rest_change_percent", "rest_before",
    "rewarded_percent",
    "percent_correct", "detected_percent", "catch_triggered_percent", "count_triggered_percent",
    "false_starts_per_min", "time_to_start_s", "walks", "walked_s", "movements_made",
    "d_prime", "reaction_time_s", "forward_span", "backward_span", *CLINICAL_MEASURES,
)  # fmt: skip
_LINES = _("Thin lines are participants, and thick ones medians.")


def add_progress(page: Page, study: Study, measures: StudyMeasures) -> None:
    page.heading(tr("Progress across sessions"))
    table = measures.table.dropna(subset="value")
    if table.empty:
        page.paragraph(tr("No session has been completed yet."))
        return
    table = table.assign(group=table.arm.where(table.arm != "", table.sequence), x=table.number)
    groups = sorted(set(table.group), key=lambda group: (group != "real", group))
    steps = [step for step in study.steps() if step.protocol]
    trained = {step.protocol.name for step in steps if step.protocol and step.gives_feedback}
    gated = {step.protocol.name for step in steps if step.protocol and step.protocol.gate.enabled}
    moving = {step.protocol.name for step in steps if step.protocol and step.protocol.control}
    protocols = table.groupby("protocol", sort=False)
    for name, rows in sorted(protocols, key=lambda g: (g[0] not in trained, g[0] == CLINICAL)):
        page.heading(tr("Clinical scores") if name == CLINICAL else str(name), level=3)
        if name in trained and name in moving and study.is_blinded():
            page.paragraph(tr("While the study is blinded, the decoder's results are not shown."))
        elif name in trained and study.is_blinded():
            _add_pooled(page, measures.pooled[measures.pooled.protocol == name])
        shown = [*_FOLLOWED, "untrusted_percent"] if name in gated else _FOLLOWED
        panels = {m: part for m in shown if len(part := rows[rows.measure == m])}
        if panels:
            x_label = tr("Assessment") if name == CLINICAL else tr("Session")
            page.figure(courses(panels, x_label, groups), _LINES)
        else:
            people = counted(rows.participant.nunique(), "participant")
            page.paragraph(tr("Recorded for {people}, with no scores.", people=people))
        _add_blocks(page, measures.blocks[measures.blocks.protocol == name], groups)
        _add_accuracy(page, rows)
        _add_counts(page, rows)
        if name in moving and not (name in trained and study.is_blinded()):
            _add_movements(page, rows)


def _add_movements(page: Page, rows: pd.DataFrame) -> None:
    people = []
    for code, own in rows.groupby("participant", sort=False):
        sessions = own.pivot_table(index="number", columns="measure", values="value")
        counts = sessions.reindex(columns=["movements_made", "movements_asked"])
        made, asked = counts.sum()
        each = (
            _("no device") if pd.isna(m) else _("{n} of {all}", n=int(n), all=int(m))
            for n, m in counts.itertuples(index=False)
        )
        people.append((code, _("{n} of {all}", n=int(made), all=int(asked)), joined(each, "; ")))
    walks = (rows.measure == "walks").any()
    header = [
        _("Participant"),
        _("Exoskeleton walks") if walks else _("Orthosis movements"),
        _("By session"),
    ]
    page.table(pd.DataFrame(people, columns=header, dtype=object))


def _add_counts(page: Page, rows: pd.DataFrame) -> None:
    """Each participant's shares over all their sessions, and how many sessions need a caveat."""
    people = []
    for code, own in rows.groupby("participant", sort=False):
        sessions = own.pivot_table(index="number", columns="measure", values="value")
        sums = sessions.sum()
        if "interrupted" not in sums:
            continue
        facts = []
        for kind in (
            *ASKING,
            "cursor",
            next((k for k in CONTROLS if COUNTS[k][0] in sums), "catch"),
        ):
            whole, part = COUNTS[kind]
            if whole in sums:
                facts.append(share_fact(RESPONSES[kind], Share(int(sums[part]), int(sums[whole]))))
        if "percent_correct" in sessions and "cursor_trials" not in sessions:
            correct = round((sessions.percent_correct * sessions.periods).sum() / 100)
            facts.append(share_fact(_("Correct decisions"), Share(correct, int(sums.periods))))
        if "chance_p" in sessions:
            doubtful = Share(int((sessions.chance_p > ALPHA).sum()), int(sessions.chance_p.count()))
            facts.append(share_fact(_("Sessions that could be chance"), doubtful))
        if sums.get("judged_s"):
            facts.append(time_fact(_("Clean signal"), sums.clean_s, sums.judged_s))
        facts += [
            share_fact(_("Interrupted sessions"), Share(int(sums.interrupted), len(sessions))),
            Fact(_("Time without signal"), clock(round(sums.lost_s))),
        ]
        people.append({tr("Participant"): code} | {show(f.name): show(f.in_full) for f in facts})
    if people:
        page.table(pd.DataFrame(people))


def _add_pooled(page: Page, pooled: pd.DataFrame) -> None:
    page.paragraph(
        tr(
            "While the study is blinded, the trained value is shown only as a median over all "
            "arms, for sessions that at least {least_pooled} participants have completed.",
            least_pooled=LEAST_POOLED,
        )
    )
    if len(pooled):
        table = pooled.assign(participant="", group="", x=pooled.number, value=pooled["median"])
        panels = {str(name): part for name, part in table.groupby("measure")}
        page.figure(courses(panels, tr("Session"), [""]), tr("Medians over all participants."))


def _add_blocks(page: Page, blocks: pd.DataFrame, groups: list[str]) -> None:
    means = blocks.dropna().groupby(["participant", "arm", "block"]).change_percent.mean()
    if len(means):
        table = means.rename_axis(["participant", "group", "x"]).rename("value").reset_index()
        panel = {"block_change_percent": table}
        caption = tr(
            "Each participant's blocks, averaged over their sessions. {lines}", lines=_LINES
        )
        page.figure(courses(panel, tr("Block"), [*groups, ""]), caption)


def _add_accuracy(page: Page, rows: pd.DataFrame) -> None:
    people = [
        {
            tr("Participant"): code,
            tr("Sessions"): len(own),
            tr("Mean correct, %"): round(own.value.mean(), 1),
            tr("Slope, points per session"): round(slope(own.number, own.value), 2),
            tr("Slope, points per day since the stroke"): round(
                slope(own.days_since_stroke, own.value), 3
            ),
        }
        for code, own in rows[rows.measure == "percent_correct"].groupby("participant", sort=False)
    ]
    if people:
        page.table(pd.DataFrame(people).dropna(axis="columns", how="all"))
