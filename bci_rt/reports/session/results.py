"""The sections of a session's report that say how the participant did.

The figures' module is imported only when one is drawn: it takes longer than all the rest.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import pandas as pd

from bci_rt.analysis.session_measures import block_table, was_answered
from bci_rt.core.identity import Identity
from bci_rt.core.messages import _
from bci_rt.core.recording import Event
from bci_rt.engine.scores import task_scores
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.page import Page
from bci_rt.reports.wording import MEASURES, counted, feature_name, feature_unit, rounded

Measures = Mapping[str, float]
_REST = ("rest_before", "during_feedback", "rest_after")
_LEARNING = (
    "feedback_change_percent", "rest_change_percent", "slope_percent_per_block", "rewarded_percent"
)  # fmt: skip


def add_learning(page: Page, protocol: Protocol, ticks: pd.DataFrame, measures: Measures) -> None:
    assert protocol.feature
    page.heading("Learning")
    if all(math.isnan(measures[name]) for name in _REST):
        page.paragraph("There is too little clean signal to show.")
        return
    from bci_rt.reports.session.figures import learning_curve

    unit, aim = feature_unit(protocol.feature), protocol.feedback.direction
    page.paragraph(
        f"The value is {feature_name(protocol.feature)}, and the aim is to "
        f"{'raise' if aim == 'up' else 'lower'} it. Numbers are medians over clean ticks."
    )
    page.figure(learning_curve(ticks, protocol), "Feedback blocks are shaded and numbered.")
    page.facts({f"{MEASURES[n]}, {unit}": measures[n] for n in _REST} | _named(measures, _LEARNING))
    blocks = block_table(ticks).round({"change_percent": 1, "rewarded_percent": 1})
    header = ["Block", f"Median, {unit}", "Against opening rest, %", "Threshold", "Rewarded, %"]
    if len(blocks):
        page.table(blocks.set_axis(header, axis="columns").dropna(axis="columns", how="all"))


def add_votes(page: Page, protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event]) -> None:
    page.heading("Decoder")
    decisions = pd.DataFrame([event.fields for event in events if event.name == "decision"])
    if decisions.empty:
        page.paragraph("No rest or imagery period was completed.")
        return
    bound = chance_bound(decisions.period.tolist())
    page.facts(
        _vote_row(decisions)
        | {"Needed to beat chance (p < 0.05), %": f"over {bound:.1f}"}
        | {"Movements asked for": int((ticks.command != "").sum())}
    )
    if untrusted := int((decisions.trusted == 0).sum()):
        page.paragraph(
            f"{counted(untrusted, 'period')} held untrusted signal. Such a period is judged as "
            "rest, whatever the decoder said."
        )
    if ticks.score[ticks.trial.notna() & (ticks.status == "ok")].notna().any():
        from bci_rt.reports.session.figures import trial_scores

        caption = "The decoder's output over trials. Each point is the window that ends there."
        page.figure(trial_scores(ticks, protocol), caption)
    if decisions.block.nunique() > 1:
        runs = decisions.groupby("block")
        page.table(pd.DataFrame([{"Run": run, **_vote_row(part)} for run, part in runs]))


def chance_bound(periods: Sequence[str]) -> float:
    """The % correct that guessing the commoner class's share exceeds at most 5% of the time."""
    n = len(periods)
    p = max(map(periods.count, set(periods))) / n
    if p == 1:
        return 100.0
    log_ways = (math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1) for k in range(n))
    chances = (
        math.exp(w + k * math.log(p) + (n - k) * math.log1p(-p)) for k, w in enumerate(log_ways)
    )
    return 100 * sum(below < 0.95 for below in accumulate(chances)) / n


def add_walking(page: Page, protocol: Protocol, ticks: pd.DataFrame, measures: Measures) -> None:
    page.heading("Decoder")
    page.facts(_named(measures, (name for name in measures if name != "untrusted_percent")))
    if "false_starts" in measures:
        page.paragraph(
            "A false start is a moment outside imagery at which the start rule was met; nothing "
            "moved. Its rate is over the trials' time outside imagery."
        )
    if ticks.score.notna().any():
        from bci_rt.reports.session.figures import walk_trace

        page.figure(walk_trace(ticks, protocol), "The two indices, and the walks asked for.")


def add_model(page: Page, summary: Mapping[str, Any]) -> None:
    page.heading("The model, when it was trained", level=3)
    identity = Identity(summary.get("participant"), summary.get("limb"), summary.get("simulated"))
    names = {
        "decoder": "Decoder",
        "cross_validation": "Validation",
        "auc": "Area under the ROC curve",
        "percent_correct": "Correct, %",
        "beats_chance": "Beat chance",
    }
    page.facts(
        {label: summary.get(name) for name, label in names.items()}
        | {_("Whose"): identity.in_words()}
        | {"Trained on": ", ".join(summary.get("recordings", ()))}
    )


def add_task(page: Page, protocol: Protocol, events: Sequence[Event]) -> None:
    page.heading("Task scores")
    scores = task_scores(events)
    if not (scores and was_answered(events)):
        page.paragraph("No trial was answered, so there are no scores.")
        return
    page.facts(_named(scores, scores))
    if protocol.span:
        trials = pd.DataFrame([event.fields for event in events if event.name == "span_trial"])
        counts = trials.groupby(["direction", "length"], sort=False).correct.agg(["size", "sum"])
        header = ["Direction", "Length", "Trials", "Correct"]
        page.table(counts.reset_index().set_axis(header, axis="columns"))
        return
    blocks = sorted({int(event.fields["block"]) for event in events if "block" in event.fields})
    by_block = {b: task_scores([e for e in events if e.fields.get("block") == b]) for b in blocks}
    page.table(pd.DataFrame([{"Block": b, **_named(s, s)} for b, s in by_block.items() if s]))
    page.paragraph("For d′, half a response is added to each count, which keeps it finite.")


def _vote_row(decisions: pd.DataFrame) -> dict[str, float]:
    def percent(rows: pd.DataFrame) -> float:
        return round(100 * float(rows.correct.mean()), 1)

    return {
        MEASURES["periods"]: len(decisions),
        MEASURES["percent_correct"]: percent(decisions),
        "Imagery found, %": percent(decisions[decisions.period == "imagery"]),
        "Rest found, %": percent(decisions[decisions.period == "rest"]),
        "Correct in clean periods, %": percent(decisions[decisions.trusted == 1]),
    }


def _named(measures: Measures, names: Iterable[str]) -> dict[str, float]:
    return {MEASURES[name]: rounded(name, measures[name]) for name in names}
