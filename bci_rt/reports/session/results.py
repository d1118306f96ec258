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
from bci_rt.reports.signals import signal_name, signal_unit
from bci_rt.reports.wording import (
    MEASURES,
    clock,
    counted,
    listed,
    rounded,
)
from bci_rt.results.session_measures import block_table, clean_median, percent_change, was_answered
from bci_rt.training.wording import rhythm_share, triggered_in_words

Measures = Mapping[str, float]
_ROLES = {"reward": _("Reward"), "inhibit": _("Inhibit"), "record": _("Only recorded")}
_REST = ("rest_before", "during_feedback", "during_transfer", "rest_after")
_LEARNING = (
    "feedback_change_percent", "transfer_change_percent", "rest_change_percent",
    "slope_percent_per_block", "rewarded_percent"
)  # fmt: skip


def add_learning(
    page: Page, signals: Mapping[str, Signal], ticks: pd.DataFrame, measures: Measures
) -> None:
    trained = next(iter(signals.values()))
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
    if "during_transfer" in measures:
        caption += " " + tr("T is a transfer block, with no feedback.")
    page.figure(learning_curve(ticks, unit), caption)
    page.facts(
        {f"{show(MEASURES[n])}, {unit}": measures[n] for n in _REST if n in measures}
        | _named(measures, (name for name in _LEARNING if name in measures))
    )
    page.paragraph(
        tr(
            "Any effort moves the value from rest, so one session cannot show learning. That takes "
            "a control arm, transfer blocks, or growth across sessions, as in a study's report."
        )
    )
    blocks = block_table(ticks).round({"change_percent": 1, "rewarded_percent": 1})
    header = [
        tr("Block"),
        tr("Median, {unit}", unit=unit),
        tr("Against opening rest, %"),
        tr("Threshold"),
        tr("Rewarded, %"),
    ]
    if len(blocks):
        page.table(blocks.set_axis(header, axis="columns").dropna(axis="columns", how="all"))
    if len(signals) > 1:
        page.table(_other_signals(signals, ticks))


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
    page: Page, protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event]
) -> None:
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
        p = trigger_p(decisions)
        facts[tr("Imagery triggers more often than chance: p")] = round(p, 3) or "< 0.001"
        if p > ALPHA:
            page.warning(tr("In this session, movement cannot be told from chance."))
    else:
        bound = chance_bound((decisions.period == "imagery").map(str).tolist())
        facts[tr("Needed to beat chance (p < 0.05), %")] = tr("over {bound:.1f}", bound=bound)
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


def trigger_p(decisions: pd.DataFrame) -> float:
    """Fisher's exact test of imagery against the catch trials or, with none, against rest."""
    from scipy.stats import fisher_exact

    clean = decisions[decisions.trusted == 1]
    against = "catch" if (clean.period == "catch").any() else "rest"
    taken = [clean.decided[clean.period == period] == "imagery" for period in ("imagery", against)]
    return float(fisher_exact([[t.sum(), (~t).sum()] for t in taken], "greater").pvalue)


def chance_bound(periods: Sequence[str]) -> float:
    """The % correct that guessing the commoner class's share exceeds at most 5% of the time."""
    from scipy.stats import binom

    n = len(periods)
    return 100 * float(binom.ppf(0.95, n, max(map(periods.count, set(periods))) / n)) / n


def add_walking(page: Page, protocol: Protocol, ticks: pd.DataFrame, measures: Measures) -> None:
    page.heading(tr("Decoder"))
    page.facts(_named(measures, (name for name in measures if name != "untrusted_percent")))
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


def add_model(page: Page, summary: Mapping[str, Any]) -> None:
    page.heading(tr("The model, when it was trained"), level=3)
    identity = Identity(summary.get("participant"), summary.get("limb"), summary.get("simulated"))
    names = {
        "decoder": tr("Decoder"),
        "cross_validation": tr("Validation"),
        "auc": tr("Area under the ROC curve"),
        "percent_correct": tr("Correct, %"),
        "beats_chance": tr("Beat chance"),
    }
    page.facts(
        {label: summary.get(name) for name, label in names.items()}
        | ({tr("Taken for imagery"): shares} if (shares := triggered_in_words(summary)) else {})
        | ({tr("In the sensorimotor rhythms"): share} if (share := rhythm_share(summary)) else {})
        | {_("Participant and limb"): identity.in_words()}
        | {tr("Trained on"): ", ".join(summary.get("recordings", ()))}
    )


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


def _vote_row(decisions: pd.DataFrame) -> dict[str, float]:
    def percent(rows: pd.DataFrame) -> float:
        return round(100 * float(rows.correct.mean()), 1)

    catch = decisions[decisions.period == "catch"]
    triggered = {show(MEASURES["catch_triggered_percent"]): round(100 - percent(catch), 1)}
    return {
        show(MEASURES["periods"]): len(decisions),
        show(MEASURES["percent_correct"]): percent(decisions),
        tr("Imagery found, %"): percent(decisions[decisions.period == "imagery"]),
        **(triggered if len(catch) else {}),
        tr("Rest found, %"): percent(decisions[decisions.period == "rest"]),
        tr("Correct in clean periods, %"): percent(decisions[decisions.trusted == 1]),
    }


def _named(measures: Measures, names: Iterable[str]) -> dict[str, float]:
    return {show(MEASURES[name]): rounded(name, measures[name]) for name in names}
