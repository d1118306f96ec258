"""The numbers that sum up one session, from its ticks and events. NaN stands for no answer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bci_rt.core.interruptions import interruptions
from bci_rt.core.recording import Event
from bci_rt.engine.movements import Movements
from bci_rt.engine.scores import task_scores
from bci_rt.protocol.named_signal import LOGARITHMIC
from bci_rt.protocol.schema import Protocol
from bci_rt.results.trials import (
    CUED,
    SLACK_S,
    session_trials,
    share_of,
    trial_measures,
    walk_trials,
)
from bci_rt.storage.lost_time import losses
from bci_rt.storage.meta import SessionMeta
from bci_rt.storage.session import Session

#: Phases in which people may move, so that their signal says nothing about the recording.
_IDLE_PHASES = ("break", "paused", "instructions", "practice", "interval")
#: A median of fewer clean ticks than this is not reported.
LEAST_TICKS = 4
#: The measures that say nothing about a blinded session's arm.
NEUTRAL = ("interrupted", "lost_s", "untrusted_percent", "difficulty_changes")
#: Nor do these in one session. But a yoked session ends its trials when its donor's did, so a table
#: of everyone's lengths could pair the two.
LENGTHS = ("recorded_s", "judged_s", "clean_s")


def judged_ticks(ticks: pd.DataFrame, events: Sequence[Event]) -> pd.DataFrame:
    """``ticks`` with the opening rest's artifacts marked, which the gate finds only at its end."""
    spoilt = np.zeros(len(ticks), dtype=bool)
    for event in events:
        if event.name == "baseline_artifact" and "origin" not in event.fields:
            edges = np.array([event.onset_s, event.onset_s + event.duration_s]) + SLACK_S
            spoilt[slice(*np.searchsorted(ticks.time, edges))] = True
    return ticks.assign(status=ticks.status.mask(spoilt & (ticks.status == "ok"), "artifact"))


def comparable_ticks(
    meta: SessionMeta, ticks: pd.DataFrame, events: Sequence[Event]
) -> pd.DataFrame:
    """`judged_ticks`, whose values can be set against the opening rest's as percentages.

    Blink correction and personal bands begin only after that rest, so its values are brought to
    the median that they give. An asymmetry becomes its ratio.
    """
    ticks = judged_ticks(ticks, events)
    levels = {e.fields["signal"]: e.fields["value"] for e in events if e.name == "baseline_level"}
    resting = ticks.phase == "baseline"
    for i, (name, signal) in enumerate(meta.signals.items()):
        named = [f"signal_{name}"] if name in meta.protocol.signals else []
        for column in ["value", *named] if i == 0 else named:
            values = ticks[column]
            if name in levels:
                then, due = values[resting & (ticks.status == "ok")].median(), float(levels[name])
                scales = signal.measure in LOGARITHMIC and then > 0
                values = values.mask(
                    resting, values * due / then if scales else values + due - then
                )
            ticks[column] = np.exp(values) if signal.measure == "asymmetry" else values
        if i == 0 and signal.measure == "asymmetry":
            ticks["threshold"] = np.exp(ticks.threshold)
    return ticks


def session_measures(
    session: Session, ticks: pd.DataFrame, events: Sequence[Event]
) -> dict[str, float]:
    """Every measure that applies to the session's protocol, from its `comparable_ticks`."""
    meta, protocol = session.meta, session.meta.protocol
    finished = meta.ended == "completed"
    own = [event for event in events if "origin" not in event.fields]
    measures: dict[str, Any] = signal_measures(session, ticks, own)
    if protocol.blocks:
        measures |= feedback_measures(ticks)
        clean = ticks.feedback[(ticks.phase == "feedback") & (ticks.status == "ok")]
        measures["clean_feedback_s"] = len(clean) * protocol.tick
        measures["rewarded_s"] = int((clean >= 0.5).sum()) * protocol.tick
        measures["difficulty_changes"] = sum(event.name == "difficulty" for event in own)
    if protocol.control and protocol.control.rule == "walk":
        measures |= walk_measures(protocol, ticks, own, finished=finished)
    if meta.driver:
        movements = Movements.among(own)
        measures |= {"movements_made": movements.moved, "movements_asked": movements.asked}
        if "walking_s" in measures:
            measures["walked_s"] = movements.seconds(measures["recorded_s"])
    trials = session_trials(protocol, ticks, own, finished=finished)
    if protocol.control or was_answered(own):
        measures |= task_scores(own) | trial_measures(trials)
    if cued := [trial for trial in trials if trial.kind in CUED]:
        done = {(trial.block, trial.number) for trial in cued}
        spoilt = {(trial.block, trial.number) for trial in cued if not trial.usable}
        measures |= {"trials": len(done), "usable_trials": len(done - spoilt)}
    return {name: math.nan if value is None else value for name, value in measures.items()}


def signal_measures(
    session: Session, ticks: pd.DataFrame, events: Sequence[Event]
) -> dict[str, float]:
    """How long the session was, whether it came to its end, and how much of its time was clean.

    Time without signal counts as not clean, unless the loss began in a break or a pause.
    """
    meta, working = session.meta, working_ticks(ticks)
    lost_s = sum(
        loss.seconds
        for loss in losses(session, events)
        if not ticks.phase.iloc[loss.tick : loss.tick + 1].isin(("break", "paused")).any()
    )
    judged_s = len(working) * meta.protocol.tick + lost_s
    clean_s = int((working.status == "ok").sum()) * meta.protocol.tick
    return {
        "recorded_s": float(ticks.time.max()) if len(ticks) else 0.0,
        # A recording that is played through simply runs out.
        "interrupted": int(meta.ended not in ("completed", "source-ended")),
        "lost_s": lost_s,
        "judged_s": judged_s,
        "clean_s": clean_s,
        "untrusted_percent": 100 * (1 - clean_s / judged_s) if judged_s else math.nan,
    }


def was_answered(events: Sequence[Event]) -> bool:
    """Whether any key was pressed in a task. Without one, its scores measure nobody."""
    return any(
        event.name in ("hit", "false_alarm")
        or (event.name == "span_trial" and "value" in event.fields)
        for event in events
    )


def working_ticks(ticks: pd.DataFrame) -> pd.DataFrame:
    """The ticks outside warm-up, breaks and pauses."""
    return ticks[(ticks.status != "warming") & ~ticks.phase.isin(_IDLE_PHASES)]


def untrusted_percent(ticks: pd.DataFrame) -> float:
    return 100 * float((ticks.status != "ok").mean())


def feedback_measures(ticks: pd.DataFrame) -> dict[str, float]:
    """Medians of the clean values, and their changes as percentages of the opening rest."""
    before, during, after = (
        clean_median(ticks[ticks.phase == phase]) for phase in ("baseline", "feedback", "closing")
    )
    blocks, alone = block_table(ticks), clean_median(ticks[ticks.phase == "transfer"])
    transfer = {"during_transfer": alone, "transfer_change_percent": percent_change(alone, before)}
    return (transfer if (ticks.phase == "transfer").any() else {}) | {
        "rest_before": before,
        "during_feedback": during,
        "rest_after": after,
        "feedback_change_percent": percent_change(during, before),
        "rest_change_percent": percent_change(after, before),
        "slope_percent_per_block": slope(blocks.block, blocks.change_percent),
        "rewarded_percent": _rewarded_percent(ticks[ticks.phase == "feedback"]),
    }


def block_table(ticks: pd.DataFrame) -> pd.DataFrame:
    """One row for each feedback block."""
    before = clean_median(ticks[ticks.phase == "baseline"])
    rows = [
        (
            int(block),
            clean_median(part),
            percent_change(clean_median(part), before),
            part.threshold.median() if part.threshold.notna().any() else math.nan,
            _rewarded_percent(part),
        )
        for block, part in ticks[ticks.phase == "feedback"].groupby("block")
    ]
    return pd.DataFrame(
        rows, columns=["block", "median", "change_percent", "threshold", "rewarded_percent"]
    )


def walk_measures(
    protocol: Protocol, ticks: pd.DataFrame, events: Sequence[Event], *, finished: bool
) -> dict[str, float]:
    """Walks asked for and, where imagery was cued, hits, time to start and false starts."""
    assert protocol.control
    measures = {
        "walks": int((ticks.command == protocol.control.movement).sum()),
        "walking_s": sum(stop - start for start, stop in walks(ticks)),
    }
    trials = walk_trials(protocol, ticks, events, finished=finished)
    if (imagery := share_of(trials, "imagery")).whole:
        waits_s = [t.wait_s for t in trials if t.kind == "imagery" and t.wait_s is not None]
        measures |= {
            "imagery_periods": imagery.whole,
            "detected_periods": imagery.part,
            "detected_percent": imagery.percent,
            "time_to_start_s": float(np.median(waits_s)) if waits_s else math.nan,
        }
    still = ticks.trial.notna() & ~ticks.phase.isin(protocol.control.phases)
    for span in interruptions(events):
        still &= ~(ticks.time - SLACK_S).between(span.onset_s, span.onset_s + span.duration_s)
    if minutes := int(still.sum()) * protocol.tick / 60:
        false_starts = sum(event.name == "false_start" for event in events)
        measures |= {"false_starts": false_starts, "false_starts_per_min": false_starts / minutes}
    # Counting is cued as imagery is, so it is walking's catch trial.
    if (counting := share_of(trials, "count")).whole:
        measures["count_triggered_percent"] = counting.percent
    return measures


def walks(ticks: pd.DataFrame) -> list[tuple[float, float]]:
    """When each walk was asked to start and to stop."""
    asked = ticks[ticks.command != ""]
    ends = [*asked.time[1:], *ticks.time[-1:]]
    return [
        (start, end)
        for start, command, end in zip(asked.time, asked.command, ends, strict=False)
        if command != "stop"
    ]


def clean_median(ticks: pd.DataFrame, column: str = "value") -> float:
    values = ticks[column][ticks.status == "ok"].dropna()
    return float(values.median()) if len(values) >= LEAST_TICKS else math.nan


def percent_change(value: float, reference: float) -> float:
    return 100 * (value / reference - 1) if reference > 0 else math.nan


def slope(x: ArrayLike, y: ArrayLike) -> float:
    """The least-squares slope of ``y`` against ``x``.

    Parameters
    ----------
    x, y : (n_points,)
        Points that have NaN in either are left out.

    Returns
    -------
    The slope in the unit of ``y`` for each unit of ``x``; NaN unless two values of ``x`` are left.
    """
    points = np.array([x, y], dtype=np.float64)
    xs, ys = points[:, np.isfinite(points).all(axis=0)]
    return float(np.polyfit(xs - xs.mean(), ys, 1)[0]) if len(set(xs)) > 1 else math.nan


def _rewarded_percent(ticks: pd.DataFrame) -> float:
    return 100 * float((ticks.feedback[ticks.status == "ok"] >= 0.5).mean())
