"""The sections of a session's report that say how the participant did.

The figures' module is imported only when one is drawn: it takes longer than all the rest.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from bci_rt.core.identity import Identity
from bci_rt.core.messages import _, later, show, tr
from bci_rt.core.recording import Event
from bci_rt.core.terms import term
from bci_rt.decoding.figures import ALPHA
from bci_rt.engine.scores import task_scores
from bci_rt.protocol.named_signal import Signal
from bci_rt.protocol.schema import Protocol
from bci_rt.reports.page import Page, frame
from bci_rt.reports.session import summary
from bci_rt.reports.signals import signal_name, signal_unit
from bci_rt.reports.wording import (
    MEASURES,
    clock,
    counted,
    listed,
    rounded,
)
from bci_rt.results.chance import Share
from bci_rt.results.session_measures import block_table, clean_median, percent_change, was_answered
from bci_rt.results.session_result import SessionResult
from bci_rt.training.wording import rhythm_share

Measures = Mapping[str, float]
_ROLES = {"reward": _("Reward"), "inhibit": _("Inhibit"), "record": _("Only recorded")}
_WALKING = ("walks", "walking_s", "time_to_start_s", "false_starts_per_min")
_DETECTED = {
    "imagery": _("Attempts detected"),
    "catch": _("False activations in catch trials"),
    "count": _("False activations while counting"),
    "rest": _("False activations at rest"),
}
_REST = ("rest_before", "during_feedback", "during_transfer", "rest_after")
_LEARNING = (
    "feedback_change_percent", "transfer_change_percent", "rest_change_percent",
    "slope_percent_per_block",
)  # fmt: skip


def add_summary(page: Page, result: SessionResult) -> None:
    page.heading(tr("Result"))
    for warning in summary.warnings(result):
        page.warning(warning)
    (page.warning if result.could_be_chance else page.paragraph)(summary.meaning(result))
    facts = [*summary.outcome_facts(result), *summary.signal_facts(result)]
    page.facts({fact.name: fact.in_full for fact in facts})
    if result.trials or result.blocks:
        from bci_rt.reports.session.picture import session_picture

        page.figure(*session_picture(result, 9))


def add_learning(
    page: Page, signals: Mapping[str, Signal], ticks: pd.DataFrame, result: SessionResult
) -> None:
    trained, measures, tick_s = (
        next(iter(signals.values())),
        result.measures,
        result.meta.protocol.tick,
    )
    page.heading(tr("Learning"))
    if all(math.isnan(measures.get(name, math.nan)) for name in _REST):
        page.paragraph(tr("There is too little clean signal to show."))
        return
    from bci_rt.reports.session.figures import learning_curve

    unit, aim = signal_unit(trained), trained.direction
    page.paragraph(
        tr(
            later(
                "The value is {feature}, and the aim is to raise it. Numbers are medians over "
                "clean signal."
            )
            if aim == "up"
            else later(
                "The value is {feature}, and the aim is to lower it. Numbers are medians over "
                "clean signal."
            ),
            feature=signal_name(trained),
        )
    )
    caption = tr("Feedback blocks are shaded and numbered.")
    if (ticks.phase == "transfer").any():
        caption += " " + tr("T is a transfer block, with no feedback.")
    page.figure(learning_curve(ticks, unit), caption)
    page.facts(
        {f"{show(MEASURES[n])}, {unit}": measures[n] for n in _REST if n in measures}
        | _named(measures, _LEARNING)
    )
    page.paragraph(
        tr(
            "Any effort moves the value from rest, so one session cannot show learning. That takes "
            "a control arm, transfer blocks, or growth across sessions, as in a study's report."
        )
    )
    blocks = block_table(ticks).round({"change_percent": 1})
    clean = ticks[(ticks.phase == "feedback") & (ticks.status == "ok")]
    blocks["rewarded_percent"] = [
        _time_rewarded(clean.feedback[clean.block == block], tick_s) for block in blocks.block
    ]
    header = [
        tr("Block"),
        tr("Median, {unit}", unit=unit),
        tr("Against opening rest, %"),
        tr("Threshold"),
        tr("Time rewarded"),
    ]
    if len(blocks):
        page.table(blocks.set_axis(header, axis="columns").dropna(axis="columns", how="all"))
    if len(signals) > 1:
        page.table(_other_signals(signals, ticks))


def _time_rewarded(feedback: pd.Series, tick_s: float) -> str:
    if feedback.empty:
        return "–"
    rewarded_s = int((feedback >= 0.5).sum()) * tick_s
    return show(summary.time_fact("", rewarded_s, len(feedback) * tick_s).in_full)


def _other_signals(signals: Mapping[str, Signal], ticks: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, signal in list(signals.items())[1:]:
        before, during = (
            clean_median(ticks[ticks.phase == phase], f"signal_{name}")
            for phase in ("baseline", "feedback")
        )
        about = f"{name}: {signal_name(signal)}, {signal_unit(signal)}"
        change = round(percent_change(during, before), 1)
        rows.append((about, _ROLES[signal.role], before, during, change))
    header = [tr("Other signals"), tr("Role"), MEASURES["rest_before"], MEASURES["during_feedback"]]
    return frame(rows, [*header, tr("Against opening rest, %")])


def add_decisions(
    page: Page, result: SessionResult, ticks: pd.DataFrame, events: Sequence[Event]
) -> None:
    protocol = result.meta.protocol
    page.heading(tr("Decoder"))
    decisions = pd.DataFrame([event.fields for event in events if event.name == "decision"])
    if decisions.empty:
        page.paragraph(tr("No rest or imagery period was completed."))
        return
    assert protocol.control
    facts: dict[str, object] = {**_vote_row(decisions)}
    if protocol.control.rule == "mean":
        facts[tr("Chosen rate of false activations, %")] = round(
            100 * protocol.control.false_rate, 1
        )
    else:
        facts |= needed_to_beat_guessing((decisions.period == "imagery").map(str).tolist())
    page.facts(facts | {tr("Movements asked for"): int((ticks.command != "").sum())})
    if warned := [event.onset_s for event in events if event.name == "at_chance"]:
        page.paragraph(
            tr(
                "The operator was told at {times} that the decoder ran at chance.",
                times=listed(map(clock, warned)),
            )
        )
    if not (decisions.period == "catch").any():
        page.paragraph(
            tr(
                "There were no catch trials, so these figures cannot tell imagery from a mere "
                "response to the cue."
            )
        )
    if untrusted := int((decisions.trusted == 0).sum()):
        page.paragraph(
            tr(
                "{untrusted} held untrusted signal. Such a period is judged as rest, whatever the "
                "decoder said.",
                untrusted=counted(untrusted, "period"),
            )
        )
    if ticks.score[ticks.trial.notna() & (ticks.status == "ok")].notna().any():
        from bci_rt.reports.session.figures import trial_scores

        caption = tr("The decoder's output over trials. Each point is the window that ends there.")
        page.figure(trial_scores(ticks, protocol), caption)
    if decisions.block.nunique() > 1:
        runs = decisions.groupby("block")
        page.table(pd.DataFrame([{tr("Run"): run, **_vote_row(part)} for run, part in runs]))


def chance_bound(periods: Sequence[str]) -> float:
    """The % correct that guessing the commoner class's share exceeds at most 5% of the time."""
    from scipy.stats import binom

    n = len(periods)
    return 100 * float(binom.ppf(0.95, n, max(map(periods.count, set(periods))) / n)) / n


def add_walking(page: Page, protocol: Protocol, ticks: pd.DataFrame, measures: Measures) -> None:
    page.heading(tr("Decoder"))
    page.facts(_named(measures, _WALKING))
    if "false_starts" in measures:
        page.paragraph(
            tr(
                "A false activation is a moment outside imagery at which the rule for starting a "
                "walk was met. The exoskeleton did not move. The rate is over the trials' time "
                "outside imagery."
            )
        )
    if ticks.score.notna().any():
        from bci_rt.reports.session.figures import walk_trace

        page.figure(
            walk_trace(ticks, protocol),
            tr("The imagery and attention indices, and the walks that the decoder asked for."),
        )


def add_model(page: Page, model: Mapping[str, Any]) -> None:
    page.heading(tr("The model's validation, when it was trained"), level=3)
    identity = Identity(model.get("participant"), model.get("limb"), model.get("simulated"))
    names = {
        "decoder": tr("Decoder"),
        "cross_validation": tr("Validation"),
        "auc": tr("Area under the ROC curve"),
        "beats_chance": tr("Beat chance"),
    }
    page.facts(
        {label: model.get(name) for name, label in names.items()}
        | _held_out(model.get("trial_confusion") or {})
        | ({tr("In the sensorimotor rhythms"): share} if (share := rhythm_share(model)) else {})
        | {_("Participant and limb"): identity.in_words()}
        | {tr("Trained on"): ", ".join(model.get("recordings", ()))}
    )


def _held_out(confusion: Mapping[str, Mapping[str, int]]) -> dict[str, str]:
    """How many of each kind of period the model took for imagery, in its validation."""
    shares = {
        kind: Share(counts.get("imagery", 0), sum(counts.values()))
        for kind, counts in confusion.items()
    }
    return {name: counted_share(shares[kind]) for kind, name in _DETECTED.items() if kind in shares}


def add_task(page: Page, protocol: Protocol, events: Sequence[Event]) -> None:
    page.heading(tr("Task scores"))
    scores = task_scores(events)
    if not (scores and was_answered(events)):
        page.paragraph(tr("No trial was answered, so there are no scores."))
        return
    page.facts(_named(scores, scores))
    if protocol.span:
        trials = pd.DataFrame([event.fields for event in events if event.name == "span_trial"])
        counts = trials.groupby(["direction", "length"], sort=False).correct.agg(["size", "sum"])
        header = [tr("Direction"), tr("Items"), tr("Trials"), tr("Correct")]
        page.table(
            counts.rename(lambda way: show(term(way)), level=0)
            .reset_index()
            .set_axis(header, axis="columns")
        )
        return
    blocks = sorted({int(event.fields["block"]) for event in events if "block" in event.fields})
    by_block = {b: task_scores([e for e in events if e.fields.get("block") == b]) for b in blocks}
    page.table(pd.DataFrame([{tr("Block"): b, **_named(s, s)} for b, s in by_block.items() if s]))
    page.paragraph(tr("For d′, half a response is added to each count, which keeps it finite."))


def counted_share(share: Share) -> str:
    """Such as "30 of 54 (56%)"."""
    return show(summary.share_fact("", share).in_full)


def needed_to_beat_guessing(periods: Sequence[str]) -> dict[str, str]:
    """The `chance_bound`, as one of a page's facts."""
    needed = tr("Correct decisions needed to beat guessing (p < {p:g}), %", p=ALPHA)
    return {needed: tr("over {bound:.1f}", bound=chance_bound(periods))}


def _vote_row(decisions: pd.DataFrame) -> dict[str, str]:
    def share(hits: pd.Series) -> str:
        return counted_share(Share(int(hits.sum()), len(hits)))

    taken = (decisions.correct == 1) == (decisions.period == "imagery")
    periods = {name: taken[decisions.period == kind] for kind, name in _DETECTED.items()}
    return {
        **{show(name): share(own) for name, own in periods.items() if len(own)},
        tr("Correct decisions"): share(decisions.correct),
        tr("Correct decisions in clean periods"): share(decisions.correct[decisions.trusted == 1]),
    }


def _named(measures: Measures, names: Iterable[str]) -> dict[str, float]:
    return {show(MEASURES[n]): rounded(n, measures[n]) for n in names if n in measures}
